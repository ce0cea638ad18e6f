"""One small interface for each role that a device can play.

No method waits for motion or for a sweep: the caller polls. `Axis.stop` and `Source.switch_off` may be called from
any thread at any time, also before `connect` or after a fault; everything else is called by one thread at a time.
"""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Polarization = Literal["H", "V"]
Detector = Literal["peak", "quasi-peak", "sample"]

SIMULATED = "SIMULATED"
"""Every emulator has this word in its identify reply, which is how results come to be marked as simulated."""


@dataclass(frozen=True)
class Identity:
    """What a device says it is."""

    model: str
    serial: str
    reply: str

    @property
    def simulated(self) -> bool:
        return SIMULATED in self.reply


class Device(Protocol):
    def connect(self) -> Identity:
        """Open the link afresh if it is closed or in doubt, and check the model. Never moves, never radiates."""

    def close(self) -> None:
        """Let go of the link. Never raises."""


@dataclass(frozen=True)
class AxisState:
    """Where an axis is, in metres or degrees, and whether its controller says that it is busy.

    The busy flag rises late, so an axis has arrived only when it is both idle and on target.
    """

    position: float
    moving: bool


class Axis(Device, Protocol):
    """A turntable in degrees, or a mast in metres."""

    resolution: float
    """The step in which the controller takes and reports positions."""

    def position(self) -> float:
        """The position alone, in one exchange."""

    def state(self) -> AxisState:
        """Position and busy flag. Raises `DeviceError` when the controller reports a fault."""

    def travel(self) -> tuple[float, float]:
        """The controller's own soft limits, lowest first."""

    def seek(self, target: float) -> None: ...

    def stop(self) -> None:
        """Halt, ahead of any exchange that waits for the link, and on a reopened link if need be."""

    def clear_faults(self) -> None:
        """Clear what the controller has latched, so that it takes motion commands again."""


class Mast(Axis, Protocol):
    def polarization(self) -> Polarization | None:
        """None while the antenna turns. Where the controller gives no feedback, the driver waits out a fixed time."""

    def polarize(self, polarization: Polarization) -> None: ...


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
