"""The methods for what is on record: readings, results as documents, and the library."""

import base64
import json
from pathlib import Path

from siterack.compute.base import ComputeError
from siterack.daemon.config import ConfigError, Laboratory
from siterack.daemon.jobs import results, retention
from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.server import images
from siterack.daemon.server.caller import Caller, Handler
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.store import Store
from siterack.protocol import methods as m
from siterack.protocol import shapes
from siterack.protocol.base import MAX_IMAGE_BYTES, now
from siterack.protocol.errors import RpcError
from siterack.protocol.results.document import Image, Letterhead
from siterack.protocol.state import Job
from siterack.protocol.tables import LATER_FIELDS, Signature, TableInfo


class RecordHandlers:
    def __init__(self, checks: JobChecks, store: Store, status: LiveStatus) -> None:
        self._checks, self._store, self._status = checks, store, status
        self._letterhead = _letterhead(checks.config.laboratory, store)
        self.table: dict[str, Handler] = {
            "job.describe": self._describe,
            "job.attach": self._attach,
            "job.detach": self._detach,
            "image.get": lambda params, _: m.ImageFile(data=_base64(store.documents.image(params.sha256))),
            "job.record": self._record,
            "job.reading": self._reading,
            "job.prune": self._prune,
            "result.get": lambda params, _: self._result(params.id, params.revision),
            "result.recompute": self._recompute,
            "result.approve": self._approve,
            "library.add": self._add_table,
            "library.list": lambda params, _: m.Tables(tables=store.library.listing(params.kind, params.name)),
            "library.get": self._get_table,
            "library.approve": self._approve_table,
            "library.withdraw": self._withdraw_table,
        }

    def _describe(self, request: m.JobDescribe, caller: Caller) -> Job:
        self._store.documents.describe(self._known(request.id), request.details, _signature(request, caller))
        return self._store.queue.get(request.id)

    def _attach(self, request: m.JobAttach, caller: Caller) -> Image:
        job = self._known(request.id)
        try:
            data = base64.b64decode(request.data, validate=True)
        except ValueError:
            raise RpcError("bad-params", "data is not base64", "Encode the file, with no line breaks.") from None
        try:
            image = images.examine(data, request.caption)
        except ValueError as error:
            remedy = "Send a JPEG or PNG file; `siterack photo` scales one down."
            raise RpcError("bad-params", f"The photograph is refused: {error}", remedy) from None
        self._store.documents.attach(job, image, data, _signature(request, caller))
        return image

    def _detach(self, request: m.JobDetach, caller: Caller) -> None:
        self._store.documents.detach(self._known(request.id), request.sha256, _signature(request, caller))

    def _record(self, request: m.JobQuery, _: Caller) -> m.Record:
        job, records, documents = self._store.queue.get(request.id), self._store.records, self._store.documents
        return m.Record(
            job=job,
            inputs=json.loads(records.inputs(job.id)),
            steps=list(records.readings(job.id)),
            revisions=records.revisions(job.id),
            details=documents.details(job.id),
            photographs=documents.photographs(job.id),
        )

    def _reading(self, request: m.ReadingQuery, _: Caller) -> m.Reading:
        readings = self._store.records.readings(self._known(request.id))
        if request.step not in readings:
            raise RpcError("not-found", f"Job {request.id} has no step {request.step!r}", "job.record lists its steps.")
        details, arrays = readings.raw(request.step)
        time = readings.times[request.step]
        return m.Reading(step=request.step, time=time, details=json.loads(details), arrays=_base64(arrays))

    def _prune(self, request: m.JobPrune, _: Caller) -> object:
        self._require_a_right_clock()
        needed = retention.jobs_still_needed(self._store, request.approved_too)
        return self._store.queue.prune(request.before, needed).model_dump(exclude_defaults=True)

    def _result(self, job_id: int, revision: int | None = None) -> bytes:
        return self._store.documents.result(self._done(job_id), revision, self._letterhead).encode()

    def _recompute(self, request: m.Recompute, caller: Caller) -> bytes:
        latest = self._checks.table_choice if request.latest_tables else None
        try:
            results.recompute(self._done(request.id), self._store, _signature(request, caller), latest)
        except ComputeError as error:
            message = f"Job {request.id} cannot be recomputed: {error}"
            raise RpcError("job-refused", message, "Correct the library's tables. The result is as it was.") from None
        return self._result(request.id)

    def _approve(self, request: m.ResultApprove, caller: Caller) -> Job:
        self._require_a_right_clock()
        if not request.name.strip():
            raise RpcError("bad-params", "The name is blank", "Give the name of the person who approves.")
        signature = Signature(name=request.name, sender=caller.name, at=now())
        self._store.documents.approve(self._done(request.id), request.revision, signature, self._letterhead)
        return self._store.queue.get(request.id)

    def _add_table(self, request: m.LibraryAdd, _: Caller) -> TableInfo:
        if request.table.shape:
            _require_possible(request.table.shape)
        return self._store.library.add(request.table)

    def _get_table(self, request: m.LibraryGet, _: Caller) -> bytes:
        stored = self._store.library.get(request.kind, request.name)
        return stored.model_dump_json(exclude={"table": LATER_FIELDS}).encode()

    def _approve_table(self, request: m.LibraryMark, caller: Caller) -> TableInfo:
        self._require_a_right_clock()
        return self._store.library.approve(request.kind, request.name, request.version, _signature(request, caller))

    def _withdraw_table(self, request: m.LibraryMark, caller: Caller) -> m.Withdrawn:
        library = self._store.library
        info = library.withdraw(request.kind, request.name, request.version, _signature(request, caller))
        descendants = library.descendants(info, self._store.records.site_id)
        resting = [result for table in (info, *descendants) for result in self._store.records.resting_on(table)]
        resting.sort(key=lambda result: (result.job, result.revision))
        return m.Withdrawn(table=info, results=resting, descendants=descendants)

    def _require_a_right_clock(self) -> None:
        doubt = self._status.facts.clock_doubt
        if doubt and doubt.at_least:
            raise RpcError("unavailable", doubt.text.removesuffix("."), "This needs the right date.")

    def _known(self, job_id: int) -> int:
        return self._store.queue.get(job_id).id

    def _done(self, job_id: int) -> int:
        if (state := self._store.queue.get(job_id).state) != "done":
            raise RpcError("wrong-state", f"Job {job_id} has no result: it is {state}", "Only a done job has one.")
        return job_id


