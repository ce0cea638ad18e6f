"""The uncertainty of calibrated antenna factors, combined by the GUM's law of propagation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import ComputeError, Floats, Geometry
from siterack.compute.ideal_site import nsa_theory_db
from siterack.compute.ssm import Solution, fitted

Distribution = Literal["normal", "normal-k2", "rectangular", "u-shaped", "triangular"]

COVERAGE_FACTOR = 2.0
KNOWN_ANTENNA = "known antenna"
"""The name of the contribution made by the known antennas' own uncertainty."""

_DIVISORS = {
    "normal": 1.0,
    "normal-k2": 2.0,
    "rectangular": math.sqrt(3),
    "u-shaped": math.sqrt(2),
    "triangular": math.sqrt(6),
}


@dataclass(frozen=True)
class Term:
    """One source of error in each pair's attenuation.

    `standard_db` is one value, one for each frequency, or pairs × frequencies. A `common` error is the same draw for
    every pair: the site's imperfection, and distance and heights while the stands stay put. Others are drawn afresh:
    noise, repeatability, mismatch, drift. Among three antennas a common error enters with ½, the others with √3/2.
    """

    name: str
    standard_db: ArrayLike
    common: bool


@dataclass(frozen=True)
class Budget:
    """Every array is antennas × frequencies, and NaN where the factor is."""

    contributions_db: dict[str, Floats]
    """The standard uncertainty that each term gives the factors."""
    expanded_db: Floats
    """Their root sum of squares, times k = 2."""

    def with_term(self, name: str, standard_db: ArrayLike) -> "Budget":
        """With one more term, which is an error of the factors themselves rather than of the attenuations."""
        standard = _checked(standard_db, self.expanded_db.shape, f"the term {name!r}")
        expanded_db = np.hypot(self.expanded_db, COVERAGE_FACTOR * standard)
        return Budget(self.contributions_db | {name: np.where(np.isnan(expanded_db), np.nan, standard)}, expanded_db)


def standard_uncertainty(half_width_db: ArrayLike, distribution: Distribution) -> Floats:
    """The standard deviation of an error given as ± a half width."""
    if distribution not in _DIVISORS:
        raise ComputeError(f"the distribution is {distribution!r}; give one of {', '.join(_DIVISORS)}")
    half_width = np.asarray(half_width_db, dtype=np.float64)
    return _checked(half_width, half_width.shape, "the half width") / _DIVISORS[distribution]


def budget(solution: Solution, terms: Sequence[Term], known_standard_db: Mapping[int, Floats] | None = None) -> Budget:
    """Carry the terms, and the standard uncertainties of the known antennas' factors, through to the factors."""
    names = [term.name for term in terms] + ([KNOWN_ANTENNA] if known_standard_db else [])
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ComputeError(f"two terms of the budget are called {twice!r}; give each its own name")
    contributions = {}
    for term in terms:
        standard = _checked(term.standard_db, solution.residual_db.shape, f"the term {term.name!r}")
        if term.common:
            contributions[term.name] = np.abs(solution.sensitivity @ standard)
        else:
            contributions[term.name] = np.sqrt(solution.sensitivity**2 @ standard**2)
    if known_standard_db:
        contributions[KNOWN_ANTENNA] = _from_known(solution, known_standard_db)
    blank = np.where(np.isnan(solution.af_db), np.nan, 0.0)
    variance = sum((part**2 for part in contributions.values()), blank)
    return Budget({name: part + blank for name, part in contributions.items()}, COVERAGE_FACTOR * np.sqrt(variance))


def geometry_sensitivity_db(
    frequency_hz: ArrayLike, geometry: Geometry, distance_error_m: float, height_error_m: float
) -> Floats:
    """The change of attenuation from independent errors in the distance, the transmit height and the mast's zero.

    Standard uncertainties in give a standard uncertainty out. Each error is tried both ways, since the NSA has
    corners where the maximum passes from one lobe to another.
    """
    lowest_m = min(geometry.tx_height_m, geometry.scan_low_m)
    if not (0 <= distance_error_m < geometry.distance_m and 0 <= height_error_m < lowest_m):
        raise ComputeError(
            f"the errors of distance and height are {distance_error_m:g} and {height_error_m:g} m; "
            "give them in metres, from 0 to less than the distance and the lowest height"
        )
    moved = []
    for along, up in ((distance_error_m, height_error_m), (-distance_error_m, -height_error_m)):
        moved += [
            replace(geometry, distance_m=geometry.distance_m + along),
            replace(geometry, tx_height_m=geometry.tx_height_m + up),
            replace(geometry, scan_low_m=geometry.scan_low_m + up, scan_high_m=geometry.scan_high_m + up),
        ]
    changes = np.array([nsa_theory_db(frequency_hz, each) for each in moved]) - nsa_theory_db(frequency_hz, geometry)
    return np.asarray(np.sqrt(np.sum(changes**2, axis=0) / 2))


def _from_known(solution: Solution, known_standard_db: Mapping[int, Floats]) -> Floats:
    """The known antennas' errors are taken to be independent of each other."""
    standard = np.zeros_like(solution.af_db)
    known = np.flatnonzero(np.diag(solution.known_sensitivity)).tolist()
    for antenna, values in known_standard_db.items():
        if antenna not in known:
            raise ComputeError(f"antenna {antenna + 1} was not known in this solution; leave out its uncertainty")
        standard[antenna] = _checked(values, standard.shape[1:], f"the uncertainty of antenna {antenna + 1}")
    return np.sqrt(solution.known_sensitivity**2 @ standard**2)


def _checked(uncertainty_db: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    values = fitted(uncertainty_db, shape, what)
    if np.any(values < 0):
        raise ComputeError(f"{what} is negative; give an uncertainty of 0 dB or more")
    return values
