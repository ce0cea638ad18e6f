"""The result of a path check."""

from datetime import datetime
from typing import Literal

from siterack.protocol.base import Reply, Series, Verdict
from siterack.protocol.results.base import JobResult


class ReceivePath(Reply):
    """What lies between the field and the receiver. Each part is its table's name, and its serial number if known."""

    antenna: str
    cables: list[str]
    preamp: str | None
    pad_db: float


class Baseline(Reply):
    """The field of a reference radiator in one geometry, as one job recorded it."""

    job: int
    recorded_at: datetime
    frequency_hz: list[float]
    field_dbuv_m: Series


class TrendPoint(Reply):
    """One check against the same baseline."""

    job: int
    checked_at: datetime
    verdict: Verdict
    mean_deviation_db: float
    worst_deviation_db: float


class PathCheckResult(JobResult):
    """A path check, or the recording of a baseline."""

    kind: Literal["path-check"] = "path-check"
    radiator: str
    path: ReceivePath
    is_baseline: bool
    baseline: Baseline | None
    """What it was compared with. For a new baseline, the one that it replaces."""
    tolerance_db: float
    valid_until: datetime | None
    """Null unless it is a check that passed. A later check that fails ends it sooner."""
    frequency_hz: list[float]
    field_dbuv_m: Series
    """Peak, at the best of the heights."""
    signal_db: Series
    """How far each line stood above the noise beside it."""
    baseline_dbuv_m: Series
    deviation_db: Series
    line_verdict: list[Verdict]
    reason: list[str | None]
    """What is wrong with a line, besides its deviation."""
    worst_deviation_db: float | None
    trend: list[TrendPoint]
    """The latest checks of this path against this baseline, oldest first, and this one last."""
    drift_db_per_month: float | None
    """The slope of the mean deviation over 30 days, once three checks span a week."""
