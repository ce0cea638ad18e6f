"""An emulated Siglent SSA3000X."""

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import REFERENCE, SENSE, Analyser
from siterack.drivers.sim.rf.scpi import Refused, parse_number, parse_word
from siterack.drivers.sim.rf.sweeper import Hardware, steps

MODELS = {
    model.upper(): Hardware(
        f"Siglent Technologies,{model},SIMULATED,1.3.9.10",
        high_hz,
        (751,),
        751,
        steps(10, 1e6, 1, 3),
        attenuation_db=range(51),
        generator_dbm=(-20, 0),
    )
    for model, high_hz in (("SSA3021X", 2.1e9), ("SSA3032X Plus", 3.2e9))
}


class Siglent(Analyser):
    """It greets, puts NULs in its replies, ends a trace with a comma, and starts with a quasi-peak dwell of 50 ms."""

    compound = False
    greeting = b"Welcome to the SCPI instrument 'Siglent SSA3000X'\r\n"

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, tracking: bool) -> None:
        super().__init__(hardware, radio, clock, tracking)
        sweeper = self.sweeper
        sweeper.detector, sweeper.longest_dwell_s = "POS", 0.05
        self.format = "REAL"
        self.faults.remove("no-terminator")
        self.spectrum_commands("POWer[:RF]:ATTenuation")
        self.generator_commands()
        self.filter_command(f"{SENSE}FILTer:TYPE", "GAUSS", "EMI")
        self.forget("SYSTem:ERRor[:NEXT]", "*ESR")
        self.on(REFERENCE, self._set_reference, lambda _: f"{sweeper.reference_dbm:.9E}")
        self.on(f"{SENSE}DETector:TRACe#[:FUNCtion]", self._set_detector, lambda _: sweeper.detector)
        self.on(f"{SENSE}CORRection:IMPedance", self._set_impedance, lambda _: f"OHM{sweeper.impedance_ohm:g}")
        self.number(f"{SENSE}QPD:DWELl:TIME", sweeper, "longest_dwell_s", 0, 10)
        self.number(f"{SENSE}SWEep:COUNt", self, "sweep_count", 1, 99999)
        self.switch(f"{SENSE}CORRection:CSET:ALL[:STATe]", sweeper, "corrected")
        self.word("TRACe#:MODE", sweeper, "trace_mode", "WRITe", "MAXHold", "VIEW")
        self.word("FORMat[:TRACe][:DATA]", self, "format", "ASCii", "REAL")
        self.on("TRACe[:DATA]", read=self._trace)

    def framed(self, reply: bytes) -> bytes:
        return reply.replace(b",", b",\0", 1) + b"\0\n"

    def _set_reference(self, text: str) -> None:
        self.sweeper.reference_dbm = parse_number(text, -100, self.sweeper.attenuation_db - 20)

    def _set_impedance(self, text: str) -> None:
        self.sweeper.impedance_ohm = float(parse_word(text, "OHM50", "OHM75")[3:])

    def _set_detector(self, text: str) -> None:
        detectors = ("POSitive", "NEGative", "SAMPle", "AVERage", "NORMAL", *["QUASi"] * self.sweeper.emi_filter)
        self.sweeper.detector = parse_word(text, *detectors)

    def _trace(self, which: str) -> str | bytes:
        if which != "1":
            raise Refused(-141, "Invalid character data")
        trace = self.sweeper.trace()
        return "".join(f"{value:.3f}," for value in trace) if self.format == "ASC" else trace.astype("<f4").tobytes()
