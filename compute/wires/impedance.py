"""The impedances between an antenna's modes: the mixed-potential equation, tested by Galerkin's method.

    Z = jη/4π ∫∫ [k·J·J′ − (∇·J)(∇·J′)/k] · e^(−jkR)/R,    R² = distance² + radius²

Three Gauss points a segment do the integral. Between neighbours they miss the spike of 1/R and the kink of R, the
first two even terms of the kernel's series in k. What they miss does not depend on k, so it is found once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from siterack.compute.base import Complexes, Floats, Indices
from siterack.compute.wires.broadband import X, Y, Z
from siterack.compute.wires.mesh import DRIVEN, PARTS, Mesh, Symmetry, copies, parts_at, slopes_at
from siterack.compute.wires.numerics import ETA_OVER_4PI_OHM, delay, unit_gauss

_NEAR_LENGTHS = 1.1  # Segments are neighbours if their centres are within this many times the sum of their lengths.
_NEAR_POINTS = 12
_LINE_LOSS = 1e-7  # Keeps a line of exactly half a wavelength solvable.


@dataclass(frozen=True)
class _Sampled:
    """Modes × Gauss points, with the points' weights: at all points, and at the quarter that stands for them."""

    current: sparse.csr_array
    charge: sparse.csr_array
    quarter_current: sparse.csr_array
    quarter_charge: sparse.csr_array


@dataclass(frozen=True)
class Equations:
    """`impedance_ohm[s] @ currents = voltages` for each symmetry s, with the balun and the feeder in place."""

    impedance_ohm: list[Complexes]
    source_v: Complexes
    """The voltages on the driven modes from 1 V behind the balun. By reciprocity, `source_v @ currents` is the
    current that a field which drives `currents` sends through the balun."""


