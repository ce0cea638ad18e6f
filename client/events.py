"""Following a daemon's events without missing one."""

import time
from collections.abc import Iterator
from contextlib import suppress

from siterack.client.connection import Connection
from siterack.client.errors import NoReply
from siterack.protocol.methods import Events
from siterack.protocol.state import OTHER_JOB_EVENT, Event

_ASK_EVERY_S = 1.0


def follow(connection: Connection, seq: int, timeout_s: float | None) -> Iterator[Event]:
    """Publishing drops events for a subscriber that is late, slow or away, so gaps and silences are asked about."""
    with connection.subscribe() as socket:
        heard_s, behind = time.monotonic(), True
        while True:
            quiet_s = time.monotonic() - heard_s
            wait_s = _ASK_EVERY_S if timeout_s is None else min(_ASK_EVERY_S, max(timeout_s - quiet_s, 0.0))
            if not behind and socket.poll(round(wait_s * 1000)):
                event = Event.model_validate_json(socket.recv())
                expected = seq if event.type == "sweep" else seq + 1
                events, behind = [event] if event.seq == expected else [], event.seq > expected
            else:
                events, behind = _missed(connection, seq)
                if not events and timeout_s is not None and time.monotonic() - heard_s >= timeout_s:
                    return
            for event in events:
                seq = event.seq
                yield event.model_copy(update={"type": "job"}) if event.type == OTHER_JOB_EVENT else event
                heard_s = time.monotonic()


def _missed(connection: Connection, seq: int) -> tuple[list[Event], bool]:
    """A page of events, and whether more are waiting. Nothing while the daemon is away."""
    with suppress(NoReply):
        page = Events.model_validate(connection.call("events.since", {"seq": seq}, _ASK_EVERY_S))
        return page.events, bool(page.events) and page.events[-1].seq < page.latest
    return [], False
