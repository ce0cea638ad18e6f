"""The order of the final readings, and the direction of their height scans, for the least travel."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from siterack.daemon.config import Motion
from siterack.daemon.rack.rack import Rack
from siterack.protocol.base import Polarization

_PASSES = 4


class Pose(NamedTuple):
    height_m: float
    angle_deg: float
    polarization: Polarization | None


def pose_of(rack: Rack) -> Pose:
    assert rack.turntable
    return Pose(rack.mast.position, rack.turntable.position, rack.mast.polarization)


def approach(start: Pose, goal: Pose, scan_m: Sequence[float], motion: Motion) -> tuple[float, float]:
    """The seconds spent around a whole height scan on the way to `goal`, and the end at which it begins."""
    turn_s = motion.polarize_s * (start.polarization != goal.polarization)
    table_s = abs(goal.angle_deg - start.angle_deg) / motion.turntable_deg_s

    def seconds(first_m: float, last_m: float) -> float:
        mast_s = turn_s + abs(first_m - start.height_m) / motion.mast_m_s
        return max(mast_s, table_s) + abs(goal.height_m - last_m) / motion.mast_m_s

    return min((seconds(first_m, last_m), first_m) for first_m, last_m in (scan_m, scan_m[::-1]))


def route(start: Pose, goals: Sequence[Pose], scan_m: Sequence[float], motion: Motion) -> list[int]:
    """Indices of `goals`. Each in turn is put where it adds least, a few times over."""
    poses = [*goals, start]
    cost_s = [[approach(here, there, scan_m, motion)[0] for there in goals] + [0.0] for here in poses]
    order = [-1, -1]  # The start; the way back to it is free.
    for goal in [*range(len(goals))] * _PASSES:
        order = [other for other in order if other != goal]
        added_s = [cost_s[a][goal] + cost_s[goal][b] - cost_s[a][b] for a, b in pairwise(order)]
        order.insert(added_s.index(min(added_s)) + 1, goal)
    return order[1:-1]
