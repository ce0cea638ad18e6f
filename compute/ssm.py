"""The Standard Site Method: antenna factors from the site attenuation of pairs of antennas.

Each pair gives AF_i + AF_j = A_ij − NSA. With three antennas the solution is equations 21 to 23 of Shin et al.;
with more pairs than unknowns it is the least-squares one. Antennas count from 0 here, and from 1 in messages.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import ComputeError, Floats


@dataclass(frozen=True)
class Solution:
    """Antenna factors, how well they fit, and how they depend on what was measured."""

    af_db: Floats
    """Antennas × frequencies, the known antennas included."""
    residual_db: Floats
    """Pairs × frequencies: measured less fitted attenuation. Zero unless there are more pairs than unknowns."""
    sensitivity: Floats
    """Antennas × pairs: the change of a factor for each dB of a pair's attenuation."""
    known_sensitivity: Floats
    """Antennas × antennas: the change of the row's factor for each dB of the column's known factor."""


def check_pairs(antenna_count: int, pairs: Sequence[tuple[int, int]], known: Collection[int] = ()) -> None:
    """Refuse pairs that do not determine every unknown factor. A pair (i, i) is two identical antennas."""
    for antenna in (*(antenna for pair in pairs for antenna in pair), *known):
        if not 0 <= antenna < antenna_count:
            raise ComputeError(f"there is no antenna {antenna + 1}; name antennas from 1 to {antenna_count}")
    unknown = [antenna for antenna in range(antenna_count) if antenna not in known]
    if not unknown:
        raise ComputeError("there is no antenna to calibrate; give at least one whose factor is not known")
    design = _design(antenna_count, pairs)[:, unknown]
    determined = np.isclose(np.diag(_inverse(design) @ design), 1)
    if not determined.all():
        names = ", ".join(str(antenna + 1) for antenna, found in zip(unknown, determined, strict=True) if not found)
        raise ComputeError(
            f"these pairs leave antenna factors undetermined ({names}); link each antenna to a known one, "
            "to two identical ones, or to three that are all paired with each other"
        )


def solve(
    pairs: Sequence[tuple[int, int]],
    attenuation_db: ArrayLike,
    site_nsa_db: ArrayLike,
    antenna_count: int,
    known: Mapping[int, Floats] | None = None,
) -> Solution:
    """Factors from attenuations (pairs × frequencies) and the site's theoretical NSA at each frequency.

    `known` factors are held fixed. A NaN in any input makes the unknown factors NaN at that frequency only.
    """
    known = known or {}
    check_pairs(antenna_count, pairs, known)
    attenuation = np.asarray(attenuation_db, dtype=np.float64)
    if attenuation.ndim != 2 or len(attenuation) != len(pairs):
        raise ComputeError(f"the attenuations have the shape {attenuation.shape}; give {len(pairs)} rows, one a pair")
    count = attenuation.shape[1]
    sums = attenuation - fitted(site_nsa_db, (count,), "the site's NSA")
    factors = np.zeros((antenna_count, count))
    for antenna, factor in known.items():
        factors[antenna] = fitted(factor, (count,), f"the factor of antenna {antenna + 1}")

    design = _design(antenna_count, pairs)
    is_known = np.isin(np.arange(antenna_count), list(known))
    sensitivity = np.zeros((antenna_count, len(pairs)))
    sensitivity[~is_known] = _inverse(design[:, ~is_known])
    factors[~is_known] = sensitivity[~is_known] @ (sums - design @ factors)
    known_sensitivity = (np.eye(antenna_count) - sensitivity @ design) * is_known
    return Solution(factors, sums - design @ factors, sensitivity, known_sensitivity)


def fitted(values: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    """`values` spread over `shape`, whose last axis is frequency, or an error that names `what`."""
    array = np.asarray(values, dtype=np.float64)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ComputeError(f"{what} has the shape {array.shape}; give one value, or one for each frequency") from None


def _design(antenna_count: int, pairs: Sequence[tuple[int, int]]) -> Floats:
    """Pairs × antennas: how often each factor enters each attenuation."""
    design = np.zeros((len(pairs), antenna_count))
    for row, (first, second) in zip(design, pairs, strict=True):
        row[first] += 1
        row[second] += 1
    return design


def _inverse(design: Floats) -> Floats:
    return np.asarray(np.linalg.pinv(design, rtol=1e-9), dtype=np.float64)
