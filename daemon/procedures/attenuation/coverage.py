"""Which heights a scan has covered: the most that its gaps can hide, and where readings are still wanted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.compute.readings import sampling
from siterack.daemon.procedures.sweeps.record import Sweeps

END_M = 0.012
"""A reading this close to an end of the scan counts as taken there."""
_COLUMNS = 500  # Frequencies handled at once, which bounds the memory.
_SAFETY = 0.8  # Fill a little more finely than needed, since a moving mast misses the spot.
_FINEST_M = 0.005


@dataclass(frozen=True, order=True)
class Spot:
    """A height that wants a reading, and its distance from the next."""

    height_m: float
    pitch_m: float


@dataclass(frozen=True)
class _Gaps:
    """Gaps × frequencies."""

    low_m: Floats
    width_m: Floats
    rate: Floats
    below_peak_db: Floats
    """How far the higher reading beside the gap is below the scan's highest."""

    @property
    def hidden_db(self) -> Floats:
        return sampling.gap_loss_db(self.rate, self.width_m) - self.below_peak_db


def sampling_loss_db(on: Sweeps, geometry: Geometry) -> Floats:
    """For each frequency, how far the true maximum can stand above the highest reading."""
    if _open_ends(on, geometry):
        return np.full(len(on.measured_hz), np.inf)
    if geometry.scan_low_m == geometry.scan_high_m:
        return np.zeros(len(on.measured_hz))
    return np.concatenate([gaps.hidden_db.max(axis=0, initial=0.0) for gaps in _gaps(on, geometry)])


def wanted_spots(on: Sweeps, geometry: Geometry, limit_db: float) -> list[Spot]:
    """Where to read next so that the sampling loss falls below `limit_db`. A gap far below the peak needs nothing."""
    if ends := _open_ends(on, geometry):
        return ends
    if geometry.scan_low_m == geometry.scan_high_m:
        return []
    splits: set[tuple[int, int, int]] = set()
    for gaps in _gaps(on, geometry):
        hidden_db = gaps.hidden_db
        wide = hidden_db >= limit_db
        headroom_db = limit_db + np.where(np.isinf(hidden_db[wide]), 0.0, gaps.below_peak_db[wide])
        parts = np.ceil(gaps.width_m[wide] / (_SAFETY * sampling.widest_gap_m(gaps.rate[wide], headroom_db)))
        rounded = np.rint([gaps.low_m[wide] / _FINEST_M, gaps.width_m[wide] / _FINEST_M, np.maximum(parts, 2)])
        splits.update(map(tuple, np.unique(rounded.T.astype(int), axis=0).tolist()))
    spots = {
        Spot(round((low + width * part / count) * _FINEST_M, 3), max(width / count, 1) * _FINEST_M)
        for low, width, count in splits
        for part in range(1, count)
    }
    return sorted(spots)


def _open_ends(on: Sweeps, geometry: Geometry) -> list[Spot]:
    heights = on.rows["height_m"]
    ends = sorted({geometry.scan_low_m, geometry.scan_high_m})
    return [Spot(end, 0.0) for end in ends if not np.any(np.abs(heights - end).max(axis=1) <= END_M)]


def _gaps(on: Sweeps, geometry: Geometry) -> Iterator[_Gaps]:
    for start in range(0, len(on.measured_hz), _COLUMNS):
        columns = slice(start, start + _COLUMNS)
        least, most = on.bounds("height_m", columns)
        order = np.argsort(least + most, axis=0, kind="stable")
        least, most = np.take_along_axis(least, order, 0), np.take_along_axis(most, order, 0)
        levels = np.take_along_axis(on.level_dbuv[:, columns], order, 0)
        # A reading of uncertain height must not make a gap look wider than the exact ones around it leave it.
        low_m = np.maximum.accumulate(least)[:-1]
        high_m = np.minimum.accumulate(most[::-1])[::-1][1:]
        beside_db = np.maximum(levels[:-1], levels[1:])
        below_db = (levels.max(axis=0) - beside_db).astype(np.float64)
        rate = sampling.pattern_rate(on.measured_hz[columns], low_m, geometry)
        yield _Gaps(low_m, np.maximum(high_m - low_m, 0.0), rate, below_db)
