"""How fast the mast may go for the sweeps to keep up with it, and how long a height scan then takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.compute.readings import sampling
from siterack.daemon.config import HAND
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.sweeps.planner import reading_s
from siterack.daemon.procedures.sweeps.tuning import Tuning

MOVING_PASSES = 5
"""Gaps that are left after so many passes are filled by stopping in them."""

_CELLS = 30
_SAMPLED_FREQUENCIES = 16
_IN_HAND = 0.8  # The share of the greatest speed that is used, since no link is always as quick as it can be.
_WORTH_A_HALT_S = 1.0


@dataclass(frozen=True)
class Leg:
    """A stretch of the scan that is travelled at one speed."""

    low_m: float
    high_m: float
    speed_m_s: float


@dataclass(frozen=True)
class Pace:
    legs: list[Leg]
    """Lowest first. None where the mast stays put or is moved by hand."""
    duration_s: float
    """From arriving at one end of the scan until every height is covered."""


def readings_needed(frequency_hz: Sequence[float], geometry: Geometry, loss_db: float) -> Floats:
    """At how many heights each frequency must be read, if they are evenly spaced."""
    rate = sampling.pattern_rate(frequency_hz, geometry.scan_low_m, geometry)
    return 1 + (geometry.scan_high_m - geometry.scan_low_m) / sampling.widest_gap_m(rate, loss_db)


def choose_pace(
    tunings: Sequence[Tuning], geometry: Geometry, loss_db: float, interleave: bool, abilities: Abilities
) -> Pace:
    """One pass, as fast as the sweeps allow. A mast that cannot go slowly enough passes the densest part again."""
    cycle_s = np.array([_cycle_s(tuning, len(tunings) > 1, interleave, abilities) for tuning in tunings])
    at_rest_s = _at_rest_s(tunings, interleave, abilities)
    if geometry.scan_high_m == geometry.scan_low_m:
        return Pace([], at_rest_s)
    edges_m = np.linspace(geometry.scan_low_m, geometry.scan_high_m, _CELLS + 1)
    gap_m = _gaps_m(tunings, edges_m[:-1], geometry, loss_db)
    if abilities.config.mast.driver == HAND:
        readings = (np.diff(edges_m) / gap_m).sum(axis=1)
        return Pace([], at_rest_s + float(readings @ cycle_s))
    greatest_m_s = _greatest_speed_m_s(gap_m, cycle_s)
    legs = _quickest_legs(edges_m, _IN_HAND * greatest_m_s, abilities)
    at_far_end_s = float(cycle_s.sum())
    more_s = _further_passes_s(edges_m, greatest_m_s, float(cycle_s.mean()), abilities)
    return Pace(legs, at_rest_s + _travel_s(legs, abilities) + at_far_end_s + more_s)


def _cycle_s(tuning: Tuning, shared: bool, interleave: bool, abilities: Abilities) -> float:
    """What one reading costs in a pass, with the sweeps with the source off that go with it."""
    assert abilities.source
    time_s = reading_s(tuning, abilities, retuned=shared)
    if interleave:
        silent_sweeps = 2 if shared else 1
        time_s += silent_sweeps * reading_s(tuning, abilities, retuned=False) + 2 * abilities.source.switch_s
    return time_s


def _at_rest_s(tunings: Sequence[Tuning], interleave: bool, abilities: Abilities) -> float:
    """The ambient before and after, the signal where the scan begins, and reading the settings back after each."""
    assert abilities.source
    shared = len(tunings) > 1
    signal_s = sum(_cycle_s(tuning, shared, interleave, abilities) for tuning in tunings)
    ambient_s = sum(reading_s(tuning, abilities, retuned=shared) for tuning in tunings) * (1 if interleave else 2)
    return signal_s + ambient_s + 2 * abilities.source.switch_s + 4 * abilities.receiver.overheads.verify_s


def _gaps_m(tunings: Sequence[Tuning], height_m: Floats, geometry: Geometry, loss_db: float) -> Floats:
    """Tunings × heights: the widest gap that all of a tuning's frequencies can bear."""
    sampled_hz: list[float] = []
    firsts: list[int] = []
    for tuning in tunings:
        every = math.ceil(len(tuning.wanted_hz) / _SAMPLED_FREQUENCIES)
        firsts.append(len(sampled_hz))
        sampled_hz.extend(tuning.wanted_hz[::-every])
    return np.minimum.reduceat(sampling.needed_gap_m(sampled_hz, height_m, geometry, loss_db), firsts)


def _greatest_speed_m_s(gap_m: Floats, cycle_s: Floats) -> Floats:
    """At each height: all tunings together must fit in the time, and each may have to wait for the slowest other."""
    together_m_s = 1 / (cycle_s[:, None] / gap_m).sum(axis=0)
    waiting_s = np.array([np.delete(cycle_s, index).max(initial=0.0) for index in range(len(cycle_s))])
    in_turn_m_s = (gap_m / (cycle_s + waiting_s)[:, None]).min(axis=0)
    return np.asarray(np.minimum(together_m_s, in_turn_m_s))


def _quickest_legs(edges_m: Floats, speed_m_s: Floats, abilities: Abilities) -> list[Leg]:
    """One speed, or two if that is worth halting between them."""

    def leg(first: int, end: int) -> Leg:
        speed = abilities.mast.at_most(float(speed_m_s[first:end].min()))
        return Leg(round(float(edges_m[first]), 3), round(float(edges_m[end]), 3), speed)

    whole = [leg(0, _CELLS)]
    if whole[0].speed_m_s == abilities.mast.at_most(float(speed_m_s.max())):
        return whole
    divided = ([leg(0, cut), leg(cut, _CELLS)] for cut in range(1, _CELLS))
    best = min(divided, key=lambda legs: _travel_s(legs, abilities))
    return best if _travel_s(best, abilities) + _WORTH_A_HALT_S < _travel_s(whole, abilities) else whole


def _travel_s(legs: Sequence[Leg], abilities: Abilities) -> float:
    return sum(abilities.mast.move_s(leg.high_m - leg.low_m, leg.speed_m_s) for leg in legs)


def _further_passes_s(edges_m: Floats, greatest_m_s: Floats, cycle_s: float, abilities: Abilities) -> float:
    """Where even the slowest speed is n times too fast, the heights are passed n times, and at last stopped at."""
    mast, cell_m = abilities.mast, float(edges_m[1] - edges_m[0])
    passes = mast.slowest / greatest_m_s
    time_s = 0.0
    for done in range(1, MOVING_PASSES):
        if len(cells := np.flatnonzero(passes > done)):
            time_s += mast.move_s((cells[-1] - cells[0] + 1) * cell_m, mast.slowest)
    readings_a_pass = cell_m / (mast.slowest * cycle_s)
    stops = float(np.maximum(passes - MOVING_PASSES, 0.0).sum()) * readings_a_pass
    return time_s + stops * (cycle_s + mast.move_s(cell_m))
