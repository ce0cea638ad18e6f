"""Rigol DSA800 and its tracking generator.

The commands rest on a digest of the programming guide and on two public drivers. Traces come as text, since the byte
order of the binary form is not confirmed. Unconfirmed: that the DSA815 is fixed at 601 points and its generator at
−20 to 0 dBm; the impedance, correction and frequency-offset commands. This driver has run only against an emulator.
"""

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Instrument, Setting, number, switch, word
from siterack.drivers.rf.source import Generator, SourceKind
from siterack.drivers.rf.sweeps import band, bandwidths, reference_dbm, timing
from siterack.drivers.roles.rf import Detector, ReceiverAbilities, Source, SourceAbilities, Sweep

SWEEPING = 8
REFERENCE = ":DISP:WIN:TRAC:Y:SCAL:RLEV"
DETECTORS: dict[Detector, tuple[str, str]] = {
    "peak": ("POS", "POSITIVE"),
    "quasi-peak": ("QPE", "QPEAK"),
    "sample": ("SAMP", "SAMPLE"),
}
"""As sent, and as it may be read back."""


def _high_hz(model: str) -> float:
    return int(model[4:6]) * 1e8


class Dialect(Instrument):
    compound = False


class Rigol(Analyser):
    family = "a Rigol DSA800"
    pattern = r"Rigol[^,]*, *(DSA8\d\dE?)(?:-TG)?,"
    dialect = Dialect
    attenuation_step_db = 1
    start_commands = (":INIT",)
    silent_while_sweeping = True  # Its status may not yet show a sweep that has only just been asked for.
    time_query = ":SENS:SWE:TIME?"

    def abilities_of(self, model: str) -> ReceiverAbilities:
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=_high_hz(model),
            points=(601,) if model == "DSA815" else range(101, 3002),
            rbw_hz=bandwidths(100 if model == "DSA815" else 10, 1e6, 1, 3),
            emi_rbw_hz=(200, 9e3, 120e3),
            detectors=tuple(DETECTORS),
            max_attenuation_db=30,
            overload_query=False,
        )

    def own_source(self) -> Source:
        kind = SourceKind(
            lambda model: SourceAbilities(100e3, _high_hz(model), -20 if model == "DSA815" else -40, 0, tracking=True),
            level=":SOUR:POW:LEV:IMM:AMPL",
            output=":OUTP:STAT",
            plain=(number("level offset", ":SOUR:CORR:OFFS", 0), switch("normalisation", ":CALC:NTD:STAT", False)),
            level_step_db=1,
        )
        return Generator(self.instrument, kind)

    def settings(self, sweep: Sweep) -> list[Setting]:
        return [
            switch("continuous sweep", ":INIT:CONT", False),
            word("trace format", ":FORM:TRAC:DATA", "ASC", "ASCII"),
            word("unit", ":UNIT:POW", "DBM"),
            word("trace mode", ":TRAC1:MODE", "WRIT"),
            number("sweep count", ":SENS:SWE:COUN", 1),
            number("reference offset", f"{REFERENCE}:OFFS", 0),
            switch("corrections", ":SENS:CORR:CSET:ALL:STAT", False),
            number("input impedance", ":INP:IMP", 50),
            number("frequency offset", ":SENS:FREQ:OFFS", 0),
            *band(sweep, ":SENS:FREQ"),
            *([number("point count", ":SENS:SWE:POIN", sweep.points)] if len(self.abilities.points) > 1 else []),
            word("detector", ":SENS:DET:FUNC", *DETECTORS[sweep.detector]),
            switch("6 dB filter", ":SENS:BAND:EMIF:STAT", sweep.emi_filter),
            number("bandwidth", ":SENS:BAND:RES", sweep.rbw_hz),
            switch("video bandwidth coupling", ":SENS:BAND:VID:AUTO", True),
            number("attenuation", ":SENS:POW:RF:ATT", sweep.attenuation_db),
            number("reference level", REFERENCE, reference_dbm(sweep), 0.05),
            timing(sweep, ":SENS:SWE:TIME"),
        ]

    def poll(self, wire: Exchange) -> bool:
        (status,) = self.instrument.confirm(wire, [], [], [":STAT:OPER:COND?"])
        return not int(status) & SWEEPING

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write(":TRAC:DATA? TRACE1")
        return self.listed(wire.read_block().decode("ascii", "replace"))
