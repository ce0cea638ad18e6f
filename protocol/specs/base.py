"""What every kind of spec shares."""

from typing import Annotated

from pydantic import Field

from siterack.protocol.base import (
    Metres,
    Polarization,
    Span,
    TableRef,
    Text,
)
from siterack.protocol.specs.details import JobDetails

Margin = Annotated[float, Field(gt=0, le=100)]
Heights = Annotated[list[Metres], Field(min_length=1, max_length=5)]
Polarizations = Annotated[list[Polarization], Field(min_length=1, max_length=2)]
TableRefs = Annotated[list[TableRef], Field(max_length=20)]


class JobSpec(JobDetails):
    """What every kind of job takes."""

    label: Text = ""
    distance_m: Metres | None = None
    """Null takes the site's."""
    scan_m: Span = Field([1.0, 4.0])
    """The receive antenna's lowest and highest height. A fully anechoic room has no scan."""
    attenuation_db: float = Field(10.0, ge=0, le=70)
    """The receiver's input attenuation."""
    override_expired: Text = ""
    """A reason for measuring although a calibration has expired. The result records it."""
