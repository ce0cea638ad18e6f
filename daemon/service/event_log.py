"""Writes down what the rack is doing, on a thread of its own, so that neither a stop nor the worker waits for it."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from siterack.daemon.status import Facts, LiveStatus
from siterack.daemon.store.database import StorageError
from siterack.daemon.store.reserve import Reserve
from siterack.daemon.store.store import Store
from siterack.protocol.state import Fault

log = logging.getLogger(__name__)

_TICK_S = 1.0
_MOST_WAITING = 1000
_LEVELS = {"fault": logging.ERROR, "unavailable": logging.ERROR, "stopped": logging.WARNING}


class Background:
    """Writing that can wait a moment, in order; and what is to be done once a second."""

    def __init__(self) -> None:
        self.each_second: list[Callable[[], None]] = []
        self._tasks: queue.Queue[Callable[[], None] | None] = queue.Queue()
        self._thread = threading.Thread(target=self._serve, name="event-log", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._tasks.put(None)
        self._thread.join()

    def soon(self, task: Callable[[], None]) -> None:
        self._tasks.put(task)

    def unless_flooded(self, task: Callable[[], None]) -> None:
        if self._tasks.qsize() < _MOST_WAITING:
            self.soon(task)

    def _serve(self) -> None:
        next_tick_s = time.monotonic() + _TICK_S
        while True:
            with suppress(queue.Empty):
                if not (task := self._tasks.get(timeout=max(next_tick_s - time.monotonic(), 0.0))):
                    return
                _run(task)
            if time.monotonic() >= next_tick_s:
                next_tick_s = time.monotonic() + _TICK_S
                for task in self.each_second:
                    _run(task)


def _run(task: Callable[[], None]) -> None:
    try:
        task()
    except StorageError:
        pass  # The status still tells, and the worker raises the fault when it needs the disk.
    except Exception:  # This thread keeps a stop across a restart, so it must outlive anything.
        log.exception("Writing in the background failed", extra={"code": "internal"})


class RackLog:
    """Turns the rack's changes of state into events and log lines, and keeps a stop or a fault across a restart."""

    def __init__(self, store: Store, status: LiveStatus, reserve: Reserve, background: Background) -> None:
        self._store, self._status, self._reserve, self._background = store, status, reserve, background
        self._noted: tuple[str, Fault | None] | None = None

    def start(self) -> None:
        self._status.watchers.append(self._watch)
        self._watch(self._status.facts)

    def _watch(self, facts: Facts) -> None:
        self._background.soon(lambda: self._note(facts))

    def _note(self, facts: Facts) -> None:
        fault = facts.fault
        if (facts.state, fault) == self._noted:
            return
        self._noted = (facts.state, fault)
        if facts.state not in ("running", "waiting"):  # Those are told as part of a job's story.
            fields = {"job": facts.job and facts.job.id, "device": fault and fault.device, "code": fault and fault.code}
            log.log(_LEVELS.get(facts.state, logging.INFO), "%s", facts.message, extra=fields)
        try:
            self._store_state(facts)
        except StorageError:
            self._reserve.release()
            self._store_state(facts)

    def _store_state(self, facts: Facts) -> None:
        with self._store.database.transaction():
            stopped_by = self._status.facts.stopped_by
            self._store.database.remember("latched", stopped_by and stopped_by.model_dump())
            self._store.events.emit("rack", {"state": facts.state, "message": facts.message, "fault": facts.fault})
