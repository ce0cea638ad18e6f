"""A rectangular ground plane, and what its two solvers share."""

import math
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import ComputeError, Floats, Geometry

_SIDE_RANGE_M = (0.1, 10_000.0)
_PHASE_STEP_RAD = 0.4  # With a parabola through the best three heights, the peak is good to about 0.01 dB.


@dataclass(frozen=True)
class Plate:
    """A metal plate in free space, centred under the path. The width lies across the path; either side may be inf."""

    width_m: float
    length_m: float

    def __post_init__(self) -> None:
        least, most = _SIDE_RANGE_M
        for name, side in (("width", self.width_m), ("length", self.length_m)):
            if not (least <= side <= most or side == math.inf):
                raise ComputeError(f"the plate's {name} is {side:g} m; give one from {least:g} to {most:g} m, or inf")

    def __str__(self) -> str:
        return f"{self.width_m:g} m × {self.length_m:g} m"

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.width_m + self.length_m)

    def check_holds(self, geometry: Geometry) -> None:
        """Both antennas must stand over the plate."""
        if self.length_m <= geometry.distance_m:
            raise ComputeError(
                f"antennas {geometry.distance_m:g} m apart stand off a plate {self.length_m:g} m long; "
                "give a length, along the path, greater than the distance"
            )


def height_count(k: float, geometry: Geometry) -> int:
    """How many evenly spaced heights resolve the scan's lobes at wavenumbers up to `k`."""
    step_m = min(_PHASE_STEP_RAD / k, max(geometry.distance_m, geometry.scan_low_m) / 25, 0.25)
    steps = math.ceil((geometry.scan_high_m - geometry.scan_low_m) / step_m)
    return max(steps + 1, 3) if steps else 1


def scan_heights(k: float, geometry: Geometry) -> Floats:
    return np.linspace(geometry.scan_low_m, geometry.scan_high_m, height_count(k, geometry))
