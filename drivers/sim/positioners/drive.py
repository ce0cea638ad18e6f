"""An axis as its controller sees it: a counter in centimetres or degrees, soft limits, a late busy flag, faults."""

import math
import time

from siterack.drivers.sim.positioners.mechanics import TILTS_DEG, SiteMechanics
from siterack.drivers.sim.positioners.scenario import Motion

SETTINGS_LOST, STALLED, RUNAWAY, WRONG_DIRECTION, HARD_LIMIT, FIBRE_LOST, ENCODER = 2, 4, 8, 16, 32, 128, 512
"""Bits of the fault register, numbered as ETS-Lindgren does."""

_HALTING = {"stall": STALLED, "hard-limit": HARD_LIMIT, "encoder": ENCODER, "fibre": FIBRE_LOST}
DRIVE_FAULTS = (*_HALTING, "runaway", "wrong-direction", "power-loss", "late-busy")
_OVERTRAVEL = 5.0
"""Centimetres or degrees from a soft limit to the end switch."""
_VERY_LATE_S = 3.0


class Drive:
    def __init__(self, role: str, mechanics: SiteMechanics, motion: Motion) -> None:
        self.role = role
        self.is_mast = role == "mast"
        self.mechanics = mechanics
        self.motor = mechanics.mast if self.is_mast else mechanics.turntable
        self._scale = 100.0 if self.is_mast else 1.0
        low, high = motion.mast_limits_m if self.is_mast else motion.turntable_limits_deg
        self.low, self.high = round(low * self._scale, 1), round(high * self._scale, 1)
        self._ends = (self.low - _OVERTRAVEL, self.high + _OVERTRAVEL)
        self._busy_delay_s = motion.busy_delay_s
        self._busy_s = (-math.inf, -math.inf)
        self._offset = 0.0
        self._faults: set[str] = set()
        self._register = 0
        self._coming: list[tuple[float, int]] = []

    @property
    def position(self) -> float:
        return self.motor.position(self.mechanics.clock.now()) * self._scale + self._offset

    @position.setter
    def position(self, value: float) -> None:
        """Rewrites the counter; nothing moves."""
        self._offset += value - self.position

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
        self._go(target - self._offset, now_s)
        self._misbehave(now_s)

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
        self._forget_plan()
        self.motor.brake(now_s)
        self._busy_s = (min(self._busy_s[0], now_s), now_s)

    def inject(self, fault: str) -> None:
        """A fault of the motor strikes the move under way and every later one, until `repair`."""
        now_s = self.mechanics.record()
        if fault == "power-loss":
            self._halt(SETTINGS_LOST, now_s)
            return
        self._faults.add(fault)
        if now_s < self.motor.rests_at_s:
            self._misbehave(now_s)

    def repair(self) -> None:
        self._faults.clear()

    def _command(self, busy_for_s: float) -> float:
        self.mechanics.motion_commands += 1
        delay_s = 0.0 if self.busy else _VERY_LATE_S if "late-busy" in self._faults else self._busy_delay_s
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

    def _halt(self, bits: int, now_s: float) -> None:
        self._forget_plan()
        self.motor.put(self.motor.position(now_s), now_s)
        self._register |= bits

    def _forget_plan(self) -> None:
        self._register = self.register
        self._coming.clear()
