"""What a finished job found. Each series runs along the `frequency_hz` beside it."""

from typing import Annotated

from pydantic import Field

from siterack.protocol.results.attenuation import (
    Attenuation,
    Calibration,
    Change,
    HeightPattern,
    NsaCurve,
    NsaResult,
    SsmPair,
    SsmResult,
    Worst,
)
from siterack.protocol.results.base import Equipment, JobResult, Shown
from siterack.protocol.results.emission import EmissionResult, Final, Spectrum
from siterack.protocol.results.free_space import FreeSpaceResult
from siterack.protocol.results.path_check import PathCheckResult
from siterack.protocol.results.svswr import SvswrResult

__all__ = [
    "Attenuation",
    "Calibration",
    "Change",
    "EmissionResult",
    "Equipment",
    "Final",
    "FreeSpaceResult",
    "HeightPattern",
    "JobResult",
    "NsaCurve",
    "NsaResult",
    "PathCheckResult",
    "Result",
    "Shown",
    "Spectrum",
    "SsmPair",
    "SsmResult",
    "SvswrResult",
    "Worst",
]

Result = Annotated[
    NsaResult | SsmResult | EmissionResult | PathCheckResult | SvswrResult | FreeSpaceResult,
    Field(discriminator="kind"),
]
