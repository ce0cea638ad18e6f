"""The methods for jobs, the queue, results, the library and the lease."""

import base64
import json
import threading
from functools import cache

from pydantic_core import to_json

from siterack.daemon.jobs import results
from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.server.caller import Caller, Handler
from siterack.daemon.server.rack_handlers import RackHandlers
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.store import Store
from siterack.protocol import methods as m
from siterack.protocol.errors import RpcError
from siterack.protocol.state import ACTIVE_STATES, Job, JobState


@cache
def _openrpc() -> bytes:
    from siterack.protocol.openrpc import document

    return to_json(document())


class Handlers:
    def __init__(
        self,
        rack: RackHandlers,
        checks: JobChecks,
        store: Store,
        status: LiveStatus,
        wake: threading.Event,
    ) -> None:
        self._rack, self._checks = rack, checks
        self._store, self._status, self._wake = store, status, wake
        queue, library = store.queue, store.library
        self.table: dict[str, Handler] = rack.table | {
            "job.check": self._check,
            "job.submit": self._submit,
            "job.get": lambda params, _: queue.get(params.id),
            "job.list": lambda params, _: queue.page(params),
            "job.pause": lambda params, _: self._set_aside(params.id, "paused"),
            "job.resume": self._resume,
            "job.cancel": lambda params, _: self._set_aside(params.id, "cancelled"),
            "job.reorder": lambda params, _: queue.reorder(params.id, params.before),
            "job.record": self._record,
            "job.reading": self._reading,
            "job.prune": lambda params, _: m.Pruned(jobs=queue.prune(params.before)),
            "queue.get": lambda _, __: queue.unfinished(),
            "queue.pause": lambda _, __: queue.set_paused(True),
            "queue.resume": self._resume_queue,
            "result.get": lambda params, _: store.records.result(self._done(params.id), params.revision).encode(),
            "result.recompute": self._recompute,
            "library.add": lambda params, _: library.add(params.table),
            "library.list": lambda params, _: m.Tables(tables=library.listing(params.kind, params.name)),
            "library.get": lambda params, _: library.get(params.kind, params.name),
            "lease.acquire": lambda params, _: store.leases.acquire(params),
            "lease.release": self._release,
            "events.since": lambda params, _: store.events.since(params.seq, params.limit),
            "trace.get": lambda _, __: m.Latest(trace=store.events.trace),
            "audit.list": lambda params, _: store.audit.page(params),
            "rpc.discover": lambda _, __: _openrpc(),
        }

    def _check(self, request: m.JobCheck, _: Caller) -> object:
        if missing := self._status.facts.missing:
            raise RpcError("unavailable", missing.message, missing.remedy)
        return self._checks.examine(request)[0]

    def _submit(self, request: m.JobSubmit, caller: Caller) -> Job:
        self._rack.require_ready(caller)
        dry_run, inputs = self._checks.examine(request, request.not_before)
        if not inputs:
            raise RpcError("job-refused", " ".join(dry_run.problems))
        job = self._store.queue.submit(
            inputs.spec.kind, inputs.spec.label, caller.name, request.not_before, request.lease
        )
        self._store.records.add_inputs(job.id, inputs.model_dump_json())
        return job

    def _set_aside(self, job_id: int, state: JobState) -> Job:
        if (job := self._store.queue.get(job_id)).state == state:
            return job
        if self._store.queue.require_unfinished(job_id).state in ACTIVE_STATES:
            self._rack.interrupt()
        return self._store.queue.enter(job_id, state)

    def _resume(self, request: m.JobCommand, caller: Caller) -> Job:
        self._store.queue.require_unfinished(request.id)
        self._rack.require_ready(caller)
        return self._store.queue.resume(request.id, request.lease)

    def _resume_queue(self, _: m.Command, caller: Caller) -> None:
        self._rack.require_ready(caller)
        self._store.queue.release_held()
        self._store.queue.set_paused(False)

    def _record(self, request: m.JobQuery, _: Caller) -> m.Record:
        job, records = self._store.queue.get(request.id), self._store.records
        inputs = json.loads(records.inputs(job.id))
        return m.Record(
            job=job, inputs=inputs, steps=list(records.readings(job.id)), revisions=records.revisions(job.id)
        )

    def _reading(self, request: m.ReadingQuery, _: Caller) -> m.Reading:
        readings = self._store.records.readings(self._store.queue.get(request.id).id)
        if request.step not in readings:
            raise RpcError("not-found", f"Job {request.id} has no step {request.step!r}", "job.record lists its steps.")
        details, arrays = readings.raw(request.step)
        time, encoded = readings.times[request.step], base64.b64encode(arrays).decode()
        return m.Reading(step=request.step, time=time, details=json.loads(details), arrays=encoded)

    def _recompute(self, request: m.Recompute, _: Caller) -> bytes:
        library = self._store.library if request.latest_tables else None
        return results.recompute(self._done(request.id), self._store, library).encode()

    def _release(self, request: m.LeaseRelease, caller: Caller) -> None:
        if not request.force:
            self._store.leases.require(request.lease)
        elif caller.role != "admin":
            raise RpcError("forbidden", "Only an admin may end somebody else's lease")
        self._store.leases.release()
        self._store.database.once_committed(self._wake.set)

    def _done(self, job_id: int) -> int:
        if (state := self._store.queue.get(job_id).state) != "done":
            raise RpcError("wrong-state", f"Job {job_id} has no result: it is {state}", "Only a done job has one.")
        return job_id
