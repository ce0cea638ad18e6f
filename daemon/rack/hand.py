"""A person as the driver of a mast or a turntable."""

import math
from collections.abc import Callable

from siterack.drivers.roles.axes import AxisState, Polarization
from siterack.drivers.roles.device import Identity

Place = Callable[[str, float | str], None]
"""Have somebody set height_m, angle_deg or polarization, and return when it is done."""


class HandAxis:
    """Knows only what the operator has confirmed, so its position is NaN until the first move."""

    resolution = 0.0

    def __init__(self, quantity: str, place: Place) -> None:
        self._quantity, self._place = quantity, place
        self._position = math.nan
        self._polarization: Polarization | None = None

    def connect(self) -> Identity:
        return Identity("moved by hand", "", "")

    def position(self) -> float:
        return self._position

    def state(self) -> AxisState:
        return AxisState(self._position, moving=False)

    def travel(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def seek(self, target: float) -> None:
        self._position = math.nan
        self._place(self._quantity, target)
        self._position = target

    def polarization(self) -> Polarization | None:
        return self._polarization

    def polarize(self, polarization: Polarization) -> None:
        self._polarization = None
        self._place("polarization", polarization)
        self._polarization = polarization

    def stop(self) -> None:
        """There is no motor to stop."""

    def clear_faults(self) -> None:
        """There is no controller."""

    def close(self) -> None:
        """There is no link."""
