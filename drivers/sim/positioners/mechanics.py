"""The mast and the table as they really are, whatever a controller says, and the record of where they have been."""

import math
from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.clock import Clock
from siterack.drivers.sim.positioners.motor import Motor
from siterack.drivers.sim.positioners.scenario import Motion

TILTS_DEG = {"H": 0.0, "V": 90.0}
_LOOKS_IN_A_TURN = 45


class SiteMechanics:
    """The `Mechanics` of the simulated site. Whoever changes a motor's plan takes the time from `record`."""

    def __init__(self, motion: Motion, clock: Clock) -> None:
        now_s = self._recorded_s = clock.now()
        self.clock = clock
        self.offset_m, self._antenna_size_m = motion.polarization_offset_m, motion.antenna_size_m
        level_m = motion.height_m + self._drop_m(TILTS_DEG[motion.polarization])
        self.mast = Motor(level_m, motion.mast_speed_m_s, motion.mast_ramp_s, now_s)
        """Its position is the height that the antenna has, or would have, when horizontal."""
        self.turntable = Motor(motion.angle_deg, motion.turntable_speed_deg_s, motion.turntable_ramp_s, now_s)
        ramp_s = motion.polarization_s / 10
        self.tilt = Motor(TILTS_DEG[motion.polarization], 90 / (motion.polarization_s - ramp_s), ramp_s, now_s)
        self.motion_commands = 0
        self.mast_stops_monotonic_s: deque[float] = deque(maxlen=16)
        self._heights_m = (motion.height_m, motion.height_m)
        self._angles_deg = (motion.angle_deg, motion.angle_deg)
        self._lowest_tilted_m = self._lowest_tip_m = math.inf
        self._travel = dict.fromkeys((self.mast, self.turntable, self.tilt), 0.0)
        self._fastest = dict.fromkeys(self._travel, 0.0)

    def height_m(self, site_time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        heights_m = self.mast.positions(site_time_s)
        if not self.offset_m:
            return heights_m
        return np.asarray(heights_m - self.offset_m * (1 - np.cos(np.radians(self.tilt_deg(site_time_s)))))

    def angle_deg(self, site_time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.turntable.positions(site_time_s)

    def tilt_deg(self, site_time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.tilt.positions(site_time_s)

    def polarization(self) -> str | None:
        """None while the antenna turns."""
        if self.clock.now() < self.tilt.rests_at_s:
            return None
        return "V" if self.tilt.destination else "H"

    def record(self) -> float:
        """Bring the record up to the present, and return that moment."""
        then_s, now_s = self._recorded_s, self.clock.now()
        corners = {at for motor in self._travel for at in motor.corners(then_s, now_s)}
        for start_s, end_s in pairwise([then_s, *sorted(corners), now_s]):
            self._record_stretch(start_s, end_s)
        self._recorded_s = now_s
        return now_s

    def _record_stretch(self, start_s: float, end_s: float) -> None:
        """No motor reverses in a stretch, so the extremes are at its ends unless the antenna turns."""
        for motor in self._travel:
            self._travel[motor] += abs(motor.position(end_s) - motor.position(start_s))
            self._fastest[motor] = max(self._fastest[motor], abs(motor.velocity(end_s)))
        angles_deg = self.turntable.position(start_s), self.turntable.position(end_s), *self._angles_deg
        self._angles_deg = min(angles_deg), max(angles_deg)
        is_tilted = self.tilt.position((start_s + end_s) / 2) > 1e-6
        steps = 1 if self.tilt.position(start_s) == self.tilt.position(end_s) else _LOOKS_IN_A_TURN
        for step in range(steps + 1):
            at_s = start_s + (end_s - start_s) * step / steps
            height_m = self._height_at(at_s)
            self._heights_m = min(height_m, self._heights_m[0]), max(height_m, self._heights_m[1])
            tip_m = height_m - self._antenna_size_m / 2 * math.sin(math.radians(self.tilt.position(at_s)))
            self._lowest_tip_m = min(self._lowest_tip_m, tip_m)
            if is_tilted:
                self._lowest_tilted_m = min(self._lowest_tilted_m, height_m)

    def _drop_m(self, tilt_deg: float) -> float:
        """An antenna that is mounted above the boom swings down to the boom's side."""
        return self.offset_m * (1 - math.cos(math.radians(tilt_deg)))

    def _height_at(self, time_s: float) -> float:
        return self.mast.position(time_s) - self._drop_m(self.tilt.position(time_s))

    def place(
        self, height_m: float | None = None, angle_deg: float | None = None, polarization: str | None = None
    ) -> None:
        """A person moves an axis by hand."""
        if polarization is not None and polarization not in TILTS_DEG:
            raise ValueError(f"polarization is H or V, not {polarization!r}")
        if height_m is not None and not 0 < height_m < 10:
            raise ValueError(f"height_m is between 0 and 10, not {height_m}")
        if angle_deg is not None and not abs(angle_deg) < 1000:
            raise ValueError(f"angle_deg is within ±1000, not {angle_deg}")
        now_s = self.record()
        if polarization is not None:
            self.tilt.put(TILTS_DEG[polarization], now_s)
        if height_m is not None:
            self.mast.put(height_m + self._drop_m(self.tilt.destination), now_s)
        if angle_deg is not None:
            self.turntable.put(float(angle_deg), now_s)

    def state(self) -> dict[str, Any]:
        now_s = self.record()
        return {
            "height_m": self._height_at(now_s),
            "angle_deg": self.turntable.position(now_s),
            "polarization": self.polarization(),
            "mast_moving": now_s < self.mast.rests_at_s,
            "turntable_moving": now_s < self.turntable.rests_at_s,
            "tilt_moving": now_s < self.tilt.rests_at_s,
            "moving": any(now_s < motor.rests_at_s for motor in self._travel),
            "min_height_m": self._heights_m[0],
            "max_height_m": self._heights_m[1],
            "min_angle_deg": self._angles_deg[0],
            "max_angle_deg": self._angles_deg[1],
            "min_tilted_height_m": self._lowest_tilted_m if math.isfinite(self._lowest_tilted_m) else None,
            "min_tip_clearance_m": self._lowest_tip_m,
            "motion_commands": self.motion_commands,
            "mast_travel_m": self._travel[self.mast],
            "turntable_travel_deg": self._travel[self.turntable],
            "tilt_travel_deg": self._travel[self.tilt],
            "max_mast_m_s": self._fastest[self.mast],
            "max_turntable_deg_s": self._fastest[self.turntable],
            "mast_stops_monotonic_s": list(self.mast_stops_monotonic_s),
        }
