"""One move under way, and where the axis may be during it."""

import math

from siterack.drivers.roles.axes import Span


class Seek:
    """`overshoot` is how far an axis may pass its target, and `backlash` how far it may slip back."""

    def __init__(
        self, origin: float, target: float, overshoot: float, backlash: float, replaces: "Seek | None" = None
    ) -> None:
        self.target = target
        self.unheard_end = replaces.target if replaces else origin
        """Where the axis would come to rest if the command were lost."""
        self.is_repeat = False
        self.near_since_s: float | None = None
        self._origin, self._overshoot, self._backlash = origin, overshoot, backlash
        self._direction = math.copysign(1.0, target - origin)
        self._from_rest = replaces is None
        # An axis that is already running may go on for its braking distance, at most as far as it was sent before.
        ends = [origin, target, *(replaces.path if replaces else ())]
        self.path: Span = Span(min(ends), max(ends))
        self._latest = self._furthest = 0.0

    def is_near(self, position: float) -> bool:
        return abs(position - self.target) <= self._overshoot + 1e-9

    def has_left_its_path(self, position: float) -> bool:
        return not self.path.holds(position, self._overshoot + 1e-9)

    def runs_backwards(self, position: float) -> bool:
        """Only a move from rest is judged, and not near its target, where a drive may correct itself."""
        before_the_end = max(self._covered(self.target) - self._overshoot, 0.0)
        reached = min(self._furthest, before_the_end)
        return self._from_rest and self._covered(position) < reached - self._backlash - 1e-9

    def passes(self, position: float) -> None:
        """Ground counts as covered once two readings in a row show it, since one may be garbled."""
        covered = self._covered(position)
        self._furthest = max(self._furthest, min(covered, self._latest))
        self._latest = covered

    def _covered(self, position: float) -> float:
        return (position - self._origin) * self._direction
