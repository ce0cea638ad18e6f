"""Who may use a wire next: one owner at a time, in order of arrival, with stops first."""

import threading
from collections import deque

PATIENCE_S = 0.1
"""How long an urgent owner lets an ordinary exchange run before cutting it short."""
URGENT_PATIENCE_S = 0.25
"""How long it lets another urgent owner wait for a confirmation."""


class Bus:
    """The lock of one wire, however many devices are on it. Its owner may take it again."""

    def __init__(self) -> None:
        self.cut = threading.Event()
        """Set when the owner should give up waiting for its device."""
        self._changed = threading.Condition(threading.Lock())
        self._urgent: deque[int] = deque()
        self._ordinary: deque[int] = deque()
        self._owner: int | None = None
        self._owner_urgent = False
        self._depth = 0

    def acquire(self, urgent: bool) -> None:
        me = threading.get_ident()
        with self._changed:
            if self._owner != me:
                self._await_turn(me, urgent)
                self._owner, self._owner_urgent = me, urgent
                self.cut.clear()
            self._depth += 1

    def release(self) -> None:
        with self._changed:
            self._depth -= 1
            if not self._depth:
                self._owner = None
                self._changed.notify_all()

    def _await_turn(self, me: int, urgent: bool) -> None:
        line = self._urgent if urgent else self._ordinary
        line.append(me)
        try:
            while self._owner is not None or (self._urgent or self._ordinary)[0] != me:
                if not urgent:
                    self._changed.wait()
                elif not self._changed.wait(URGENT_PATIENCE_S if self._owner_urgent else PATIENCE_S):
                    self.cut.set()
        except BaseException:
            self._changed.notify_all()
            raise
        finally:
            line.remove(me)
