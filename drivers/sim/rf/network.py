"""Emulated Keysight ENA and R&S ZNB network analysers."""

import numpy as np

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.parts import Floats
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import SENSE, Analyser
from siterack.drivers.sim.rf.scpi import Refused, parse_number, parse_word
from siterack.drivers.sim.rf.sweeper import Hardware, steps

DELAY_S = 80e-9
REFLECTION_DB = -12.0


def _hardware(identity: str, high_hz: float, most_points: int, low_dbm: float) -> Hardware:
    widths_hz = steps(10, 100e3, 1, 1.5, 2, 3, 5, 7)
    return Hardware(
        identity, high_hz, range(2, most_points + 1), 201, widths_hz, (), (10,), (low_dbm, 10), network=True
    )


ENA_MODELS = {
    "E5071C": _hardware("Agilent Technologies,E5071C,SIMULATED,B.13.01", 4.5e9, 20001, -55),
    "E5062A": _hardware("Agilent Technologies,E5062A,SIMULATED,A.03.00", 3e9, 1601, -5),
}
ZNB_MODELS = {"ZNB8": _hardware("Rohde-Schwarz,ZNB8-2Port,SIMULATED,2.88", 8.5e9, 100001, -55)}


class NetworkAnalyser(Analyser):
    """It starts on S11, gives two numbers a point, and starts big-endian. Only channel 1 measures."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, tracking: bool) -> None:
        super().__init__(hardware, radio, clock, tracking)
        self.parameter = "S11"
        self.sweep_type = "LIN"
        self.averaging = False
        self.mishaps["front-panel"] = lambda: setattr(self, "parameter", "S11")
        self.switch(f"{SENSE}AVERage[:STATe]", self, "averaging")
        self.switch(f"{SENSE}CORRection:STATe", self.sweeper, "corrected")
        self.word("FORMat:BORDer", self, "byte_order", "NORMal", "SWAPped")

    def ratio_db(self) -> Floats:
        assert self.output
        level_dbm = self.sweeper.trace()
        return level_dbm - self.output.level_dbm if self.parameter == "S21" else np.full_like(level_dbm, REFLECTION_DB)

    def complex_pairs(self) -> Floats:
        ratio_db = self.ratio_db()
        phase = np.exp(-2j * np.pi * DELAY_S * np.linspace(self.sweeper.start_hz, self.sweeper.stop_hz, len(ratio_db)))
        return np.asarray(10 ** (np.minimum(ratio_db, 760) / 20) * phase).view(np.float64)


class Ena(NetworkAnalyser):
    """`REAL` is 64 bits, under a header of six digits."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, tracking: bool) -> None:
        super().__init__(hardware, radio, clock, tracking)
        self.trigger = "INT"
        self.armed = True
        self.traces = 1.0
        self.display_format = "MLOG"
        for channel in "234":
            self.on(f"CALCulate{channel}:PARameter:COUNt", read=lambda _: "1")
        for channel in "1234":
            self.on(f"SOURce{channel}:POWer:ATTenuation", read=lambda _: "0")
        self.number("CALCulate#:PARameter:COUNt", self, "traces", 1, 4)
        self.word("CALCulate#:PARameter#:DEFine", self, "parameter", "S11", "S21", "S12", "S22")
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

    def _formatted(self) -> Floats:
        return self.ratio_db().astype(np.complex128).view(np.float64)


class Znb(NetworkAnalyser):
    """Its traces go by name, and one frequency is a sweep type of its own."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, tracking: bool) -> None:
        super().__init__(hardware, radio, clock, tracking)
        self.selected = "'Trc1'"
        self.on("CALCulate#:PARameter:SDEFine", self._define)
        self.on("CALCulate#:PARameter:MEASure", self._define, lambda _: f"'{self.parameter}'")
        self.on("CALCulate#:PARameter:SELect", lambda name: setattr(self, "selected", name), lambda _: self.selected)
        self.coupled("FREQuency:CW", "centre_hz", lambda text: self.sweeper.set_band(parse_number(text, 9e3, 8.5e9), 0))
        self.number(f"{SENSE}SWEep:COUNt", self, "sweep_count", 1, 100000)
        self.word(f"{SENSE}SWEep:TYPE", self, "sweep_type", "LINear", "LOGarithmic", "SEGMent", "POINt")
        self.word("FORMat[:DATA]", self, "format", "ASCii", "REAL,32", "REAL,64")
        self.on("CALCulate#:DATA", read=self._data)

    def _define(self, text: str) -> None:
        self.parameter = parse_word(text.rpartition(",")[2].strip(" '"), "S11", "S21", "S12", "S22")

    def _data(self, kind: str) -> str | bytes:
        return self.encoded(self.complex_pairs() if parse_word(kind, "SDATa", "FDATa") == "SDAT" else self.ratio_db())
