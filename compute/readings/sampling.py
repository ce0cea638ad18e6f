"""How much of a height pattern's maximum can hide between two readings.

Around a maximum the field falls no faster than cos(rate · Δh). The rate is half that of the phase between the direct
and the reflected ray, k·(sin γ₂ − sin γ₁), which is largest at a gap's lower end, together with the curvature that
distance and elevation give the envelope. The maximum is at most half a gap from a reading.
"""

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats, Geometry, wavenumber

_SLOWEST_RAD_M = 0.4  # Keeps gaps under 0.8 m at 0.1 dB, however flat the ideal pattern is.
_ENVELOPE = {"H": 1.2, "V": 1.8}  # Just over the roots of the curvatures of 1/d and 1/d³, times the distance.
_BLIND_RAD = 1.2  # Past this, a whole lobe may lie between two readings.


def pattern_rate(frequency_hz: ArrayLike, height_m: ArrayLike, geometry: Geometry) -> Floats:
    """The rate in rad/m that holds from `height_m` upwards. The arguments broadcast."""
    height, distance = np.asarray(height_m, dtype=np.float64), geometry.distance_m
    above, below = height + geometry.tx_height_m, height - geometry.tx_height_m
    phase = wavenumber(frequency_hz) * (above / np.hypot(distance, above) - below / np.hypot(distance, below))
    return np.maximum(np.hypot(phase / 2, _ENVELOPE[geometry.polarization] / distance), _SLOWEST_RAD_M)


def gap_loss_db(rate: ArrayLike, gap_m: ArrayLike) -> Floats:
    """How far the maximum inside a gap can stand above the higher reading beside it; infinite for a wide gap."""
    angle = np.asarray(rate) * np.asarray(gap_m) / 2
    return np.where(angle < _BLIND_RAD, -20 * np.log10(np.cos(np.minimum(angle, _BLIND_RAD))), np.inf)


def widest_gap_m(rate: ArrayLike, loss_db: ArrayLike) -> Floats:
    """The gap that hides at most `loss_db`."""
    angle = np.arccos(10 ** (-np.asarray(loss_db, dtype=np.float64) / 20))
    return np.asarray(2 * np.minimum(angle, _BLIND_RAD) / np.asarray(rate))
