"""What a simulated site consists of: its rack, its mechanics and its radio."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from siterack.drivers.sim.radio.scenario import RadioScenario

PortKind = Literal["serial", "socket", "vxi11", "hislip", "prologix"]
Quirk = Literal["old-prefix", "old-errors", "continuous", "select-by-name", "pad-right"]

_QUIRKS: dict[str, tuple[Quirk, ...]] = {
    "emcenter": ("old-prefix", "old-errors", "continuous"),
    "ets-2090": ("continuous",),
    "co3000": ("select-by-name",),
    "ncd-gpib": ("pad-right",),
    "ncd-tcp": (),
}
_USUAL_PORTS: dict[str, PortKind] = {
    "emcenter": "serial",
    "ets-2090": "prologix",
    "ncd-gpib": "prologix",
    "hp-856x": "prologix",
    "hp-8648": "prologix",
}


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Rack(_Table):
    """Which devices there are, and behind which kind of port."""

    positioner: Literal["emcenter", "ets-2090", "co3000", "ncd-gpib", "ncd-tcp"] = "emcenter"
    receiver: str = "rs"
    receiver_model: str | None = None
    source: str = "tracking"
    positioner_port: PortKind | None = None
    receiver_port: PortKind | None = None
    source_port: PortKind | None = None
    prologix_port: Literal["serial", "socket"] = "serial"
    positioner_quirks: tuple[Quirk, ...] = ()
    timeout_s: float = Field(2.0, ge=0.05, le=60)
    """The links' time-out, which also sets how late a late reply is."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        known = _QUIRKS[self.positioner]
        if strange := [quirk for quirk in self.positioner_quirks if quirk not in known]:
            raise ValueError(f"{self.positioner} has no quirk {strange[0]!r}; it has: {', '.join(known) or 'none'}")
        if self.source == "tracking" and self.source_port:
            raise ValueError("a tracking source shares the receiver's port: remove source_port")
        return self

    def port(self, device: str) -> PortKind:
        """The port of "positioner", "receiver" or "source"."""
        chosen: PortKind | None = getattr(self, f"{device}_port")
        return chosen or _USUAL_PORTS.get(getattr(self, device), "socket")


class Motion(_Table):
    """How the mast and the table move, in site time."""

    mast_speed_m_s: float = Field(0.2, ge=0.001, le=100)
    mast_ramp_s: float = Field(0.5, ge=0.001, le=60)
    turntable_speed_deg_s: float = Field(12.0, ge=0.01, le=10_000)
    turntable_ramp_s: float = Field(0.5, ge=0.001, le=60)
    polarization_s: float = Field(4.0, ge=0.001, le=600)
    busy_delay_s: float = Field(0.15, ge=0, le=60)
    height_m: float = 1.0
    angle_deg: float = 0.0
    polarization: Literal["H", "V"] = "H"
    mast_limits_m: tuple[float, float] = (0.5, 6.0)
    turntable_limits_deg: tuple[float, float] = (-200.0, 400.0)

    @model_validator(mode="after")
    def _starts_within_limits(self) -> Self:
        low, high = self.mast_limits_m
        if not 0.1 <= low <= self.height_m <= high <= 9.9:
            raise ValueError("height_m must lie within mast_limits_m, and those within 0.1 to 9.9 m, lowest first")
        low, high = self.turntable_limits_deg
        if not -990 <= low <= self.angle_deg <= high <= 990:
            raise ValueError("angle_deg must lie within turntable_limits_deg, and those within ±990, lowest first")
        return self


class Scenario(_Table):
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
