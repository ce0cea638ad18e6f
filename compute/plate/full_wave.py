"""A finite ground plane by the method of moments: Galerkin's method with rooftop currents on a regular grid.

The grid makes every matrix element a look-up in a small table. The plate's two mirror planes leave two systems,
each with a quarter of the unknowns: the antennas fix the symmetry across the path, and both along it are solved.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Complexes, Floats, Geometry
from siterack.compute.plate.shape import Plate
from siterack.compute.point_sources import ELECTRIC_IMAGE, RECEIVED_AXIS, X, Z, electric

_CELLS_PER_WAVELENGTH = 10
_CELLS_PER_HEIGHT = 2  # The current under an antenna changes over a length like its height.
_LEAST_HALF_CELLS = 4
_EDGE_GROWTH = 0.115  # Cells by which such a mesh acts smaller at each edge, as a strip's known capacitance shows.
_HEIGHTS_AT_ONCE = 16

_Places = NDArray[np.intp]  # In half cells from the plate's centre.


class Mesh(NamedTuple):
    """A quarter of the plate: its cells across and along the path, and their size."""

    across: int
    along: int
    cell_across_m: float
    cell_along_m: float

    @property
    def unknowns(self) -> int:
        """The size of each of the two systems."""
        return 2 * self.across * self.along


def mesh_for(k: float, plate: Plate, geometry: Geometry, refinement: float = 1.0) -> Mesh:
    """The mesh that resolves the wavelength and the antennas' near field, made `refinement` times finer."""
    lowest_m = min(geometry.tx_height_m, geometry.scan_low_m)
    cell_m = min(2 * math.pi / k / _CELLS_PER_WAVELENGTH, lowest_m / _CELLS_PER_HEIGHT)
    half_width_m, half_length_m = plate.width_m / 2, plate.length_m / 2
    across = math.ceil(refinement * max(half_width_m / cell_m, _LEAST_HALF_CELLS))
    along = math.ceil(refinement * max(half_length_m / cell_m, _LEAST_HALF_CELLS))
    return Mesh(across, along, half_width_m / (across - _EDGE_GROWTH), half_length_m / (along - _EDGE_GROWTH))


def infinite_field(k: Floats, height_m: Floats, geometry: Geometry) -> Complexes:
    """The field over an infinite plane with the near-field terms kept, wavenumbers × heights."""
    return _direct(k[:, None], height_m, geometry) + _reflected(k[:, None], height_m, geometry)


def edge_field(k: float, height_m: Floats, mesh: Mesh, geometry: Geometry) -> Complexes:
    """The field over the plate less that over an infinite plane, at each height."""
    table = _Couplings(k, mesh)
    mirror_x = -1 if geometry.polarization == "H" else 1
    drive = _incident(k, np.array([geometry.tx_height_m]), -geometry.distance_m / 2, mesh, geometry)[0]
    currents = np.zeros_like(drive)
    for mirror_z in (1, -1):
        currents += _solve(table, drive, mesh, mirror_x, mirror_z)
    groups = np.array_split(height_m, math.ceil(height_m.size / _HEIGHTS_AT_ONCE))
    # By reciprocity, the currents' field at an antenna is their product with that antenna's field on the plate.
    scattered = [
        2 * np.tensordot(_incident(k, heights, geometry.distance_m / 2, mesh, geometry), currents, axes=3)
        for heights in groups
    ]
    return np.asarray(np.concatenate(scattered) - _reflected(k, height_m, geometry))


def _direct(k: Floats | float, height_m: Floats, geometry: Geometry) -> Complexes:
    axis = RECEIVED_AXIS[geometry.polarization]
    return electric((0, height_m - geometry.tx_height_m, geometry.distance_m), np.eye(3)[axis], axis).at(k)


def _reflected(k: Floats | float, height_m: Floats, geometry: Geometry) -> Complexes:
    axis = RECEIVED_AXIS[geometry.polarization]
    image = np.eye(3)[axis] * ELECTRIC_IMAGE
    return electric((0, height_m + geometry.tx_height_m, geometry.distance_m), image, axis).at(k)


def _pulse(u: Floats) -> Floats:
    return (np.abs(u) < 0.5).astype(np.float64)


def _triangle(u: Floats) -> Floats:
    """A rooftop's profile, which is also the overlap of two pulses."""
    return np.asarray(np.maximum(1 - np.abs(u), 0))


