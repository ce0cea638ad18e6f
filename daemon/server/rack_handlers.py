"""The methods that act on the rack itself: status, moves, reset, entering the site, and the answer to a prompt."""

from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.jobs.worker import Worker
from siterack.daemon.procedures.base import abilities_of
from siterack.daemon.procedures.catalog import PROCEDURES
from siterack.daemon.rack import limits
from siterack.daemon.rack.interlock import occupied
from siterack.daemon.rack.rack import Rack
from siterack.daemon.server.caller import Caller, Handler
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.store import Store
from siterack.protocol import methods as m
from siterack.protocol.errors import RpcError
from siterack.protocol.specs import Spec


class RackHandlers:
    def __init__(self, rack: Rack, worker: Worker, checks: JobChecks, store: Store, status: LiveStatus) -> None:
        self._rack, self._worker, self._store, self._status = rack, worker, store, status
        self._checks, self._operator = checks, rack.work.operator
        self.table: dict[str, Handler] = {
            "status": lambda _, __: status.as_json(),
            "reset": lambda _, caller: worker.reset(caller.trips, caller.arrived_s),
            "mast.move": self._move_mast,
            "turntable.move": self._move_turntable,
            "site.enter": self._enter,
            "prompt.answer": lambda params, _: self._operator.answer(params),
        }

    def interrupt(self) -> None:
        """End the work in hand, once the change that asks for it is stored."""
        self._store.database.once_committed(self._rack.interlock.interrupt)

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

    def _enter(self, request: m.SiteEnter, caller: Caller) -> None:
        if request.spec:
            self._enter_to_set_up(request.spec, caller)
            return
        facts = self._status.facts
        if facts.occupied:
            return
        self._require_no_job()
        at_work = facts.ordered or facts.entering or facts.mast_moving or facts.turntable_moving or facts.rf_on
        # A device that cannot be reached is never known to be safe, and somebody must go in to repair it.
        if facts.state not in ("fault", "unavailable") and (at_work or self._rack.interlock.is_braking):
            raise RpcError("busy", "An axis may be moving, or RF may be on", "Wait for it, or stop the rack.")
        self._operator.enter()
        self._store.database.once_committed(self._worker.note_visit)

    def _enter_to_set_up(self, spec: Spec, caller: Caller) -> None:
        self._require_free(caller)
        if self._status.facts.ordered:
            raise RpcError("busy", "An axis is being moved", "Wait for it to arrive.")
        dry_run, inputs = self._checks.examine(m.JobCheck(spec=spec))
        if not inputs:
            raise RpcError("job-refused", " ".join(dry_run.problems))
        first_step, *_ = PROCEDURES[spec.kind].plan(inputs, abilities_of(self._rack), {})
        self._store.database.once_committed(lambda: self._worker.admit(first_step, caller.trips))

    def require_ready(self, caller: Caller) -> None:
        facts = self._status.facts
        if fault := facts.fault:
            raise RpcError("latched" if facts.stopped_by else "unavailable", fault.message, fault.remedy)
        if caller.trips != self._rack.interlock.trips:
            raise RpcError("latched", "The rack was stopped after this request was sent", "Send it again.")

    def _require_free(self, caller: Caller) -> None:
        """A move may wait behind the prompt of another manual move, whose answer is the all-clear for both."""
        self.require_ready(caller)
        self._require_no_job()
        facts = self._status.facts
        if facts.entering or (facts.prompt and facts.prompt.all_clear):
            raise occupied()

    def _require_no_job(self) -> None:
        if job := self._status.facts.job:
            raise RpcError("busy", f"Job {job.id} has the rack", "Wait for it to end, or pause it.")
