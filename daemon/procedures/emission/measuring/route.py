"""Where the axes are, and the order of visits that takes the least travel."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from siterack.daemon.config import Motion
from siterack.daemon.rack.rack import Rack
from siterack.protocol.base import Polarization

_PASSES = 4


class Pose(NamedTuple):
    """In the order of `Rack.move`'s arguments."""

    height_m: float
    polarization: Polarization | None
    angle_deg: float


def pose_of(rack: Rack) -> Pose:
    assert rack.turntable
    return Pose(rack.mast.position, rack.mast.polarization, rack.turntable.position)


def full_turn_deg(travel_deg: Sequence[float]) -> tuple[float, float]:
    """One turn in the middle of the table's travel."""
    spare_deg = max(travel_deg[1] - travel_deg[0] - 360, 0) / 2
    return travel_deg[0] + spare_deg, travel_deg[1] - spare_deg


def reachable_deg(angle_deg: float, travel_deg: Sequence[float]) -> float:
    """The same direction within `full_turn_deg`, or the nearest that the table can reach."""
    low_deg, high_deg = full_turn_deg(travel_deg)
    return min(max(round(low_deg + (angle_deg - low_deg) % 360, 1), low_deg), high_deg)


def travel_s(start: Pose, goal: Pose, motion: Motion) -> float:
    """Mast and table move at once. An axis that is moved by hand may be nowhere, and then costs nothing."""
    mast_s = motion.mast_speeds.move_s(_distance(start.height_m, goal.height_m))
    if start.polarization != goal.polarization:
        mast_s += motion.polarize_s
    return max(mast_s, motion.turntable_speeds.move_s(_distance(start.angle_deg, goal.angle_deg)))


def route(start: Pose, goals: Sequence[Pose], motion: Motion) -> list[int]:
    """Indices of `goals`. Each in turn is put where it adds least, a few times over."""
    cost_s = []
    for here in [*goals, start]:
        cost_s.append([travel_s(here, there, motion) for there in goals] + [0.0])
    order = [-1, -1]  # The start; the way back to it is free.
    for goal in [*range(len(goals))] * _PASSES:
        order = [other for other in order if other != goal]
        added_s = [cost_s[a][goal] + cost_s[goal][b] - cost_s[a][b] for a, b in pairwise(order)]
        order.insert(added_s.index(min(added_s)) + 1, goal)
    return order[1:-1]


def _distance(start: float, goal: float) -> float:
    return 0.0 if math.isnan(start) else abs(goal - start)
