"""What all receiver drivers share: fitting a sweep to the instrument, keeping its settings, and checking traces."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange, LinkFactory
from siterack.drivers.rf.instrument import Instrument, Setting, number
from siterack.drivers.roles import Identity, ReceiverAbilities, Source, Sweep, Trace

Floats = NDArray[np.float64]

DBM_IN_DBUV = 90 + 10 * math.log10(50)
BELIEVABLE_DBM = (-250.0, 60.0)
ZERO_SPAN_TIME_S = 0.1
"""Analysers do not choose a sweep time in zero span: they keep the last one."""
OPERATION_COMPLETE, ERROR_BITS = 0b1, 0b111100
"""In the event status register of IEEE 488.2."""


def bandwidths(low_hz: float, high_hz: float, *mantissas: int) -> tuple[float, ...]:
    """A series such as 1, 3, 10, 30 between two bounds."""
    series = (mantissa * 10.0**exponent for exponent in range(8) for mantissa in mantissas)
    return tuple(width_hz for width_hz in series if low_hz <= width_hz <= high_hz)


def reference_dbm(sweep: Sweep) -> float:
    """The reference level that puts the top of the screen at −10 dBm on the mixer."""
    return min(sweep.attenuation_db - 10, 20)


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
    start_commands: ClassVar[tuple[str, ...]] = ("*CLS", "INIT", "*OPC")
    time_query: ClassVar[str] = "SWE:TIME?"
    overload_queries: ClassVar[tuple[str, ...]] = ()
    overload_bits: ClassVar[int] = 0

    def __init__(self, link_factory: LinkFactory, clock: Clock) -> None:
        self.instrument = self.dialect(link_factory(self.dialect.framing), self.family, self.pattern)
        self.clock = clock
        self.model = ""
        self._abilities: ReceiverAbilities | None = None
        self._configured: Configured | None = None
        self._started_s: float | None = None
        self._finished = False
        self._overload = False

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
        fitted = self._fit(sweep)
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
        self._started_s, self._finished, self._overload = None, False, False
        with self.instrument.link.hold() as wire:
            self.instrument.send(wire, self.start_commands)
        self._started_s = self.clock.now()

    def done(self) -> bool:
        if self._started_s is None:
            raise PassingError("no-sweep", "the receiver has no sweep under way", "Start one first.")
        if not self._finished:
            with self.instrument.link.hold() as wire:
                self._finished = self.poll(wire, self.clock.now() - self._started_s)
        return self._finished

    def fetch(self) -> Trace:
        if not self.done():
            raise PassingError("no-sweep", "the receiver has not finished its sweep", "Wait until it is done.")
        frequency_hz = self.configured.frequency_hz
        with self.instrument.link.hold() as wire:
            level_dbm = self.read_dbm(wire)
            if len(level_dbm) != len(frequency_hz):
                raise self.bad_trace(f"{len(level_dbm)} points instead of {len(frequency_hz)}")
            if not np.all((level_dbm > BELIEVABLE_DBM[0]) & (level_dbm < BELIEVABLE_DBM[1])):
                raise self.bad_trace("a value that is no level")
        return Trace(frequency_hz, level_dbm + DBM_IN_DBUV, self._overload if self.abilities.overload_query else None)

    def poll(self, wire: Exchange, elapsed_s: float) -> bool:
        """Whether the sweep has ended. The overload registers ride along, which saves a round trip."""
        status, *registers = map(int, self.instrument.confirm(wire, [], [], ["*ESR?", *self.overload_queries]))
        if status & ERROR_BITS:
            (error,) = self.instrument.ask(wire, [], ["SYST:ERR?"])
            message = f"{self.instrument.link.name} reports an error in the sweep: {error[:80]!r}"
            raise PassingError("instrument-error", message, "Look at the instrument's screen.")
        self._overload |= any(register & self.overload_bits for register in registers)
        return bool(status & OPERATION_COMPLETE)

    def axis_hz(self, wire: Exchange, sweep: Sweep) -> Floats:
        return np.linspace(sweep.start_hz, sweep.stop_hz, sweep.points)

    def floats(self, payload: bytes, layout: str) -> Floats:
        if len(payload) % np.dtype(layout).itemsize:
            raise self.bad_trace(f"{len(payload)} bytes, which is no whole number of values")
        with np.errstate(invalid="ignore"):
            return np.frombuffer(payload, layout).astype(np.float64)

    def bad_trace(self, what: str) -> PassingError:
        message = f"{self.instrument.link.name} sent a trace with {what}"
        return PassingError("bad-trace", message, "Check the cable, and that no other program uses the instrument.")

    def _check_time(self, time_s: float, least_s: float) -> None:
        if time_s <= 0 or time_s < 0.95 * least_s:
            message = f"{self.instrument.link.name}: the sweep time reads {time_s:g} s, not {least_s:g} s"
            raise PassingError("setting-changed", message, "Keep hands and other programs off the instrument.")

    def _fit(self, sweep: Sweep) -> Sweep:
        """The nearest that the instrument can do, so that the read-back can be held to exact values."""
        can = self.abilities
        self._refuse_impossible(sweep)
        widths_hz = can.emi_rbw_hz if sweep.emi_filter else can.rbw_hz
        step_db = self.attenuation_step_db
        return replace(
            sweep,
            points=can.points[min(bisect_left(can.points, sweep.points), len(can.points) - 1)],
            rbw_hz=min(widths_hz, key=lambda width_hz: abs(math.log(width_hz / sweep.rbw_hz))),
            attenuation_db=float(min(math.ceil(sweep.attenuation_db / step_db) * step_db, can.max_attenuation_db)),
            time_s=sweep.time_s or (ZERO_SPAN_TIME_S if sweep.start_hz == sweep.stop_hz else None),
        )

    def _refuse_impossible(self, sweep: Sweep) -> None:
        can = self.abilities
        if not can.low_hz <= sweep.start_hz <= sweep.stop_hz <= can.high_hz:
            lack = (
                f"cannot sweep from {sweep.start_hz / 1e6:g} to {sweep.stop_hz / 1e6:g} MHz: "
                f"it covers {can.low_hz / 1e6:g} to {can.high_hz / 1e6:g} MHz"
            )
        elif sweep.detector not in can.detectors:
            lack = f"has no {sweep.detector} detector"
        elif sweep.emi_filter and not can.emi_rbw_hz:
            lack = "has no 6 dB filter"
        elif sweep.detector == "quasi-peak" and not sweep.emi_filter:
            lack = "reads quasi-peak only through the 6 dB filter"
        elif not (0 < sweep.rbw_hz < math.inf and 0 <= sweep.attenuation_db < math.inf):
            lack = f"cannot take a bandwidth of {sweep.rbw_hz:g} Hz with {sweep.attenuation_db:g} dB of attenuation"
        elif not 0 <= (sweep.time_s or 0) < math.inf:
            lack = f"cannot sweep in {sweep.time_s} s"
        else:
            return
        raise DeviceError("unsupported", f"the {self.model} {lack}", "Change the job, or use another receiver.")


def _mode(sweep: Sweep) -> tuple[object, ...]:
    return sweep.detector, sweep.emi_filter, sweep.start_hz == sweep.stop_hz


def band(sweep: Sweep, root: str = "FREQ") -> list[Setting]:
    """The frequency settings in SCPI. Start and stop cannot be made equal, so zero span goes by centre and span."""
    if sweep.start_hz == sweep.stop_hz:
        return [number("span", f"{root}:SPAN", 0), number("centre frequency", f"{root}:CENT", sweep.start_hz, 1)]
    return [
        number("start frequency", f"{root}:STAR", sweep.start_hz, 1),
        number("stop frequency", f"{root}:STOP", sweep.stop_hz, 1),
    ]


def timing(sweep: Sweep, header: str = "SWE:TIME") -> Setting:
    return Setting("sweep time", (f"{header} {sweep.time_s:.6g}" if sweep.time_s else f"{header}:AUTO ON",))
