"""Emulated Keysight ENA and R&S ZNB network analysers."""

from dataclasses import dataclass, replace

import numpy as np

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.fields import Floats
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.radio.tuning import Tuning
from siterack.drivers.sim.rf.analyser import SENSE, Analyser
from siterack.drivers.sim.rf.hardware import Hardware, steps
from siterack.drivers.sim.rf.scpi import Refused, parse_number, parse_word
from siterack.drivers.sim.rf.sweeper import NETWORK_STEP_S

DELAY_S = 80e-9
REFLECTION_DB = -12.0
MOST_SEGMENTS = 201
VOLTS_AT_0_DBM = 0.05**0.5


def _hardware(identity: str, high_hz: float, most_points: int, low_dbm: float) -> Hardware:
    widths_hz = steps(10, 100e3, 1, 1.5, 2, 3, 5, 7)
    return Hardware(
        identity,
        high_hz,
        range(2, most_points + 1),
        201,
        widths_hz,
        emi_rbw_hz=(),
        attenuation_db=(10,),
        generator_dbm=(low_dbm, 10),
        network=True,
        noise_dbm_hz=-140 if identity.startswith("Rohde") else -130,
    )


ENA_MODELS = {
    "E5071C": _hardware("Agilent Technologies,E5071C,SIMULATED,B.13.01", 4.5e9, 20001, -55),
    "E5062A": _hardware("Agilent Technologies,E5062A,SIMULATED,A.03.00", 3e9, 1601, -5),
    "E5061B": _hardware("Agilent Technologies,E5061B,SIMULATED,A.02.06", 3e9, 1601, -45),
    "E5063A": _hardware("Keysight Technologies,E5063A,SIMULATED,A.05.06", 4.5e9, 10001, -20),
    "E5080B": _hardware("Keysight Technologies,E5080B,SIMULATED,A.14.10", 9e9, 100001, -55),
}
ZNB_MODELS = {
    "ZNB8": _hardware("Rohde-Schwarz,ZNB8-2Port,SIMULATED,2.88", 8.5e9, 100001, -55),
    "ZNBT8": _hardware("Rohde-Schwarz,ZNBT8-8Port,SIMULATED,2.88", 8.5e9, 100001, -55),
    "ZNA26": _hardware("Rohde-Schwarz,ZNA26-2Port,SIMULATED,2.20", 26.5e9, 100001, -55),
    "ZNL3": _hardware("Rohde-Schwarz,ZNL3-2Port,SIMULATED,1.41", 3e9, 100001, -10),
    "ZVL": _hardware("Rohde&Schwarz,ZVL-6,SIMULATED,3.32", 6e9, 4001, -50),
}
RATIOS = ("S11", "S21", "S12", "S22")
WAVES = ("B", "B2", "B2D1")
"""The plain wave that arrives at port 2, as an ENA and a ZNB name it."""


@dataclass
class Segment:
    start_hz: float = 1e6
    stop_hz: float = 1e6
    points: float = 1


class NetworkAnalyser(Analyser):
    """It starts on S11, gives two numbers a point, and starts big-endian. Only channel 1 measures."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__(hardware, radio, clock)
        self.parameter = "S11"
        self.sweep_type = "LIN"
        self.averaging = False
        self.display_format = "MLOG"
        self.segments: list[Segment] = []
        self._radio = radio
        self.sweeper.other_tuning = self._segmented
        self.mishaps["front-panel"] = lambda: setattr(self, "parameter", "S11")
        self.on(f"{SENSE}SWEep:TIME", self.set_time, lambda _: f"{self.sweeper.tuning().time_s:.12g}")
        self.switch(f"{SENSE}AVERage[:STATe]", self, "averaging")
        self.switch(f"{SENSE}CORRection:STATe", self.sweeper, "corrected")
        self.word("FORMat:BORDer", self, "byte_order", "NORMal", "SWAPped")

    def ratio_db(self) -> Floats:
        """The chosen parameter; a wave is in dBm. With the source off, S21 is divided by the reference's noise."""
        level_dbm, sweep = self.sweeper.trace(), self.sweeper.finished
        if self.parameter in WAVES:
            return level_dbm
        if self.parameter != "S21" or sweep is None:
            return np.full_like(level_dbm, REFLECTION_DB)
        return level_dbm - self._radio.reference_dbm(sweep)[: len(level_dbm)]

    def _segmented(self) -> Tuning | None:
        if self.sweep_type != "SEGM" or not self.segments:
            return None
        parts = [np.linspace(each.start_hz, each.stop_hz, round(each.points)) for each in self.segments]
        listed_hz = np.sort(np.concatenate(parts)).tolist()
        even, points = self.sweeper.spectrum_tuning(), len(listed_hz)
        return replace(
            even,
            start_hz=listed_hz[0],
            stop_hz=listed_hz[-1],
            points=points,
            segments=points,
            time_s=points * (1 / even.rbw_hz + NETWORK_STEP_S),
            listed_hz=tuple(listed_hz),
        )

    def complex_pairs(self) -> Floats:
        ratio_db = self.ratio_db()
        phase = np.exp(-2j * np.pi * DELAY_S * np.linspace(self.sweeper.start_hz, self.sweeper.stop_hz, len(ratio_db)))
        return np.asarray(10 ** (np.minimum(ratio_db, 760) / 20) * phase).view(np.float64)


