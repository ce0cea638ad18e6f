"""Siglent SSA3000X and SVA1000X analysers, and their tracking generator.

The commands rest on digests of the programming guides, two public drivers, and an owner's notes on an SSA3021X: there
`*OPC?` waits for the sweep, keywords come back long, and an unknown query gets no reply. So the driver lets the sweep
time pass before it asks, and reads back on that model only what it is known to have. Unconfirmed: on the SSA3000X the
filter, dwell, unit and correction commands, which are the SVA1000X's; how dwell and sweep time act together in zero
span. A trial licence is listed like a bought one. This driver has run only against an emulator.
"""

import re
from dataclasses import dataclass

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Instrument, overrun_s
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

DWELL_S, LONGEST_DWELL_S = 1.0, 10.0
"""The first is for a quasi-peak sweep that is given no time; the instrument's own default is far too short."""
DETECTORS: dict[Detector, str] = {"peak": "POSitive", "quasi-peak": "QUASi", "sample": "SAMPle", "average": "AVERage"}
VOLTAGE_AVERAGE = word("kind of average", ":AVER:TYPE", "VOLTage")


@dataclass(frozen=True)
class SiglentModel(Model):
    newer_commands: bool = True
    """Whether it is known to answer for its frequency offset and sweep mode."""
    has_modes: bool = False


MODELS = (
    SiglentModel("SSA3021X", r"SSA30\d\dX", newer_commands=False),
    SiglentModel("SSA3032X Plus", r"SSA30\d\dX ?PLUS"),
    SiglentModel("SSA3075X-R", r"SSA30\d\dX-R", has_modes=True),
    SiglentModel("SVA1032X", r"SVA10\d\dX", has_modes=True),
)


def _high_hz(name: str) -> float:
    return int(name[5:7]) * 1e8


class Dialect(Instrument):
    compound = False

    def query(self, wire: Exchange, query: str) -> str:
        """Replies may hold NUL bytes, and the first on a connection may come after a greeting."""
        reply = wire.query(query)
        if re.match(r"\W*Welcome", reply):
            reply = wire.read()
        return reply.replace("\0", "").lstrip(">")


class Siglent(Analyser[SiglentModel]):
    family = Family("a Siglent analyser", "Siglent", MODELS)
    dialect = Dialect
    start_commands = (":INIT",)
    abort_commands = ()
    polled_while_sweeping = False
    time_query = ":SWE:TIME?"
    point_bytes = 9
    point_output_s = 45e-6
    dead_time_s = 0.05
    _has_emi = False

    def find_abilities(self, wire: Exchange) -> ReceiverAbilities:
        self._has_emi = "EMI" in self.instrument.words(wire, ":SYST:OPT?")
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=_high_hz(self.instrument.model_name),
            points=(751,),
            rbw_hz=bandwidths(10, 1e6, 1, 3),
            emi_rbw_hz=(200, 9e3, 120e3, 1e6) if self._has_emi else (),
            detectors=tuple(DETECTORS) if self._has_emi else ("peak", "sample", "average"),
            max_attenuation_db=50,
            overload_query=False,
            attenuation_step_db=1,
            emi_option="EMI",
            noise_dbm_hz=-141,
        )

    def source_kind(self) -> SourceKind:
        return SourceKind(
            lambda instrument, _: SourceAbilities(100e3, _high_hz(instrument.model_name), -20, 0, tracking=True),
            level=":SOUR:POW",
            output=":OUTP:STAT",
            plain=(number("level offset", ":SOUR:CORR:OFFS", 0), switch("normalisation", ":CALC:NTD:STAT", False)),
            is_fitted=self._has_generator,
            level_step_db=1,
            survey_queries=(":SOUR:CORR:OFFS?", ":CALC:NTD:STAT?"),
        )

    def mode(self, time_domain: bool) -> Setting | None:
        return word("mode", ":INST", "SA") if self.model.has_modes else None

    def settings(self, sweep: Sweep) -> list[Setting]:
        newer = [number("frequency offset", ":FREQ:OFFS", 0), word("sweep mode", ":SWE:MODE", "SWEep")]
        filters = [word("filter", ":FILT:TYPE", "EMI" if sweep.emi_filter else "GAUSS")] if self._has_emi else []
        dwell = number("dwell time", ":QPD:DWEL:TIME", min(sweep.time_s or DWELL_S, LONGEST_DWELL_S))
        return [
            switch("continuous sweep", ":INIT:CONT", False),
            word("trace format", ":FORM", "ASCii"),
            word("unit", ":UNIT:POW", "DBM"),
            word("trace mode", ":TRAC1:MODE", "WRITe"),
            number("sweep count", ":SWE:COUN", 1),
            number("reference offset", ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS", 0),
            switch("corrections", ":CORR:CSET:ALL", False),
            word("input impedance", ":CORR:IMP", "OHM50"),
            *(newer if self.model.newer_commands else map(unchecked, newer)),
            *band(sweep, ":FREQ"),
            *filter_and_detector(":DET:TRAC1", DETECTORS[sweep.detector], *filters),
            *([dwell] if sweep.detector == "quasi-peak" else []),
            *([VOLTAGE_AVERAGE] if sweep.detector == "average" else []),
            number("bandwidth", ":BWID", sweep.rbw_hz),
            switch("video bandwidth coupling", ":BWID:VID:AUTO", True),
            switch("preamplifier", ":POW:GAIN", False),
            number("attenuation", ":POW:ATT", sweep.attenuation_db),
            # It refuses a reference level that is less than 20 dB, and the preamplifier's gain, under the attenuation.
            number("reference level", ":DISP:WIND:TRAC:Y:RLEV", reference_dbm(sweep) - 10, 0.05),
            timing(sweep, ":SWE:TIME"),
        ]

    def survey_queries(self, sweep: Sweep) -> tuple[str, ...]:
        return (":FREQ:OFFS?", ":SWE:MODE?", ":SWE:SPE?", ":SWE:POIN?", ":SYST:ERR?")

    def poll(self, wire: Exchange) -> bool:
        wire.allow(overrun_s(self.configured.actual.time_s or 0))
        return self.instrument.confirm(wire, [], [], ["*OPC?"]) == [1]

    def read_dbm(self, wire: Exchange) -> Floats:
        return self.listed(self.instrument.query(wire, ":TRAC:DATA? 1"))

    def _has_generator(self, wire: Exchange) -> bool:
        """It is an option only on the first series. A stop may ask this before the model is known."""
        if not self.instrument.model_name:
            self.instrument.identify()
        return self.model.newer_commands or "TG" in self.instrument.words(wire, ":SYST:OPT?")
