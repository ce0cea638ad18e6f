"""A command's deadline is on the daemon's own clock, so no two computers' clocks need agree."""

import secrets
import time

from siterack.protocol.errors import RpcError
from siterack.protocol.methods import ClockReading, Deadline


class DeadlineClock:
    """It counts from the daemon's start, cannot be set, and goes on while the computer is suspended."""

    def __init__(self) -> None:
        self._run = secrets.token_hex(8)
        self._started_s = time.clock_gettime(time.CLOCK_BOOTTIME)

    def read(self) -> ClockReading:
        return ClockReading(run=self._run, time_s=time.clock_gettime(time.CLOCK_BOOTTIME) - self._started_s)

    def require_in_time(self, deadline: Deadline) -> None:
        now = self.read()
        if deadline.run != now.run:
            raise RpcError("too-late", "Not carried out: the command is from before the daemon was started again")
        if now.time_s > deadline.time_s:
            late_s = now.time_s - deadline.time_s
            raise RpcError("too-late", f"Not carried out: the command came {late_s:.1f} s too late")
