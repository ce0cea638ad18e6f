"""Supervised motion: each move is checked against the limits, and watched until it is idle and on target."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from siterack.daemon.config import Config
from siterack.daemon.rack import limits
from siterack.daemon.rack.brake import Brake
from siterack.daemon.rack.connection import Connection
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.status import LiveStatus
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.axes import Axis, AxisState, Mast
from siterack.drivers.roles.speeds import Speeds
from siterack.protocol.base import Polarization
from siterack.protocol.errors import RpcError

T = TypeVar("T")

_COAST_S = 5.0
_SEEK_AGAIN_S = 1.5
_INSPECT = "Use the hardware emergency stop if it still moves. Have the drive inspected, then reset."


def check_travel(travel: tuple[float, float], span: list[float], unit: str) -> None:
    """The controller's own limits must leave room for ours. Passing, since the reply may have been garbled."""
    if span[0] < travel[0] - 1e-6 or span[1] > travel[1] + 1e-6:
        raise PassingError(
            "travel",
            f"its controller allows {travel[0]:g} to {travel[1]:g}{unit}, less than the configured "
            f"{span[0]:g} to {span[1]:g}{unit}",
            "Narrow [limits] in the configuration, or widen the controller's own.",
        )


@dataclass
class _Seek:
    """A move under way."""

    origin: float
    target: float
    closest: float
    progress_s: float
    repeated: bool = False


