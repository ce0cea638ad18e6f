"""Emulated Rohde & Schwarz FSL, FSV, ESR and ESU, in analyser mode."""

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import BANDWIDTH, SENSE, Analyser
from siterack.drivers.sim.rf.sweeper import Hardware, steps

ANY_POINTS = range(101, 32002)
ESU_POINTS = (155, 313, 625, 1251, 1999, 2501, 5001, 10001, 20001, 30001)
FINE_RBW_HZ = steps(10, 10e6, 1, 2, 3, 5)


def _hardware(name: str, high_hz: float, preset: int, rbw_hz: tuple[float, ...], low_dbm: float) -> Hardware:
    points = ESU_POINTS if name.startswith("ESU") else ANY_POINTS
    identity = f"Rohde&Schwarz,{name},SIMULATED,2.30"
    return Hardware(identity, high_hz, points, preset, rbw_hz, generator_dbm=(low_dbm, 0), overload_register=True)


MODELS = {
    "FSV": _hardware("FSV-7", 7e9, 691, FINE_RBW_HZ, -60),
    "FSL": _hardware("FSL-6", 6e9, 501, steps(300, 10e6, 1, 3), -20),
    "ESR": _hardware("ESR-7", 7e9, 691, FINE_RBW_HZ, -60),
    "ESU": _hardware("ESU-8", 8e9, 625, FINE_RBW_HZ, -30),
    "FSV3000": _hardware("FSV3007", 7.5e9, 1001, FINE_RBW_HZ, -60),
}


class Rohde(Analyser):
    """Its floats are little-endian. The receivers start in receiver mode, and the FSV3000 on bin centres."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, tracking: bool) -> None:
        super().__init__(hardware, radio, clock, tracking)
        sweeper = self.sweeper
        sweeper.detector = "APE"
        self.mode = "REC" if ",ES" in hardware.identity else "SAN"
        self.byte_order = "SWAP"
        self.spectrum_commands("INPut#:ATTenuation")
        self.number("INPut#:IMPedance", sweeper, "impedance_ohm", 50, 75)
        self.filter_command(f"{BANDWIDTH}[:RESolution]:TYPE", "NORMal", "PULSe")
        self.overload_commands("POWer", 1)
        self.word("INSTrument[:SELect]", self, "mode", "SANalyzer", "RECeiver")
        detectors = ("APEak", "POSitive", "NEGative", "SAMPle", "RMS", "AVERage", "QPEak")
        self.word(f"{SENSE}DETector#[:FUNCtion]", sweeper, "detector", *detectors)
        self.word("DISPlay[:WINDow#]:TRACe#:MODE", sweeper, "trace_mode", "WRITe", "MAXHold", "VIEW")
        self.number(f"{SENSE}SWEep:COUNt", self, "sweep_count", 0, 32767)
        self.word("FORMat[:DATA]", self, "format", "ASCii", "REAL,32")
        self.on("TRACe#[:DATA]", read=lambda _: self.encoded(sweeper.trace()))
        if hardware is MODELS["FSV3000"]:
            sweeper.bin_centres = True
            self.on("TRACe#[:DATA]:X", read=lambda _: self.encoded(sweeper.tuning().frequency_hz))
            self.word("FORMat[:DATA]", self, "format", "ASCii", "REAL,32", "REAL,64")
        if self.output:
            self.output.offer_offset(self)
            self.switch(f"{SENSE}CORRection[:STATe]", self, "normalised")
