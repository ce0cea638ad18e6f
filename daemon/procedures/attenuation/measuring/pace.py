"""How fast the mast may go for the sweeps to keep up with it, and how long a height scan then takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.compute.readings import sampling
from siterack.daemon.config import HAND
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.sweeps.planner import POSITION_S, reading_s
from siterack.daemon.procedures.sweeps.tuning import Tuning

_CELLS = 30
_SAMPLED_FREQUENCIES = 64
_IN_HAND = 0.8  # The share of the greatest speed that is used, since no link is always as quick as it can be.
_WORTH_A_HALT_S = 1.0
_SHARE_OF_GAP = 0.9  # A mast does not stop exactly where it is sent.
_CLOSEST_STOPS_M = 0.01


@dataclass(frozen=True)
class Stop:
    """A height at which the mast waits, and the numbers of the tunings that are read there."""

    height_m: float
    tunings: Sequence[int]


@dataclass(frozen=True)
class Leg:
    """A stretch of the scan that is travelled in one way."""

    low_m: float
    high_m: float
    speed_m_s: float | None
    """None where stopping for the sweeps is quicker than going slowly enough, or the mast cannot go so slowly."""
    duration_s: float
    stops: Sequence[Stop] = ()
    """Lowest first, and without the scan's own ends, where everything is read anyway."""


@dataclass(frozen=True)
class Pace:
    legs: list[Leg]
    """Lowest first. None where the mast stays put or is moved by hand."""
    duration_s: float
    """From arriving at one end of the scan until every height is covered."""
    gap_m: Floats | None = None
    """Tunings × equal cells of the scan: the widest gap between two readings that was planned for."""
    quickest_reading_s: float = 0.0

    def gaps_at_m(self, height_m: float) -> Floats:
        assert self.gap_m is not None
        low_m, high_m = self.legs[0].low_m, self.legs[-1].high_m
        cell = int((height_m - low_m) / (high_m - low_m) * _CELLS)
        return self.gap_m[:, min(max(cell, 0), _CELLS - 1)]


def readings_needed(frequency_hz: Sequence[float], geometry: Geometry, loss_db: float) -> Floats:
    """At how many heights each frequency must be read, if they are evenly spaced."""
    rate = sampling.pattern_rate(frequency_hz, geometry.scan_low_m, geometry)
    return 1 + (geometry.scan_high_m - geometry.scan_low_m) / sampling.widest_gap_m(rate, loss_db)


def choose_pace(
    tunings: Sequence[Tuning], geometry: Geometry, loss_db: float, interleave: bool, abilities: Abilities
) -> Pace:
    """One pass, as fast as the sweeps allow."""
    cycle_s = np.array([_cycle_s(tuning, len(tunings) > 1, interleave, abilities) for tuning in tunings])
    at_rest_s = _at_rest_s(tunings, interleave, abilities)
    if geometry.scan_high_m - geometry.scan_low_m < _CLOSEST_STOPS_M:
        return Pace([], at_rest_s)
    edges_m = np.linspace(geometry.scan_low_m, geometry.scan_high_m, _CELLS + 1).round(3)
    gap_m = _gaps_m(tunings, edges_m[:-1], geometry, loss_db)
    if abilities.config.mast.driver == HAND:
        readings = (np.diff(edges_m) / gap_m).sum(axis=1)
        return Pace([], at_rest_s + float(readings @ cycle_s))
    legs = _Stretches(edges_m, gap_m, cycle_s, abilities).quickest_legs()
    return Pace(
        legs, at_rest_s + sum(leg.duration_s for leg in legs) + float(cycle_s.sum()), gap_m, float(cycle_s.min())
    )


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


def _greatest_speed_m_s(gap_m: Floats, cycle_s: Floats, unsure_s: float) -> Floats:
    """At each height: all tunings together must fit in the time, and each may have to wait for the slowest other.

    A gap counts as longer by `unsure_s`, for which it is not known where between two positions a sweep lay.
    """
    together_m_s = 1 / ((cycle_s[:, None] / gap_m).sum(axis=0) + unsure_s / gap_m.min(axis=0))
    waiting_s = np.array([np.delete(cycle_s, index).max(initial=0.0) for index in range(len(cycle_s))])
    in_turn_m_s = (gap_m / (cycle_s + waiting_s + unsure_s)[:, None]).min(axis=0)
    return np.asarray(np.minimum(together_m_s, in_turn_m_s))


