"""The specs of site validation and antenna calibration."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import (
    Hertz,
    Metres,
    Name,
    Polarization,
    Position,
    Strict,
    TableRef,
    Text,
)
from siterack.protocol.shapes import Shape
from siterack.protocol.specs.base import FrequencyListSpec, Heights, Margin, Polarizations, TableRefs


class TransmissionSpec(FrequencyListSpec):
    """What the jobs that measure site attenuation share."""

    frequencies: Text = "standard"
    """'standard', 'swept', a list such as '30,35.5,1GHz' or a range such as '30:1000:1'; MHz unless suffixed."""
    source_dbm: float | None = Field(None, ge=-100, le=30)
    """Null is −10 dBm; or in a chamber, where noise would slow the scan, up to 0 dBm within the site's limit."""
    attenuation_db: float | None = Field(None, ge=0, le=70)  # type: ignore[assignment]
    """The receiver's input attenuation. Null is 10 dB; or less where noise would slow the scan, or more on overload."""
    rbw_hz: float | None = Field(None, ge=1, le=10e6)
    """Null leaves the bandwidth to the planner."""
    wanted_signal_db: Margin = 30.0
    """How far above the noise the planner keeps the signal, if need be by slowing the scan."""
    min_signal_db: Margin = 16.0
    """How far the signal must stand above ambient and noise."""
    max_shift_percent: float = Field(0.5, ge=0, le=2)
    """How far a frequency may be shifted to escape an ambient signal."""
    max_drift_db: Margin = 0.5
    """How far the direct readings before and after may differ."""
    max_sampling_loss_db: float = Field(0.1, ge=0.01, le=1)
    """How much of the maximum the gaps between heights may hide."""
    shapes: dict[Name, Shape] = Field({}, max_length=16)
    """By antenna, in place of any in the library. ΔAF_TOT is computed from the shapes if all antennas have one."""
    coupling: TableRefs = Field([])
    """The laboratory's ΔAF_TOT tables, one for each geometry. They override the shapes."""


class NsaBand(Strict):
    """A pair of antennas, for the frequencies above the band before and up to and including `stop_hz`."""

    stop_hz: Hertz
    tx_antenna: TableRef
    rx_antenna: TableRef
    coupling: TableRefs = Field([])
    """This and the next are as in the spec, for this pair."""
    reference: TableRefs = Field([])


class NsaSpec(TransmissionSpec):
    """Site validation."""

    kind: Literal["nsa"] = "nsa"
    tx_antenna: TableRef | None = None
    rx_antenna: TableRef | None = None
    polarizations: Polarizations = Field(["H", "V"])
    tx_height_m: Metres = 1.0
    tolerance_db: Margin = 4.0
    volume: bool = False
    """Measure at each of `positions` and each of `volume_heights_m`, instead of at the centre and `tx_height_m`."""
    positions: list[Position] = Field(["centre", "front", "back", "left", "right"], min_length=1, max_length=5)
    volume_heights_m: dict[Polarization, Heights] = Field({})
    """By default 1 and 2 m horizontal, 1 and 1.5 m vertical; in a fully anechoic room 1, 1.5 and 2 m."""
    reference: TableRefs = Field([])
    """This pair's attenuation on a reference site. Naming any selects the reference site method."""
    bands: list[NsaBand] = Field([], max_length=8)
    """Several pairs, lowest band first, instead of `tx_antenna`, `rx_antenna`, `coupling` and `reference`."""
    override_own_site: Text = ""
    """A reason for validating with tables that descend from a measurement on this site. The report prints it."""

    @model_validator(mode="after")
    def _bands_agree(self) -> Self:
        if any(above.stop_hz <= below.stop_hz for below, above in pairwise(self.bands)):
            raise ValueError("the bands' stop_hz do not ascend; give the lowest band first")
        pairs = {(band.tx_antenna.partition("@")[0], band.rx_antenna.partition("@")[0]) for band in self.bands}
        if len(pairs) < len(self.bands):
            raise ValueError("two bands have the same pair of antennas; make them one band")
        if len({bool(band.reference) for band in self.bands}) > 1:
            raise ValueError(
                "only some bands name a reference; one job has one method, so give all of them one or none"
            )
        if self.bands and (self.coupling or self.reference):
            raise ValueError("coupling and reference belong to one pair; give them in its band, and [] for the job")
        return self


class SsmSpec(TransmissionSpec):
    """Antenna calibration by the Standard Site Method."""

    kind: Literal["ssm"] = "ssm"
    antennas: list[Name] = Field([], max_length=8)
    """The antennas to calibrate. They need not be in the library yet."""
    known: list[TableRef] = Field([], max_length=7)
    """Antennas of the library whose factors are taken as they are."""
    identical: bool = False
    """The two `antennas` are taken to have the same factors, so that one pair is enough."""
    identical_within_db: Margin = 2.0
    """How far their factors may really differ, for the budget. The default is a cautious figure, not a measured one."""
    table_uncertainty_db: Margin | None = None
    """The expanded uncertainty (k = 2) of a `known` or `coupling` table, where the table itself states none."""
    pairs: list[Annotated[list[Name], Field(min_length=2, max_length=2)]] = Field([], max_length=28)
    """The pairs to measure. By default every pair that has an antenna to calibrate in it."""
    dipoles: dict[Name, Shape] = Field({}, max_length=15)
    """Another name for `shapes`."""
    geometry_specific: bool | None = None
    """True gives uncorrected factors that serve this geometry alone; false lets the factors serve any. Null is true
    only for factors that cannot be corrected and are measured vertically or at less than 10 m."""
    polarization: Polarization = "H"
    tx_height_m: Metres = 2.0
    max_residual_db: Margin = 0.5
    """With more pairs than needed, a larger least-squares residual fails the calibration."""
    max_change_db: Margin = 6.0
    """How far factors may typically lie from the nearest of the last calibration, the maker's table and the model."""
    valid_days: int = Field(365, ge=1, le=3660)
    store: bool = True
    """Add the factors to the library as new versions, unless the verdict is fail."""

    @model_validator(mode="after")
    def _one_purpose(self) -> Self:
        if self.geometry_specific and self.coupling:
            raise ValueError("coupling refers the factors to free space, and geometry_specific does not; give one")
        return self
