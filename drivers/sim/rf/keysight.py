"""Emulated Keysight X-series analysers, in swept-analyser mode."""

from dataclasses import replace

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import BANDWIDTH, SENSE, Analyser
from siterack.drivers.sim.rf.hardware import Fft, Hardware, Timing, steps
from siterack.drivers.sim.rf.scpi import Refused, parse_switch, parse_word
from siterack.drivers.sim.rf.sweeper import CISPR_DETECTORS

E24 = (1, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2, 2.2, 2.4, 2.7, 3, 3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1)
FILTERS_3DB_HZ = (*steps(1, 3e6, *E24), 4e6, 5e6, 6e6, 8e6)
WIDTH_RATIOS = {"DB3": 1.0, "DB6": 1.41, "IMP": 1.48, "NOIS": 1.06}
"""`BAND:TYPE` chooses no other filter: it only states the ordinary one's width by another definition."""
TOP_HZ = {"503": 3.6e9, "507": 7e9, "508": 8.4e9, "526": 26.5e9, "544": 44e9}
TIMING = Timing(shortest_s=0.001, fft=Fft(widest_rbw_hz=390e3, chosen_up_to_hz=210, segment_hz=8e6))
DETECTORS = ("NORMal", "AVERage", "POSitive", "SAMPle", "NEGative")


def _model(maker: str, model: str, *options: str) -> Hardware:
    identity = f"{maker} Technologies,{model},SIMULATED,A.13.15"
    return Hardware(
        identity,
        3.6e9,
        range(1, 20002),
        1001,
        FILTERS_3DB_HZ,
        attenuation_db=range(0, 71, 2),
        overload_register=True,
        timing=TIMING,
        noise_dbm_hz=-150,
        options=options,
    )


MODELS = {
    "N9038A": _model("Keysight", "N9038A", "503", "P03", "EMC"),
    "N9048B": _model("Keysight", "N9048B", "526", "P26", "EMC"),
    "N9020A": _model("Agilent", "N9020A", "503", "P03"),
    "N9030B": _model("Keysight", "N9030B", "526", "N6141A"),
    "N9040B": _model("Keysight", "N9040B", "526", "P26", "EMC"),
    "N9000A": _model("Agilent", "N9000A", "503", "EMC"),
    "N9010A": _model("Agilent", "N9010A", "526", "P03", "EMC"),
    "N9010B": _model("Keysight", "N9010B", "503", "FSA", "EMC"),
}


def _with_options(hardware: Hardware) -> Hardware:
    top_hz = max((TOP_HZ[option] for option in hardware.options if option in TOP_HZ), default=hardware.high_hz)
    if hardware.model.startswith(("N9000", "N9010")) and "FSA" not in hardware.options:
        hardware = replace(hardware, attenuation_db=range(0, 51, 10))
    return replace(hardware, high_hz=top_hz)


