"""How much of a height pattern's maximum can hide between two readings.

Around a maximum the field falls no faster than cos(rate · Δh). The rate is half that of the phase between the direct
and the reflected ray, k·(sin γ₂ − sin γ₁), which is largest at a gap's lower end, together with the curvature that
distance and elevation give the envelope. The maximum is at most half a gap from a reading.
"""

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats, Geometry, wavenumber
from siterack.compute.ideal_site import ed_max_dbuv_m

_ONE_RAY_AT_1_M_DBUV_M = 10 * np.log10(49.2)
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


def envelope_db(height_m: ArrayLike, geometry: Geometry) -> Floats:
    """The field where both rays arrive in phase, which no lobe passes, against that of one ray at 1 m."""
    height, distance = np.asarray(height_m, dtype=np.float64), geometry.distance_m
    direct, reflected = (
        np.hypot(distance, height - geometry.tx_height_m),
        np.hypot(distance, height + geometry.tx_height_m),
    )
    if geometry.polarization == "H":
        return np.asarray(20 * np.log10(1 / direct + 1 / reflected))
    return np.asarray(20 * np.log10(distance**2 / direct**3 + distance**2 / reflected**3))


def needed_gap_m(frequency_hz: ArrayLike, height_m: Floats, geometry: Geometry, loss_db: float) -> Floats:
    """Frequencies × heights: the gaps that a scan should plan for. They widen where no lobe can be the highest.

    Only half of what an ideal site's lobes lack there is counted on, since real antennas have patterns of their own.
    """
    frequencies = np.asarray(frequency_hz, dtype=np.float64)
    highest_db = ed_max_dbuv_m(frequencies, geometry) - _ONE_RAY_AT_1_M_DBUV_M
    lacking_db = np.maximum(highest_db[:, None] - envelope_db(height_m, geometry), 0.0)
    return widest_gap_m(pattern_rate(frequencies[:, None], height_m, geometry), loss_db + lacking_db / 2)
