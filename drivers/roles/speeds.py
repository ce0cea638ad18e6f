"""How fast an axis can be made to go, and how long a move takes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

SLOWEST_SHARE = 0.15
"""Of its top speed: the least that a variable drive is taken to manage, where its controller does not say."""
DELAY_S = 0.1
"""For a command to reach the controller, and for its busy flag to be seen to fall."""


@dataclass(frozen=True)
class SpeedScale:
    """What a controller says of its speeds."""

    nominal: Mapping[float, float] = field(default_factory=dict)
    """The speed that each setting should give. Empty if the speed cannot be set."""
    kind: Literal["share", "reported", "commanded"] = "share"
    """A share of an unknown top speed; or m/s or degrees/s, which the controller confirms, or only takes."""
    found: float | None = None
    """The nominal speed that it was set to when asked."""
    may_be_slower_by: float = 1.0
    """A factor, where the unit of a commanded speed is in doubt."""
    ramp_s: float | None = None
    delay_s: float = DELAY_S


@dataclass(frozen=True)
class Speeds:
    """The speeds of one axis, in m/s or degrees/s."""

    choices: tuple[float, ...]
    """Slowest first. There is one only if the controller cannot be set."""
    ramp_s: float = 0.5
    """From rest to full speed."""
    delay_s: float = DELAY_S

    @property
    def full(self) -> float:
        return self.choices[-1]

    @property
    def slowest(self) -> float:
        return self.choices[0]

    def at_most(self, wanted: float) -> float:
        """The fastest choice that is no faster than `wanted`; the slowest, if all are."""
        return max((speed for speed in self.choices if speed <= wanted * (1 + 1e-9)), default=self.slowest)

    def move_s(self, distance: float, speed: float | None = None) -> float:
        """From the command to rest, ramps included, at `at_most(speed)` or else at full speed."""
        distance = abs(distance)
        if not distance:
            return 0.0
        cruise = self.full if speed is None else self.at_most(speed)
        acceleration = self.full / self.ramp_s
        peak = min(cruise, math.sqrt(acceleration * distance))
        return distance / peak + peak / acceleration + self.delay_s
