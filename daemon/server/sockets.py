"""The command socket and the event socket: open on loopback, and anywhere else only to admitted keys."""

import ipaddress
import logging
import re
import threading
import time
from contextlib import suppress

import zmq

from siterack.daemon.config import ConfigError
from siterack.daemon.store.keys import Admitted, AdmittedKeys
from siterack.protocol import keys
from siterack.protocol.base import MAX_FRAME_BYTES

log = logging.getLogger(__name__)

LOCAL = Admitted("local", "admin")
"""Whoever reaches a loopback socket that asks for no key."""
_TICK_MS = 500


def endpoints(listen: str) -> tuple[str, str, bool]:
    """The addresses of the command socket and of the event socket, and whether they are on loopback."""
    match = re.fullmatch(r"tcp://(.+):(\d{1,5})", listen)
    if not match or not 0 < int(match[2]) < 65535:
        raise ConfigError(f"cannot listen on {listen!r}; write it as tcp://127.0.0.1:5570")
    host, loopback = "127.0.0.1" if match[1] == "localhost" else match[1], False
    with suppress(ValueError):
        loopback = ipaddress.ip_address(host.strip("[]")).is_loopback
    return f"tcp://{host}:{match[2]}", f"tcp://{host}:{int(match[2]) + 1}", loopback


class Sockets:
    """Bound at once, so that a second daemon is refused before it touches a device."""

    def __init__(self, listen: str, access: AdmittedKeys, require_keys: bool) -> None:
        command_address, self._event_address, loopback = endpoints(listen)
        self.secured = require_keys or not loopback
        self._access = access
        self._secret = access.server_secret() if self.secured else None
        self._publishing, self._closing = threading.Lock(), False
        self.context = zmq.Context()
        self.context.setsockopt(zmq.LINGER, 100)
        self.context.setsockopt(zmq.IPV6, "[" in listen)
        self._authenticator: threading.Thread | None = None
        if self.secured:
            zap = self.context.socket(zmq.REP)
            zap.bind("inproc://zeromq.zap.01")
            self._authenticator = threading.Thread(
                target=self._authenticate, args=(zap,), name="authenticator", daemon=True
            )
        try:
            # Past its size a frame drops the connection unread. Up to it, the sender is told that it is too large.
            self.commands = self._bind(zmq.ROUTER, command_address, 4 * MAX_FRAME_BYTES, sndhwm=32)
            self._events = self._bind_events()
        except ConfigError:
            self.context.destroy()
            raise
        if self._authenticator:
            self._authenticator.start()

    def sender(self, frame: zmq.Frame) -> Admitted | None:
        """Who sent a frame, or None if their key has been revoked since they connected."""
        return self._access.clients().get(str(frame["User-Id"])) if self.secured else LOCAL

    def publish(self, frame: bytes) -> None:
        with self._publishing:
            if not self._events.closed:
                self._events.send(frame)

    def close(self) -> None:
        self._closing = True
        if self._authenticator:
            self._authenticator.join()
        with self._publishing:
            self.context.destroy()

    def _bind_events(self) -> zmq.Socket[bytes]:
        return self._bind(zmq.PUB, self._event_address, 4096, sndhwm=256)

    def _bind(self, kind: int, address: str, largest: int, sndhwm: int) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = self.context.socket(kind)
        socket.maxmsgsize, socket.rcvhwm, socket.sndhwm, socket.tcp_keepalive = largest, 8, sndhwm, 1
        if self._secret:
            socket.curve_secretkey, socket.curve_server, socket.zap_domain = self._secret, True, b"siterack"
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            socket.close()
            fix = "stop the daemon that has it, or give another --listen"
            raise ConfigError(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}; {fix}") from None
        return socket

    def _authenticate(self, zap: zmq.Socket[bytes]) -> None:
        """Answers ZeroMQ's authentication requests (RFC 27), and shuts out subscribers whose key is revoked."""
        let_in: set[str] = set()
        while not self._closing:
            if zap.poll(_TICK_MS):
                version, number, _, address, _, mechanism, *credentials = zap.recv_multipart()
                key = keys.to_text(credentials[0]) if mechanism == b"CURVE" else ""
                if known := key in self._access.clients():
                    let_in.add(key)
                else:
                    log.warning("Refused the key %s from %s", key, address.decode(), extra={"code": "forbidden"})
                zap.send_multipart([version, number, b"200" if known else b"400", b"", key.encode(), b""])
            if revoked := let_in - self._access.clients().keys():
                let_in -= revoked
                self._drop_subscribers()

    def _drop_subscribers(self) -> None:
        """One cannot be singled out. The others connect again by themselves, and ask for what they missed."""
        with self._publishing:
            self._events.close(linger=0)
        while not self._closing:
            time.sleep(0.01)  # The port comes free a moment after the close.
            with suppress(ConfigError), self._publishing:
                self._events = self._bind_events()
                return
