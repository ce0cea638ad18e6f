"""What a simulated site's radio side is made of, and how it is set up at the moment."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

GIGAHERTZ = 1e9
Position = Literal["centre", "front", "back", "left", "right"]
Hertz = Annotated[float, Field(ge=1e6, le=5e10)]
Decibels = Annotated[float, Field(ge=-200, le=200)]
Offset = Annotated[float, Field(ge=-2, le=2)]
Height = Annotated[float, Field(gt=0, lt=10)]
Loss = Annotated[float, Field(ge=0, le=100)]
Trait = Literal["neighbours", "beat", "pulsed", "broadband", "lobes", "drift", "limit-step", "intermittent"]
MistakeName = Literal[
    "cables-joined",
    "antenna-unplugged",
    "wrong-antenna",
    "preamp-missing",
    "preamp-unpowered",
    "preamp-left-in",
    "extra-pad",
    "pad-missing",
    "damaged-cable",
    "equipment-off",
    "equipment-on",
    "absorber-missing",
    "not-moved",
    "not-turned",
]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Defect(Strict):
    """A resonant scatterer beside the transmit antenna, which sends part of the field on in antiphase.

    Above 1 GHz it is a reflector behind the test volume, whose wave is `reflection` times the direct one.
    """

    low_hz: Hertz = 180e6
    high_hz: Hertz = 320e6
    reflection: float = Field(0.55, gt=0, lt=1)
    position: Position | None = None
    """The only transmit position that it disturbs, or None for all."""
    behind_m: float = Field(1.0, ge=0.5, le=20)
    """How far the reflector is behind the nearest point of a line of site VSWR."""

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if self.low_hz >= self.high_hz:
            raise ValueError("low_hz must be below high_hz")
        return self


class Ambient(Strict):
    """A distant transmitter. `level_dbuv_m` is its whole power, at the height where it is strongest."""

    frequency_hz: Hertz
    bandwidth_hz: float = Field(25e3, gt=0, le=1e9)
    level_dbuv_m: Decibels = 70.0
    name: str = ""
    line_spacing_hz: float = Field(0.0, ge=0)
    """Its spectrum is lines this far apart, so that a still narrower filter takes in no less of it."""
    on_s: float = Field(1.0, gt=0)
    off_s: float = Field(0.0, ge=0)


def broadcasts() -> list[Ambient]:
    """The ambients of an open site, unless the scenario lists its own."""
    return [
        Ambient(name="pager", frequency_hz=45e6, level_dbuv_m=70, on_s=3, off_s=4),
        Ambient(name="FM 1", frequency_hz=90e6, bandwidth_hz=180e3, level_dbuv_m=80),
        Ambient(name="FM 2", frequency_hz=94.7e6, bandwidth_hz=180e3, level_dbuv_m=66),
        Ambient(name="FM 3", frequency_hz=100e6, bandwidth_hz=180e3, level_dbuv_m=80),
        Ambient(name="FM 4", frequency_hz=104.3e6, bandwidth_hz=180e3, level_dbuv_m=61),
        Ambient(name="marine radio", frequency_hz=160e6, level_dbuv_m=76, on_s=5, off_s=3),
        Ambient(name="DAB", frequency_hz=222.064e6, bandwidth_hz=1.536e6, level_dbuv_m=68),
        Ambient(name="private radio", frequency_hz=446.1e6, bandwidth_hz=12.5e3, level_dbuv_m=58, on_s=2, off_s=5),
        Ambient(name="TV", frequency_hz=601e6, bandwidth_hz=7.6e6, level_dbuv_m=108, line_spacing_hz=15625),
        Ambient(name="mobile uplink", frequency_hz=900e6, bandwidth_hz=200e3, level_dbuv_m=90, on_s=4, off_s=2),
        Ambient(name="mobile downlink", frequency_hz=945e6, bandwidth_hz=5e6, level_dbuv_m=74),
    ]


class Lobe(Strict):
    """A direction in which a source radiates."""

    angle_deg: float
    """The table angle at which it faces the mast."""
    width_deg: float = Field(60.0, ge=0.1, le=180)
    level_db: float = Field(0.0, ge=-15, le=0)


class Emitter(Strict):
    """One source in the equipment: an elementary dipole that turns with the table.

    At a table angle of 0, x lies across the path, y is up and z points at the mast.
    """

    frequency_hz: Hertz
    kind: Literal["electric", "magnetic"] = "electric"
    axis: tuple[float, float, float] = (1.0, 0.0, 0.0)
    offset_m: tuple[Offset, Offset, Offset] = (0.0, 0.0, 0.0)
    """From the point above the table's centre at the equipment's reference height."""
    strength_dbuv_m: Decibels = 20.0
    """The peak far field that it would give broadside at 10 m in free space."""
    lobe_deg: float | None = None
    """The table angle at which its lobe faces the mast, or None for a bare dipole."""
    lobe_width_deg: float = Field(60.0, ge=40, le=180)
    lobes: tuple[Lobe, ...] = Field((), max_length=6)
    """Further lobes."""
    size_m: float | None = Field(None, ge=0.001, le=3)
    """The extent of what radiates. No lobe is wider than that of an evenly lit aperture of this size."""
    repetition_hz: float | None = Field(None, ge=1, le=1000)
    """None is a continuous carrier."""
    bandwidth_hz: float | None = Field(None, ge=120e3, le=500e6)
    """The width at 6 dB of broadband pulses. The strength is then what 120 kHz takes in at the centre."""
    drift_db: float = Field(0.0, ge=0, le=40)
    """How far its level sinks below its strength, once in each period of drift."""
    drift_hz: float = Field(0.0, ge=0, le=5e6)
    """How far its frequency wanders to either side."""
    drift_period_s: float = Field(60.0, ge=1, le=1e6)
    on_s: float = Field(1.0, ge=1e-5, le=1e6)
    off_s: float = Field(0.0, ge=0, le=1e6)
    trait: Trait | None = None
    """What makes a drawn source awkward. It is only a label."""

    @property
    def all_lobes(self) -> tuple[Lobe, ...]:
        lobes = self.lobes
        if self.lobe_deg is not None:
            lobes = (Lobe(angle_deg=self.lobe_deg, width_deg=self.lobe_width_deg), *lobes)
        if self.size_m is None:
            return lobes
        widest_deg = math.degrees(0.886 * 299_792_458 / self.frequency_hz / self.size_m)
        return tuple(lobe.model_copy(update={"width_deg": min(lobe.width_deg, widest_deg)}) for lobe in lobes)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not 1e-6 < max(map(abs, self.axis)) < 1e6:
            raise ValueError("axis must be a direction, such as [1, 0, 0]")
        if self.bandwidth_hz and not self.repetition_hz:
            raise ValueError("bandwidth_hz is the width of pulses: give their repetition_hz too")
        if self.bandwidth_hz and self.bandwidth_hz > 2 * self.frequency_hz:
            raise ValueError("bandwidth_hz can be at most twice frequency_hz")
        return self


class Above1Ghz(Strict):
    """The sources that are drawn above 1 GHz. Their levels are relative to CISPR 32 class B at 3 m."""

    count: int | None = Field(None, ge=0, le=50)
    """None is four for every ten that are drawn below 1 GHz."""
    band_hz: tuple[Hertz, Hertz] = (1.02e9, 5.98e9)
    size_m: float = Field(0.3, ge=0.01, le=3)
    """The equipment's, which decides how narrow its lobes are."""
    over_limit_db: tuple[Decibels, Decibels] | None = None
    """Of the average or the peak, whichever is higher against its limit. None is the range below 1 GHz."""
    worst_over_limit_db: Decibels | None = None

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if not GIGAHERTZ < self.band_hz[0] < self.band_hz[1]:
            raise ValueError("band_hz must ascend, from above 1 GHz")
        return self


