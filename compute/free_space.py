"""Antennas that face each other in free space: their gains and factors from the attenuation of pairs.

Friis's equation gives G_i + G_j = L − A_ij, with the path loss L = 20 lg(4πd/λ). A factor is a gain counted downwards,
so this is the Standard Site Method's set of equations with another site attenuation, and has the same solver.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute import ssm
from siterack.compute.base import SPEED_OF_LIGHT_M_S, Floats, check_distance, wavenumber

FAR_FIELD_FACTOR = 2.0
"""The far field is usually taken to begin at this many D²/λ."""

_WAVE_IMPEDANCE_OHM = 376.730313
_LOAD_OHM = 50.0


def path_loss_db(frequency_hz: ArrayLike, distance_m: float) -> Floats:
    """Between two isotropic antennas."""
    check_distance(distance_m)
    return 20 * np.log10(2 * wavenumber(frequency_hz) * distance_m)


def isotropic_factor_db(frequency_hz: ArrayLike) -> Floats:
    """The factor of an antenna of 0 dBi in 50 Ω: 20 lg f − 29.77, with f in MHz."""
    return 20 * np.log10(wavenumber(frequency_hz) * math.sqrt(_WAVE_IMPEDANCE_OHM / (math.pi * _LOAD_OHM)))


def gain_dbi(frequency_hz: ArrayLike, af_db: ArrayLike) -> Floats:
    """The realised gain, which includes the antenna's mismatch."""
    return isotropic_factor_db(frequency_hz) - np.asarray(af_db, dtype=np.float64)


def solve(
    pairs: Sequence[tuple[int, int]], attenuation_db: ArrayLike, frequency_hz: ArrayLike, distance_m: float
) -> ssm.Solution:
    """Factors from attenuations (pairs × frequencies), counted from the joined cables. Antennas count from 0."""
    normalised_db = path_loss_db(frequency_hz, distance_m) - 2 * isotropic_factor_db(frequency_hz)
    return ssm.solve(pairs, attenuation_db, normalised_db, 1 + max(max(pair) for pair in pairs))


def far_field_m(frequency_hz: ArrayLike, aperture_m: float, factor: float = FAR_FIELD_FACTOR) -> Floats:
    """Where the far field begins, for an aperture of this largest dimension."""
    return factor * aperture_m**2 * np.asarray(frequency_hz, dtype=np.float64) / SPEED_OF_LIGHT_M_S
