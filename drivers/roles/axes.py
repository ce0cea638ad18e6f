"""The mast and the turntable."""

from dataclasses import dataclass
from typing import Literal, Protocol

from siterack.drivers.roles.device import Device

Polarization = Literal["H", "V"]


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
