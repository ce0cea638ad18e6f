"""An axis as its controller sees it: a counter in centimetres or degrees, soft limits, a late busy flag, faults."""

import math
import time
from dataclasses import dataclass

from siterack.drivers.sim.positioners.mechanics import TILTS_DEG, SiteMechanics
from siterack.drivers.sim.positioners.scenario import Motion

SETTINGS_LOST, STALLED, RUNAWAY, WRONG_DIRECTION, HARD_LIMIT = 2, 4, 8, 16, 32
POLARIZATION_LIMIT, FIBRE_LOST, ENCODER = 64, 128, 512
"""Bits of the fault register, numbered as ETS-Lindgren does."""

_HALTING = {"stall": STALLED, "hard-limit": HARD_LIMIT, "encoder": ENCODER, "fibre": FIBRE_LOST}
_ASTRAY = ("runaway", "missed-target", "wrong-direction", "reversed")
DRIVE_FAULTS = (*_HALTING, *_ASTRAY, "lost-stops", "no-stop", "power-loss", "late-busy", "panel-speed")
SLOWEST_SHARE = 0.15
"""Of its top speed, below which a variable drive does not go."""
_OVERTRAVEL = 5.0
"""Centimetres or degrees from a soft limit to the end switch."""
_VERY_LATE_S = 3.0
_LOST_STOPS = 3


@dataclass
class SoftLimits:
    low: float
    high: float


