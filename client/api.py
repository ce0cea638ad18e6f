"""The typed client of siterackd."""

import base64
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, Self, cast

from pydantic import TypeAdapter

from siterack.client.connection import Connection
from siterack.client.events import follow
from siterack.client.photographs import read_photograph
from siterack.protocol import methods as m
from siterack.protocol.base import DEFAULT_ADDRESS, JobKind, Polarization
from siterack.protocol.results import (
    EmissionResult,
    FreeSpaceResult,
    JobResult,
    NsaResult,
    PathCheckResult,
    Result,
    SsmResult,
    SvswrResult,
)
from siterack.protocol.results.document import Image
from siterack.protocol.specs import SPECS, JobSpec
from siterack.protocol.state import ACTIVE_STATES, DryRun, Event, Job, JobState, LiveTrace, Status
from siterack.protocol.tables import LATER_FIELDS, StoredTable, Table, TableInfo, TableKind

AnyResult = NsaResult | SsmResult | EmissionResult | PathCheckResult | SvswrResult | FreeSpaceResult
AnySpec = JobSpec | Mapping[str, Any]

_LENGTHY_S = {"reset": 60.0, "result.recompute": 600.0, "job.prune": 600.0}
_POLL_S = 0.05


@cache
def _results() -> TypeAdapter[AnyResult]:
    return TypeAdapter(Result)


def parse_result(reply: Mapping[str, Any]) -> AnyResult:
    """Of a kind that only a later daemon knows, it gives the kind and what all results share."""
    if reply["kind"] not in SPECS:
        return cast(AnyResult, _LaterResult.model_validate(reply))
    return _results().validate_python(reply)


def images_of(result: JobResult) -> list[Image]:
    logo = result.laboratory.logo
    return [*result.photographs, logo] if logo else list(result.photographs)


class _LaterResult(JobResult):
    kind: str