def _signature(request: m.Signed, caller: Caller) -> Signature:
    return Signature(name=request.by or caller.name, sender=caller.name, at=now(), reason=request.reason)


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _require_possible(shape: shapes.Shape) -> None:
    from siterack.compute import antennas

    try:
        antennas.from_dimensions(shapes.dimensions(shape))
    except ComputeError as error:
        raise RpcError("bad-params", f"The shape is impossible: {error}", "Measure the antenna again.") from None


def _letterhead(laboratory: Laboratory, store: Store) -> Letterhead:
    """The logo goes into the store, so that an approved document keeps the one that it was issued with."""
    logo = None
    if laboratory.logo:
        try:
            with Path(laboratory.logo).open("rb") as file:
                data = file.read(MAX_IMAGE_BYTES + 1)
            if len(data) > MAX_IMAGE_BYTES:
                raise ValueError(f"it has more than {MAX_IMAGE_BYTES:,} bytes")
            logo = images.examine(data)
        except (OSError, ValueError) as error:
            why = error.strerror if isinstance(error, OSError) else error
            raise ConfigError(f"laboratory.logo, {laboratory.logo}: {why}; name a small PNG or JPEG file") from None
        store.documents.keep_image(None, logo, data)
    return Letterhead(**laboratory.model_dump(exclude={"logo"}), logo=logo)
