"""How near antennas come to the ground and to each other, and how finely their fields must therefore be sampled."""

import math
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats, Geometry, Polarization, Site
from siterack.compute.wires.broadband import Layout, X, Y, Z
from siterack.compute.wires.numerics import gauss, interpolating_polynomials

_BAND_RATIO = math.sqrt(2)
_A_BAND_TOP_HZ = 1e9


def band_top_hz(frequency_hz: Floats) -> Floats:
    """Each band has one mesh. The bands are fixed, so that no value depends on the other frequencies asked for."""
    steps = np.ceil(np.log(frequency_hz / _A_BAND_TOP_HZ) / math.log(_BAND_RATIO) - 1e-9)
    return _A_BAND_TOP_HZ * _BAND_RATIO**steps


def lowest_m(layout: Layout, polarization: Polarization) -> float:
    """How far the antenna reaches below its centre."""
    return float(layout.corners_m[:, X if polarization == "V" else Z].max())


def between_m(tx: Layout, rx: Layout, distance_m: float) -> float:
    """The free space between the fronts of two antennas whose marks are `distance_m` apart."""
    return float(distance_m - tx.corners_m[:, Y].max() - rx.corners_m[:, Y].max())


def gap_m(tx: Layout, rx: Layout, site: Site) -> float:
    """How near either antenna comes to its own image, or to the other antenna."""
    gaps_m = [between_m(tx, rx, site.distance_m)]
    if isinstance(site, Geometry):
        gaps_m.append(2 * (site.tx_height_m - lowest_m(tx, site.polarization)))
        gaps_m.append(2 * (site.scan_low_m - lowest_m(rx, site.polarization)))
    return min(gaps_m)


def node_count(k: float, length_m: float, gap_m: float) -> int:
    """Enough nodes on a wire to follow a passing wave's phase, and the field of a source `gap_m` away."""
    half_m = length_m / 2
    return math.ceil(k * half_m + 1 + 3 / math.asinh(gap_m / half_m))


@dataclass(frozen=True)
class Heights:
    """`count` heights from which to interpolate, spread evenly in the logarithm of the height over `base_m`."""

    low_m: float
    high_m: float
    count: int
    base_m: float = -1000.0

    def solved_m(self) -> Floats:
        ratio = (self.high_m - self.base_m) / (self.low_m - self.base_m)
        return self.base_m + (self.low_m - self.base_m) * ratio ** ((gauss(self.count)[0] + 1) / 2)

    def weights(self, height_m: Floats) -> Floats:
        """Heights × solved heights."""
        if self.count == 1:
            return np.ones((height_m.size, 1))
        ratio = (self.high_m - self.base_m) / (self.low_m - self.base_m)
        shares = np.log((height_m - self.base_m) / (self.low_m - self.base_m)) / math.log(ratio)
        return interpolating_polynomials(2 * shares - 1, self.count)


def path_heights(tx: Layout, rx: Layout, site: Geometry, k: float) -> Heights:
    """As the mast rises, the rays turn, and the phases across both antennas with them."""
    low_m, high_m = site.scan_low_m, site.scan_high_m
    if high_m - low_m < 1e-6:
        return Heights(low_m, low_m, 1)
    up = X if site.polarization == "V" else Z
    reach_m = sum(np.linalg.norm(each.corners_m[:, [Y, up]], axis=1).max() for each in (tx, rx))
    free_m = max(site.distance_m - reach_m, site.distance_m / 4)
    turn_rad = (high_m - low_m) / site.distance_m
    count = 2 + 5 / math.asinh(2 * free_m / (high_m - low_m)) + 0.45 * k * reach_m * turn_rad
    return Heights(low_m, high_m, math.ceil(count))


def echo_heights(rx: Layout, site: Geometry, k: float) -> Heights:
    """An antenna's own image matters most near the ground, where its wave is also the most curved."""
    low_m, high_m = site.scan_low_m, site.scan_high_m
    if high_m - low_m < 1e-6:
        return Heights(low_m, low_m, 1)
    base_m = lowest_m(rx, site.polarization)
    across_m = np.ptp(rx.corners_m[:, [Y, Z if site.polarization == "V" else X]], axis=0).max()
    curvature_rad = k * (math.hypot(2 * low_m, across_m) - 2 * low_m)
    count = 2 + 1.5 * math.log((high_m - base_m) / (low_m - base_m)) + 0.5 * curvature_rad
    return Heights(low_m, high_m, math.ceil(count), base_m)


def field_count(tx: Layout, rx: Layout, site: Site, k: float) -> int:
    """At most how many fields from node to node the pair's model holds."""
    nearest_m = gap_m(tx, rx, site)
    tx_nodes = sum(node_count(k, wire.length_m, nearest_m) for wire in tx.wires)
    rx_nodes = sum(node_count(k, wire.length_m, nearest_m) for wire in rx.wires)
    if not isinstance(site, Geometry):
        return tx_nodes * rx_nodes
    between = 2 * path_heights(tx, rx, site, k).count * tx_nodes * rx_nodes
    return between + tx_nodes**2 + echo_heights(rx, site, k).count * rx_nodes**2
