"""A scenario's mast and table: how they move, and the quirks that their controller can have."""

from typing import Literal, Self

from pydantic import Field, model_validator

from siterack.drivers.sim.radio.scenario import Strict

Quirk = Literal[
    "old-prefix",
    "old-errors",
    "echo-errors",
    "trailing-nul",
    "old-firmware",
    "continuous",
    "boresight",
    "two-speed",
    "single-speed",
    "select-by-name",
    "tilt-mast",
    "pad-right",
    "table-rpm",
]

_OF_AN_ETS_DRIVE: tuple[Quirk, ...] = ("continuous", "boresight", "two-speed", "single-speed")
QUIRKS: dict[str, tuple[Quirk, ...]] = {
    "emcenter": ("old-prefix", "old-errors", "echo-errors", "trailing-nul", *_OF_AN_ETS_DRIVE),
    "ets-2090": ("old-firmware", *_OF_AN_ETS_DRIVE),
    "co3000": ("select-by-name", "tilt-mast"),
    "co2000": (),
    "ncd-gpib": ("pad-right",),
    "ncd-tcp": ("table-rpm",),
}


class Motion(Strict):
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
    mast_vertical_limits_m: tuple[float, float] | None = None
    """The controller's limits for a vertical antenna, as far as it has separate ones."""
    polarization_offset_m: float = Field(0.0, ge=-0.5, le=0.5)
    """How far the antenna drops as it turns vertical. The controller's reading follows, as a 2090's does."""
    mast_overshoot_m: float = Field(0.0, ge=-0.04, le=0.04)
    """How far past its target it rests after running at top speed. A slower move misses by less."""
    turntable_overshoot_deg: float = Field(0.0, ge=-4, le=4)
    antenna_size_m: float = Field(1.3, gt=0, le=20)
    """Tip to tip, for the record of the lowest clearance."""

    @model_validator(mode="after")
    def _starts_within_limits(self) -> Self:
        low, high = self.mast_limits_m
        if not 0.1 <= low <= self.height_m <= high <= 9.9:
            raise ValueError("height_m must lie within mast_limits_m, and those within 0.1 to 9.9 m, lowest first")
        vertical_low, vertical_high = self.mast_vertical_limits_m or self.mast_limits_m
        if not low <= vertical_low < vertical_high <= high:
            raise ValueError("mast_vertical_limits_m must lie within mast_limits_m, lowest first")
        low, high = self.turntable_limits_deg
        if not -990 <= low <= self.angle_deg <= high <= 990:
            raise ValueError("angle_deg must lie within turntable_limits_deg, and those within ±990, lowest first")
        return self
