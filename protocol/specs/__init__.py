"""What a job is asked to do. A spec takes what it omits from the site's configuration, then from the defaults here."""

from typing import Annotated

from pydantic import Field

from siterack.protocol.specs.attenuation import NsaSpec, SsmSpec, TransmissionSpec
from siterack.protocol.specs.base import Heights, JobSpec, Margin, Polarizations, TableRefs
from siterack.protocol.specs.details import JobDetails
from siterack.protocol.specs.emission import EmissionSpec
from siterack.protocol.specs.free_space import FreeSpaceSpec
from siterack.protocol.specs.path_check import PathCheckSpec
from siterack.protocol.specs.svswr import SvswrSpec

__all__ = [
    "SPECS",
    "EmissionSpec",
    "FreeSpaceSpec",
    "Heights",
    "JobDetails",
    "JobSpec",
    "Margin",
    "NsaSpec",
    "PathCheckSpec",
    "Polarizations",
    "Spec",
    "SsmSpec",
    "SvswrSpec",
    "TableRefs",
    "TransmissionSpec",
]

_AnySpec = NsaSpec | SsmSpec | EmissionSpec | PathCheckSpec | SvswrSpec | FreeSpaceSpec
Spec = Annotated[_AnySpec, Field(discriminator="kind")]
SPECS: dict[str, type[_AnySpec]] = {
    "nsa": NsaSpec,
    "ssm": SsmSpec,
    "emission": EmissionSpec,
    "path-check": PathCheckSpec,
    "svswr": SvswrSpec,
    "free-space": FreeSpaceSpec,
}
