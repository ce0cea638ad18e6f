"""One straight, centre-fed wire by the method of moments: piecewise-sinusoidal modes, tested by Galerkin's method."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from siterack.compute.base import Complexes, Floats
from siterack.compute.wires.numerics import ETA_OVER_4PI_OHM, gauss, interpolating_polynomials

FEWEST_SEGMENTS = 16
RADII_PER_SEGMENT = 2  # On shorter segments the thin-wire kernel makes the current oscillate.
_USUAL_SEGMENTS = 32
_SEGMENTS_PER_WAVELENGTH = 16


@dataclass(frozen=True)
class Response:
    """All that the outside world sees of a loaded wire, as small current elements at a few nodes along it.

    Fields from afar are smooth along the wire, so a few nodes stand in for all its modes. With 1 V behind the load and
    the fields e at the nodes, the elements' moments are `drive + scatter @ e`. By reciprocity, the fields alone send
    the current `drive @ e` through the load. If `folded`, each node also stands for its mirror in the other arm.
    """

    node_m: Floats
    drive: Complexes
    scatter: Complexes
    folded: bool


@dataclass(frozen=True)
class Wire:
    """A wire at one wavenumber, in an even number of segments, so that a mode peaks on the feed."""

    k: float
    length_m: float
    radius_m: float
    load_ohm: float
    segments: int

    def input_impedance_ohm(self) -> complex:
        """The impedance at the feed in free space, without the load."""
        feed = self.segments // 2 - 1
        return complex(1 / np.linalg.inv(self._impedances)[feed, feed])

    def response(self, nodes: int, folded: bool) -> Response:
        """The wire at an even number of nodes. Fold it when every field is the same on both arms."""
        feed = self.segments // 2 - 1
        impedances = self._impedances.copy()
        impedances[feed, feed] += self.load_ohm
        node_m, moments = gauss(nodes)[0] * self.length_m / 2, self._moments(nodes)
        if folded:
            node_m, moments = node_m[nodes // 2 :], (moments + moments[:, ::-1])[:, nodes // 2 :]
        currents = np.linalg.solve(impedances, moments).astype(np.complex128)
        return Response(node_m, currents[feed], moments.T @ currents, folded)

    @cached_property
    def _impedances(self) -> Complexes:
        """Modes × modes. A mode's field is that of three point sources, at its peak and its ends.

        Each source is integrated over half a mode with z = radius·sinh(u), which removes the kernel's spike.
        """
        k, radius, step = self.k, self.radius_m, self.length_m / self.segments
        source = step * np.arange(-self.segments, self.segments + 1)[:, None]
        start, stop = np.arcsinh(-source / radius), np.arcsinh((step - source) / radius)
        x, weights = gauss(16)
        u = (start + stop) / 2 + (stop - start) / 2 * x
        current = np.sin(k * (step - source - radius * np.sinh(u)))
        halves = (current * np.exp(-1j * k * radius * np.cosh(u)) * (stop - start) / 2) @ weights
        whole = (halves + halves[::-1])[self.segments - 1 : -1]
        row = whole[:-2] - 2 * math.cos(k * step) * whole[1:-1] + whole[2:]
        modes = np.arange(self.segments - 1)
        impedances: Complexes = row[np.abs(modes[:, None] - modes)]
        return impedances * (1j * ETA_OVER_4PI_OHM / math.sin(k * step) ** 2)

    def _moments(self, nodes: int) -> Floats:
        """Modes × nodes: each mode's current, integrated against the polynomial that interpolates from each node."""
        step = self.length_m / self.segments
        points = _mode_points(self.segments, nodes)
        current = np.sin(self.k * step * (1 - np.abs(points.from_peak))) / math.sin(self.k * step)
        return step * (points.weights * current) @ points.polynomials


def segments_for(k: float, length_m: float, radius_m: float) -> int:
    """32 segments; more on a wire over two wavelengths long, and fewer on one too thick for them."""
    wanted = max(_USUAL_SEGMENTS, 2 * math.ceil(_SEGMENTS_PER_WAVELENGTH * k * length_m / (4 * math.pi)))
    return max(FEWEST_SEGMENTS, min(wanted, 2 * int(length_m / (2 * RADII_PER_SEGMENT * radius_m))))


@dataclass(frozen=True)
class _ModePoints:
    """The points at which a mode is integrated."""

    from_peak: Floats
    """In segments."""
    weights: Floats
    polynomials: Floats
    """Modes × points × nodes."""


@lru_cache(maxsize=8)
def _mode_points(segments: int, nodes: int) -> _ModePoints:
    x, weights = gauss(4 + 2 * nodes // segments)
    along = np.concatenate([x - 1, x + 1]) / 2
    on_wire = (np.arange(1, segments)[:, None] + along) * 2 / segments - 1
    return _ModePoints(along, np.tile(weights, 2) / 2, interpolating_polynomials(on_wire, nodes))
