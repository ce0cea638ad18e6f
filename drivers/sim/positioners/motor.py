"""A motor's path through time, as stretches of constant acceleration. Nothing ticks: positions are worked out."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_REMEMBERED = 4000
"""Stretches of path that are kept, at about four a move."""


class _Stretch(NamedTuple):
    start_s: float
    position: float
    velocity: float
    acceleration: float


class Motor:
    """Trapezoidal motion. Within one stretch it never reverses."""

    def __init__(self, position: float, speed: float, ramp_s: float, now_s: float) -> None:
        self.top_speed, self.ramp_s = speed, ramp_s
        self.speed = speed
        """Of the moves that are planned from now on."""
        self._acceleration = speed / ramp_s
        self._path = [_Stretch(now_s, position, 0.0, 0.0)]

    @property
    def rests_at_s(self) -> float:
        return self._path[-1].start_s

    @property
    def destination(self) -> float:
        return self._path[-1].position

    def position(self, time_s: float) -> float:
        start_s, position, velocity, acceleration = self._path[self._index(time_s)]
        elapsed = max(time_s - start_s, 0.0)
        return position + (velocity + acceleration * elapsed / 2) * elapsed

    def velocity(self, time_s: float) -> float:
        start_s, _, velocity, acceleration = self._path[self._index(time_s)]
        return velocity + acceleration * max(time_s - start_s, 0.0)

    def positions(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        times_s = np.asarray(times_s, dtype=np.float64)
        path = np.array(self._path[self._index(float(times_s.min(initial=self.rests_at_s))) :])
        index = np.maximum(np.searchsorted(path[:, 0], times_s, side="right") - 1, 0)
        elapsed = np.maximum(times_s - path[index, 0], 0.0)
        return np.asarray(path[index, 1] + (path[index, 2] + path[index, 3] * elapsed / 2) * elapsed)

    def corners(self, after_s: float, before_s: float) -> list[float]:
        """The moments in an interval at which a stretch begins."""
        return [each.start_s for each in self._path[self._index(after_s) :] if after_s < each.start_s < before_s]

    def peak_speed(self, distance: float) -> float:
        """Of a move from rest."""
        return min(self.speed, math.sqrt(self._acceleration * abs(distance)))

    def braking_distance(self) -> float:
        return self.speed**2 / (2 * self._acceleration)

    def seek(self, target: float, now_s: float) -> None:
        position, velocity = self.position(now_s), self.velocity(now_s)
        braking = velocity * abs(velocity) / (2 * self._acceleration)
        if velocity and (target - position - braking) * velocity <= 0:  # It cannot stop in time, or heads away.
            self.brake(now_s)
            now_s, position, velocity = self.rests_at_s, self.destination, 0.0
        distance, sign = abs(target - position), math.copysign(1.0, target - position)
        peak = min(self.speed, math.sqrt(self._acceleration * distance + velocity**2 / 2))
        rise_s, fall_s = abs(peak - abs(velocity)) / self._acceleration, peak / self._acceleration
        rise, fall = (peak + abs(velocity)) / 2 * rise_s, peak / 2 * fall_s
        cruise_s = max(distance - rise - fall, 0.0) / peak if peak else 0.0
        cruise_at_s = now_s + rise_s
        towards_peak = math.copysign(self._acceleration, peak - abs(velocity))
        self._replan(
            _Stretch(now_s, position, velocity, sign * towards_peak),
            _Stretch(cruise_at_s, position + sign * rise, sign * peak, 0.0),
            _Stretch(cruise_at_s + cruise_s, target - sign * fall, sign * peak, -sign * self._acceleration),
            _Stretch(cruise_at_s + cruise_s + fall_s, target, 0.0, 0.0),
        )

    def brake(self, now_s: float) -> None:
        position, velocity = self.position(now_s), self.velocity(now_s)
        fall_s = abs(velocity) / self._acceleration
        self._replan(
            _Stretch(now_s, position, velocity, -math.copysign(self._acceleration, velocity)),
            _Stretch(now_s + fall_s, position + velocity * fall_s / 2, 0.0, 0.0),
        )

    def put(self, position: float, now_s: float) -> None:
        """At rest at `position`, at once."""
        self._replan(_Stretch(now_s, position, 0.0, 0.0))

    def _index(self, time_s: float) -> int:
        return max(bisect_right(self._path, time_s, key=lambda each: each.start_s) - 1, 0)

    def _replan(self, *stretches: _Stretch) -> None:
        while self._path and self._path[-1].start_s >= stretches[0].start_s:
            self._path.pop()
        self._path += stretches
        del self._path[:-_REMEMBERED]
