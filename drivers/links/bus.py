"""Who may use a wire next: one owner at a time, in order of arrival, with stops first."""

import threading
import time
from collections import deque


class Bus:
    """The lock of one wire, however many devices are on it. Its owner may take it again."""

    def __init__(self) -> None:
        self.taken_at_s = 0.0
        self._changed = threading.Condition(threading.Lock())
        self._urgent: deque[int] = deque()
        self._ordinary: deque[int] = deque()
        self._owner: int | None = None
        self._depth = 0

    @property
    def urgently_wanted(self) -> bool:
        return bool(self._urgent)

    def acquire(self, urgent: bool) -> None:
        me = threading.get_ident()
        with self._changed:
            if self._owner != me:
                self._await_turn(me, self._urgent if urgent else self._ordinary)
                self._owner, self.taken_at_s = me, time.monotonic()
            self._depth += 1

    def release(self) -> None:
        with self._changed:
            self._depth -= 1
            if not self._depth:
                self._owner = None
                self._changed.notify_all()

    def _await_turn(self, me: int, line: deque[int]) -> None:
        line.append(me)
        try:
            self._changed.wait_for(lambda: self._owner is None and (self._urgent or self._ordinary)[0] == me)
        except BaseException:  # Ctrl-C: the next in line must not wait for this thread.
            self._changed.notify_all()
            raise
        finally:
            line.remove(me)
