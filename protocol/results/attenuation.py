"""The results of site validation and antenna calibration."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from siterack.protocol.base import Polarization, Position, Reply, Series, Verdict
from siterack.protocol.results.base import JobResult


class HeightPattern(Reply):
    """The received level over one height scan."""

    frequency_hz: float
    height_m: list[float]
    level_dbuv: list[float]


class Attenuation(Reply):
    """The site attenuation of one pair in one geometry."""

    tx_antenna: str
    """With several bands, each band's, between commas; and so for `rx_antenna`."""
    rx_antenna: str
    polarization: Polarization
    position: Position
    tx_height_m: float
    """As asked for. A vertical tuned dipole stands higher where its ground clearance needs it."""
    frequency_hz: list[float]
    measured_hz: list[float]
    """Differs from `frequency_hz` where an ambient signal was escaped."""
    rbw_hz: list[float] = Field([])
    """The bandwidth that each point was read with. Empty in a result that the first release computed."""
    site_attenuation_db: Series
    peak_height_m: Series
    signal_db: Series
    """How far the signal stood above ambient and noise."""
    sampling_loss_db: Series
    """The most that the gaps between heights can have hidden."""
    reason: list[str | None]
    """Why a point is inconclusive; null for a valid one."""
    patterns: list[HeightPattern]
    """At a few frequencies. The raw readings have them all."""


class NsaCurve(Attenuation):
    """One geometry of a site validation."""

    nsa_db: Series
    """By the reference site method: the site attenuation."""
    theory_db: Series
    """By the reference site method: the reference site's attenuation."""
    deviation_db: Series
    coupling_db: Series
    """ΔAF_TOT, the pair's correction for this geometry."""
    coupling_uncertainty_db: Series | None = None
    """Expanded, k = 2, where it is modelled."""
    edge_deviation_db: Series | None = None
    """What the ground plane's edges are expected to cause. It never changes the verdict."""
    verdict: list[Verdict]


class PairUsed(Reply):
    """The antennas of one band of a site validation."""

    tx_antenna: str
    rx_antenna: str
    low_hz: float
    high_hz: float
    correction: str
    """Where ΔAF_TOT came from: "model", "table" or "none"; "not-needed" where the other tables already hold it."""
    uncorrected_bound_db: float | None = None
    """With "none", how large it can be for the usual antennas."""


class Worst(Reply):
    """The valid point that is closest to the tolerance, or furthest past it."""

    margin_db: float
    deviation_db: float
    frequency_hz: float
    polarization: Polarization
    position: Position
    tx_height_m: float


class Change(Reply):
    """How the deviation differs from an earlier validation's, over the points that both have."""

    id: int
    finished_at: datetime
    verdict: Verdict
    points: int
    rms_change_db: float
    largest_change_db: float
    frequency_hz: float
    polarization: Polarization


class NsaResult(JobResult):
    """A site validation."""

    kind: Literal["nsa"] = "nsa"
    method: Literal["nsa", "reference"]
    tolerance_db: float
    drift_db: float | None
    """The largest change between the direct readings before and after."""
    worst: Worst | None
    curves: list[NsaCurve]
    history: list[Change]
    pairs: list[PairUsed] = Field([])
    """Lowest band first. Empty in a result that the first release computed."""
    own_site_overrides: list[str] = Field([])
    """Each table that descends from this site, with the reason given for using it."""


class SsmPair(Attenuation):
    """One measured pair of an antenna calibration."""

    residual_db: Series


class Calibration(Reply):
    """One antenna's factors, in dB/m."""

    name: str
    af_db: Series
    uncertainty_db: Series
    """Expanded, k = 2."""
    budget_db: dict[str, Series]
    """Each term's contribution as a standard uncertainty."""
    correction_db: Series | None = None
    """What was subtracted to refer the factors to free space."""
    maker_db: Series | None = None
    previous_db: Series | None = None
    theory_db: Series | None = None
    """The modelled free-space factor, for an antenna with a shape."""


class SsmResult(JobResult):
    """An antenna calibration."""

    kind: Literal["ssm"] = "ssm"
    frequency_hz: list[float]
    reason: list[str | None]
    """Why a frequency is inconclusive; it then has no factors."""
    drift_db: float | None
    antennas: list[Calibration]
    pairs: list[SsmPair]
    correction: str | None = None
    """What referred the factors to free space: "model", "table" or "none". Null from the first release."""
    uncorrected_bound_db: float | None = None
    """With "none", how far the usual antennas' factors can be from those of free space."""
    default_budget: bool | None = None
    """The laboratory's terms were still those that come with siterack. Null from the first release."""
    geometry_specific: bool = False
    """The factors serve only jobs of this geometry."""