class Mover:
    """What the mast and the turntable share. A subclass names the axis, and posts its position."""

    role: str
    unit: str
    tolerance: float
    """How close to its target an axis has arrived, unless its controller is coarser."""
    stray: float
    """How far outside its path it has run away."""

    def __init__(self, axis: Axis, span: list[float], config: Config, interlock: Interlock, status: LiveStatus) -> None:
        self.connection = Connection(self.role, axis, interlock)
        self.brake = Brake(self.role, self._halt, self._coast, lambda: self.moving)
        self.position = math.nan
        """As last read; NaN while unknown."""
        self.moving = False
        self._axis, self._span, self._config = axis, span, config
        self._interlock, self._status = interlock, status
        self._seek: _Seek | None = None
        self._speaking = threading.RLock()

    def prepare(self) -> None:
        """Connect, clear the controller's faults, and check that its own limits leave room for ours."""
        with self._speaking:
            self.forget()
            self._use(self.connection.connect, interruptible=False, fresh=True)
            self._use(self._axis.clear_faults, interruptible=False)
            self._use(lambda: check_travel(self._axis.travel(), self._span, self.unit), interruptible=False)
            self.refresh()

    @property
    def speeds(self) -> Speeds:
        """What the axis can be set to, as far as is known now."""
        motion = self._config.motion
        return motion.mast_speeds if self.role == "mast" else motion.turntable_speeds

    def set_speed(self, wanted: float | None) -> float:
        """Choose the speed of the following moves, None for full speed, and return the speed to expect."""
        return self.speeds.full if wanted is None else self.speeds.at_most(wanted)

    @contextmanager
    def at_speed(self, wanted: float | None) -> Iterator[float]:
        """`set_speed` for the moves begun inside the block; full speed after it."""
        try:
            yield self.set_speed(wanted)
        finally:
            self.set_speed(None)

    def refresh(self) -> None:
        """Look where the axis is while nothing is asked of it."""
        self._use(self._look, interruptible=False)

    def glance(self) -> None:
        """Like `refresh`, for a rack that is down: it neither insists nor raises."""
        with self._speaking:
            try:
                self._observe()
            except DeviceError:
                self._lose()

    def forget(self) -> None:
        """Drop the move in hand, which the brake has ended."""
        self._seek = None

    def read(self) -> float:
        self._seen(self._use(self._axis.position), self.moving)
        return self.position

    def is_at(self, target: float) -> bool:
        return abs(self.position - target) <= max(self.tolerance, self._axis.resolution)

    def advance(self) -> bool:
        """Watch the move in hand once. True when the axis has arrived."""
        if not (seek := self._seek):
            return True
        asked_s = self._interlock.clock.now()
        state = self._use(self._axis.state)
        if self._astray(seek, state.position):
            state = self._use(self._axis.state)  # One garbled number is no runaway.
        self._seen(state.position, True)
        if self._astray(seek, state.position):
            raise self._fault("runaway", f"it reached {self._where()} on its way to {seek.target:g}", _INSPECT)
        if not state.moving and self.is_at(seek.target):
            self._seek = None
            self._seen(state.position, False)
            return True
        self._check_progress(seek, state, asked_s)
        return False

    def watch(self) -> None:
        """Keep an eye on the move in hand while the worker waits for something else."""
        if self._seek:
            self.advance()

    def _begin(self, target: float) -> None:
        origin = self.read()
        if self.is_at(target) and not self._seek:
            return
        self._seen(origin, True)
        self._command(lambda: self._axis.seek(target))
        origin = target if math.isnan(origin) else origin
        self._seek = _Seek(origin, target, abs(origin - target), self._interlock.clock.now())

    def _check_progress(self, seek: _Seek, state: AxisState, asked_s: float) -> None:
        """Time counts until the question, so that a slow reply is not taken for a stall."""
        left = abs(state.position - seek.target)
        if left < seek.closest:
            seek.closest, seek.progress_s = left, self._interlock.clock.now()
        elif not state.moving and not seek.repeated and asked_s - seek.progress_s > _SEEK_AGAIN_S:
            # Some controllers acknowledge nothing, so a command that the wire lost shows only here.
            if seek.closest == abs(seek.origin - seek.target):
                self._command(lambda: self._axis.seek(seek.target))
            seek.repeated, seek.progress_s = True, self._interlock.clock.now()
        elif asked_s - seek.progress_s > self._config.motion.stall_s:
            raise self._fault(
                "stalled",
                f"it stays at {self._where()} instead of reaching {seek.target:g}",
                "Look for an obstacle, a tripped drive or a stop at the front panel, then reset.",
            )

    def _astray(self, seek: _Seek, position: float) -> bool:
        low, high = sorted((seek.origin, seek.target))
        return not low - self.stray <= position <= high + self.stray

    def _command(self, command: Callable[[], None]) -> None:
        def guarded() -> None:
            with self._interlock.commanding(self.brake):
                command()

        self._use(guarded)

    def _use(self, action: Callable[[], T], interruptible: bool = True, fresh: bool = False) -> T:
        with self._speaking:
            if fresh:
                self.connection.identity = None
            try:
                return self.connection.attempt(action, interruptible)
            except RackFault as failure:
                if not isinstance(failure.__cause__, PassingError) or fresh or failure.fault.code == "travel":
                    raise
                lost = failure.fault
                remedy = f"Use the hardware emergency stop if it still moves. {lost.remedy}"
                self._lose()
                raise self._fault(lost.code, f"{failure.__cause__}; its position is unknown", remedy) from None

    def _halt(self) -> None:
        self._axis.stop()

    def _coast(self) -> None:
        """Follow the axis to rest after a stop, since the worker may be stuck on another device."""
        end_s = time.monotonic() + _COAST_S
        while self.moving and not self.brake.pending and time.monotonic() < end_s:
            if self._speaking.acquire(timeout=0.005):
                try:
                    if self._interlock.is_interrupted:
                        with suppress(DeviceError):
                            self._observe()
                    else:
                        return
                finally:
                    self._speaking.release()
                time.sleep(0.005)

    def _observe(self) -> None:
        """Look after a stop, which may have left the link closed or the controller with a fault."""
        try:
            self._look()
        except PassingError:
            self.connection.reconnect()
            self._seen(self._axis.position(), self.moving)
        except DeviceError:  # A controller with a fault still says where the axis is.
            self._seen(self._axis.position(), self.brake.pending)

    def _look(self) -> None:
        state = self._axis.state()
        self._seen(state.position, state.moving)

    def _seen(self, position: float, moving: bool) -> None:
        self.position, self.moving = position, moving
        self._post(None if math.isnan(position) else position)

    def _lose(self) -> None:
        self._seen(math.nan, False)

    def _post(self, position: float | None) -> None:
        raise NotImplementedError

    def _where(self) -> str:
        return f"{self.position:g}{self.unit}"

    def _fault(self, code: str, message: str, remedy: str) -> RackFault:
        return RackFault(self.role, DeviceError(code, message, remedy))


