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


class SiteMechanics:
    """The `Mechanics` of the simulated site. Whoever changes a motor's plan takes the time from `record`."""

    def __init__(self, motion: Motion, clock: Clock) -> None:
        now_s = self._recorded_s = clock.now()
        self.clock = clock
        self.mast = Motor(motion.height_m, motion.mast_speed_m_s, motion.mast_ramp_s, now_s)
        self.turntable = Motor(motion.angle_deg, motion.turntable_speed_deg_s, motion.turntable_ramp_s, now_s)
        ramp_s = motion.polarization_s / 10
        self.tilt = Motor(TILTS_DEG[motion.polarization], 90 / (motion.polarization_s - ramp_s), ramp_s, now_s)
        self.motion_commands = 0
        self.mast_stops_monotonic_s: deque[float] = deque(maxlen=16)
        self._heights_m = (motion.height_m, motion.height_m)
        self._angles_deg = (motion.angle_deg, motion.angle_deg)
        self._lowest_tilted_m = math.inf
        self._travel_m = 0.0

    def height_m(self, site_time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.mast.positions(site_time_s)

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
        corners = {at for motor in (self.mast, self.turntable, self.tilt) for at in motor.corners(then_s, now_s)}
        for span in pairwise([then_s, *sorted(corners), now_s]):
            heights = [self.mast.position(at) for at in span]
            angles = [self.turntable.position(at) for at in span]
            self._heights_m = min(*heights, *self._heights_m), max(*heights, *self._heights_m)
            self._angles_deg = min(*angles, *self._angles_deg), max(*angles, *self._angles_deg)
            self._travel_m += abs(heights[1] - heights[0])
            if self.tilt.position(sum(span) / 2) > 1e-6:
                self._lowest_tilted_m = min(self._lowest_tilted_m, *heights)
        self._recorded_s = now_s
        return now_s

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
        tilt_deg = TILTS_DEG.get(polarization or "")
        for motor, position in ((self.mast, height_m), (self.turntable, angle_deg), (self.tilt, tilt_deg)):
            if position is not None:
                motor.put(float(position), now_s)

    def state(self) -> dict[str, Any]:
        now_s = self.record()
        return {
            "height_m": self.mast.position(now_s),
            "angle_deg": self.turntable.position(now_s),
            "polarization": self.polarization(),
            "mast_moving": now_s < self.mast.rests_at_s,
            "turntable_moving": now_s < self.turntable.rests_at_s,
            "min_height_m": self._heights_m[0],
            "max_height_m": self._heights_m[1],
            "min_angle_deg": self._angles_deg[0],
            "max_angle_deg": self._angles_deg[1],
            "min_tilted_height_m": self._lowest_tilted_m if math.isfinite(self._lowest_tilted_m) else None,
            "motion_commands": self.motion_commands,
            "mast_travel_m": self._travel_m,
            "mast_stops_monotonic_s": list(self.mast_stops_monotonic_s),
        }
