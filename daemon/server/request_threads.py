"""The threads that carry requests out, so that a slow request holds up no other client's."""

import queue
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from siterack.daemon.server.dispatch import LENGTHY

MAX_WAITING = 64
MAX_WAITING_EACH = 16
_SHARED_THREADS = 3


class _Thread:
    def __init__(self, name: str) -> None:
        self.work: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self.waiting: Counter[bytes] = Counter()
        """The requests that it has not answered yet, by client."""
        self.thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self.thread.start()

    def _serve(self) -> None:
        while task := self.work.get():
            task()


@dataclass(frozen=True)
class Place:
    """Where one request waits."""

    _thread: _Thread
    _client: bytes

    def run(self, task: Callable[[], None]) -> None:
        self._thread.waiting[self._client] += 1
        self._thread.work.put(task)

    def answered(self) -> None:
        self._thread.waiting -= Counter([self._client])


class RequestThreads:
    """Used by the serving thread alone. But for the lengthy ones, a client's requests are carried out in order."""

    def __init__(self) -> None:
        self._shared = [_Thread(f"requests-{number}") for number in range(_SHARED_THREADS)]
        self._lengthy = {method: _Thread(method) for method in LENGTHY}
        self._all = [*self._shared, *self._lengthy.values()]

    def place_for(self, client: bytes, method: str | None) -> Place | None:
        """None if too many wait. The lengthy methods count apart, so that they never use up the others' room."""
        threads = [self._lengthy[method]] if method in self._lengthy else self._shared
        if sum(thread.waiting.total() for thread in threads) >= MAX_WAITING:
            return None
        least_busy = min(threads, key=lambda thread: thread.waiting.total())
        chosen = next((thread for thread in threads if client in thread.waiting), least_busy)
        return Place(chosen, client) if chosen.waiting[client] < MAX_WAITING_EACH else None

    def close(self, timeout_s: float) -> None:
        for each in self._all:
            each.work.put(None)
        for each in self._all:
            each.thread.join(timeout_s)
