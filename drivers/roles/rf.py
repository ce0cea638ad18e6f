"""The receiver and the source."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.roles.device import Device

Detector = Literal["peak", "quasi-peak", "sample"]


@dataclass(frozen=True)
class Sweep:
    """The settings of a linear sweep: as asked for, or as read back. Equal start and stop is zero span."""

    start_hz: float
    stop_hz: float
    points: int
    rbw_hz: float
    attenuation_db: float = 10.0
    detector: Detector = "peak"
    emi_filter: bool = False
    """The 6 dB filter of emission measurements, rather than the usual 3 dB one."""
    time_s: float | None = None
    """None leaves it to the instrument. Always a number when read back."""


@dataclass(frozen=True)
class Trace:
    """One sweep at the instrument's true frequency points. `overload` is None if it has no way to tell."""

    frequency_hz: NDArray[np.float64]
    level_dbuv: NDArray[np.float64]
    overload: bool | None


@dataclass(frozen=True)
class ReceiverAbilities:
    low_hz: float
    high_hz: float
    points: range | tuple[int, ...]
    """The point counts that it takes, ascending."""
    rbw_hz: tuple[float, ...]
    """Its ordinary bandwidths, ascending."""
    emi_rbw_hz: tuple[float, ...]
    """Its 6 dB bandwidths; empty without that filter."""
    detectors: tuple[Detector, ...]
    max_attenuation_db: float
    overload_query: bool
    hears_others: bool = True
    """False for a network analyser, which serves only to measure its own source."""


class Receiver(Device, Protocol):
    """A spectrum analyser, an EMI receiver, or the receiving side of a network analyser."""

    @property
    def abilities(self) -> ReceiverAbilities:
        """Valid after `connect`."""

    def configure(self, sweep: Sweep) -> Sweep:
        """Apply the settings and return them as read back. Only what differs from the last call is sent."""

    def verify(self) -> None:
        """Read all settings back, and raise `PassingError` if they are no longer those of `configure`."""

    def start(self) -> None:
        """Begin one sweep."""

    def done(self) -> bool: ...

    def fetch(self) -> Trace:
        """The sweep that is done."""


@dataclass(frozen=True)
class SourceAbilities:
    low_hz: float
    high_hz: float
    min_dbm: float
    max_dbm: float
    tracking: bool
    """True if it follows the receiver's sweep; a source that does not is stepped with `tune`."""


class Source(Device, Protocol):
    """A tracking generator, a signal generator, or the sending side of a network analyser."""

    @property
    def abilities(self) -> SourceAbilities:
        """Valid after `connect`."""

    def set_level(self, level_dbm: float) -> float:
        """Set the level and return it as read back."""

    def tune(self, frequency_hz: float) -> None:
        """Set the frequency and check it. A tracking source has nothing to do."""

    def switch_on(self) -> None: ...

    def switch_off(self) -> None:
        """Turn the output off and confirm it, ahead of any waiting exchange, and on a reopened link if need be."""

    def is_on(self) -> bool: ...

    def verify(self) -> None:
        """Raise `PassingError` if level, frequency or output are no longer as they were set."""
