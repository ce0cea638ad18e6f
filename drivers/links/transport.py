"""What a link needs of the thing that carries its bytes, and the deadline that bounds every wait."""

import select
import time
from collections.abc import Callable
from typing import Protocol

MAX_REPLY_BYTES = 16 << 20
SLICE_S = 0.01
"""The longest that a wait goes without noticing that it has been cut short."""
_STALL_S = 0.1
"""A longer gap between two looks at a deadline means that this computer was busy, which is no fault of the device."""


class Deadline:
    """A time-out on the monotonic clock, which ends early once `must_give_way` says so."""

    def __init__(self, timeout_s: float, must_give_way: Callable[[], bool] | None = None) -> None:
        self.timeout_s = timeout_s
        self._looked_s = time.monotonic()
        self._end = self._looked_s + timeout_s
        self._must_give_way = must_give_way

    def extend(self, extra_s: float) -> None:
        self._end += extra_s

    def check(self) -> None:
        if self._must_give_way and self._must_give_way():
            raise InterruptedError
        now_s = time.monotonic()
        self._end += max(now_s - self._looked_s - _STALL_S, 0.0)
        self._looked_s = now_s
        if now_s >= self._end:
            raise TimeoutError


def ready(descriptor: int, wait_s: float, events: int = select.POLLIN) -> bool:
    """Whether a descriptor is ready, or has failed, within `wait_s`."""
    poller = select.poll()
    poller.register(descriptor, events)
    return bool(poller.poll(wait_s * 1000))


class Transport(Protocol):
    """Bytes to and from one device. Fails with `OSError`, or with a `DeviceError` that names the missing layer."""

    whole_messages: bool
    """Whether `receive` returns replies whole, so that one without a terminator is complete all the same."""

    def open(self, deadline: Deadline, hurry: bool) -> None:
        """With `hurry`, a stop is waiting: do no more than writing needs."""

    def close(self) -> None:
        """Never raises, never waits."""

    def send(self, data: bytes, deadline: Deadline) -> None: ...

    def receive(self, deadline: Deadline) -> bytes:
        """The next bytes of a reply, or none if `SLICE_S` passes first."""

    def unasked(self) -> bytes:
        """What has arrived already, without waiting and without addressing the device."""
