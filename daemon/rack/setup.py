"""How the site is set up, and what to tell the person who is to do it."""

from dataclasses import dataclass
from typing import Literal

from siterack.protocol.base import Polarization, Position

POLARIZATIONS = {"H": "horizontal", "V": "vertical"}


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

    def touches_mast(self, before: "Setup | None") -> bool:
        """Whether the receive antenna or its cable must be within reach."""
        return not before or (before.path, before.rx_antenna, before.tuned_hz) != (
            self.path,
            self.rx_antenna,
            self.tuned_hz,
        )

    def instructions(self, before: "Setup | None") -> str:
        """What to do to get here from `before`, or from anywhere."""
        done = before._sentences() if before else []
        return " ".join(sentence for sentence in self._sentences() if sentence not in done)

    def _sentences(self) -> list[str]:
        if self.path == "through":
            return ["Join the two cables with an adapter, leaving the pads on them."]
        receive = f"Mount {self.rx_antenna} on the mast and connect the receive cable."
        if self.path == "equipment":
            place = f"Place the equipment on the turntable, {self.distance_m:g} m from the antenna."
            return [receive, place, f"Switch the equipment {'on' if self.equipment_on else 'off'}."]
        assert self.tx_polarization
        return [
            f"Mount {self.tx_antenna} on the transmit stand and connect the source cable.",
            receive,
            *([f"Tune the dipoles to {self.tuned_hz / 1e6:g} MHz."] if self.tuned_hz else []),
            f"Put the stand at the {self.position} position, with the mast {self.distance_m:g} m from it.",
            f"Set the transmit antenna {self.tx_height_m:g} m high.",
            f"Turn the transmit antenna {POLARIZATIONS[self.tx_polarization]}.",
        ]
