"""The spec of a radiated emission test."""

from typing import Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import (
    Metres,
    TableRef,
    Text,
)
from siterack.protocol.specs.base import JobSpec, Margin, Polarizations, TableRefs


class EmissionSpec(JobSpec):
    """Radiated emissions."""

    kind: Literal["emission"] = "emission"
    equipment: Text = ""
    """What is under test."""
    start_hz: float = Field(30e6, ge=30e6, le=1e9)
    stop_hz: float = Field(1e9, ge=30e6, le=1e9)
    antenna: TableRef | None = None
    cables: TableRefs = Field([])
    preamp: TableRef | None = None
    pad_db: float = Field(0.0, ge=0, le=60)
    limits: TableRefs = Field([])
    """One limit line, or one for each polarisation."""
    polarizations: Polarizations = Field(["H", "V"])
    equipment_height_m: Metres = 1.0
    """In a fully anechoic room the antenna stays at this height."""
    margin_db: Margin = 10.0
    """Every emission that comes this close to the limit gets a final reading."""
    max_peaks: int = Field(30, ge=1, le=200)
    ambient_scan: bool = True
    """Begin with the equipment off. A shielded room can do without, and then needs no person."""
    review_peaks: bool = False
    """Wait for the operator to edit the list of peaks."""
    dwell_s: float = Field(1.0, ge=1, le=60)
    uncertainty_db: float = Field(0.0, ge=0, le=20)
    """The laboratory's expanded uncertainty, k = 2."""
    decision_rule: Literal["simple", "excess", "guard-band"] = "simple"
    """simple: the reading against the limit. excess: the part of `uncertainty_db` above `allowed_uncertainty_db` is
    added first. guard-band: a reading within `uncertainty_db` of the limit is inconclusive."""
    allowed_uncertainty_db: float = Field(6.3, ge=0, le=20)

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if self.stop_hz < self.start_hz + 1e6:
            raise ValueError("stop_hz must be at least 1 MHz above start_hz")
        return self
