"""Emulated Siglent SSA3000X and SVA1000X analysers."""

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import REFERENCE, SENSE, Analyser
from siterack.drivers.sim.rf.hardware import Fft, Hardware, Timing, steps
from siterack.drivers.sim.rf.scpi import Refused, parse_number, parse_word, short_form

FASTEST_HZ_PER_S = 2.1e9 / 0.216
"""As an SSA3021X logged."""
FIRST_SERIES = Timing(fastest_hz_per_s=FASTEST_HZ_PER_S, overhead_s=0.05)
LATER_SERIES = Timing(fastest_hz_per_s=FASTEST_HZ_PER_S, overhead_s=0.05, fft=Fft(10e3, 10e3, segment_hz=2e6))
PREAMP_DB = 20.0
DETECTORS = ("POSitive", "NEGative", "SAMPle", "AVERage", "NORMAL", "QUASi")


def _model(model: str, high_hz: float, timing: Timing) -> Hardware:
    return Hardware(
        f"Siglent Technologies,{model},SIMULATED,1.3.9.10",
        high_hz,
        (751,),
        751,
        steps(10, 1e6, 1, 3),
        attenuation_db=range(51),
        generator_dbm=(-20, 0),
        timing=timing,
        noise_dbm_hz=-141,
        options=("Meas", "EMI", "TG", "CAT"),
        generator_option="TG",
    )


MODELS = {
    "SSA3021X": _model("SSA3021X", 2.1e9, FIRST_SERIES),
    "SSA3032X": _model("SSA3032X", 3.2e9, FIRST_SERIES),
    "SSA3032X PLUS": _model("SSA3032X Plus", 3.2e9, LATER_SERIES),
    "SSA3075X-R": _model("SSA3075X-R", 7.5e9, LATER_SERIES),
    "SVA1015X": _model("SVA1015X", 1.5e9, LATER_SERIES),
    "SVA1032X": _model("SVA1032X", 3.2e9, LATER_SERIES),
}


class Siglent(Analyser):
    """It greets, puts NULs in its replies, ends a trace with a comma, and starts with a quasi-peak dwell of 50 ms."""

    compound = False
    greeting = b"Welcome to the SCPI instrument 'Siglent SSA3000X'\r\n"
    text_bytes_per_s = 200e3

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__(hardware, radio, clock)
        sweeper = self.sweeper
        self._first_series = hardware.timing is FIRST_SERIES
        is_sva = hardware.model.startswith("SVA")
        sweeper.detector, sweeper.longest_dwell_s = "POS", 0.05
        self.mode = "VNA" if is_sva else "SA"
        self.format = "REAL" if self._first_series else "ASC"
        sweeper.average_type = "LOGP"
        self.faults.remove("no-terminator")
        self.spectrum_commands("POWer[:RF]:ATTenuation")
        self.generator_commands()
        sweeper.count = 1
        self.preamp_command(f"{SENSE}POWer[:RF]:GAIN[:STATe]")
        self.forget("SYSTem:ERRor[:NEXT]", "*ESR")
        self.on("SYSTem:OPTions", read=lambda _: ("," if is_sva else " ").join(hardware.options))
        self.on(REFERENCE, self._set_reference, lambda _: f"{sweeper.reference_dbm:.9E}")
        self.on(f"{SENSE}FILTer:TYPE", self._set_filter, lambda _: "EMI" if sweeper.emi_filter else "GAUSS")
        self.on(f"{SENSE}DETector:TRACe#[:FUNCtion]", self._set_detector, self._detector)
        self.on(f"{SENSE}CORRection:IMPedance", self._set_impedance, lambda _: f"OHM{sweeper.impedance_ohm:g}")
        self.number(f"{SENSE}QPD:DWELl:TIME", sweeper, "longest_dwell_s", 0, 10)
        self.number(f"{SENSE}SWEep:COUNt", sweeper, "count", 1, 99999)
        self.switch(f"{SENSE}CORRection:CSET:ALL[:STATe]", sweeper, "corrected")
        self.word(f"{SENSE}AVERage:TYPE", sweeper, "average_type", "LOGPower", "POWer", "VOLTage")
        self.trace_mode_command("TRACe#:MODE", "WRITe", "MAXHold", "VIEW")
        self.word("FORMat[:TRACe][:DATA]", self, "format", "ASCii", "REAL")
        self.on("TRACe[:DATA]", read=self._trace)
        if self._first_series:
            self.forget(f"{SENSE}FREQuency:OFFSet")
        else:
            self.word(f"{SENSE}SWEep:MODE", sweeper, "sweep_type", "AUTO", "SWEep", "FFT")
            self.word("INSTrument[:SELect]", self, "mode", "SA", "VNA")

    def framed(self, reply: bytes) -> bytes:
        return reply.replace(b",", b",\0", 1) + b"\0\n"

    def catch_up(self) -> None:
        sweeper = self.sweeper
        sweeper.reference_dbm = min(sweeper.reference_dbm, self._highest_reference_dbm)
        super().catch_up()

    @property
    def _highest_reference_dbm(self) -> float:
        return self.sweeper.attenuation_db - PREAMP_DB * self.sweeper.preamp - 20

    def _set_reference(self, text: str) -> None:
        self.sweeper.reference_dbm = parse_number(text, -100, self._highest_reference_dbm)

    def _set_impedance(self, text: str) -> None:
        self.sweeper.impedance_ohm = float(parse_word(text, "OHM50", "OHM75")[3:])

    def _set_filter(self, text: str) -> None:
        has_option = "EMI" in self.sweeper.hardware.options
        self.sweeper.emi_filter = parse_word(text, "GAUSS", "EMI") == "EMI" and has_option

    def _detector(self, _: str) -> str:
        if self._first_series:
            return next(word for word in DETECTORS if short_form(word) == self.sweeper.detector)
        return self.keyword(self.sweeper.detector, *DETECTORS)

    def _set_detector(self, text: str) -> None:
        detector = parse_word(text, *DETECTORS)
        if detector != "QUAS" or self.sweeper.emi_filter:
            self.sweeper.detector = detector

    def _trace(self, which: str) -> str | bytes:
        if which != "1" or self.mode != "SA":
            raise Refused(-141, "Invalid character data")
        trace = self.sweeper.trace()
        if self.format == "ASC":
            return "".join(f"{value:.3f}," for value in trace.tolist())
        return trace.astype("<f4" if self._first_series else "<f8").tobytes()
