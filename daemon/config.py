"""The site's configuration file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from siterack.drivers.config import DeviceConfig
from siterack.drivers.roles.speeds import Speeds
from siterack.protocol.base import DEFAULT_ADDRESS, Day, JobKind, Metres, SiteKind, Span, Strict, Text, Word
from siterack.protocol.specs import SPECS
from siterack.protocol.typed_fields import as_typed, validated

Positive = Annotated[float, Field(gt=0)]
HAND = "hand"
"""The driver name of an axis that the operator moves."""


class ConfigError(ValueError):
    """The daemon cannot start as it was asked to. The message names the cause and the fix."""


class Serving(Strict):
    listen: str = DEFAULT_ADDRESS
    state_dir: str | None = None
    require_keys: bool = False
    """On loopback too. Any other address always does."""


class Site(Strict):
    name: Word = "Test site"
    kind: SiteKind = "sac"
    distance_m: Metres = 10.0
    plate_width_m: Metres | None = None
    plate_length_m: Metres | None = None

    @model_validator(mode="after")
    def _whole_plate(self) -> Self:
        if (self.plate_width_m is None) != (self.plate_length_m is None):
            raise ValueError("the ground plane needs both plate_width_m and plate_length_m")
        return self


class Limits(Strict):
    height_m: Span = Field([1.0, 4.0])
    vertical_height_m: Span | None = None
    """For a vertical antenna, where its limits are narrower than `height_m`."""
    angle_deg: Span = Field([0.0, 360.0])
    clearance_m: float = Field(0.25, ge=0, le=10)
    antenna_size_m: Metres = 1.3
    """Tip to tip, for an antenna whose table does not say."""
    max_source_dbm: float = Field(0.0, ge=-100, le=30)
    bands_mhz: list[Span] = Field([[30.0, 1000.0]], max_length=100)
    set_on_controller: bool = True
    """Narrow the controllers' own soft limits to these while the daemon runs, as a second guard."""

    @model_validator(mode="after")
    def _vertical_is_inside(self) -> Self:
        low, high = self.vertical_height_m or self.height_m
        if low < self.height_m[0] or high > self.height_m[1]:
            raise ValueError("vertical_height_m must lie inside height_m")
        return self


class Motion(Strict):
    """How the axes behave."""

    mast_m_s: Positive = 0.2
    """Full speed. A controller whose speed can be set is kept to it."""
    turntable_deg_s: Positive = 12.0
    mast_top_m_s: Positive | None = None
    """The drive's speed at its highest setting, if that is above full speed. Without it, a move is timed."""
    turntable_top_deg_s: Positive | None = None
    ramp_s: Positive = 0.5
    """From rest to full speed, and from full speed to rest."""
    mast_tolerance_m: float = Field(0.005, gt=0, le=0.05)
    """How far from its target an axis may rest."""
    turntable_tolerance_deg: float = Field(0.5, gt=0, le=5)
    polarize_s: Positive = 4.0
    polarization_offset_m: float = Field(0.0, ge=-0.5, le=0.5)
    """How far the antenna drops as it turns vertical: parameter P4 of a 2090."""
    boresight: bool = False
    """The mast may tilt its antenna. Without this, one that does is refused."""
    stall_s: Positive = 5.0
    service_height_m: Metres = 1.0
    """Where the mast waits for work on the receive antenna."""

    @property
    def mast_speeds(self) -> Speeds:
        """What is known without the controller: full speed alone."""
        return Speeds((self.mast_m_s,), self.ramp_s)

    @property
    def turntable_speeds(self) -> Speeds:
        return Speeds((self.turntable_deg_s,), self.ramp_s)


class BudgetTerm(Strict):
    """An error in each measured site attenuation."""

    name: Word
    half_width_db: float = Field(ge=0, le=20)
    distribution: Literal["normal", "normal-k2", "rectangular", "u-shaped", "triangular"] = "rectangular"
    common: bool = False
    """The same error in every pair, rather than an independent one in each."""


class Uncertainty(Strict):
    """The laboratory's part of the calibration budget. The defaults are typical figures, not any laboratory's."""

    distance_m: float = Field(0.02, ge=0, le=0.5)
    height_m: float = Field(0.01, ge=0, le=0.2)
    terms: list[BudgetTerm] = Field(
        default_factory=lambda: [
            BudgetTerm(name="receiver linearity", half_width_db=0.2, common=True),
            BudgetTerm(name="mismatch", half_width_db=0.2, distribution="u-shaped"),
            BudgetTerm(name="site imperfection", half_width_db=0.5, common=True),
            BudgetTerm(name="repeatability", half_width_db=0.1, distribution="normal"),
        ],
        max_length=30,
    )


class Instrument(DeviceConfig):
    calibrated_on: Day | None = None
    due_on: Day | None = None
    serial: Word | None = None
    """The serial number that the two dates belong to. Without it, they belong to the first unit seen with them."""


class Laboratory(Strict):
    """Who issues the reports."""

    name: Text = ""
    address: Annotated[str, Field(max_length=1000)] = ""
    accreditation: Text = ""
    logo: Text = ""
    """A PNG or JPEG file, relative to the configuration's."""
    cover_text: Annotated[str, Field(max_length=4000)] = ""
    footer: Text = ""
    require_approved_tables: bool = False
    """A job may use only versions that `library.approve` has approved."""


class Simulation(Strict):
    """A running simulator that stands in for the site."""

    control: str
    speed: float = Field(1.0, gt=0, le=1000)
    prompts: bool = False
    """Ask the operator as a real site would."""


class Config(Strict):
    daemon: Serving = Field(default_factory=Serving)
    site: Site = Field(default_factory=Site)
    laboratory: Laboratory = Field(default_factory=Laboratory)
    limits: Limits = Field(default_factory=Limits)
    motion: Motion = Field(default_factory=Motion)
    mast: Instrument
    turntable: Instrument | None = None
    receiver: Instrument
    source: Instrument | None = None
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    defaults: dict[JobKind, dict[str, Any]] = Field({})
    """What each kind of job takes when its spec omits it."""
    simulation: Simulation | None = None

    @field_validator("defaults")
    @classmethod
    def _defaults_are_specs(cls, defaults: dict[JobKind, dict[str, Any]]) -> dict[JobKind, dict[str, Any]]:
        typed_defaults = {}
        for kind, values in defaults.items():
            try:
                typed_defaults[kind] = as_typed(SPECS[kind], values)
                validated(SPECS[kind], values)
            except ValueError as error:
                raise ValueError(f"in [defaults.{kind}], {error}") from None
        return typed_defaults

    @model_validator(mode="after")
    def _offset_is_a_2090s(self) -> Self:
        if self.motion.polarization_offset_m and self.mast.driver != "ets-2090" and not self.simulation:
            raise ValueError("only an ets-2090 mast has a polarisation offset: remove motion.polarization_offset_m")
        return self

    @property
    def devices(self) -> dict[str, Instrument]:
        """The devices that the site has, by role."""
        roles = {"mast": self.mast, "turntable": self.turntable, "receiver": self.receiver, "source": self.source}
        return {role: device for role, device in roles.items() if device}


def validate(document: Mapping[str, Any], origin: str) -> Config:
    """Check a parsed configuration; `origin` names it in the error."""
    try:
        config = validated(Config, document)
    except ValueError as error:
        raise ConfigError(f"{origin}: {error}") from None
    if not config.laboratory.logo:
        return config
    logo = Path(origin).absolute().parent / config.laboratory.logo
    laboratory = config.laboratory.model_copy(update={"logo": str(logo)})
    return config.model_copy(update={"laboratory": laboratory})
