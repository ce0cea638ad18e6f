"""What all receiver drivers share: keeping the instrument's settings, polling its sweep, and checking traces."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.clock import Clock
from siterack.drivers.errors import PassingError
from siterack.drivers.links.base import Exchange, LinkFactory
from siterack.drivers.rf.instrument import Instrument, Setting
from siterack.drivers.rf.sweeps import fit
from siterack.drivers.roles.device import Identity
from siterack.drivers.roles.rf import ReceiverAbilities, Source, Sweep, Trace

Floats = NDArray[np.float64]

DBM_IN_DBUV = 90 + 10 * math.log10(50)
BELIEVABLE_DBM = (-250.0, 60.0)
OPERATION_COMPLETE, ERROR_BITS = 0b1, 0b111100
"""In the event status register of IEEE 488.2."""


@dataclass(frozen=True)
class Configured:
    asked: Sweep
    actual: Sweep
    settings: list[Setting]
    frequency_hz: Floats


class Analyser(ABC):
    """A receiver. A family gives its abilities, its settings and the way to read a trace."""

    family: ClassVar[str]
    pattern: ClassVar[str]
    dialect: ClassVar[type[Instrument]] = Instrument
    attenuation_step_db: ClassVar[float] = 5
    start_commands: ClassVar[tuple[str, ...]] = ("ABOR", "*CLS", "INIT", "*OPC")
    silent_while_sweeping: ClassVar[bool] = False
    """Whether it is left alone for the sweep time, because asking earlier would block the link or mislead."""
    time_query: ClassVar[str] = "SWE:TIME?"
    overload_queries: ClassVar[tuple[str, ...]] = ()
    overload_bits: ClassVar[int] = 0
    mixer_limit_dbm: ClassVar[float] = -10
    """Without an overload query, a trace that shows more than this behind the attenuator counts as overloaded."""

    def __init__(self, link_factory: LinkFactory, clock: Clock) -> None:
        self.instrument = self.dialect(link_factory(self.dialect.framing), self.family, self.pattern)
        self.clock = clock
        self.model = ""
        self._abilities: ReceiverAbilities | None = None
        self._configured: Configured | None = None
        self._started_s: float | None = None
        self._finished = False
        self._overload = False
        self._level_dbm = self._previous_dbm = np.zeros(0)

    @abstractmethod
    def abilities_of(self, model: str) -> ReceiverAbilities: ...

    @abstractmethod
    def settings(self, sweep: Sweep) -> list[Setting]:
        """Everything that bears on a level, in the order in which it must be sent."""

    @abstractmethod
    def read_dbm(self, wire: Exchange) -> Floats: ...

    def own_source(self) -> Source | None:
        """The family's tracking generator."""
        return None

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
        self.model = identity.model
        self._abilities = self.abilities_of(identity.model)
        return identity

    def close(self) -> None:
        self.instrument.link.close()

    def configure(self, sweep: Sweep) -> Sweep:
        before = self._configured
        if before and before.asked == sweep:
            return before.actual
        fitted = fit(sweep, self.model, self.abilities, self.attenuation_step_db)
        settings = self.settings(fitted)
        # A change of filter, detector or zero span moves other settings with it, so then all are sent.
        known = before.settings if before and _mode(before.actual) == _mode(fitted) else []
        self._configured = self._started_s = None
        with self.instrument.link.hold() as wire:
            changes = [setting for setting in settings if setting not in known]
            (time_s,) = self.instrument.confirm(wire, changes, settings, [self.time_query])
            self._check_time(time_s, fitted.time_s or 0)
            actual = replace(fitted, time_s=time_s)
            self._configured = Configured(sweep, actual, settings, self.axis_hz(wire, actual))
        return actual

    def verify(self) -> None:
        configured, self._configured = self.configured, None
        with self.instrument.link.hold() as wire:
            (time_s,) = self.instrument.confirm(wire, [], configured.settings, [self.time_query])
            self._check_time(time_s, configured.actual.time_s or 0)
        self._configured = configured

    def start(self) -> None:
        _ = self.configured
        self._previous_dbm = self._level_dbm
        self._started_s, self._finished, self._overload = None, False, False
        with self.instrument.link.hold() as wire:
            self.instrument.send(wire, self.start_commands)
        self._started_s = self.clock.now()

    def done(self) -> bool:
        if self._started_s is None:
            raise PassingError("no-sweep", "the receiver has no sweep under way", "Start one first.")
        due_s = self._started_s + (self.configured.actual.time_s or 0)
        if not self._finished and not (self.silent_while_sweeping and self.clock.now() < due_s):
            with self.instrument.link.hold() as wire:
                self._finished = self.poll(wire)
        return self._finished

    def fetch(self) -> Trace:
        if not self.done():
            raise PassingError("no-sweep", "the receiver has not finished its sweep", "Wait until it is done.")
        frequency_hz, attenuation_db = self.configured.frequency_hz, self.configured.actual.attenuation_db
        with self.instrument.link.hold() as wire:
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
            overload = True if level_dbm.max() - attenuation_db > self.mixer_limit_dbm else None
        return Trace(frequency_hz, level_dbm + DBM_IN_DBUV, overload)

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

    def _check_time(self, time_s: float, least_s: float) -> None:
        if time_s <= 0 or time_s < 0.95 * least_s:
            message = f"{self.instrument.link.name}: the sweep time reads {time_s:g} s, not {least_s:g} s"
            raise PassingError("settings-changed", message, "Keep hands and other programs off the instrument.")


def _mode(sweep: Sweep) -> tuple[object, ...]:
    return sweep.detector, sweep.emi_filter, sweep.start_hz == sweep.stop_hz
