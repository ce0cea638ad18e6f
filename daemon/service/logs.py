"""Logging: to the journal with its fields under systemd, else to stderr; and no flood from a repeating fault."""

import logging
import os
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TextIO

QUIET_S = 60.0
JOURNAL_SOCKET = "/run/systemd/journal/socket"
_FIELDS = {"job": "SITERACK_JOB", "device": "SITERACK_DEVICE", "code": "SITERACK_CODE"}
_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_LONGEST_MESSAGE = 30_000  # It must fit one datagram.


@dataclass
class _Repeats:
    since_s: float
    dropped: int = 0


class RepeatFilter(logging.Filter):
    """Gives each record its fields. Of those with one device, code and level, it lets one through a minute."""

    def __init__(self) -> None:
        super().__init__()
        self.current_job: Callable[[], int | None] = lambda: None
        self._seen: dict[tuple[object, ...], _Repeats] = {}
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        fields = {name: getattr(record, name, None) for name in _FIELDS}
        fields["job"] = fields["job"] or self.current_job()
        vars(record).update({_FIELDS[name]: str(value) for name, value in fields.items() if value})
        text = "".join(character if character.isprintable() else "?" for character in record.getMessage())
        if fields["code"]:
            kind, now_s = (fields["device"], fields["code"], record.levelno), time.monotonic()
            with self._lock:
                earlier = self._seen.get(kind)
                if earlier and now_s - earlier.since_s < QUIET_S:
                    earlier.dropped += 1
                    return False
                self._seen[kind] = _Repeats(now_s)
            if earlier and earlier.dropped:
                text += f" ({earlier.dropped} more like it were not logged)"
        record.msg, record.args = text, ()
        return True


class JournalHandler(logging.Handler):
    """Speaks the journal's native protocol, so that a rack needs no compiled library. It never waits."""

    def __init__(self, path: str = JOURNAL_SOCKET) -> None:
        super().__init__()
        self._path = path
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def emit(self, record: logging.LogRecord) -> None:
        message, priority = self.format(record)[:_LONGEST_MESSAGE], _PRIORITIES.get(record.levelno, 7)
        fields = {"MESSAGE": message, "PRIORITY": str(priority), "SYSLOG_IDENTIFIER": "siterackd"}
        fields |= {name: getattr(record, name) for name in _FIELDS.values() if hasattr(record, name)}
        try:
            self._socket.sendto(b"".join(_journal_field(*field) for field in fields.items()), self._path)
        except OSError:
            _write_with_priority(message, priority)

    def close(self) -> None:
        self._socket.close()
        super().close()


def _journal_field(name: str, value: str) -> bytes:
    """With its length in front, so that no text can pass for another field."""
    data = value.encode(errors="replace")
    return b"%b\n%b%b\n" % (name.encode(), struct.pack("<Q", len(data)), data)


def start() -> RepeatFilter:
    handler: logging.Handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    if _stderr_is_the_journal():
        handler = JournalHandler()
        handler.setFormatter(logging.Formatter("%(message)s"))
    handler.addFilter(log_filter := RepeatFilter())
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    logging.getLogger("pyvisa").setLevel(logging.CRITICAL)  # What it logs is raised too, and reported with its remedy.
    return log_filter


def tell(text: str, level: int = logging.INFO, stream: TextIO | None = None) -> None:
    """What a command prints. Under systemd, it goes to the journal at its priority."""
    if _stderr_is_the_journal():
        _write_with_priority(text, _PRIORITIES[level])
    else:
        print(text, file=stream, flush=True)


def _write_with_priority(text: str, priority: int) -> None:
    for line in text.splitlines():
        print(f"<{priority}>{line}", file=sys.stderr, flush=True)


def _stderr_is_the_journal() -> bool:
    stderr = os.fstat(2)
    return os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"
