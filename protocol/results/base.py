"""What every kind of result shares."""

from datetime import date, datetime
from typing import Any

from pydantic import Field

from siterack.protocol.base import Reply, SiteKind, Verdict
from siterack.protocol.results.document import Document
from siterack.protocol.tables import TableInfo


class Equipment(Reply):
    """A device that took part."""

    role: str
    model: str
    serial: str
    calibrated_on: date | None = None
    due_on: date | None = None
    treated_as: str | None = None
    """The model as which the configuration had it driven, if not its own."""


class Shown(Reply):
    """One thing that a job must show before it can pass."""

    name: str
    """A stable word, such as "path-alive"."""
    claim: str
    """What must be shown, in a few words."""
    shown: bool
    evidence: str
    """What shows it; or what is lacking, and what to do about it."""


class JobResult(Document):
    """What every kind of result has."""

    id: int
    revision: int
    """1 as measured; each amendment adds one."""
    verdict: Verdict
    summary: str
    """The verdict's reason, in a sentence."""
    simulated: bool
    site: str
    site_kind: SiteKind
    spec: dict[str, Any]
    """The spec as it ran, with nothing omitted."""
    started_at: datetime
    finished_at: datetime
    software: str
    readings_sha256: str
    equipment: list[Equipment]
    tables: list[TableInfo]
    overrides: list[str]
    """Each expired calibration that was used, with the reason given."""
    notes: list[str]
    shown: list[Shown] = Field([])
    """What a pass rests on. Empty in a result that the first release computed."""

    def figures_json(self) -> str:
        """What an evaluation finds, which is all but the fields of `Document`."""
        return self.model_dump_json(exclude=set(Document.model_fields))
