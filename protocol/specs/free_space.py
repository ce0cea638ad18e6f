"""The spec of a calibration in free space, and what it shares with site VSWR."""

from typing import Annotated, Literal

from pydantic import Field

from siterack.protocol.base import Hertz, Metres, Name, Polarization, Text
from siterack.protocol.specs.base import FrequencyListSpec, Margin

ReferencePoint = Literal["aperture", "phase-centre"]


class FacingSpec(FrequencyListSpec):
    """What the jobs share whose two antennas face each other at one height, over absorber."""

    frequencies: Text = "1000:6000:50"
    """A list such as '1GHz,2.4GHz' or a range such as '1000:18000:50'; MHz unless suffixed."""
    source_dbm: float | None = Field(None, ge=-100, le=30)
    """Null is 0 dBm in a chamber and −10 dBm outdoors, or the nearest that the site and the source allow."""
    attenuation_db: float | None = Field(None, ge=0, le=70)  # type: ignore[assignment]
    """The receiver's input attenuation. Null is none in a chamber and 10 dB outdoors, or more on overload."""
    rbw_hz: float | None = Field(None, ge=1, le=10e6)
    """Null leaves the bandwidth to the planner."""
    wanted_signal_db: Margin = 48.0
    """How far above the noise the planner keeps the signal."""
    min_signal_db: Margin = 20.0
    """How far the signal must stand above ambient and noise."""
    max_drift_db: Margin = 0.5
    """How far the direct readings before and after may differ."""
    min_gains_dbi: float = Field(-15.0, ge=-100, le=100)
    """Two antennas that have less gain than this together, at most frequencies, are taken for an open cable."""
    min_cross_polar_db: Margin = 6.0
    """How far the level must fall when the receive antenna is turned across the transmit antenna."""


class FreeSpaceSpec(FacingSpec):
    """The calibration of three or more antennas, such as horns, in free space."""

    kind: Literal["free-space"] = "free-space"
    antennas: list[Name] = Field([], max_length=8)
    """The antennas to calibrate; every pair is measured. They need not be in the library yet."""
    aperture_m: dict[Name, Annotated[float, Field(gt=0, le=10)]] = Field({}, max_length=50)
    """By antenna, the largest dimension of its aperture. Without it the library's `size_m` is taken."""
    far_field_factor: float = Field(2.0, ge=0.1, le=100)
    """The distance must be at least this many D²/λ."""
    reference_point: ReferencePoint = "aperture"
    """What the distance is measured between. Factors from the apertures are exact only at that distance."""
    phase_centre_within_m: float = Field(0.03, ge=0, le=0.5)
    """With "phase-centre": how far each true one may lie from its mark, for the budget. An assumed figure."""
    polarization: Polarization = "V"
    height_m: Metres = 2.0
    """Of both antennas."""
    absorber_from_hz: Hertz = 800e6
    """Below this, absorber on a ground plane is not taken to make free space."""
    height_step_m: float = Field(0.04, ge=0.02, le=0.5)
    """The level is also read this far above and below, where free space gives the same."""
    max_asymmetry_db: Margin = 0.5
    """How far those two levels may differ, beyond their noise."""
    max_residual_db: Margin = 0.5
    """With more than three antennas, a larger least-squares residual fails the calibration."""
    max_change_db: Margin = 3.0
    """How far factors may typically lie from the nearer of the last calibration and the maker's table."""
    valid_days: int = Field(365, ge=1, le=3660)
    store: bool = True
    """Add the factors to the library as new versions, unless the verdict is fail."""
