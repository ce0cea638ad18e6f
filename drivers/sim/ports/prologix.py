"""An emulated Prologix adapter with devices on its GPIB bus."""

import asyncio
import re
from collections import deque
from collections.abc import Mapping

from siterack.drivers.sim.ports.endpoint import Endpoint, Mailbox
from siterack.drivers.sim.ports.wires import Write

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)
_ESCAPED = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_SUFFIXES = (b"\r\n", b"\r", b"\n", b"")


class PrologixAdapter:
    """Each new connection finds it as another program might have left it. A read holds up all that follows."""

    def __init__(self, endpoints: Mapping[int, Endpoint], write: Write) -> None:
        self._write = write
        self._endpoints = endpoints
        self._devices: dict[int, Mailbox] = {}
        self._settings = {"addr": 0, "auto": 1, "eoi": 1, "eos": 0, "eot_enable": 1, "eot_char": 42, "read_tmo_ms": 50}
        self._partial = b""
        self._lines: deque[bytes] = deque()
        self._timer: asyncio.TimerHandle | None = None
        self._until: int | None = None

    def feed(self, data: bytes) -> None:
        data, start = self._partial + data, 0
        while match := _LINE.match(data, start):
            self._lines.append(match[1])
            start = match.end()
        self._partial = data[start:]
        self._work()

    def close(self) -> None:
        self._lines.clear()
        if self._timer:
            self._timer.cancel()
            self._timer = None
        for device in self._devices.values():
            device.conversation.close()

    def _addressed(self) -> Mailbox | None:
        address = self._settings["addr"]
        if address not in self._devices and address in self._endpoints:
            self._devices[address] = Mailbox(self._endpoints[address], self._forward)
        return self._devices.get(address)

    def _work(self) -> None:
        while self._lines and not self._timer:
            line = self._lines.popleft()
            if line.startswith(b"++"):
                word, _, value = line[2:].decode("latin-1").partition(" ")
                self._obey(word, value)
            elif line:
                if device := self._addressed():
                    message = _ESCAPED.sub(lambda match: match[1] or b"", line) + _SUFFIXES[self._settings["eos"] % 4]
                    device.write(message, end=bool(self._settings["eoi"]))
                if self._settings["auto"]:
                    self._obey("read", "eoi")

    def _obey(self, word: str, value: str) -> None:
        if word == "ver":
            self._write(b"Prologix GPIB-USB Controller version 6.107\r\n")
        elif word == "read":
            self._until = int(value) % 256 if value.isdecimal() else None
            self._await_device()
            self._forward()
        elif value.isdecimal():
            self._settings[word] = int(value)
        elif word in self._settings:
            self._write(b"%d\r\n" % self._settings[word])

    def _await_device(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(self._settings["read_tmo_ms"] / 1000, self._give_up)

    def _give_up(self) -> None:
        self._timer = None
        self._work()

    def _forward(self) -> None:
        device = self._addressed()
        if not (self._timer and device and device.data):
            return
        data, eoi = device.take(len(device.data), self._until)
        self._write(data + (b"%c" % self._settings["eot_char"] if eoi and self._settings["eot_enable"] else b""))
        self._timer.cancel()
        if eoi or data[-1] == self._until:
            self._timer = None
            if self._lines:
                asyncio.get_running_loop().call_soon(self._work)
        else:
            self._await_device()
