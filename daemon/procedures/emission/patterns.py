"""An emission's level against angle, height or time: its lobes, its maximum, and whether it is steady."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats
from siterack.compute.readings.spectrum import prominent_peaks, runs

_FITTED_DB = 1.0
_LOBE_DIP_DB = 1.0
_TOP_DB, _JUMP_DB = 3.0, 10.0
_RIPPLE_DB, _MOST_RIPPLES = 2.0, 5


class Top(NamedTuple):
    position: float
    level_db: float


def degrees_apart(angle_deg: ArrayLike, other_deg: ArrayLike) -> Floats:
    return np.asarray(np.abs((np.subtract(angle_deg, other_deg) + 180) % 360 - 180))


def top_of(positions: Floats, level_db: Floats, index: int | None = None) -> Top:
    """The maximum at `index`, or else the highest: placed by a parabola through the readings around it, but with the
    level that was read. `positions` ascend."""
    index = int(level_db.argmax()) if index is None else index
    read = Top(float(positions[index]), float(level_db[index]))
    cap = next(run for run in runs(level_db > read.level_db - _FITTED_DB) if run.start <= index < run.stop)
    around = slice(max(min(cap.start, index - 1), 0), max(cap.stop, index + 2))
    offsets = positions[around] - read.position
    if offsets.min() == 0 or offsets.max() == 0 or len(np.unique(offsets)) < 3:
        return read
    _, slope, curvature = np.polynomial.polynomial.polyfit(offsets, level_db[around], 2)
    vertex = -slope / (2 * curvature) if curvature < 0 else np.inf
    # Over a lopsided cap the parabola can stray to where the level is seen to be lower.
    if not offsets[0] < vertex < offsets[-1]:
        return read
    spacing = np.diff(positions[max(index - 1, 0) : index + 2]).max()
    is_plausible = np.interp(vertex, offsets, level_db[around]) > read.level_db - _FITTED_DB / 10
    return Top(read.position + float(vertex), read.level_db) if is_plausible or abs(vertex) < spacing / 2 else read


def lobes(angle_deg: Floats, level_db: Floats) -> list[Top]:
    """The maxima of a whole turn. The angles ascend, and those returned may lie a turn higher."""
    lowest = int(level_db.argmin())
    angles = np.concatenate([angle_deg[lowest:], angle_deg[: lowest + 1] + 360])
    levels = np.concatenate([level_db[lowest:], level_db[: lowest + 1]])
    order = np.argsort(angles, kind="stable")
    angles, levels = angles[order], levels[order]
    return [top_of(angles, levels, index) for index in prominent_peaks(levels, _LOBE_DIP_DB)]


def is_ragged(level_db: Floats) -> bool:
    """Whether readings at most 15° apart jump as no pattern does: the source changes, or pulses are missed."""
    higher_db = np.maximum(level_db[1:], level_db[:-1])
    jumps = (higher_db > level_db.max() - _TOP_DB) & (np.abs(np.diff(level_db)) > _JUMP_DB)
    ripples = [index for index in prominent_peaks(level_db, _RIPPLE_DB) if level_db[index] > level_db.max() - _TOP_DB]
    return bool(jumps.any()) or len(ripples) > _MOST_RIPPLES


def longest_pause(level_db: Floats, depth_db: float) -> float:
    """The share of a trace in time for which the level stays `depth_db` under its highest, at the longest."""
    pauses = runs(level_db < level_db.max() - depth_db)
    return max((pause.stop - pause.start for pause in pauses), default=0) / len(level_db)


def count_pauses(level_db: Floats, depth_db: float) -> int:
    """How often a trace in time falls by `depth_db` and rises again."""
    return len(prominent_peaks(level_db, depth_db)) - 1
