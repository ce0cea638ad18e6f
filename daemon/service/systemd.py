"""What systemd is told: that the daemon serves, what the rack is doing, and that nothing hangs."""

import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

ACTIVE_WATCHDOG_S = 3.0
"""While anything moves or radiates, the unit's longer time is cut to this."""
_TICK_S = 0.5


def notify(*lines: str) -> None:
    """Does nothing unless systemd asks for notifications."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not (address and lines):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        line.setblocking(False)
        line.sendto("\n".join(lines).encode(errors="replace"), "\0" + address[1:] if address[0] == "@" else address)


class Notifier:
    """Its thread runs without systemd too, since asking whether all is alive is what halts a hung rack."""

    def __init__(self) -> None:
        self._wake = threading.Event()
        self._stopping = self._shortened = False
        self._thread: threading.Thread | None = None

    def start(
        self, status: Callable[[], str], alive: Callable[[], bool], active: Callable[[], bool] = lambda: False
    ) -> None:
        self._thread = threading.Thread(target=self._serve, args=(status, alive, active), name="watchdog", daemon=True)
        self._thread.start()

    def note_activity(self) -> None:
        """Something has begun to move or radiate."""
        if not self._shortened:
            self._wake.set()

    def close(self) -> None:
        self._stopping = True
        self._wake.set()
        if self._thread:
            self._thread.join()

    def _serve(self, status: Callable[[], str], alive: Callable[[], bool], active: Callable[[], bool]) -> None:
        usual_s = in_force_s = int(os.environ.get("WATCHDOG_USEC") or 0) / 1e6
        said, lines = None, ["READY=1"]
        while not self._stopping:
            self._wake.clear()
            if (line := " ".join(status().split())) != said:
                lines.append(f"STATUS={line}")
            if alive():  # A new time also counts as a sign of life.
                self._shortened = active()
                wanted_s = min(usual_s, ACTIVE_WATCHDOG_S) if self._shortened else usual_s
                if wanted_s != in_force_s:
                    lines.append(f"WATCHDOG_USEC={round(wanted_s * 1e6)}")
                if in_force_s := wanted_s:
                    lines.append("WATCHDOG=1")
            notify(*lines)
            said, lines = line, []
            self._wake.wait(min(_TICK_S, usual_s / 3 or _TICK_S))
        notify("STOPPING=1", "STATUS=Making the rack safe")
