"""Every method of the wire, with its parameters, its result and the role that it needs."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import (
    MAX_FRAME_BYTES,
    Hertz,
    Id,
    JobKind,
    Moment,
    Polarization,
    Reply,
    Strict,
    TableRef,
    Text,
    Word,
)
from siterack.protocol.results import Result
from siterack.protocol.results.document import Image
from siterack.protocol.specs import JobDetails, Spec
from siterack.protocol.state import Checkup, DryRun, Event, Job, JobState, Lease, LiveTrace, Status
from siterack.protocol.tables import StoredTable, Table, TableInfo, TableKind

Role = Literal["observer", "operator", "admin"]
ROLES: tuple[Role, ...] = ("observer", "operator", "admin")
"""Each may do all that those before it may."""


class Nothing(Strict):
    """No parameters."""


class Deadline(Strict):
    """A reading of `clock`, with the time that is allowed added to it."""

    run: Word
    time_s: float


class Command(Strict):
    """A request that changes something."""

    key: Word | None = None
    """Makes a retry safe: a request with a key that was seen before is answered again, not carried out again."""
    lease: Word | None = None
    """The token from `lease.acquire`."""
    deadline: Deadline | None = Field(None, exclude=True)  # No part of what a key stands for: a retry may renew it.
    """After it the command is refused, wherever it was held up."""


class Move(Command):
    dry_run: bool = False
    """Only say whether the move would be accepted."""


class MastMove(Move):
    height_m: float | None = None
    polarization: Polarization | None = None

    @model_validator(mode="after")
    def _has_a_target(self) -> Self:
        if self.height_m is None and self.polarization is None:
            raise ValueError("there is no target; give height_m, polarization or both")
        return self


class TurntableMove(Move):
    angle_deg: float


class SiteEnter(Command):
    spec: Spec | None = None
    """A job to set the site up for: the mast is lowered, and the prompt says what to do."""


class JobCheck(Strict):
    spec: Spec
    unattended: bool = False
    """Refuse the job if it needs a person. The site is taken to be set up already."""


class JobSubmit(Command, JobCheck):
    not_before: Moment | None = None


class JobQuery(Strict):
    id: Id


class JobCommand(Command, JobQuery):
    pass


class JobResume(JobCommand):
    override_expired: Text = ""
    """A reason for going on although a calibration has expired meanwhile. The result records it."""


class Signed(Command):
    """A command whose author and reason go on record."""

    by: Word | None = None
    """The person's name. Null takes the client's."""
    reason: Text = ""


class Amend(Signed, JobQuery):
    """If the job's result is approved, a change makes a new revision and needs a reason."""


class JobDescribe(Amend):
    details: JobDetails
    """Those that are given replace the job's."""


class JobAttach(Amend):
    caption: Text = ""
    data: str = Field(max_length=MAX_FRAME_BYTES)
    """A JPEG or PNG file, in base64."""


class ImageQuery(Strict):
    sha256: Word


class JobDetach(Amend, ImageQuery):
    pass


class JobReorder(JobCommand):
    before: Id | None = None
    """The job that it is to run ahead of; null for the end of the queue."""


class Page(Strict):
    limit: int = Field(50, ge=1, le=500)
    before: Id | None = None
    """The `next` of the page before."""


class JobList(Page):
    state: JobState | None = None
    kind: JobKind | None = None
    project: Text | None = None
    """The whole name, in any case."""
    details: dict[Word, Text] = Field({}, max_length=20)
    """For any of a job's details, such as customer or item_serial: a part of its text, in any case."""
    search: Text = ""
    """Words, each of which must occur in the label, a detail, or a photograph's caption."""

    @model_validator(mode="after")
    def _are_details(self) -> Self:
        if unknown := sorted(self.details.keys() - JobDetails.model_fields.keys()):
            raise ValueError(f"a job has no detail {unknown[0]!r}; use {', '.join(JobDetails.model_fields)}")
        return self


