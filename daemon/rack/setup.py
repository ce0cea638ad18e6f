"""How the site is set up, and what to tell the person who is to do it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from siterack.protocol.base import Polarization, Position

POLARIZATIONS = {"H": "horizontal", "V": "vertical"}
_LAY_ABSORBER = "Lay absorber on the floor between the mast and the turntable or transmit stand."
_REMOVE_ABSORBER = "Take the absorber off the floor."
REFERENCE_POINTS = {"aperture": "apertures", "phase-centre": "phase centres"}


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
    absorber: bool = False
    """On the ground plane, for a measurement above 1 GHz. A fully anechoic room needs none laid."""
    reference_point: str | None = None
    """For two antennas aimed at each other: what `distance_m` is measured between."""
    offset_m: float | None = None
    """For site VSWR: how far the transmit antenna stands behind the point of its line that is at `distance_m`."""
    test_distance_m: float | None = None
    """For site VSWR: from the receive antenna to the front edge of the test volume."""
    volume_diameter_m: float | None = None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "cables": tuple(stored["cables"])})

    def needs_mast_lowered(self, before: "Setup | None") -> bool:
        """Whether somebody must reach the receive antenna or its cable, or carry the mast."""
        if not before:
            return True
        at_the_antenna = ("path", "rx_antenna", "tuned_hz", "cables", "preamp", "pad_db")
        under_the_mast = ("position", "distance_m") if self.offset_m is None else ("test_distance_m",)
        return any(getattr(self, name) != getattr(before, name) for name in at_the_antenna + under_the_mast)

    def instructions(self, before: "Setup | None", absorber_lies: bool = False) -> str:
        """What to do to get here from `before`, or from anywhere. `absorber_lies` counts where `before` cannot say."""
        done = before._tasks() if before else []
        texts = [task.text for task in self._tasks() if task not in done]
        if before and before.path != "through":
            absorber_lies = before.absorber
        if absorber_lies and not self.absorber and self.path != "through":
            texts.insert(0, _REMOVE_ABSORBER)
        return " ".join(texts)

    def _tasks(self) -> list[_Task]:
        if self.path == "through":
            return [_Task("Join the two cables with an adapter, leaving the pads on them.")]
        floor = [_Task(_LAY_ABSORBER)] if self.absorber else []
        return floor + (self._tasks_for_emissions() if self.path == "equipment" else self._tasks_for_two_antennas())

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
            *self._placing(),
            _Task(f"Set the transmit antenna {self.tx_height_m:g} m high.", self.tx_antenna),
            _Task(f"Turn the transmit antenna {POLARIZATIONS[self.tx_polarization]}.", self.tx_antenna),
        ]

    def _placing(self) -> list[_Task]:
        if self.offset_m is not None:
            return self._placing_on_a_line(self.offset_m)
        if self.reference_point:
            between = f"{self.distance_m:g} m between their {REFERENCE_POINTS[self.reference_point]}"
            return [_Task(f"Aim the antennas at each other, with {between}.", (self.tx_antenna, self.rx_antenna))]
        return [_Task(f"Put the stand at the {self.position} position, with the mast {self.distance_m:g} m from it.")]

    def _placing_on_a_line(self, offset_m: float) -> list[_Task]:
        assert self.distance_m
        start = "centre" if self.position == "centre" else f"{self.position} edge"
        return [
            _Task(
                f"Aim the receive antenna at the centre of the test volume, which is {self.volume_diameter_m:g} m "
                f"across, from {self.test_distance_m:g} m before its front edge."
            ),
            _Task(
                f"Take the stand to the {self.position} line: its 0 cm mark is at the volume's {start}, "
                "and it runs straight away from the receive antenna."
            ),
            _Task(
                f"Put the transmit antenna at the {100 * offset_m:g} cm mark, "
                f"{self.distance_m + offset_m:.2f} m from the receive antenna.",
                (self.position, self.tx_height_m),
            ),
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
