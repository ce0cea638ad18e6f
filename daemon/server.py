"""The sockets. The serving thread answers `status` and `stop` and hands all else on, so it never waits."""

import ipaddress
import queue
import re
import socket
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress

import zmq

from siterack.daemon import rpc
from siterack.daemon.board import Board
from siterack.daemon.config import ConfigError
from siterack.daemon.desk import LENGTHY, Desk, validate
from siterack.daemon.handlers import Caller
from siterack.daemon.rack.interlock import Interlock
from siterack.protocol.base import MAX_FRAME_BYTES
from siterack.protocol.errors import RpcError

MAX_FRAMES = 4
"""Of one message as the socket delivers it: the sender, a REQ socket's request number and delimiter, the request."""
MAX_WAITING = 64
MAX_WAITING_EACH = 16
_INLINE_BYTES = 4096
_TICK_MS = 1000

Route = list[bytes]
"""The frames that lead a reply back to its sender."""


def endpoints(listen: str) -> tuple[str, str]:
    """The addresses of the command socket and of the event socket."""
    match = re.fullmatch(r"tcp://(.+):(\d{1,5})", listen)
    if not match or not 0 < int(match[2]) < 65535:
        raise ConfigError(f"cannot listen on {listen!r}; write it as tcp://127.0.0.1:5570")
    host = "127.0.0.1" if match[1] == "localhost" else match[1]
    with suppress(ValueError):
        if ipaddress.ip_address(host).is_loopback:
            return f"tcp://{host}:{match[2]}", f"tcp://{host}:{int(match[2]) + 1}"
    raise ConfigError(f"{listen} is not a loopback address")


class Sockets:
    """Bound at once, so that a second daemon is refused before it touches a device."""

    def __init__(self, listen: str) -> None:
        self._context = zmq.Context()
        self._context.setsockopt(zmq.LINGER, 100)
        # Past this the connection is dropped unread. Up to it, the sender is told that its frame is too large.
        self._context.setsockopt(zmq.MAXMSGSIZE, 4 * MAX_FRAME_BYTES)
        self.commands, self._events = self._context.socket(zmq.ROUTER), self._context.socket(zmq.PUB)
        self.commands.rcvhwm, self.commands.sndhwm, self._events.sndhwm = 8, 64, 256
        self._publishing = threading.Lock()
        for each, address in zip((self.commands, self._events), endpoints(listen), strict=True):
            try:
                each.bind(address)
            except zmq.ZMQError as error:
                self.close()
                fix = "stop the daemon that has it, or give another --listen"
                raise ConfigError(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}; {fix}") from None

    def publish(self, frame: bytes) -> None:
        with self._publishing:
            if not self._events.closed:
                self._events.send(frame)

    def close(self) -> None:
        with self._publishing:
            self._context.destroy()


class Server:
    def __init__(
        self, sockets: Sockets, desk: Desk, board: Board, interlock: Interlock, stop: Callable[[Caller], None]
    ) -> None:
        self.heartbeat_s = time.monotonic()
        self._socket, self._desk, self._board, self._interlock, self._stop = (
            sockets.commands,
            desk,
            board,
            interlock,
            stop,
        )
        self._serving = True
        self._waiting: Counter[bytes] = Counter()
        self._replies: deque[tuple[Route, bytes | None]] = deque()
        self._woken, self._waker = socket.socketpair()
        self._waker.setblocking(False)
        self._usual: queue.SimpleQueue[tuple[Route, bytes | rpc.Request, Caller]] = queue.SimpleQueue()
        self._lengthy: queue.SimpleQueue[tuple[Route, bytes | rpc.Request, Caller]] = queue.SimpleQueue()
        for name, lane in (("desk", self._usual), ("desk-lengthy", self._lengthy)):
            threading.Thread(target=self._clerk, args=(lane,), name=name, daemon=True).start()

    def serve(self) -> None:
        """Until `shut_down`."""
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._woken.fileno(), zmq.POLLIN)
        while self._serving:
            for ready, _ in poller.poll(_TICK_MS):
                if ready is self._socket:
                    self._receive()
                else:
                    self._send_replies()
            self.heartbeat_s = time.monotonic()

    def shut_down(self) -> None:
        """Safe to call from a signal handler."""
        self._serving = False
        self._wake()

    def _receive(self) -> None:
        try:
            *route, frame = self._socket.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:
            return
        caller = Caller("local", "admin", self._interlock.trips)
        if len(route) > 1 and (route[-1] or len(route) >= MAX_FRAMES):
            error = RpcError("bad-request", "The message has more than one frame", "Send one request as one frame.")
            envelope = route.index(b"") + 1 if b"" in route[:3] else 1
            reply: bytes | None = rpc.failure(None, error)
            route = route[:envelope]
        else:
            reply = self._answer(route, frame, caller)
        if reply:
            self._socket.send_multipart([*route, reply])

    def _answer(self, route: Route, frame: bytes, caller: Caller) -> bytes | None:
        """The reply, or None if there is none or a clerk will give it. A large frame is not even parsed here."""
        try:
            request = rpc.parse(frame) if len(frame) <= _INLINE_BYTES else None
        except rpc.Unreadable as unreadable:
            return unreadable.reply
        if request and request.method in ("status", "stop"):
            return self._reply(request, caller)
        if self._waiting.total() >= MAX_WAITING or self._waiting[route[0]] >= MAX_WAITING_EACH:
            error = RpcError("busy", "Too many requests are waiting", "Wait for each reply before the next request.")
            return rpc.failure(request and request.id, error)
        self._waiting[route[0]] += 1
        (self._lengthy if request and request.method in LENGTHY else self._usual).put((route, request or frame, caller))
        return None

    def _reply(self, request: rpc.Request, caller: Caller) -> bytes | None:
        try:
            if request.method == "stop":
                self._stop(caller)  # Whatever else is wrong with the request, its sender wants the rack stopped.
            if request.method not in ("status", "stop"):
                result = self._desk.serve(request, caller)
            else:
                if request.params:
                    validate(request)
                result = self._board.status_json() if request.method == "status" else b"{}"
            reply = rpc.success(request.id, result)
        except RpcError as error:
            reply = rpc.failure(request.id, error)
        return reply if request.answered else None

    def _clerk(self, lane: "queue.SimpleQueue[tuple[Route, bytes | rpc.Request, Caller]]") -> None:
        while True:
            route, request, caller = lane.get()
            try:
                reply = self._reply(rpc.parse(request) if isinstance(request, bytes) else request, caller)
            except rpc.Unreadable as unreadable:
                reply = unreadable.reply
            self._replies.append((route, reply))
            self._wake()

    def _send_replies(self) -> None:
        self._woken.recv(4096)
        while self._replies:
            route, reply = self._replies.popleft()
            self._waiting -= Counter(route[:1])
            if reply:
                self._socket.send_multipart([*route, reply])

    def _wake(self) -> None:
        with suppress(BlockingIOError):
            self._waker.send(b".")
