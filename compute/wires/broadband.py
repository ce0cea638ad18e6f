"""The biconical and the log-periodic antenna: their dimensions, which of them are possible, and their wires.

An antenna has its own frame. x runs from tip to tip, y points at the other antenna, and the origin is the mark from
which distances are measured. Every antenna is its own mirror image in x and in z.
"""

import math
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import ComputeError, Floats

Point = tuple[float, float, float]
X, Y, Z = range(3)

LEAST_RADII = 4  # A piece of wire shorter than this many radii is no thin wire.
_LEAST_RADII_PER_ELEMENT = 3 * LEAST_RADII


@dataclass(frozen=True)
class StraightWire:
    """Wires that end at the same point are joined there. A fed wire has a gap of `feed_m` at its centre."""

    start: Point
    end: Point
    feed_m: float = 0.0

    @property
    def length_m(self) -> float:
        return math.dist(self.start, self.end)


@dataclass(frozen=True)
class Layout:
    """An antenna as wires. The balun is across the first fed wire, and a crossed line runs from each to the next."""

    wires: tuple[StraightWire, ...]
    radius_m: float
    balun_ohm: float
    name: str
    width_key: str
    """The dimension that says how wide it is from tip to tip, for messages."""
    front_key: str = ""
    """The dimension that says how far it reaches towards the other antenna."""
    feeder_ohm: float = math.inf

    @property
    def width_m(self) -> float:
        return float(np.ptp(self.corners_m[:, X]))

    @property
    def corners_m(self) -> Floats:
        """Both ends of every wire: points × (x, y, z)."""
        return np.array([end for wire in self.wires for end in (wire.start, wire.end)])


@dataclass(frozen=True)
class Biconical:
    """Two cages on a feed wire of `gap_m`. Each has `wires` wires around it, and one more along its axis."""

    length_m: float
    diameter_m: float
    widest_at_m: float
    gap_m: float
    wires: int
    radius_m: float
    balun_ohm: float

    def __post_init__(self) -> None:
        _check_ranges(self, "biconical", lengths=("length_m", "diameter_m", "widest_at_m", "gap_m"))
        if not 2 <= self.wires <= 16:
            raise ComputeError(f"the biconical's wires is {self.wires}; give from 2 to 16 around each cage")
        if self.gap_m >= self.length_m / 2:
            raise ComputeError(
                f"the biconical's gap_m of {self.gap_m:g} m leaves no room for cages in a length_m of "
                f"{self.length_m:g} m; give the gap between the cages, and the length from tip to tip"
            )
        if not self.gap_m / 2 < self.widest_at_m <= self.length_m / 2:
            raise ComputeError(
                f"the biconical's widest_at_m of {self.widest_at_m:g} m is outside its cage; measure it from the "
                f"centre: above {self.gap_m / 2:g} m (half of gap_m), up to {self.length_m / 2:g} m (half of length_m)"
            )
        if self.widest_at_m - self.gap_m / 2 < LEAST_RADII * self.radius_m:
            raise ComputeError(
                f"the biconical's cages are flat discs with a widest_at_m of {self.widest_at_m:g} m; "
                "measure it along the axis, from the centre to where a cage is widest"
            )
        if self.gap_m < LEAST_RADII * self.radius_m:
            raise ComputeError(
                f"the biconical's radius_m of {self.radius_m:g} m is too thick for a gap_m of {self.gap_m:g} m; "
                f"give a radius of at most 1/{LEAST_RADII} of the gap, in metres"
            )
        between_wires_m = self.diameter_m * min(0.5, math.sin(math.pi / self.wires))
        if between_wires_m < LEAST_RADII * self.radius_m:
            raise ComputeError(
                f"the biconical's {self.wires} wires with a radius_m of {self.radius_m:g} m run into each other in a "
                f"diameter_m of {self.diameter_m:g} m; give a larger diameter or a smaller radius, in metres"
            )

    def layout(self) -> Layout:
        """The first wire of each cage is on the side of the other antenna."""
        wires = [StraightWire(_point(-self.gap_m / 2), _point(self.gap_m / 2), self.gap_m)]
        for side in (-1, 1):
            apex, tip = _point(side * self.gap_m / 2), _point(side * self.length_m / 2)
            wires.append(StraightWire(apex, tip))
            for number in range(self.wires):
                angle, out_m = 2 * math.pi * number / self.wires, self.diameter_m / 2
                bend = _point(side * self.widest_at_m, out_m * math.cos(angle), out_m * math.sin(angle))
                wires += [StraightWire(apex, bend), StraightWire(bend, tip)]
        return Layout(tuple(wires), self.radius_m, self.balun_ohm, "biconical", "length_m", "diameter_m")


