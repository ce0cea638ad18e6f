"""VISA resources through pyvisa-py: raw sockets, VXI-11, HiSLIP and GPIB boards.

pyvisa-py 0.8 times its reads by the wall clock, spins or hangs once a peer has closed, and cannot be interrupted. So
it is never left to wait: a raw socket is read only for bytes that have arrived, and every other network call runs in
a thread that can be abandoned. `clear()` is never used. Guarding the sockets means reaching into its sessions.
"""

import logging
import select
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Framing
from siterack.drivers.links.transport import MAX_REPLY_BYTES, SLICE_S, Deadline, ready

T = TypeVar("T")

_SOCKET_CHUNK = 4096
"""Asked for more, pyvisa-py reads ahead into a buffer of its own, where `poll` cannot see it."""
_MESSAGE_CHUNK = 128 << 10
"""For HiSLIP, which allocates a buffer of this size for each read."""
_GPIB_CHUNK = 4096
"""A stop can take the bus between two of these."""
_IBC_EOS_READ, _IBC_EOS_CHAR = 0x0C, 0x0F
_loading = threading.Lock()


@cache
def _manager() -> Any:
    import pyvisa
    from pyvisa_py.protocols.rpc import RawTCPClient

    def connect(client: Any, timeout: float = 5.0) -> None:  # VXI-11 starts reading before its session exists.
        connect_unguarded(client, timeout)
        client.sock = _EndingSocket(fileno=client.sock.detach())

    connect_unguarded, RawTCPClient.connect = RawTCPClient.connect, connect
    logging.getLogger("pyvisa").propagate = False  # It logs tracebacks of failures that are reported anyway.
    return pyvisa.ResourceManager("@py")


def _load() -> Any:
    """The resource manager."""
    with _loading:
        return _manager()


