"""The simulator's two kinds of wire, loopback sockets and pseudo-terminals, and the ways in which each is lost."""

import asyncio
import os
import socket
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol, cast

from siterack.drivers.sim.ports.endpoint import Conversation, Endpoint

HOST = "127.0.0.1"

Write = Callable[[bytes], None]


class Peer(Protocol):
    """What listens at the simulator's end of one connection."""

    def feed(self, data: bytes) -> None: ...

    def close(self) -> None: ...


Accept = Callable[[Write], Peer]


class Port(Protocol):
    faults: tuple[str, ...]

    def inject(self, fault: str, lasting: bool) -> None: ...

    def repair(self) -> None: ...


def plain(endpoint: Endpoint) -> Accept:
    """Commands and replies with no protocol around them."""

    def accept(write: Write) -> Peer:
        if endpoint.emulator.greeting:
            write(endpoint.emulator.greeting)
        return Conversation(endpoint, lambda data, _end: write(data))

    return accept


class TcpPort:
    """A free loopback port. asyncio sets TCP_NODELAY on each connection."""

    faults: tuple[str, ...] = ("closed",)

    def __init__(self, accept: Accept) -> None:
        self.accept = accept
        self.connections: set[_Connection] = set()
        self.refusing = False
        self._socket = socket.socket(proto=socket.IPPROTO_TCP)
        self._socket.bind((HOST, 0))
        self.number: int = self._socket.getsockname()[1]

    async def listen(self) -> None:
        await asyncio.get_running_loop().create_server(lambda: _Connection(self), sock=self._socket)

    def inject(self, fault: str, lasting: bool) -> None:
        self.refusing = self.refusing or lasting
        for connection in list(self.connections):
            connection.drop()

    def repair(self) -> None:
        self.refusing = False


class _Connection(asyncio.Protocol):
    def __init__(self, port: TcpPort) -> None:
        self._port = port

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._peer = self._port.accept(self._write)
        self._port.connections.add(self)
        if self._port.refusing:
            self.drop()

    def data_received(self, data: bytes) -> None:
        self._peer.feed(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._port.connections.discard(self)
        self._peer.close()

    def drop(self) -> None:
        self._peer.close()
        self._transport.abort()

    def _write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)


class PtyPort:
    """A pseudo-terminal behind a symbolic link that keeps its name, as those in /dev/serial/by-id do."""

    faults: tuple[str, ...] = ("unplug", "replug")

    def __init__(self, path: Path, accept: Accept) -> None:
        self._path = path
        self._accept = accept
        self._loop = asyncio.get_running_loop()
        self._spare: tuple[int, int] | None = None
        self._unsent = bytearray()
        self._plug(os.openpty())

    def inject(self, fault: str, lasting: bool) -> None:
        gone: tuple[int, ...] = ()
        if self._spare is None:
            self._spare = os.openpty()  # While the old one still exists, so that the number differs.
            gone = (self._master, self._slave)
            self._peer.close()
            self._path.unlink()
            self._loop.remove_reader(self._master)
            self._loop.remove_writer(self._master)
        if fault == "replug":
            self.repair()
        for descriptor in gone:
            os.close(descriptor)

    def repair(self) -> None:
        if self._spare is not None:
            spare, self._spare = self._spare, None
            self._plug(spare)

    def _plug(self, pair: tuple[int, int]) -> None:
        # The slave stays open here too; otherwise the master would report a hang-up, without pause, between users.
        self._master, self._slave = pair
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self._unsent.clear()
        self._path.symlink_to(os.ttyname(self._slave))
        self._loop.add_reader(self._master, self._read)
        self._peer = self._accept(self._write)

    def _read(self) -> None:
        with suppress(BlockingIOError):
            self._peer.feed(os.read(self._master, 65536))

    def _write(self, data: bytes) -> None:
        self._unsent += data
        with suppress(BlockingIOError):
            del self._unsent[: os.write(self._master, self._unsent)]
        if self._unsent:
            self._loop.add_writer(self._master, self._write, b"")
        elif not data:
            self._loop.remove_writer(self._master)
