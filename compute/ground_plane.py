"""What the edges of a finite ground plane do to NSA: full wave where that is affordable, and diffraction above.

A deviation is the NSA on the plate less the NSA on an infinite plane, so a weaker field makes it positive.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Complexes, ComputeError, Floats, Geometry, Progress, wavenumber
from siterack.compute.ideal_site import checked_frequencies
from siterack.compute.plate import diffraction, full_wave
from siterack.compute.plate.shape import Plate, scan_heights
from siterack.compute.point_sources import scan_peak

__all__ = ["Deviation", "HeightPattern", "Method", "Plate", "deviation", "height_pattern"]

Method = Literal["auto", "diffraction", "full-wave"]

_MOST_UNKNOWNS = 4000  # Under 1 GB.
_MOST_COST = 10 * _MOST_UNKNOWNS**3  # About two minutes. A solution costs the cube of its unknowns.
_AUTO_UNKNOWNS = 1300
_AUTO_COST = 1e10  # A few seconds for every frequency from 30 MHz to the change-over.
_AUTO_RANGE_MHZ = range(30, 301)
_NODES_PER_RIPPLE = 4
_LEAST_RIPPLE_PATH_M = 10.0  # A small plate rings, so its field changes faster than its size suggests.
_PATTERN_HEIGHTS = 151
_BLOCK_SIZE = 131_072
_HZ_PER_K = 1 / float(wavenumber(1.0))


@dataclass(frozen=True)
class Deviation:
    """The deviation at each frequency, and how it was found."""

    deviation_db: Floats
    method: list[str]
    """`full-wave` or `diffraction`, for each frequency."""
    changeover_hz: float | None = None
    """Where `auto` changed from full wave to diffraction; None if one method served all the frequencies."""
    changeover_difference_db: float | None = None
    """Full wave less diffraction, at the change-over."""


@dataclass(frozen=True)
class HeightPattern:
    """The field over the scan, in dB relative to the largest over an infinite plane."""

    height_m: Floats
    plate_db: Floats
    infinite_db: Floats
    method: str


def deviation(
    frequency_hz: ArrayLike,
    plate: Plate,
    geometry: Geometry,
    method: Method = "auto",
    progress: Progress | None = None,
    *,
    refinement: float = 1.0,
) -> Deviation:
    """The deviation that the plate's edges cause. `refinement` makes the full-wave mesh that many times finer.

    `progress(done, total)` is called as the work advances.
    """
    k = wavenumber(checked_frequencies(frequency_hz)).ravel()
    changeover_k = _changeover(plate, geometry, method, refinement)
    is_full_wave = k <= changeover_k
    is_mixed = bool(is_full_wave.any() and not is_full_wave.all())
    low_k, high_k = k[is_full_wave], k[~is_full_wave]
    if is_mixed:  # Both methods also solve the change-over, to show how they differ there.
        low_k, high_k = np.append(low_k, changeover_k), np.append(high_k, changeover_k)
    nodes = _nodes(low_k, plate)
    _check_meshes(nodes, plate, geometry, refinement)
    diffraction.check_effort(high_k, geometry)
    blocks = list(diffraction.blocks(high_k, geometry))
    step = _progress_counter(progress, nodes.size + len(blocks))
    low_db = _full_wave_db(low_k, nodes, plate, geometry, refinement, step)
    high_db = np.empty(high_k.size)
    for members, heights in blocks:
        high_db[members] = _deviation_db(*_diffraction_fields(high_k[members], heights, plate, geometry))
        step()
    result = np.empty(k.size)
    result[is_full_wave] = low_db[: np.count_nonzero(is_full_wave)]
    result[~is_full_wave] = high_db[: np.count_nonzero(~is_full_wave)]
    methods = ["full-wave" if flag else "diffraction" for flag in is_full_wave]
    if not is_mixed:
        return Deviation(result, methods)
    return Deviation(result, methods, float(round(changeover_k * _HZ_PER_K)), float(low_db[-1] - high_db[-1]))


def height_pattern(frequency_hz: float, plate: Plate, geometry: Geometry, method: Method = "auto") -> HeightPattern:
    """The field against the receive antenna's height, over the plate and over an infinite plane."""
    k = wavenumber(checked_frequencies([frequency_hz]))
    is_full_wave = k[0] <= _changeover(plate, geometry, method, 1.0)
    diffraction.check_effort(k, geometry)
    heights = scan_heights(k[0], geometry)
    if 1 < heights.size < _PATTERN_HEIGHTS:
        heights = np.linspace(heights[0], heights[-1], _PATTERN_HEIGHTS)
    if is_full_wave:
        _check_meshes(k, plate, geometry, 1.0)
        infinite = full_wave.infinite_field(k, heights, geometry)
        edges = full_wave.edge_field(k[0], heights, full_wave.mesh_for(k[0], plate, geometry), geometry)
    else:
        infinite, edges = _diffraction_fields(k, heights, plate, geometry)
    peak = scan_peak(infinite)
    plate_db = 20 * np.log10(np.abs(infinite + edges)[0] / peak)
    infinite_db = 20 * np.log10(np.abs(infinite)[0] / peak)
    return HeightPattern(heights, plate_db, infinite_db, "full-wave" if is_full_wave else "diffraction")