def _cubic(u: Floats) -> Floats:
    """The overlap of two triangles."""
    return np.asarray((np.maximum(2 - np.abs(u), 0) ** 3 - 4 * _triangle(u) ** 3) / 6)


def _gauss(breaks: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights of Gauss's rule on each interval between the breaks."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def _incident(k: float, height_m: Floats, z_m: float, mesh: Mesh, geometry: Geometry) -> Complexes:
    """An antenna's field, weighted by each rooftop of the half x ≥ 0: heights × (x, z current) × across × along.

    A rooftop on the mirror plane gets only the part that lies in this half. Those on the rim carry no current.
    """
    across, across_weight = _gauss(np.arange(mesh.across + 1.0), 2)
    along, along_weight = _gauss(np.arange(-mesh.along, mesh.along + 1.0), 2)
    offset_m = across[:, None] * mesh.cell_across_m, -height_m[:, None, None], along * mesh.cell_along_m - z_m
    moment = np.eye(3)[RECEIVED_AXIS[geometry.polarization]]

    def weighted(axis: int, profile_across: Floats, profile_along: Floats) -> Complexes:
        field = electric(offset_m, moment, axis).at(k)
        return np.asarray((profile_across * across_weight) @ field @ (profile_along * along_weight).T)

    # A rooftop is a triangle about a grid line in the direction of its current, and a pulse over one cell in the other.
    across_from_line = across - np.arange(mesh.across)[:, None]
    along_from_line = along - np.arange(-mesh.along, mesh.along)[:, None]
    on_x_currents = weighted(X, _triangle(across_from_line), _pulse(along_from_line - 0.5))
    on_z_currents = weighted(Z, _pulse(across_from_line - 0.5), _triangle(along_from_line))
    return np.stack([on_x_currents, on_z_currents], axis=1)


class _Overlaps(NamedTuple):
    """Nodes that crowd towards the kernel's pole, and for every separation the weights of two shapes on them."""

    nodes: Floats
    of_pulses: Floats
    of_triangles: Floats

    @classmethod
    def up_to(cls, cells: int) -> "_Overlaps":
        near_pole = 4.0 ** np.arange(-5, 0)
        nodes, weights = _gauss(np.concatenate([[0], near_pole, np.arange(1, cells + 3)]), 4)
        apart = np.arange(cells + 1)[:, None]
        of_pulses = weights * (_triangle(nodes - apart) + _triangle(nodes + apart))
        of_triangles = weights * (_cubic(nodes - apart) + _cubic(nodes + apart))
        return cls(nodes, of_pulses, of_triangles)


class _Couplings:
    """The matrix element between any two rooftops, from the kernel e^(−jkr)/r averaged over pairs of cells."""

    def __init__(self, k: float, mesh: Mesh) -> None:
        self._k, self._cell_m = k, {X: mesh.cell_across_m, Z: mesh.cell_along_m}
        across, along = _Overlaps.up_to(2 * mesh.across), _Overlaps.up_to(2 * mesh.along)
        r = np.hypot(across.nodes[:, None] * mesh.cell_across_m, along.nodes * mesh.cell_along_m)
        kernel = np.exp(-1j * k * r) / r
        self._charges: Complexes = np.asarray(across.of_pulses @ kernel @ along.of_pulses.T)
        self._currents: dict[int, Complexes] = {
            X: np.asarray(across.of_triangles @ kernel @ along.of_pulses.T),
            Z: np.asarray(across.of_pulses @ kernel @ along.of_triangles.T),
        }

    def between(self, tested: int, source: int, dx: _Places, dz: _Places) -> Complexes:
        """Elements for rooftops that flow along the two given axes and lie (dx, dz) half cells apart."""
        element = self._look_up(self._currents[source], dx, dz) if tested == source else np.zeros((), np.complex128)
        scale = self._k**2 * self._cell_m[tested] * self._cell_m[source]
        # A rooftop has opposite charges on its two cells, which lie half a cell to either side along its current.
        for tested_side, source_side in product((1, -1), repeat=2):
            shift = {X: 0, Z: 0}
            shift[tested] += tested_side
            shift[source] -= source_side
            charges = self._look_up(self._charges, dx + shift[X], dz + shift[Z])
            element = element - tested_side * source_side / scale * charges
        return np.asarray(element)

    @staticmethod
    def _look_up(table: Complexes, dx: _Places, dz: _Places) -> Complexes:
        return np.asarray(table[np.abs(dx) // 2, np.abs(dz) // 2])


class _Family(NamedTuple):
    """The rooftops of one quarter that flow along one axis, and the signs of their mirror images."""

    axis: int
    x: _Places
    z: _Places
    sign_x: int
    sign_z: int

    @classmethod
    def flowing_across(cls, mesh: Mesh, mirror_x: int, mirror_z: int) -> "_Family":
        return cls(X, _grid_lines(mesh.across, -mirror_x), _cell_centres(mesh.along), -mirror_x, mirror_z)

    @classmethod
    def flowing_along(cls, mesh: Mesh, mirror_x: int, mirror_z: int) -> "_Family":
        return cls(Z, _cell_centres(mesh.across), _grid_lines(mesh.along, -mirror_z), mirror_x, -mirror_z)


def _grid_lines(cells: int, sign: int) -> _Places:
    """An odd current vanishes on its mirror plane, so it has no rooftop there."""
    return np.arange(0 if sign > 0 else 2, 2 * cells, 2)


def _cell_centres(cells: int) -> _Places:
    return np.arange(1, 2 * cells, 2)


def _block(table: _Couplings, tested: _Family, source: _Family) -> Complexes:
    """The matrix between two families, each source together with its three images."""
    # Along the path an element depends only on the separation, so each that can occur is computed once.
    dz = np.arange(tested.z[0] - source.z[-1], tested.z[-1] + source.z[-1] + 1, 2)
    tested_x, source_x = tested.x[:, None, None], source.x[:, None]
    by_separation = table.between(tested.axis, source.axis, tested_x - source_x, dz)
    by_separation += source.sign_x * table.between(tested.axis, source.axis, tested_x + source_x, dz)

    to_source = (tested.z[:, None] - source.z - dz[0]) // 2
    to_image = (tested.z[:, None] + source.z - dz[0]) // 2
    block = by_separation.take(to_image, axis=2)
    block *= source.sign_z
    block += by_separation.take(to_source, axis=2)
    return np.asarray(block.transpose(0, 2, 1, 3).reshape(tested.x.size * tested.z.size, -1))


class _Layout:
    """Where a family's rooftops, and their images along the path, stand in an array like that of `_incident`."""

    def __init__(self, family: _Family, mesh: Mesh) -> None:
        current, rows = (X, Z).index(family.axis), family.x[:, None] // 2
        self._own = current, rows, (2 * mesh.along + family.z) // 2
        self._images = current, rows, (2 * mesh.along - family.z) // 2
        self._halves = np.where(family.x[:, None] == 0, 2, 1)  # A rooftop on the mirror plane lies in both.
        self._sign = family.sign_z

    def right_side(self, drive: Complexes) -> Complexes:
        """The field that the currents must cancel: the part of `drive` that has their symmetry."""
        return np.asarray(-self._halves * (drive[self._own] + self._sign * drive[self._images]) / 2).ravel()

    def add(self, solved: Complexes, currents: Complexes) -> None:
        amplitude = self._halves * solved.reshape(len(self._halves), -1)
        currents[self._own] += amplitude
        currents[self._images] += self._sign * amplitude


def _matrix(table: _Couplings, across: _Family, along: _Family) -> Complexes:
    mixed = _block(table, across, along)
    return np.block([[_block(table, across, across), mixed], [mixed.T, _block(table, along, along)]])


def _solve(table: _Couplings, drive: Complexes, mesh: Mesh, mirror_x: int, mirror_z: int) -> Complexes:
    """The currents of one symmetry, laid out like `drive`."""
    across, along = _Family.flowing_across(mesh, mirror_x, mirror_z), _Family.flowing_along(mesh, mirror_x, mirror_z)
    across_layout, along_layout = _Layout(across, mesh), _Layout(along, mesh)
    across_field, along_field = across_layout.right_side(drive), along_layout.right_side(drive)
    solved = np.linalg.solve(_matrix(table, across, along), np.concatenate([across_field, along_field]))
    currents = np.zeros_like(drive)
    across_layout.add(np.asarray(solved[: across_field.size]), currents)
    along_layout.add(np.asarray(solved[across_field.size :]), currents)
    return currents