class Equipment(Strict):
    """The equipment under test: `sources` if given, otherwise `count` of them drawn from `seed`."""

    seed: int = Field(0, ge=0)
    count: int = Field(10, ge=0, le=100)
    over_limit_db: tuple[Decibels, Decibels] = (-15.0, -4.0)
    """The range of the quasi-peak maxima, relative to CISPR 32 class B at 10 m over a ground plane."""
    spacing_hz: float = Field(1e6, ge=0, le=3e6)
    """How far drawn sources keep from each other and from ambients."""
    sources: list[Emitter] | None = Field(None, max_length=100)
    band_hz: tuple[Hertz, Hertz] = (31e6, 995e6)
    slowest_pulse_hz: float = Field(20.0, ge=1, le=1000)
    awkward: bool = False
    """Whether each of the `count` is one or two sources with one of the `traits`."""
    traits: tuple[Trait, ...] = ("neighbours", "beat", "pulsed", "broadband", "lobes", "drift", "limit-step")
    worst_over_limit_db: Decibels | None = None
    """Where the highest quasi-peak reading lies, exactly, relative to the same limit."""
    above_1ghz: Above1Ghz = Field(default_factory=Above1Ghz)

    @property
    def usable_traits(self) -> list[Trait]:
        spans_step = self.band_hz[0] < 229e6 and self.band_hz[1] > 231e6
        return [trait for trait in self.traits if spans_step or trait != "limit-step"]

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("band_hz must ascend")
        if not self.usable_traits:
            raise ValueError("traits is empty, or has only limit-step while band_hz does not span 230 MHz")
        return self


