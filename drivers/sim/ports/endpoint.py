"""An emulator as its port serves it: commands in, replies out, and the faults of the wire in between."""

import asyncio
import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import Emulator, WaitUntil
from siterack.drivers.sim.positioners.controller import Controller

Send = Callable[[bytes, bool], None]
"""Puts bytes on the wire; the flag marks the end of a reply, as EOI does."""

_MAX_COMMAND_BYTES = 1 << 20
_SPLIT_GAP_S = 0.02
_PIECE_S = 0.01
"""A long reply goes out in pieces this far apart, so that a reader's time-out between bytes does not expire."""
_SHORTEST_TIMER_S = 0.0005


class Piece(NamedTuple):
    """Part of a reply, and the real time that passes before it is sent."""

    delay_s: float
    data: bytes
    ends_reply: bool = True


@dataclass(eq=False)
class Injection:
    """A fault that waits for its moment. `strike` carries out one that is not the wire's own."""

    role: str
    fault: str
    count: int | None
    after: int
    match: str | None
    strike: Callable[[], None] | None


class Endpoint:
    """One emulated device and its waiting faults, which all connections to it share."""

    def __init__(self, emulator: Emulator, clock: Clock, timeout_s: float, bytes_per_s: float) -> None:
        self.emulator = emulator
        self.clock = clock
        self.injections: list[Injection] = []
        self.struck = 0
        self._timeout_s = timeout_s
        self._bytes_per_s = bytes_per_s
        self._hung_until = 0.0
        self._garbles = cycle([kind for kind in ("false-error", "broken", "garbled") if kind in self.faults])

    @property
    def faults(self) -> tuple[str, ...]:
        """Those of the wire. Replies broken in two have been reported of positioners, false errors of one."""
        common = ("late", "slow", "split", "garbled", "missing", "empty", "surplus", "hang")
        if not isinstance(self.emulator, Controller):
            return common
        return (*common, "broken", *(("false-error",) if self.emulator.false_error else ()))

    def repair(self) -> None:
        self.injections.clear()
        self._hung_until = 0.0
        self.emulator.repair()

    def admit(self, command: str) -> list[Injection] | None:
        """The faults that await this command's reply, or None if the device never hears it."""
        if time.monotonic() < self._hung_until:
            return None
        due = []
        for injection in [each for each in self.injections if self._applies(each, command)]:
            if injection.after:
                injection.after -= 1
            elif injection.strike:
                self.injections.remove(injection)
                self.struck += 1
                injection.strike()
            elif injection.fault == "hang":
                self._spend(injection)
                self._hung_until = time.monotonic() + 0.9 * self._timeout_s
                return None
            else:
                due.append(injection)
        return due

    def pieces(self, reply: bytes, due: list[Injection]) -> list[Piece]:
        """How a reply goes out: spoilt if a fault is due, and otherwise at the speed of the wire."""
        injection = next((each for each in due if each in self.injections), None)
        return self._spoilt(reply, injection) if injection else self._paced(reply)

    def _paced(self, reply: bytes) -> list[Piece]:
        bytes_per_s = self._bytes_per_s
        if reply.isascii():
            bytes_per_s = min(bytes_per_s, getattr(self.emulator, "text_bytes_per_s", bytes_per_s))
        transfer_s = self.clock.real(len(reply) / bytes_per_s)
        if transfer_s < _SHORTEST_TIMER_S:
            return [Piece(0.0, reply)]
        size = math.ceil(len(reply) / math.ceil(transfer_s / _PIECE_S))
        starts = range(0, len(reply), size)
        return [Piece(transfer_s / len(starts), reply[at : at + size], at == starts[-1]) for at in starts]

    def _spoilt(self, reply: bytes, injection: Injection) -> list[Piece]:
        self._spend(injection)
        end = next(filter(reply.endswith, (b"\r\n", b"\r", b"\0")), b"\n")
        half, first = len(reply) // 2, len(reply) - len(reply.lstrip()) + 1
        pieces = {
            "late": [Piece(1.25 * self._timeout_s, reply)],
            "slow": [Piece(0.4 * self._timeout_s, reply)],
            "split": [Piece(0.0, reply[:half], ends_reply=False), Piece(_SPLIT_GAP_S, reply[half:])],
            "missing": [],
            "empty": [Piece(0.0, end)],
            "surplus": [Piece(0.0, reply + end)],
            "no-eoi": [Piece(0.0, reply, ends_reply=False)],
            "garbled": [Piece(0.0, b"\xff\xfe" + reply[1:])],
            "broken": [Piece(0.0, reply[:first] + end + reply[first:])],
            "false-error": [Piece(0.0, b"ERROR 1" + end)],
        }
        kind = next(self._garbles) if injection.fault == "garbled" else injection.fault
        if kind == "broken" and not reply[first:].strip(b" \r\n\0"):  # One character cannot break.
            kind = "garbled"
        return pieces[kind]

    def _applies(self, injection: Injection, command: str) -> bool:
        if isinstance(self.emulator, Controller) and not self.emulator.concerns(command, injection.role):
            return False
        return injection.match is None or injection.match in command

    def _spend(self, injection: Injection) -> None:
        self.struck += 1
        if injection.count is not None:
            injection.count -= 1
            if not injection.count:
                self.injections.remove(injection)


