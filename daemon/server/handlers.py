"""What each method does, but for `stop`, which the server carries out itself."""

import base64
import json
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic_core import to_json

from siterack.daemon.jobs import results
from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.jobs.worker import Worker
from siterack.daemon.rack import limits
from siterack.daemon.rack.operator import Operator
from siterack.daemon.rack.rack import Rack
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.store import Store
from siterack.protocol import methods as m
from siterack.protocol.errors import RpcError
from siterack.protocol.state import ACTIVE_STATES, Job, JobState


@dataclass(frozen=True)
class Caller:
    """Who sent a request, and when."""

    name: str
    role: m.Role
    trips: int = 0
    """The interlock's count when the request arrived: a stop that overtook it voids it."""


Handler = Callable[[Any, Caller], object]
"""Returns a model, plain values, or bytes that are JSON already."""


@cache
def _openrpc() -> bytes:
    from siterack.protocol.openrpc import document

    return to_json(document())


class Handlers:
    def __init__(
        self,
        rack: Rack,
        worker: Worker,
        checks: JobChecks,
        operator: Operator,
        store: Store,
        status: LiveStatus,
        wake: threading.Event,
    ) -> None:
        self._rack, self._worker, self._checks, self._operator = rack, worker, checks, operator
        self._store, self._status, self._wake = store, status, wake
        queue, library = store.queue, store.library
        self.table: dict[str, Handler] = {
            "status": lambda _, __: status.as_json(),
            "reset": lambda _, caller: worker.reset(caller.trips),
            "mast.move": self._move_mast,
            "turntable.move": self._move_turntable,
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
            "prompt.answer": lambda params, _: operator.answer(params),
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

    def _move_mast(self, move: m.MastMove, caller: Caller) -> None:
        if move.height_m is not None:
            limits.check_height(self._rack.config.limits, move.height_m)
        self._require_free(caller)
        self._rack.mast.route(move.height_m, move.polarization)
        self._order(move, caller)

    def _move_turntable(self, move: m.TurntableMove, caller: Caller) -> None:
        if not self._rack.turntable:
            raise RpcError("not-found", "This site has no turntable", "Add [turntable] to the configuration.")
        limits.check_angle(self._rack.config.limits, move.angle_deg)
        self._require_free(caller)
        self._order(move, caller)

    def _order(self, move: m.MastMove | m.TurntableMove, caller: Caller) -> None:
        if not move.dry_run:
            self._store.database.once_committed(lambda: self._worker.order(move, caller.trips))

    def _check(self, request: m.JobCheck, _: Caller) -> object:
        if missing := self._status.facts.missing:
            raise RpcError("unavailable", missing.message, missing.remedy)
        return self._checks.examine(request)[0]

    def _submit(self, request: m.JobSubmit, caller: Caller) -> Job:
        self._require_ready(caller)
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
            self._store.database.once_committed(self._rack.interlock.interrupt)
        return self._store.queue.enter(job_id, state)

    def _resume(self, request: m.JobCommand, caller: Caller) -> Job:
        self._store.queue.require_unfinished(request.id)
        self._require_ready(caller)
        return self._store.queue.resume(request.id, request.lease)

    def _resume_queue(self, _: m.Command, caller: Caller) -> None:
        self._require_ready(caller)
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

    def _require_ready(self, caller: Caller) -> None:
        facts = self._status.facts
        if fault := facts.fault:
            raise RpcError("latched" if facts.latched else "unavailable", fault.message, fault.remedy)
        if caller.trips != self._rack.interlock.trips:
            raise RpcError("latched", "The rack was stopped after this request was sent", "Send it again.")

    def _require_free(self, caller: Caller) -> None:
        self._require_ready(caller)
        if job := self._status.facts.job:
            raise RpcError("busy", f"Job {job.id} has the rack", "Wait for it to end, or pause it.")
