"""What all pages show of the rack. One thread asks the daemon, however many pages are open."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import zmq
from pydantic_core import from_json, to_json

from siterack.client.cli.display import words
from siterack.client.cli.follow import Countdown
from siterack.client.connection import Connection
from siterack.client.errors import NoReply
from siterack.client.web.link import Link, explain, read_clock
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import ClockReading
from siterack.protocol.state import Status

LOST_S = 1.0
"""A daemon that has been silent for this long counts as lost."""
_POLL_S = 0.08


@dataclass(frozen=True)
class Snapshot:
    rack: dict[str, Any] | None = None
    """The status, with its positions and the time left in words."""
    trace: bytes = b"null"
    """As JSON, encoded once for all pages."""
    lost: str = "Waiting for the daemon."
    """Why the rest is old; empty while it is live."""
    shown_at: ClockReading | None = field(default=None, compare=False)
    """The daemon's clock, read just before the rest. A command's deadline counts from it."""


class Monitor:
    def __init__(self, link: Link, on_change: Callable[[], object]) -> None:
        self._link, self._on_change = link, on_change
        self._snapshot, self._heard_s = Snapshot(), 0.0
        self._countdown = Countdown()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="monitor", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._ending.set()
        self._thread.join()

    @property
    def snapshot(self) -> Snapshot:
        """Its age is judged here, so that it is not taken for live whatever becomes of the thread."""
        snapshot = self._snapshot
        if not snapshot.lost and time.monotonic() - self._heard_s > LOST_S:
            return replace(snapshot, lost="The daemon does not answer.")
        return snapshot

    def _run(self) -> None:
        while not self._ending.is_set():
            try:
                with closing(self._link.connection()) as connection, connection.subscribe() as events:
                    self._follow(connection, events)
            except NoReply as error:
                self._post(replace(self._snapshot, lost=f"The daemon does not answer: {error}"))
            except (RpcError, ValueError) as error:
                self._post(replace(self._snapshot, lost=explain(error)))
                self._ending.wait(LOST_S)

    def _follow(self, connection: Connection, events: zmq.Socket[bytes]) -> None:
        trace, seq = b"null", None
        while not self._ending.is_set():
            clock = read_clock(connection, LOST_S)
            status = Status.model_validate(connection.call("status", {}, LOST_S))
            self._heard_s = time.monotonic()
            if sweep := _latest_sweep(events):
                trace = sweep
            elif seq is None or (status.seq != seq and (status.prompt or not status.job)):
                # A sweep can be missed, and while the rack waits no other follows it.
                trace = to_json(connection.call("trace.get", {}, LOST_S)["trace"])
            seq = status.seq
            self._post(Snapshot(self._described(status), trace, lost="", shown_at=clock))
            self._ending.wait(_POLL_S)

    def _described(self, status: Status) -> dict[str, Any]:
        mast, turntable = words.axes(status)
        left_s = self._countdown.left_s(status)
        left = words.duration(left_s) if left_s >= 1 else ""  # Past its estimate, the time left is not known.
        return status.model_dump(mode="json") | {"mast_text": mast, "turntable_text": turntable, "left_text": left}

    def _post(self, snapshot: Snapshot) -> None:
        before, self._snapshot = self._snapshot, snapshot
        if snapshot != before:
            self._on_change()


def _latest_sweep(events: zmq.Socket[bytes]) -> bytes | None:
    """Each sweep outdates those before it, so only the last is decoded."""
    frames = []
    while events.poll(0):
        frames.append(events.recv())
    for frame in reversed(frames):
        event = from_json(frame)
        if event["type"] == "sweep":
            return to_json(event["data"])
    return None
