"""Keysight ENA and R&S ZNB network analysers, as source and receiver in one: the level is the source's plus S21.

Sweep, trigger, source and formats rest on two public drivers for each family. Unconfirmed: the ENA's complex-data
query; the ZNB's identify reply, trace read-backs and CW sweep; the averaging and correction commands; all ranges. With
the output off a real instrument divides noise by noise, so its ambient readings will not be on the scale that the
emulator gives them. These drivers have run only against emulators.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Setting, number, switch, word
from siterack.drivers.rf.source import Generator, SourceKind
from siterack.drivers.rf.sweeps import band, bandwidths
from siterack.drivers.roles.rf import ReceiverAbilities, Source, SourceAbilities, Sweep


class NetworkAnalyser(Analyser):
    """Complex data is read, since no display format, smoothing or trace arithmetic touches it."""

    time_query = "SENS1:SWE:TIME?"
    mixer_limit_dbm = 5
    data_query: ClassVar[str]
    most_points: ClassVar[int]
    _source_dbm = 0.0

    @abstractmethod
    def source_abilities(self, model: str) -> SourceAbilities: ...

    @abstractmethod
    def channel(self, sweep: Sweep) -> list[Setting]:
        """The family's own settings: trace, trigger, format and frequencies."""

    def abilities_of(self, model: str) -> ReceiverAbilities:
        source = self.source_abilities(model)
        return ReceiverAbilities(
            low_hz=source.low_hz,
            high_hz=source.high_hz,
            points=range(2, self.most_points + 1),
            rbw_hz=bandwidths(10, 30e3, 1, 3),
            emi_rbw_hz=(),
            detectors=("peak",),
            max_attenuation_db=0,
            overload_query=False,
            hears_others=False,
        )

    def own_source(self) -> Source:
        return Generator(self.instrument, SourceKind(self.source_abilities, level="SOUR1:POW", output="OUTP"))

    def settings(self, sweep: Sweep) -> list[Setting]:
        fixed_time = ("SENS1:SWE:TIME:AUTO OFF", f"SENS1:SWE:TIME {sweep.time_s or 0:.6g}")
        return [
            *self.channel(sweep),
            word("byte order", "FORM:BORD", "SWAP"),
            switch("averaging", "SENS1:AVER", False),
            switch("calibration", "SENS1:CORR:STAT", False),
            number("point count", "SENS1:SWE:POIN", sweep.points),
            number("bandwidth", "SENS1:BAND", sweep.rbw_hz),
            Setting("sweep time", fixed_time if sweep.time_s else ("SENS1:SWE:TIME:AUTO ON",)),
        ]

    def poll(self, wire: Exchange) -> bool:
        status, self._source_dbm = self.instrument.confirm(wire, [], [], ["*ESR?", "SOUR1:POW?"])
        return self.completed(wire, int(status))

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write(self.data_query)
        parts = self.floats(wire.read_block(), "<f8")
        if len(parts) % 2:
            raise self.bad_trace("half a complex number")
        with np.errstate(all="ignore"):
            return np.asarray(self._source_dbm + 20 * np.log10(np.hypot(parts[::2], parts[1::2])))


class Ena(NetworkAnalyser):
    family = "a Keysight E5061, E5062 or E5071"
    pattern = r"(?:Agilent|Keysight)[^,]*, *(E506[12][AB]|E5071[BC]),"
    start_commands = ("ABOR", "*CLS", "TRIG:SING", "*OPC")
    data_query = "CALC1:DATA:SDAT?"
    most_points = 1601

    def source_abilities(self, model: str) -> SourceAbilities:
        high_hz = 1.5e9 if model.startswith("E5061") else 3e9
        return SourceAbilities(300e3, high_hz, -5 if model.endswith("A") else -45, 10, tracking=True)

    def channel(self, sweep: Sweep) -> list[Setting]:
        return [
            number("number of traces", "CALC1:PAR:COUN", 1),
            word("parameter", "CALC1:PAR1:DEF", "S21"),
            Setting("selected trace", ("CALC1:PAR1:SEL",)),
            word("trigger source", "TRIG:SOUR", "BUS"),
            switch("continuous arming", "INIT1:CONT", True),
            word("data format", "FORM:DATA", "REAL"),
            word("sweep type", "SENS1:SWE:TYPE", "LIN"),
            *band(sweep, "SENS1:FREQ"),
        ]


class Znb(NetworkAnalyser):
    family = "an R&S ZNB"
    pattern = r"Rohde.Schwarz, *(ZNB\d+)"
    start_commands = ("ABOR", "*CLS", "INIT1:IMM", "*OPC")
    data_query = "CALC1:DATA? SDAT"
    most_points = 20001

    def source_abilities(self, model: str) -> SourceAbilities:
        return SourceAbilities(10e6 if model == "ZNB40" else 100e3, 4.5e9, -30, 10, tracking=True)

    def channel(self, sweep: Sweep) -> list[Setting]:
        fixed = sweep.start_hz == sweep.stop_hz
        return [
            Setting("parameter", ("CALC1:PAR:SDEF 'Trc1','S21'",), "CALC1:PAR:MEAS? 'Trc1'", ("S21",)),
            Setting("selected trace", ("CALC1:PAR:SEL 'Trc1'",), "CALC1:PAR:SEL?", ("TRC1",)),
            switch("continuous sweep", "INIT1:CONT", False),
            number("sweep count", "SENS1:SWE:COUN", 1),
            word("data format", "FORM", "REAL,64"),
            word("sweep type", "SENS1:SWE:TYPE", "POIN" if fixed else "LIN"),
            *([number("frequency", "SENS1:FREQ:CW", sweep.start_hz, 1)] if fixed else band(sweep, "SENS1:FREQ")),
        ]
