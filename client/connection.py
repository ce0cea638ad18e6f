"""One request and its reply over ZeroMQ, with a deadline."""

import itertools
import json
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import zmq
from pydantic_core import to_json

from siterack.client.errors import InputError, NoReply
from siterack.client.keys import secret_key
from siterack.protocol import keys
from siterack.protocol.base import MAX_FRAME_BYTES
from siterack.protocol.errors import RpcError

_RESEND_S = 2.0


class Connection:
    """Not for use by two threads at once."""

    def __init__(self, address: str, key_file: Path | str | None = None, server_key: str | None = None) -> None:
        match = re.fullmatch(r"(?:tcp://)?([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", address)
        if not match or not 0 < int(match[2]) < 65535:
            raise InputError(f"{address!r} is not a daemon's address; write it as tcp://127.0.0.1:5570")
        self._host, self._port = match[1], int(match[2])
        self.address = f"tcp://{self._host}:{self._port}"
        self._socket: zmq.Socket[bytes] | None = None
        self._curve = _curve(key_file, server_key)
        self._ids = itertools.count(1)

    def call(self, method: str, params: Mapping[str, Any], timeout_s: float, resend: bool = True) -> Any:
        """With `resend`, the request outlives a restart of the daemon; a command must then carry a key."""
        request_id = str(next(self._ids))  # With a number, the daemon would take this for the first release.
        frame = to_json({"jsonrpc": "2.0", "id": request_id, "method": method, "params": params})
        if len(frame) > MAX_FRAME_BYTES:
            raise InputError(
                f"the request has {len(frame):,} bytes, and the daemon takes {MAX_FRAME_BYTES:,}; send less"
            )
        deadline_s, wait_s = time.monotonic() + timeout_s, _RESEND_S if resend else timeout_s
        try:
            while (left_s := deadline_s - time.monotonic()) > 0:
                socket = self.open()
                with suppress(zmq.Again):  # A refused key ends the connection for good.
                    socket.send(frame, zmq.NOBLOCK)
                if reply := _await(socket, request_id, min(left_s, wait_s)):
                    return _result(reply)
                wait_s *= 2
            raise NoReply(f"no reply from {self.address} within {timeout_s:g} s; {self._why_silent()}")
        except (NoReply, KeyboardInterrupt):
            self.close()  # Or a daemon that starts later would still be sent the request.
            raise

    def open(self) -> zmq.Socket[bytes]:
        """Begin to connect, if that has not been done. A call does so by itself."""
        self._socket = self._socket or self._open(zmq.DEALER, self._port)
        return self._socket

    def subscribe(self) -> zmq.Socket[bytes]:
        """A new socket on the daemon's events."""
        socket = self._open(zmq.SUB, self._port + 1)
        socket.subscribe(b"")
        return socket

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _why_silent(self) -> str:
        if self._curve:
            return "is siterackd running there, is your key admitted, and is the server's key right?"
        return "is siterackd running there, and does it want a key?"

    def _open(self, kind: int, port: int) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.linger, socket.ipv6, socket.reconnect_ivl = 0, self._host.startswith("["), 50
        # A daemon that lost power closes no connection; only a missed heartbeat shows that it is gone.
        socket.heartbeat_ivl, socket.heartbeat_timeout = 2000, 10_000
        for option, value in self._curve.items():
            socket.setsockopt(option, value)
        socket.connect(f"tcp://{self._host}:{port}")
        return socket


def _curve(key_file: Path | str | None, server_key: str | None) -> dict[int, bytes]:
    if not (key_file or server_key):
        return {}
    if not (key_file and server_key):
        raise InputError("a key goes with the server's key; give both")
    try:
        server = keys.from_text(server_key)
    except ValueError as error:
        raise InputError(f"the server's key: {error}") from None
    secret = secret_key(Path(key_file))
    return {zmq.CURVE_SERVERKEY: server, zmq.CURVE_PUBLICKEY: keys.public_of(secret), zmq.CURVE_SECRETKEY: secret}


def _await(socket: zmq.Socket[bytes], request_id: str, timeout_s: float) -> dict[str, Any] | None:
    deadline_s = time.monotonic() + timeout_s
    while socket.poll(max(0, round((deadline_s - time.monotonic()) * 1000))):
        reply: dict[str, Any] = json.loads(socket.recv_multipart()[-1])
        if reply.get("id") in (request_id, None):
            return reply
    return None


def _result(reply: dict[str, Any]) -> Any:
    if error := reply.get("error"):
        raise RpcError(error["data"]["error"], error["message"], error["data"]["remedy"], error["code"])
    return reply["result"]
