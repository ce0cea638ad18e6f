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
_LONGEST_STEP_S = 0.6


@dataclass(frozen=True)
class Watched:
    name: str
    thread_id: int
    heartbeat_s: Callable[[], float]
    """When it last showed that it is alive, by the monotonic clock."""
    patience_s: float
    active_patience_s: float
    """While anything moves or radiates."""


@dataclass
class _Silence:
    heartbeat_s: float
    lasted_s: float = 0.0
    hung: bool = False


class Liveness:
    """Time in which this thread did not run either is not counted: a busy computer is no hang."""

    def __init__(self, threads: list[Watched], status: LiveStatus, interlock: Interlock) -> None:
        self._threads, self._status, self._interlock = threads, status, interlock
        self._silences = {thread.name: _Silence(thread.heartbeat_s()) for thread in threads}
        self._looked_s = time.monotonic()

    def all_alive(self) -> bool:
        before_s, self._looked_s = self._looked_s, time.monotonic()
        return self.after(min(self._looked_s - before_s, _LONGEST_STEP_S))

    def after(self, passed_s: float) -> bool:
        alive = [self._is_alive(thread, passed_s) for thread in self._threads]
        return all(alive)

    def _is_alive(self, thread: Watched, passed_s: float) -> bool:
        """A hung thread stays so until it shows life again, although the rack is at rest by then."""
        silence = self._silences[thread.name]
        if (heartbeat_s := thread.heartbeat_s()) != silence.heartbeat_s:
            self._silences[thread.name] = _Silence(heartbeat_s)
            return True
        silence.lasted_s += passed_s
        patience_s = thread.active_patience_s if self._status.facts.active else thread.patience_s
        if not silence.hung and silence.lasted_s >= patience_s:
            silence.hung = True
            self._halt(thread, silence.lasted_s)
        return not silence.hung

    def _halt(self, thread: Watched, silent_s: float) -> None:
        message = f"The daemon's {thread.name} has not answered for {silent_s:.0f} s"
        remedy = "Restart the daemon if systemd does not. Report it with `siterack doctor --save FILE`, then reset."
        self._interlock.trip(Fault(code="hung", message=message, remedy=remedy))
        log.critical("%s. It hangs in %s", message, _calls_of(thread.thread_id), extra={"code": "hung"})


def _calls_of(thread_id: int) -> str:
    """The innermost first."""
    if not (frame := sys._current_frames().get(thread_id)):
        return "nothing: its thread has ended"
    calls = traceback.extract_stack(frame, _CALLS_LOGGED)[::-1]
    return ", called by ".join(f"{call.name} ({Path(call.filename).name}:{call.lineno})" for call in calls)
