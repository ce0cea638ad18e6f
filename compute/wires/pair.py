"""Two wire antennas that face each other, in free space or with their images in a metal ground.

Everything is in the receiving antenna's frame. The fields between the antennas are found at a few heights and
interpolated, after the delay from centre to centre has been taken out. The currents are then solved together at
every height of the scan, in a few patterns on each antenna.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Complexes, Floats, FreeSpace, Site
from siterack.compute.wires.antenna import HORIZONTAL, NO_GROUND, VERTICAL, Model, Mounting, Nodes, Patterns, Solved
from siterack.compute.wires.broadband import Layout, Y
from siterack.compute.wires.numerics import (
    ETA_OVER_4PI_OHM,
    attenuation_db,
    largest_over_scan,
)
from siterack.compute.wires.resolution import Heights, echo_heights, gap_m, path_heights
from siterack.compute.wires.sweep import Sample

_BLOCK_SIZE = 32_768  # Fields worked on at once: they stay in the cache.
_HEIGHTS_AT_ONCE = 256


class Pair:
    """A transmitting and a receiving antenna on a site, for wavenumbers up to `top_k`."""

    def __init__(self, tx: Layout, rx: Layout, site: Site, top_k: float) -> None:
        self._site = site
        mounting = NO_GROUND if isinstance(site, FreeSpace) else {"H": HORIZONTAL, "V": VERTICAL}[site.polarization]
        nearest_m = gap_m(tx, rx, site)
        self._rx = Model(rx, top_k, mounting, nearest_m)
        self._tx = self._rx if tx == rx else Model(tx, top_k, mounting, nearest_m)
        facing = self._tx.nodes.mirrored(Y, site.distance_m / 2)
        self._paths: list[_Path] = []
        self._tx_echo: _Path | None = None
        self._rx_echo: _Path | None = None
        if isinstance(site, FreeSpace):
            self._paths = [_Path(self._rx.nodes, facing, mounting, site.distance_m, Heights(0, 0, 1), lambda h: h)]
            return

        def image(nodes: Nodes) -> Nodes:
            mirrored = nodes.mirrored(mounting.up)
            return Nodes(mirrored.place_m, -mirrored.direction)

        tx_m, rx_nodes, tx_nodes = site.tx_height_m, self._rx.nodes, self._tx.nodes
        heights = path_heights(tx, rx, site, top_k)
        self._paths = [
            _Path(rx_nodes, facing, mounting, site.distance_m, heights, lambda rx_m: rx_m - tx_m),
            _Path(rx_nodes, image(facing), mounting, site.distance_m, heights, lambda rx_m: rx_m + tx_m),
        ]
        self._tx_echo = _Path(tx_nodes, image(tx_nodes), mounting, 0.0, Heights(tx_m, tx_m, 1), lambda h: 2 * h)
        self._rx_echo = _Path(rx_nodes, image(rx_nodes), mounting, 0.0, echo_heights(rx, site, top_k), lambda h: 2 * h)

    def solve(self, k: float) -> Sample:
        """The site attenuation, and the transmitting and the receiving antenna's factors."""
        rx = Solved(self._rx, k)
        tx = rx if self._tx is self._rx else Solved(self._tx, k)
        current_a = self._largest_current_a(k, tx, rx)
        loss_db = attenuation_db(self._tx.layout.balun_ohm, self._rx.layout.balun_ohm, current_a)
        return Sample((loss_db, tx.af_db(), rx.af_db()), (tx.resonance_phase(), rx.resonance_phase()))

    def _largest_current_a(self, k: float, tx: Solved, rx: Solved) -> float:
        paths = [path.at(k) for path in self._paths]
        tx_echoes = [self._tx_echo.at(k)] if self._tx_echo else []
        rx_echoes = [self._rx_echo.at(k)] if self._rx_echo else []

        at_rx = [path.of(tx.driven_moments) for path in paths] + [echo.of(rx.driven_moments) for echo in rx_echoes]
        at_tx = [path.back(rx.driven_moments) for path in paths] + [echo.of(tx.driven_moments) for echo in tx_echoes]
        sender, receiver = tx.patterns(np.hstack(at_tx)), rx.patterns(np.hstack(at_rx))
        paths = [path.between(receiver, sender) for path in paths]
        rx_echoes = [echo.between(receiver, receiver) for echo in rx_echoes]
        sender_ohm = sender.impedance_ohm - sum(echo.between(sender, sender).only() for echo in tx_echoes)
        sender_s = np.linalg.inv(sender_ohm)

        def current_at(height_m: Floats) -> Floats:
            mutual = np.sum([path.at_heights(height_m) for path in paths], axis=0)
            induced = mutual @ sender_s
            receiver_ohm = receiver.impedance_ohm - induced @ mutual.swapaxes(1, 2)
            for echo in rx_echoes:
                receiver_ohm -= echo.at_heights(height_m)
            currents = np.linalg.solve(receiver_ohm, (induced @ sender.source_v)[:, :, None])[:, :, 0]
            return np.abs(currents @ receiver.source_v)

        def in_blocks(height_m: Floats) -> Floats:
            blocks = np.array_split(height_m, 1 + height_m.size // _HEIGHTS_AT_ONCE)
            return np.concatenate([current_at(block) for block in blocks])

        if isinstance(self._site, FreeSpace):
            return float(current_at(np.zeros(1))[0])
        return largest_over_scan(in_blocks, k, self._site)


class _Path:
    """From one set of nodes to another, which is `distance_m` away and `rise_m(height)` above it.

    The field along t of a unit moment along s, at a distance r in the direction u, is
        −jηk/4π · e^(−jkr)/r · [(t·s − (t·u)(s·u)) + (t·s − 3(t·u)(s·u)) · (1/(jkr) − 1/(kr)²)]
    """

    def __init__(
        self,
        at: Nodes,
        source: Nodes,
        mounting: Mounting,
        distance_m: float,
        heights: Heights,
        rise_m: Callable[[Floats], Floats],
    ) -> None:
        self.heights, self._distance_m, self._rise_m = heights, distance_m, rise_m
        twin = source.mirrored(mounting.mirror)
        sources = [source, Nodes(twin.place_m, mounting.mirror_sign * twin.direction)]
        if not source.place_m[:, mounting.mirror].any():
            sources = [source]
        solved_m = heights.solved_m()
        shape = (solved_m.size, len(sources), len(at.place_m), len(source.place_m))
        self._extra_m, self._far, self._near, self._nearest = (np.empty(shape, np.float32) for _ in range(4))
        for number, each in enumerate(sources):
            aligned = at.direction @ each.direction.T
            for index, (up_m, centres_m) in enumerate(zip(rise_m(solved_m), self.centres_m(solved_m), strict=True)):
                place_m = at.place_m + up_m * np.eye(3)[mounting.up]
                r = np.sqrt(sum((place_m[:, axis, None] - each.place_m[:, axis]) ** 2 for axis in range(3)))
                along_at = np.sum(place_m * at.direction, axis=1)[:, None] - at.direction @ each.place_m.T
                along_source = place_m @ each.direction.T - np.sum(each.place_m * each.direction, axis=1)
                radial = along_at * along_source / r**2
                spread = centres_m / r / len(sources)
                self._extra_m[index, number] = r - centres_m
                self._far[index, number] = (aligned - radial) * spread
                self._near[index, number] = (aligned - 3 * radial) * spread / r
                self._nearest[index, number] = (aligned - 3 * radial) * spread / r**2

    def centres_m(self, height_m: Floats) -> Floats:
        return np.hypot(self._distance_m, self._rise_m(height_m))

    def at(self, k: float) -> "_Fields":
        count, _, rows, columns = self._far.shape
        fields = np.empty((count, rows, columns), np.complex64)
        step = max(1, _BLOCK_SIZE // self._far[0].size)
        for start in range(0, count, step):
            block = slice(start, start + step)
            phase = k * self._extra_m[block]
            cosine, sine = np.cos(phase), np.sin(phase)
            real, imaginary = self._far[block] - self._nearest[block] / k**2, self._near[block] / -k
            fields[block].real = (real * cosine + imaginary * sine).sum(axis=1)
            fields[block].imag = (imaginary * cosine - real * sine).sum(axis=1)
        return _Fields(self, k, fields)


@dataclass(frozen=True)
class _Fields:
    """A path at one wavenumber: solved heights × receiving × sending, without the wave from centre to centre."""

    path: _Path
    k: float
    values: NDArray[np.complex64] | Complexes

    def of(self, moments: Complexes) -> Complexes:
        """Receiving nodes × solved heights: the shapes of the field that these moments make."""
        return (self.values @ moments.astype(np.complex64)).T.astype(np.complex128)

    def back(self, moments: Complexes) -> Complexes:
        """The same from the receiving nodes to the sending ones."""
        return (moments.astype(np.complex64) @ self.values).T.astype(np.complex128)

    def between(self, receiving: Patterns, sending: Patterns) -> "_Fields":
        """The path between patterns in place of nodes."""
        fields = self.values @ sending.moments.astype(np.complex64)
        return _Fields(self.path, self.k, receiving.moments.T @ fields)

    def at_heights(self, height_m: Floats) -> Complexes:
        centres_m = self.path.centres_m(height_m)
        wave = -1j * ETA_OVER_4PI_OHM * self.k * np.exp(-1j * self.k * centres_m) / centres_m
        return np.tensordot(wave[:, None] * self.path.heights.weights(height_m), self.values, axes=1)

    def only(self) -> Complexes:
        """At the one height of a path that does not scan."""
        fields: Complexes = self.at_heights(self.path.heights.solved_m())[0]
        return fields