class Impedances:
    """All of a mesh's equations that does not depend on the frequency. The first symmetry is the driven one."""

    def __init__(self, mesh: Mesh, other_symmetries: Sequence[Symmetry]) -> None:
        self._mesh = mesh
        modes = [mesh.modes(symmetry) for symmetry in (DRIVEN, *other_symmetries)]
        self.modes = [each for each in modes if each.shape[1]]
        along, _ = unit_gauss(PARTS)
        points_m = (mesh.start_m[:, None] + along[:, None] * (mesh.end_m - mesh.start_m)[:, None]).reshape(-1, 3)
        self._copies = copies(points_m[:, X]) * copies(points_m[:, Z])
        self._quarter = np.flatnonzero(self._copies)
        self._sampled = [self._sample(each) for each in self.modes]

        # Rows are all points, and columns those of the quarter.
        squared = sum((axis[:, None] - axis[self._quarter]) ** 2 for axis in points_m.T)
        self._distance_m = np.sqrt(squared + mesh.layout.radius_m**2)
        directions = np.repeat(mesh.direction, PARTS, axis=0)
        self._alignment = directions @ directions[self._quarter].T
        self._correct_neighbours()

        means = np.array([1 / 2, 1 / 2, 2 / 3])  # Of the three parts: the feed's field is even along its gap.
        self._feeds = sparse.kron(sparse.eye_array(mesh.length_m.size), means[None, :], format="csr")
        self._feeds = (self._feeds[mesh.feed_segments()] @ self.modes[0]).toarray().T

    def at(self, k: float) -> Equations:
        kernel = delay(k * self._distance_m) / self._distance_m
        kernel[self._near] += self._missed_spike - k * k / 2 * self._missed_kink
        aligned = kernel * self._alignment
        impedances = []
        for modes in self._sampled:
            inductive = modes.quarter_current @ (modes.current @ aligned).T
            capacitive = modes.quarter_charge @ (modes.charge @ kernel).T
            impedance = 1j * ETA_OVER_4PI_OHM * (k * inductive - capacitive / k)
            impedances.append((impedance + impedance.T) / 2)
        network_ohm = self._feeds @ np.linalg.inv(self._network_admittance_s(k))
        impedances[0] += network_ohm @ self._feeds.T
        return Equations(impedances, network_ohm[:, 0] / self._mesh.layout.balun_ohm)

    def _network_admittance_s(self, k: float) -> Complexes:
        """Feeds × feeds: the balun across the first, and a crossed line from each to the next."""
        layout = self._mesh.layout
        spacing_m = np.abs(np.diff([wire.start[Y] for wire in layout.wires if wire.feed_m]))
        angle = k * spacing_m * (1 - 1j * _LINE_LOSS)
        own, across = -1j / np.tan(angle) / layout.feeder_ohm, -1j / np.sin(angle) / layout.feeder_ohm
        admittance: Complexes = (
            np.diag(np.append(own, 0) + np.append(0, own)) + np.diag(across, 1) + np.diag(across, -1)
        )
        admittance[0, 0] += 1 / layout.balun_ohm
        return admittance

    def _sample(self, modes: sparse.csc_array) -> _Sampled:
        along, weights = unit_gauss(PARTS)
        length_m = self._mesh.length_m
        current = sparse.kron(sparse.diags_array(length_m), weights[:, None] * parts_at(along)) @ modes
        charge = sparse.kron(sparse.eye_array(length_m.size), weights[:, None] * slopes_at(along)) @ modes
        to_quarter = sparse.diags_array(self._copies, format="csr")[self._quarter]
        matrices = (current, charge, to_quarter @ current, to_quarter @ charge)
        return _Sampled(*(sparse.csr_array(matrix.T) for matrix in matrices))

    def _correct_neighbours(self) -> None:
        """Find what to add to the kernel at the Gauss points, so that they integrate 1/R and R rightly."""
        mesh = self._mesh
        centre_m = (mesh.start_m + mesh.end_m) / 2
        tested = np.unique(self._quarter // PARTS)
        apart_m = np.linalg.norm(centre_m[:, None] - centre_m[tested], axis=2)
        source, index = np.nonzero(apart_m < _NEAR_LENGTHS * (mesh.length_m[:, None] + mesh.length_m[tested]))
        test = tested[index]
        spike, kink = _exact_kernels(mesh, source, test)

        within = np.arange(PARTS)
        rows, points = np.broadcast_arrays(
            PARTS * source[:, None, None] + within[:, None], PARTS * test[:, None, None] + within
        )
        kept = self._copies[points] > 0
        self._near = (rows[kept], np.searchsorted(self._quarter, points[kept]))
        self._missed_spike = spike[kept] - 1 / self._distance_m[self._near]
        self._missed_kink = kink[kept] - self._distance_m[self._near]


def _exact_kernels(mesh: Mesh, source: Indices, test: Indices) -> tuple[Floats, Floats]:
    """Pairs × source points × test points: the values of 1/R and of R with which Gauss's rule is exact for parabolas.

    The outer points crowd towards the ends of the test segment. Along the source, s = offset·sinh(u) removes the spike.
    """
    even, even_weights = unit_gauss(_NEAR_POINTS)
    outer, outer_weights = even**2 * (3 - 2 * even), 6 * even * (1 - even) * even_weights
    test_m = mesh.start_m[test, None] + outer[:, None] * (mesh.end_m - mesh.start_m)[test, None]
    from_start_m = test_m - mesh.start_m[source, None]
    foot_m = np.sum(from_start_m * mesh.direction[source, None], axis=2, keepdims=True)
    offset_m = np.sqrt(np.sum(from_start_m**2, axis=2, keepdims=True) - foot_m**2 + mesh.layout.radius_m**2)

    length_m = mesh.length_m[source, None, None]
    first, last = np.arcsinh(-foot_m / offset_m), np.arcsinh((length_m - foot_m) / offset_m)
    u = first + (last - first) * even
    inner = (foot_m + offset_m * np.sinh(u)) / length_m
    spike_weights = (last - first) * even_weights / length_m
    kink_weights = spike_weights * (offset_m * np.cosh(u)) ** 2

    along, weights = unit_gauss(PARTS)
    to_points = np.linalg.inv(parts_at(along)) / weights
    at_test = outer_weights[:, None] * parts_at(outer) @ to_points
    inner_parts = parts_at(inner)

    def integral(inner_weights: Floats) -> Floats:
        at_source: Floats = np.einsum("poi,pois->pos", inner_weights, inner_parts) @ to_points
        return at_source.swapaxes(1, 2) @ at_test

    return integral(spike_weights), integral(kink_weights)
