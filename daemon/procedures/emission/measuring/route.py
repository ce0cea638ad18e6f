"""Where the axes are, and the order of visits that takes the least travel."""

import math
import random
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from siterack.daemon.config import Motion
from siterack.daemon.rack.rack import Rack
from siterack.protocol.base import Polarization

Costs = list[list[float]]
"""The seconds from each goal to each other."""
_ENDS = -1
"""In an order, the start and the end. The way to the end is free."""
_GOALS_IN_ALL_TRIES = 400
_WORTH_S = 0.01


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
    """Indices of `goals`. Several orders are each shortened as far as small changes go, and the quickest is taken."""
    cost_s = []
    for here in [*goals, start]:
        cost_s.append([travel_s(here, there, motion) for there in goals] + [0.0])
    shuffle, orders = random.Random(0).sample, []
    for _ in range(max(_GOALS_IN_ALL_TRIES // max(len(goals), 10), 1)):
        order = [_ENDS, *shuffle(range(len(goals)), len(goals)), _ENDS]
        before_s = math.inf
        while (now_s := _total_s(order, cost_s)) < before_s - _WORTH_S:
            before_s = now_s
            _move_each_goal(order, cost_s)
            _reverse_stretches(order, cost_s)
        orders.append(order)
    return min(orders, key=lambda order: _total_s(order, cost_s))[1:-1]


def _total_s(order: list[int], cost_s: Costs) -> float:
    return sum(cost_s[here][there] for here, there in pairwise(order))


def _move_each_goal(order: list[int], cost_s: Costs) -> None:
    """To where it adds least."""
    for goal in order[1:-1]:
        order.remove(goal)
        added_s = [cost_s[a][goal] + cost_s[goal][b] - cost_s[a][b] for a, b in pairwise(order)]
        order.insert(added_s.index(min(added_s)) + 1, goal)


def _reverse_stretches(order: list[int], cost_s: Costs) -> None:
    """Wherever a stretch is quicker to enter and leave from its other end."""
    for first, last in combinations(range(1, len(order) - 1), 2):
        before, after = order[first - 1], order[last + 1]
        forwards_s = cost_s[before][order[first]] + cost_s[order[last]][after]
        backwards_s = cost_s[before][order[last]] + cost_s[order[first]][after]
        if backwards_s < forwards_s:
            order[first : last + 1] = reversed(order[first : last + 1])


def _distance(start: float, goal: float) -> float:
    return 0.0 if math.isnan(start) else abs(goal - start)
