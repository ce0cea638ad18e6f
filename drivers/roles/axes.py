"""The mast and the turntable."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, runtime_checkable

from siterack.drivers.roles.device import Device
from siterack.drivers.roles.speeds import SpeedScale

Polarization = Literal["H", "V"]


@dataclass(frozen=True)
class AxisState:
    """Where an axis is, in metres or degrees, and whether its controller says that it is busy.

    The busy flag rises late, so an axis has arrived only when it is both idle and on target.
    """

    position: float
    moving: bool


class Span(NamedTuple):
    low: float
    high: float

    def within(self, other: "Span") -> "Span":
        """The part that lies in both. Its ends are crossed if there is none."""
        return Span(max(self.low, other.low), min(self.high, other.high))

    def nearest(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def holds(self, value: float, slack: float = 0.0) -> bool:
        return self.low - slack <= value <= self.high + slack


class Travel(NamedTuple):
    """Soft limits for each polarisation. A turntable's are the same twice."""

    horizontal: Span
    vertical: Span


class Axis(Device, Protocol):
    """A turntable in degrees, or a mast in metres."""

    resolution: float
    """The step in which the controller takes and reports positions."""

    def position(self) -> float:
        """The position alone, in one exchange."""

    def state(self) -> AxisState:
        """Position and busy flag. Raises `DeviceError` when the controller reports a fault."""

    def travel(self) -> tuple[float, float]:
        """The controller's own soft limits, lowest first; a mast's for a horizontal antenna."""

    def seek(self, target: float) -> None: ...

    def stop(self) -> None:
        """Halt, ahead of any exchange that waits for the link, and on a reopened link if need be."""

    def clear_faults(self) -> None:
        """Clear the faults that the controller holds, so that it takes motion commands again."""


class Mast(Axis, Protocol):
    def polarization(self) -> Polarization | None:
        """None while the antenna turns. Where the controller gives no feedback, the driver waits out a fixed time."""

    def polarize(self, polarization: Polarization) -> None: ...


@runtime_checkable
class Motorised(Protocol):
    """What an axis with a controller has, and one that is moved by hand has not."""

    def soft_limits(self) -> Travel: ...

    def set_soft_limits(self, travel: Travel) -> None:
        """A controller without separate limits for a vertical antenna takes the horizontal ones."""

    def speed_scale(self) -> SpeedScale:
        """Find out what the speed can be set to. Only for an axis at rest, since settings may be tried."""

    def set_speed(self, setting: float) -> None:
        """One of the scale's settings."""

    def tilt(self) -> str | None:
        """How the mast tilts its antenna, in words; None if it keeps it level."""
