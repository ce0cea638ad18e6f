"""Emulated Keysight X-series analysers."""

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import BANDWIDTH, SENSE, Analyser
from siterack.drivers.sim.rf.scpi import parse_switch
from siterack.drivers.sim.rf.sweeper import Hardware, steps

MODELS = {
    model: Hardware(
        f"{maker} Technologies,{model},SIMULATED,A.13.15",
        3.6e9,
        range(1, 20002),
        1001,
        steps(1, 8e6, 1, 1.2, 1.5, 2, 3, 5.1, 7.5),
        attenuation_db=range(0, 71, 2),
        overload_register=True,
    )
    for maker, model in (("Keysight", "N9038A"), ("Agilent", "N9020A"))
}


class KeysightX(Analyser):
    """Its floats start big-endian. The N9020A here lacks the option for quasi-peak."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, tracking: bool) -> None:
        super().__init__(hardware, radio, clock, tracking)
        sweeper = self.sweeper
        receiver = hardware is MODELS["N9038A"]
        self.mode = "EMI" if receiver else "SA"
        self.gain_db = 0.0
        self.spectrum_commands("POWer[:RF]:ATTenuation")
        self.filter_command(f"{BANDWIDTH}[:RESolution]:TYPE", "DB3", "DB6")
        self.overload_commands("INTegrity", 16)
        self.on("*OPT", read=lambda _: '"503,EMC"' if receiver else '"503,P03"')
        self.on("CONFigure", read=lambda _: "SAN")
        self.on("CONFigure:SANalyzer:NDEFault", lambda _: None)
        self.word("INSTrument[:SELect]", self, "mode", "SA", "EMI")
        detectors = ("NORMal", "AVERage", "POSitive", "SAMPle", "NEGative", *["QPEak"] * receiver)
        self.word(f"{SENSE}DETector:TRACe#", sweeper, "detector", *detectors)
        self.word("TRACe#:TYPE", sweeper, "trace_mode", "WRITe", "MAXHold")
        self.on("TRACe#:UPDate[:STATe]", self._update, lambda _: f"{sweeper.trace_mode != 'VIEW':d}")
        self.number(f"{SENSE}CORRection:SA[:RF]:GAIN", self, "gain_db", -120, 120)
        self.number(f"{SENSE}CORRection:IMPedance", sweeper, "impedance_ohm", 50, 75)
        self.switch(f"{SENSE}CORRection:CSET:ALL[:STATe]", sweeper, "corrected")
        self.word("FORMat[:TRACe][:DATA]", self, "format", "ASCii", "REAL,32", "REAL,64")
        self.word("FORMat:BORDer", self, "byte_order", "NORMal", "SWAPped")
        self.on("TRACe[:DATA]", read=lambda _: self.encoded(sweeper.trace() - self.gain_db))

    def _update(self, text: str) -> None:
        if not parse_switch(text):
            self.sweeper.trace_mode = "VIEW"
        elif self.sweeper.trace_mode == "VIEW":
            self.sweeper.trace_mode = "WRIT"