class Client:
    """One daemon, for one thread.

    A refusal raises `RpcError`, and silence for `timeout_s` raises `NoReply`. Within that time a request is sent again,
    also across a restart of the daemon; each command carries a key, so none is carried out twice.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        timeout_s: float = 10.0,
        key_file: Path | str | None = None,
        server_key: str | None = None,
    ) -> None:
        self.timeout_s = timeout_s
        self.lease: str | None = None
        """The token that goes with each command. `acquire_lease` sets it."""
        self._connection = Connection(address, key_file, server_key)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def call(self, method: str, **params: Any) -> Any:
        """Any method of the wire, with its result as plain values. Parameters that are None are left out."""
        if method in m.METHODS and issubclass(m.METHODS[method].params, m.Command):
            params = params | {"key": params.get("key") or uuid.uuid4().hex, "lease": params.get("lease") or self.lease}
        given = {name: value for name, value in params.items() if value is not None}
        if method in _LENGTHY_S:
            self.status()  # So that an absent daemon is not waited for as long as a busy one.
        return self._connection.call(method, given, max(self.timeout_s, _LENGTHY_S.get(method, 0.0)))

    def status(self) -> Status:
        return Status.model_validate(self.call("status"))

    def stop(self) -> None:
        """Halt every axis, turn RF off and interrupt the job. The rack stays stopped until `reset`."""
        self.call("stop")

    def reset(self) -> None:
        self.call("reset")

    def move_mast(self, height_m: float | None = None, polarization: Polarization | None = None) -> None:
        """Returns once accepted; `wait_for_axes` waits for the arrival."""
        self.call("mast.move", height_m=height_m, polarization=polarization)

    def move_turntable(self, angle_deg: float) -> None:
        self.call("turntable.move", angle_deg=angle_deg)

    def wait_for_axes(self, timeout_s: float = 300.0) -> Status:
        """Until both axes are still. The status shows whether they arrived, or a stop or a fault ended the move."""
        for _ in _polls(timeout_s, "the axes still move"):
            status = self.status()
            if not (status.mast.moving or status.turntable.moving):
                break
        return status

    def enter(self, spec: AnySpec | None = None) -> None:
        """Mark the site as occupied until its prompt is answered. With a spec, the prompt gives that job's set-up."""
        self.call("site.enter", spec=None if spec is None else _plain(spec))

    def check(self, spec: AnySpec, *, unattended: bool = False) -> DryRun:
        return DryRun.model_validate(self.call("job.check", spec=_plain(spec), unattended=unattended))

    def submit(
        self, spec: AnySpec, *, key: str | None = None, not_before: datetime | None = None, unattended: bool = False
    ) -> Job:
        """With a `key` of your own, submitting again gives the same job, even from another run of your program."""
        start = not_before and not_before.astimezone()
        return self._job("job.submit", spec=_plain(spec), key=key, not_before=start, unattended=unattended)

    def job(self, job_id: int) -> Job:
        return self._job("job.get", id=job_id)

    def jobs(
        self,
        *,
        state: JobState | None = None,
        kind: JobKind | None = None,
        project: str | None = None,
        details: Mapping[str, str] | None = None,
        search: str | None = None,
    ) -> Iterator[Job]:
        """Newest first, fetched a page at a time. `project` is a whole name; the other two match parts of a text."""
        wanted = {"state": state, "kind": kind, "project": project, "details": details or None, "search": search}
        before = None
        while True:
            page = m.JobPage.model_validate(self.call("job.list", **wanted, before=before))
            yield from page.jobs
            if (before := page.next) is None:
                return

    def record(self, job_id: int) -> m.Record:
        """A job's inputs, details and photographs, and the names of its steps."""
        return m.Record.model_validate(self.call("job.record", id=job_id))

    def describe(self, job_id: int, details: Mapping[str, Any], *, reason: str = "", by: str | None = None) -> Job:
        """Change the details that are given. After approval this is an amendment, and needs a reason."""
        return self._job("job.describe", id=job_id, details=dict(details), reason=reason, by=by)

    def attach(
        self, job_id: int, photograph: Path | str, *, caption: str = "", reason: str = "", by: str | None = None
    ) -> Image:
        """Add a photograph of the set-up, scaled down. A file that is no image raises `InputError`."""
        data = base64.b64encode(read_photograph(Path(photograph))).decode()
        reply = self.call("job.attach", id=job_id, data=data, caption=caption, reason=reason, by=by)
        return Image.model_validate(reply)

    def detach(self, job_id: int, sha256: str, *, reason: str = "", by: str | None = None) -> None:
        self.call("job.detach", id=job_id, sha256=sha256, reason=reason, by=by)

    def image(self, sha256: str) -> bytes:
        return base64.b64decode(self.call("image.get", sha256=sha256)["data"])

    def images(self, result: JobResult) -> dict[str, bytes]:
        """The files of a result's photographs and logo, by their SHA-256."""
        return {image.sha256: self.image(image.sha256) for image in images_of(result)}

    def wait(self, job_id: int, timeout_s: float | None = None) -> Job:
        """Until the job has ended, or cannot go on without a `resume`: paused, interrupted or held."""
        for _ in _polls(timeout_s, f"job {job_id} has not ended"):
            job = self.job(job_id)
            if job.held or (job.state != "queued" and job.state not in ACTIVE_STATES):
                break
        return job

    def pause(self, job_id: int) -> Job:
        return self._job("job.pause", id=job_id)

    def resume(self, job_id: int, *, override_expired: str = "") -> Job:
        """`override_expired` is a reason for going on although a calibration has expired meanwhile."""
        return self._job("job.resume", id=job_id, override_expired=override_expired or None)

    def cancel(self, job_id: int) -> Job:
        return self._job("job.cancel", id=job_id)

    def reorder(self, job_id: int, *, before: int | None = None) -> Job:
        return self._job("job.reorder", id=job_id, before=before)

    def queue(self) -> m.Queue:
        return m.Queue.model_validate(self.call("queue.get"))

    def pause_queue(self) -> None:
        self.call("queue.pause")

    def resume_queue(self) -> None:
        self.call("queue.resume")

    def answer(self, prompt_id: int, *, frequency_hz: Sequence[float] | None = None) -> None:
        """Confirm that the prompt's work is done and everyone is clear of the site."""
        self.call("prompt.answer", id=prompt_id, frequency_hz=frequency_hz)

    def result(self, job_id: int, *, revision: int | None = None) -> AnyResult:
        return parse_result(self.call("result.get", id=job_id, revision=revision))

    def recompute(
        self, job_id: int, *, latest_tables: bool = False, reason: str = "", by: str | None = None
    ) -> AnyResult:
        """If anything differs, that is an amendment. An approved result's needs a reason."""
        signed = {"reason": reason or None, "by": by}
        return parse_result(self.call("result.recompute", id=job_id, latest_tables=latest_tables, **signed))

    def approve(self, job_id: int, name: str, *, revision: int | None = None) -> Job:
        """Issue the latest revision. With `revision`, it is refused if that is no longer the latest."""
        return self._job("result.approve", id=job_id, name=name, revision=revision)

    def add_table(self, table: Table) -> TableInfo:
        return TableInfo.model_validate(self.call("library.add", table=_plain_table(table)))

    def tables(self, *, kind: TableKind | None = None, name: str | None = None) -> list[TableInfo]:
        return m.Tables.model_validate(self.call("library.list", kind=kind, name=name)).tables

    def table(self, kind: TableKind, name: str) -> StoredTable:
        stored = self.call("library.get", kind=kind, name=name)
        fields = stored["table"] | {name: stored["info"].get(name) for name in LATER_FIELDS}
        return StoredTable.model_validate(stored | {"table": fields})

    def approve_table(
        self, kind: str, name: str, version: int, *, reason: str = "", by: str | None = None
    ) -> TableInfo:
        reply = self.call("library.approve", kind=kind, name=name, version=version, reason=reason, by=by)
        return TableInfo.model_validate(reply)

    def withdraw_table(
        self, kind: str, name: str, version: int, *, reason: str = "", by: str | None = None
    ) -> m.Withdrawn:
        """End a version's use for good. The reply lists the results that rest on it."""
        reply = self.call("library.withdraw", kind=kind, name=name, version=version, reason=reason, by=by)
        return m.Withdrawn.model_validate(reply)

    def acquire_lease(self, holder: str, *, note: str = "", duration_s: float = 600.0) -> m.Leased:
        """Take the rack, or renew this client's lease."""
        leased = m.Leased.model_validate(self.call("lease.acquire", holder=holder, note=note, duration_s=duration_s))
        self.lease = leased.token
        return leased

    def release_lease(self, *, force: bool = False) -> None:
        self.call("lease.release", force=force)
        self.lease = None

    def trace(self) -> LiveTrace | None:
        return m.Latest.model_validate(self.call("trace.get")).trace

    def events(self, since: int | None = None, *, timeout_s: float | None = None) -> Iterator[Event]:
        """Every event after the number `since`, or from now on, in order and once each, across restarts.

        The iterator ends when there has been none for `timeout_s`.
        """
        return follow(self._connection, self.status().seq if since is None else since, timeout_s)

    def _job(self, method: str, **params: Any) -> Job:
        return Job.model_validate(self.call(method, **params))


def _plain(spec: AnySpec) -> Mapping[str, Any]:
    """Only what was given, so that the site's defaults fill the rest."""
    if isinstance(spec, JobSpec):
        return spec.model_dump(exclude_unset=True) | spec.model_dump(include={"kind"})
    return dict(spec)


def _plain_table(table: Table) -> dict[str, Any]:
    """Without what is at its default, which an older daemon may not know. A shape always needs its kind."""
    shape = {"shape": table.shape.model_dump()} if table.shape else {}
    return table.model_dump(exclude_defaults=True) | shape


def _polls(timeout_s: float | None, what: str) -> Iterator[None]:
    began_s = time.monotonic()
    while True:
        yield
        if timeout_s is not None and time.monotonic() - began_s > timeout_s:
            raise TimeoutError(f"{what} after {timeout_s:g} s")
        time.sleep(_POLL_S)