class JobPrune(Command):
    before: Moment
    """Jobs that ended before this go, with their readings, results and events."""
    approved_too: bool = False
    """Also those with an approved result."""


class ReadingQuery(JobQuery):
    step: Text


class ResultQuery(JobQuery):
    revision: Id | None = None
    """Null for the latest."""


class Recompute(Amend):
    latest_tables: bool = False
    """Use the library's latest version of each table, instead of the job's own copy."""


class ResultApprove(JobCommand):
    name: Word
    """Who approves it."""
    revision: Id | None = None
    """The one that was reviewed. It is refused if there is a later one."""


class PromptAnswer(Command):
    id: Id
    frequency_hz: list[Hertz] | None = Field(None, max_length=200)
    """For a list of peaks: the frequencies to measure instead."""


class LibraryAdd(Command):
    table: Table


class LibraryList(Strict):
    kind: TableKind | None = None
    name: Word | None = None
    """List every version of this name, instead of the latest of each."""


class LibraryGet(Strict):
    kind: TableKind
    name: TableRef


class LibraryMark(Signed):
    kind: TableKind
    name: Word
    version: Id


class LeaseAcquire(Command):
    holder: Word
    note: Text = ""
    duration_s: float = Field(600.0, gt=0, le=7 * 86400)


class LeaseRelease(Command):
    force: bool = False
    """End somebody else's lease. Needs the admin role."""


class EventsSince(Strict):
    seq: int = Field(0, ge=0, lt=2**53)
    limit: int = Field(500, ge=1, le=500)


class Done(Reply):
    """The request was accepted."""


class ClockReading(Reply):
    """The clock that deadlines are on."""

    run: str
    """Another at each start of the daemon."""
    time_s: float
    """Since that start."""


class JobPage(Reply):
    jobs: list[Job]
    next: int | None


class Queue(Reply):
    paused: bool
    jobs: list[Job]
    """Unfinished jobs, in the order in which they would run."""


class Pruned(Reply):
    jobs: int
    kept: list[int] = Field([])
    """Old jobs that stay: behind a valid table or path check, or approved. Left out if there are none."""


class Record(Reply):
    """All that a job's results are computed from, but for the readings themselves."""

    job: Job
    inputs: dict[str, Any]
    steps: list[str]
    revisions: int
    details: JobDetails = Field(default_factory=JobDetails)
    photographs: list[Image] = Field([])


class ImageFile(Reply):
    data: str
    """In base64."""


class RestingResult(Reply):
    """A revision of a result that rests on a table."""

    job: int
    revision: int
    document: str
    approved: bool
    latest: bool
    """False if a later revision has replaced it."""
    table: str
    """The withdrawn table, or one that descends from it."""


class Withdrawn(Reply):
    table: TableInfo
    results: list[RestingResult]
    descendants: list[TableInfo]
    """Tables that were calibrated against it, directly or not. They stay in use until they are withdrawn too."""


class Reading(Reply):
    """One finished step."""

    step: str
    time: datetime
    details: dict[str, Any]
    arrays: str
    """A NumPy .npz file, in base64."""


class Tables(Reply):
    tables: list[TableInfo]


class Leased(Lease):
    token: str


class Events(Reply):
    events: list[Event]
    latest: int


class Latest(Reply):
    trace: LiveTrace | None


class AuditEntry(Reply):
    id: int
    time: datetime
    sender: str
    method: str
    params: str
    """As JSON, cut short after 2,000 characters."""
    outcome: str
    """The error's word, or ok."""


class AuditPage(Reply):
    entries: list[AuditEntry]
    next: int | None


@dataclass(frozen=True)
class Method:
    params: type[Strict]
    result: Any
    """A model, or a union of them."""
    role: Role
    summary: str


