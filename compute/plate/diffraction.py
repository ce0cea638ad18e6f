"""A finite ground plane by the uniform theory of diffraction, with rays that cross it several times (Yoon).

Fields are in units in which the direct ray is (1 − (r̂·s)²)·e^(−jk·d1)/d1.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from siterack.compute.base import Complexes, ComputeError, Floats, Geometry, Indices, Polarization
from siterack.compute.plate.shape import height_count, scan_heights
from siterack.compute.point_sources import quick_phasor

_ORDERS = 5  # Further crossings change the result by under 0.002 dB.
_NEGLIGIBLE = 1e-5  # Of the direct ray.
_OCTAVE_NODES = 5  # A ray's amplitude is so smooth that this many frequencies fix it over an octave.
_BLOCK_SIZE = 131_072  # Frequencies × heights held at once.
_MOST_FIELDS = 50_000_000


class FromEdge(NamedTuple):
    """Where an antenna is from an edge: how far inside the edge it stands, and how high."""

    inside_m: Floats | float
    height_m: Floats | float

    @property
    def range_m(self) -> Floats:
        return np.asarray(np.hypot(self.inside_m, self.height_m))

    @property
    def angle_rad(self) -> Floats:
        return np.asarray(np.arctan2(self.height_m, self.inside_m))


class Ray(NamedTuple):
    """A diffracted ray, whose field is amplitude·e^(−jk·path)."""

    amplitude: Complexes
    path_m: Floats


def blocks(k: Floats, geometry: Geometry, copies: int = 1) -> Iterator[tuple[Indices, Floats]]:
    """Indices of wavenumbers within one octave, with their scan heights, so few that `copies` fields fit in memory."""
    octave = np.ceil(np.log2(k))
    for number in np.unique(octave):
        members, heights = np.flatnonzero(octave == number), scan_heights(2.0**number, geometry)
        size = max(1, _BLOCK_SIZE // (heights.size * copies))
        for start in range(0, members.size, size):
            yield members[start : start + size], heights


def field_count(k: Floats, geometry: Geometry) -> int:
    """Frequencies × heights over all the blocks: the measure of the work."""
    octaves, counts = np.unique(np.ceil(np.log2(k)), return_counts=True)
    return sum(int(count) * height_count(2.0**number, geometry) for number, count in zip(octaves, counts, strict=True))


def check_effort(k: Floats, geometry: Geometry) -> None:
    """Refuse a scan with more lobes than a block holds, and a list that would take more than about ten seconds."""
    if field_count(k, geometry) > _MOST_FIELDS or field_count(np.sort(k)[-1:], geometry) > _BLOCK_SIZE:
        raise ComputeError(
            "this scan has too many lobes to search at all these frequencies; "
            "use fewer or lower frequencies, or a shorter scan"
        )


def infinite_field(k: Floats, height_m: Floats, geometry: Geometry) -> Complexes:
    """The direct and the reflected ray, wavenumbers × heights."""
    distance = geometry.distance_m
    d1, d2 = np.hypot(distance, height_m - geometry.tx_height_m), np.hypot(distance, height_m + geometry.tx_height_m)
    direct, reflected = 1 / d1, -1 / d2
    if geometry.polarization == "V":
        direct, reflected = distance**2 / d1**3, distance**2 / d2**3
    return np.asarray(direct * np.exp(-1j * np.outer(k, d1)) + reflected * np.exp(-1j * np.outer(k, d2)))


def side_field(k: Floats, height_m: Floats, width_m: ArrayLike, geometry: Geometry) -> Complexes:
    """What the two edges along the path add, widths × wavenumbers × heights. The wavenumbers share an octave."""
    return 2 * _edge_field(k, height_m, np.atleast_1d(width_m), geometry, along_m=geometry.distance_m, shift_m=0)


def end_field(k: Floats, height_m: Floats, length_m: ArrayLike, geometry: Geometry) -> Complexes:
    """What the edges behind the two antennas add, lengths × wavenumbers × heights."""
    behind_tx, behind_rx = (
        _edge_field(k, height_m, np.atleast_1d(length_m), geometry, along_m=0, shift_m=shift_m)
        for shift_m in (-geometry.distance_m / 2, geometry.distance_m / 2)
    )
    return behind_tx + behind_rx


def single_ray(k: ArrayLike, source: FromEdge, observer: FromEdge, along_m: float, polarization: Polarization) -> Ray:
    """The ray diffracted once. It advances `along_m` along a side edge, and 0 along an end edge."""
    across_m = source.range_m + observer.range_m
    path_m = np.hypot(across_m, along_m)
    sine, cosine = across_m / path_m, along_m / path_m
    r_in, r_out = source.range_m / sine, observer.range_m / sine
    shadow = _coefficient(k, sine, r_in, r_out, observer.angle_rad - source.angle_rad)
    reflection = _coefficient(k, sine, r_in, r_out, observer.angle_rad + source.angle_rad)
    soft: Floats | float
    if polarization == "V":
        soft = -(cosine**2) * np.sin(source.angle_rad) * np.sin(observer.angle_rad)
    else:
        soft = -(cosine**2) * np.cos(source.angle_rad) * np.cos(observer.angle_rad) if along_m else 1.0
    hard = _hard_coupling(source, observer, along_m, polarization)
    amplitude = soft * (shadow - reflection) - hard * (shadow + reflection)
    return Ray(amplitude / np.sqrt(r_in * r_out * path_m), path_m)


def _multiple_ray(
    k: Floats,
    source: FromEdge,
    observer: FromEdge,
    span_m: Floats,
    along_m: float,
    polarization: Polarization,
    order: int,
) -> Ray:
    """The ray diffracted `order` times between opposite edges; `observer` is seen from the last of them."""
    across_m = source.range_m + (order - 1) * span_m + observer.range_m
    path_m = np.hypot(across_m, along_m)
    sine = across_m / path_m
    r_in, r_out, gap = source.range_m / sine, observer.range_m / sine, span_m / sine
    amplitude = _coefficient(k, sine, r_in, (order - 1) * gap + r_out, source.angle_rad)
    for crossings in range(1, order - 1):
        amplitude = amplitude * _coefficient(k, sine, gap, crossings * gap + r_out, 0.0)
    amplitude = amplitude * _coefficient(k, sine, gap, r_out, observer.angle_rad)
    facing = -1 if polarization == "H" and order % 2 == 0 else 1  # Opposite edges face opposite ways.
    coupling = facing * (-2) ** order * _hard_coupling(source, observer, along_m, polarization)
    return Ray(amplitude * coupling / np.sqrt(r_in * r_out * path_m * gap ** (order - 1)), path_m)


def _hard_coupling(source: FromEdge, observer: FromEdge, along_m: float, polarization: Polarization) -> Floats:
    """(φ̂′·s)(φ̂·s). A horizontal dipole lies parallel to an end edge, and has no such component there."""
    if polarization == "V":
        return np.asarray(np.cos(source.angle_rad) * np.cos(observer.angle_rad))
    return np.asarray(np.sin(source.angle_rad) * np.sin(observer.angle_rad) if along_m else 0.0)


def _coefficient(k: ArrayLike, sine: Floats, p_m: Floats, q_m: Floats, angle_rad: Floats | float) -> Complexes:
    """The half-plane's coefficient D. Written with erfcx, its transition function cancels the pole on a boundary."""
    from scipy.special import erfcx

    reduced_m, cosine = p_m * q_m / (p_m + q_m), np.cos(angle_rad / 2)
    argument = np.sqrt(2j * np.asarray(k)) * (np.sqrt(reduced_m) * sine * np.abs(cosine))
    return np.asarray(-np.copysign(np.sqrt(reduced_m) / 2, cosine) * erfcx(argument))


