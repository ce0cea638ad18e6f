"""The one thread that drives the rack: it connects, resets, makes manual moves and runs one job at a time."""

import logging
import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass

from siterack.compute.base import ComputeError
from siterack.daemon.jobs.runner import Runner
from siterack.daemon.jobs.set_up import SetUpWork
from siterack.daemon.procedures.base import Step
from siterack.daemon.rack.interlock import Interrupted, RackFault
from siterack.daemon.rack.rack import Rack
from siterack.daemon.status import STARTING, STOPPED, LiveStatus
from siterack.daemon.store.database import StorageError
from siterack.daemon.store.reserve import Reserve
from siterack.daemon.store.store import Store
from siterack.protocol.errors import ERRORS, RpcError
from siterack.protocol.methods import MastMove, TurntableMove
from siterack.protocol.state import Fault, Progress

log = logging.getLogger(__name__)

_TICK_S = 1.0
_LOOK_EVERY_S = 2.0
_POLL_S = 0.02
_RESET_S = 45.0


@dataclass(frozen=True)
class _Move:
    move: MastMove | TurntableMove
    trips: int


@dataclass(frozen=True)
class _Entry:
    step: Step
    trips: int


@dataclass(frozen=True)
class _Reset:
    trips: int
    done: Future[None]


class Worker:
    def __init__(
        self, rack: Rack, set_up: SetUpWork, store: Store, status: LiveStatus, reserve: Reserve, wake: threading.Event
    ) -> None:
        self._rack, self._interlock, self._set_up = rack, rack.interlock, set_up
        self._store, self._status, self._wake = store, status, wake
        self._reserve = reserve
        self._orders: dict[str, _Move] = {}
        self._ordering = threading.Lock()
        self._resets: deque[_Reset] = deque()
        self._entry: _Entry | None = None
        self._visited = self._closing = False
        self._looked_s = 0.0
        self._thread = threading.Thread(target=self._serve, name="worker", daemon=True)

    def start(self) -> None:
        """Try the devices once before returning, so that a working rack is ready for the very first request."""
        self._connect()
        self._thread.start()

    @property
    def thread_id(self) -> int:
        return self._thread.ident or 0

    def close(self, timeout_s: float) -> None:
        self._closing = True
        self._interlock.close()
        self._wake.set()
        self._thread.join(timeout_s)

    def order(self, move: MastMove | TurntableMove, trips: int) -> None:
        """Hand over a manual move, which a stop since `trips` voids. It replaces any earlier one of its axis."""
        axis = "mast" if isinstance(move, MastMove) else "turntable"
        with self._ordering:
            self._orders[axis] = _Move(move, trips)
            self._status.post(ordered=self._status.facts.ordered | {axis})
        self._wake.set()

    def admit(self, step: Step, trips: int) -> None:
        """Have the site set up for a step without running it, unless a stop since `trips` voids that."""
        self._entry = _Entry(step, trips)
        self._status.post(entering=True)
        self._wake.set()

    def note_visit(self) -> None:
        """Somebody has gone in unasked, and may move an axis by hand."""
        self._visited = True
        self._wake.set()

    def reset(self, trips: int, since_s: float) -> None:
        """Wait for the worker to reconnect and clear the fault, but not for ever after `since_s`."""
        if not self._status.facts.fault:
            return None
        request = _Reset(trips, Future())
        self._resets.append(request)
        self._wake.set()
        while time.monotonic() - since_s < _RESET_S and not self._closing:
            with suppress(TimeoutError):
                return request.done.result(_POLL_S)
            facts = self._status.facts
            if not facts.fault and request.done.cancel():  # A missing device came back by itself.
                return None
        request.done.cancel()
        raise RpcError("unavailable", "The devices take too long to answer", "See the status, then reset again.")

    def _serve(self) -> None:
        while not self._closing:
            self._wake.clear()
            self._interlock.beat()
            try:
                worked = self._work()
            except Exception as error:
                self._halt_for(error)
                worked = False
            if not worked:
                # While a brake is on its way, its end is what the next job waits for.
                self._wake.wait(_POLL_S if self._interlock.is_braking and not self._status.facts.fault else _TICK_S)
        with suppress(RackFault):
            self._rack.make_safe()

    def _work(self) -> bool:
        if self._visited:
            self._visited = False
            self._rack.forget_hand_moves()
        if self._resets:
            self._reset(self._resets.popleft())
        elif self._status.facts.ordered:
            self._move()
        elif self._entry:
            self._prepare_entry(self._entry)
        elif job := self._take_job():
            self._run(job)
        else:
            self._look()
            return False
        return True

    def _connect(self) -> None:
        try:
            self._rack.connect()
        except RackFault as failure:
            self._status.post(missing=failure.fault)
        else:
            self._status.post(missing=None)
        self._looked_s = time.monotonic()

    def _look(self) -> None:
        """Keep the positions fresh, since a pendant can move an axis; or try a missing device again."""
        if time.monotonic() - self._looked_s < _LOOK_EVERY_S:
            return
        if self._status.facts.missing:
            self._connect()
            return
        self._looked_s = time.monotonic()
        if self._status.facts.stopped_by not in (None, STOPPED):
            for axis in self._rack.axes:
                axis.glance()
            return
        # A device that has not obeyed a stop turns it into a fault, so that nobody takes the site for safe.
        for axis in self._rack.axes:
            axis.refresh()
        self._interlock.await_brakes()

    def _reset(self, request: _Reset) -> None:
        done = request.done
        if not done.set_running_or_notify_cancel():
            return
        try:
            if self._status.facts.fault:
                self._rack.connect()
                self._status.post(missing=None)
            if self._status.facts.stopped_by:
                self._reserve.renew()
                self._store.queue.hold("Interrupted by a fault")
                self._interlock.release(request.trips)
                with self._store.database.transaction():
                    if not self._status.facts.stopped_by:
                        self._store.database.remember("latched", None)
        except RackFault as failure:
            done.set_exception(RpcError("unavailable", failure.fault.message, failure.fault.remedy))
        except Exception as error:
            done.set_exception(error)
        else:
            done.set_result(None)

    def _move(self) -> None:
        try:
            self._begin()
            while self._status.facts.ordered:
                self._advance_orders()
                self._interlock.sleep(_POLL_S)
        except Exception as error:
            self._give_up(error)
            with self._ordering:
                self._orders.clear()
                self._status.post(ordered=frozenset())
            self._rack.make_safe()

    def _prepare_entry(self, entry: _Entry) -> None:
        try:
            self._begin()
            if entry.trips == self._interlock.trips:
                self._set_up.begin(unattended=False, measured=False)
                self._set_up.arrange(entry.step)
        except Exception as error:
            self._give_up(error)
            self._rack.make_safe()
        finally:
            self._entry = None
            self._status.post(entering=False)

    def _begin(self) -> None:
        if self._interlock.is_braking:
            self._rack.make_safe()
        if not self._interlock.begin():
            raise Interrupted

    def _give_up(self, error: Exception) -> None:
        if isinstance(error, RpcError) and not isinstance(error, StorageError):
            log.warning("A move was dropped: %s", error.message, extra={"code": error.error})
        else:
            self._halt_for(error)

    def _advance_orders(self) -> None:
        while self._orders:
            _, order = self._orders.popitem()
            if order.trips != self._interlock.trips:
                continue
            if isinstance(order.move, MastMove):
                self._rack.start_move(order.move.height_m, order.move.polarization)
            else:
                self._rack.start_move(angle_deg=order.move.angle_deg)
        moving = {axis.role for axis in self._rack.axes if not axis.advance()}
        with self._ordering:
            self._status.post(ordered=frozenset(moving | set(self._orders)))

    def _take_job(self) -> int | None:
        if self._status.facts.fault or not self._status.facts.queued:
            return None
        with self._store.database.transaction():
            due = self._store.queue.next_due(self._store.leases.token)
            if due is None or self._status.facts.ordered or self._entry or not self._interlock.begin():
                return None
            job = self._store.queue.get(due)
            done = job.steps_done
            starting = Progress(
                id=due, kind=job.kind, step=STARTING, steps_done=done, steps_total=done + 1, remaining_s=0
            )
            self._store.database.once_committed(lambda: self._status.post(job=starting))
            self._store.queue.enter(due, "running")
        return due

    def _run(self, job: int) -> None:
        try:
            Runner(job, self._rack, self._set_up, self._store, self._status).run()
        except Exception as error:
            self._abandon(job, error)
        finally:
            self._status.post(job=None)

    def _abandon(self, job: int, error: Exception) -> None:
        """The rack is made safe before the job's end is announced."""
        refused = isinstance(error, RpcError | ComputeError) and not isinstance(error, StorageError)
        if not refused:
            self._halt_for(error)
        try:
            self._rack.make_safe()
        except RackFault as failure:
            self._halt_for(failure)
        stopped_by = self._status.facts.stopped_by
        self._status.post(job=None)
        if refused:
            message = f"{error.message}. {error.remedy}" if isinstance(error, RpcError) else str(error)
            self._store.queue.enter_if_active(job, "failed", message)
        else:
            self._store.queue.interrupt(job, stopped_by.message if stopped_by else "The daemon was shut down")

    def _halt_for(self, error: Exception) -> None:
        if isinstance(error, Interrupted):
            return
        if isinstance(error, RackFault):
            fault = error.fault
        elif isinstance(error, StorageError):
            self._reserve.release()
            fault = Fault(code=error.error, message=error.message, remedy=error.remedy)
        else:
            log.error("The worker failed", exc_info=error, extra={"code": "internal"})
            fault = Fault(code="internal", message=f"Internal error: {error!r}", remedy=ERRORS["internal"][1])
        self._interlock.trip(fault)
