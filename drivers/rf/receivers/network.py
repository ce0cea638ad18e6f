"""Keysight ENA and R&S network analysers, as source and receiver in one.

With the source on, the level is the source's plus S21. With it off, S21 would be noise over noise, so the plain wave
at port 2 is read. A model that has no such parameter gives its typical noise floor plus the ratio: an estimate, good
for showing an ambient that stands well out of the noise.

Sweep, trigger, source and formats rest on two public drivers for each family, and the ZNB's wave on its manual.
Unconfirmed: the ENA's wave and complex-data query; the R&S identify replies, trace read-backs and CW sweep; the
averaging and correction commands; the query for the top frequency on all but the E5071C; all other ranges.
These drivers have run only against emulators.
"""

import re
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from siterack.drivers.clock import Clock
from siterack.drivers.links.base import Exchange, LinkFactory
from siterack.drivers.rf import rates
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Instrument
from siterack.drivers.rf.models import Family, Model
from siterack.drivers.rf.settings import Setting, band, bandwidths, number, switch, word
from siterack.drivers.rf.source import SourceKind
from siterack.drivers.roles.rf import DBM_IN_DBUV, ReceiverAbilities, SourceAbilities, Sweep
from siterack.drivers.roles.timing import SweepRate

IN_DECIBELS = word("display format", "CALC1:FORM", "MLOGarithmic")


@dataclass(frozen=True)
class NetworkModel(Model):
    low_hz: float
    min_dbm: float
    max_dbm: float
    most_points: int
    wave: str
    """What it calls the plain wave that arrives at port 2. Empty if it measures only ratios."""
    noise_dbm_hz: float
    has_modes: bool = False


# fmt: off
ENA_MODELS = (
    #            example   names        from   dBm       points  wave  noise
    NetworkModel("E5061A", "E5061A",    300e3, -5,  10,  1601,   "",   -120),
    NetworkModel("E5062A", "E5062A",    300e3, -5,  10,  1601,   "",   -120),
    NetworkModel("E5061B", "E5061B",    300e3, -45, 10,  1601,   "B",  -120),
    NetworkModel("E5063A", "E5063A",    300e3, -20, 0,   1601,   "",   -120),
    NetworkModel("E5071C", "E5071[BC]", 300e3, -45, 10,  1601,   "B",  -120),
    NetworkModel("E5080B", "E5080[AB]", 300e3, -45, 10,  1601,   "B",  -120),  # Only if it emulates an E5071C.
)
ROHDE_MODELS = (
    NetworkModel("ZNB40",  "ZNB40",      10e6,  -30, 10, 20001,  "B2", -130),
    NetworkModel("ZNB8",   r"ZNBT?\d+",  100e3, -30, 10, 20001,  "B2", -130),
    NetworkModel("ZNA26",  r"ZNA\d+",    10e6,  -30, 10, 20001,  "B2", -130),
    NetworkModel("ZNL3",   r"ZNLE?\d+",  1e6,   -10, 0,  5001,   "B2", -120),
    NetworkModel("ZVL-6",  r"ZVL-?\d+",  100e3, -30, 0,  4001,   "",   -120, has_modes=True),
)
# fmt: on


ENA_HIGH_HZ = {"E5061A": 1.5e9, "E5062A": 3e9, "E5071B": 8.5e9}
ROHDE_HIGH_HZ = {4: 4.5e9, 8: 8.5e9, 13: 13.6e9, 26: 26.5e9, 43: 43.5e9}
"""By the number in a model's name, where that is not its range in GHz."""


class NetworkAnalyser(Analyser[NetworkModel]):
    """S21 is read as complex data, since no display format, smoothing or trace arithmetic touches that."""

    time_query = "SENS1:SWE:TIME?"
    mixer_limit_dbm = 5
    point_bytes = 16
    complex_query: ClassVar[str]

    def __init__(self, link_factory: LinkFactory, clock: Clock, treat_as: str | None = None) -> None:
        super().__init__(link_factory, clock, treat_as)
        self.own_source()
        self._source_dbm = 0.0

    @abstractmethod
    def channel(self, sweep: Sweep, parameter: str) -> list[Setting]:
        """The family's own settings: trace, trigger, format and frequencies."""

    @abstractmethod
    def high_hz(self, wire: Exchange) -> float: ...

    @abstractmethod
    def read_wave_dbm(self, wire: Exchange) -> Floats: ...

    def find_abilities(self, wire: Exchange) -> ReceiverAbilities:
        model = self.model
        return ReceiverAbilities(
            low_hz=model.low_hz,
            high_hz=self.high_hz(wire),
            points=range(2, model.most_points + 1),
            rbw_hz=bandwidths(10, 30e3, 1, 3),
            emi_rbw_hz=(),
            detectors=("peak",),
            max_attenuation_db=0,
            overload_query=False,
            hears_others=False,
            rate=SweepRate(k=0, point_periods=1),
            noise_dbm_hz=model.noise_dbm_hz,
        )

    def find_rate(self, can: ReceiverAbilities) -> SweepRate:
        return rates.network_rate(can, self.stating(can))

    def source_kind(self) -> SourceKind:
        def abilities_of(instrument: Instrument, wire: Exchange) -> SourceAbilities:
            model = self.model
            return SourceAbilities(model.low_hz, self.high_hz(wire), model.min_dbm, model.max_dbm, tracking=True)

        queries = ("SOUR1:POW? MIN", "SOUR1:POW? MAX")
        return SourceKind(abilities_of, level="SOUR1:POW", output="OUTP", survey_queries=queries)

    def settings(self, sweep: Sweep) -> list[Setting]:
        wave = "" if self.source_on() else self.model.wave
        fixed_time = ("SENS1:SWE:TIME:AUTO OFF", f"SENS1:SWE:TIME {sweep.time_s or 0:.6g}")
        return [
            *self.channel(sweep, wave or "S21"),
            *([IN_DECIBELS] if wave else []),
            word("byte order", "FORM:BORD", "SWAPped"),
            switch("averaging", "SENS1:AVER", False),
            switch("calibration", "SENS1:CORR:STAT", False),
            number("point count", "SENS1:SWE:POIN", sweep.points),
            number("bandwidth", "SENS1:BAND", sweep.rbw_hz),
            Setting("sweep time", fixed_time if sweep.time_s else ("SENS1:SWE:TIME:AUTO ON",)),
        ]

    def survey_queries(self, sweep: Sweep) -> tuple[str, ...]:
        return ("*OPT?", "SENS1:FREQ:STOP? MAX", "SENS1:SWE:POIN? MAX", "SENS1:BAND? MAX", "SYST:ERR?")

    def poll(self, wire: Exchange) -> bool:
        """What the trace means depends on the output, so that is checked with every sweep."""
        output = switch("output", "OUTP", self.configured.source_on)
        status, self._source_dbm = self.instrument.confirm(wire, [], [output], ["*ESR?", "SOUR1:POW?"])
        return self.completed(wire, int(status))

    def read_dbm(self, wire: Exchange) -> Floats:
        if self.configured.source_on:
            return self._source_dbm + self._read_ratio_db(wire)
        if self.model.wave:
            return self.read_wave_dbm(wire)
        reference_dbm = self.abilities.noise_dbuv(self.configured.actual.rbw_hz, 0) - DBM_IN_DBUV
        return reference_dbm + self._read_ratio_db(wire)

    def read_numbers(self, wire: Exchange, query: str) -> Floats:
        wire.write(query)
        return self.floats(wire.read_block(), "<f8")

    def _read_ratio_db(self, wire: Exchange) -> Floats:
        parts = self.read_numbers(wire, self.complex_query)
        if len(parts) % 2:
            raise self.bad_trace("half a complex number")
        with np.errstate(all="ignore"):
            return np.asarray(20 * np.log10(np.hypot(parts[::2], parts[1::2])))


