"""What a driver knows of its wire."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Framing:
    """How a device family ends its messages, and its serial speed if it has a serial port."""

    command_end: bytes = b"\n"
    reply_end: bytes = b"\n"
    baud: int = 9600
    eoi: bool = True
    """Whether it asserts EOI with the last byte on GPIB. Without it, `reply_end` ends a reply."""
    command_gap_s: float = 0.0
    """The pause, in site time, between a command that got no reply and the next. A configuration may override it."""


@dataclass(frozen=True)
class LinkSpeed:
    """Typical figures for a kind of link, for planning. They are not measured, so that plans can be repeated."""

    round_trip_s: float
    bytes_per_s: float


LAN = LinkSpeed(0.001, 1e6)
GPIB = LinkSpeed(0.003, 100e3)


class Exchange(Protocol):
    """The wire, while one owner holds it. Any failure raises `PassingError` and leaves the link closed."""

    def allow(self, site_s: float) -> None:
        """For the rest of this hold, wait so much longer than the time-out: the device has slow work to do."""

    def write(self, command: str) -> None: ...

    def read(self) -> str:
        """One reply, stripped of its terminator and blanks. An empty reply is a failure."""

    def query(self, command: str) -> str: ...

    def read_block(self, terminated: bool = True) -> bytes:
        """The payload of an IEEE 488.2 definite-length block, read by its header's length."""

    def read_bytes(self, count: int) -> bytes: ...

    def discard(self) -> bool:
        """Drop whatever has arrived unasked, such as a greeting, and say whether it was more than blanks."""


class Link(Protocol):
    """The way to one device. Several drivers may share it, and several links may share a bus."""

    @property
    def name(self) -> str: ...

    @property
    def speed(self) -> LinkSpeed: ...

    def open(self) -> None:
        """Open the link if it is closed. An open link is left as it is."""

    def close(self) -> None: ...

    def hold(self, urgent: bool = False) -> AbstractContextManager[Exchange]:
        """Own the wire for one short exchange: `with link.hold() as wire: wire.query("*IDN?")`.

        A `PassingError` that leaves the block closes the link, so that a late reply is never taken for the next
        one; a closed link refuses with `PassingError` until `open`. An urgent hold goes ahead of all that wait,
        cuts short an exchange that is stuck, and opens a closed link by itself for as long as it lasts.
        """


LinkFactory = Callable[[Framing], Link]
"""What a driver is built with: it names its framing and gets the link that the configuration chose."""
