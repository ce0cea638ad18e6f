"""The spec of a radiated emission test."""

from itertools import pairwise
from typing import Annotated, Final, Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import Metres, Strict, TableRef, Text
from siterack.protocol.limit_lines import top_of_range_hz
from siterack.protocol.specs.base import JobSpec, Margin, Polarizations, TableRefs

AS_THE_JOB: Final = "as the job"
_NARROWEST_HZ = 1e6
PadLoss = Annotated[float, Field(ge=0, le=60)]


class EmissionBand(Strict):
    """A part of the frequency range, with the antenna that serves it. It begins where the band before it ends."""

    stop_hz: float = Field(ge=30e6, le=1e11)
    antenna: TableRef
    cables: TableRefs = Field([AS_THE_JOB])
    """An empty list means none. "as the job" stands for the job's own."""
    preamp: TableRef | None = AS_THE_JOB
    """Null means none."""
    pad_db: PadLoss | None = None
    """Null takes the job's."""
    distance_m: Metres | None = None
    """Null takes the job's. But where a job crosses 1 GHz without `scale_limits`, it is above 1 GHz the distance that
    the limits there are for."""
    beamwidth_deg: float | None = Field(None, ge=1, le=150)
    """Above 1 GHz: the antenna's narrowest in the band, between the 3 dB points. Null estimates it from the gain."""


class EmissionSpec(JobSpec):
    """Radiated emissions."""

    kind: Literal["emission"] = "emission"
    equipment: Text = ""
    """What is under test."""
    start_hz: float = Field(30e6, ge=30e6, le=40e9)
    stop_hz: float = Field(1e9, ge=30e6, le=40e9)
    highest_internal_hz: float | None = Field(None, gt=0, le=1e12)
    """The highest frequency inside the equipment. Unless `stop_hz` is given, it sets that: by the FCC's rule if one of
    `limits` is the FCC's, and otherwise by that of CISPR 32."""
    antenna: TableRef | None = None
    cables: TableRefs = Field([])
    preamp: TableRef | None = None
    pad_db: PadLoss = 0.0
    bands: list[EmissionBand] = Field([], max_length=8)
    """Several antennas, in order of frequency. They take the place of `antenna`."""
    horns: list[EmissionBand] = Field([], max_length=4)
    """The bands that follow `antenna` or `bands` from 1 GHz up, so that a site can have them as a default."""
    check_preamp: bool = True
    """Read the preamplifier's noise, to see that it works. This takes the receiver's attenuation out for a second,
    if the prescan has met nothing above −20 dBm."""
    phase_centre: bool = False
    """Correct the field for a log-periodic antenna's phase centre. Its table must give its shape."""
    limits: TableRefs = Field([])
    """Quasi-peak lines, for up to 1 GHz. Each is judged where it holds; of two, one that names its polarisation takes
    the other's place there. A built-in line brings its standard's peak and average lines for above 1 GHz."""
    peak_limits: TableRefs = Field([])
    """This and the next are further lines for above 1 GHz."""
    average_limits: TableRefs = Field([])
    scale_limits: bool = False
    """Scale each line that is for another distance by 20 dB a decade. The result says so."""
    polarizations: Polarizations = Field(["H", "V"])
    equipment_height_m: Metres = 1.0
    """In a fully anechoic room the antenna stays at this height. Above 1 GHz it is the equipment's middle."""
    equipment_size_m: float = Field(0.5, ge=0.01, le=10)
    """Its largest width, with its cables. Above 1 GHz it sets the angular step: larger things have narrower lobes."""
    equipment_tall_m: float | None = Field(None, ge=0.01, le=10)
    """From its bottom to its top, which the horn's beam must take in. Null is `equipment_size_m`."""
    scan_above_1ghz: bool = False
    """Scan all of `scan_m` even if the beam takes the equipment in. A limit of CISPR 32 A1:2019 does this unasked."""
    margin_db: Margin = 10.0
    """Every emission that comes this close to the limit gets a final reading."""
    max_peaks: int = Field(30, ge=1, le=200)
    ambient_scan: bool = True
    """Begin with the equipment off. A shielded room can do without, and then needs no person."""
    review_peaks: bool = False
    """Wait for the operator to edit the list of peaks."""
    dwell_s: float = Field(1.0, ge=1, le=60)
    """How long a final reading lasts."""
    watch_s: float = Field(15.0, ge=2, le=300)
    """How long an emission is watched if it is unsteady, or lower than in the prescan."""
    thorough_after_failure: bool = False
    """Go on searching under pulses and watching for drift once a reading has failed, so that the list of failures is
    complete. That takes as long as earning a pass."""
    time_domain: bool | None = None
    """Whether to use the receiver's time-domain scan. Null uses it where there is one."""
    slowest_pulse_hz: float | None = Field(None, ge=0.1, le=1e5)
    """The prescan must catch pulses that repeat this often, in every direction. Null is 20 Hz with a time-domain scan,
    and on a swept analyser what can be had without slowing the turntable."""
    scan_s_per_ghz: float = Field(1.0, ge=1, le=1e5)
    """The prescan is never faster than this."""
    angle_step_deg: float = Field(15.0, ge=2, le=15)
    """The prescan looks at every frequency at least this often in a turn."""
    expected_emissions: int | None = Field(None, ge=0, le=200)
    """For the dry run's duration only: how many emissions will need a final reading. Null is ten in 30 to 1000 MHz."""
    expected_pulsed: int | None = Field(None, ge=0, le=200)
    """Likewise: how many of them are pulsed, and will get a second look. Null is two in ten. With a time-domain
    scan, equipment that fails gets none."""
    uncertainty_db: float = Field(0.0, ge=0, le=20)
    """The laboratory's expanded uncertainty, k = 2."""
    decision_rule: Literal["simple", "excess", "guard-band"] = "simple"
    """simple: the reading against the limit. excess: the part of `uncertainty_db` above `allowed_uncertainty_db` is
    added first. guard-band: a reading within `uncertainty_db` of the limit is inconclusive."""
    allowed_uncertainty_db: float = Field(6.3, ge=0, le=20)
    uncertainty_above_1ghz_db: float | None = Field(None, ge=0, le=20)
    """Null takes `uncertainty_db`."""
    allowed_uncertainty_above_1ghz_db: float = Field(5.2, ge=0, le=20)

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if self.highest_internal_hz and "stop_hz" not in self.model_fields_set:
            # It stays unset, so that it is worked out again once the site's default limits are known.
            self.__dict__["stop_hz"] = top_of_range_hz(self.highest_internal_hz, self.limits)
        if self.stop_hz < self.start_hz + _NARROWEST_HZ:
            raise ValueError("stop_hz must be at least 1 MHz above start_hz")
        for lower, upper in [*pairwise(self.bands), *pairwise(self.horns)]:
            if upper.stop_hz < lower.stop_hz + _NARROWEST_HZ:
                raise ValueError("give the bands in order of frequency, each stop_hz at least 1 MHz above the last")
        return self
