"""What a simulated site consists of: its rack, its mechanics and its radio."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from siterack.drivers.sim.positioners.scenario import QUIRKS, Motion, Quirk
from siterack.drivers.sim.radio.scenario import RadioScenario, Strict

PortKind = Literal["serial", "socket", "vxi11", "hislip", "prologix"]
_USUAL_PORTS: dict[str, PortKind] = {
    "emcenter": "serial",
    "ets-2090": "prologix",
    "co2000": "prologix",
    "ncd-gpib": "prologix",
    "hp-856x": "prologix",
    "hp-8648": "prologix",
}


class Rack(Strict):
    """Which devices there are, and behind which kind of port."""

    positioner: Literal["emcenter", "ets-2090", "co2000", "co3000", "ncd-gpib", "ncd-tcp"] = "emcenter"
    receiver: str = "rs"
    receiver_model: str | None = None
    receiver_options: tuple[str, ...] | None = None
    """The options that are fitted, in place of the model's usual ones."""
    receiver_identity: str | None = Field(None, pattern=r"^[ -~]{1,200}$")
    """The receiver's identify reply, in place of the model's."""
    source: str = "tracking"
    source_options: tuple[str, ...] | None = None
    """Those of a signal generator, which decide its top frequency."""
    positioner_port: PortKind | None = None
    receiver_port: PortKind | None = None
    source_port: PortKind | None = None
    prologix_port: Literal["serial", "socket"] = "serial"
    positioner_quirks: tuple[Quirk, ...] = ()
    timeout_s: float = Field(2.0, ge=0.05, le=60)
    """The links' time-out, which also sets how late a late reply is."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        known = QUIRKS[self.positioner]
        if strange := [quirk for quirk in self.positioner_quirks if quirk not in known]:
            raise ValueError(f"{self.positioner} has no quirk {strange[0]!r}; it has: {', '.join(known) or 'none'}")
        if self.source == "tracking" and self.source_port:
            raise ValueError("a tracking source shares the receiver's port: remove source_port")
        return self

    def port(self, device: str) -> PortKind:
        """The port of "positioner", "receiver" or "source"."""
        chosen: PortKind | None = getattr(self, f"{device}_port")
        return chosen or _USUAL_PORTS.get(getattr(self, device), "socket")


class Scenario(Strict):
    rack: Rack = Field(default_factory=Rack)
    motion: Motion = Field(default_factory=Motion)
    radio: RadioScenario = Field(default_factory=RadioScenario)


def parse_scenario(content: Mapping[str, object]) -> Scenario:
    """Raises `ValueError` with the place of each mistake."""
    try:
        return Scenario.model_validate(content)
    except ValidationError as error:
        raise ValueError(f"bad scenario: {explain(error)}") from None


def explain(error: Exception) -> str:
    """An error in one line."""
    if not isinstance(error, ValidationError):
        return str(error)
    return "; ".join(
        ".".join(map(str, each["loc"]))
        + ": "
        + ("unknown key" if each["type"] == "extra_forbidden" else each["msg"].removeprefix("Value error, "))
        for each in error.errors()[:5]
    )
