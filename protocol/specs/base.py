"""What every kind of spec shares."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from siterack.protocol.base import MAX_JOB_FREQUENCIES, Hertz, Metres, Polarization, Span, TableRef, Text
from siterack.protocol.frequencies import parse_frequencies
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


class FrequencyListSpec(JobSpec):
    """A job that measures at a list of frequencies."""

    frequencies: Text
    frequency_hz: list[Hertz] | None = Field(None, min_length=1, max_length=MAX_JOB_FREQUENCIES)
    """The frequencies as numbers, instead of `frequencies`."""

    @model_validator(mode="after")
    def _frequencies_parse(self) -> Self:
        if (count := len(self.wanted_hz())) > MAX_JOB_FREQUENCIES:
            raise ValueError(f"{count:,} frequencies are more than a job's {MAX_JOB_FREQUENCIES:,}; give fewer")
        return self

    def wanted_hz(self) -> list[float]:
        """The job's frequencies, distinct and ascending."""
        return sorted(set(self.frequency_hz)) if self.frequency_hz else parse_frequencies(self.frequencies)