class KeysightX(Analyser):
    """Its floats start big-endian. The CISPR filters come with `EMC:STAN CISP`, and need an option."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__(_with_options(hardware), radio, clock)
        sweeper, options = self.sweeper, hardware.options
        self.mode = "EMI" if hardware.model in ("N9038A", "N9048B") else "SA"
        has_application = "N6141A" in options or (self.mode == "EMI" and "EMC" in options)
        listed = [option for option in options if option != "N6141A"]  # An application, not an option.
        self.gain_db = 0.0
        self.width_type = "DB3"
        sweeper.average_type = "LOG"
        self._detectors: tuple[str, ...] = DETECTORS
        self.spectrum_commands("POWer[:RF]:ATTenuation")
        self.overload_commands("INTegrity", 16)
        self.on("*OPT", read=lambda _: f'"{",".join(listed)}"')
        self.on("INSTrument:CATalog", read=lambda _: '"SA 1,EMI 141"' if has_application else '"SA 1"')
        self.on("CONFigure", read=lambda _: "SAN")
        self.on("CONFigure:SANalyzer:NDEFault", lambda _: None)
        self.on(f"{BANDWIDTH}[:RESolution]", self._set_width, lambda _: f"{sweeper.rbw_hz * self._width_ratio:.3g}")
        self.on(f"{BANDWIDTH}[:RESolution]:TYPE", self._set_width_type, lambda _: self.width_type)
        self.on(f"{SENSE}DETector:TRACe#", self._set_detector, self._detector)
        self.word("INSTrument[:SELect]", self, "mode", "SA", "EMI")
        self.word(f"{SENSE}SWEep:TYPE", sweeper, "sweep_type", "AUTO", "SWEep", "FFT")
        self.word(f"{SENSE}AVERage:TYPE", sweeper, "average_type", "LOG", "RMS", "SCALar")
        self.trace_mode_command("TRACe#:TYPE", "WRITe", "MAXHold")
        self.on("TRACe#:UPDate[:STATe]", self._update, lambda _: f"{sweeper.trace_mode != 'VIEW':d}")
        self.number(f"{SENSE}CORRection:SA[:RF]:GAIN", self, "gain_db", -120, 120)
        self.number(f"{SENSE}CORRection:IMPedance", sweeper, "impedance_ohm", 50, 75)
        self.switch(f"{SENSE}CORRection:CSET:ALL[:STATe]", sweeper, "corrected")
        self.word("FORMat[:TRACe][:DATA]", self, "format", "ASCii", "REAL,32", "REAL,64")
        self.word("FORMat:BORDer", self, "byte_order", "NORMal", "SWAPped")
        self.on("TRACe[:DATA]", read=self._trace)
        if any(option[:1] == "P" and option[1:].isdecimal() for option in options):
            self.preamp_command(f"{SENSE}POWer[:RF]:GAIN[:STATe]")
        if "EMC" in options or has_application:
            self._detectors += ("QPEak", "EAVerage", "RAVerage")
            self.on(f"{SENSE}EMC:STANdard[:SELect]", self._set_standard, self._standard)
            self.on(f"{SENSE}FREQuency:CISPr:BAND", self._preset_band)

    @property
    def _width_ratio(self) -> float:
        return 1.0 if self.sweeper.emi_filter else WIDTH_RATIOS[self.width_type]

    def _trace(self, _: str) -> str | bytes:
        if self.mode != "SA":
            raise Refused(-113, "Undefined header")
        return self.encoded(self.sweeper.trace() - self.gain_db)

    def _preset_band(self, text: str) -> None:
        """Bands C and D together, or band E. It also changes the unit."""
        sweeper = self.sweeper
        if parse_word(text, "CD", "E") == "CD":
            sweeper.start_hz, sweeper.stop_hz, sweeper.points, sweeper.wanted_rbw_hz = 30e6, 1e9, 16167, 120e3
        else:
            sweeper.start_hz, sweeper.stop_hz, sweeper.wanted_rbw_hz = 1e9, min(sweeper.hardware.high_hz, 18e9), 1e6
        sweeper.emi_filter, sweeper.unit = True, "DBUV"
        sweeper.wanted_time_s = sweeper.wanted_video_hz = None

    def _set_width(self, text: str) -> None:
        self.set_rbw(text)
        self.sweeper.wanted_rbw_hz /= self._width_ratio

    def _set_width_type(self, text: str) -> None:
        if self.sweeper.emi_filter:
            raise Refused(-221, "Settings conflict")
        self.width_type = parse_word(text, "DB3", "DB6", "IMPulse", "NOISe")

    def _standard(self, _: str) -> str:
        return self.keyword("CISP" if self.sweeper.emi_filter else "NONE", "CISPr")

    def _set_standard(self, text: str) -> None:
        self.sweeper.emi_filter = parse_word(text, "NONE", "CISPr") == "CISP"
        if not self.sweeper.emi_filter and self.sweeper.detector in CISPR_DETECTORS:
            self.sweeper.detector = "NORM"

    def _detector(self, _: str) -> str:
        return self.keyword(self.sweeper.detector, *self._detectors)

    def _set_detector(self, text: str) -> None:
        self.sweeper.detector = parse_word(text, *self._detectors)
        self.sweeper.emi_filter |= self.sweeper.detector in CISPR_DETECTORS

    def _update(self, text: str) -> None:
        if not parse_switch(text):
            self.sweeper.trace_mode = "VIEW"
        elif self.sweeper.trace_mode == "VIEW":
            self.sweeper.trace_mode = "WRIT"