class _EndingSocket(socket.socket):
    """A socket that raises at the end of the stream, where pyvisa-py would read on for ever."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError("the device closed the connection")

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        if count := super().recv_into(buffer, nbytes, flags):
            return count
        raise ConnectionResetError("the device closed the connection")


def _translated(call: Callable[[], T]) -> T:
    try:
        return call()
    except (OSError, DeviceError):
        raise
    except Exception as error:  # pyvisa-py also raises RPCError, RuntimeError, EOFError and plain Exception.
        raise OSError(str(error) or type(error).__name__) from error


def _in_background(call: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(_translated(call))
        except (OSError, DeviceError) as error:
            future.set_exception(error)

    threading.Thread(target=run, name="visa", daemon=True).start()
    return future


def _finish(future: Future[T], deadline: Deadline) -> T:
    while not wait([future], SLICE_S).done:
        deadline.check()
    return future.result()


class _Session:
    """One open resource, with the sockets beneath it."""

    def __init__(self, name: str, timeout_s: float) -> None:
        self.resource = _load().open_resource(name, open_timeout=round(timeout_s * 1000))
        self.backend = self.resource.visalib.sessions[self.resource.session]
        self.sockets: list[socket.socket] = []
        inner = self.backend.interface
        for owner, attribute in ((self.backend, "interface"), (inner, "sock"), (inner, "_sync"), (inner, "_async")):
            if isinstance(plain := getattr(owner, attribute, None), socket.socket):
                guarded = _EndingSocket(fileno=plain.detach())
                guarded.settimeout(timeout_s)
                guarded.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                setattr(owner, attribute, guarded)
                self.sockets.append(guarded)
        self._timeout_s = 0.0
        self.set_timeout(timeout_s)

    def set_timeout(self, timeout_s: float) -> None:
        if timeout_s != self._timeout_s:
            self._timeout_s = timeout_s
            _translated(lambda: setattr(self.resource, "timeout", timeout_s * 1000))

    def write(self, data: bytes) -> None:
        self._check(self.backend.write(data)[1])

    def read(self, count: int) -> bytes:
        return self.read_part(count)[0]

    def read_part(self, count: int) -> tuple[bytes, bool]:
        """At most `count` bytes, and whether they end the message."""
        data, status = self.backend.read(count)
        self._check(status)
        return bytes(data), status.name != "success_max_count_read"

    def read_message(self) -> bytes:
        # VXI-11 times out on a reply that is an exact multiple of the chunk, so its chunk is above any reply.
        chunk = MAX_REPLY_BYTES + 1 if hasattr(self.backend, "link") else _MESSAGE_CHUNK
        message = bytearray()
        while len(message) <= MAX_REPLY_BYTES:
            data, is_last = self.read_part(chunk)
            message += data
            if is_last:
                break
        return bytes(message)

    def close(self) -> None:
        for each in self.sockets:  # First, so that neither a read under way nor the farewell waits for a dead peer.
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        with suppress(Exception):
            handle = self.resource.session
            self.resource.close()
            del self.resource.visalib.sessions[handle]
        for each in self.sockets:
            each.close()

    @staticmethod
    def _check(status: Any) -> None:
        if status < 0:
            raise TimeoutError if status.name == "error_timeout" else OSError(status.name.replace("_", " "))


class _Resource:
    """Opening and closing, which all kinds of resource share."""

    _session: _Session

    def __init__(self, name: str, framing: Framing, timeout_s: float) -> None:
        self._name = name
        self._framing = framing
        self._timeout_s = timeout_s
        self._open = False

    def open(self, deadline: Deadline, hurry: bool) -> None:
        _load()  # It can take longer than a short time-out, which the deadline puts down to a busy computer.
        opening = _in_background(self._connect)
        try:
            self._session = _finish(opening, deadline)
        except OSError as error:
            opening.add_done_callback(lambda late: None if late.exception() else late.result().close())
            if isinstance(error, InterruptedError):
                raise
            raise self._unreachable(error) from error
        self._open = True

    def close(self) -> None:
        if self._open:
            self._open = False
            self._session.close()

    def _connect(self) -> _Session:
        return _Session(self._name, self._timeout_s)

    def _unreachable(self, error: OSError) -> DeviceError:
        cause = error.strerror or str(error) or f"no answer within {self._timeout_s:g} s"
        if isinstance(error, BrokenPipeError) or "VI_ERROR_RSRC_NFOUND" in cause:
            cause = "nothing accepts the connection"
        remedy = "Check that the device is on, that its address and port are right, and that nothing else holds it."
        return PassingError("unreachable", f"cannot reach {self._name}: {cause}", remedy)


class VisaSocket(_Resource):
    """A `Transport` for `TCPIP::host::port::SOCKET`."""

    whole_messages = False

    def _connect(self) -> _Session:
        session = super()._connect()
        try:  # pyvisa-py calls a refused connection open.
            session.sockets[0].send(b"")
        except OSError:
            session.close()
            raise
        return session

    def send(self, data: bytes, deadline: Deadline) -> None:
        while not ready(self._session.sockets[0].fileno(), SLICE_S, select.POLLOUT):
            deadline.check()
        self._session.write(data)

    def receive(self, deadline: Deadline) -> bytes:
        return self._read(SLICE_S)

    def unasked(self) -> bytes:
        return self._read(0)

    def _read(self, wait_s: float) -> bytes:
        stream = self._session.sockets[0]
        if not ready(stream.fileno(), wait_s):
            return b""
        return self._session.read(len(stream.recv(_SOCKET_CHUNK, socket.MSG_PEEK)))


class VisaMessages(_Resource):
    """A `Transport` for VXI-11 and HiSLIP, where each read is a request for one message."""

    whole_messages = True
    _reading: Future[bytes] | None = None

    def _connect(self) -> _Session:
        session = super()._connect()
        if not self._framing.eoi:  # For an old instrument behind a LAN-to-GPIB gateway.
            session.resource.read_termination = self._framing.reply_end[-1:].decode()
        return session

    def close(self) -> None:
        self._reading = None
        super().close()

    def send(self, data: bytes, deadline: Deadline) -> None:
        session = self._session
        session.set_timeout(deadline.timeout_s)
        _finish(_in_background(lambda: session.write(data)), deadline)

    def receive(self, deadline: Deadline) -> bytes:
        self._session.set_timeout(deadline.timeout_s)
        reading = self._reading = self._reading or _in_background(self._session.read_message)
        if not wait([reading], SLICE_S).done:
            return b""
        self._reading = None
        return reading.result() or self._framing.reply_end

    def unasked(self) -> bytes:
        stream = self._session.sockets[0]
        if ready(stream.fileno(), 0):
            stream.recv(1, socket.MSG_PEEK)  # Raises if the peer has closed.
        return b""


class VisaGpib(_Resource):
    """A `Transport` for a linux-gpib board. The kernel times its calls, and nothing can cut one short."""

    whole_messages = True
    _message = b""

    def _connect(self) -> _Session:
        self._message = b""
        try:
            session = super()._connect()
        except ValueError as error:  # How pyvisa-py says that it has no GPIB support.
            cause = " ".join(str(error).split())
            remedy = "Install linux-gpib and `pip install gpib-ctypes`, or use a Prologix adapter."
            raise DeviceError("no-gpib-library", f"{self._name} needs a GPIB library: {cause}", remedy) from error
        if not self._framing.eoi:  # pyvisa-py 0.8 does not hand the termination character on.
            session.backend.interface.config(_IBC_EOS_CHAR, self._framing.reply_end[-1])
            session.backend.interface.config(_IBC_EOS_READ, 1)
        return session

    def _unreachable(self, error: OSError) -> DeviceError:
        remedy = "Check /etc/gpib.conf, run gpib_config, and give the daemon's user access to /dev/gpib0."
        return PassingError("no-gpib-board", f"cannot open the GPIB board of {self._name}: {error}", remedy)

    def send(self, data: bytes, deadline: Deadline) -> None:
        self._session.set_timeout(deadline.timeout_s)
        _translated(lambda: self._session.write(data))

    def receive(self, deadline: Deadline) -> bytes:
        self._session.set_timeout(deadline.timeout_s)
        data, is_last = _translated(lambda: self._session.read_part(_GPIB_CHUNK))
        self._message += data
        if not is_last and len(self._message) <= MAX_REPLY_BYTES:
            return b""
        message, self._message = self._message, b""
        return message or self._framing.reply_end

    def unasked(self) -> bytes:
        return b""
