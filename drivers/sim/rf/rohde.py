"""Emulated Rohde & Schwarz spectrum analysers and EMI receivers."""

from dataclasses import replace

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import BANDWIDTH, SENSE, Analyser
from siterack.drivers.sim.rf.hardware import Fft, Hardware, Timing, steps
from siterack.drivers.sim.rf.rohde_receiver import ReceiverMode
from siterack.drivers.sim.rf.scpi import Refused, parse_word

FFT_FILTER = Timing(fft=Fft(widest_rbw_hz=30e3, chosen_up_to_hz=0, segment_hz=4e6))
"""The older models take FFTs only when that is chosen as the type of filter."""
FFT_SWEEP = Timing(shortest_s=0.001, fft=Fft(widest_rbw_hz=300e3, chosen_up_to_hz=300e3))

_FSV = Hardware(
    "",
    7e9,
    range(101, 32002),
    691,
    steps(10, 10e6, 1, 2, 3, 5),
    generator_dbm=(-60, 0),
    overload_register=True,
    timing=FFT_SWEEP,
    options=("B9", "B22"),
    generator_option="B9",
)
_FSL = replace(
    _FSV,
    preset_points=501,
    rbw_hz=steps(300, 10e6, 1, 3),
    generator_dbm=(-20, 0),
    timing=FFT_FILTER,
    noise_dbm_hz=-140,
    options=("B22",),
    generator_option=None,
)
_FSU = replace(
    _FSV,
    points=(155, 313, 625, 1251, 1999, 2501, 5001, 10001, 20001, 30001),
    preset_points=625,
    generator_dbm=(-30, 0),
    timing=FFT_FILTER,
    options=("B9",),
)
_FSP = replace(_FSU, points=(125, 251, 501, 1001, 2001, 4001, 8001), preset_points=501, rbw_hz=steps(10, 10e6, 1, 3))
_FSW = replace(_FSV, points=range(101, 100002), preset_points=1001, generator_dbm=None, generator_option=None)
_FSV_ALONE = replace(_FSV, generator_dbm=None, generator_option=None)
_FSU_ALONE = replace(_FSU, generator_dbm=None, generator_option=None)
"""No tracking generator reaches the top of the microwave models, so they are emulated without one."""


def _model(like: Hardware, name: str, high_hz: float, *options: str) -> Hardware:
    identity = f"Rohde&Schwarz,{name},SIMULATED,2.30"
    return replace(like, identity=identity, high_hz=high_hz, options=options or like.options)


MODELS = {
    "ESR": _model(_FSV, "ESR-7", 7e9, "B9", "B22", "K53"),
    "ESRP": _model(_FSV, "ESRP-7", 7e9, "B9", "B22", "K53"),
    "ESW": _model(_FSW, "ESW-26", 26.5e9, "B24"),
    "ESU": _model(_FSU, "ESU-8", 8e9),
    "ESL": _model(_FSL, "ESL-3", 3e9),
    "ESCI": _model(_FSP, "ESCI-7", 7e9),
    "ESPI": _model(_FSP, "ESPI-3", 3e9),
    "FSV": _model(_FSV, "FSV-7", 7e9),
    "FSV3000": _model(replace(_FSV, preset_points=1001), "FSV3007", 7.5e9),
    "FSW": _model(_FSW, "FSW-26", 26.5e9, "B24", "K54"),
    "FSL": _model(_FSL, "FSL-6", 6e9),
    "FSU": _model(_FSU, "FSU-8", 8e9),
    "FSP": _model(_FSP, "FSP-7", 7e9),
    "FPL": _model(replace(_FSV, preset_points=1001), "FPL1003", 3e9, "B9", "B22", "K54"),
    "ZVL": _model(replace(_FSL, generator_dbm=None), "ZVL-6", 6e9, "K1", "B22"),
    "ESR-3": _model(_FSV, "ESR-3", 3.6e9, "B9", "B22", "K53"),
    "ESR-26": _model(_FSV_ALONE, "ESR-26", 26.5e9, "B22", "K53"),
    "ESW-8": _model(_FSW, "ESW-8", 8e9, "B24"),
    "ESW-44": _model(_FSW, "ESW-44", 44e9, "B24"),
    "ESU-26": _model(_FSU_ALONE, "ESU-26", 26.5e9, "B24"),
    "ESU-40": _model(_FSU_ALONE, "ESU-40", 40e9, "B24"),
    "FSV-30": _model(_FSV_ALONE, "FSV-30", 30e9, "B24"),
    "FSV-40": _model(_FSV_ALONE, "FSV-40", 40e9, "B24"),
}
PREAMP_OPTIONS = {"B2", "B22", "B24", "B25"}
DETECTORS = ("APEak", "POSitive", "NEGative", "SAMPle", "RMS", "AVERage")
FILTERS = ("NORMal", "PULSe", "CISPr", "FFT")


