"""Writes down what the rack is doing, on a thread of its own, so that neither a stop nor the worker waits for it."""

import logging
import queue
import threading
from collections.abc import Callable
from contextlib import suppress

from siterack.daemon.status import Facts, LiveStatus
from siterack.daemon.store.database import StorageError
from siterack.daemon.store.store import Store
from siterack.protocol.state import Fault

log = logging.getLogger(__name__)

_TICK_S = 1.0
_BACKLOG = 1000


class RackLog:
    """Turns changes of state into events and log lines, keeps the latch across a restart, and ends leases."""

    def __init__(self, store: Store, status: LiveStatus) -> None:
        self._store, self._status = store, status
        self._tasks: queue.Queue[Callable[[], None] | None] = queue.Queue()
        self._noted: tuple[str, Fault | None] | None = None
        self._thread = threading.Thread(target=self._serve, name="event-log", daemon=True)

    def start(self) -> None:
        self._status.watchers.append(self._watch)
        self._watch(self._status.facts)
        self._thread.start()

    def close(self) -> None:
        self._tasks.put(None)
        self._thread.join()

    def later(self, task: Callable[[], None]) -> None:
        """Write something soon, unless a flood has put the disk far behind."""
        if self._tasks.qsize() < _BACKLOG:
            self._tasks.put(task)

    def _watch(self, facts: Facts) -> None:
        self._tasks.put(lambda: self._note(facts))

    def _serve(self) -> None:
        while True:
            try:
                task = self._tasks.get(timeout=_TICK_S)
            except queue.Empty:
                task = self._store.leases.expire
            if task is None:
                return
            with suppress(StorageError):  # The status still tells, and the worker latches when it needs the disk.
                task()

    def _note(self, facts: Facts) -> None:
        fault = facts.fault
        if (facts.state, fault) == self._noted:
            return
        self._noted = (facts.state, fault)
        fields = {"job": facts.job and facts.job.id, "device": fault and fault.device, "code": fault and fault.code}
        level = {"fault": logging.ERROR, "unavailable": logging.ERROR, "stopped": logging.WARNING}
        log.log(level.get(facts.state, logging.INFO), "%s", facts.message, extra=fields)
        with self._store.database.transaction():
            latched = self._status.facts.latched
            self._store.database.remember("latched", latched and latched.model_dump())
            self._store.events.emit("rack", {"state": facts.state, "message": facts.message, "fault": fault})
