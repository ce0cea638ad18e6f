"""The result of a site validation above 1 GHz."""

from typing import Literal

from siterack.protocol.base import Polarization, Reply, Series, Verdict
from siterack.protocol.results.base import JobResult
from siterack.protocol.specs.svswr import Location


class SvswrLine(Reply):
    """One line of positions, in one polarisation."""

    location: Location
    polarization: Polarization
    height_m: float
    distance_m: float
    """From the receive antenna to the line's nearest position."""
    level_dbuv: list[Series]
    """For each position, as received: not normalised."""
    svswr_db: Series
    signal_db: Series
    """How far the weakest position stood above ambient and noise."""
    verdict: list[Verdict]
    reason: list[str | None]
    """Why a point is inconclusive."""


class WorstSvswr(Reply):
    """The largest site VSWR of the points that passed or failed."""

    svswr_db: float
    frequency_hz: float
    location: Location
    polarization: Polarization


class SvswrResult(JobResult):
    """A site VSWR."""

    kind: Literal["svswr"] = "svswr"
    limit_db: float
    offsets_m: list[float]
    frequency_hz: list[float]
    svswr_db: Series
    """The largest of all lines; null where one of them is inconclusive and none fails."""
    lines: list[SvswrLine]
    worst: WorstSvswr | None
    drift_db: float
    """The largest change between the direct readings before and after."""
