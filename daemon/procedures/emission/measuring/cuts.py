"""A cut through an emission's pattern: sweep while one axis moves, then stop wherever a gap is left."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.config import HAND
from siterack.daemon.procedures.emission.measuring.route import Pose
from siterack.daemon.procedures.emission.measuring.tuner import GAP_SHARE
from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.rack.radio import Doubtful
from siterack.drivers.roles.speeds import Speeds

_ROUNDS = 8
_MOST_RETURNS = 6
_BACK_TO = 0.4
"""Of the widest gap: how far beyond the last reading before a gap the axis starts again."""
_FEWEST_TIMED, _LATEST_TIMED = 3, 5
"""Rounds of sweeps, from which their usual time is taken."""


@dataclass(frozen=True)
class Cut:
    along: Literal["height_m", "angle_deg"]
    low: float
    high: float
    gap: float
    """The widest that is allowed between two readings."""
    ends_matter: bool = True
    """A height scan's maximum often lies at an end. A whole turn has no ends."""
    aim: float = GAP_SHARE
    """The share of `gap` that is aimed at. The rest is for a sweep that comes late."""
    tolerance: float = 0.0
    """How far from an end the axis may come to rest."""

    def speed(self, speeds: Speeds, cycle_s: float) -> float | None:
        """How fast the axis may go while a round of sweeps takes `cycle_s`. None if it cannot go so slowly."""
        speed = speeds.at_most(self.aim * self.gap / cycle_s)
        return speed if speed * cycle_s < self.gap else None

    def duration_s(self, speeds: Speeds, cycle_s: float) -> float:
        """From the first end to the last."""
        if speed := self.speed(speeds, cycle_s):
            return speeds.move_s(self.high - self.low, speed) + (2 if self.ends_matter else 0.5) * cycle_s
        stops = self._grid()
        return len(stops) * cycle_s + (len(stops) - 1) * speeds.move_s(stops[1] - stops[0])

    def positions(self, sweeps: Sweeps) -> Floats:
        """Where each sweep was made; NaN if the axis moved too far meanwhile to say."""
        ends = sweeps.rows[self.along]
        return np.asarray(np.where(np.ptp(ends, axis=1) <= self.gap, ends.mean(axis=1), np.nan))

    def profile(self, sweeps: Sweeps) -> tuple[Floats, Floats]:
        """Ascending positions, and the highest level of the sweep at each."""
        positions = self.positions(sweeps)
        order = np.argsort(positions, kind="stable")[: np.count_nonzero(~np.isnan(positions))]
        return positions[order], sweeps.level_dbuv[order].max(axis=1).astype(np.float64)

    def stops(self, positions: Floats, near_end: float) -> list[float]:
        """Where readings are still lacking. The stops lie on one grid, so that each serves every tuning."""
        seen = np.sort(positions[~np.isnan(positions)]).tolist()
        if not seen:
            return self._grid()
        if self.ends_matter:
            near = max(self.gap / 4, self.tolerance)
            stops = [end for end in (self.low, self.high) if min(abs(at - end) for at in seen) > near]
        else:
            stops = [near_end] if seen[0] + 360 - seen[-1] > self.gap else []
        for below, above in pairwise([self.low, *seen, self.high]):
            if above - below > self.gap:
                stops += [position for position in self._grid() if below < position < above]
        return stops

    def _grid(self) -> list[float]:
        count = int((self.high - self.low) / (GAP_SHARE * self.gap)) + 2
        return [round(position, 3) for position in np.linspace(self.low, self.high, count).tolist()]


def cut(recorder: Recorder, tunings: Sequence[Tuning], wanted: Cut, pose: Pose, cycle_s: float) -> None:
    """Cover the cut at every tuning, from its nearer end. The other axis stays as `pose` has it."""
    cutting = _Cutting(recorder, tunings, wanted, pose)
    cutting.sweep_on_the_way(cycle_s)
    cutting.fill_gaps()


