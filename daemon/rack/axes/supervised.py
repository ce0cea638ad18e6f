"""An axis as the rack knows it: connected, looked at, and stopped. `Mover` adds the moves."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar, TypeVar

from siterack.daemon.config import Config
from siterack.daemon.rack.axes.rest import Look, Rest, look_at, look_despite_fault, stop_until_rest
from siterack.daemon.rack.axes.speed import SpeedTable
from siterack.daemon.rack.brake import Brake
from siterack.daemon.rack.connection import Connection
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.status import LiveStatus
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.axes import Axis, Motorised

T = TypeVar("T")

_LEFT_TO_THE_BRAKE_S = 2.0
"""How long a link that has just failed carries nothing but stops."""


class SupervisedAxis(ABC):
    role: ClassVar[str]
    unit: ClassVar[str]
    step: ClassVar[float]
    """A centimetre or a degree, in `unit`."""

    def __init__(
        self, axis: Axis, speeds: SpeedTable, config: Config, interlock: Interlock, status: LiveStatus
    ) -> None:
        self.position = math.nan
        """As last read; NaN while unknown."""
        self.moving = False
        """True from before a command until the axis has been seen to rest, also if its link is lost meanwhile."""
        self._axis, self._drive = axis, axis if isinstance(axis, Motorised) else None
        self.by_hand = self._drive is None
        self._speeds, self._config = speeds, config
        self._interlock, self._clock, self._status = interlock, interlock.clock, status
        self._rest = Rest(jitter=axis.resolution if axis.resolution < self.step else 0.0)
        self._failed_s = -math.inf
        self._speaking = threading.RLock()
        self.connection = Connection(self.role, axis, interlock)
        self.brake = Brake(self.role, axis.stop, self._await_rest, lambda: self.moving)

    def refresh(self) -> None:
        """Look where the axis is while nothing is asked of it."""
        self._use(self._survey, interruptible=False)
        if self._drive and not self._rest.is_resting and not self._is_commanded:
            time.sleep(self._clock.real(self._rest.steady_s))  # It may have been moved, and stand again.
            self._use(self._survey, interruptible=False)

    def glance(self) -> None:
        """Like `refresh`, for a rack that is down: it neither insists nor raises."""
        if time.monotonic() < self._failed_s + _LEFT_TO_THE_BRAKE_S:
            return
        with self._speaking:
            try:
                self._seen(self._observe().position, not self._is_still)
            except DeviceError:
                self._lose()

    def read(self) -> float:
        self._seen(self._use(self._axis.position), self.moving)
        return self.position

    @property
    @abstractmethod
    def _is_commanded(self) -> bool:
        """Whether a move of ours is in hand."""

    @property
    def _is_turning(self) -> bool:
        return False

    @property
    def _is_still(self) -> bool:
        return self.by_hand or (self._rest.is_resting and not self._is_turning)

    def _await_rest(self) -> None:
        """On the brake's thread, after its stop. An axis that has not been identified yet is left to `prepare`."""
        if self._drive and self.connection.identity:
            stop_until_rest(self._axis.stop, self._is_seen_to_rest, self._rest, self._clock, self._braking_s)

    def _stop_until_rest(self) -> None:
        """The same on the worker's thread, which must show meanwhile that it is alive."""

        def look() -> bool:
            self._interlock.beat()
            return self._is_seen_to_rest()

        stop_until_rest(self._axis.stop, look, self._rest, self._clock, self._braking_s)

    @property
    def _braking_s(self) -> float:
        return self._config.motion.stall_s + 2 * self._speeds.ramp_s

    def _is_seen_to_rest(self) -> bool:
        """A position that a fault has just called unknown stays so, until the worker looks again."""
        with self._speaking:
            look = self._observe()
            if math.isnan(self.position):
                self.moving = not self._is_still
                self._lose()
            else:
                self._seen(look.position, not self._is_still)
            return not self.moving

    def _observe(self) -> Look:
        """Look after a stop, which may have left the link closed or the controller with a fault."""
        try:
            look = self._look_despite_fault()
        except PassingError:
            self.connection.reopen()
            look = self._look_despite_fault()
        self._rest.see(look)
        return look

    def _look_despite_fault(self) -> Look:
        with suppress(DeviceError):  # If the link has failed, the next question says so.
            self._look_around()
        return look_despite_fault(self._axis, self._clock)

    def _survey(self) -> None:
        self._look_around()
        look = self._look()
        self._seen(look.position, not self.by_hand and (self._is_commanded or not self._is_still))

    def _look(self) -> Look:
        look = look_at(self._axis, self._clock)
        self._rest.see(look)
        return look

    def _look_around(self) -> None:  # noqa: B027 - A turntable has nothing more.
        """Read what the axis has besides its position."""

    def _command(self, command: Callable[[], None]) -> None:
        """Send something that makes the axis move."""

        def guarded() -> None:
            with self._interlock.commanding(self.brake):
                self._rest.commanded()
                command()

        self._use(guarded)

    def _use(self, action: Callable[[], T], interruptible: bool = True) -> T:
        self._interlock.beat()
        with self._speaking:
            try:
                return self.connection.attempt(action, interruptible)
            except RackFault as failure:
                cause, lost = failure.__cause__, failure.fault
                if not isinstance(cause, PassingError) or not self.connection.identity or lost.code == "travel":
                    raise
                self._failed_s = time.monotonic()
                self._lose()
                remedy = f"Use the hardware emergency stop if it still moves. {lost.remedy}"
                raise self._fault(lost.code, f"{cause}; its position is unknown", remedy) from None

    def _seen(self, position: float, moving: bool) -> None:
        """The status says nothing of an axis that cannot be seen."""
        self.position, self.moving = position, moving
        is_known = not math.isnan(position)
        self._post(position if is_known else None, moving and is_known)

    def _lose(self) -> None:
        self._seen(math.nan, self.moving)

    @abstractmethod
    def _post(self, position: float | None, moving: bool) -> None: ...

    def _where(self) -> str:
        return f"{self.position:g}{self.unit}"

    def _fault(self, code: str, message: str, remedy: str) -> RackFault:
        return RackFault(self.role, DeviceError(code, message, remedy))