METHODS: dict[str, Method] = {
    "status": Method(Nothing, Status, "observer", "The rack as last seen."),
    "stop": Method(Nothing, Done, "observer", "Halt every axis and the job, and turn RF off, until reset."),
    "clock": Method(Nothing, ClockReading, "observer", "The clock for a command's `deadline`."),
    "reset": Method(Command, Done, "operator", "Reconnect the devices and end a stop or fault. Nothing moves."),
    "mast.move": Method(MastMove, Done, "operator", "Move or turn the antenna. Returns once accepted."),
    "turntable.move": Method(TurntableMove, Done, "operator", "Turn the table. Returns once accepted."),
    "site.enter": Method(SiteEnter, Done, "operator", "Mark the site as occupied, until its prompt is answered."),
    "job.check": Method(JobCheck, DryRun, "observer", "A dry run: nothing moves and nothing is stored."),
    "job.submit": Method(JobSubmit, Job, "operator", "Check a job and queue it. The same key gives the same job."),
    "job.get": Method(JobQuery, Job, "observer", "One job."),
    "job.list": Method(JobList, JobPage, "observer", "A page of jobs, newest first."),
    "job.pause": Method(JobCommand, Job, "operator", "Set a job aside. A running one gives up its step in hand."),
    "job.resume": Method(JobResume, Job, "operator", "Go on from the last finished step, and release held jobs."),
    "job.cancel": Method(JobCommand, Job, "operator", "End a job for good. Its readings stay."),
    "job.reorder": Method(JobReorder, Job, "operator", "Give a job another place in the queue."),
    "job.describe": Method(JobDescribe, Job, "operator", "Change a job's details, also after the run."),
    "job.attach": Method(JobAttach, Image, "operator", "Add a photograph of the set-up."),
    "job.detach": Method(JobDetach, Done, "operator", "Take a photograph out of the job's report."),
    "image.get": Method(ImageQuery, ImageFile, "observer", "The file of a photograph or a logo."),
    "job.record": Method(JobQuery, Record, "observer", "A job's inputs, and the names of its finished steps."),
    "job.reading": Method(ReadingQuery, Reading, "observer", "The raw readings of one finished step."),
    "job.prune": Method(JobPrune, Pruned, "admin", "Delete old finished jobs. Nothing else ever deletes."),
    "queue.get": Method(Nothing, Queue, "observer", "The unfinished jobs."),
    "queue.pause": Method(Command, Done, "operator", "Start no further job."),
    "queue.resume": Method(Command, Done, "operator", "Start jobs again, held ones too."),
    "result.get": Method(ResultQuery, Result, "observer", "A finished job's result."),
    "result.recompute": Method(Recompute, Result, "operator", "Evaluate the stored readings again."),
    "result.approve": Method(ResultApprove, Job, "admin", "Issue the latest revision. It then never changes."),
    "prompt.answer": Method(PromptAnswer, Done, "operator", "The work is done and everyone is clear of the site."),
    "library.add": Method(LibraryAdd, TableInfo, "operator", "Store a table as the next version of its name."),
    "library.list": Method(LibraryList, Tables, "observer", "The tables, without their rows."),
    "library.get": Method(LibraryGet, StoredTable, "observer", "One table. Its shape and ancestry are in `info`."),
    "library.approve": Method(LibraryMark, TableInfo, "admin", "Approve a version for use."),
    "library.withdraw": Method(LibraryMark, Withdrawn, "operator", "End a version's use, and list what rests on it."),
    "lease.acquire": Method(LeaseAcquire, Leased, "operator", "Take the rack; with the token, renew the lease."),
    "lease.release": Method(LeaseRelease, Done, "operator", "End the lease."),
    "events.since": Method(EventsSince, Events, "observer", "The events after a number, oldest first."),
    "trace.get": Method(Nothing, Latest, "observer", "The evaluation as of the latest sweep."),
    "doctor": Method(Nothing, Checkup, "operator", "Check the rack's clock, disk, devices, due dates and backups."),
    "audit.list": Method(Page, AuditPage, "admin", "A page of the commands that were sent, newest first."),
    "rpc.discover": Method(Nothing, dict[str, Any], "observer", "The OpenRPC document."),
}
