"""Several saved curves side by side, at the frequencies that all of them hold. Nothing is interpolated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files import Curve
from siterack.compute.base import Floats


@dataclass(frozen=True)
class SharedRows:
    frequency_hz: Floats
    value_db: Floats
    """Files × frequencies."""
    notes: list[str]


def shared_rows(paths: Sequence[Path], curves: Sequence[Curve], each_is: str, each_holds: str) -> SharedRows:
    """For messages, each file is a "pair" or the like, and holds an "attenuation" or the like."""
    grids = [np.round(curve.frequency_hz) for curve in curves]
    shared_hz = reduce(np.intersect1d, grids)
    shared_hz = shared_hz[shared_hz > 0]
    if not shared_hz.size:
        spans = [f"{path} has {hz[0] / 1e6:g} to {hz[-1] / 1e6:g} MHz" for path, hz in zip(paths, grids, strict=True)]
        raise InputError(
            f"the {len(paths)} {each_is}s share no frequency ({'; '.join(spans)}); measure all at the same frequencies"
        )
    rows, notes = [], []
    for path, curve, grid in zip(paths, curves, grids, strict=True):
        notes += [f"{path}: {note}" for note in curve.notes]
        if (repeated := grid[1:][np.diff(grid) == 0]).size:
            raise InputError(f"{path} has two {each_holds}s at {repeated[0] / 1e6:g} MHz; keep one")
        if left_out := np.count_nonzero(grid > 0) - shared_hz.size:
            notes.append(f"{path}: left out {left_out} of its {grid.size} frequencies, which another {each_is} lacks")
        rows.append(curve.value_db[np.searchsorted(grid, shared_hz)])
    return SharedRows(shared_hz, np.array(rows), notes)


def repeats(paths: Sequence[Path], rows: SharedRows) -> list[str]:
    """A note for each file that holds the very values of an earlier one, which two real readings never do."""
    notes = []
    for later, later_db in enumerate(rows.value_db):
        for earlier in range(later):
            if np.array_equal(rows.value_db[earlier], later_db, equal_nan=True):
                notes.append(f"{paths[later]} holds the same values as {paths[earlier]}: is it a copy?")
                break
    return notes
