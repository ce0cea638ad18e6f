"""A height scan's maximum. Noise lifts the highest of many readings, so its neighbours are used to take that out."""

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.compute.readings import sampling
from siterack.daemon.procedures.sweeps.planner import NOISE_CREST_DB
from siterack.daemon.procedures.sweeps.record import Sweeps

FITTED = "fitted_maximum"
"""Among a reading's details if its maximum is found so. The first release's readings keep their highest level."""

_TOP_RAD = 0.5  # Of the pattern's phase. So far to either side a lobe in decibels is a parabola, within 0.01 dB.
_WIDEST_M = 0.4
_UNSURE_RAD = 0.1  # A reading whose height is less sure than this is left out.
_FEWEST_READINGS = 6
_DEVIATIONS = 3.0
_COLUMNS = 500  # Frequencies handled at once, which bounds the memory.


def maximum_dbuv(on: Sweeps, signal_db: Floats, geometry: Geometry) -> Floats:
    """The top of a parabola through the readings around the highest one.

    It is never above that reading, nor further below it than noise can account for, so that a site's own ripple stays.
    """
    highest_dbuv = on.level_dbuv.max(axis=0).astype(np.float64)
    blocks = [slice(start, start + _COLUMNS) for start in range(0, len(highest_dbuv), _COLUMNS)]
    fitted_db = np.concatenate([_fitted_top_db(on, columns, geometry) for columns in blocks])
    scatter_db = 20 / np.log(10) / np.sqrt(2) * 10 ** (-(signal_db + NOISE_CREST_DB) / 20)
    return np.asarray(highest_dbuv + np.clip(fitted_db, -_DEVIATIONS * scatter_db, 0.0))


def _fitted_top_db(on: Sweeps, columns: slice, geometry: Geometry) -> Floats:
    """Against the highest reading; zero where there are too few to tell."""
    least_m, most_m = on.bounds("height_m", columns)
    height_m, level_dbuv = (least_m + most_m) / 2, on.level_dbuv[:, columns].astype(np.float64)
    peak_m = np.take_along_axis(height_m, level_dbuv.argmax(axis=0)[None], axis=0)[0]
    rate = sampling.pattern_rate(on.measured_hz[columns], peak_m, geometry)
    place = (height_m - peak_m) / np.minimum(_TOP_RAD / rate, _WIDEST_M)
    used = (np.abs(place) <= 1) & ((most_m - least_m) * rate <= _UNSURE_RAD)
    place, below_db = np.where(used, place, 0.0), np.where(used, level_dbuv - level_dbuv.max(axis=0), 0.0)

    powers = np.stack([used, place, place**2], axis=-1).swapaxes(0, 1)  # Frequencies × readings × 3.
    normal = powers.swapaxes(1, 2) @ powers + 1e-9 * np.eye(3)
    coefficients = np.linalg.solve(normal, powers.swapaxes(1, 2) @ below_db.T[..., None])
    top_db = np.where(used.T, (powers @ coefficients)[..., 0], -np.inf).max(axis=1)
    return np.where(used.sum(axis=0) >= _FEWEST_READINGS, top_db, 0.0)
