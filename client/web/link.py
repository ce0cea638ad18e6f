"""The console's connections to the daemon. A command is sent at once or never, and at most once."""

import time
import uuid
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import zmq

from siterack.client.api import Client
from siterack.client.connection import Connection
from siterack.client.errors import InputError, NoReply
from siterack.client.sites import NamedSite
from siterack.protocol.errors import RpcError

FRESH_S = 1.5
"""A command is sent only this soon after the state that its page showed."""
_STOP_S = 1.5
_REPLY_S = 60.0  # A reset takes longest.
_UNACKNOWLEDGED_MS = 1000

_NO_RETRANSMISSION = {int(zmq.TCP_MAXRT): _UNACKNOWLEDGED_MS}
"""Or TCP would deliver a request whenever the network came back."""
_NO_RECONNECTION = {int(zmq.RECONNECT_IVL): -1}
"""Or ZeroMQ would deliver it to a daemon that started later."""


class TooLate(InputError):
    def __init__(self) -> None:
        super().__init__("Not sent: the connection is lost or too slow. Look at the rack's state, and try again.")


@dataclass(frozen=True)
class Link:
    site: NamedSite
    lease: str | None = None

    def client(self, timeout_s: float = 10.0) -> Client:
        """For reading only: it sends its requests again."""
        site = self.site
        return Client(site.address, timeout_s=timeout_s, key_file=site.key_file, server_key=site.server_key)

    def connection(self, options: Mapping[int, int] | None = None) -> Connection:
        return Connection(self.site.address, self.site.key_file, self.site.server_key, options)

    def command(self, method: str, params: Mapping[str, Any], shown_s: float) -> Any:
        """`shown_s` is when, by `time.monotonic`, the state that the operator acted on was sent to the page."""
        deadline_s = shown_s + FRESH_S
        if not shown_s <= time.monotonic() < deadline_s:
            raise TooLate
        with closing(self.connection(_NO_RETRANSMISSION | _NO_RECONNECTION)) as connection:
            try:  # So that the command waits in no buffer for a daemon that is absent or hung.
                connection.call("status", {}, deadline_s - time.monotonic(), resend=False)
            except NoReply:
                raise TooLate from None
            if time.monotonic() > deadline_s:
                raise TooLate
            sent = {**params, "key": uuid.uuid4().hex, "lease": self.lease}
            try:
                return connection.call(method, sent, _REPLY_S, resend=False)
            except NoReply:
                raise NoReply("No reply came. The rack's state shows whether it was carried out.") from None


class StopLine:
    """A connection that stands open and serves nothing else. For one thread."""

    def __init__(self, link: Link) -> None:
        self._connection = link.connection(_NO_RETRANSMISSION)
        self._connection.open()

    def stop(self, asked_s: float) -> None:
        try:
            self._connection.call("stop", {}, max(asked_s + _STOP_S - time.monotonic(), 0.1), resend=False)
        except NoReply:
            raise NoReply("The rack did not confirm the stop. Use the hardware emergency stop.") from None
        finally:
            self._connection.open()


def explain(error: Exception) -> str:
    """What the page says of an error."""
    if isinstance(error, RpcError):
        return f"{error.message.rstrip('.')}. {error.remedy}"
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"This is a defect in siterack: {error!r}"
