"""The height scan: sweep while the mast moves, then fill the gaps that could still hide a maximum."""

import math
from collections.abc import Sequence

from siterack.compute.base import Geometry
from siterack.compute.readings import sampling
from siterack.daemon.config import HAND
from siterack.daemon.procedures.attenuation.coverage import Spot, wanted_spots
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning

_ROUNDS = 12
_MOVING_ROUNDS = 4
_FEW_STOPS = 3
_SLACK = 0.08  # The share of its pitch by which a spot may be missed, so that one stop serves several.
_RUN_UP_M = 0.03
_POLL_S = 0.01

Wanted = list[tuple[Spot, Tuning]]


class HeightScan:
    """With `interleave`, a sweep with the source off comes before and after each with it on."""

    def __init__(
        self, recorder: Recorder, tunings: Sequence[Tuning], geometry: Geometry, limit_db: float, interleave: bool
    ) -> None:
        self._recorder, self._rack, self._tunings = recorder, recorder.rack, tunings
        self._geometry, self._limit_db, self._interleave = geometry, limit_db, interleave
        self._motorised = self._rack.config.mast.driver != HAND
        self._listened: Tuning | None = None  # The tuning of the latest sweep, if the source was off for it.

    def begin(self) -> None:
        """Go to the nearer end, and read the ambient and the signal there."""
        self._rack.move(
            self._ends(self._geometry.scan_low_m, self._geometry.scan_high_m)[0], self._geometry.polarization
        )
        self._recorder.take_at_rest(self._tunings, source_on=False)
        if self._interleave:
            self._read_all()
        else:
            self._recorder.take_at_rest(self._tunings, source_on=True)

    def finish(self) -> None:
        """Cover the rest. If the mast cannot step finely enough, the evaluation shows the loss that is left."""
        if self._motorised and self._geometry.scan_high_m > self._geometry.scan_low_m:
            self._first_pass()
            self._read_all()
        rounds = 0
        while True:
            confirmed = self._recorder.confirm()
            wanted = self._wanted()
            if confirmed and (not wanted or rounds >= _ROUNDS):
                return
            rounds += confirmed
            stops = _stops(wanted)
            if self._motorised and len(stops) > _FEW_STOPS and rounds <= _MOVING_ROUNDS:
                self._moving_pass(wanted)
            elif stops:
                self._stopping_pass(stops)

    def _first_pass(self) -> None:
        """Always read the tuning that has gone longest without, as measured by the gap that it can bear."""
        mast, geometry = self._rack.mast, self._geometry
        read_at_m = [mast.position] * len(self._tunings)
        top_hz = [tuning.wanted_hz[-1] for tuning in self._tunings]
        self._set_off(self._ends(geometry.scan_low_m, geometry.scan_high_m)[1])
        index = 0
        while not self._recorder.arrived:
            if len(self._tunings) > 1:
                here_m = mast.position
                overdue = sampling.pattern_rate(top_hz, here_m, geometry) * [abs(here_m - m) for m in read_at_m]
                index = int(overdue.argmax())
                read_at_m[index] = here_m
            self._read(self._tunings[index])

    def _moving_pass(self, wanted: Wanted) -> None:
        """Pass all the spots at full speed. Sparse ones go first, so that what is missed lies close together."""
        rack, heights = self._rack, [spot.height_m for spot, _ in wanted]
        start_m, end_m = self._ends(min(heights) - _RUN_UP_M, max(heights) + _RUN_UP_M)
        ahead = math.copysign(1, end_m - start_m)
        rack.move(start_m)
        self._set_off(end_m)
        while wanted and not self._recorder.arrived:
            step_m = rack.config.motion.mast_m_s * self._recorder.sweep_time_s(wanted[0][1])
            here_m = rack.mast.position + ahead * step_m * (1.5 if self._interleave else 0.5)
            wanted = [(s, t) for s, t in wanted if ahead * (here_m - s.height_m) < s.pitch_m / 4 + step_m / 2]
            due = [(s, t) for s, t in wanted if ahead * (s.height_m - here_m) < max(step_m, _SLACK * s.pitch_m)]
            if due:
                tuning = max(due, key=lambda pair: pair[0].pitch_m)[1]
                self._read(tuning)
                served = {s for s, t in due if t is tuning and ahead * (s.height_m - here_m) < s.pitch_m / 2}
                wanted = [(s, t) for s, t in wanted if not (t is tuning and s in served)]
            else:
                rack.interlock.sleep(_POLL_S)
                self._recorder.arrived = rack.advance()
        rack.wait()

    def _stopping_pass(self, stops: list[tuple[float, list[Tuning]]]) -> None:
        upwards = self._ends(stops[0][0], stops[-1][0])[0] <= stops[0][0]
        for height_m, tunings in stops if upwards else reversed(stops):
            self._rack.move(self._inside(height_m))
            self._listened = None
            for tuning in tunings:
                self._read(tuning)

    def _set_off(self, height_m: float) -> None:
        self._rack.start_move(height_m)
        self._recorder.arrived, self._listened = False, None

    def _read_all(self) -> None:
        for tuning in self._tunings:
            self._read(tuning)

    def _read(self, tuning: Tuning) -> None:
        take = self._recorder.take
        if not self._interleave:
            take(tuning, source_on=True)
        elif self._listened is tuning or take(tuning) is not None:
            heard = take(tuning, source_on=True) is not None and take(tuning) is not None
            self._listened = tuning if heard else None
        else:
            self._listened = None
        if not self._recorder.confirm_now_and_then():
            self._listened = None

    def _wanted(self) -> Wanted:
        return [
            (spot, tuning)
            for tuning in self._tunings
            for spot in wanted_spots(self._recorder.sweeps(tuning).select(True), self._geometry, self._limit_db)
        ]

    def _ends(self, low_m: float, high_m: float) -> tuple[float, float]:
        """A stretch of the scan, starting at the end that is nearer to the mast."""
        low_m, high_m, here_m = self._inside(low_m), self._inside(high_m), self._rack.mast.position
        return (high_m, low_m) if abs(here_m - high_m) < abs(here_m - low_m) else (low_m, high_m)

    def _inside(self, height_m: float) -> float:
        return min(max(height_m, self._geometry.scan_low_m), self._geometry.scan_high_m)


def _stops(wanted: Wanted) -> list[tuple[float, list[Tuning]]]:
    """The fewest heights, ascending, that come close enough to every spot, each with the tunings to read there."""
    groups: list[tuple[float, float, dict[int, Tuning]]] = []
    for spot, tuning in sorted(wanted, key=lambda pair: pair[0].height_m + _SLACK * pair[0].pitch_m):
        low_m, high_m = spot.height_m - _SLACK * spot.pitch_m, spot.height_m + _SLACK * spot.pitch_m
        if groups and low_m <= groups[-1][1]:
            floor_m, top_m, tunings = groups[-1]
            groups[-1] = (max(floor_m, low_m), top_m, tunings | {id(tuning): tuning})
        else:
            groups.append((low_m, high_m, {id(tuning): tuning}))
    return [((low_m + high_m) / 2, list(tunings.values())) for low_m, high_m, tunings in groups]
