"""Numbered events: stored with the change that they announce, and published once that is on disk."""

import json
from collections.abc import Callable

from pydantic_core import to_json

from siterack.daemon.status import LiveStatus
from siterack.daemon.store.database import Database
from siterack.protocol.base import now
from siterack.protocol.methods import Events
from siterack.protocol.state import Event, LiveTrace


class EventLog:
    def __init__(self, database: Database, status: LiveStatus, publish: Callable[[bytes], None]) -> None:
        self.trace: LiveTrace | None = None
        self._database, self._status, self._publish = database, status, publish
        status.post(seq=database.one("SELECT seq FROM sqlite_sequence WHERE name = 'events'") or 0)

    def emit(self, kind: str, data: object, job: int | None = None) -> None:
        time = now().isoformat()
        with self._database.transaction():
            seq = self._database.one(
                "INSERT INTO events (job, type, time, data) VALUES (?, ?, ?, ?) RETURNING seq",
                (job, kind, time, to_json(data).decode()),
            )

            def announce() -> None:
                self._status.post(seq=seq)
                self._send(kind, seq, time, data)

            self._database.once_committed(announce)

    def show(self, trace: LiveTrace) -> None:
        """Publish the evaluation of a sweep. The next one outdates it, so it is not stored."""
        self.trace = trace
        self._send("sweep", self._status.facts.seq, now().isoformat(), trace)

    def since(self, seq: int, limit: int) -> Events:
        with self._database.transaction():
            rows = self._database.run("SELECT * FROM events WHERE seq > ? ORDER BY seq LIMIT ?", (seq, limit))
            latest = self._status.facts.seq
        events = [Event(type=r["type"], seq=r["seq"], time=r["time"], data=json.loads(r["data"])) for r in rows]
        return Events(events=events, latest=latest)

    def _send(self, kind: str, seq: int, time: str, data: object) -> None:
        # The type comes first, so that a subscriber can filter by the frame's prefix.
        self._publish(to_json({"type": kind, "seq": seq, "time": time, "data": data}, inf_nan_mode="null"))
