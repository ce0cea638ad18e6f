"""What every computation shares: array types, the error for impossible input, and the site's geometry."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Polarization = Literal["H", "V"]
Progress = Callable[[int, int], None]
"""Called with (done, total) as the work goes on. An exception from it ends the work."""

SPEED_OF_LIGHT_M_S = 299_792_458.0


class ComputeError(ValueError):
    """The input is impossible, or outside the model. The message names the cause and the fix."""


def wavenumber(frequency_hz: ArrayLike) -> Floats:
    """k = 2πf/c in rad/m."""
    return 2 * np.pi / SPEED_OF_LIGHT_M_S * np.asarray(frequency_hz, dtype=np.float64)


@dataclass(frozen=True)
class Geometry:
    """A fixed transmit antenna, and a receive antenna that scans in height, over a ground plane."""

    polarization: Polarization
    distance_m: float
    tx_height_m: float
    scan_low_m: float = 1.0
    scan_high_m: float = 4.0

    def __post_init__(self) -> None:
        if self.polarization not in ("H", "V"):
            raise ComputeError(f"the polarisation is {self.polarization!r}; give H or V")
        check_distance(self.distance_m)
        for name, height in (("transmit", self.tx_height_m), ("lowest", self.scan_low_m), ("top", self.scan_high_m)):
            if not (math.isfinite(height) and 0 < height <= 100):
                raise ComputeError(f"the {name} height is {height:g} m; give one above the ground and up to 100 m")
        if self.scan_high_m < self.scan_low_m:
            raise ComputeError(f"the scan {self.scan_low_m:g}:{self.scan_high_m:g} m runs downwards; swap its ends")


@dataclass(frozen=True)
class FreeSpace:
    """Two antennas that face each other in a fully anechoic room."""

    distance_m: float

    def __post_init__(self) -> None:
        check_distance(self.distance_m)


Site = Geometry | FreeSpace


def check_distance(distance_m: float) -> None:
    if not 0 < distance_m <= 1000:
        raise ComputeError(f"the distance is {distance_m:g} m; give one above 0 and up to 1000 m")
