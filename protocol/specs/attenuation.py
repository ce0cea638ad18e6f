"""The specs of site validation and antenna calibration."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import (
    MAX_JOB_FREQUENCIES,
    Hertz,
    Metres,
    Name,
    Polarization,
    Position,
    TableRef,
    Text,
)
from siterack.protocol.frequencies import parse_frequencies
from siterack.protocol.specs.base import Heights, JobSpec, Margin, Polarizations, TableRefs
from siterack.protocol.tables import DipoleShape


class TransmissionSpec(JobSpec):
    """What the jobs that measure site attenuation share."""

    frequencies: Text = "standard"
    """'standard', 'swept', a list such as '30,35.5,1GHz' or a range such as '30:1000:1'; MHz unless suffixed."""
    frequency_hz: list[Hertz] | None = Field(None, min_length=1, max_length=MAX_JOB_FREQUENCIES)
    """The frequencies as numbers, instead of `frequencies`."""
    source_dbm: float = Field(-10.0, ge=-100, le=30)
    rbw_hz: float = Field(10e3, ge=1, le=10e6)
    min_signal_db: Margin = 16.0
    """How far the signal must stand above ambient and noise."""
    max_shift_percent: float = Field(0.5, ge=0, le=2)
    """How far a frequency may be shifted to escape an ambient signal."""
    max_drift_db: Margin = 0.5
    """How far the direct readings before and after may differ."""
    max_sampling_loss_db: float = Field(0.1, ge=0.01, le=1)
    """How much of the maximum the gaps between heights may hide."""

    @model_validator(mode="after")
    def _frequencies_parse(self) -> Self:
        wanted = self.wanted_hz()
        if len(wanted) > MAX_JOB_FREQUENCIES:
            raise ValueError(f"{len(wanted):,} frequencies are more than a job's {MAX_JOB_FREQUENCIES:,}; give fewer")
        return self

    def wanted_hz(self) -> list[float]:
        """The job's frequencies, distinct and ascending."""
        return sorted(set(self.frequency_hz)) if self.frequency_hz else parse_frequencies(self.frequencies)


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
    coupling: TableRefs = Field([])
    """The laboratory's ΔAF_TOT tables. Without any, it is computed if both antennas are described as dipoles."""
    reference: TableRefs = Field([])
    """This pair's attenuation on a reference site. Naming any selects the reference site method."""


class SsmSpec(TransmissionSpec):
    """Antenna calibration by the Standard Site Method."""

    kind: Literal["ssm"] = "ssm"
    antennas: list[Name] = Field([], max_length=8)
    """The antennas to calibrate. They need not be in the library yet."""
    known: list[TableRef] = Field([], max_length=7)
    """Antennas of the library whose factors are taken as they are."""
    identical: bool = False
    """The two `antennas` are taken to have the same factors, so that one pair is enough."""
    pairs: list[Annotated[list[Name], Field(min_length=2, max_length=2)]] = Field([], max_length=28)
    """The pairs to measure. By default every pair that has an antenna to calibrate in it."""
    dipoles: dict[Name, DipoleShape] = Field({}, max_length=15)
    """Shapes that the library does not have yet. If all antennas are dipoles, the result is corrected to free space."""
    polarization: Polarization = "H"
    tx_height_m: Metres = 2.0
    max_residual_db: Margin = 0.5
    """With more pairs than needed, a larger least-squares residual fails the calibration."""
    valid_days: int = Field(365, ge=1, le=3660)
    store: bool = True
    """Add the factors to the library as new versions, unless the verdict is fail."""