class _Stretches:
    """The ways to travel a scan that is divided into cells. `gap_m` is tunings × cells."""

    def __init__(self, edges_m: Floats, gap_m: Floats, cycle_s: Floats, abilities: Abilities) -> None:
        self._edges_m, self._cycle_s, self._mast = edges_m, cycle_s, abilities.mast
        unsure_s = abilities.receiver.overheads.sweep_s + POSITION_S
        self._speed_m_s = _IN_HAND * _greatest_speed_m_s(gap_m, cycle_s, unsure_s)
        self._step_m = np.maximum(_SHARE_OF_GAP * gap_m, _CLOSEST_STOPS_M)

    def quickest_legs(self) -> list[Leg]:
        """One leg, or two if that is worth halting between them."""
        legs = [self._leg(slice(0, _CELLS))]
        if legs[0].speed_m_s != self._mast.at_most(float(self._speed_m_s.max())):
            divided = ([self._leg(slice(0, cut)), self._leg(slice(cut, _CELLS))] for cut in range(1, _CELLS))
            best = min(divided, key=_duration_s)
            legs = best if _duration_s(best) + _WORTH_A_HALT_S < _duration_s(legs) else legs
        return [leg if leg.speed_m_s else self._with_stops(leg) for leg in legs]

    def _leg(self, cells: slice) -> Leg:
        """The duration of stopping is only estimated here."""
        low_m, high_m = float(self._edges_m[cells.start]), float(self._edges_m[cells.stop])
        readings = (np.diff(self._edges_m)[cells] / self._step_m[:, cells]).sum(axis=1)
        stops = math.ceil(readings.max()) or 1
        stopping_s = stops * self._mast.move_s((high_m - low_m) / stops) + float((readings + 1) @ self._cycle_s)
        wanted_m_s = float(self._speed_m_s[cells].min())
        moving_s = self._mast.move_s(high_m - low_m, wanted_m_s)
        if self._mast.slowest <= wanted_m_s and moving_s <= stopping_s:
            return Leg(low_m, high_m, self._mast.at_most(wanted_m_s), moving_s)
        return Leg(low_m, high_m, None, stopping_s)

    def _with_stops(self, leg: Leg) -> Leg:
        """Each stop is as high as the most pressing tuning allows, and reads those that could not wait for the next."""
        everything = list(range(len(self._cycle_s)))
        stops = [Stop(leg.low_m, everything)] if leg.low_m > self._edges_m[0] else []
        due_m = leg.low_m + self._steps_from_m(leg.low_m)
        while (height_m := float(due_m.min())) < leg.high_m:
            step_m = self._steps_from_m(height_m)
            read = due_m < min(height_m + step_m.min(), leg.high_m)
            due_m[read] = height_m + step_m[read]
            stops.append(Stop(round(height_m, 3), np.flatnonzero(read).tolist()))
        if leg.high_m < self._edges_m[-1]:
            stops.append(Stop(leg.high_m, everything))
        moves_m = np.diff([leg.low_m, *(stop.height_m for stop in stops), leg.high_m]).tolist()
        reading_time_s = sum(float(self._cycle_s[stop.tunings].sum()) for stop in stops)
        return replace(leg, stops=stops, duration_s=sum(map(self._mast.move_s, moves_m)) + reading_time_s)

    def _steps_from_m(self, height_m: float) -> Floats:
        """For each tuning, the longest step up that is short enough in every cell that it reaches into."""
        cell = min(int(np.searchsorted(self._edges_m, height_m, "right")) - 1, _CELLS - 1)
        to_cell_m = np.maximum(self._edges_m[cell:-1] - height_m, 0.0)
        return np.asarray(np.maximum(self._step_m[:, cell:], to_cell_m).min(axis=1))


def _duration_s(legs: Sequence[Leg]) -> float:
    return sum(leg.duration_s for leg in legs)
