"""The inside of an emulated analyser, whatever its command set: settings, their couplings, and the sweep."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.fields import Floats
from siterack.drivers.sim.radio.site import Acquisition, Radio
from siterack.drivers.sim.radio.tuning import DBM_IN_DBUV, Detector, Tuning
from siterack.drivers.sim.rf.hardware import Fft, Hardware
from siterack.drivers.sim.rf.scpi import Faulty

DETECTORS: dict[str, Detector] = {
    "POS": "peak",
    "APE": "peak",
    "QPE": "quasi-peak",
    "QUAS": "quasi-peak",
    "RMS": "rms",
    "CRMS": "rms",
    "RAV": "rms",
    "AVER": "average",
    "VAV": "average",
    "CAV": "cispr-average",
    "EAV": "cispr-average",
}
"""Any other reads one sample a point."""
AVERAGES: dict[str, Detector] = {"LOG": "log-average", "LOGP": "log-average", "RMS": "rms", "POW": "rms"}
"""What `AVER` is with each type of averaging. Any other type averages the voltage."""
CISPR_DETECTORS = ("QPE", "QUAS", "CAV", "CRMS", "EAV", "RAV")
CORRECTION_DB = 5.0
"""What a correction table or a normalisation left switched on adds."""
NETWORK_STEP_S = 20e-6
ERASED_DBM = -200.0
MOST_SWEEPS_HELD = 1000
"""Of a longer count, only the last so many are worked out."""
UNIT_DB = {"DBM": 0.0, "DBMV": DBM_IN_DBUV - 60, "DBUV": DBM_IN_DBUV}


@lru_cache(256)
def _shared(tuning: Tuning) -> Tuning:
    """The first of equal tunings, whose arrays are worked out already."""
    return tuning


class Sweeper:
    """It starts as an instrument does after preset: sweeping continuously over its whole range."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, device: Faulty) -> None:
        self.hardware = hardware
        self.timing = hardware.timing
        self._radio = radio
        self._clock = clock
        self._active = device.active
        self.start_hz, self.stop_hz = 0.0, hardware.high_hz
        self.points = hardware.preset_points
        self.wanted_rbw_hz = hardware.rbw_hz[-1]
        self.wanted_video_hz: float | None = None
        self.emi_filter = False
        self.attenuation_db = 10.0
        self.preamp = False
        self.reference_dbm = 0.0
        self.offset_db = 0.0
        self.offset_hz = 0.0
        self.impedance_ohm = 50.0
        self.corrected = False
        self.longest_dwell_s = np.inf
        self.detector = "NORM"
        self.average_type = "VOLT"
        self.unit = "DBM"
        self.trace_mode = "WRIT"
        self.continuous = True
        self.count = 0.0
        """How many sweeps one trigger starts; 0 is one."""
        self._still_to_come = 0
        self.bin_centres = False
        self.sweep_type = "AUTO"
        self.generator_on = False
        self.wanted_time_s: float | None = None
        self.other_tuning: Callable[[], Tuning | None] = lambda: None
        """What is measured instead of the spectrum sweep, as in receiver mode."""
        self.overloaded = False
        self.overload_seen = False
        self.finished: Acquisition | None = None
        self._running: Acquisition | None = None
        self._level_dbm = np.zeros(0)
        device.faults += ["overload", "short-trace", "bad-value", "stuck-sweep"]
        device.mishaps["front-panel"] = self._meddle
        self._burst = False
        device.mishaps["overload-burst"] = lambda: setattr(self, "_burst", True)

    def set_start(self, start_hz: float) -> None:
        self.start_hz, self.stop_hz = start_hz, max(self.stop_hz, start_hz)

    def set_stop(self, stop_hz: float) -> None:
        self.start_hz, self.stop_hz = min(self.start_hz, stop_hz), stop_hz

    @property
    def centre_hz(self) -> float:
        return (self.start_hz + self.stop_hz) / 2

    @property
    def span_hz(self) -> float:
        return self.stop_hz - self.start_hz

    def set_band(self, centre_hz: float, span_hz: float) -> None:
        half_hz = min(span_hz / 2, centre_hz, self.hardware.high_hz - centre_hz)
        self.start_hz, self.stop_hz = centre_hz - half_hz, centre_hz + half_hz

    def set_points(self, points: float) -> None:
        counts = self.hardware.points
        self.points = round(points) if round(points) in counts else min(counts, key=lambda count: abs(count - points))

    def set_attenuation(self, attenuation_db: float) -> None:
        self.attenuation_db = min(self.hardware.attenuation_db, key=lambda step: abs(step - attenuation_db))

    def set_trace_mode(self, mode: str) -> None:
        """Maximum hold starts afresh whenever it is chosen."""
        self.trace_mode = mode
        self.restart_hold()

    def restart_hold(self) -> None:
        if self.trace_mode == "MAXH":
            self._level_dbm = np.full_like(self._level_dbm, ERASED_DBM)

    @property
    def rbw_hz(self) -> float:
        return nearest(self.hardware.emi_rbw_hz if self.emi_filter else self.hardware.rbw_hz, self.wanted_rbw_hz)

    @property
    def video_hz(self) -> float:
        return self.wanted_video_hz or 3 * self.rbw_hz

    @property
    def fft(self) -> Fft | None:
        """How it takes FFTs, if it does with these settings. A tracking generator cannot follow them."""
        fft = self.timing.fft
        must_sweep = self.sweep_type == "SWE" or self.generator_on or self.emi_filter or not self.span_hz
        if fft is None or must_sweep or self.detector in CISPR_DETECTORS or self.rbw_hz > fft.widest_rbw_hz:
            return None
        if self.sweep_type == "FFT":
            return fft
        quicker = fft.duration_s(self.span_hz, self.rbw_hz, self._capture_s(fft)) < self._swept_s(in_haste=False)
        return fft if quicker and self.rbw_hz <= fft.chosen_up_to_hz else None

    @property
    def time_s(self) -> float:
        """The sweep time that it states. With FFTs that is the capture alone."""
        if self.hardware.network:
            return max(self.wanted_time_s or self._floor_s, self.points * (1 / self.rbw_hz + NETWORK_STEP_S))
        return self._capture_s(fft) if (fft := self.fft) else self._swept_s()

    @property
    def duration_s(self) -> float:
        """From the trigger until the sweep is complete."""
        return self.tuning().time_s + self.timing.overhead_s

    def tuning(self) -> Tuning:
        return _shared(self.other_tuning() or self.spectrum_tuning())

    def spectrum_tuning(self) -> Tuning:
        tuning = Tuning(
            self.start_hz - self.offset_hz,
            self.stop_hz - self.offset_hz,
            self.points,
            self.rbw_hz,
            self.time_s,
            self.attenuation_db,
            self._detector,
            self.emi_filter,
            self.bin_centres,
            self.longest_dwell_s,
            noise_dbm_hz=self.hardware.noise_dbm_hz,
            preamp=self.preamp,
            video_hz=self._video_in_use_hz,
        )
        if self.hardware.network:
            return replace(tuning, segments=self.points, capture_s=1 / self.rbw_hz, stepped=True)
        if fft := self.fft:
            segments = fft.segments(self.span_hz, self.rbw_hz)
            duration_s = fft.duration_s(self.span_hz, self.rbw_hz, tuning.time_s)
            return replace(tuning, time_s=duration_s, segments=segments, capture_s=tuning.time_s / segments)
        return replace(tuning, haste=max(self._settling_s / tuning.time_s, 1.0))

    def begin(self) -> None:
        self.overloaded = False
        self._still_to_come = max(round(self.count) - 1, 0)
        self._running = self._radio.begin(self.tuning(), self._clock.now())

    def abort(self) -> None:
        self._running = None

    def busy_until_s(self) -> float | None:
        self.catch_up()
        if not self._running:
            return None
        return self._running.start_s + (self._still_to_come + 1) * self._period_s(self._running)

    def catch_up(self) -> None:
        if not self._running or "stuck-sweep" in self._active:
            return
        first, period_s = self._running, self._period_s(self._running)
        ended = min(int((self._clock.now() - first.start_s + 1e-6) / period_s), self._still_to_come + 1)
        held = MOST_SWEEPS_HELD if self.trace_mode == "MAXH" else 1
        for number in range(max(ended - held, 0), ended):
            self._take(replace(first, start_s=first.start_s + number * period_s))
        if ended > self._still_to_come:
            self._running = None
        elif ended:
            self._still_to_come -= ended
            self._running = self._radio.begin(first.tuning, first.start_s + ended * period_s)

    def trace(self) -> Floats:
        """The trace in the display's unit. Until a single sweep has ended it is the one before, or erased."""
        self.catch_up()
        tuning = self.tuning()
        if self.continuous:
            self._take(self._radio.begin(tuning, self._clock.now() - tuning.time_s))
        elif len(self._level_dbm) != tuning.points:
            self.finished, self._level_dbm = None, np.full(tuning.points, ERASED_DBM)
        return self._shown(self._level_dbm)

    def trace_with(self, detector: str) -> Floats:
        """What a second detector read during the latest sweep."""
        first_trace = self.trace()
        if self.finished is None:
            return first_trace
        tuning = _shared(replace(self.finished.tuning, detector=DETECTORS.get(detector, "sample")))
        level_dbm, _ = self._radio.finish(replace(self.finished, tuning=tuning))
        return self._shown(level_dbm)

    def _period_s(self, sweep: Acquisition) -> float:
        return sweep.tuning.time_s + self.timing.overhead_s

    @property
    def _detector(self) -> Detector:
        if self.detector == "AVER":
            return AVERAGES.get(self.average_type, "average")
        return DETECTORS.get(self.detector, "sample")

    @property
    def _floor_s(self) -> float:
        return self._radio.scenario.sweep_time_s or 0.0

    @property
    def _video_in_use_hz(self) -> float:
        return np.inf if self.detector in CISPR_DETECTORS else self.video_hz

    @property
    def _settling_s(self) -> float:
        width_3db_hz = self.rbw_hz / 2**0.5 if self.emi_filter else self.rbw_hz
        return self.timing.settling_s(self.span_hz, width_3db_hz, self._video_in_use_hz)

    def _swept_s(self, in_haste: bool = True) -> float:
        """A time that is set too short for the filters is obeyed, and the levels then read low."""
        time_s = self.wanted_time_s or self._floor_s
        if not (self.wanted_time_s and in_haste):
            time_s = max(time_s, self._settling_s)
        return max(time_s, self.timing.shortest_s, self.span_hz / self.timing.fastest_hz_per_s)

    def _capture_s(self, fft: Fft) -> float:
        least_s = fft.least_capture_s(self.span_hz, self.rbw_hz)
        if self.wanted_time_s:
            return max(self.wanted_time_s, least_s)
        return least_s * max(self._floor_s / fft.duration_s(self.span_hz, self.rbw_hz, least_s), 1.0)

    def _shown(self, level_dbm: Floats) -> Floats:
        shown_db = self.offset_db + CORRECTION_DB * self.corrected + 10 * np.log10(self.impedance_ohm / 50)
        level: Floats = level_dbm + shown_db + UNIT_DB[self.unit]
        if "bad-value" in self._active:
            level[len(level) // 2 :][:1] = 9.91e37  # SCPI's not-a-number.
        return level[:-1] if "short-trace" in self._active else level

    def _take(self, sweep: Acquisition) -> None:
        self.finished = sweep
        level_dbm, self.overloaded = self._radio.finish(sweep)
        burst, self._burst = self._burst, False
        if burst or "overload" in self._active:
            level_dbm, self.overloaded = level_dbm - 2, True
            if not self.hardware.overload_register:  # Only a signal on the screen could ever be noticed.
                level_dbm[0] = self.attenuation_db
        self.overload_seen |= self.overloaded
        comparable = len(level_dbm) == len(self._level_dbm)
        if self.trace_mode == "MAXH" and comparable:
            level_dbm = np.maximum(level_dbm, self._level_dbm)
        if self.trace_mode != "VIEW" or not comparable:
            self._level_dbm = level_dbm

    def _meddle(self) -> None:
        """Someone leans on the front panel."""
        self.offset_db += 3
        self.wanted_rbw_hz = self.hardware.rbw_hz[-1]


def nearest(widths_hz: tuple[float, ...], wanted_hz: float) -> float:
    return min(widths_hz, key=lambda width_hz: max(width_hz / wanted_hz, wanted_hz / width_hz))