def _changeover(plate: Plate, geometry: Geometry, method: Method, refinement: float) -> float:
    """The highest wavenumber for the full-wave solution. It does not depend on the frequencies asked for."""
    plate.check_holds(geometry)
    if method not in get_args(Method):
        raise ComputeError(f"the method is {method!r}; give auto, diffraction or full-wave")
    if not 0.25 <= refinement <= 16:
        raise ComputeError(f"the mesh refinement is {refinement:g}; give one from 0.25 to 16")
    if method == "full-wave" and not plate.is_finite:
        raise ComputeError("the full-wave method cannot mesh an infinite side; give both sides, or use diffraction")
    if method == "full-wave":
        return math.inf
    if method == "diffraction" or not plate.is_finite:
        return 0.0
    affordable_hz, cost = 0.0, 0.0
    step_hz = _node_step(plate) * _HZ_PER_K
    for megahertz in _AUTO_RANGE_MHZ:
        unknowns = full_wave.mesh_for(megahertz * 1e6 / _HZ_PER_K, plate, geometry, refinement).unknowns
        cost += unknowns**3 * 1e6 / step_hz
        if unknowns > _AUTO_UNKNOWNS or cost > _AUTO_COST:
            break
        affordable_hz = megahertz * 1e6
    return float(wavenumber(affordable_hz))


def _node_step(plate: Plate) -> float:
    """The edges' field ripples no faster with wavenumber than a wave that crosses the plate's diagonal."""
    return 2 * math.pi / max(math.hypot(plate.width_m, plate.length_m), _LEAST_RIPPLE_PATH_M) / _NODES_PER_RIPPLE


def _nodes(k: Floats, plate: Plate) -> Floats:
    """The wavenumbers to solve at: those wanted, or a grid to interpolate on if that has fewer.

    The grid is even in √k, so it is closest at the low end, where the plate resonates and solutions are cheap.
    """
    wanted = np.unique(k)
    if wanted.size < 2:
        return wanted
    low, high = np.sqrt(wanted[[0, -1]])
    count = max(math.ceil(2 * high * (high - low) / _node_step(plate)) + 1, 8)
    return wanted if wanted.size <= count else np.linspace(low, high, count) ** 2


def _check_meshes(nodes: Floats, plate: Plate, geometry: Geometry, refinement: float) -> None:
    cost = 0
    for k in nodes[::-1]:
        unknowns = full_wave.mesh_for(k, plate, geometry, refinement).unknowns
        cost += unknowns**3
        if unknowns > _MOST_UNKNOWNS:
            raise ComputeError(
                f"the mesh of a {plate} plate at {k * _HZ_PER_K / 1e6:g} MHz is too large: {unknowns:,} unknowns, "
                f"and the most is {_MOST_UNKNOWNS:,}; use the method auto or diffraction, or lower frequencies"
            )
        if cost > _MOST_COST:
            raise ComputeError(
                f"a full-wave solution of a {plate} plate at all these frequencies would take too long; "
                "use the method auto, or fewer or lower frequencies"
            )


def _progress_counter(progress: Progress | None, total: int) -> Callable[[], None]:
    """A function to call after each of `total` steps."""
    done = iter(range(1, total + 1))
    return lambda: progress(next(done), total) if progress else None


def _deviation_db(infinite: Complexes, edges: Complexes) -> Floats:
    return 20 * np.log10(scan_peak(infinite) / scan_peak(infinite + edges))


def _diffraction_fields(k: Floats, height_m: Floats, plate: Plate, geometry: Geometry) -> tuple[Complexes, Complexes]:
    sides = diffraction.side_field(k, height_m, plate.width_m, geometry)
    ends = diffraction.end_field(k, height_m, plate.length_m, geometry)
    return diffraction.infinite_field(k, height_m, geometry), (sides + ends)[0]


def _full_wave_db(
    k: Floats, nodes: Floats, plate: Plate, geometry: Geometry, refinement: float, step: Callable[[], None]
) -> Floats:
    if not k.size:
        return np.empty(0)
    heights, solved = scan_heights(nodes[-1], geometry), []
    for node in nodes:
        mesh = full_wave.mesh_for(node, plate, geometry, refinement)
        solved.append(full_wave.edge_field(node, heights, mesh, geometry))
        step()
    edges = _between_nodes(nodes, np.array(solved), plate, heights, geometry)
    parts = np.array_split(k, math.ceil(k.size * heights.size / _BLOCK_SIZE))
    return np.concatenate([_deviation_db(full_wave.infinite_field(x, heights, geometry), edges(x)) for x in parts])


def _between_nodes(
    nodes: Floats, solved: Complexes, plate: Plate, height_m: Floats, geometry: Geometry
) -> Callable[[Floats], Complexes]:
    """A spline through the solved fields, without the phase of a typical ray and the near field's 1/k²."""
    if nodes.size == 1:
        return lambda k: solved
    from scipy.interpolate import CubicSpline

    radius_m = math.hypot(plate.width_m, plate.length_m) / 2
    path_m = np.hypot(radius_m, height_m) + math.hypot(radius_m, geometry.tx_height_m)

    def carrier(k: Floats) -> Complexes:
        return np.asarray(np.exp(-1j * np.outer(k, path_m)) * (1 + (k[:, None] * radius_m) ** -2))

    spline = CubicSpline(nodes, solved / carrier(nodes))
    return lambda k: np.asarray(spline(k) * carrier(k))
