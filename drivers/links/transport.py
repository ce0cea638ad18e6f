"""What a link needs of the thing that carries its bytes, and the deadline that bounds every wait."""

import select
import threading
import time
from typing import Protocol

SLICE_S = 0.02
"""The longest that a wait goes without noticing that it has been cut short."""


class Deadline:
    """A time-out on the monotonic clock, which another thread may bring forward by setting `cut`."""

    def __init__(self, timeout_s: float, cut: threading.Event | None = None) -> None:
        self._end = time.monotonic() + timeout_s
        self._cut = cut

    def extend(self, extra_s: float) -> None:
        self._end += extra_s

    def check(self) -> None:
        if self._cut is not None and self._cut.is_set():
            raise InterruptedError
        if time.monotonic() >= self._end:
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

    def receive(self) -> bytes:
        """The next bytes of a reply, or none if `SLICE_S` passes first."""

    def unasked(self) -> bytes:
        """What has arrived already, without waiting and without addressing the device."""
