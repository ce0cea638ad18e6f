"""The site's configuration file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from siterack.drivers.config import DeviceConfig
from siterack.drivers.roles.speeds import Speeds
from siterack.protocol.base import DEFAULT_ADDRESS, Day, JobKind, Metres, SiteKind, Span, Strict, Word
from siterack.protocol.documents import explain
from siterack.protocol.specs import SPECS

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
    angle_deg: Span = Field([0.0, 360.0])
    clearance_m: float = Field(0.25, ge=0, le=10)
    antenna_size_m: Metres = 1.3
    """Tip to tip, for an antenna whose table does not say."""
    max_source_dbm: float = Field(0.0, ge=-100, le=30)
    bands_mhz: list[Span] = Field([[30.0, 1000.0]], max_length=100)


class Motion(Strict):
    """How the axes behave."""

    mast_m_s: Positive = 0.2
    """Full speed. A controller whose speed can be set is kept to it."""
    turntable_deg_s: Positive = 12.0
    ramp_s: Positive = 0.5
    """From rest to full speed, and from full speed to rest."""
    polarize_s: Positive = 4.0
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


class Simulation(Strict):
    """A running simulator that stands in for the site."""

    control: str
    speed: float = Field(1.0, gt=0, le=1000)
    prompts: bool = False
    """Ask the operator as a real site would."""


class Config(Strict):
    daemon: Serving = Field(default_factory=Serving)
    site: Site = Field(default_factory=Site)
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
        for kind, values in defaults.items():
            try:
                SPECS[kind].model_validate(values)
            except ValidationError as error:
                raise ValueError(f"in [defaults.{kind}], {explain(error)}") from None
        return defaults

    @property
    def devices(self) -> dict[str, Instrument]:
        """The devices that the site has, by role."""
        roles = {"mast": self.mast, "turntable": self.turntable, "receiver": self.receiver, "source": self.source}
        return {role: device for role, device in roles.items() if device}


def validate(document: Mapping[str, Any], origin: str) -> Config:
    """Check a parsed configuration; `origin` names it in the error."""
    try:
        return Config.model_validate(document)
    except ValidationError as error:
        raise ConfigError(f"{origin}: {explain(error)}") from None
