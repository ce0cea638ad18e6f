"""Covering the heights: sweep while the mast moves, then fill the gaps that could still hide a maximum."""

import math
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.daemon.procedures.attenuation.coverage import wanted_spots
from siterack.daemon.procedures.attenuation.measuring.pace import Pace
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning

_ROUNDS = 12
_MOVING_PASSES = 5
_FEW_STOPS = 3
_SLACK = 0.08  # The share of its pitch by which a spot may be missed, so that one stop serves several.
_CLEARLY = 0.995  # The loss that is left stays under its limit even when rounded.
_RUN_UP_M = 0.03
_POLL_S = 0.01


@dataclass(frozen=True, eq=False)
class _Wanted:
    """A reading that is still to be made."""

    height_m: float
    pitch_m: float
    tuning: Tuning


@dataclass
class _Stop:
    """A stretch of heights, any of which serves for a reading at each of the tunings."""

    low_m: float
    high_m: float
    tunings: list[Tuning]

    @property
    def height_m(self) -> float:
        return (self.low_m + self.high_m) / 2


class Scanner:
    """With `interleave`, a sweep with the source off comes before and after each with it on."""

    def __init__(
        self,
        recorder: Recorder,
        tunings: list[Tuning],
        geometry: Geometry,
        pace: Pace,
        limit_db: float,
        interleave: bool,
    ) -> None:
        self.recorder, self._rack, self.tunings = recorder, recorder.rack, tunings
        self._geometry, self._limit_db, self._interleave = geometry, limit_db, interleave
        self._pace, self._legs = pace, pace.legs
        self._listened: Tuning | None = None  # The tuning of the latest sweep, if the source was off for it.

    def recorded(self) -> list[Sweeps]:
        return [self.recorder.sweeps(tuning) for tuning in self.tunings]

    def begin(self) -> None:
        """Go to the nearer end, and read the ambient and the signal there."""
        start_m, _ = self._ends(self._geometry.scan_low_m, self._geometry.scan_high_m)
        self._rack.move(start_m, self._geometry.polarization)
        self.recorder.take_at_rest(self.tunings, source_on=False)
        if not self._interleave:
            self.recorder.take_at_rest(self.tunings, source_on=True)
            return
        while not all(self.recorder.count(tuning, source_on=True) for tuning in self.tunings):
            self._read_all()
            self.recorder.confirm()

    def finish(self) -> None:
        """Cover the rest. If the mast cannot step finely enough, the evaluation shows the loss that is left."""
        if self._legs:
            self._first_pass()
        self._fill_gaps()
        if not self._interleave:
            self.recorder.take_at_rest(self.tunings, source_on=False)

    def _first_pass(self) -> None:
        _, end_m = self._ends(self._geometry.scan_low_m, self._geometry.scan_high_m)
        direction = 1 if end_m == self._geometry.scan_high_m else -1
        legs, read_at_m = self._legs[::direction], np.full(len(self.tunings), self._rack.mast.position)
        for leg in legs:
            to_m = self._inside(leg.high_m if direction > 0 else leg.low_m)
            if leg.speed_m_s:
                self._sweep_on_the_way(to_m, leg.speed_m_s, read_at_m)
                continue
            for stop in leg.stops[::direction]:
                self._stop_and_read(stop.height_m, [self.tunings[number] for number in stop.tunings])
            self._stop_and_read(to_m, [])
            read_at_m[:] = to_m
        if len(self.tunings) > 1 or not legs[-1].speed_m_s:  # Otherwise the last sweep was made at the end, at rest.
            self._read_all()

    def _sweep_on_the_way(self, to_m: float, speed_m_s: float, read_at_m: Floats) -> None:
        """Always read the tuning that would be most overdue if it had to wait, by the gap that it can bear."""
        wait_m = speed_m_s * self._pace.quickest_reading_s
        self._set_off(to_m, speed_m_s)
        while not self.recorder.arrived:
            here_m = self._rack.mast.position
            # Half of the wait is forgiven, or the densest tunings would crowd out the sparse ones.
            overdue = (np.abs(here_m - read_at_m) + wait_m) / (self._pace.gaps_at_m(here_m) + wait_m / 2)
            number = int(overdue.argmax())
            read_at_m[number] = here_m
            self._read(self.tunings[number])

    def _fill_gaps(self) -> None:
        passes = 1
        while True:
            confirmed = self.recorder.confirm()
            wanted = self._wanted()
            if confirmed and (not wanted or passes > _ROUNDS):
                return
            passes += confirmed
            stops = _stops(wanted)
            if self._legs and passes <= _MOVING_PASSES and self._quicker_moving(stops):
                self._moving_pass(wanted)
            elif stops:
                self._stopping_pass(stops)

    @property
    def _slowest_m_s(self) -> float:
        return min(leg.speed_m_s for leg in self._legs if leg.speed_m_s)

    def _quicker_moving(self, stops: list[_Stop]) -> bool:
        if len(stops) <= _FEW_STOPS or any(leg.speed_m_s is None for leg in self._legs):
            return False
        speeds, stretch_m = self._rack.mast.speeds, stops[-1].height_m - stops[0].height_m
        stopping_s = (len(stops) - 1) * speeds.move_s(stretch_m / (len(stops) - 1))
        return speeds.move_s(stretch_m, self._slowest_m_s) < stopping_s

    def _moving_pass(self, wanted: list[_Wanted]) -> None:
        """Pass all the spots. Sparse ones go first, so that what is missed lies close together."""
        rack, heights_m = self._rack, [spot.height_m for spot in wanted]
        start_m, end_m = self._ends(min(heights_m) - _RUN_UP_M, max(heights_m) + _RUN_UP_M)
        ahead = math.copysign(1, end_m - start_m)
        rack.move(start_m)
        self._set_off(end_m, self._slowest_m_s)
        while wanted and not self.recorder.arrived:
            step_m = self._slowest_m_s * self.recorder.sweep_time_s(wanted[0].tuning)
            here_m = rack.mast.position + ahead * step_m * (1.5 if self._interleave else 0.5)
            to_go_m = {spot: ahead * (spot.height_m - here_m) for spot in wanted}
            wanted = [spot for spot in wanted if -to_go_m[spot] < spot.pitch_m / 4 + step_m / 2]
            due = [spot for spot in wanted if to_go_m[spot] < max(step_m, _SLACK * spot.pitch_m)]
            if due:
                tuning = max(due, key=lambda spot: spot.pitch_m).tuning
                self._read(tuning)
                served = {spot for spot in due if spot.tuning is tuning and to_go_m[spot] < spot.pitch_m / 2}
                wanted = [spot for spot in wanted if spot not in served]
            else:
                rack.interlock.sleep(_POLL_S)
                self.recorder.arrived = rack.advance()
        rack.wait()

    def _stopping_pass(self, stops: list[_Stop]) -> None:
        start_m, _ = self._ends(stops[0].height_m, stops[-1].height_m)
        for stop in stops if start_m <= stops[0].height_m else reversed(stops):
            self._stop_and_read(stop.height_m, stop.tunings)

    def _stop_and_read(self, height_m: float, tunings: list[Tuning]) -> None:
        self._rack.move(self._inside(height_m))
        self._listened = None
        for tuning in tunings:
            self._read(tuning)

    def _set_off(self, height_m: float, speed_m_s: float) -> None:
        with self._rack.mast.at_speed(speed_m_s):
            self._rack.start_move(height_m)
        self.recorder.arrived, self._listened = False, None

    def _read_all(self) -> None:
        for tuning in self.tunings:
            self._read(tuning)

    def _read(self, tuning: Tuning) -> None:
        take = self.recorder.take
        if not self._interleave:
            take(tuning, source_on=True)
        elif self._listened is tuning or take(tuning) is not None:
            heard = take(tuning, source_on=True) is not None and take(tuning) is not None
            self._listened = tuning if heard else None
        else:
            self._listened = None
        if not self.recorder.confirm_now_and_then():
            self._listened = None

    def _wanted(self) -> list[_Wanted]:
        wanted = []
        for sweeps in self.recorded():
            spots = wanted_spots(sweeps.select(source_on=True), self._geometry, _CLEARLY * self._limit_db)
            wanted += [_Wanted(spot.height_m, spot.pitch_m, sweeps.tuning) for spot in spots]
        return wanted

    def _ends(self, low_m: float, high_m: float) -> tuple[float, float]:
        """A stretch of the scan, starting at the end that is nearer to the mast."""
        low_m, high_m, here_m = self._inside(low_m), self._inside(high_m), self._rack.mast.position
        return (high_m, low_m) if abs(here_m - high_m) < abs(here_m - low_m) else (low_m, high_m)

    def _inside(self, height_m: float) -> float:
        return min(max(height_m, self._geometry.scan_low_m), self._geometry.scan_high_m)


def _stops(wanted: list[_Wanted]) -> list[_Stop]:
    """The fewest heights, ascending, that come close enough to every spot."""
    stops: list[_Stop] = []
    for spot in sorted(wanted, key=lambda spot: spot.height_m + _SLACK * spot.pitch_m):
        low_m, high_m = spot.height_m - _SLACK * spot.pitch_m, spot.height_m + _SLACK * spot.pitch_m
        if not stops or low_m > stops[-1].high_m:
            stops.append(_Stop(low_m, high_m, []))
        stop = stops[-1]
        stop.low_m = max(stop.low_m, low_m)
        if not any(tuning is spot.tuning for tuning in stop.tunings):
            stop.tunings.append(spot.tuning)
    return stops
