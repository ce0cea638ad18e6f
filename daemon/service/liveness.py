"""Notices a thread that hangs, halts the rack, and logs where it hangs."""

import logging
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.status import LiveStatus
from siterack.protocol.state import Fault

log = logging.getLogger(__name__)

_CALLS_LOGGED = 12


@dataclass(frozen=True)
class Watched:
    name: str
    thread_id: int
    heartbeat_s: Callable[[], float]
    """When it last showed that it is alive, by the monotonic clock."""
    patience_s: float
    active_patience_s: float
    """While anything moves or radiates."""


class Liveness:
    def __init__(self, threads: list[Watched], status: LiveStatus, interlock: Interlock) -> None:
        self._threads, self._status, self._interlock = threads, status, interlock
        self._hung_since_s: dict[str, float] = {}

    def all_alive(self) -> bool:
        alive = [self._is_alive(thread) for thread in self._threads]
        return all(alive)

    def _is_alive(self, thread: Watched) -> bool:
        """A hung thread stays so until it shows life again, although the rack is at rest by then."""
        heartbeat_s = thread.heartbeat_s()
        if self._hung_since_s.get(thread.name) == heartbeat_s:
            return False
        silent_s = time.monotonic() - heartbeat_s
        if silent_s < (thread.active_patience_s if self._status.facts.active else thread.patience_s):
            return True
        self._hung_since_s[thread.name] = heartbeat_s
        message = f"The daemon's {thread.name} has not answered for {silent_s:.0f} s"
        remedy = "Restart the daemon if systemd does not. Report it with `siterack doctor --save FILE`, then reset."
        self._interlock.latch(Fault(code="hung", message=message, remedy=remedy))
        log.critical("%s. It hangs in %s", message, _calls_of(thread.thread_id), extra={"code": "hung"})
        return False


def _calls_of(thread_id: int) -> str:
    """The innermost first."""
    if not (frame := sys._current_frames().get(thread_id)):
        return "nothing: its thread has ended"
    calls = traceback.extract_stack(frame, _CALLS_LOGGED)[::-1]
    return ", called by ".join(f"{call.name} ({Path(call.filename).name}:{call.lineno})" for call in calls)
