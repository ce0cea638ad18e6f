"""The result of a radiated emission test."""

from typing import Literal, Self

from pydantic import Field

from siterack.protocol.base import Polarization, Reply, Series, Verdict
from siterack.protocol.results.base import JobResult

LimitDetector = Literal["quasi-peak", "peak", "average"]


class Spectrum(Reply):
    """The prescan's largest peak field in one polarisation, with the equipment on and off, in dBµV/m."""

    polarization: Polarization
    frequency_hz: list[float]
    peak_dbuv_m: Series
    ambient_dbuv_m: Series
    limit_dbuv_m: Series
    """The lowest quasi-peak line, and above 1 GHz the lowest average line."""
    peak_limit_dbuv_m: Series = Field([])
    """This and the next are empty if the job ends at 1 GHz."""
    average_dbuv_m: Series = Field([])
    """Where the average detector searched too."""


class Comparison(Reply):
    """A final reading against one limit line."""

    limit: str
    detector: LimitDetector
    level_dbuv_m: float | None
    limit_dbuv_m: float | None
    margin_db: float | None
    verdict: Verdict


class JudgedLimit(Reply):
    """A limit line as it was applied, and the verdict by it alone."""

    name: str
    detector: LimitDetector
    verdict: Verdict
    worst_margin_db: float | None
    scaled_db: float
    """What was added to it for the test distance."""
    polarizations: list[Polarization]
    frequency_hz: list[float]
    limit_dbuv_m: Series


class Final(Reply):
    """One emission, maximised in angle and height."""

    frequency_hz: float
    polarization: Polarization
    angle_deg: float
    height_m: float
    reading_dbuv: float | None
    correction_db: float | None
    """Antenna factor, plus cables and pad, less the preamplifier's gain."""
    peak_dbuv_m: float | None
    quasi_peak_dbuv_m: float | None
    """Null above 1 GHz."""
    limit_dbuv_m: float | None
    margin_db: float | None
    """The limit less the field, of the worst of `comparisons`: positive is below the limit."""
    verdict: Verdict
    reason: str | None
    pattern_angle_deg: list[float]
    pattern_dbuv_m: list[float]
    pattern_detector: str = "peak"
    antenna: str | None = None
    prescan_dbuv_m: float | None = None
    """The field that the search had seen there, which this reading must account for."""
    dwell_s: float | None = None
    readings: int = 1
    """How many final readings this emission got, at its lobes and in a second look. This is the worst of them."""
    average_dbuv_m: float | None = None
    """Null up to 1 GHz."""
    detector: LimitDetector = "quasi-peak"
    """The one that `reading_dbuv`, `limit_dbuv_m` and `margin_db` belong to."""
    comparisons: list[Comparison] = Field([])
    """For each limit line, the emission's worst."""

    @property
    def level_dbuv_m(self) -> float | None:
        """The field that `margin_db` belongs to."""
        levels = {"quasi-peak": self.quasi_peak_dbuv_m, "peak": self.peak_dbuv_m, "average": self.average_dbuv_m}
        return levels[self.detector]


class MeasuredBand(Reply):
    """A part of the frequency range: what it was received with, and how closely the prescan watched it."""

    start_hz: float
    stop_hz: float
    antenna: str
    cables: list[str]
    preamp: str | None
    pad_db: float
    phase_centre: bool
    """Whether the field is corrected for the antenna's phase centre."""
    time_domain: bool
    dwell_s: float
    """How long each frequency was watched without a break, in each direction."""
    slowest_pulse_hz: float
    """Pulses that repeat at least this often cannot have been missed. Slower ones can."""
    angle_step_deg: float
    """The widest angle between two looks at one frequency."""
    distance_m: float | None = None
    rbw_hz: float = 120e3
    detector: str = "quasi-peak"
    """Of the final readings, besides the peak: `quasi-peak`, `average` or `cispr-average`."""
    scan_m: tuple[float, float] | None = None
    """Equal ends are one height."""
    absorber: bool = False
    beam_height_m: float | None = None
    """Above 1 GHz: what the antenna's beam spans at the equipment."""
    narrowest_lobe_deg: float | None = None
    """Above 1 GHz: the narrowest that the prescan was sure to see, at the top of the band."""


class EmissionResult(JobResult):
    """A radiated emission test."""

    kind: Literal["emission"] = "emission"
    limit: str
    """The limit lines' names."""
    decision_rule: str
    """The rule that was applied, in a sentence."""
    spectra: list[Spectrum]
    finals: list[Final]
    masked_hz: list[tuple[float, float]] = Field([])
    """The ranges in which an emission over the limit could have stayed hidden."""
    bands: list[MeasuredBand] = Field([])
    limits: list[JudgedLimit] = Field([])

    def with_no_limit_passed(self) -> Self:
        """For a job that lacks something which any pass needs."""
        doubt = {"verdict": "inconclusive"}
        limits = [limit.model_copy(update=doubt) if limit.verdict == "pass" else limit for limit in self.limits]
        return self.model_copy(update={"limits": limits})
