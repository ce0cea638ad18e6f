"""The spec of a path check."""

from typing import Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import Metres, Name, Polarization, TableRef, Text
from siterack.protocol.frequencies import parse_frequencies
from siterack.protocol.specs.base import Heights, JobSpec, Margin, TableRefs

MAX_LINES = 200
MAX_VALID_HOURS = 31 * 24
PATH_KEYS = ("antenna", "cables", "preamp", "pad_db", "attenuation_db")
"""What a path check takes from [defaults.emission], so that it checks the path that emission jobs use."""


class PathCheckSpec(JobSpec):
    """A reference radiator, measured through the emission path and compared with its baseline."""

    kind: Literal["path-check"] = "path-check"
    radiator: Name = "comb"
    """The comb generator's name. Each has its own baselines."""
    baseline: bool = False
    """Record the baseline that later checks are compared with, instead of checking."""
    antenna: TableRef | None = None
    cables: TableRefs = Field([])
    preamp: TableRef | None = None
    pad_db: float = Field(0.0, ge=0, le=60)
    frequencies: Text = "30,50,80,120,200,300,400,500,600,800,1000"
    """Lines of the comb, as a list or a range; MHz unless suffixed."""
    polarization: Polarization = "V"
    radiator_height_m: Metres = 1.0
    """In a fully anechoic room the antenna stays at this height."""
    heights_m: Heights = Field([1.0, 1.5, 2.0])
    """Where the antenna stops. Each line's highest reading counts, so that no null of the ground reflection does."""
    tolerance_db: Margin = 3.0
    min_signal_db: Margin = 10.0
    """How far a line must stand above the noise beside it."""
    valid_hours: float = Field(24.0, gt=0, le=MAX_VALID_HOURS)

    @model_validator(mode="after")
    def _lines_parse(self) -> Self:
        wanted = self.wanted_hz()
        if len(wanted) > MAX_LINES:
            raise ValueError(f"{len(wanted):,} lines are more than a path check's {MAX_LINES}; give fewer")
        return self

    def wanted_hz(self) -> list[float]:
        """The lines, distinct and ascending."""
        return parse_frequencies(self.frequencies)
