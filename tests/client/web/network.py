"""A network on loopback that a test can stall or cut."""

import socket
import threading
from contextlib import contextmanager, suppress

from tests.support.daemon import free_address


class Network:
    """Leads from `address` to a daemon or a console. Like a tunnel, it acknowledges what it has not delivered yet."""

    def __init__(self, daemon_address):
        self.address = free_address()
        self.has_held = threading.Event()
        self._released, self._held_text, self._is_cut = threading.Event(), None, False
        self._listeners, self._ends = [], []
        for offset in (0, 1):  # Commands, and events.
            listener = socket.create_server(("127.0.0.1", _port(self.address) + offset))
            self._listeners.append(listener)
            _in_background(self._accept, listener, _port(daemon_address) + offset)

    def close(self):
        self._released.set()
        _close(self._listeners + self._ends)

    @contextmanager
    def holding(self, text):
        """A connection stalls where `text` is in it, and goes on afterwards. An empty text stalls them all."""
        self.has_held.clear()
        self._released.clear()
        self._held_text = text.encode()
        try:
            yield
        finally:
            self._held_text = None
            self._released.set()

    @contextmanager
    def cut(self):
        """Every connection ends, and no new one leads anywhere."""
        self._is_cut = True
        _close(self._ends)
        try:
            yield
        finally:
            self._is_cut = False

    def _accept(self, listener, port):
        with suppress(OSError):
            while True:
                self._connect(listener.accept()[0], port)

    def _connect(self, near, port):
        far = socket.socket()
        self._ends += [near, far]
        if self._is_cut or far.connect_ex(("127.0.0.1", port)):
            _close([near, far])
            return
        _in_background(self._carry, near, far)
        _in_background(self._carry, far, near)

    def _carry(self, source, destination):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if (text := self._held_text) is not None and text in data:
                    self.has_held.set()
                    self._released.wait()
                destination.sendall(data)
        with suppress(OSError):
            destination.shutdown(socket.SHUT_WR)


def _port(address):
    return int(address.rpartition(":")[2])


def _in_background(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()


def _close(sockets):
    for each in list(sockets):
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
