"""Whether the computer's clock can be believed. A Raspberry Pi has none that runs while it is off."""

import ctypes
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Protocol

from siterack.daemon.status import ClockDoubt
from siterack.daemon.store.database import Database
from siterack.protocol.base import now

WRITTEN_AT = datetime(2026, 12, 19, tzinfo=UTC)
"""No true time is earlier, since this software did not exist."""
TRUST_FILE = "trust-clock"
_SETTLING = timedelta(minutes=2)  # A time server's first correction may be this large.
_TIME_ERROR = 5  # What adjtimex returns for a clock that is not synchronised.
_SET_IT = "Set it with timedatectl."


def doubt_about(present: datetime, newest: datetime | None) -> ClockDoubt | None:
    """`newest` is the latest time that the store has seen."""
    if newest and newest > WRITTEN_AT and present < newest - _SETTLING:
        fix = f"{_SET_IT} If it is right and the earlier time was wrong, run siterackd --trust-clock."
        seen = f"{newest.astimezone():%Y-%m-%d %H:%M}"
        return ClockDoubt(f"The rack's clock has gone back: it has said {seen} before. {fix}", newest)
    if present < WRITTEN_AT:
        return ClockDoubt(f"The rack's clock was never set: it says {present:%Y-%m-%d}. {_SET_IT}", WRITTEN_AT)
    if os.environ.get("INVOCATION_ID") and not (has_battery_clock() or is_synchronised()):
        fix = "Give it a time server or a battery-backed clock."
        return ClockDoubt(f"The rack's clock stands still while the rack is off, and is not synchronised. {fix}")
    return None


def has_battery_clock() -> bool:
    return any(Path("/sys/class/rtc").glob("rtc*"))


def is_synchronised() -> bool:
    """The unit may not ask the kernel, so systemd's own time service is also believed."""
    if Path("/run/systemd/timesync/synchronized").exists():
        return True
    only_read = ctypes.create_string_buffer(512)
    return 0 <= int(ctypes.CDLL(None).adjtimex(only_read)) < _TIME_ERROR


class ClockWatch:
    """Keeps the latest time that it has seen. That is stored only once the clock has gone back from it."""

    def __init__(self, database: Database, state_dir: Path) -> None:
        self._database, self._trust = database, state_dir / TRUST_FILE
        self._newest = newest_time(database)

    def look(self) -> ClockDoubt | None:
        present = now()
        if self._trust.exists():
            self._newest = present
            self._store(trusted_from=self._database.one("SELECT max(seq) FROM events") or 0)
            self._trust.unlink()
        doubt = doubt_about(present, self._newest)
        if doubt and doubt.at_least == self._newest:
            self._store()
        self._newest = max(present, self._newest or present)
        return doubt

    def _store(self, **more: int) -> None:
        stored = self._database.setting("clock") or {}
        self._database.remember("clock", stored | {"newest": self._newest and self._newest.isoformat()} | more)


class Readable(Protocol):
    def setting(self, name: str) -> Any: ...

    def one(self, statement: str, values: tuple[object, ...] = ()) -> Any: ...


def newest_time(database: Readable) -> datetime | None:
    stored = database.setting("clock") or {}
    latest_event = database.one(
        "SELECT time FROM events WHERE seq > ? ORDER BY seq DESC LIMIT 1", (stored.get("trusted_from", 0),)
    )
    return max((datetime.fromisoformat(time) for time in (stored.get("newest"), latest_event) if time), default=None)
