"""GPIB devices behind a Prologix adapter, on USB or Ethernet.

The `++` commands are those of the Prologix GPIB-USB and GPIB-ETHERNET controllers. This has run only against an
emulated adapter; that a read under way holds up the next command is an assumption, and the cautious one.
"""

import re
import time

from siterack.drivers.errors import PassingError
from siterack.drivers.links.base import Framing
from siterack.drivers.links.transport import Deadline, Transport

READ_TIMEOUT_S = 0.3
"""How long the adapter waits for a device, and so how long a silent device can keep a stop off the bus."""
_ASK_AGAIN_S = READ_TIMEOUT_S + 0.15
# Saving comes off first: the adapter would otherwise write each change of address to its EEPROM.
_SET_UP = b"\n++savecfg 0\n++mode 1\n++auto 0\n++eoi 1\n++eos 3\n++eot_enable 0\n++read_tmo_ms %d\n++ver\n" % round(
    READ_TIMEOUT_S * 1000
)
_VERSION = re.compile(rb"GPIB[^\n]*ver[^\n]*\n", re.IGNORECASE)
_SPECIAL = re.compile(rb"[\r\n\x1b+]")


class Adapter:
    """The adapter itself. Whoever holds its bus may use it; after a failure the next user opens it again."""

    def __init__(self, name: str, stream: Transport) -> None:
        self.stream = stream
        self.is_open = False
        self._name = name
        self._address: int | None = None

    def open(self, deadline: Deadline) -> None:
        if self.is_open:
            return
        self.stream.open(deadline, hurry=True)
        self.stream.send(_SET_UP, deadline)
        # The version line comes after anything left over from an earlier read, whichever device that was for.
        heard = b""
        deadline.extend(READ_TIMEOUT_S)
        while not _VERSION.search(heard := heard[-200:] + self.stream.receive(deadline)):
            try:
                deadline.check()
            except TimeoutError:
                remedy = "Check that link leads to the adapter; an Ethernet one listens on port 1234."
                raise PassingError("no-adapter", f"no Prologix adapter answers at {self._name}", remedy) from None
        self.is_open, self._address = True, None

    def close(self) -> None:
        self.is_open = False
        self.stream.close()

    def send(self, address: int, line: bytes, deadline: Deadline) -> None:
        self.open(deadline)
        select = b"" if address == self._address else b"++addr %d\n" % address
        self._address = address
        self.stream.send(select + line + b"\n", deadline)


class PrologixDevice:
    """A `Transport` to one address on the adapter's bus."""

    whole_messages = False

    def __init__(self, adapter: Adapter, address: int, framing: Framing) -> None:
        self._adapter = adapter
        self._address = address
        self._last_byte = None if framing.eoi else framing.reply_end[-1:]
        self._ask_at = 0.0

    def open(self, deadline: Deadline, hurry: bool) -> None:
        self._adapter.open(deadline)

    def close(self) -> None:
        self._adapter.close()

    def send(self, data: bytes, deadline: Deadline) -> None:
        self._adapter.send(self._address, _SPECIAL.sub(b"\x1b\\g<0>", data), deadline)
        self._ask_at = 0.0

    def receive(self, deadline: Deadline) -> bytes:
        if time.monotonic() >= self._ask_at:  # Once for each reply, and again only when the adapter has given up.
            until = b"eoi" if self._last_byte is None else b"%d" % ord(self._last_byte)
            self._adapter.send(self._address, b"++read " + until, Deadline(READ_TIMEOUT_S))
            self._ask_at = time.monotonic() + _ASK_AGAIN_S
        if data := self._adapter.stream.receive(deadline):
            self._ask_at = 0.0 if data[-1:] == self._last_byte else time.monotonic() + _ASK_AGAIN_S
        return data

    def unasked(self) -> bytes:
        return self._adapter.stream.unasked() if self._adapter.is_open else b""