@dataclass(frozen=True)
class LogPeriodic:
    """Parallel dipoles on a crossed air line that is fed at the shortest and open at the longest."""

    longest_m: float
    shortest_m: float
    boom_m: float
    elements: int
    mark_m: float
    radius_m: float
    feeder_ohm: float
    balun_ohm: float
    gap_m: float
    """Between the two rods of each element."""

    def __post_init__(self) -> None:
        _check_ranges(self, "log-periodic antenna", lengths=("longest_m", "shortest_m", "boom_m", "gap_m"))
        said = "the log-periodic antenna's"
        if not 2 <= self.elements <= 50:
            raise ComputeError(f"{said} elements is {self.elements}; give from 2 to 50")
        if not 1 <= self.feeder_ohm <= 1e5:
            raise ComputeError(f"{said} feeder_ohm is {self.feeder_ohm:g} Ω; give one from 1 to 100,000 Ω")
        if self.shortest_m >= self.longest_m:
            raise ComputeError(
                f"{said} shortest_m of {self.shortest_m:g} m is not below its longest_m of {self.longest_m:g} m; "
                "swap them, and give both from tip to tip"
            )
        if not 0 <= self.mark_m <= 1.5 * self.boom_m:
            raise ComputeError(
                f"{said} mark_m of {self.mark_m:g} m is far off its boom_m of {self.boom_m:g} m; "
                "measure it in metres, backwards from the shortest element"
            )
        if self.shortest_m < _LEAST_RADII_PER_ELEMENT * self.radius_m:
            raise ComputeError(
                f"{said} radius_m of {self.radius_m:g} m is too thick for a shortest_m of {self.shortest_m:g} m; "
                f"give a radius of at most 1/{_LEAST_RADII_PER_ELEMENT} of it, in metres"
            )
        if self.gap_m > self.shortest_m / 2:
            raise ComputeError(
                f"{said} gap_m of {self.gap_m:g} m is over half of its shortest_m of {self.shortest_m:g} m; "
                "give the gap between the two rods of an element, in metres"
            )
        closest_m = self.behind_tip_m()[1]
        if closest_m <= 2 * self.radius_m:
            raise ComputeError(
                f"{said} {self.elements} elements run into each other on a boom_m of {self.boom_m:g} m: the shortest "
                f"two are {closest_m:.2g} m apart, with a radius_m of {self.radius_m:g} m; check these three"
            )

    def lengths_m(self) -> Floats:
        """Each element from tip to tip, the shortest first."""
        return np.geomspace(self.shortest_m, self.longest_m, self.elements)

    def behind_tip_m(self) -> Floats:
        """How far each element is behind the shortest."""
        return self.boom_m * (self.lengths_m() - self.shortest_m) / (self.longest_m - self.shortest_m)

    def layout(self) -> Layout:
        wires = [
            fed_dipole(length_m, self.radius_m, self.gap_m, self.mark_m - behind_m)
            for length_m, behind_m in zip(self.lengths_m().tolist(), self.behind_tip_m().tolist(), strict=True)
        ]
        return Layout(
            tuple(wires), self.radius_m, self.balun_ohm, "log-periodic antenna", "longest_m", "mark_m", self.feeder_ohm
        )


def fed_dipole(length_m: float, radius_m: float, gap_m: float, forward_m: float = 0.0) -> StraightWire:
    """A centre-fed wire along x. Its gap is no shorter than the thin-wire model allows."""
    feed_m = max(gap_m, LEAST_RADII * radius_m)
    return StraightWire(_point(-length_m / 2, forward_m), _point(length_m / 2, forward_m), feed_m)


def _point(x: float, y: float = 0.0, z: float = 0.0) -> Point:
    """Rounded to a nanometre, so that mirror images are exact."""
    return round(x, 9), round(y, 9), round(z, 9)


def _check_ranges(antenna: Biconical | LogPeriodic, name: str, lengths: tuple[str, ...]) -> None:
    for key in lengths:
        if not 0 < (value := getattr(antenna, key)) <= 20:
            raise ComputeError(f"the {name}'s {key} is {value:g} m; give one in metres, above 0 and up to 20")
    if not 1e-5 <= antenna.radius_m <= 1:
        raise ComputeError(f"the {name}'s radius_m is {antenna.radius_m:g} m; give one in metres, from 1e-5 to 1")
    if not 1 <= antenna.balun_ohm <= 1e5:
        raise ComputeError(f"the {name}'s balun_ohm is {antenna.balun_ohm:g} Ω; give one from 1 to 100,000 Ω")