def _edge_field(
    k: Floats, height_m: Floats, span_m: Floats, geometry: Geometry, along_m: float, shift_m: float
) -> Complexes:
    """All rays that start at one edge. The transmit antenna stands `shift_m` further from it than the centre does."""
    field = np.zeros((span_m.size, k.size, height_m.size), np.complex128)
    finite = np.isfinite(span_m)
    if not finite.any():
        return field
    span_m = span_m[finite, None, None].astype(np.float64)
    nodes, resample = _octave_nodes(k)
    source = FromEdge(span_m / 2 + shift_m, geometry.tx_height_m)
    from_first, from_opposite = FromEdge(span_m / 2 - shift_m, height_m), FromEdge(span_m / 2 + shift_m, height_m)
    ray = single_ray(nodes[:, None], source, from_first, along_m, geometry.polarization)
    total = _ray_field(ray, k, resample)
    for order in range(2, _ORDERS + 1):
        observer = from_first if order % 2 else from_opposite
        ray = _multiple_ray(nodes[:, None], source, observer, span_m, along_m, geometry.polarization, order)
        if np.abs(ray.amplitude).max() * geometry.distance_m < _NEGLIGIBLE:
            break
        total += _ray_field(ray, k, resample)
    field[finite] = total
    return field


def _ray_field(ray: Ray, k: Floats, resample: Floats) -> NDArray[np.complex64]:
    amplitude = resample.astype(np.complex64) @ ray.amplitude.astype(np.complex64)
    return np.asarray(amplitude * quick_phasor(k[:, None] * ray.path_m))


def _octave_nodes(k: Floats) -> tuple[Floats, Floats]:
    """The wavenumbers at which to find amplitudes, and the matrix that carries those to `k`."""
    if k.size <= _OCTAVE_NODES:
        return k, np.eye(k.size)
    top = math.ceil(np.log2(k).max())
    nodes = chebyshev.chebpts1(_OCTAVE_NODES)
    known, wanted = (chebyshev.chebvander(x, _OCTAVE_NODES - 1) for x in (nodes, 2 * (np.log2(k) - top) + 1))
    return 2.0 ** (top + (nodes - 1) / 2), np.asarray(wanted @ np.linalg.inv(known), dtype=np.float64)
