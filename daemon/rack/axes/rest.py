"""Telling when an axis really rests, and stopping it until it does.

A busy flag rises late, may fall while the axis still coasts, and is not to be had from a controller with a fault.
So an axis rests only once its position has stayed the same for a while too. Every interval here runs from one reply
to a later question: a computer that is kept waiting makes the true interval longer, never shorter.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

from siterack.daemon.config import Motion
from siterack.daemon.rack.brake import StillMoving
from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.axes import Axis

INSPECT = "Use the hardware emergency stop if it still moves. Have the drive inspected, then reset."
_STEADY_S = 0.1
_STEADY_WITHOUT_FLAG_S = 0.5
_LOOK_EVERY_S = 0.05
_LEAST_REAL_S = 0.001
_STOP_AGAIN_S = 0.25
_STOPS_THAT_MAY_BE_LOST = 4
_LOOKS_THAT_MAY_BE_CUT_SHORT = 10


@dataclass(frozen=True)
class Look:
    """What a controller said, at some moment of site time between the question and the reply."""

    asked_s: float
    answered_s: float
    position: float
    busy: bool | None
    """None if the controller would not say."""


def look_at(axis: Axis, clock: Clock) -> Look:
    asked_s = clock.now()
    state = axis.state()
    return Look(asked_s, clock.now(), state.position, state.moving)


def look_despite_fault(axis: Axis, clock: Clock) -> Look:
    """A controller with a fault still says where the axis is."""
    try:
        return look_at(axis, clock)
    except PassingError:
        raise
    except DeviceError:
        asked_s = clock.now()
        position = axis.position()
        return Look(asked_s, clock.now(), position, None)


class Rest:
    """Judges a series of looks at one axis. `jitter` is how much a reading may change while the axis stands."""

    def __init__(self, jitter: float) -> None:
        self.is_resting = False
        self.is_running = False
        """The last look showed motion. Between this and `is_resting` lies the wait for proof."""
        self.flag_lags = False
        """A command has been sent, and the busy flag has not been seen to rise since."""
        self.unmoved_s = 0.0
        """How long the position has stayed the same, whatever the flag says."""
        self._jitter = jitter
        self._unmoved_since: Look | None = None
        self._idle_since: Look | None = None

    @property
    def steady_s(self) -> float:
        """How long an idle axis must keep its position to be at rest."""
        has_flag = not self.flag_lags and not (self._idle_since and self._idle_since.busy is None)
        return _STEADY_S if has_flag else _STEADY_WITHOUT_FLAG_S

    def commanded(self) -> None:
        self.is_resting, self.flag_lags, self.unmoved_s = False, True, 0.0
        self._unmoved_since = self._idle_since = None

    def see(self, look: Look) -> None:
        since = self._unmoved_since
        has_moved = since is not None and abs(look.position - since.position) > self._jitter + 1e-9
        if since is None or has_moved:
            self._unmoved_since, self._idle_since = look, None
        self.unmoved_s = 0.0 if since is None or has_moved else look.asked_s - since.answered_s
        self.is_running = has_moved or bool(look.busy)
        if look.busy:
            self.is_resting, self.flag_lags, self._idle_since = False, False, None
        elif self._idle_since is None:
            self.is_resting, self._idle_since = False, look
        elif look.asked_s - self._idle_since.answered_s >= self.steady_s:
            self.confirm()

    def confirm(self) -> None:
        self.is_resting, self.flag_lags = True, False


def stop_until_rest(
    stop: Callable[[], None],
    look: Callable[[], bool],
    rest: Rest,
    clock: Clock,
    braking_s: float,
) -> None:
    """After a first stop: repeat it for as long as the axis runs, since an acknowledgement proves nothing.

    `look` shows `rest` the axis, and returns whether all is still. Raises `StillMoving` if it runs on for `braking_s`.
    """
    stops_s, cut_short = [clock.now()], 0
    while True:
        asked_s, is_fresh = clock.now(), True
        try:
            if look():
                return
        except PassingError as error:
            cut_short, is_fresh = cut_short + 1, False
            if error.code != "cut-short" or cut_short > _LOOKS_THAT_MAY_BE_CUT_SHORT:  # By the other axis's stop.
                raise
        if rest.is_running:
            heard_s = stops_s[_STOPS_THAT_MAY_BE_LOST] if len(stops_s) > _STOPS_THAT_MAY_BE_LOST else asked_s
            if is_fresh and asked_s - heard_s > braking_s:
                raise StillMoving("runaway", f"it still moves after {len(stops_s)} stops", INSPECT)
            if asked_s - stops_s[-1] >= _STOP_AGAIN_S:
                stop()
                stops_s.append(clock.now())
        time.sleep(max(clock.real(_LOOK_EVERY_S), _LEAST_REAL_S))


def bring_to_rest(axis: Axis, motion: Motion, clock: Clock) -> None:
    """Stop an axis that has no `Mover`, and return once it rests."""
    rest = Rest(jitter=axis.resolution)
    rest.commanded()

    def look() -> bool:
        try:
            rest.see(look_despite_fault(axis, clock))
        except PassingError:
            axis.connect()
            rest.see(look_despite_fault(axis, clock))
        return rest.is_resting

    axis.stop()
    stop_until_rest(axis.stop, look, rest, clock, motion.stall_s + 2 * motion.ramp_s)
