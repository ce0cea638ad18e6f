"""Site VSWR: how much the received level varies along a line, once the growing distance is allowed for.

Arrays of levels are positions × frequencies, with the position nearest to the receive antenna first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats, check_distance


@dataclass(frozen=True)
class Bounds:
    least_db: Floats
    most_db: Floats
    """Infinite where a position's signal may have been nothing at all."""


def spreading_db(distance_m: float, offsets_m: Sequence[float]) -> Floats:
    """How much weaker each position reads on a perfect site than one at `distance_m`."""
    check_distance(distance_m)
    return 20 * np.log10(1 + np.array(offsets_m) / distance_m)


def normalised_db(level_db: Floats, distance_m: float, offsets_m: Sequence[float]) -> Floats:
    return level_db + spreading_db(distance_m, offsets_m)[:, None]


def svswr_db(level_db: Floats, distance_m: float, offsets_m: Sequence[float]) -> Floats:
    """The largest normalised level less the smallest. NaN where any position lacks a level."""
    return np.asarray(np.ptp(normalised_db(level_db, distance_m, offsets_m), axis=0))


def bounds(level_db: Floats, unwanted_db: Floats, distance_m: float, offsets_m: Sequence[float]) -> Bounds:
    """What the site VSWR can be if a signal of `unwanted_db` was added to every reading, at any phase."""
    level = 10 ** (normalised_db(level_db, distance_m, offsets_m) / 20)
    unwanted = 10 ** (normalised_db(np.broadcast_to(unwanted_db, level_db.shape), distance_m, offsets_m) / 20)
    with np.errstate(divide="ignore"):
        low_db, high_db = 20 * np.log10(np.maximum(level - unwanted, 0.0)), 20 * np.log10(level + unwanted)
    return Bounds(np.maximum(low_db.max(axis=0) - high_db.min(axis=0), 0.0), high_db.max(axis=0) - low_db.min(axis=0))
