"""The site's time."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Clock:
    """Monotonic time as the mechanics and the sweeps know it: `speed` is 1 except on a hurried simulated site.

    Link time-outs do not use it, since a wire is no quicker when the simulated site is.
    """

    speed: float = 1.0

    def now(self) -> float:
        return time.monotonic() * self.speed

    def real(self, site_s: float) -> float:
        """How long `site_s` seconds take on the wall."""
        return site_s / self.speed
