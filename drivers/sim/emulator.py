"""What an emulated device is to the port that serves it, and what it knows of the site's mechanics."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class WaitUntil:
    """Hold this connection's further replies and commands until a moment of site time, as `*WAI` does."""

    site_time_s: float


class Emulator(Protocol):
    """A device's command set. The simulator calls it from one thread, and it never sleeps."""

    command_ends: bytes
    """Each of these bytes ends a command."""
    greeting: bytes
    """Sent unasked on a new connection."""

    def handle(self, command: str) -> Iterator[bytes | WaitUntil]:
        """Carry out one command line, and yield its replies, each with its terminator."""

    def inject(self, fault: str) -> None:
        """Start a fault of the device itself. Raises `ValueError`, naming those it has, for an unknown one."""

    def repair(self) -> None:
        """End every injected fault."""


class Mechanics(Protocol):
    """Where the antenna and the table were at given moments of site time, in the recent past."""

    def height_m(self, site_time_s: NDArray[np.float64]) -> NDArray[np.float64]: ...

    def angle_deg(self, site_time_s: NDArray[np.float64]) -> NDArray[np.float64]: ...

    def tilt_deg(self, site_time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The receive antenna's polarisation: 0 is horizontal, 90 vertical."""
