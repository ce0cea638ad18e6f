"""The methods that act on the rack itself: status, moves, reset, and the answer to a prompt."""

from siterack.daemon.jobs.worker import Worker
from siterack.daemon.rack import limits
from siterack.daemon.rack.operator import Operator
from siterack.daemon.rack.rack import Rack
from siterack.daemon.server.caller import Caller, Handler
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.store import Store
from siterack.protocol import methods as m
from siterack.protocol.errors import RpcError


class RackHandlers:
    def __init__(self, rack: Rack, worker: Worker, operator: Operator, store: Store, status: LiveStatus) -> None:
        self._rack, self._worker, self._store, self._status = rack, worker, store, status
        self.table: dict[str, Handler] = {
            "status": lambda _, __: status.as_json(),
            "reset": lambda _, caller: worker.reset(caller.trips),
            "mast.move": self._move_mast,
            "turntable.move": self._move_turntable,
            "prompt.answer": lambda params, _: operator.answer(params),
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

    def require_ready(self, caller: Caller) -> None:
        facts = self._status.facts
        if fault := facts.fault:
            raise RpcError("latched" if facts.latched else "unavailable", fault.message, fault.remedy)
        if caller.trips != self._rack.interlock.trips:
            raise RpcError("latched", "The rack was stopped after this request was sent", "Send it again.")

    def _require_free(self, caller: Caller) -> None:
        self.require_ready(caller)
        if job := self._status.facts.job:
            raise RpcError("busy", f"Job {job.id} has the rack", "Wait for it to end, or pause it.")
