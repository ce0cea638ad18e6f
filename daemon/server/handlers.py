"""The methods for jobs, the queue and the lease."""

import threading
from functools import cache

from pydantic_core import to_json

from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.server.caller import Caller, Handler
from siterack.daemon.server.rack_handlers import RackHandlers
from siterack.daemon.server.record_handlers import RecordHandlers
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
        queue = store.queue
        self.table: dict[str, Handler] = (
            rack.table
            | RecordHandlers(checks, store, status).table
            | {
                "job.check": self._check,
                "job.submit": self._submit,
                "job.get": lambda params, _: queue.get(params.id),
                "job.list": lambda params, _: queue.page(params),
                "job.pause": lambda params, _: self._set_aside(params.id, "paused"),
                "job.resume": self._resume,
                "job.cancel": lambda params, _: self._set_aside(params.id, "cancelled"),
                "job.reorder": lambda params, _: queue.reorder(params.id, params.before),
                "queue.get": lambda _, __: queue.unfinished(),
                "queue.pause": lambda _, __: queue.set_paused(True),
                "queue.resume": self._resume_queue,
                "lease.acquire": lambda params, _: store.leases.acquire(params),
                "lease.release": self._release,
                "events.since": lambda params, _: store.events.since(params.seq, params.limit),
                "trace.get": lambda _, __: m.Latest(trace=store.events.trace),
                "audit.list": lambda params, _: store.audit.page(params),
                "rpc.discover": lambda _, __: _openrpc(),
            }
        )

    def _check(self, request: m.JobCheck, _: Caller) -> object:
        if missing := self._status.facts.missing:
            raise RpcError("unavailable", missing.message, missing.remedy)
        return self._checks.examine(request)[0]

    def _submit(self, request: m.JobSubmit, caller: Caller) -> Job:
        self._rack.require_ready(caller)
        dry_run, inputs = self._checks.examine(request, request.not_before)
        if not inputs:
            raise RpcError("job-refused", " ".join(dry_run.problems))
        job = self._store.queue.submit(inputs.spec, caller.name, request.not_before, request.lease)
        self._store.records.add_inputs(job.id, inputs.model_dump_json())
        return job

    def _set_aside(self, job_id: int, state: JobState) -> Job:
        if (job := self._store.queue.get(job_id)).state == state:
            return job
        if self._store.queue.require_unfinished(job_id).state in ACTIVE_STATES:
            self._rack.interrupt()
        return self._store.queue.enter(job_id, state)

    def _resume(self, request: m.JobResume, caller: Caller) -> Job:
        job, records = self._store.queue.require_unfinished(request.id), self._store.records
        self._rack.require_ready(caller)
        if job.state not in ACTIVE_STATES:
            inputs = Inputs.model_validate_json(records.inputs(job.id))
            if request.override_expired:
                spec = inputs.spec.model_copy(update={"override_expired": request.override_expired})
                inputs = inputs.model_copy(update={"spec": spec})
                records.replace_inputs(job.id, inputs.model_dump_json())
            self._checks.check_again(inputs)
        return self._store.queue.resume(request.id, request.lease)

    def _resume_queue(self, _: m.Command, caller: Caller) -> None:
        self._rack.require_ready(caller)
        self._store.queue.release_held()
        self._store.queue.set_paused(False)

    def _release(self, request: m.LeaseRelease, caller: Caller) -> None:
        if not request.force:
            self._store.leases.require(request.lease)
        elif caller.role != "admin":
            raise RpcError("forbidden", "Only an admin may end somebody else's lease")
        self._store.leases.release()
        self._store.database.once_committed(self._wake.set)
