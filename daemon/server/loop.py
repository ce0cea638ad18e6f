"""The serving thread answers `status`, `clock` and `stop` and hands all else on, so it never waits."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import zmq

from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.server import first_release, rpc
from siterack.daemon.server.caller import Caller
from siterack.daemon.server.dispatch import Dispatcher, validate
from siterack.daemon.server.request_threads import Place, RequestThreads
from siterack.daemon.server.sockets import Sockets
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.keys import Admitted
from siterack.protocol.errors import RpcError

log = logging.getLogger(__name__)

MAX_FRAMES = 4
"""Of one message as the socket delivers it: the sender, a REQ socket's request number and delimiter, the request."""
_INLINE_BYTES = 4096
_TICK_MS = 1000
_CATCH_UP_EVERY = 8  # Replies; a quarter of what the socket queues for one client.
_WAKE = b"wake"
_MORE = int(zmq.SNDMORE)

Route = list[bytes]
"""The frames that lead a reply back to its sender."""


class Server:
    """The socket takes turns among its clients, so a flood puts at most one of its requests ahead of a stop."""

    def __init__(
        self,
        sockets: Sockets,
        dispatcher: Dispatcher,
        status: LiveStatus,
        interlock: Interlock,
        stop: Callable[[str], None],
    ) -> None:
        self.heartbeat_s = time.monotonic()
        self._socket, self._sender = sockets.commands, sockets.sender
        self._dispatcher, self._status, self._interlock, self._stop = dispatcher, status, interlock, stop
        self._serving = True
        self._sent = 0
        self._replies: deque[tuple[Place, Route, bytes | None]] = deque()
        # Other threads wake this one through its own socket, which spares every request a poll.
        self._socket.rcvtimeo = _TICK_MS
        self._socket.bind("inproc://wake")
        self._waker, self._waking = sockets.context.socket(zmq.DEALER), threading.RLock()
        self._waker.routing_id = _WAKE
        self._waker.connect("inproc://wake")
        self._threads = RequestThreads()

    def serve(self) -> None:
        """Until `shut_down`."""
        while self._serving:
            try:  # noqa: SIM105 - a context manager would cost a tenth of the round trip
                self._receive()
            except zmq.Again:
                pass
            while self._replies:
                place, route, reply = self._replies.popleft()
                place.answered()
                self._send(route, reply)
            self.heartbeat_s = time.monotonic()
        with self._waking:
            self._waker.close(linger=0)

    def shut_down(self) -> None:
        """Safe to call from a signal handler."""
        self._serving = False
        self._wake()

    def close(self, timeout_s: float) -> None:
        """Let the request threads finish what they have in hand, before the store goes. What still waits is dropped."""
        self._serving = False
        self._threads.close(timeout_s)

    def _receive(self) -> None:
        receive = self._socket.recv
        route, last = [receive()], receive(0, False)
        while last.more:
            if len(route) <= MAX_FRAMES:
                route.append(last.bytes)
            last = receive(0, False)
        if route[0] == _WAKE:
            return
        if len(route) > 1 and (route[-1] or len(route) >= MAX_FRAMES):
            error = RpcError("bad-request", "The message has more than one frame", "Send one request as one frame.")
            self._send(route[: route.index(b"") + 1 if b"" in route[:3] else 1], rpc.failure(None, error))
        elif sender := self._sender(last):
            self._send(route, self._answer(route, last.bytes, sender))
        else:
            self._send(route, rpc.failure(None, RpcError("forbidden", "This key has been revoked")))

    def _answer(self, route: Route, frame: bytes, sender: Admitted) -> bytes | None:
        """The reply, or None if there is none or a request thread will give it. A large frame is not parsed here."""
        try:
            request = rpc.parse(frame) if len(frame) <= _INLINE_BYTES else None
        except rpc.Unreadable as unreadable:
            return unreadable.reply
        is_old = first_release.sent(route, frame)
        if request and request.method == "status" and request.answered and not request.params:
            status = self._status.as_json()
            return rpc.success(request.id, first_release.status(status) if is_old else status)
        caller = Caller(sender.name, sender.role, self._interlock.trips, first_release=is_old)
        if request and request.method in ("stop", "clock"):
            return self._reply(request, caller)
        if not (place := self._threads.place_for(route[0], request.method if request else None)):
            error = RpcError("busy", "Too many requests are waiting", "Wait for each reply before the next request.")
            return rpc.failure(request and request.id, error)
        place.run(partial(self._carry_out, place, route, request or frame, caller))
        return None

    def _reply(self, request: rpc.Request, caller: Caller) -> bytes | None:
        try:
            if request.method == "stop":
                self._stop(caller.name)  # Whatever else is wrong with the request, its sender wants the rack stopped.
                if request.params:
                    validate(request)
            reply = rpc.success(
                request.id, b"{}" if request.method == "stop" else self._dispatcher.serve(request, caller)
            )
        except RpcError as error:
            reply = rpc.failure(request.id, error)
        return reply if request.answered else None

    def _carry_out(self, place: Place, route: Route, request: rpc.Request | bytes, caller: Caller) -> None:
        if not self._serving:
            return
        try:
            reply = self._reply(rpc.parse(request) if isinstance(request, bytes) else request, caller)
        except rpc.Unreadable as unreadable:
            reply = unreadable.reply
        except Exception:  # Or the requests behind it would wait for ever.
            log.exception("A request failed", extra={"code": "internal"})
            request_id = None if isinstance(request, bytes) else request.id
            reply = rpc.failure(request_id, RpcError("internal", "The request failed"))
        self._replies.append((place, route, reply))
        self._wake()

    def _send(self, route: Route, reply: bytes | None) -> None:
        """The socket drops what a client that is gone or stalled cannot take."""
        if reply:
            self._sent += 1
            if self._sent % _CATCH_UP_EVERY == 0:
                # A busy socket is slow to learn what its clients have read, and would take a quick one for stalled.
                self._socket.getsockopt(zmq.EVENTS)
            for frame in route:
                self._socket.send(frame, _MORE)
            self._socket.send(reply)

    def _wake(self) -> None:
        with self._waking, suppress(zmq.ZMQError):
            self._waker.send(b"", zmq.NOBLOCK)
