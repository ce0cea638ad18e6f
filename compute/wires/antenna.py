"""One wire antenna as the outside world sees it: small current elements at a few nodes along each wire.

A field from afar is smooth along a wire, so a polynomial through a few nodes stands in for it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from siterack.compute.base import Complexes, Floats
from siterack.compute.wires.broadband import Layout, X, Y, Z
from siterack.compute.wires.impedance import Impedances
from siterack.compute.wires.mesh import Mesh, Symmetry, along_wire, copies, parts_at
from siterack.compute.wires.numerics import antenna_factor_db, gauss, interpolating_polynomials, unit_gauss
from siterack.compute.wires.resolution import node_count

_SMALLEST_FIELD_SHARE = 0.01  # A shape of field that is weaker than this, against the strongest, gets no pattern.


@dataclass(frozen=True)
class Mounting:
    """Which of the antenna's axes points up, and the mirror in which the whole site then equals itself."""

    up: int
    mirror: int
    mirror_sign: int
    """Whether all currents equal their images in that mirror (+1) or the opposite (−1)."""
    other_symmetries: Sequence[Symmetry]
    """What the ground excites beside the driven symmetry."""


HORIZONTAL = Mounting(up=Z, mirror=X, mirror_sign=-1, other_symmetries=(Symmetry(in_x=-1, in_z=-1),))
VERTICAL = Mounting(up=X, mirror=Z, mirror_sign=1, other_symmetries=(Symmetry(in_x=1, in_z=1),))
NO_GROUND = Mounting(up=Z, mirror=X, mirror_sign=-1, other_symmetries=())


@dataclass(frozen=True)
class Nodes:
    """Places and unit directions, each nodes × (x, y, z)."""

    place_m: Floats
    direction: Floats

    def mirrored(self, axis: int, about_m: float = 0.0) -> "Nodes":
        flip = np.where(np.arange(3) == axis, -1.0, 1.0)
        return Nodes(self.place_m * flip + (1 - flip) * about_m, self.direction * flip)


@dataclass(frozen=True)
class Patterns:
    """A few patterns of current that stand in for all modes. The first is the one that the feed drives."""

    moments: Complexes
    """Nodes × patterns, in A·m."""
    impedance_ohm: Complexes
    source_v: Complexes


class Model:
    """An antenna for wavenumbers up to `top_k`, with no other metal nearer than `gap_m`.

    Its nodes are on one side of the site's mirror, and each stands for its image too.
    """

    def __init__(self, layout: Layout, top_k: float, mounting: Mounting, gap_m: float) -> None:
        self.layout = layout
        mesh = Mesh(layout, top_k)
        self.impedances = Impedances(mesh, mounting.other_symmetries)
        places, directions, moments = [], [], []
        for wire, cuts in zip(layout.wires, mesh.cuts, strict=True):
            count = node_count(top_k, wire.length_m, gap_m)
            places.append(along_wire(wire, gauss(count)[0]))
            directions.append(np.tile(np.subtract(wire.end, wire.start) / wire.length_m, (count, 1)))
            moments.append(wire.length_m / 2 * _moments(cuts, count))
        place_m = np.concatenate(places)
        weight = copies(place_m[:, mounting.mirror])
        kept = weight > 0
        self.nodes = Nodes(place_m[kept], np.concatenate(directions)[kept])
        of_parts = (weight[:, None] * linalg.block_diag(*moments))[kept]
        self.moments: list[Complexes] = [(of_parts @ modes).astype(np.complex128) for modes in self.impedances.modes]
        """For each symmetry, nodes × modes."""


class Solved:
    """The antenna alone, at one wavenumber."""

    def __init__(self, model: Model, k: float) -> None:
        self._model, self._k = model, k
        equations = model.impedances.at(k)
        self._source_v = equations.source_v
        self._factors = [linalg.lu_factor(each, check_finite=False) for each in equations.impedance_ohm]
        self._driven_a = linalg.lu_solve(self._factors[0], self._source_v, check_finite=False)
        self.driven_moments: Complexes = model.moments[0] @ self._driven_a

    def af_db(self) -> float:
        """The free-space factor, for a plane wave from the front."""
        nodes = self._model.nodes
        field = nodes.direction[:, X] * np.exp(1j * self._k * nodes.place_m[:, Y])
        return antenna_factor_db(self._model.layout.balun_ohm, abs(field @ self.driven_moments))

    def resonance_phase(self) -> float:
        """The phase of the determinant of the driven equations. Each resonance, however narrow, turns it by π."""
        triangles, pivots = self._factors[0]
        swaps = np.count_nonzero(pivots != np.arange(pivots.size))
        return float(np.angle(np.diag(triangles)).sum() + math.pi * swaps)

    def patterns(self, fields: Complexes) -> Patterns:
        """The driven current, and the currents that these fields (nodes × fields) induce."""
        shapes, strengths, _ = np.linalg.svd(fields / np.linalg.norm(fields, axis=0), full_matrices=False)
        shapes = shapes[:, strengths > _SMALLEST_FIELD_SHARE * strengths[0]]
        induced = np.zeros_like(shapes)
        for factors, moments in zip(self._factors, self._model.moments, strict=True):
            induced += moments @ linalg.lu_solve(factors, moments.T @ shapes, check_finite=False)
        source_v = np.append(self._source_v @ self._driven_a, self.driven_moments @ shapes)
        moments = np.column_stack([self.driven_moments, induced])
        return Patterns(moments, np.vstack([source_v, shapes.T @ moments]), source_v)


def _moments(cuts: Floats, nodes: int) -> Floats:
    """Nodes × parts: each part of each segment, integrated against the polynomial that interpolates from each node."""
    along, weights = unit_gauss(6)
    widths = np.diff(cuts)[:, None]
    polynomials = interpolating_polynomials(cuts[:-1, None] + widths * along, nodes)
    moments: Floats = np.einsum("sg,sgn,gp->nsp", widths * weights, polynomials, parts_at(along))
    return moments.reshape(nodes, -1)
