"""What the daemon says of itself: the rack's status, jobs, and events."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from siterack.protocol.base import JobKind, Polarization, Reply, Series, Verdict

RackState = Literal["unavailable", "idle", "moving", "running", "waiting", "stopped", "fault"]
JobState = Literal["queued", "running", "waiting", "paused", "interrupted", "done", "failed", "cancelled"]
FINAL_STATES: frozenset[JobState] = frozenset({"done", "failed", "cancelled"})
ACTIVE_STATES: frozenset[JobState] = frozenset({"running", "waiting"})
OTHER_JOB_EVENT = "other-job"


class MastStatus(Reply):
    """Null means unknown: the mast's link is lost, or the antenna is turning."""

    height_m: float | None
    polarization: Polarization | None
    moving: bool


class TurntableStatus(Reply):
    """Null means unknown, or that the site has no turntable."""

    angle_deg: float | None
    moving: bool


class Fault(Reply):
    """Why the rack is down, and the way out."""

    code: str
    message: str
    remedy: str
    device: str | None = None


class Peak(Reply):
    """An emission that the prescan found."""

    frequency_hz: float
    polarization: Polarization
    peak_dbuv_m: float
    margin_db: float


class Prompt(Reply):
    """Work for the operator. Nothing moves or radiates until `prompt.answer`."""

    id: int
    job: int | None
    text: str
    peaks: list[Peak] | None = None
    """A list that the answer may edit."""
    all_clear: bool = False
    """No work is asked for: the answer only says that everyone has left the site."""


class Progress(Reply):
    """The job that has the rack."""

    id: int
    kind: JobKind
    step: str
    steps_done: int
    steps_total: int
    remaining_s: float
    """An estimate that leaves out the operator's time."""


class Lease(Reply):
    """Who has the rack to themselves."""

    holder: str
    note: str
    expires_at: datetime


class Status(Reply):
    """The rack as last seen. Answering it touches no device and no disk."""

    state: RackState
    message: str
    """One line for a person."""
    rf_on: bool
    """True also while the source may be on and cannot be asked."""
    mast: MastStatus
    turntable: TurntableStatus
    fault: Fault | None
    job: Progress | None
    prompt: Prompt | None
    occupied: bool = False
    """Somebody may be on the site. Only the answer to `prompt` ends that."""
    lease: Lease | None
    queued: int
    queue_paused: bool
    interrupted: list[int] = Field([])
    held: list[int] = Field([])
    """This and the one before: the jobs that wait for a resume. Held ones count as queued too."""
    warnings: list[str] = Field([])
    """Of the rack's clock and disk."""
    site: str
    simulated: bool
    seq: int
    """The number of the latest event."""


class Job(Reply):
    """A job's place in life."""

    id: int
    kind: JobKind
    label: str
    state: JobState
    message: str
    """Why it is in that state, or its result's summary."""
    held: bool
    """Queued before a restart, stop or fault: it waits for a `job.resume` or `queue.resume`."""
    verdict: Verdict | None
    steps_done: int
    submitted_by: str
    submitted_at: datetime
    not_before: datetime | None
    finished_at: datetime | None
    project: str = ""
    customer: str = ""
    item: str = ""
    approved: bool = False
    """Whether the latest revision of its result is approved."""


class DryRun(Reply):
    """What a job would do, and what stands in its way."""

    ok: bool
    problems: list[str]
    warnings: list[str]
    operator_steps: list[str]
    duration_s: float
    """An estimate that leaves out the operator's time."""
    spec: dict[str, Any]
    """The spec with nothing omitted."""


class Finding(Reply):
    """One line of a rack's check-up."""

    topic: str
    """clock, disk, configuration, store, backups, due dates, or a device's role."""
    ok: bool
    text: str


class Checkup(Reply):
    """What `siterack doctor` shows."""

    findings: list[Finding]
    details: dict[str, Any]
    """For a bug report: versions, the rack's configuration and its latest faults. No key, token or job's text."""


class Event(Reply):
    """Something that happened. Events are stored before they are published, and numbered without gaps.

    The one exception is "sweep": each outdates the last, so they are only published, under the latest event's number.
    """

    type: str
    """rack: state, message, fault. job: a Job. step: job, step, title. prompt: a Prompt. answered: id.
    lease: lease, which is a Lease or null. library: a TableInfo. queue: state, paused or resumed. sweep: a LiveTrace.
    other-job: a Job that is no nsa, ssm or emission. `Client.events` gives it as "job"."""
    seq: int
    time: datetime
    data: dict[str, Any]


class LiveTrace(Reply):
    """The evaluation of the step in hand, as of its latest sweep."""

    job: int
    sweep: int
    """Counts this run's sweeps."""
    title: str
    quantity: str
    """What `value_db` is, with its unit."""
    frequency_hz: list[float]
    value_db: Series
    tolerance_db: float | None = None
    """The value should stay this close to zero."""
    limit_db: Series | None = None
    """The value should stay below this."""
