"""What the wire solvers share: quadrature, a quick phase factor, and the search of a height scan."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from siterack.compute.base import Complexes, Floats, Geometry

ETA_OVER_4PI_OHM = 29.9792458
_PEAKS_REFINED = 3


@cache
def gauss(points: int) -> tuple[Floats, Floats]:
    """The points and weights of Gauss's rule from −1 to 1."""
    return legendre.leggauss(points)


def unit_gauss(points: int) -> tuple[Floats, Floats]:
    """The same from 0 to 1."""
    places, weights = gauss(points)
    return (places + 1) / 2, weights / 2


def interpolating_polynomials(places: Floats, nodes: int) -> Floats:
    """In a new last axis, at `places` from −1 to 1: each polynomial that is 1 at one Gauss point and 0 at the rest."""
    return legendre.legvander(places, nodes - 1) @ _from_nodes(nodes)


@cache
def _from_nodes(nodes: int) -> Floats:
    return np.linalg.inv(legendre.legvander(gauss(nodes)[0], nodes - 1)).astype(np.float64)


def delay(phase: Floats) -> Complexes:
    """e^(−j·phase). Within one turn single precision is ample, and several times quicker than a complex exponential."""
    angle = (2 * np.pi * np.rint(phase / (2 * np.pi)) - phase).astype(np.float32)
    factor = np.empty(phase.shape, np.complex128)
    factor.real, factor.imag = np.cos(angle), np.sin(angle)
    return factor


def height_count(k: ArrayLike, geometry: Geometry) -> Floats:
    """Eight heights in each ripple that an antenna's own image causes, and enough for the field's slower changes."""
    step_m = np.minimum(math.pi / 8 / np.asarray(k, dtype=np.float64), geometry.distance_m / 15)
    return np.ceil((geometry.scan_high_m - geometry.scan_low_m) / np.minimum(step_m, 0.2)) + 1


def largest_over_scan(current_at: Callable[[Floats], Floats], k: float, geometry: Geometry) -> float:
    """The largest current over the height scan: a grid that resolves every ripple, refined about its best peaks."""
    low, high = geometry.scan_low_m, geometry.scan_high_m
    heights = np.linspace(low, high, int(height_count(k, geometry)))
    currents = current_at(heights)
    padded = np.concatenate([[0], currents, [0]])
    peaks = np.flatnonzero((currents >= padded[:-2]) & (currents >= padded[2:]))
    best = heights[peaks[np.argsort(currents[peaks], kind="stable")[-_PEAKS_REFINED:]]]
    about = np.array([-0.4, -0.2, 0.2, 0.4]) * (high - low) / max(1, heights.size - 1)
    return float(max(currents.max(), current_at((best[:, None] + about).ravel().clip(low, high)).max()))


def attenuation_db(tx_balun_ohm: float, rx_balun_ohm: float, current_a: float) -> float:
    """The power available from 1 V behind the transmitting balun, over the power in the receiving one."""
    return -20 * math.log10(2 * math.sqrt(tx_balun_ohm * rx_balun_ohm) * current_a)


def antenna_factor_db(balun_ohm: float, current_a: float) -> float:
    """From the current that 1 V/m sends through the balun, which is a lossless transformer to 50 Ω."""
    return -20 * math.log10(current_a * math.sqrt(50 * balun_ohm))
