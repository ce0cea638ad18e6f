"""Two parallel wires, in free space or with their images in a metal ground: the current that one sends the other."""

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Complexes, Floats, Geometry
from siterack.compute.wires.numerics import ETA_OVER_4PI_OHM, delay, largest_over_scan
from siterack.compute.wires.thin_wire import Response, Wire

_BLOCK_SIZE = 32_768  # Couplings held at once.


def free_space_current_a(tx: Wire, rx: Wire, distance_m: float) -> float:
    """The current in the receiving load for 1 V behind the transmitting one, the wires side by side."""
    sender, receiver = (
        wire.response(int(node_count(wire.k, wire.length_m, distance_m)), folded=True) for wire in (tx, rx)
    )
    path = _between(tx.k, receiver, sender, np.array([distance_m]), np.zeros(1))
    return float(_received_a(sender, receiver, path, 0.0)[0])


class OverGround:
    """A transmitting and a scanning wire over the ground, each also coupled to both images."""

    def __init__(self, tx: Wire, rx: Wire, geometry: Geometry) -> None:
        self._k, self._geometry = tx.k, geometry
        self._horizontal = geometry.polarization == "H"
        alone = self._response(tx, geometry.tx_height_m)
        self._receiver = self._response(rx, geometry.scan_low_m)
        tx_height = np.array([geometry.tx_height_m])
        echo = self._from_image(alone, alone, 0.0, 2 * tx_height)[0]
        echoed = np.linalg.inv(np.eye(alone.node_m.size) - alone.scatter @ echo)
        self._sender = Response(alone.node_m, echoed @ alone.drive, echoed @ alone.scatter, alone.folded)

    def current_a(self, height_m: Floats) -> Floats:
        """The current in the receiving load at each height, for 1 V behind the transmitting one."""
        size = height_m.size * max(self._receiver.scatter.size, self._sender.scatter.size)
        return np.concatenate([self._current_a(part) for part in np.array_split(height_m, 1 + size // _BLOCK_SIZE)])

    def largest_current_a(self) -> float:
        return largest_over_scan(self.current_a, self._k, self._geometry)

    def _response(self, wire: Wire, lowest_m: float) -> Response:
        gap_m = nearest_m(wire.length_m, lowest_m, self._geometry)
        return wire.response(int(node_count(wire.k, wire.length_m, gap_m)), folded=self._horizontal)

    def _current_a(self, height_m: Floats) -> Floats:
        sender, receiver = self._sender, self._receiver
        distance, tx_height = self._geometry.distance_m, self._geometry.tx_height_m
        path = self._from_wire(receiver, sender, distance, height_m - tx_height)
        path += self._from_image(receiver, sender, distance, height_m + tx_height)
        return _received_a(sender, receiver, path, self._from_image(receiver, receiver, 0.0, 2 * height_m))

    def _from_wire(self, at: Response, source: Response, distance_m: float, rise_m: Floats) -> Complexes:
        if self._horizontal:
            return _between(self._k, at, source, np.hypot(distance_m, rise_m), np.zeros(1))
        return _between(self._k, at, source, np.array([distance_m]), rise_m)

    def _from_image(self, at: Response, source: Response, distance_m: float, rise_m: Floats) -> Complexes:
        """A horizontal image carries the opposite current; a vertical one carries the same, upside down."""
        field = self._from_wire(at, source, distance_m, rise_m)
        return -field if self._horizontal else field[:, :, ::-1]


def nearest_m(length_m: ArrayLike, height_m: float, geometry: Geometry) -> Floats:
    """How near a wire comes to its own image, or to the other wire."""
    return np.minimum(geometry.distance_m, 2 * clearance_m(length_m, height_m, geometry))


def clearance_m(length_m: ArrayLike, height_m: float, geometry: Geometry) -> Floats:
    """The height of the lowest point of a wire whose centre is at `height_m`."""
    return height_m - np.asarray(length_m, dtype=np.float64) * (0.5 if geometry.polarization == "V" else 0.0)


def node_count(k: ArrayLike, length_m: ArrayLike, gap_m: ArrayLike) -> Floats:
    """An even number of nodes that follows a passing wave's phase, and the field of a source `gap_m` away."""
    half_m = np.asarray(length_m, dtype=np.float64) / 2
    return np.asarray(2 * np.ceil((np.asarray(k) * half_m + 2.5 + 5.5 / np.arcsinh(np.asarray(gap_m) / half_m)) / 2))


def _received_a(sender: Response, receiver: Response, path: Complexes, echo: Complexes | float) -> Floats:
    """The receiver's field is the sender's, plus its own, returned by its image (`echo`) and by the sender."""
    returned = echo + path @ sender.scatter @ path.swapaxes(1, 2)
    system = np.eye(receiver.node_m.size) - returned @ receiver.scatter
    field = np.linalg.solve(system, (path @ sender.drive)[:, :, None])[:, :, 0]
    return np.abs(field @ receiver.drive)


def _between(k: float, at: Response, source: Response, across_m: Floats, along_m: Floats) -> Complexes:
    """Offsets × nodes of `at` × nodes of `source`: the field of a unit moment, the wires' centres that far apart."""
    across, along = across_m[:, None, None], along_m[:, None, None] + at.node_m[:, None]
    field = _element_field(k, across, along - source.node_m)
    return (field + _element_field(k, across, along + source.node_m)) / 2 if source.folded else field


def _element_field(k: float, across_m: Floats, along_m: Floats) -> Complexes:
    """The field of a small current element of 1 A·m, in its own direction, with all near-field terms."""
    squared = across_m**2 + along_m**2
    phase, cosine2 = k * np.sqrt(squared), along_m**2 / squared
    near = (1 - 3 * cosine2) / phase
    scale = -ETA_OVER_4PI_OHM * k * k / phase
    field = np.empty(phase.shape, np.complex128)
    field.real, field.imag = scale * near, scale * (1 - cosine2 - near / phase)
    return field * delay(phase)
