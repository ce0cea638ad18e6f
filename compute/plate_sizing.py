"""Choosing a ground plane: the worst deviation of many sizes, and the smallest size that meets a bound.

Both use diffraction, in which width and length contribute separately: a table costs rows + columns of rays.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import ComputeError, Floats, Geometry, Progress, wavenumber
from siterack.compute.ground_plane import deviation
from siterack.compute.ideal_site import checked_frequencies
from siterack.compute.plate import diffraction
from siterack.compute.plate.shape import Plate
from siterack.compute.point_sources import scan_peak

__all__ = ["SmallestPlate", "size_table", "smallest_plate"]

_MOST_SIDES = 250
_MARGIN_M = 1.0  # The least that a chosen plate reaches beyond each antenna.
_MOST_TABLE_FIELDS = 2_000_000_000  # A minute or so.


@dataclass(frozen=True)
class SmallestPlate:
    """A plate, its largest deviation either way, and where that lies."""

    plate: Plate
    worst_db: float
    frequency_hz: float


def size_table(
    frequency_hz: ArrayLike,
    widths_m: ArrayLike,
    lengths_m: ArrayLike,
    geometry: Geometry,
    progress: Progress | None = None,
) -> Floats:
    """The largest |deviation| over the frequencies, widths × lengths."""
    k = wavenumber(checked_frequencies(frequency_hz)).ravel()
    widths, lengths = (np.asarray(sides, dtype=np.float64).ravel() for sides in (widths_m, lengths_m))
    if not (0 < widths.size <= _MOST_SIDES and 0 < lengths.size <= _MOST_SIDES):
        raise ComputeError(
            f"there are {widths.size} widths and {lengths.size} lengths; give 1 to {_MOST_SIDES} of each"
        )
    for width in widths:
        Plate(width, math.inf).check_holds(geometry)
    for length in lengths:
        Plate(math.inf, length).check_holds(geometry)
    cells_and_rays = widths.size * lengths.size + 10 * (widths.size + lengths.size)
    if diffraction.field_count(k, geometry) * cells_and_rays > _MOST_TABLE_FIELDS:
        raise ComputeError("this table would take too long; use fewer sizes, or fewer or lower frequencies")
    worst = np.zeros((widths.size, lengths.size))
    blocks = list(diffraction.blocks(k, geometry, copies=widths.size + lengths.size))
    for done, (members, heights) in enumerate(blocks, 1):
        infinite = diffraction.infinite_field(k[members], heights, geometry)
        with_ends = infinite + diffraction.end_field(k[members], heights, lengths, geometry)
        ideal = scan_peak(infinite)
        for row, sides in zip(worst, diffraction.side_field(k[members], heights, widths, geometry), strict=True):
            deviation_db = 20 * np.log10(scan_peak(with_ends + sides) / ideal)
            np.maximum(row, np.abs(deviation_db).max(axis=1), out=row)
        if progress:
            progress(done, len(blocks))
    return worst


def smallest_plate(
    frequency_hz: ArrayLike,
    bound_db: float,
    geometries: Sequence[Geometry],
    step_m: float = 0.5,
    largest_m: float = 60.0,
    progress: Progress | None = None,
) -> SmallestPlate:
    """The plate of least area, with sides in steps of `step_m`, whose |deviation| is within the bound everywhere.

    The deviation ripples with size, so no size is skipped. The smallest one left is tried at every frequency; if it
    fails, all sizes are tried at its worst frequency, which rules out most of those that would fail too.
    """
    frequencies = checked_frequencies(frequency_hz).ravel()
    if not (frequencies.size and geometries):
        raise ComputeError("there is nothing to size the plate for; give at least one frequency and one geometry")
    if not 0.01 <= bound_db <= 20:
        raise ComputeError(f"the bound is {bound_db:g} dB; give one from 0.01 to 20 dB")
    distance_m = max(geometry.distance_m for geometry in geometries)
    widths = _sides(step_m, largest_m, least_m=2 * _MARGIN_M)
    lengths = _sides(step_m, largest_m, least_m=distance_m + 2 * _MARGIN_M)
    area = np.outer(widths, lengths)  # Infinite once a size is ruled out.
    while np.isfinite(area).any():
        row, column = np.unravel_index(area.argmin(), area.shape)
        plate = Plate(float(widths[row]), float(lengths[column]))
        found = np.abs([deviation(frequencies, plate, each, "diffraction").deviation_db for each in geometries])
        which, where = np.unravel_index(found.argmax(), found.shape)
        if found.max() <= bound_db:
            return SmallestPlate(plate, float(found.max()), float(frequencies[where]))
        area[row, column] = math.inf
        area[size_table(frequencies[where], widths, lengths, geometries[int(which)]) > bound_db] = math.inf
        if progress:
            progress(int(np.isinf(area).sum()), area.size)
    raise ComputeError(
        f"no plate with sides up to {largest_m:g} m keeps the deviation within {bound_db:g} dB; "
        "allow a larger plate or a larger deviation"
    )


def _sides(step_m: float, largest_m: float, least_m: float) -> Floats:
    if not (step_m >= 0.1 and largest_m <= step_m * _MOST_SIDES):
        raise ComputeError(
            f"sides go in steps of {step_m:g} m up to {largest_m:g} m; "
            f"give a step of 0.1 m or more, and at most {_MOST_SIDES} steps"
        )
    sides = (step_m * np.arange(1.0, _MOST_SIDES + 1)).round(6)
    sides = sides[(sides >= least_m) & (sides <= largest_m)]
    if not sides.size:
        raise ComputeError(
            f"no side from {least_m:g} m to {largest_m:g} m is a multiple of the step; allow a larger one"
        )
    return sides
