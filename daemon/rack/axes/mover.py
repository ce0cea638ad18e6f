"""What the mast's and the turntable's moves share: their speed, their supervision, and their arrival."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import ClassVar

from siterack.daemon.config import Config
from siterack.daemon.rack.axes.rest import INSPECT, Look
from siterack.daemon.rack.axes.seek import Seek
from siterack.daemon.rack.axes.soft_limits import SoftLimits, check_travel
from siterack.daemon.rack.axes.speed import Cruise, SpeedTable
from siterack.daemon.rack.axes.supervised import SupervisedAxis
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.status import LiveStatus
from siterack.drivers.errors import DeviceError
from siterack.drivers.roles.axes import Axis, Motorised, Span, Travel
from siterack.drivers.roles.speeds import Speeds

_OVERSHOOT_STEPS = 1.5
"""Centimetres or degrees beyond the tolerance. An axis that misses by less gets a second seek; further is a runaway."""
_BACKLASH_STEPS = 0.5
_SEEK_AGAIN_S = 1.5
_WATCH_EVERY_S = 0.04


class Mover(SupervisedAxis):
    tolerance_key: ClassVar[str]

    def __init__(
        self,
        axis: Axis,
        span: list[float],
        speeds: SpeedTable,
        config: Config,
        interlock: Interlock,
        status: LiveStatus,
    ) -> None:
        super().__init__(axis, speeds, config, interlock, status)
        self.tolerance: float = max(getattr(config.motion, self.tolerance_key), axis.resolution)
        """How close to its target an axis has arrived."""
        self.soft_limits = SoftLimits(self.role)
        self._span = span
        self._seek: Seek | None = None
        self._cruise: Cruise | None = None
        self._wanted_speed: float | None = None
        self._speed_of_order: float | None = None
        self._last_target = self._last_reached = math.nan
        self._advanced_s = -math.inf

    def prepare(self) -> None:
        """Connect, clear the controller's faults, see the axis rest, and read and narrow its limits. Nothing moves."""
        with self._speaking:
            self.forget()
            self.connection.identity = None
            self._use(self.connection.connect, interruptible=False)
            self._use(self._axis.clear_faults, interruptible=False)
            if drive := self._drive:
                self._use(self._stop_until_rest, interruptible=False)
                self._use(lambda: self._guard_limits(drive), interruptible=False)
                self._speeds.adopt(self._use(drive.speed_scale, interruptible=False))
                self._use(lambda: self._send_speed(self._speeds.setting_for(None)), interruptible=False)
            self.refresh()

    def release(self) -> None:
        """Leave the controller at full speed and with the laboratory's own limits, if it rests and answers."""
        drive, identity = self._drive, self.connection.identity
        if not (drive and identity) or self.moving or math.isnan(self.position):
            return
        with suppress(DeviceError):
            self.connection.reconnect()
            self.soft_limits.read(drive, identity.reply)
            self.soft_limits.restore(drive, identity.reply)
            self._send_speed(self._speeds.setting_for(None))

    @property
    def speeds(self) -> Speeds:
        """What the axis can be set to, as far as is known now."""
        return self._speeds.speeds

    def set_speed(self, wanted: float | None) -> float:
        """Choose the speed of the following moves, None for full speed, and return the speed to expect."""
        self._wanted_speed = wanted
        return self.speeds.full if wanted is None else self.speeds.at_most(wanted)

    @contextmanager
    def at_speed(self, wanted: float | None) -> Iterator[float]:
        """`set_speed` for the moves begun inside the block; full speed after it."""
        try:
            yield self.set_speed(wanted)
        finally:
            self.set_speed(None)

    def forget(self) -> None:
        """Drop the move in hand, which the brake ends, and its speed."""
        self._seek = self._wanted_speed = None

    def halt(self) -> None:
        """End the move in hand, and wait until the axis rests."""
        self.forget()
        self._take_order()

    def is_at(self, target: float) -> bool:
        return abs(self.position - target) <= self.tolerance + 1e-9

    def watch(self) -> None:
        """Follow the move in hand while the worker waits for something else."""
        if self._drive and self._is_commanded and self._clock.now() - self._advanced_s >= _WATCH_EVERY_S:
            self.advance()

    def advance(self) -> bool:
        """Watch the move in hand once. True when the axis has arrived."""
        self._advanced_s = self._clock.now()
        if not (seek := self._seek):
            return True
        look = self._look_on_path(seek)
        if self._has_arrived(seek, look):
            self._seek, self._last_target, self._last_reached = None, seek.target, look.position
            self._seen(look.position, self._is_commanded)
            return True
        if self._deserves_second_seek(seek):
            self._send(Seek(look.position, seek.target, self._overshoot, self._backlash), is_repeat=True)
        else:
            self._check_progress(seek, look)
            self._keep_speed(seek, look)
        return False

    @property
    def _is_commanded(self) -> bool:
        return self._seek is not None

    @property
    def _overshoot(self) -> float:
        return self.tolerance + _OVERSHOOT_STEPS * self.step

    @property
    def _backlash(self) -> float:
        return max(_BACKLASH_STEPS * self.step, self._axis.resolution)

    def _guard_limits(self, drive: Motorised) -> None:
        assert self.connection.identity
        controller = self.connection.identity.reply
        self.soft_limits.read(drive, controller)
        check_travel(self.soft_limits.own.horizontal, self._span, self.unit)
        wanted = self._guarded_travel() if self._config.limits.set_on_controller else self.soft_limits.own
        self.soft_limits.narrow(drive, controller, wanted)

    def _guarded_travel(self) -> Travel:
        span = self._with_room(self._span)
        return Travel(span, span)

    def _with_room(self, span: list[float]) -> Span:
        """Limits with room for the tolerance, in the whole centimetres or degrees that every controller takes."""
        low = math.floor(round((span[0] - self.tolerance) / self.step, 6))
        high = math.ceil(round((span[1] + self.tolerance) / self.step, 6))
        return Span(round(low * self.step, 6), round(high * self.step, 6))

    def _take_order(self) -> None:
        """Before a new move is planned. One that was started at the front panel has no known path, and is stopped."""
        self._speed_of_order = self._wanted_speed
        if self._is_commanded:
            self.read()
            return
        self.refresh()
        if self.moving:
            self._use(self._axis.stop)
            self._use(self._stop_until_rest)

    def _begin(self, target: float) -> None:
        """From where the axis was last seen."""
        target = self.soft_limits.own.horizontal.nearest(target)  # 359.9° for 360°.
        if self.by_hand:
            if not self.is_at(target):
                self._command(lambda: self._axis.seek(target))
                self.read()
        elif self._seek or not self._stands_on(target):
            self._send(Seek(self.position, target, self._overshoot, self._backlash, replaces=self._seek))

    def _stands_on(self, target: float) -> bool:
        """Being within the tolerance by chance is not enough: only where its own seek has left it is."""
        if target == self._last_target and self.position == self._last_reached:
            return True
        return abs(self.position - target) <= self._axis.resolution / 2 + 1e-9

    def _send(self, seek: Seek, is_repeat: bool = False) -> None:
        """The speed is set for every move, since the front panel may have changed it."""
        setting = self._speeds.setting_for(self._speed_of_order)

        def command() -> None:
            self._send_speed(setting)
            self._interlock.check()
            self._axis.seek(seek.target)

        self._seen(self.position, True)
        self._command(command)
        seek.is_repeat, self._seek = is_repeat, seek
        self._cruise = Cruise(self._speeds, self._speed_of_order, self._axis.resolution, self._clock.now())

    def _send_speed(self, setting: float) -> None:
        if self._drive and self._speeds.is_settable:
            self._drive.set_speed(setting)

    def _keep_speed(self, seek: Seek, look: Look) -> None:
        if (cruise := self._cruise) and cruise.see(look, abs(seek.target - look.position)):
            self._use(lambda: self._send_speed(cruise.setting))

    def _look_on_path(self, seek: Seek) -> Look:
        look = self._use(self._look)
        if seek.has_left_its_path(look.position) or seek.runs_backwards(look.position):
            look = self._use(self._look)  # One garbled number is no runaway.
        self._seen(look.position, True)
        if seek.runs_backwards(look.position):
            self.brake.pull()
            raise self._fault("wrong-direction", f"it ran to {self._where()}, away from {seek.target:g}", INSPECT)
        if seek.has_left_its_path(look.position):
            self.brake.pull()
            raise self._fault("runaway", f"it reached {self._where()} on its way to {seek.target:g}", INSPECT)
        seek.passes(look.position)
        return look

    def _has_arrived(self, seek: Seek, look: Look) -> bool:
        """A flag that has risen and fallen, with the axis on the very target, needs no more proof of rest."""
        is_exact = abs(look.position - seek.target) <= self._axis.resolution / 2 + 1e-9
        if is_exact and not look.busy and not self._rest.flag_lags:
            self._rest.confirm()
        return self._rest.is_resting and self.is_at(seek.target)

    def _deserves_second_seek(self, seek: Seek) -> bool:
        """A near miss does, and a command that the wire lost. An axis that somebody stopped on its way does not."""
        if seek.is_repeat or not self._rest.is_resting:
            return False
        was_unheard = self.is_at(seek.unheard_end) and self._rest.unmoved_s > _SEEK_AGAIN_S
        return seek.is_near(self.position) or was_unheard

    def _check_progress(self, seek: Seek, look: Look) -> None:
        """At the slowest speed, a reading may take a while to change."""
        motion, slowest = self._config.motion, self.speeds.slowest
        if self._rest.unmoved_s > motion.stall_s + 2 * self._axis.resolution / slowest:
            raise self._stalled(seek, "stays")
        if not seek.is_near(look.position):
            seek.near_since_s = None
            return
        if seek.near_since_s is None:
            seek.near_since_s = look.answered_s
        settling_s = 2 * motion.stall_s + 4 * self._speeds.ramp_s + 2 * self._overshoot / slowest
        if look.busy and look.asked_s - seek.near_since_s > settling_s:
            raise self._stalled(seek, "does not settle, and is")

    def _stalled(self, seek: Seek, how: str) -> RackFault:
        remedy = "Look for an obstacle, a tripped drive or a stop at the front panel, then reset."
        if seek.is_near(self.position):
            remedy = f"If the drive cannot do better, raise motion.{self.tolerance_key}. Otherwise: {remedy}"
        return self._fault("stalled", f"it {how} at {self._where()} instead of reaching {seek.target:g}", remedy)
