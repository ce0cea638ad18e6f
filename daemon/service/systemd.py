"""What systemd is told: that the daemon serves, what the rack is doing, and that nothing hangs."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress

from siterack.daemon.config import ConfigError

_TICK_S = 0.5


class Notifier:
    """Does nothing unless systemd asks for notifications."""

    def __init__(self) -> None:
        self._notify: Callable[[str], object] | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        if os.environ.get("NOTIFY_SOCKET"):
            try:
                from systemd.daemon import notify
            except ImportError:
                fix = "install siterack with its systemd extra, as etc/install.sh does"
                raise ConfigError(f"systemd waits for notifications, and systemd-python is missing; {fix}") from None
            self._notify = notify

    def start(self, status: Callable[[], str], alive: Callable[[], bool]) -> None:
        if self._notify:
            self._thread = threading.Thread(target=self._serve, args=(status, alive), name="notifier", daemon=True)
            self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def _serve(self, status: Callable[[], str], alive: Callable[[], bool]) -> None:
        watchdog_s = int(os.environ.get("WATCHDOG_USEC") or 0) / 1e6
        said, lines = None, ["READY=1"]
        while True:
            if (line := " ".join(status().split())) != said:
                lines.append(f"STATUS={line}")
            self._send(lines + ["WATCHDOG=1"] * bool(watchdog_s and alive()))
            said, lines = line, []
            if self._stopping.wait(min(_TICK_S, watchdog_s / 3 or _TICK_S)):
                self._send(["STOPPING=1", "STATUS=Making the rack safe"])
                return

    def _send(self, lines: list[str]) -> None:
        if lines and self._notify:
            with suppress(OSError):
                self._notify("\n".join(lines))
