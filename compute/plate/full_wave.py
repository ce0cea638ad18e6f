"""A finite ground plane by the method of moments: Galerkin's method with rooftop currents on a regular grid.

The grid makes every matrix element a look-up in a small table. The plate's two mirror planes leave two systems,
each with a quarter of the unknowns: the antennas fix the symmetry across the path, and both along it are solved.
"""

import math
from collections.abc import Callable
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

_Shape = Callable[[Floats], Floats]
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
    halves_m = plate.width_m / 2, plate.length_m / 2
    across, along = (math.ceil(refinement * max(half_m / cell_m, _LEAST_HALF_CELLS)) for half_m in halves_m)
    return Mesh(across, along, halves_m[0] / (across - _EDGE_GROWTH), halves_m[1] / (along - _EDGE_GROWTH))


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
    u, u_weight = _gauss(np.arange(mesh.across + 1.0), 2)
    v, v_weight = _gauss(np.arange(-mesh.along, mesh.along + 1.0), 2)
    offset_m = u[:, None] * mesh.cell_across_m, -height_m[:, None, None], v * mesh.cell_along_m - z_m
    moment = np.eye(3)[RECEIVED_AXIS[geometry.polarization]]
    u_from_line, v_from_line = u - np.arange(mesh.across)[:, None], v - np.arange(-mesh.along, mesh.along)[:, None]
    weights = {
        X: (_triangle(u_from_line), _pulse(v_from_line - 0.5)),
        Z: (_pulse(u_from_line - 0.5), _triangle(v_from_line)),
    }
    tested = [
        (across * u_weight) @ electric(offset_m, moment, axis).at(k) @ (along * v_weight).T
        for axis, (across, along) in weights.items()
    ]
    return np.stack(tested, axis=1)


class _Couplings:
    """The matrix element between any two rooftops, from the kernel e^(−jkr)/r averaged over pairs of cells."""

    def __init__(self, k: float, mesh: Mesh) -> None:
        self._k, self._cell_m = k, {X: mesh.cell_across_m, Z: mesh.cell_along_m}
        u, u_triangle, u_cubic = self._overlaps(2 * mesh.across)
        v, v_triangle, v_cubic = self._overlaps(2 * mesh.along)
        r = np.hypot(u[:, None] * mesh.cell_across_m, v * mesh.cell_along_m)
        kernel = np.exp(-1j * k * r) / r
        self._charges: Complexes = np.asarray(u_triangle @ kernel @ v_triangle.T)
        self._currents: dict[int, Complexes] = {
            X: np.asarray(u_cubic @ kernel @ v_triangle.T),
            Z: np.asarray(u_triangle @ kernel @ v_cubic.T),
        }

    @staticmethod
    def _overlaps(cells: int) -> tuple[Floats, Floats, Floats]:
        """Nodes that crowd towards the kernel's pole, and each shape's weights on them for every separation."""
        nodes, weights = _gauss(np.concatenate([[0], 4.0 ** np.arange(-5, 0), np.arange(1, cells + 3)]), 4)
        apart = np.arange(cells + 1)[:, None]
        triangle, cubic = (weights * (shape(nodes - apart) + shape(nodes + apart)) for shape in (_triangle, _cubic))
        return nodes, triangle, cubic

    def between(self, tested: int, source: int, dx: _Places, dz: _Places) -> Complexes:
        """Elements for rooftops that flow along the two given axes and lie (dx, dz) half cells apart."""
        element = self._look_up(self._currents[source], dx, dz) if tested == source else np.zeros((), np.complex128)
        scale = self._k**2 * self._cell_m[tested] * self._cell_m[source]
        for one, other in product((1, -1), repeat=2):  # Each rooftop has opposite charges on its two cells.
            shift_x, shift_z = (one * (tested == axis) - other * (source == axis) for axis in (X, Z))
            element = element - one * other / scale * self._look_up(self._charges, dx + shift_x, dz + shift_z)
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
    def of(cls, axis: int, mesh: Mesh, mirror_x: int, mirror_z: int) -> "_Family":
        def places(cells: int, flows_this_way: bool, sign: int) -> _Places:
            first = (0 if sign > 0 else 2) if flows_this_way else 1  # An odd current vanishes on its mirror plane.
            return np.arange(first, 2 * cells, 2)

        sign_x, sign_z = (-mirror_x, mirror_z) if axis == X else (mirror_x, -mirror_z)
        return cls(axis, places(mesh.across, axis == X, sign_x), places(mesh.along, axis == Z, sign_z), sign_x, sign_z)


def _block(table: _Couplings, tested: _Family, source: _Family) -> Complexes:
    """The matrix between two families, each source together with its three images."""
    dz = np.arange(tested.z[0] - source.z[-1], tested.z[-1] + source.z[-1] + 1, 2)
    x, source_x = tested.x[:, None, None], source.x[:, None]
    folded = table.between(tested.axis, source.axis, x - source_x, dz)
    folded += source.sign_x * table.between(tested.axis, source.axis, x + source_x, dz)
    from_first = tested.z[:, None] - dz[0]
    block = folded.take((from_first + source.z) // 2, axis=2)
    block *= source.sign_z
    block += folded.take((from_first - source.z) // 2, axis=2)
    return np.asarray(block.transpose(0, 2, 1, 3).reshape(tested.x.size * tested.z.size, -1))


def _solve(table: _Couplings, drive: Complexes, mesh: Mesh, mirror_x: int, mirror_z: int) -> Complexes:
    """The currents of one symmetry, laid out like `drive`."""
    flows_x, flows_z = families = [_Family.of(axis, mesh, mirror_x, mirror_z) for axis in (X, Z)]
    mixed = _block(table, flows_x, flows_z)
    matrix = np.block([[_block(table, flows_x, flows_x), mixed], [mixed.T, _block(table, flows_z, flows_z)]])
    del mixed
    slots, wanted = [], []
    for index, family in enumerate(families):
        rows = family.x[:, None] // 2
        here, image = ((index, rows, (2 * mesh.along + sign * family.z) // 2) for sign in (1, -1))
        whole = np.where(family.x[:, None] == 0, 2, 1)  # A rooftop on the mirror plane lies in both halves.
        slots.append((here, image, whole))
        wanted.append((-whole * (drive[here] + family.sign_z * drive[image]) / 2).ravel())
    parts = np.split(np.linalg.solve(matrix, np.concatenate(wanted)), [wanted[0].size])
    currents = np.zeros_like(drive)
    for family, (here, image, whole), part in zip(families, slots, parts, strict=True):
        amplitude = whole * part.reshape(family.x.size, -1)
        currents[here] += amplitude
        currents[image] += family.sign_z * amplitude
    return currents
