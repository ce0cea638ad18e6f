"""Finding emissions in a spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siterack.compute.base import Floats

_NARROWEST_BLOCK_HZ, _MOST_BLOCKS = 4e6, 24
_SKIRT_TOLERANCE_DB = 1.0
_BROAD_BANDWIDTHS, _BROAD_FLATNESS_DB = 8, 6.0
_STANDS_OUT_DB = 3.0
_MOST_LINES = 1000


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
    """The level between the lines: lower quartiles of blocks that are too wide for a line to fill, joined up."""
    blocks = min(max(int(np.ptp(frequency_hz) / _NARROWEST_BLOCK_HZ), 1), _MOST_BLOCKS)
    parts = np.array_split(np.arange(len(level_db)), min(blocks, len(level_db)))
    centres = [part.mean() for part in parts]
    quartiles = [np.quantile(level_db[part], 0.25) for part in parts]
    return np.asarray(np.interp(np.arange(len(level_db)), centres, quartiles))


def crest_db(samples: ArrayLike, share: float) -> Floats:
    """How far above the mean of noise the highest of so many samples stays, in this share of all cases."""
    return np.asarray(10 * np.log10(np.log(np.maximum(samples, 2.0)) - np.log(-np.log(share))))


def regridded(frequency_hz: Floats, level_db: Floats, step_hz: float, grid_hz: Floats) -> Floats:
    """A trace with points `step_hz` apart on another even grid, with no peak lost. NaN where it does not reach."""
    level = np.interp(grid_hz, frequency_hz, level_db)
    nearest = np.rint(np.interp(grid_hz, frequency_hz, np.arange(len(frequency_hz)))).astype(np.intp)
    level[np.abs(frequency_hz[nearest] - grid_hz) > step_hz] = np.nan
    places = np.rint((frequency_hz - grid_hz[0]) / (grid_hz[1] - grid_hz[0])).astype(np.intp)
    inside = (places >= 0) & (places < len(grid_hz))
    np.fmax.at(level, places[inside], level_db[inside])
    return np.asarray(level)


def filter_loss_db(offset_hz: ArrayLike, rbw_hz: float) -> Floats:
    """A Gaussian filter whose width is given at 6 dB."""
    return np.asarray(6.02 * (2 * np.asarray(offset_hz) / rbw_hz) ** 2)


@dataclass(frozen=True)
class Resolution:
    """How a trace shows a single line."""

    rbw_hz: float
    slack_hz: float
    """How far from the trace's highest point the line may lie."""
    broad_share: float = 0.1
    """One reading of a broadband emission stands for this share of its frequency, to each side."""


def find_lines(
    frequency_hz: Floats, level_db: Floats, over_db: Floats, noise_db: Floats, resolution: Resolution
) -> list[int]:
    """The indices of the emissions in a trace, the highest first. `over_db` ranks its points against the limit, and is
    NaN at those that are of no interest.

    A point is an emission unless noise and the filter's skirts around higher ones account for it. So a weak line on the
    flank of a strong one is found, although no dip parts them.
    """
    accounted = 10 ** (noise_db / 20)
    amplitude = 10 ** ((level_db - _SKIRT_TOLERANCE_DB) / 20)
    wanted = np.flatnonzero(~np.isnan(over_db))
    found: list[int] = []
    for index in wanted[np.argsort(-level_db[wanted], kind="stable")].tolist():
        if amplitude[index] <= accounted[index]:
            continue
        found.append(index)
        if len(found) == _MOST_LINES:
            break
        near = _within(frequency_hz, index, _BROAD_BANDWIDTHS * resolution.rbw_hz)
        offset_hz = np.maximum(np.abs(frequency_hz[near] - frequency_hz[index]) - resolution.slack_hz, 0)
        accounted[near] += 10 ** ((level_db[index] - filter_loss_db(offset_hz, resolution.rbw_hz)) / 20)
        is_wide_enough = np.ptp(frequency_hz[near]) > (_BROAD_BANDWIDTHS - 1) * resolution.rbw_hz
        if is_wide_enough and np.mean(over_db[near] > over_db[index] - _BROAD_FLATNESS_DB) > 0.5:
            part = _within(frequency_hz, index, resolution.broad_share * frequency_hz[index])
            smooth = level_db[part] < _running_median(level_db[part], (near.stop - near.start) // 2) + _STANDS_OUT_DB
            accounted[part][smooth & (over_db[part] <= over_db[index] + _SKIRT_TOLERANCE_DB)] = np.inf
    return found


def _within(frequency_hz: Floats, index: int, reach_hz: float) -> slice:
    low, high = np.searchsorted(frequency_hz, [frequency_hz[index] - reach_hz, frequency_hz[index] + reach_hz])
    return slice(low, high)


def _running_median(level_db: Floats, reach: int) -> Floats:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(level_db, reach, mode="edge"), 2 * reach + 1)
    return np.asarray(np.median(windows, axis=1))


def centre_hz(frequency_hz: Floats, level_db: Floats, top: int, rbw_hz: float) -> float:
    """Where a line lies whose highest point is `top`: under the lowest filter curve that clears the points around it.

    This holds too for pulses, which a sweep shows as separate spikes under that curve.
    """
    near = np.abs(frequency_hz - frequency_hz[top]) <= 0.4 * rbw_hz
    tried_hz = frequency_hz[top] + np.linspace(-1, 1, 41) * rbw_hz / 6
    needed_db = level_db[near] + filter_loss_db(frequency_hz[near] - tried_hz[:, None], rbw_hz)
    return float(tried_hz[needed_db.max(axis=1).argmin()])


def runs(marked: NDArray[np.bool_]) -> list[slice]:
    """The unbroken stretches that are marked."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [slice(first, end) for first, end in edges.tolist()]


def bucket_starts(frequency_hz: Floats, buckets: int) -> list[int]:
    """Where buckets of equal width in log frequency begin, for `reduceat`."""
    edges_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], buckets, endpoint=False)
    return sorted(set(np.searchsorted(frequency_hz, edges_hz - 1).tolist()))
