"""Rigol DSA700, DSA800 and RSA analysers, and their tracking generator.

The commands rest on a digest of the programming guide and on two public drivers. An owner's notes on a DSA815 give its
601 points, the order of filter and detector, and that it answers nothing during a sweep, which cannot be abandoned and
ends a quarter of a second late; one unanswered query silenced its raw socket until it was switched off. Unconfirmed:
whether it obeys a command during a sweep; that a missing option shows as an error; the DSA700; all on the RSA but its
detector and trace; the DSA815's generator range; the impedance, correction and frequency-offset commands. This driver
has run only against an emulator.
"""

from dataclasses import dataclass, replace

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Instrument
from siterack.drivers.rf.models import Family, Model
from siterack.drivers.rf.settings import (
    Setting,
    band,
    bandwidths,
    filter_and_detector,
    number,
    reference_dbm,
    switch,
    timing,
    unchecked,
    word,
)
from siterack.drivers.rf.source import SourceKind
from siterack.drivers.roles.rf import Detector, ReceiverAbilities, SourceAbilities, Sweep

SWEEPING = 8
EMI_FILTER = ":SENS:BAND:EMIF:STAT"
NO_OFFSET = number("level offset", ":SOUR:CORR:OFFS", 0)
DETECTORS: dict[Detector, str] = {"peak": "POSitive", "quasi-peak": "QPEak", "sample": "SAMPle", "average": "VAVerage"}


@dataclass(frozen=True)
class RigolModel(Model):
    points: range | tuple[int, ...] = (601,)
    least_rbw_hz: float = 100
    silent_while_sweeping: bool = True
    noise_dbm_hz: float = -130
    generator_min_dbm: float = -20
    detector: str = ":SENS:DET:FUNC"
    reference: str = ":DISP:WIN:TRAC:Y:SCAL:RLEV"
    trace_has_header: bool = True
    plain_detectors: tuple[Detector, ...] = ("peak", "sample", "average")


_DSA832 = RigolModel(
    "DSA832",
    "DSA832E?|DSA875",
    points=range(101, 3002),
    least_rbw_hz=10,
    silent_while_sweeping=False,
    noise_dbm_hz=-140,
    generator_min_dbm=-40,
)
MODELS = (
    RigolModel("DSA815", "DSA815"),
    RigolModel("DSA710", "DSA705|DSA710"),
    _DSA832,
    replace(
        _DSA832,
        example="RSA3045",
        names=r"RSA[35]0\d\d[EN]?",
        detector=":SENS:DET:TRAC1",
        reference=":DISP:WIND:TRAC:Y:SCAL:RLEV",
        trace_has_header=False,
        plain_detectors=("peak", "sample"),
    ),
)


def _high_hz(name: str) -> float:
    """The last two digits of the name are its range in tenths of a GHz."""
    return int(name.rstrip("EN")[-2:]) * 1e8


class Dialect(Instrument):
    compound = False


class Rigol(Analyser[RigolModel]):
    family = Family("a Rigol analyser", "Rigol", MODELS)
    dialect = Dialect
    start_commands = (":INIT",)
    polled_while_sweeping = False  # Its status may not yet show a sweep that has only just been asked for.
    time_query = ":SENS:SWE:TIME?"
    point_bytes = 15
    point_output_s = 75e-6
    dead_time_s = 0.25
    _has_emi = False

    def find_abilities(self, wire: Exchange) -> ReceiverAbilities:
        model, instrument = self.model, self.instrument
        self.silent_while_sweeping = model.silent_while_sweeping
        filter_on = switch("6 dB filter", EMI_FILTER, True)
        self._has_emi = instrument.accepts(wire, filter_on) and instrument.holds(wire, filter_on)
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=_high_hz(instrument.model_name),
            points=model.points,
            rbw_hz=bandwidths(model.least_rbw_hz, 1e6, 1, 3),
            emi_rbw_hz=(200, 9e3, 120e3) if self._has_emi else (),
            detectors=(*model.plain_detectors, "quasi-peak") if self._has_emi else model.plain_detectors,
            max_attenuation_db=30,
            overload_query=False,
            attenuation_step_db=1,
            emi_option="EMI",
            noise_dbm_hz=model.noise_dbm_hz,
        )

    def source_kind(self) -> SourceKind:
        return SourceKind(
            lambda instrument, _: SourceAbilities(
                100e3, _high_hz(instrument.model_name), self.model.generator_min_dbm, 0, tracking=True
            ),
            level=":SOUR:POW:LEV:IMM:AMPL",
            output=":OUTP:STAT",
            plain=(NO_OFFSET, switch("normalisation", ":CALC:NTD:STAT", False)),
            is_fitted=lambda wire: self.instrument.accepts(wire, NO_OFFSET),
            level_step_db=1,
        )

    def settings(self, sweep: Sweep) -> list[Setting]:
        filters = [switch("6 dB filter", EMI_FILTER, sweep.emi_filter)] if self._has_emi else []
        return [
            switch("continuous sweep", ":INIT:CONT", False),
            word("trace format", ":FORM:TRAC:DATA", "ASCii"),
            word("unit", ":UNIT:POW", "DBM"),
            word("trace mode", ":TRAC1:MODE", "WRITe"),
            number("sweep count", ":SENS:SWE:COUN", 1),
            number("reference offset", f"{self.model.reference}:OFFS", 0),
            switch("corrections", ":SENS:CORR:CSET:ALL:STAT", False),
            number("input impedance", ":INP:IMP", 50),
            number("frequency offset", ":SENS:FREQ:OFFS", 0),
            *band(sweep, ":SENS:FREQ"),
            *([number("point count", ":SENS:SWE:POIN", sweep.points)] if len(self.model.points) > 1 else []),
            *filter_and_detector(self.model.detector, DETECTORS[sweep.detector], *filters),
            number("bandwidth", ":SENS:BAND:RES", sweep.rbw_hz),
            switch("video bandwidth coupling", ":SENS:BAND:VID:AUTO", True),
            switch("preamplifier", ":SENS:POW:RF:GAIN:STAT", False),
            number("attenuation", ":SENS:POW:RF:ATT", sweep.attenuation_db),
            number("reference level", self.model.reference, reference_dbm(sweep), 0.05),
            unchecked(word("rule for the sweep time", ":SENS:SWE:TIME:AUTO:RUL", "NORMal")),
            timing(sweep, ":SENS:SWE:TIME"),
        ]

    def survey_queries(self, sweep: Sweep) -> tuple[str, ...]:
        """Only what it is known to answer."""
        return (":SYST:ERR?",)

    def poll(self, wire: Exchange) -> bool:
        (status,) = self.instrument.confirm(wire, [], [], [":STAT:OPER:COND?"])
        return not int(status) & SWEEPING

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write(":TRAC:DATA? TRACE1")
        return self.listed(wire.read_block().decode("ascii", "replace") if self.model.trace_has_header else wire.read())
