"""An emulated Rigol DSA800."""

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import BANDWIDTH, SENSE, Analyser
from siterack.drivers.sim.rf.scpi import block, parse_word
from siterack.drivers.sim.rf.sweeper import Hardware, steps

MODELS = {
    model: Hardware(
        f"Rigol Technologies,{model},SIMULATED,00.01.18.00.02",
        high_hz,
        points,
        601,
        steps(10, 1e6, 1, 3),
        (200, 9e3, 120e3),
        range(31),
        (low_dbm, 0),
    )
    for model, high_hz, points, low_dbm in (
        ("DSA815", 1.5e9, range(601, 602), -20),
        ("DSA832", 3.2e9, range(101, 3002), -40),
    )
}


class Rigol(Analyser):
    """Even its text traces have a block header. Quasi-peak turns the 6 dB filter on, and reads back in full."""

    compound = False

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, tracking: bool) -> None:
        super().__init__(hardware, radio, clock, tracking)
        sweeper = self.sweeper
        self.byte_order = "SWAP"
        self.spectrum_commands("POWer[:RF]:ATTenuation", "DISPlay:WINdow:TRACe:Y:SCALe:RLEVel")
        self.generator_commands()
        self.on(f"{SENSE}DETector[:FUNCtion]", self._set_detector, lambda _: sweeper.detector.replace("QPE", "QPEAK"))
        self.on("STATus:OPERation:CONDition", read=lambda _: "0" if self.busy_until_s() is None else "8")
        self.switch(f"{BANDWIDTH}:EMIFilter:STATe", sweeper, "emi_filter")
        self.switch(f"{SENSE}CORRection:CSET:ALL[:STATe]", sweeper, "corrected")
        self.number("INPut:IMPedance", sweeper, "impedance_ohm", 50, 75)
        self.number(f"{SENSE}SWEep:COUNt", self, "sweep_count", 1, 9999)
        self.word("TRACe#:MODE", sweeper, "trace_mode", "WRITe", "MAXHold", "VIEW")
        self.word("FORMat[:TRACe][:DATA]", self, "format", "ASCii", "REAL,32")
        self.on("TRACe[:DATA]", read=lambda _: self._trace())

    def catch_up(self) -> None:
        self.sweeper.emi_filter |= self.sweeper.detector == "QPE"
        super().catch_up()

    def _set_detector(self, text: str) -> None:
        self.sweeper.detector = parse_word(text, "POSitive", "NEGative", "NORMal", "RMS", "SAMPle", "QPEak")

    def _trace(self) -> str | bytes:
        trace = self.sweeper.trace()
        if self.format == "ASC":
            return block(",".join(f" {value:.6e}" for value in trace).encode(), 9)
        return self.encoded(trace, 9)
