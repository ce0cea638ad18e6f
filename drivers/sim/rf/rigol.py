"""Emulated Rigol DSA700, DSA800 and RSA analysers."""

from collections.abc import Iterator
from dataclasses import replace

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import WaitUntil
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.analyser import BANDWIDTH, REFERENCE, SENSE, Analyser
from siterack.drivers.sim.rf.hardware import Hardware, Timing, steps
from siterack.drivers.sim.rf.scpi import Refused, block, parse_switch, parse_word

TIMING = Timing(shortest_s=0.01, overhead_s=0.25)
"""A DSA815 answers 0.25 s after its stated time."""
ACCURATE_K = 3.0
DETECTORS = ("POSitive", "NEGative", "NORMal", "RMS", "SAMPle", "VAVerage", "QPEak")


def _model(model: str, high_hz: float, points: range, generator_dbm: tuple[float, float] | None) -> Hardware:
    return Hardware(
        f"Rigol Technologies,{model},SIMULATED,00.01.18.00.02",
        high_hz,
        points,
        601,
        steps(10, 1e6, 1, 3),
        (200, 9e3, 120e3),
        range(31),
        generator_dbm,
        timing=TIMING,
        noise_dbm_hz=-130 if model in ("DSA815", "DSA710") else -140,
        options=("EMI", "TG"),
        generator_option="TG",
    )


MODELS = {
    "DSA815": _model("DSA815", 1.5e9, range(601, 602), (-20, 0)),
    "DSA832": _model("DSA832", 3.2e9, range(101, 3002), (-40, 0)),
    "DSA832E": _model("DSA832E", 3.2e9, range(101, 3002), (-40, 0)),
    "DSA875": _model("DSA875", 7.5e9, range(101, 3002), (-40, 0)),
    "DSA710": _model("DSA710", 1e9, range(601, 602), None),
    "RSA3045": _model("RSA3045", 4.5e9, range(101, 10002), (-40, 0)),
    "RSA5065": _model("RSA5065", 6.5e9, range(101, 10002), (-40, 0)),
}


class Rigol(Analyser):
    """A DSA's text traces have a block header, and quasi-peak reads back in full.

    A DSA815 ignores quasi-peak without the 6 dB filter, answers nothing while it sweeps, and after a query that it
    cannot answer its raw socket is dead until repair. The larger models turn the filter on themselves.
    """

    compound = False
    text_bytes_per_s = 200e3

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__(hardware, radio, clock)
        sweeper = self.sweeper
        self._like_815 = hardware.model in ("DSA815", "DSA710")
        self._is_rsa = hardware.model.startswith("RSA")
        self._has_emi = "EMI" in hardware.options
        self.byte_order = "SWAP"
        self.time_rule = "NORM"
        reference = REFERENCE if self._is_rsa else "DISPlay:WINdow:TRACe:Y:SCALe:RLEVel"
        detector = "DETector:TRACe#" if self._is_rsa else "DETector[:FUNCtion]"
        self.spectrum_commands("POWer[:RF]:ATTenuation", reference)
        self.generator_commands()
        sweeper.count = 1
        self.preamp_command(f"{SENSE}POWer[:RF]:GAIN[:STATe]")
        self.on(SENSE + detector, self._set_detector, self._detector)
        self.on(f"{BANDWIDTH}:EMIFilter:STATe", self._set_filter, lambda _: f"{sweeper.emi_filter:d}")
        self.on(f"{SENSE}SWEep:TIME:AUTO:RULes", self._set_time_rule, lambda _: self.time_rule)
        self.on("STATus:OPERation:CONDition", read=lambda _: "0" if self.busy_until_s() is None else "8")
        self.switch(f"{SENSE}CORRection:CSET:ALL[:STATe]", sweeper, "corrected")
        self.number("INPut:IMPedance", sweeper, "impedance_ohm", 50, 75)
        self.number(f"{SENSE}SWEep:COUNt", sweeper, "count", 1, 9999)
        self.trace_mode_command("TRACe#:MODE", "WRITe", "MAXHold", "VIEW")
        self.word("FORMat[:TRACe][:DATA]", self, "format", "ASCii", "REAL,32")
        self.word("FORMat:BORDer", self, "byte_order", "NORMal", "SWAPped")
        self.on("TRACe[:DATA]", read=lambda _: self._trace())

    def handle(self, command: str) -> Iterator[bytes | WaitUntil]:
        if "dead-socket" not in self.active:
            yield from super().handle(command)

    def waits_for_sweep(self, header: str) -> bool:
        return super().waits_for_sweep(header) or (self._like_815 and header.endswith("?"))

    def refuse(self, header: str, refusal: Refused) -> None:
        super().refuse(header, refusal)
        if self._like_815 and self.sweeper.hardware.on_socket and header.endswith("?"):
            self.active.add("dead-socket")

    def _set_time_rule(self, text: str) -> None:
        self.time_rule = parse_word(text, "NORMal", "ACCuracy")
        self.sweeper.timing = replace(TIMING, k=ACCURATE_K) if self.time_rule == "ACC" else TIMING

    def _set_filter(self, text: str) -> None:
        sweeper = self.sweeper
        held_on = sweeper.detector == "QPE" and not self._like_815
        sweeper.emi_filter = (parse_switch(text) and self._has_emi) or held_on
        if sweeper.detector == "QPE" and not sweeper.emi_filter:
            sweeper.detector = "POS"

    def _detector(self, _: str) -> str:
        return "QPEAK" if self.sweeper.detector == "QPE" else self.keyword(self.sweeper.detector, *DETECTORS)

    def _set_detector(self, text: str) -> None:
        sweeper, detector = self.sweeper, parse_word(text, *DETECTORS)
        if detector == "QPE":
            if not self._has_emi or (self._like_815 and not sweeper.emi_filter):
                return
            sweeper.emi_filter = True
        sweeper.detector = detector

    def _trace(self) -> str | bytes:
        trace = self.sweeper.trace()
        if self.format != "ASC":
            return self.encoded(trace, 9)
        text = ",".join(f" {value:.6e}" for value in trace.tolist())
        return text.lstrip() if self._is_rsa else block(text.encode(), 9)