class Rohde(Analyser):
    """Its floats are little-endian. The receivers start in receiver mode, and the FSV3000 on bin centres."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        if hardware.model.startswith(("FSL", "ESL", "ZVL")) and "B7" not in hardware.options:
            hardware = replace(hardware, emi_rbw_hz=(9e3, 120e3, 1e6))
        super().__init__(hardware, radio, clock)
        sweeper, model = self.sweeper, hardware.model
        self.is_receiver = model.startswith("ES")
        self._has_cispr = "K54" in hardware.options or not model.startswith(("FSW", "FPL"))
        self._detectors: tuple[str, ...] = DETECTORS
        if self._has_cispr:
            self._detectors += ("QPEak", "CAVerage", "CRMS")
        sweeper.detector = "APE"
        self.byte_order = "SWAP"
        self.spectrum_commands("INPut#:ATTenuation")
        self.overload_commands("POWer", 1)
        self.on("INITiate#:CONMeas", lambda _: Analyser.initiate(self))
        self.on("*OPT", read=lambda _: ",".join(hardware.options) or "0")
        self.on(f"{BANDWIDTH}[:RESolution]:TYPE", self._set_filter, lambda _: self.keyword(self._filter(), *FILTERS))
        self.number("INPut#:IMPedance", sweeper, "impedance_ohm", 50, 75)
        self.word(f"{SENSE}DETector#[:FUNCtion]", sweeper, "detector", *self._detectors)
        self.trace_mode_command("DISPlay[:WINDow#]:TRACe#:MODE", "WRITe", "MAXHold", "VIEW")
        self.number(f"{SENSE}SWEep:COUNt", sweeper, "count", 0, 32767)
        self.word("FORMat[:DATA]", self, "format", "ASCii", "REAL,32")
        self.on("TRACe#[:DATA]", read=self._trace)
        if PREAMP_OPTIONS & set(hardware.options) or model.startswith(("ESU", "ESCI")):
            self.preamp_command("INPut#:GAIN:STATe")
        if hardware.timing is FFT_SWEEP:
            self.word(f"{SENSE}SWEep:TYPE", sweeper, "sweep_type", "AUTO", "SWEep", "FFT")
            self.on(f"{SENSE}SWEep:TYPE:USED", read=lambda _: "FFT" if sweeper.fft else "SWE")
            self.on(f"{SENSE}SWEep:DURation", read=lambda _: f"{sweeper.duration_s:.6g}")
            self.on("TRACe#[:DATA]:X", read=lambda _: self.encoded(sweeper.tuning().frequency_hz))
        if model.startswith(("FSV3", "FSW", "ESW", "FPL")):
            self.word("FORMat[:DATA]", self, "format", "ASCii", "REAL,32", "REAL,64")
        sweeper.bin_centres = model.startswith("FSV3")
        if self.output:
            self.output.offer_offset(self)
            self.switch(f"{SENSE}CORRection[:STATe]", self, "normalised")
        self._mode_commands(model)

    def initiate(self) -> None:
        """`INIT` starts maximum hold afresh; `INIT:CONM` goes on with it."""
        super().initiate()
        self.sweeper.restart_hold()

    def _mode_commands(self, model: str) -> None:
        self.mode, modes = "SAN", ["SANalyzer"]
        self.receiver: ReceiverMode | None = None
        if self.is_receiver:
            self.mode, modes = "REC", ["SANalyzer", "RECeiver"]
            has_option = "K53" in self.sweeper.hardware.options and model.startswith("ESR")
            self.receiver = ReceiverMode(self, self._detectors, time_domain=has_option or model.startswith("ESW"))
        elif model.startswith("ZVL"):
            self.mode, modes = "NWA", ["SANalyzer", "NWA"]
        self.word("INSTrument[:SELect]", self, "mode", *modes)

    def _trace(self, which: str) -> str | bytes:
        if self.mode == "NWA":
            raise Refused(-221, "Settings conflict")
        if self.receiver and self.mode == "REC":
            return self.encoded(self.receiver.trace(which))
        return self.encoded(self.sweeper.trace())

    def _filter(self) -> str:
        if self.sweeper.emi_filter:
            return "PULS"
        return "FFT" if self.sweeper.timing is FFT_FILTER and self.sweeper.sweep_type == "FFT" else "NORM"

    def _set_filter(self, text: str) -> None:
        sweeper, kind = self.sweeper, parse_word(text, *FILTERS)
        is_emi = kind in ("PULS", "CISP")
        if (is_emi and not self._has_cispr) or (kind == "FFT" and sweeper.timing is not FFT_FILTER):
            raise Refused(-141, "Invalid character data")
        sweeper.emi_filter = is_emi
        if sweeper.timing is FFT_FILTER:
            sweeper.sweep_type = "FFT" if kind == "FFT" else "AUTO"
