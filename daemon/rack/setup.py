"""How the site is set up, and what to tell the person who is to do it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from siterack.protocol.base import Polarization, Position

POLARIZATIONS = {"H": "horizontal", "V": "vertical"}


@dataclass(frozen=True)
class _Task:
    text: str
    concerns: object = None
    """What it is done to. The same words about another antenna are another task."""


@dataclass(frozen=True)
class Setup:
    """A state of the site that only a person can bring about."""

    path: Literal["through", "antennas", "equipment"]
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    distance_m: float | None = None
    tx_height_m: float | None = None
    tx_polarization: Polarization | None = None
    position: Position = "centre"
    tuned_hz: float | None = None
    equipment_on: bool = False
    cables: tuple[str, ...] = ()
    """This and the next two are what an emission's field is corrected for."""
    preamp: str | None = None
    pad_db: float = 0.0
    radiator: str | None = None
    """The reference radiator that stands on the turntable in place of the equipment."""

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "cables": tuple(stored["cables"])})

    def needs_mast_lowered(self, before: "Setup | None") -> bool:
        """Whether somebody must reach the receive antenna or its cable, or carry the mast."""
        if not before:
            return True
        at_the_antenna = ("path", "rx_antenna", "tuned_hz", "cables", "preamp", "pad_db")
        under_the_mast = ("position", "distance_m")
        return any(getattr(self, name) != getattr(before, name) for name in at_the_antenna + under_the_mast)

    def instructions(self, before: "Setup | None") -> str:
        """What to do to get here from `before`, or from anywhere."""
        done = before._tasks() if before else []
        return " ".join(task.text for task in self._tasks() if task not in done)

    def _tasks(self) -> list[_Task]:
        if self.path == "through":
            return [_Task("Join the two cables with an adapter, leaving the pads on them.")]
        return self._tasks_for_emissions() if self.path == "equipment" else self._tasks_for_two_antennas()

    def _tasks_for_two_antennas(self) -> list[_Task]:
        assert self.tx_polarization
        tasks = [
            _Task(f"Mount {self.tx_antenna} on the transmit stand and connect the source cable."),
            _Task(f"Mount {self.rx_antenna} on the mast and connect the receive cable."),
        ]
        if self.tuned_hz:
            pair = (self.tx_antenna, self.rx_antenna)
            tasks.append(_Task(f"Tune the dipoles to {self.tuned_hz / 1e6:g} MHz.", pair))
        return [
            *tasks,
            _Task(f"Put the stand at the {self.position} position, with the mast {self.distance_m:g} m from it."),
            _Task(f"Set the transmit antenna {self.tx_height_m:g} m high.", self.tx_antenna),
            _Task(f"Turn the transmit antenna {POLARIZATIONS[self.tx_polarization]}.", self.tx_antenna),
        ]

    def _tasks_for_emissions(self) -> list[_Task]:
        item = f"the reference radiator {self.radiator}" if self.radiator else "the equipment"
        place = f"Place {item} on the turntable, {self.distance_m:g} m from the antenna."
        return [
            _Task(f"Mount {self.rx_antenna} on the mast."),
            _Task(self._receive_path(), self.rx_antenna),
            _Task(place, self.tx_height_m),
            _Task(f"Switch {item} {'on' if self.equipment_on else 'off'}."),
        ]

    def _receive_path(self) -> str:
        """Names all that is corrected for: a preamplifier that is not fitted would make every field too low."""
        parts = [f"the cable {cable}" for cable in self.cables]
        if self.preamp:
            parts.append(f"the preamplifier {self.preamp} (switched on)")
        if self.pad_db:
            parts.append(f"a pad of {self.pad_db:g} dB")
        if not parts:
            return "Connect the antenna to the receiver, with no preamplifier or pad: none is corrected for."
        listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]
        return f"Connect the antenna to the receiver through {listed}, and nothing else: just this is corrected for."
