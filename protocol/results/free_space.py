"""The result of a calibration in free space."""

from typing import Literal

from siterack.protocol.base import Reply, Series
from siterack.protocol.results.attenuation import Calibration
from siterack.protocol.results.base import JobResult
from siterack.protocol.specs.free_space import ReferencePoint


class GainCalibration(Calibration):
    """One antenna's factors and gains. Both have the same uncertainty."""

    gain_dbi: Series
    """Realised: the antenna's mismatch is included."""
    aperture_m: float


class FreeSpacePair(Reply):
    """One measured pair."""

    tx_antenna: str
    rx_antenna: str
    attenuation_db: Series
    """Counted from the joined cables."""
    signal_db: Series
    """How far the signal stood above ambient and noise."""
    residual_db: Series


class FreeSpaceResult(JobResult):
    """An antenna calibration in free space."""

    kind: Literal["free-space"] = "free-space"
    distance_m: float
    reference_point: ReferencePoint
    frequency_hz: list[float]
    far_field_m: list[float]
    """Where the far field of the largest aperture begins."""
    reason: list[str | None]
    """Why a frequency is inconclusive; it then has no factors."""
    drift_db: float
    """The largest change between the direct readings before and after."""
    antennas: list[GainCalibration]
    pairs: list[FreeSpacePair]
    default_budget: bool
    """The laboratory's terms were still the software's typical figures."""
