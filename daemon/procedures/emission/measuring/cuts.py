"""A cut through an emission's pattern: sweep while one axis moves, then stop wherever a gap is left."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, pairwise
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
        order = np.argsort(positions)[: np.count_nonzero(~np.isnan(positions))]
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
    rack = recorder.rack
    axis = rack.mast if wanted.along == "height_m" else rack.turntable
    assert axis

    def at(position: float) -> Pose:
        return pose._replace(height_m=position) if wanted.along == "height_m" else pose._replace(angle_deg=position)

    def is_past_middle() -> bool:
        return axis.position > (wanted.low + wanted.high) / 2

    def lacking() -> dict[float, list[Tuning]]:
        while not recorder.confirm():
            pass
        stops: dict[float, list[Tuning]] = {}
        for tuning in tunings:
            seen = wanted.positions(recorder.sweeps(tuning)) if recorder.count(tuning) else np.empty(0)
            for stop in set(wanted.stops(seen, wanted.high if is_past_middle() else wanted.low)):
                stops.setdefault(stop, []).append(tuning)
        return stops

    start, end = (wanted.high, wanted.low) if is_past_middle() else (wanted.low, wanted.high)
    rack.move(*at(start))
    speed = wanted.speed(axis.speeds, cycle_s)
    if speed and not math.isclose(start, end) and rack.config.devices[axis.role].driver != HAND:
        if wanted.ends_matter:
            recorder.take_at_rest(tunings)
        else:
            with suppress(Doubtful):  # A change of mode takes a second, in which the axis would run on unwatched.
                rack.radio.tune(tunings[0].sweep, None)
        with axis.at_speed(speed):
            rack.start_move(**{wanted.along: end})  # type: ignore[arg-type]
            for tuning in cycle(tunings):
                recorder.take(tuning)
                recorder.confirm_now_and_then()
                if recorder.arrived or axis.is_at(end):
                    break
            rack.wait()
    for _ in range(_ROUNDS):
        if not (stops := lacking()):
            return
        for stop in sorted(stops, reverse=is_past_middle()):
            rack.move(*at(stop))
            recorder.take_at_rest(stops[stop])
    if lacking():
        remedy = "Set its arrival tolerance finer, or measure at a larger distance."
        raise Refused(f"The {axis.role} cannot be set to within {wanted.gap:.3g}{axis.unit}", remedy)
