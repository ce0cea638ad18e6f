"""A result as a document: its number, who issues it, its approval, and how it amends those before it."""

from pydantic import Field

from siterack.protocol.base import Reply, Verdict
from siterack.protocol.specs.details import JobDetails
from siterack.protocol.tables import Signature


class Image(Reply):
    """A photograph or a logo. `image.get` gives its file."""

    sha256: str
    media_type: str
    """image/jpeg or image/png."""
    width: int
    height: int
    caption: str = ""


class Letterhead(Reply):
    """The laboratory, as its configuration names it."""

    name: str = ""
    address: str = ""
    accreditation: str = ""
    cover_text: str = ""
    footer: str = ""
    logo: Image | None = None


class Amendment(Reply):
    """How one revision came from the one before it."""

    revision: int
    replaces: str
    """The number of the document before."""
    earlier_verdict: Verdict
    earlier_summary: str
    earlier_approval: Signature | None = None
    """Null if the document before was only a draft."""
    by: Signature | None = None
    """Who made it, when and why. The first release kept no record of that."""
    changes: list[str]


class Document(Reply):
    """What a result says besides its figures. It follows the job and the configuration until approval fixes it."""

    document: str = ""
    """The number, which no other job, revision or site has."""
    laboratory: Letterhead = Field(default_factory=Letterhead)
    details: JobDetails = Field(default_factory=JobDetails)
    photographs: list[Image] = Field([])
    approval: Signature | None = None
    """Null for a draft."""
    amendments: list[Amendment] = Field([])
    """One for each revision after the first, up to this one."""
    withdrawn_tables: list[str] = Field([])
    """Tables that a draft rests on and that have been withdrawn. It cannot be approved."""
