"""Logging: to the journal with its fields under systemd, else to stderr; and no flood from a repeating fault."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

QUIET_S = 60.0
_FIELDS = {"job": "SITERACK_JOB", "device": "SITERACK_DEVICE", "code": "SITERACK_CODE"}


class RepeatFilter(logging.Filter):
    """Gives each record its fields. Of those with one device, code and level, it lets one through a minute."""

    def __init__(self) -> None:
        super().__init__()
        self.current_job: Callable[[], int | None] = lambda: None
        self._seen: dict[tuple[object, ...], tuple[float, int]] = {}
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        fields = {name: getattr(record, name, None) for name in _FIELDS}
        fields["job"] = fields["job"] or self.current_job()
        vars(record).update({_FIELDS[name]: str(value) for name, value in fields.items() if value})
        text = "".join(character if character.isprintable() else "?" for character in record.getMessage())
        if fields["code"]:
            kind, now_s = (fields["device"], fields["code"], record.levelno), time.monotonic()
            with self._lock:
                since_s, dropped = self._seen.get(kind, (-QUIET_S, 0))
                if now_s - since_s < QUIET_S:
                    self._seen[kind] = (since_s, dropped + 1)
                    return False
                self._seen[kind] = (now_s, 0)
            text += f" ({dropped} more like it were not logged)" * bool(dropped)
        record.msg, record.args = text, ()
        return True


def start() -> RepeatFilter:
    handler: logging.Handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    if _stderr_is_the_journal():
        with suppress(ImportError):
            from systemd.journal import JournalHandler

            handler = JournalHandler(SYSLOG_IDENTIFIER="siterackd")
    handler.addFilter(log_filter := RepeatFilter())
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    logging.getLogger("pyvisa").setLevel(logging.CRITICAL)  # What it logs is raised too, and reported with its remedy.
    return log_filter


def _stderr_is_the_journal() -> bool:
    stderr = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"