class Curve(Strict):
    """Decibels against frequency: linear in log frequency between the rows, and level beyond them."""

    frequency_hz: list[Hertz] = Field(min_length=1)
    value_db: list[Decibels]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.frequency_hz) != len(self.value_db):
            raise ValueError("frequency_hz and value_db must be equally long")
        if any(low >= high for low, high in pairwise(self.frequency_hz)):
            raise ValueError("frequency_hz must ascend")
        return self


class Antenna(Curve):
    """An antenna's true factor."""

    name: str


class Coupling(Curve):
    """Extra attenuation between two named antennas, whichever of them transmits."""

    pair: tuple[str, str]


class SiteAttenuation(Curve):
    """A pair's least attenuation over a height scan, whichever of them transmits."""

    pair: tuple[str, str]
    polarization: Literal["H", "V"]
    distance_m: float = Field(gt=0)
    tx_height_m: Height
    scan_m: tuple[Height, Height] = (1.0, 4.0)


class Mistake(Strict):
    """What the operator gets wrong in every set-up. `size_db` is that of an extra pad, or of a cable's worst loss."""

    name: MistakeName | None
    size_db: Loss


class RadioScenario(Strict):
    site: Literal["sac", "oats", "far"] = "sac"
    seed: int = Field(0, ge=0)
    defect: Defect | None = None
    wall_reflection: float = Field(0.0, ge=0, lt=1)
    """From 1 GHz up: the wave from the wall behind the test volume, as a fraction of the direct one."""
    ambients: list[Ambient] | None = Field(None, max_length=200)
    """None is the usual broadcasts on an open site, and silence in a chamber."""
    drift_db_per_hour: float = Field(0.0, ge=-1000, le=1000)
    sweep_time_s: float | None = Field(None, ge=0.005, le=100)
    """No automatic sweep is quicker than this, whatever the instrument could do."""
    mistake: MistakeName | None = None
    mistake_db: Loss = 10.0
    equipment: Equipment = Field(default_factory=Equipment)
    preamp_gain_db: float = Field(30.0, ge=0, le=60)
    """At the antenna, in the emission set-up only. Without it, as on a real site, emissions near
    class B limits lie in a bare analyser's noise at 120 kHz."""
    antennas: list[Antenna] = []
    couplings: list[Coupling] = []
    site_attenuations: list[SiteAttenuation] = []


class Setup(Strict):
    """What the operator is asked to set up."""

    path: Literal["through", "antennas", "equipment"] = "through"
    tx_antenna: str = "sim-a"
    rx_antenna: str = "sim-b"
    distance_m: float = Field(10.0, gt=0)
    tx_height_m: float = Field(1.0, gt=0)
    tx_polarization: Literal["H", "V"] = "H"
    position: Position = "centre"
    tuned_hz: float | None = Field(None, gt=0)
    equipment_on: bool = False
    cables: tuple[str, ...] | None = None
    """Of the emission path. None is one cable and the preamplifier, whatever `preamp` says."""
    preamp: str | None = None
    pad_db: float = Field(0.0, ge=0)
    radiator: str | None = None
    absorber: bool = False
    """On the floor, between the receive antenna and the test volume."""
    offset_m: float = Field(0.0, ge=0, le=0.5)
    """How far the transmit antenna stands behind `distance_m`, on a line of site VSWR."""
    test_distance_m: float | None = None
    """This and the next two are only words for the operator."""
    volume_diameter_m: float | None = None
    reference_point: str | None = None
