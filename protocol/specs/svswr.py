"""The spec of a site validation above 1 GHz. The default figures are recalled from CISPR 16-1-4."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from siterack.protocol.base import Metres, Name
from siterack.protocol.specs.base import Margin, Polarizations
from siterack.protocol.specs.free_space import FacingSpec

OFFSETS_M = (0.0, 0.02, 0.10, 0.18, 0.30, 0.40)
LIMIT_DB = 6.0
MAX_STEP_HZ = 50e6

Location = Literal["left", "centre", "front", "top", "right"]
"""Of a line in the test volume. "top" is the front line at the volume's top."""


def checked_offsets(offsets_m: list[float]) -> list[float]:
    ascend = all(further_m - nearer_m >= 0.001 for nearer_m, further_m in pairwise(offsets_m))
    if not (2 <= len(offsets_m) <= 41 and offsets_m[0] == 0 and ascend and offsets_m[-1] <= 0.5):
        raise ValueError("give 2 to 41 ascending offsets in metres, from 0 to at most 0.5, such as 0,0.02,0.1")
    return offsets_m


def widest_step_hz(frequency_hz: Sequence[float]) -> float:
    return max((round(above - below) for below, above in pairwise(frequency_hz)), default=0.0)


class SvswrSpec(FacingSpec):
    """Site VSWR. `distance_m` runs from the receive antenna to the front edge of the test volume."""

    kind: Literal["svswr"] = "svswr"
    tx_antenna: Name | None = None
    """An omnidirectional antenna. Neither antenna needs factors, or an entry in the library."""
    rx_antenna: Name | None = None
    polarizations: Polarizations = Field(["H", "V"])
    limit_db: Margin = LIMIT_DB
    volume_diameter_m: float = Field(1.5, gt=0, le=20)
    volume_height_m: Metres = 2.0
    volume_bottom_m: float = Field(0.0, ge=0, le=10)
    """How far the test volume begins above the floor."""
    locations: list[Location] | None = Field(None, min_length=1, max_length=5)
    """Null is those that the test volume needs. With fewer than those the job cannot pass."""
    offsets_m: Annotated[list[float], AfterValidator(checked_offsets)] = Field([*OFFSETS_M])
    """The positions on a line, counted from the one nearest to the receive antenna."""
    max_line_height_m: Metres = 1.0
    """The lines lie at half the volume's height, but no further than this above its bottom."""
    centre_over_m: float = Field(1.5, ge=0, le=20)
    """A volume of a larger diameter needs the centre line."""
    top_from_m: float = Field(0.5, gt=0, le=20)
    """A volume whose top is at least this far above the other lines needs the top line."""
    max_step_hz: float = Field(MAX_STEP_HZ, gt=0, le=1e11)
    """With wider steps between its frequencies the result calls itself a spot check."""