class Conversation:
    """One connection's commands, carried out in order, and its replies, sent in order."""

    def __init__(self, endpoint: Endpoint, send: Send) -> None:
        self._endpoint = endpoint
        self._send = send
        self._ends = re.compile(b"[" + re.escape(endpoint.emulator.command_ends) + b"]")
        self._loop = asyncio.get_running_loop()
        self._partial = b""
        self._commands: deque[str] = deque()
        self._outbox: deque[Piece] = deque()
        self._due_s = 0.0
        self._waiting = self._delaying = self._closed = False

    def feed(self, data: bytes, end: bool = False) -> None:
        """`end` marks the last byte of a message, which ends a command as a terminator does."""
        lines = self._ends.split(self._partial + data)
        self._partial = b"" if end else lines.pop()[-_MAX_COMMAND_BYTES:]
        self._commands += filter(None, (line.decode("latin-1").strip() for line in lines))
        self._work()

    def close(self) -> None:
        self._closed = True

    def _work(self) -> None:
        while self._commands and not (self._waiting or self._closed):
            command = self._commands.popleft()
            due = self._endpoint.admit(command)
            if due is not None and not self._closed:
                self._carry_out(self._endpoint.emulator.handle(command), due, b"")

    def _carry_out(self, steps: Iterator[bytes | WaitUntil], due: list[Injection], reply: bytes) -> None:
        clock = self._endpoint.clock
        for step in steps:
            if isinstance(step, bytes):
                reply += step
            elif (wait_s := clock.real(step.site_time_s - clock.now())) > 0:
                self._waiting = True
                self._loop.call_later(wait_s, self._resume, steps, due, reply)
                return
        if reply:
            if not self._outbox:
                self._due_s = self._loop.time()
            self._outbox += self._endpoint.pieces(reply, due)
            self._flush()

    def _resume(self, steps: Iterator[bytes | WaitUntil], due: list[Injection], reply: bytes) -> None:
        self._waiting = False
        if not self._closed:
            self._carry_out(steps, due, reply)
            self._work()

    def _flush(self) -> None:
        while self._outbox and not (self._delaying or self._closed):
            piece = self._outbox.popleft()
            if piece.delay_s:
                self._delaying = True
                self._outbox.appendleft(piece._replace(delay_s=0.0))
                self._due_s += piece.delay_s  # Timers that fire late do not add up.
                self._loop.call_at(self._due_s, self._end_delay)
            else:
                self._send(piece.data, piece.ends_reply)

    def _end_delay(self) -> None:
        self._delaying = False
        self._flush()


class Mailbox:
    """A conversation whose replies wait until they are asked for, as on GPIB and VXI-11."""

    def __init__(self, endpoint: Endpoint, arrived: Callable[[], None]) -> None:
        self.conversation = Conversation(endpoint, self._put)
        self.data = bytearray()
        self._complete = False
        self._arrived = arrived

    def write(self, data: bytes, end: bool) -> None:
        self.data.clear()  # IEEE 488.2: a new command discards an unread reply.
        self.conversation.feed(data, end)

    def take(self, limit: int, until: int | None) -> tuple[bytes, bool]:
        """Up to `limit` bytes or the byte `until`, and whether EOI came with the last."""
        if until is not None and until in self.data:
            limit = min(limit, self.data.index(until) + 1)
        taken = bytes(self.data[:limit])
        del self.data[:limit]
        return taken, bool(taken) and self._complete and not self.data

    def _put(self, data: bytes, end: bool) -> None:
        self.data += data
        self._complete = end
        self._arrived()
