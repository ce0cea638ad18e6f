"""The console's connections to the daemon. A command is carried out at once or never; a stop, however late."""

import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from siterack.client.api import Client
from siterack.client.connection import Connection
from siterack.client.errors import InputError, NoReply
from siterack.client.sites import NamedSite
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import ClockReading, Deadline

FRESH_S = 1.5
"""A command is carried out only this soon after the rack was as its page showed it."""
_STOP_AGAIN_S = 1.0
_REPLY_S = 60.0  # A reset takes longest.


class TooLate(InputError):
    def __init__(self) -> None:
        super().__init__("Not sent: the connection is lost or too slow. Look at the rack's state, and try again.")


@dataclass(frozen=True)
class Link:
    site: NamedSite
    lease: str | None = None

    def client(self, timeout_s: float = 10.0) -> Client:
        """For reading only: its commands would have no deadline."""
        site = self.site
        return Client(site.address, timeout_s=timeout_s, key_file=site.key_file, server_key=site.server_key)

    def connection(self) -> Connection:
        return Connection(self.site.address, self.site.key_file, self.site.server_key)

    def command(self, method: str, params: Mapping[str, Any], shown_at: ClockReading) -> Any:
        """`shown_at` is the daemon's clock as of the state that the operator acted on.

        The daemon holds the command to its deadline. It is also checked here, so that it is not sent to wait for an
        absent daemon while the operator waits for an answer.
        """
        deadline = Deadline(run=shown_at.run, time_s=shown_at.time_s + FRESH_S)
        with closing(self.connection()) as connection:
            try:
                now = read_clock(connection, FRESH_S)
            except NoReply:
                raise TooLate from None
            if now.run != deadline.run or not shown_at.time_s <= now.time_s < deadline.time_s:
                raise TooLate
            sent = {**params, "key": uuid.uuid4().hex, "lease": self.lease, "deadline": deadline}
            try:  # A repeat comes after the deadline, so it only fetches the outcome.
                return connection.call(method, sent, _REPLY_S)
            except NoReply:
                raise NoReply("No reply came. The rack's state shows whether it was carried out.") from None


def read_clock(connection: Connection, timeout_s: float) -> ClockReading:
    try:
        return ClockReading.model_validate(connection.call("clock", {}, timeout_s))
    except RpcError as error:
        if error.error != "unknown-method":
            raise
        raise InputError("The daemon is too old for the console: upgrade it. Stop works without that.") from None


class StopLine:
    """A connection that stands open and serves nothing else. One thread calls `stop`."""

    def __init__(self, link: Link) -> None:
        self._connection = link.connection()
        self._connection.open()
        self._confirmed_from_s = 0.0
        self._ending = threading.Event()

    def stop(self, asked_s: float) -> None:
        """Until the daemon has confirmed a stop that was sent after `asked_s`, or the console ends."""
        while self._confirmed_from_s < asked_s and not self._ending.is_set():
            sent_s = time.monotonic()
            with suppress(NoReply):
                self._connection.call("stop", {}, _STOP_AGAIN_S, resend=False)
                self._confirmed_from_s = sent_s

    def close(self) -> None:
        self._ending.set()


def explain(error: Exception) -> str:
    """What the page says of an error."""
    if isinstance(error, RpcError):
        return f"{error.message.rstrip('.')}. {error.remedy}"
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"This is a defect in siterack: {error!r}"