class Ena(NetworkAnalyser):
    """`REAL` is 64 bits, under a header of six digits."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__(hardware, radio, clock)
        self.on("SERVice:SWEep:FREQuency:MAXimum", read=lambda _: f"{hardware.high_hz:+.11E}")
        self.trigger = "INT"
        self.armed = True
        self.traces = 1.0
        for channel in "234":
            self.on(f"CALCulate{channel}:PARameter:COUNt", read=lambda _: "1")
        for channel in "1234":
            self.on(f"SOURce{channel}:POWer:ATTenuation", read=lambda _: "0")
        self.number("CALCulate#:PARameter:COUNt", self, "traces", 1, 4)
        has_waves = hardware.model not in ("E5062A", "E5063A")
        self.word("CALCulate#:PARameter#:DEFine", self, "parameter", *RATIOS, *(["B"] if has_waves else []))
        self.on("CALCulate#:PARameter#:SPORt", lambda text: parse_number(text, 1, 1), lambda _: "1")
        self.on(f"{SENSE}SEGMent:DATA", self._set_segments)
        self.on("CALCulate#:PARameter#:SELect", lambda _: None)
        self.word("CALCulate#[:SELected]:FORMat", self, "display_format", "MLOGarithmic")
        self.word(f"{SENSE}SWEep:TYPE", self, "sweep_type", "LINear", "LOGarithmic", "SEGMent")
        self.word("FORMat:DATA", self, "format", "ASCii", "REAL")
        self.word("TRIGger[:SEQuence]:SOURce", self, "trigger", "INTernal", "BUS")
        self.switch("INITiate#:CONTinuous", self, "armed")
        self.on("INITiate#[:IMMediate]", lambda _: None)
        self.on("TRIGger[:SEQuence]:SINGle", lambda _: self.initiate())
        self.on("CALCulate#[:SELected]:DATA:SDATa", read=lambda _: self.encoded(self.complex_pairs(), 6))
        self.on("CALCulate#[:SELected]:DATA:FDATa", read=lambda _: self.encoded(self._formatted(), 6))
        self.on(f"{SENSE}FREQuency:DATA", read=lambda _: self.encoded(self.sweeper.tuning().frequency_hz, 6))

    def catch_up(self) -> None:
        self.sweeper.continuous = self.armed and self.trigger == "INT"
        super().catch_up()

    def initiate(self) -> None:
        if not self.armed or self.trigger != "BUS":
            raise Refused(-211, "Trigger ignored")
        super().initiate()

    def _set_segments(self, text: str) -> None:
        """Only the plainest table: start, stop and points."""
        numbers = [parse_number(part.strip(), 0, self.sweeper.hardware.high_hz) for part in text.split(",")]
        rows = numbers[7:]
        if numbers[:7] != [5, 0, 0, 0, 0, 0, len(rows) / 3] or len(rows) > 3 * MOST_SEGMENTS:
            raise Refused(-222, "Data out of range")
        counts = rows[2::3]
        if not counts or min(counts) < 1 or sum(counts) > self.sweeper.hardware.points[-1]:
            raise Refused(-222, "Data out of range")
        self.segments = [Segment(*rows[at : at + 3]) for at in range(0, len(rows), 3)]

    def _formatted(self) -> Floats:
        return self.ratio_db().astype(np.complex128).view(np.float64)


class Znb(NetworkAnalyser):
    """Its traces go by name, and one frequency is a sweep type of its own."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__(hardware, radio, clock)
        self.selected = "'Trc1'"
        self.sweeper.count = 1
        top_hz = hardware.high_hz
        self.on("CALCulate#:PARameter:SDEFine", self._define)
        self.on("CALCulate#:PARameter:MEASure", self._define, lambda _: f"'{self.parameter}'")
        self.on("CALCulate#:PARameter:SELect", lambda name: setattr(self, "selected", name), lambda _: self.selected)
        self.coupled(
            "FREQuency:CW", "centre_hz", lambda text: self.sweeper.set_band(parse_number(text, 9e3, top_hz), 0)
        )
        self.number(f"{SENSE}SWEep:COUNt", self.sweeper, "count", 1, 100000)
        self.word(f"{SENSE}SWEep:TYPE", self, "sweep_type", "LINear", "LOGarithmic", "SEGMent", "POINt")
        self.word("FORMat[:DATA]", self, "format", "ASCii", "REAL,32", "REAL,64")
        self.on("CALCulate#:DATA", read=self._data)
        self.on("CALCulate#:DATA:STIMulus", read=lambda _: self.encoded(self.sweeper.tuning().frequency_hz))
        self.word("CALCulate#:FORMat", self, "display_format", "MLOGarithmic")
        self.mode = "NWA"
        if hardware.model.startswith("ZVL"):
            self.mode = "SAN"
            self.word("INSTrument[:SELect]", self, "mode", "NWA", "SANalyzer")

    def _define(self, text: str) -> None:
        self.parameter = parse_word(text.rpartition(",")[2].strip(" '"), *RATIOS, "B2", "B2D1")

    def _data(self, kind: str) -> str | bytes:
        """Unformatted, a wave is a voltage across 50 ohms."""
        if self.mode != "NWA":
            raise Refused(-221, "Settings conflict")
        if parse_word(kind, "SDATa", "FDATa") == "FDAT":
            return self.encoded(self.ratio_db())
        return self.encoded(self.complex_pairs() * (VOLTS_AT_0_DBM if self.parameter in WAVES else 1.0))
