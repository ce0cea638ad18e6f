"""Commands and replies over any transport: framing, time-outs, and closing a link that is in doubt."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links import dialogue
from siterack.drivers.links.base import Exchange, Framing, LinkSpeed
from siterack.drivers.links.bus import Bus
from siterack.drivers.links.transport import MAX_REPLY_BYTES, SLICE_S, Deadline, Transport

PATIENCE_S = 0.1
"""How long an ordinary exchange may last when a stop wants the wire."""
URGENT_PATIENCE_S = 0.25
"""How long a stop may wait for its confirmation when another stop wants the wire."""
_TERMINATOR_S = 0.05
"""How long a whole block waits for a terminator, which some instruments never send."""
_BLANKS = b" \t\r\n\0"
_CHECK_CABLE = "Check that the device is switched on and connected, and that nothing else is using it."


def garbled(name: str, reply: str | bytes) -> PassingError:
    """The error for a reply that makes no sense."""
    return PassingError(
        "garbled-reply",
        f"{name} sent a garbled reply: {reply[:60]!r}",
        "If this recurs, check the cable, the baud rate and the driver named in the configuration.",
    )


class Wire:
    """A `Link`, and its `Exchange` while it is held."""

    def __init__(
        self,
        name: str,
        transport: Transport,
        bus: Bus,
        framing: Framing,
        timeout_s: float,
        clock: Clock,
        speed: LinkSpeed,
    ) -> None:
        self.name = name
        self.speed = speed
        self._clock = clock
        self._allowed_s = 0.0
        self._next_command_s = 0.0
        self._transport = transport
        self._bus = bus
        self._framing = framing
        self._timeout_s = timeout_s
        self._open = False
        self._urgent = False
        self._buffer = bytearray()
        self._command = ""

    def open(self) -> None:
        with self._own(urgent=False):
            if self._open:
                self._close_if_dead()
            if not self._open:
                self._connect()

    def close(self) -> None:
        with self._own(urgent=True):
            self._disconnect()

    def hold(self, urgent: bool = False) -> AbstractContextManager[Exchange]:
        return self._hold_urgently() if urgent else self._hold()

    def allow(self, site_s: float) -> None:
        self._allowed_s = max(self._allowed_s, self._clock.real(site_s))

    def write(self, command: str) -> None:
        if not (command.isascii() and command.isprintable()):
            raise DeviceError("bad-command", f"{command!r} cannot be sent to {self.name}", "Use printable ASCII only.")
        self._command = command
        with self._guard():
            self._keep_gap()
            data = command.encode() + self._framing.command_end
            dialogue.sent(data)
            self._transport.send(data, self._write_deadline())
            self._next_command_s = time.monotonic() + self._clock.real(self._framing.command_gap_s)

    def read(self) -> str:
        with self._guard():
            line = self._take_line(self._read_deadline()).strip(_BLANKS)
            if not line:
                raise PassingError("empty-reply", f"{self.name} sent an empty reply to {self._command!r}", _CHECK_CABLE)
            if not line.isascii():
                raise garbled(self.name, line)
            self._next_command_s = 0.0  # It has answered, so it is listening again.
            return line.decode()

    def query(self, command: str) -> str:
        self.write(command)
        return self.read()

    def read_block(self, terminated: bool = True) -> bytes:
        with self._guard():
            deadline = self._read_deadline()
            mark = self._take(1, deadline)
            if mark != b"#":
                raise garbled(self.name, mark + self._buffer)
            payload = self._take(self._take_count(self._take_count(1, deadline), deadline), deadline)
            if terminated and not self._transport.whole_messages and self._terminator_due(payload, deadline):
                rest = self._take_line(deadline)
            else:
                rest = self._take(len(self._buffer), deadline)
            if rest.strip(_BLANKS):
                raise garbled(self.name, rest)
            return payload

    def read_bytes(self, count: int) -> bytes:
        with self._guard():
            return self._take(count, self._read_deadline())

    def discard(self) -> bool:
        with self._guard():
            deadline = self._write_deadline()
            found = bool(self._buffer.strip(_BLANKS))
            self._buffer.clear()
            while data := self._transport.unasked():
                dialogue.received(data)
                found = found or bool(data.strip(_BLANKS))
                deadline.check()
            return found

    @contextmanager
    def _own(self, urgent: bool) -> Iterator[None]:
        self._bus.acquire(urgent)
        before, self._urgent = self._urgent, urgent or self._urgent
        allowed_before_s = self._allowed_s
        try:
            yield
        except PassingError as error:
            dialogue.remark(f"{error} [{error.code}]")
            self._disconnect()
            raise
        finally:
            self._urgent, self._allowed_s = before, allowed_before_s
            self._bus.release()

    @contextmanager
    def _hold(self) -> Iterator[Exchange]:
        with self._own(urgent=False):
            self.discard()
            yield self

    @contextmanager
    def _hold_urgently(self) -> Iterator[Exchange]:
        with self._own(urgent=True):
            if self._open:
                self._close_if_dead()
            if self._open:
                yield self
                return
            # Nobody has checked who answers here now, so ordinary traffic still has to connect first.
            self._connect()
            try:
                yield self
            finally:
                self._disconnect()

    def _keep_gap(self) -> None:
        """A stop waits for the gap too, or it would be lost. An ordinary command gives the wire up to it meanwhile."""
        while (left_s := self._next_command_s - time.monotonic()) > 0:
            time.sleep(min(left_s, SLICE_S))
            if self._bus.urgently_wanted and not self._urgent:
                raise InterruptedError

    def _close_if_dead(self) -> None:
        try:
            self.discard()
        except PassingError:
            self._disconnect()

    def _connect(self) -> None:
        self._open, self._command = True, ""
        with self._guard():
            self._transport.open(self._write_deadline(), hurry=self._urgent)

    def _disconnect(self) -> None:
        self._buffer.clear()
        if self._open:
            self._open = False
            self._transport.close()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Close the link on any failure, and name the failure."""
        if not self._open:
            raise PassingError("link-closed", f"the link to {self.name} is closed", _CHECK_CABLE)
        try:
            yield
        except BaseException as error:
            self._disconnect()
            if isinstance(error, OSError):
                raise self._explain(error) from error
            raise

    def _explain(self, error: OSError) -> PassingError:
        if isinstance(error, InterruptedError):
            return PassingError("cut-short", f"an exchange with {self.name} gave way to a stop", _CHECK_CABLE)
        if isinstance(error, TimeoutError):
            asked = f" {self._command!r}" if self._command else ""
            message = f"{self.name} did not answer{asked} within {self._timeout_s + self._allowed_s:.3g} s"
            return PassingError("no-reply", message, f"{_CHECK_CABLE} If it is only slow, raise timeout_s.")
        return PassingError("link-lost", f"the link to {self.name} is lost: {error.strerror or error}", _CHECK_CABLE)

    def _read_deadline(self) -> Deadline:
        if self._urgent:
            return self._giving_way_from(time.monotonic() + URGENT_PATIENCE_S)
        return self._giving_way_from(self._bus.taken_at_s + PATIENCE_S)

    def _write_deadline(self) -> Deadline:
        """One stop may cut short another's wait for a confirmation, but never its way to the device."""
        return Deadline(self._timeout_s) if self._urgent else self._read_deadline()

    def _giving_way_from(self, moment_s: float) -> Deadline:
        timeout_s = self._timeout_s + self._allowed_s
        return Deadline(timeout_s, lambda: self._bus.urgently_wanted and time.monotonic() >= moment_s)

    def _fill(self, deadline: Deadline) -> None:
        deadline.check()
        data = self._transport.receive(deadline)
        dialogue.received(data)
        self._buffer += data
        if len(self._buffer) > MAX_REPLY_BYTES:
            raise garbled(self.name, bytes(self._buffer[:60]))

    def _take(self, count: int, deadline: Deadline) -> bytes:
        while len(self._buffer) < count:
            self._fill(deadline)
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _take_count(self, digits: int, deadline: Deadline) -> int:
        text = self._take(digits, deadline)
        if not text.isdigit() or int(text) > MAX_REPLY_BYTES:
            raise garbled(self.name, text + self._buffer)
        return int(text)

    def _terminator_due(self, payload: bytes, deadline: Deadline) -> bool:
        """A block that ends like a terminator may have lost a byte and swallowed its own, so it must have one."""
        end_s = time.monotonic() + _TERMINATOR_S
        while not self._buffer and time.monotonic() < end_s:
            self._fill(deadline)
        return bool(self._buffer) or payload.endswith(self._framing.reply_end[-1:])

    def _take_line(self, deadline: Deadline) -> bytes:
        last = self._framing.reply_end[-1:]
        searched = 0
        while (end := self._buffer.find(last, searched)) < 0:
            if self._buffer and self._transport.whole_messages:
                return self._take(len(self._buffer), deadline)
            searched = len(self._buffer)
            self._fill(deadline)
        return self._take(end + 1, deadline).removesuffix(self._framing.reply_end)