class Ena(NetworkAnalyser):
    family = Family("a Keysight ENA", "Agilent|Keysight", ENA_MODELS)
    start_commands = ("ABOR", "*CLS", "TRIG:SING", "*OPC")
    complex_query = "CALC1:DATA:SDAT?"

    def high_hz(self, wire: Exchange) -> float:
        """The later models come with one of several ranges."""
        if fixed_hz := ENA_HIGH_HZ.get(self.instrument.model_name):
            return fixed_hz
        first_hz, again_hz = self.instrument.confirm(wire, [], [], 2 * ["SERV:SWE:FREQ:MAX?"])
        if first_hz != again_hz or first_hz <= self.model.low_hz:
            raise self.instrument.garbled(f"{first_hz:g}")
        return first_hz

    def channel(self, sweep: Sweep, parameter: str) -> list[Setting]:
        return [
            number("number of traces", "CALC1:PAR:COUN", 1),
            word("parameter", "CALC1:PAR1:DEF", parameter),
            Setting("selected trace", ("CALC1:PAR1:SEL",)),
            word("trigger source", "TRIG:SOUR", "BUS"),
            switch("continuous arming", "INIT1:CONT", True),
            word("data format", "FORM:DATA", "REAL"),
            word("sweep type", "SENS1:SWE:TYPE", "LINear"),
            *band(sweep, "SENS1:FREQ"),
        ]

    def read_wave_dbm(self, wire: Exchange) -> Floats:
        """Every second number is a zero."""
        return self.read_numbers(wire, "CALC1:DATA:FDAT?")[::2]


class Znb(NetworkAnalyser):
    family = Family("an R&S network analyser", "Rohde.Schwarz", ROHDE_MODELS)
    start_commands = ("ABOR", "*CLS", "INIT1:IMM", "*OPC")
    complex_query = "CALC1:DATA? SDAT"

    def high_hz(self, wire: Exchange) -> float:
        number_in_name = int(re.sub(r"\D", "", self.instrument.model_name))
        return ROHDE_HIGH_HZ.get(number_in_name, number_in_name * 1e9)

    def mode(self, time_domain: bool) -> Setting | None:
        """Its source may come on with the mode."""
        return Setting("mode", ("INST:SEL NWA", "OUTP OFF"), "INST:SEL?", ("NWA",)) if self.model.has_modes else None

    def channel(self, sweep: Sweep, parameter: str) -> list[Setting]:
        fixed = sweep.start_hz == sweep.stop_hz
        # A wave may read back with the port that drives it, and with its detector.
        spellings = (parameter, f"{parameter}D1", f"{parameter}D1SAM", f"{parameter}D1AVG")
        define = (f"CALC1:PAR:SDEF 'Trc1','{parameter}'", "CALC1:PAR:SEL 'Trc1'")
        return [
            Setting("parameter", define, "CALC1:PAR:MEAS? 'Trc1'", spellings),
            Setting("selected trace", (), "CALC1:PAR:SEL?", ("TRC1",)),
            switch("continuous sweep", "INIT1:CONT", False),
            number("sweep count", "SENS1:SWE:COUN", 1),
            word("data format", "FORM", "REAL,64"),
            word("sweep type", "SENS1:SWE:TYPE", "POINt" if fixed else "LINear"),
            *([number("frequency", "SENS1:FREQ:CW", sweep.start_hz, 1)] if fixed else band(sweep, "SENS1:FREQ")),
        ]

    def read_wave_dbm(self, wire: Exchange) -> Floats:
        return self.read_numbers(wire, "CALC1:DATA? FDAT")
