"""Siglent SSA3000X and its tracking generator.

The commands rest on digests of the programming guides, two public drivers, and an owner's notes on an SSA3021X: there
`*OPC?` waits for the sweep, and the sweep-state, point-count and error queries get no reply. So the driver lets the
sweep time pass before it asks. Unconfirmed: the filter, dwell, unit and correction commands, which are the SVA1000X's,
and how dwell and sweep time act together in zero span. This driver has run only against an emulator.
"""

import re

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Instrument, Setting, number, switch, word
from siterack.drivers.rf.source import Generator, SourceKind
from siterack.drivers.rf.sweeps import band, bandwidths, reference_dbm, timing
from siterack.drivers.roles.rf import Detector, ReceiverAbilities, Source, SourceAbilities, Sweep

DWELL_S = 1.0
"""For a quasi-peak sweep that is given no time; the instrument's own default is far too short."""
DETECTORS: dict[Detector, str] = {"peak": "POS", "quasi-peak": "QUAS", "sample": "SAMP"}


def _high_hz(model: str) -> float:
    return int(model[5:7]) * 1e8


class Dialect(Instrument):
    compound = False

    def query(self, wire: Exchange, query: str) -> str:
        """Replies may hold NUL bytes, and the first on a connection may come after a greeting."""
        reply = wire.query(query)
        if re.match(r"\W*Welcome", reply):
            reply = wire.read()
        return reply.replace("\0", "").lstrip(">")


class Siglent(Analyser):
    family = "a Siglent SSA3000X"
    pattern = r"Siglent[^,]*, *(SSA30\d\dX(?: Plus|-R)?),"
    dialect = Dialect
    attenuation_step_db = 1
    start_commands = (":INIT",)
    silent_while_sweeping = True
    time_query = ":SWE:TIME?"

    def abilities_of(self, model: str) -> ReceiverAbilities:
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=_high_hz(model),
            points=(751,),
            rbw_hz=bandwidths(10, 1e6, 1, 3),
            emi_rbw_hz=(200, 9e3, 120e3, 1e6),
            detectors=tuple(DETECTORS),
            max_attenuation_db=50,
            overload_query=False,
        )

    def own_source(self) -> Source:
        kind = SourceKind(
            lambda model: SourceAbilities(100e3, _high_hz(model), -20, 0, tracking=True),
            level=":SOUR:POW",
            output=":OUTP:STAT",
            plain=(number("level offset", ":SOUR:CORR:OFFS", 0), switch("normalisation", ":CALC:NTD:STAT", False)),
            level_step_db=1,
        )
        return Generator(self.instrument, kind)

    def settings(self, sweep: Sweep) -> list[Setting]:
        quasi_peak = sweep.detector == "quasi-peak"
        return [
            switch("continuous sweep", ":INIT:CONT", False),
            word("trace format", ":FORM", "ASC", "ASCII"),
            word("unit", ":UNIT:POW", "DBM"),
            word("trace mode", ":TRAC1:MODE", "WRIT", "WRITE"),
            number("sweep count", ":SWE:COUN", 1),
            number("reference offset", ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS", 0),
            switch("corrections", ":CORR:CSET:ALL", False),
            word("input impedance", ":CORR:IMP", "OHM50"),
            number("frequency offset", ":FREQ:OFFS", 0),
            *band(sweep, ":FREQ"),
            # The filter is not changed under the quasi-peak detector, nor is that chosen before its filter.
            Setting("detector", (":DET:TRAC1 POS",)),
            word("filter", ":FILT:TYPE", "EMI" if sweep.emi_filter else "GAUSS"),
            word("detector", ":DET:TRAC1", DETECTORS[sweep.detector]),
            *([number("dwell time", ":QPD:DWEL:TIME", sweep.time_s or DWELL_S)] if quasi_peak else []),
            number("bandwidth", ":BWID", sweep.rbw_hz),
            switch("video bandwidth coupling", ":BWID:VID:AUTO", True),
            number("attenuation", ":POW:ATT", sweep.attenuation_db),
            # It refuses a reference level that is less than 20 dB under the attenuation.
            number("reference level", ":DISP:WIND:TRAC:Y:RLEV", reference_dbm(sweep) - 10, 0.05),
            timing(sweep, ":SWE:TIME"),
        ]

    def poll(self, wire: Exchange) -> bool:
        return self.instrument.confirm(wire, [], [], ["*OPC?"]) == [1]

    def read_dbm(self, wire: Exchange) -> Floats:
        return self.listed(self.instrument.query(wire, ":TRAC:DATA? 1"))
