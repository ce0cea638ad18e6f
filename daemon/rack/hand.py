"""A person as the driver of a mast or a turntable."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.drivers.roles.axes import AxisState, Polarization
from siterack.drivers.roles.device import Identity


@dataclass(frozen=True)
class HandPose:
    """Where the axes stand that have no motor. None is unknown, or has a motor."""

    height_m: float | None = None
    polarization: Polarization | None = None
    angle_deg: float | None = None

    def known(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def instructions(self) -> list[str]:
        sentences = []
        if self.height_m is not None:
            sentences.append(f"Set the receive antenna {self.height_m:.3f} m high.")
        if self.polarization:
            sentences.append(f"Turn the receive antenna {POLARIZATIONS[self.polarization]}.")
        if self.angle_deg is not None:
            sentences.append(f"Turn the table to {self.angle_deg:.1f}°.")
        return sentences

    def describe(self) -> str:
        parts = []
        if self.height_m is not None:
            parts.append(f"the antenna {self.height_m:.3f} m high")
        if self.polarization:
            parts.append(f"the antenna {POLARIZATIONS[self.polarization]}")
        if self.angle_deg is not None:
            parts.append(f"the table at {self.angle_deg:.1f}°")
        return ", ".join(parts)


class Hands:
    """Knows only what the latest answer has confirmed. Whoever goes in may move anything, so each prompt says all."""

    def __init__(self, ask: Callable[[str, HandPose], None]) -> None:
        self.pose = HandPose()
        self._ask = ask

    def forget(self) -> None:
        self.pose = HandPose()

    def set(self, change: HandPose) -> None:
        wanted = replace(self.pose, **change.known())
        unchanged = replace(self.pose, **dict.fromkeys(change.known()))
        sentences = change.instructions()
        if unchanged.known():
            sentences.append(f"Leave {unchanged.describe()}.")
        self.forget()
        self._ask(" ".join(sentences), wanted)
        self.pose = wanted


class _HandAxis:
    resolution = 0.0

    def __init__(self, hands: Hands) -> None:
        self._hands = hands

    def connect(self) -> Identity:
        return Identity("moved by hand", "", "")

    def position(self) -> float:
        """NaN while unknown."""
        raise NotImplementedError

    def state(self) -> AxisState:
        return AxisState(self.position(), moving=False)

    def travel(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def stop(self) -> None:
        """There is no motor to stop."""

    def clear_faults(self) -> None:
        """There is no controller."""

    def close(self) -> None:
        """There is no link."""


class HandMast(_HandAxis):
    def position(self) -> float:
        height_m = self._hands.pose.height_m
        return math.nan if height_m is None else height_m

    def seek(self, target: float) -> None:
        self._hands.set(HandPose(height_m=target))

    def polarization(self) -> Polarization | None:
        return self._hands.pose.polarization

    def polarize(self, polarization: Polarization) -> None:
        self._hands.set(HandPose(polarization=polarization))


class HandTable(_HandAxis):
    def position(self) -> float:
        angle_deg = self._hands.pose.angle_deg
        return math.nan if angle_deg is None else angle_deg

    def seek(self, target: float) -> None:
        self._hands.set(HandPose(angle_deg=target))
