"""What all receiver drivers share: keeping the instrument's settings, polling its sweep, and checking traces."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange, LinkFactory
from siterack.drivers.rf import rates, survey
from siterack.drivers.rf.instrument import ERROR_BITS, HANDS_OFF, OPERATION_COMPLETE, Instrument
from siterack.drivers.rf.models import Family, Model
from siterack.drivers.rf.settings import Setting
from siterack.drivers.rf.source import Generator, SourceKind
from siterack.drivers.roles.device import Identity
from siterack.drivers.roles.rf import DBM_IN_DBUV, ReceiverAbilities, Sweep, Trace
from siterack.drivers.roles.timing import Overheads, SweepRate

Floats = NDArray[np.float64]
M = TypeVar("M", bound=Model)

BELIEVABLE_DBM = (-250.0, 60.0)
MODE_CHANGE_S = 1.0
LONGEST_MODE_CHANGE_S = 20.0
LONGEST_SET_UP_S = 3.0
SLOWEST_BYTES_PER_S = 20e3
"""A trace is waited for as if it came this slowly, or at a quarter of the pace expected, whichever is slower."""


@dataclass(frozen=True)
class Configured:
    asked: Sweep
    actual: Sweep
    settings: list[Setting]
    frequency_hz: Floats
    source_on: bool
    """Whether its own source was on, which can change the sweep time and what has to be measured."""


class Analyser(ABC, Generic[M]):
    """A receiver. A family gives its models, their abilities, its settings and the way to read a trace."""

    family: Family[M]
    dialect: ClassVar[type[Instrument]] = Instrument
    start_commands: tuple[str, ...] = ("ABOR", "*CLS", "INIT", "*OPC")
    abort_commands: ClassVar[tuple[str, ...]] = ("ABOR",)
    polled_while_sweeping: ClassVar[bool] = True
    """False if asking before the sweep time has passed would block the link or mislead."""
    silent_while_sweeping = False
    """Whether it answers nothing at all during a sweep, which then cannot be abandoned either."""
    dead_time_s: ClassVar[float] = 0.015
    """What each sweep takes beyond the time that the instrument states. Only Rigol's is a measured figure."""
    time_query: ClassVar[str] = "SWE:TIME?"
    overload_queries: ClassVar[tuple[str, ...]] = ()
    overload_bits: ClassVar[int] = 0
    mixer_limit_dbm: ClassVar[float] = -10
    """Without an overload query, a trace that shows more than this behind the attenuator counts as overloaded."""
    point_bytes: ClassVar[int] = 4
    point_output_s: ClassVar[float] = 0.0
    """What it takes to put out one point, if it is slower than its link."""

    def __init__(self, link_factory: LinkFactory, clock: Clock, treat_as: str | None = None) -> None:
        self.instrument = self.dialect(link_factory(self.dialect.framing), self.family, treat_as, clock)
        self.clock = clock
        self._source: Generator | None = None
        self._abilities: ReceiverAbilities | None = None
        self._rates: dict[tuple[str, ReceiverAbilities], SweepRate] = {}
        self._configured: Configured | None = None
        self._swept_unverified = False
        self._started_s: float | None = None
        self._finished = False
        self._overload = False
        self._level_dbm = self._previous_dbm = np.zeros(0)

    @abstractmethod
    def find_abilities(self, wire: Exchange) -> ReceiverAbilities:
        """What its model can do with the options that it has."""

    @abstractmethod
    def settings(self, sweep: Sweep) -> list[Setting]:
        """Everything that bears on a level, in the order in which it must be sent."""

    @abstractmethod
    def read_dbm(self, wire: Exchange) -> Floats: ...

    def mode(self, time_domain: bool) -> Setting | None:
        """What selects the application, on an instrument that has several."""
        return None

    def source_kind(self) -> SourceKind | None:
        """The family's tracking generator."""
        return None

    def survey_queries(self, sweep: Sweep) -> tuple[str, ...]:
        """Queries that would settle what is unconfirmed, to be asked after this sweep."""
        return ()

    def own_source(self) -> Generator | None:
        if self._source is None and (kind := self.source_kind()):
            self._source = Generator(self.instrument, kind)
        return self._source

    @property
    def model(self) -> M:
        model = self.family.find(self.instrument.model_name)
        assert model
        return model

    @property
    def abilities(self) -> ReceiverAbilities:
        if self._abilities is None:
            raise PassingError("not-connected", "the receiver has not been identified", "Connect it first.")
        return self._abilities

    @property
    def configured(self) -> Configured:
        if self._configured is None:
            raise PassingError("not-configured", "the receiver's settings are not known", "Configure it first.")
        return self._configured

    def connect(self) -> Identity:
        self._configured = self._started_s = None
        identity = self.instrument.identify()
        with self.instrument.hold() as wire:
            self._enter_mode(wire, time_domain=False)
            can = replace(self.find_abilities(wire), model=identity.model)
            if self._source and self._source.is_fitted(wire):
                self._source.is_on()
        known = (identity.reply, can)
        # Other frequencies would go on the air if its generator were on. Its typical rates must then do.
        if known not in self._rates and not self.source_on():
            self._rates[known] = self.find_rate(can)
        # Other threads plan with the abilities, so they are replaced whole.
        self._abilities = replace(can, rate=self._rates.get(known, can.rate), overheads=self._overheads(can))
        return identity

    def close(self) -> None:
        self.instrument.link.close()

    def silent_s(self) -> float:
        return self.instrument.silent_s()

    def source_on(self) -> bool:
        return bool(self._source and self._source.seen_on)

    def find_rate(self, can: ReceiverAbilities) -> SweepRate:
        rate = rates.analyser_rate(can, self.stating(can))
        if not can.emi_rbw_hz:
            return rate
        try:
            return replace(rate, emi_k=rates.emi_k(can, self.stating(can)))
        except PassingError as error:
            if error.code != "settings-changed":
                raise
            self.instrument.link.open()  # Only a job that needs this filter is to fail for it.
            return rate

    def stating(self, can: ReceiverAbilities) -> rates.Stated:
        def stated(sweep: Sweep) -> Sweep:
            with self.instrument.hold() as wire:
                return self._set_up(wire, can, sweep, []).actual

        return stated

    def configure(self, sweep: Sweep) -> Sweep:
        before = self._configured
        if before and before.asked == sweep:
            return before.actual
        if refusal := self.abilities.refusal(sweep):
            raise DeviceError("unsupported", refusal, "Change the job, or use another receiver.")
        with self.instrument.hold() as wire:
            return self._change_to(wire, sweep).actual

    def verify(self) -> None:
        configured, self._configured = self.configured, None
        with self.instrument.hold() as wire:
            time_s = self._confirm(wire, [], configured.settings, configured.actual)
            if configured.source_on == self.source_on():
                self._check_time(time_s, configured.actual.time_s or 0)
        self._configured, self._swept_unverified = configured, False

    def start(self) -> float:
        configured = self.configured
        self._previous_dbm = self._level_dbm
        self._started_s, self._finished, self._overload = None, False, False
        with self.instrument.hold() as wire:
            if configured.source_on != self.source_on():
                self._change_to(wire, configured.asked)
            self.instrument.ask(wire, self.commands_to_start(), [])
            if self.silent_while_sweeping:
                self.instrument.fall_silent(self._expected_s)
        self._started_s, self._swept_unverified = self.clock.now(), True
        return self._expected_s

    def commands_to_start(self) -> tuple[str, ...]:
        return self.start_commands

    def done(self) -> bool:
        if self._started_s is None:
            raise PassingError("no-sweep", "the receiver has no sweep under way", "Start one first.")
        is_due = self.clock.now() >= self._started_s + self._expected_s
        if not self._finished and (is_due or self.polled_while_sweeping):
            with self.instrument.hold() as wire:
                self._finished = self.poll(wire)
        return self._finished

    def fetch(self) -> Trace:
        if not self.done():
            raise PassingError("no-sweep", "the receiver has not finished its sweep", "Wait until it is done.")
        frequency_hz, actual = self.configured.frequency_hz, self.configured.actual
        with self.instrument.hold() as wire:
            self.allow_for(wire, actual.points)
            level_dbm = self.read_dbm(wire)
            if len(level_dbm) != len(frequency_hz):
                raise self.bad_trace(f"{len(level_dbm)} points instead of {len(frequency_hz)}")
            if not np.all((level_dbm > BELIEVABLE_DBM[0]) & (level_dbm < BELIEVABLE_DBM[1])):
                raise self.bad_trace("a value that is no level")
            # Noise never repeats, so the start was lost. Only a flat trace may round to the same values twice.
            if np.array_equal(level_dbm, self._previous_dbm) and np.ptp(level_dbm) > 1:
                raise self.bad_trace("the very values of the sweep before")
        self._level_dbm = level_dbm
        overload: bool | None = self._overload
        if not self.abilities.overload_query:
            overload = True if level_dbm.max() - actual.attenuation_db > self.mixer_limit_dbm else None
        return Trace(frequency_hz, level_dbm + DBM_IN_DBUV, overload)

    def survey(self) -> None:
        """Sweep and ask, for the dialogue. Nothing is done while its own source is on."""
        if not self.source_on():
            survey.try_each_sweep(self, self.instrument, self.survey_queries)

    def retrace(self) -> None:
        """After `connect` has failed, show in the dialogue at which command."""
        with survey.line_by_line(self.instrument):
            self.connect()

    def poll(self, wire: Exchange) -> bool:
        """Whether the sweep has ended. The overload registers ride along, which saves a round trip."""
        status, *registers = map(int, self.instrument.confirm(wire, [], [], ["*ESR?", *self.overload_queries]))
        self._overload |= any(register & self.overload_bits for register in registers)
        return self.completed(wire, status)

    def completed(self, wire: Exchange, status: int) -> bool:
        """What the event status register says of the sweep."""
        if status & ERROR_BITS:
            (error,) = self.instrument.ask(wire, [], ["SYST:ERR?"])
            message = f"{self.instrument.link.name} reports an error in the sweep: {error[:80]!r}"
            raise PassingError("instrument-error", message, "Look at the instrument's screen.")
        return bool(status & OPERATION_COMPLETE)

    def axis_hz(self, wire: Exchange, sweep: Sweep) -> Floats:
        return np.linspace(sweep.start_hz, sweep.stop_hz, sweep.points)

    def allow_for(self, wire: Exchange, points: int) -> None:
        """Let a transfer of so many points take its time."""
        wire.allow(points * max(self.point_bytes / SLOWEST_BYTES_PER_S, 4 * self._point_s))

    def floats(self, payload: bytes, layout: str) -> Floats:
        if len(payload) % np.dtype(layout).itemsize:
            raise self.bad_trace(f"{len(payload)} bytes, which is no whole number of values")
        with np.errstate(invalid="ignore"):
            return np.frombuffer(payload, layout).astype(np.float64)

    def listed(self, text: str) -> Floats:
        """A comma list, which may end in a comma."""
        try:
            return np.array(text.strip().removesuffix(",").split(","), np.float64)
        except ValueError:
            raise self.bad_trace("a value that is no number") from None

    def bad_trace(self, what: str) -> PassingError:
        message = f"{self.instrument.link.name} sent a trace with {what}"
        return PassingError("bad-trace", message, "Check the cable, and that no other program uses the instrument.")

    @property
    def _expected_s(self) -> float:
        return (self.configured.actual.time_s or 0) + self.dead_time_s

    @property
    def _point_s(self) -> float:
        return max(self.point_bytes / self.instrument.link.speed.bytes_per_s, self.point_output_s)

    def _overheads(self, can: ReceiverAbilities) -> Overheads:
        speed = self.instrument.link.speed
        queries = [setting.query for setting in self.settings(Sweep(30e6, 300e6, 501, 10e3)) if setting.query]
        exchanges = 1 if self.instrument.compound else len(queries) + 1
        verify_s = exchanges * speed.round_trip_s + 2 * len("".join(queries)) / speed.bytes_per_s
        return Overheads(
            sweep_s=self.dead_time_s + 3 * speed.round_trip_s,
            point_s=self._point_s,
            retune_s=verify_s + 3 * speed.round_trip_s,
            verify_s=verify_s,
            mode_s=MODE_CHANGE_S if can.time_domain else 0.0,
        )

    def _change_to(self, wire: Exchange, sweep: Sweep) -> Configured:
        before, self._configured, self._started_s = self._configured, None, None
        kept: list[Setting] = []
        # A change of filter, detector or zero span moves other settings with it, so then all are sent.
        if before and _kind(before.asked) == _kind(sweep):
            wanted = self.settings(self.abilities.nearest(sweep))
            kept = [setting for setting in before.settings if setting in wanted]
        if before and self._swept_unverified:  # Overwriting a setting must not hide that it had been tampered with.
            self.instrument.confirm(wire, [], [setting for setting in before.settings if setting not in kept])
        self._configured = self._set_up(wire, self.abilities, sweep, kept)
        return self._configured

    def _set_up(self, wire: Exchange, can: ReceiverAbilities, sweep: Sweep, kept: list[Setting]) -> Configured:
        source_on, fitted = self.source_on(), can.nearest(sweep)
        if fitted.time_s and fitted.span_hz:  # A time too short for the filter would be taken, and read low.
            automatic = self._set_up(wire, can, replace(sweep, time_s=None), kept)
            if (automatic.actual.time_s or 0) >= fitted.time_s:
                return replace(automatic, asked=sweep)
            kept = automatic.settings
        settings = self.settings(fitted)
        if not kept:
            wire.allow(LONGEST_SET_UP_S)
            self._enter_mode(wire, sweep.time_domain)
        time_s = self._confirm(wire, [setting for setting in settings if setting not in kept], settings, fitted)
        self._check_time(time_s, fitted.time_s or 0)
        actual = replace(fitted, time_s=time_s)
        return Configured(sweep, actual, settings, self.axis_hz(wire, actual), source_on)

    def _confirm(self, wire: Exchange, send: list[Setting], check: list[Setting], sweep: Sweep) -> float:
        """Returns the sweep time. No query for that of a time-domain scan is known, so it is estimated."""
        if mode := self.mode(sweep.time_domain):
            check = [mode, *check]
        if sweep.time_domain:
            self.instrument.confirm(wire, send, check)
            return self.abilities.sweep_time_s(sweep)
        return self.instrument.confirm(wire, send, check, [self.time_query])[0]

    def _enter_mode(self, wire: Exchange, time_domain: bool) -> None:
        mode = self.mode(time_domain)
        if mode and not self.instrument.holds(wire, mode):
            wire.allow(LONGEST_MODE_CHANGE_S)
            # `*OPC?` would wait for a sweep that an interrupted job has left running.
            self.instrument.ask(wire, [*self.abort_commands, *mode.commands], ["*OPC?"])
            self.instrument.confirm(wire, [], [mode])

    def _check_time(self, time_s: float, least_s: float) -> None:
        if time_s <= 0 or time_s < 0.95 * least_s:
            message = f"{self.instrument.link.name}: the sweep time reads {time_s:g} s, not {least_s:g} s"
            raise PassingError("settings-changed", message, f"{HANDS_OFF}.")


def _kind(sweep: Sweep) -> tuple[object, ...]:
    return sweep.detector, sweep.emi_filter, sweep.span_hz == 0, sweep.time_domain
