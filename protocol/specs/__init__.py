"""What a job is asked to do. A spec takes what it omits from the site's configuration, then from the defaults here."""

from typing import Annotated

from pydantic import Field

from siterack.protocol.specs.attenuation import NsaSpec, SsmSpec, TransmissionSpec
from siterack.protocol.specs.base import Heights, JobSpec, Margin, Polarizations, TableRefs
from siterack.protocol.specs.emission import EmissionSpec

__all__ = [
    "SPECS",
    "EmissionSpec",
    "Heights",
    "JobSpec",
    "Margin",
    "NsaSpec",
    "Polarizations",
    "Spec",
    "SsmSpec",
    "TableRefs",
    "TransmissionSpec",
]

Spec = Annotated[NsaSpec | SsmSpec | EmissionSpec, Field(discriminator="kind")]
SPECS: dict[str, type[NsaSpec | SsmSpec | EmissionSpec]] = {"nsa": NsaSpec, "ssm": SsmSpec, "emission": EmissionSpec}