class _Cutting:
    def __init__(self, recorder: Recorder, tunings: Sequence[Tuning], wanted: Cut, pose: Pose) -> None:
        self._recorder, self._rack, self._wanted, self._pose = recorder, recorder.rack, wanted, pose
        axis = self._rack.mast if wanted.along == "height_m" else self._rack.turntable
        assert axis
        self._axis, self._tunings, self._next = axis, tunings, 0
        self._start, self._end = (wanted.high, wanted.low) if self._is_past_middle else (wanted.low, wanted.high)
        self._way = math.copysign(1.0, self._end - self._start)
        self._cycles_s: list[float] = []
        """What each round of sweeps took, by how far the axis went meanwhile."""

    def sweep_on_the_way(self, cycle_s: float) -> None:
        """Where a sweep comes too late, the axis halts and goes back to it, which is quicker than coming back later.
        If most come late, as on a rack that is slower than its plan, it goes on more slowly."""
        rack, wanted = self._rack, self._wanted
        self._move_to(self._start)
        speed = wanted.speed(self._axis.speeds, cycle_s)
        if not speed or math.isclose(self._start, self._end) or rack.config.devices[self._axis.role].driver == HAND:
            return
        if wanted.ends_matter:
            self._recorder.take_at_rest(self._tunings)
        else:
            with suppress(Doubtful):  # A change of mode takes a second, in which the axis would run on unwatched.
                rack.radio.tune(self._tunings[0].sweep, None)
        for returns_left in reversed(range(_MOST_RETURNS + 1)):
            if (last_seen := self._run(speed, may_halt=returns_left > 0)) is None:
                return
            self._axis.halt()
            self._move_to(min(max(last_seen + self._way * _BACK_TO * wanted.gap, wanted.low), wanted.high))
            if len(self._cycles_s) >= _FEWEST_TIMED:
                cycle_s = max(cycle_s, float(np.median(self._cycles_s[-_LATEST_TIMED:])))
            if not (speed := wanted.speed(self._axis.speeds, cycle_s)):
                return

    def fill_gaps(self) -> None:
        for _ in range(_ROUNDS):
            if not (stops := self._lacking()):
                return
            for stop in sorted(stops, reverse=self._is_past_middle):
                self._move_to(stop)
                self._recorder.take_at_rest(stops[stop])
        if self._lacking():
            axis, remedy = self._axis, "Set its arrival tolerance finer, or measure at a larger distance."
            raise Refused(f"The {axis.role} cannot be set to within {self._wanted.gap:.3g}{axis.unit}", remedy)

    def _run(self, speed: float, may_halt: bool) -> float | None:
        """Sweep at each tuning in turn until the end. At a gap it returns the last position before it, with
        the axis still moving."""
        recorder = self._recorder
        with self._axis.at_speed(speed):
            self._rack.start_move(**{self._wanted.along: self._end})  # type: ignore[arg-type]
            while True:
                tuning = self._tunings[self._next]
                recorder.take(tuning)
                recorder.confirm_now_and_then()
                if recorder.arrived or self._axis.is_at(self._end):
                    break
                latest = recorder.latest_rows(tuning, 2)[self._wanted.along].mean(axis=1)
                if len(latest) == 2 and (advance := self._way * float(latest[1] - latest[0])) > 0:
                    is_gap = advance > self._wanted.gap
                    if is_gap or self._next == 0:
                        self._cycles_s.append(advance / speed)
                    if is_gap and may_halt:
                        return float(latest[0])
                self._next = (self._next + 1) % len(self._tunings)
            self._rack.wait()
        return None

    def _lacking(self) -> dict[float, list[Tuning]]:
        recorder, wanted = self._recorder, self._wanted
        while not recorder.confirm():
            pass
        stops: dict[float, list[Tuning]] = {}
        for tuning in self._tunings:
            seen = wanted.positions(recorder.sweeps(tuning)) if recorder.count(tuning) else np.empty(0)
            for stop in set(wanted.stops(seen, wanted.high if self._is_past_middle else wanted.low)):
                stops.setdefault(stop, []).append(tuning)
        return stops

    @property
    def _is_past_middle(self) -> bool:
        return self._axis.position > (self._wanted.low + self._wanted.high) / 2

    def _move_to(self, position: float) -> None:
        pose, is_height = self._pose, self._wanted.along == "height_m"
        self._rack.move(*(pose._replace(height_m=position) if is_height else pose._replace(angle_deg=position)))