class TableMover(Mover):
    role, unit, tolerance, stray = "turntable", "°", 0.5, 5.0

    def __init__(self, axis: Axis, config: Config, interlock: Interlock, status: LiveStatus) -> None:
        super().__init__(axis, config.limits.angle_deg, config, interlock, status)

    def go(self, angle_deg: float) -> None:
        limits.check_angle(self._config.limits, angle_deg)
        self._begin(angle_deg)

    def _post(self, position: float | None) -> None:
        self._status.post(angle_deg=position, turntable_moving=self.moving)


class MastMover(Mover):
    """Height and polarisation, one after the other, in the order that keeps the antenna off the ground."""

    role, unit, tolerance, stray = "mast", " m", 0.005, 0.05

    def __init__(self, mast: Mast, config: Config, interlock: Interlock, status: LiveStatus) -> None:
        super().__init__(mast, config.limits.height_m, config, interlock, status)
        self.polarization: Polarization | None = None
        self.antenna_size_m = config.limits.antenna_size_m
        self._mast = mast
        self._legs: list[float | Polarization] = []
        self._turn: tuple[Polarization, float] | None = None

    def route(self, height_m: float | None, polarization: Polarization | None) -> list[float | Polarization]:
        """The legs that lead from where the antenna is to where it is wanted. Refuses what the limits forbid."""
        site, size_m = self._config.limits, self.antenna_size_m
        if height_m is None and math.isnan(self.position):
            raise RpcError("bad-params", "The mast's height is unknown", "Give height_m too.")
        if height_m is not None:
            limits.check_height(site, height_m)
        end_m = self.position if height_m is None else height_m
        rise: list[float | Polarization] = [] if height_m is None else [height_m]
        if (polarization or self.polarization) != "H":
            limits.check_clearance(site, size_m, end_m)
        if polarization in (None, self.polarization):
            return rise
        assert polarization
        if limits.is_clear(site, size_m, self.position) or (math.isnan(self.position) and polarization == "H"):
            return [polarization, *rise]
        limits.check_clearance(site, size_m, end_m)
        return [*rise, polarization]

    def go(self, height_m: float | None, polarization: Polarization | None = None) -> None:
        self.refresh()
        self._legs = self.route(height_m, polarization)
        self._next_leg()

    def forget(self) -> None:
        super().forget()
        self._legs, self._turn = [], None

    def advance(self) -> bool:
        if super().advance() and self._turned():
            self._next_leg()
        return not (self._seek or self._turn)

    def _next_leg(self) -> None:
        while self._legs and not (self._seek or self._turn):
            leg = self._legs.pop(0)
            if isinstance(leg, str):
                self._begin_turn(leg)
            else:
                self._begin(leg)

    def _begin_turn(self, polarization: Polarization) -> None:
        self.polarization = None
        self._seen(self.position, True)
        self._command(lambda: self._mast.polarize(polarization))
        self._turn = (polarization, self._interlock.clock.now())

    def _turned(self) -> bool:
        if not self._turn:
            return True
        wanted, began_s = self._turn
        waited_s, motion = self._interlock.clock.now() - began_s, self._config.motion
        if self._use(self._mast.polarization) == wanted and not self._use(self._axis.state).moving:
            self.polarization, self._turn = wanted, None
            self._seen(self.read(), False)
            return True
        if waited_s > 2 * motion.polarize_s + motion.stall_s:
            remedy = "Check the polariser and its air supply, or raise motion.polarize_s; then reset."
            raise self._fault("stalled", f"the antenna did not turn to {wanted}", remedy)
        return False

    def _look(self) -> None:
        self.polarization = self._mast.polarization()
        super()._look()

    def _lose(self) -> None:
        self.polarization = None
        super()._lose()

    def _post(self, position: float | None) -> None:
        self._status.post(height_m=position, polarization=self.polarization, mast_moving=self.moving)
