"""An antenna's wires cut into segments, and the currents that can flow on them, sorted by mirror symmetry.

The current on a segment is a parabola, made of three parts: a ramp that is 1 at its start, a ramp that is 1 at its
end, and an arch that is 0 at both. A mode is a sum of parts that loses no current at any joint.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from siterack.compute.base import Floats, Indices
from siterack.compute.wires.broadband import Layout, Point, StraightWire, X, Z

PARTS = 3
_START, _END, _ARCH = range(PARTS)
_SEGMENTS_PER_WAVELENGTH = 5
_END_FACE_RADII = 0.5  # A solid rod's end face holds as much surface as this much more of its length.


@dataclass(frozen=True)
class Symmetry:
    """Whether a current equals its mirror image (+1) or the opposite of it (−1), in x and in z."""

    in_x: int
    in_z: int


DRIVEN = Symmetry(in_x=-1, in_z=1)
"""That of the current which the feed drives."""


def parts_at(along: Floats) -> Floats:
    """The three parts, in a new last axis, at shares `along` of a segment's length."""
    return np.stack([1 - along, along, 4 * along * (1 - along)], axis=-1)


def slopes_at(along: Floats) -> Floats:
    """The derivatives of `parts_at`."""
    return np.stack([-np.ones_like(along), np.ones_like(along), 4 - 8 * along], axis=-1)


def copies(coordinate_m: Floats) -> Floats:
    """How many points each stands for, when those behind a mirror at 0 are left out: 2 before it, 1 on it, 0 behind."""
    return 1 + np.sign(coordinate_m.round(9))


class Mesh:
    """Segments that serve up to the wavenumber `top_k`."""

    def __init__(self, layout: Layout, top_k: float) -> None:
        self.layout = layout
        longest_m = 2 * math.pi / top_k / _SEGMENTS_PER_WAVELENGTH
        self.cuts = [_cuts(wire, layout.radius_m, longest_m) for wire in layout.wires]
        """For each wire, where its segments meet, from −1 at its start to 1 at its end."""
        joints = [along_wire(wire, cuts) for wire, cuts in zip(layout.wires, self.cuts, strict=True)]
        self.start_m = np.concatenate([each[:-1] for each in joints])
        self.end_m = np.concatenate([each[1:] for each in joints])
        self.length_m: Floats = np.linalg.norm(self.end_m - self.start_m, axis=1)
        self.direction = (self.end_m - self.start_m) / self.length_m[:, None]

    def feed_segments(self) -> Indices:
        """The segment at the centre of each fed wire."""
        counts = np.array([cuts.size - 1 for cuts in self.cuts])
        centres: Indices = np.cumsum(counts) - counts + counts // 2
        return centres[[wire.feed_m > 0 for wire in self.layout.wires]]

    def modes(self, symmetry: Symmetry) -> sparse.csc_array:
        """Parts × modes: independent modes that have this symmetry."""
        modes = self._modes_of_one_quarter()
        modes = modes + symmetry.in_x * self._mirror(X) @ modes
        modes = modes + symmetry.in_z * self._mirror(Z) @ modes
        triangle, order = linalg.qr((modes.T @ modes).toarray(), mode="r", pivoting=True)
        independent = order[np.abs(np.diag(triangle)) > 1e-6]
        return sparse.csc_array(modes[:, np.sort(independent)])

    def _modes_of_one_quarter(self) -> sparse.csc_array:
        """An arch on each segment; and at each joint, current in by its first wire and out by each of the others."""
        inward_ramps: defaultdict[Point, list[tuple[int, float]]] = defaultdict(list)
        modes: list[dict[int, float]] = []
        for segment, (start, end) in enumerate(zip(_keys(self.start_m), _keys(self.end_m), strict=True)):
            inward_ramps[start].append((PARTS * segment + _START, -1.0))
            inward_ramps[end].append((PARTS * segment + _END, 1.0))
            if start[X] + end[X] >= 0 and start[Z] + end[Z] >= 0:
                modes.append({PARTS * segment + _ARCH: 1.0})
        for joint, ((first, first_sign), *others) in inward_ramps.items():
            if joint[X] >= 0 and joint[Z] >= 0:
                modes += [{first: first_sign, other: -sign} for other, sign in others]
        matrix = np.zeros((PARTS * self.length_m.size, len(modes)))
        for column, mode in enumerate(modes):
            matrix[list(mode), column] = list(mode.values())
        return sparse.csc_array(matrix)

    def _mirror(self, axis: int) -> sparse.csc_array:
        """Parts × parts: turns a current into its mirror image."""
        flip = np.where(np.arange(3) == axis, -1.0, 1.0)
        numbers = {ends: n for n, ends in enumerate(zip(_keys(self.start_m), _keys(self.end_m), strict=True))}
        images: list[int] = []
        signs: list[float] = []
        for start, end in zip(_keys(self.start_m * flip), _keys(self.end_m * flip), strict=True):
            if (start, end) in numbers:
                images += [PARTS * numbers[start, end] + part for part in (_START, _END, _ARCH)]
                signs += [1.0] * PARTS
            else:
                images += [PARTS * numbers[end, start] + part for part in (_END, _START, _ARCH)]
                signs += [-1.0] * PARTS
        return sparse.csc_array((signs, (images, np.arange(len(images)))))


def along_wire(wire: StraightWire, places: Floats) -> Floats:
    """Points × (x, y, z), for places from −1 at the wire's start to 1 at its end."""
    return np.outer((1 - places) / 2, wire.start) + np.outer((1 + places) / 2, wire.end)


def _cuts(wire: StraightWire, radius_m: float, longest_m: float) -> Floats:
    """A fed wire is all gap, or has two arms; the others are joined at both ends."""
    if not wire.feed_m:
        return np.linspace(-1, 1, max(2, math.ceil(wire.length_m / longest_m)) + 1)
    half_m, feed_end_m = wire.length_m / 2, wire.feed_m / 2
    if math.isclose(half_m, feed_end_m, abs_tol=1e-8):
        return np.array([-1.0, 1.0])
    count = math.ceil((half_m - feed_end_m) / longest_m)
    arm_m = np.linspace(feed_end_m, half_m, count + 1)
    arm_m[-1] += _END_FACE_RADII * radius_m
    return np.concatenate([-arm_m[::-1], arm_m]) / half_m


def _keys(points_m: Floats) -> list[Point]:
    return [(x, y, z) for x, y, z in points_m.round(11).tolist()]
