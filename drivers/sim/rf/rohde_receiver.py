"""The receiver mode of a Rohde & Schwarz EMI receiver: one frequency, the stepped scan and the time-domain scan."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from siterack.drivers.sim.radio.fields import Floats
from siterack.drivers.sim.radio.tuning import Tuning
from siterack.drivers.sim.rf.analyser import BANDWIDTH, SENSE, Analyser
from siterack.drivers.sim.rf.scpi import Refused, parse_number, parse_switch, parse_word
from siterack.drivers.sim.rf.sweeper import CISPR_DETECTORS, DETECTORS, nearest

SEGMENT_HZ = 30e6
"""What a time-domain scan takes in at once."""
RETUNE_S = 0.006
METER_SETTLING_S = 1.4
"""With these two, 30-1000 MHz takes 0.53 s with the peak detector at 10 ms, and 80 s with quasi-peak at 1 s."""
STEP_S = 0.0002
MOST_POINTS = 1_000_001
"""A tenth of what an ESW takes."""
METER_ORDER = ("POS", "NEG", "QPE", "AVER", "RMS", "CAV", "CRMS")
SCAN = f"{SENSE}SCAN#"


class ReceiverMode:
    """One scan range. Its settings are its own: those of analyser mode do not carry over."""

    def __init__(self, device: Analyser, detectors: tuple[str, ...], time_domain: bool) -> None:
        self._device, self._sweeper = device, device.sweeper
        self._detectors = detectors
        self._scanning = True
        self.scan_type = "SCAN"
        self.start_hz, self.stop_hz = 150e3, 30e6
        self.wanted_rbw_hz = 9e3
        self.wanted_step_hz: float | None = None
        self.stepped_time_s = 0.001
        self.time_domain_s = 0.001
        self.attenuation_db = 10.0
        self.preamp = False
        self.auto_ranging = self.auto_preamp = False
        self.ranges = 1.0
        self.spacing = "AUTO"
        self.trace_detectors = {"1": "POS"}
        self.meter_detectors = ["POS"]
        self._sweeper.other_tuning = self._tuning
        self._scan_commands(time_domain)
        self._meter_commands()

    @property
    def rbw_hz(self) -> float:
        hardware = self._sweeper.hardware
        return nearest(hardware.emi_rbw_hz + hardware.rbw_hz, self.wanted_rbw_hz)

    @property
    def step_hz(self) -> float:
        if self.scan_type == "TDOM":
            return self.rbw_hz / 4
        return self.wanted_step_hz or 0.4 * self.rbw_hz

    @property
    def points(self) -> int:
        """The last is the last whole step, which may lie short of the stop frequency."""
        return int(max(self.stop_hz - self.start_hz, 0) / self.step_hz + 1e-9) + 1

    def trace(self, which: str) -> Floats:
        if which in ("SING", "SINGLE"):
            if self._scanning:
                raise Refused(-221, "Settings conflict")
            return np.concatenate([self._sweeper.trace_with(detector) for detector in self.meter_detectors])
        number = which.removeprefix("TRACE").removeprefix("TRAC") or "1"
        if number not in self.trace_detectors or not self._scanning or self.points > MOST_POINTS:
            raise Refused(-221, "Settings conflict")
        return self._sweeper.trace() if number == "1" else self._sweeper.trace_with(self.trace_detectors[number])

    def _scan_commands(self, time_domain: bool) -> None:
        device, top_hz = self._device, self._sweeper.hardware.high_hz
        scan_types = ("SCAN", "CW", "FIXed", "TDOMain") if time_domain else ("SCAN", "CW", "FIXed")
        device.word(f"{SENSE}FREQuency:MODE", self, "scan_type", *scan_types)
        device.word(f"{SENSE}SWEep:SPACing", self, "spacing", "AUTO", "LINear")
        device.number(f"{SCAN}:RANGes[:COUNt]", self, "ranges", 1, 1)
        device.number(f"{SCAN}:STARt", self, "start_hz", 9e3, top_hz)
        device.number(f"{SCAN}:STOP", self, "stop_hz", 9e3, top_hz)
        device.number(f"{SCAN}:TIME", self, "stepped_time_s", 50e-6, 100)
        if time_domain:
            device.number(f"{SCAN}:TDOMain", self, "time_domain_s", 10e-6, 100)
        device.on(f"{SCAN}:STEP", self._set_step, lambda _: f"{self.step_hz:.12g}")
        device.on(f"{SCAN}:BANDwidth|BWIDth:RESolution", self._set_rbw, lambda _: f"{self.rbw_hz:.12g}")
        device.on(f"{SCAN}:INPut:ATTenuation", self._set_attenuation, lambda _: f"{self.attenuation_db:g}")
        device.switch(f"{SCAN}:INPut:ATTenuation:AUTO", self, "auto_ranging")
        device.switch(f"{SCAN}:INPut:GAIN[:STATe]", self, "preamp")
        device.switch(f"{SCAN}:INPut:GAIN:AUTO", self, "auto_preamp")
        device.on(f"{SENSE}DETector#[:FUNCtion]", partial(self._set_detector, "1"), partial(self._detector, "1"))
        for number in "23":
            header = f"{SENSE}DETector{number}[:FUNCtion]"
            device.on(header, partial(self._set_detector, number), partial(self._detector, number))
            device.on(f"DISPlay[:WINDow#]:TRACe{number}[:STATe]", partial(self._show_trace, number))
        device.switch("INITiate2:CONTinuous", self._sweeper, "continuous")
        device.on("INITiate2[:IMMediate]", lambda _: self._initiate(scanning=True))
        device.mishaps["front-panel"] = partial(self._meddle, device.mishaps["front-panel"])

    def _meter_commands(self) -> None:
        device = self._device
        self.bandwidth_coupled = True
        device.switch(f"{BANDWIDTH}[:RESolution]:AUTO", self, "bandwidth_coupled")
        device.on(f"{SENSE}DETector:RECeiver[:FUNCtion]", self._set_meters, lambda _: ",".join(self.meter_detectors))
        device.on("INITiate#[:IMMediate]", lambda _: self._initiate(scanning=False))

    def _initiate(self, scanning: bool) -> None:
        if scanning and (self._device.mode != "REC" or self.points > MOST_POINTS):
            raise Refused(-221, "Settings conflict")
        if self._device.mode == "REC":
            self._scanning = scanning
        self._device.initiate()

    def _tuning(self) -> Tuning | None:
        if self._device.mode != "REC" or self.points > MOST_POINTS:
            return None
        return self._scan_tuning() if self._scanning else self._meter_tuning()

    def _scan_tuning(self) -> Tuning:
        span_hz = (self.points - 1) * self.step_hz
        if self.scan_type == "TDOM":
            has_meter = any(detector in CISPR_DETECTORS for detector in self.trace_detectors.values())
            segments, capture_s = max(math.ceil(span_hz / SEGMENT_HZ), 1), self.time_domain_s
            dead_s = METER_SETTLING_S if has_meter else RETUNE_S
        else:
            segments, capture_s, dead_s = self.points, self.stepped_time_s, STEP_S
        return Tuning(
            self.start_hz,
            self.start_hz + span_hz,
            self.points,
            self.rbw_hz,
            segments * (capture_s + dead_s),
            self.attenuation_db,
            DETECTORS.get(self.trace_detectors["1"], "sample"),
            emi_filter=self.rbw_hz in self._sweeper.hardware.emi_rbw_hz,
            segments=segments,
            capture_s=capture_s,
            stepped=True,
            noise_dbm_hz=self._sweeper.hardware.noise_dbm_hz,
            preamp=self.preamp,
        )

    def _meter_tuning(self) -> Tuning:
        sweeper = self._sweeper
        rbw_hz = nearest(sweeper.hardware.emi_rbw_hz + sweeper.hardware.rbw_hz, sweeper.wanted_rbw_hz)
        capture_s = sweeper.wanted_time_s or 0.1
        return Tuning(
            sweeper.centre_hz,
            sweeper.centre_hz,
            1,
            rbw_hz,
            capture_s + RETUNE_S,
            sweeper.attenuation_db,
            emi_filter=rbw_hz in sweeper.hardware.emi_rbw_hz,
            segments=1,
            capture_s=capture_s,
            stepped=True,
            noise_dbm_hz=self._sweeper.hardware.noise_dbm_hz,
            preamp=sweeper.preamp,
        )

    def _detector(self, number: str, _: str) -> str:
        in_use = self.trace_detectors.get(number, "POS") if self._device.mode == "REC" else self._sweeper.detector
        return self._device.keyword(in_use, *self._detectors)

    def _set_detector(self, number: str, text: str) -> None:
        detector = parse_word(text, *self._detectors)
        if self._device.mode == "REC":
            self.trace_detectors[number] = detector
        elif number == "1":
            self._sweeper.detector = detector

    def _show_trace(self, number: str, text: str) -> None:
        if parse_switch(text):
            self.trace_detectors.setdefault(number, "POS")
        else:
            self.trace_detectors.pop(number, None)

    def _set_meters(self, text: str) -> None:
        wanted = {parse_word(word, *self._detectors) for word in text.split(",")}
        if not wanted <= set(METER_ORDER):
            raise Refused(-141, "Invalid character data")
        self.meter_detectors = [detector for detector in METER_ORDER if detector in wanted]

    def _set_step(self, text: str) -> None:
        self.wanted_step_hz = parse_number(text, 1, 1e9)

    def _set_rbw(self, text: str) -> None:
        self.wanted_rbw_hz = parse_number(text, 10, 1e7)

    def _set_attenuation(self, text: str) -> None:
        self.attenuation_db = 5 * round(parse_number(text, 0, 75) / 5)

    def _meddle(self, in_analyser_mode: Callable[[], object]) -> None:
        in_analyser_mode()
        self.wanted_rbw_hz = 1e6