class Drive:
    def __init__(self, role: str, mechanics: SiteMechanics, motion: Motion) -> None:
        self.role = role
        self.is_mast = role == "mast"
        self.mechanics = mechanics
        self.motor = mechanics.mast if self.is_mast else mechanics.turntable
        self._scale = 100.0 if self.is_mast else 1.0
        span = motion.mast_limits_m if self.is_mast else motion.turntable_limits_deg
        self.horizontal = self._soft_limits(span)
        """A table's limits too."""
        self.vertical = self._soft_limits(motion.mast_vertical_limits_m or span)
        self._ends = (self.horizontal.low - _OVERTRAVEL, self.horizontal.high + _OVERTRAVEL)
        self._overshoot = (motion.mast_overshoot_m if self.is_mast else motion.turntable_overshoot_deg) * self._scale
        self._stops_to_lose = 0
        self._busy_delay_s = motion.busy_delay_s
        self._busy_s = (-math.inf, -math.inf)
        self._counter_shift = 0.0
        self._faults: set[str] = set()
        self._register = 0
        self._coming: list[tuple[float, int]] = []

    def _soft_limits(self, span: tuple[float, float]) -> SoftLimits:
        return SoftLimits(round(span[0] * self._scale, 1), round(span[1] * self._scale, 1))

    @property
    def is_vertical(self) -> bool:
        """Where the antenna was told to go."""
        return self.is_mast and self.mechanics.tilt.destination > 0

    @property
    def limits(self) -> SoftLimits:
        """Those of the present polarisation."""
        return self.vertical if self.is_vertical else self.horizontal

    @property
    def position(self) -> float:
        return self.motor.position(self.mechanics.clock.now()) * self._scale + self._offset

    @position.setter
    def position(self, value: float) -> None:
        """Rewrites the counter; nothing moves."""
        self._counter_shift += value - self.position

    @property
    def _offset(self) -> float:
        """What the controller shows, less where the motor is."""
        drop = self.mechanics.offset_m * self._scale if self.is_vertical else 0.0
        return self._counter_shift - drop

    @property
    def top_speed(self) -> float:
        """In centimetres or degrees a second."""
        return self.motor.top_speed * self._scale

    @property
    def speed_share(self) -> float:
        return self.motor.speed / self.motor.top_speed

    def set_speed(self, share: float) -> None:
        """As a share of the top speed. A move under way takes it up."""
        now_s = self.mechanics.record()
        self.motor.speed = self.motor.top_speed * min(share, 1.0)
        if now_s < self.motor.rests_at_s and not self._coming:
            self.motor.seek(self.motor.destination, now_s)

    @property
    def busy(self) -> bool:
        rises_s, at_least_s = self._busy_s
        return rises_s <= self.mechanics.clock.now() < max(at_least_s, self.motor.rests_at_s)

    @property
    def direction(self) -> int:
        velocity = self.motor.velocity(self.mechanics.clock.now())
        return (velocity > 0) - (velocity < 0)

    @property
    def register(self) -> int:
        now_s = self.mechanics.clock.now()
        while self._coming and self._coming[0][0] <= now_s:
            self._register |= self._coming.pop(0)[1]
        return self._register

    def take_register(self) -> int:
        """Reading the fault register clears it."""
        register, self._register = self.register, 0
        return register

    def seek(self, target: float, busy_for_s: float = 0.0) -> None:
        now_s = self._command(busy_for_s)
        distance = target - self.position
        peak_share = self.motor.peak_speed(distance / self._scale) / self.motor.top_speed
        miss = math.copysign(1.0, distance) * self._overshoot * peak_share
        self._go(target + miss - self._offset, now_s)
        self._misbehave(now_s)

    def may_turn(self, polarization: str, forgiven: float) -> bool:
        """Whether the height after a turn would be inside that polarisation's limits. If not, that is a fault."""
        if self.is_vertical == (polarization == "V"):
            return True
        drop = self.mechanics.offset_m * self._scale
        limits, after = (self.horizontal, self.position + drop)
        if polarization == "V":
            limits, after = (self.vertical, self.position - drop)
        if limits.low - forgiven <= round(after, 1) <= limits.high + forgiven:
            return True
        self._register |= POLARIZATION_LIMIT
        return False

    def polarize(self, polarization: str, shows_busy: bool) -> None:
        now_s = self.mechanics.record()
        self.mechanics.tilt.seek(TILTS_DEG[polarization], now_s)
        if shows_busy:
            self._command(self.mechanics.tilt.rests_at_s - now_s)
        else:
            self.mechanics.motion_commands += 1

    def stop(self) -> None:
        """A pneumatic polarisation change runs to its end all the same."""
        if self.is_mast:
            self.mechanics.mast_stops_monotonic_s.append(time.monotonic())
        now_s = self.mechanics.record()
        if now_s < self.motor.rests_at_s and (self._stops_to_lose or "no-stop" in self._faults):
            self._stops_to_lose = max(self._stops_to_lose - 1, 0)
            return
        self._forget_plan()
        self.motor.brake(now_s)
        self._busy_s = (min(self._busy_s[0], now_s), now_s)

    def inject(self, fault: str) -> None:
        """A fault of the motor strikes the move under way and every later one, until `repair`."""
        now_s = self.mechanics.record()
        if fault == "power-loss":
            self._halt(SETTINGS_LOST, now_s)
        elif fault == "lost-stops":
            self._stops_to_lose = _LOST_STOPS
        elif fault == "panel-speed":
            self.set_speed(SLOWEST_SHARE)
        else:
            self._faults.add(fault)
            self._misbehave(now_s)

    def repair(self) -> None:
        self._faults.clear()
        self._stops_to_lose = 0

    def _command(self, busy_for_s: float) -> float:
        self.mechanics.motion_commands += 1
        from_rest_s = _VERY_LATE_S if "late-busy" in self._faults else self._busy_delay_s
        delay_s = 0.0 if self.busy else from_rest_s
        now_s = self.mechanics.record()
        self._busy_s = (now_s + delay_s, now_s + delay_s + busy_for_s)
        return now_s

    def _go(self, true_target: float, now_s: float) -> None:
        self._forget_plan()
        reached = min(max(true_target, self._ends[0]), self._ends[1])
        self.motor.seek(reached / self._scale, now_s)
        if reached != true_target:
            self._coming.append((self.motor.rests_at_s, HARD_LIMIT))

    def _misbehave(self, now_s: float) -> None:
        here, due_s = self.motor.position(now_s), self.motor.rests_at_s
        if due_s <= now_s:
            return
        sign = math.copysign(1.0, self.motor.destination - here)
        if bits := sum(_HALTING.get(fault, 0) for fault in self._faults):
            self._halt(bits, now_s)
        elif "wrong-direction" in self._faults:
            self._go((here - sign * self.motor.speed / 10) * self._scale, now_s)
            self._coming.append((self.motor.rests_at_s, WRONG_DIRECTION))
        elif "runaway" in self._faults:  # Past the target, until it is told to stop or meets the end switch.
            self._go(sign * math.inf, now_s)
            self._coming = sorted([*self._coming, (due_s, RUNAWAY)])
        elif "missed-target" in self._faults:
            self._run_to_soft_limit(sign, now_s)
        elif "reversed" in self._faults:
            self._run_to_soft_limit(-sign, now_s)

    def _run_to_soft_limit(self, sign: float, now_s: float) -> None:
        """The controller notices nothing until its counter passes the limit, and only then brakes."""
        limit = self.limits.high if sign > 0 else self.limits.low
        self._go(limit + sign * self.motor.braking_distance() * self._scale - self._offset, now_s)

    def _halt(self, bits: int, now_s: float) -> None:
        self._forget_plan()
        self.motor.put(self.motor.position(now_s), now_s)
        self._register |= bits

    def _forget_plan(self) -> None:
        self._register = self.register
        self._coming.clear()
