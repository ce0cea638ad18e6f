"""Finding emissions in a spectrum, and the heights at which none can stay hidden."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats, Geometry
from siterack.compute.ideal_site import field_dbuv_m

SOURCE_OFFSETS_M = (-0.2, 0.0, 0.2, 0.4)  # Where in the equipment a source may sit, around its reference height.
_NARROWEST_BLOCK_HZ, _MOST_BLOCKS = 4e6, 24


def prominent_peaks(level_db: Floats, dip_db: float) -> list[int]:
    """The indices of maxima that a dip of `dip_db` parts from their neighbours. NaN and both ends count as dips."""
    found: list[int] = []
    top: int | None = None
    highest, lowest = -np.inf, -np.inf
    for index, value in enumerate([*np.nan_to_num(level_db, nan=-np.inf, neginf=-np.inf).tolist(), -np.inf]):
        if top is None:
            lowest = min(lowest, value)
            if value > lowest + dip_db:
                top, highest = index, value
        elif value > highest:
            top, highest = index, value
        elif value < highest - dip_db:
            found.append(top)
            top, lowest = None, value
    return found


def widened(level_db: Floats, reach: int) -> Floats:
    """Each value replaced by the highest within `reach` points."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(level_db, reach, mode="edge"), 2 * reach + 1)
    return np.asarray(windows.max(axis=1))


def noise_floor_db(frequency_hz: Floats, level_db: Floats) -> Floats:
    """The level between the lines: medians of blocks that are too wide for a line to fill, joined up."""
    blocks = min(max(int(np.ptp(frequency_hz) / _NARROWEST_BLOCK_HZ), 1), _MOST_BLOCKS)
    parts = np.array_split(np.arange(len(level_db)), min(blocks, len(level_db)))
    centres, medians = [part.mean() for part in parts], [np.median(level_db[part]) for part in parts]
    return np.asarray(np.interp(np.arange(len(level_db)), centres, medians))


def bucket_starts(frequency_hz: Floats, buckets: int) -> list[int]:
    """Where buckets of equal width in log frequency begin, for `reduceat`."""
    edges_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], buckets, endpoint=False)
    return sorted(set(np.searchsorted(frequency_hz, edges_hz - 1).tolist()))


def prescan_heights_m(frequency_hz: ArrayLike, geometry: Geometry, loss_db: float) -> list[float]:
    """Few heights, such that at one of them any small source comes within `loss_db` of its maximum over the scan."""
    count = round((geometry.scan_high_m - geometry.scan_low_m) / 0.05) + 1
    height_m = np.linspace(geometry.scan_low_m, geometry.scan_high_m, count).round(3)
    sources = (replace(geometry, tx_height_m=max(geometry.tx_height_m + up, 0.05)) for up in SOURCE_OFFSETS_M)
    field_db = np.concatenate([field_dbuv_m(frequency_hz, height_m, source) for source in sources])
    loss = field_db.max(axis=1, keepdims=True) - field_db
    chosen: list[int] = []
    left = np.ones(len(loss), dtype=bool)
    while left.any():
        # Of the heights that serve the most, the one that serves them best.
        chosen.append(int(np.where(loss[left] <= loss_db, 2 * loss_db - loss[left], 0).sum(axis=0).argmax()))
        left &= loss[:, chosen[-1]] > loss_db
    for index in list(chosen):
        others = [other for other in chosen if other != index]
        if others and loss[:, others].min(axis=1).max() <= loss_db:
            chosen = others
    return sorted(height_m[chosen].tolist())
