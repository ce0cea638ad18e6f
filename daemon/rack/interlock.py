"""The safe state: a stop or fault that lasts until reset, and the interruption of the worker."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from siterack.daemon.rack.brake import Brake
from siterack.daemon.status import STOPPED, LiveStatus
from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError
from siterack.protocol.errors import RpcError
from siterack.protocol.state import Fault

_WATCH_SITE_S, _WATCH_LEAST_REAL_S = 0.05, 0.002


class Interrupted(Exception):
    """Unwinds the worker after a stop, a fault, a pause, a cancellation or a shutdown."""


class RackFault(Exception):
    """A fault that keeps the rack stopped until reset."""

    def __init__(self, device: str | None, error: DeviceError) -> None:
        message = f"{device.capitalize()}: {error}" if device else str(error)
        super().__init__(message)
        self.fault = Fault(code=error.code, message=message, remedy=error.remedy, device=device)


def occupied() -> RpcError:
    remedy = "When everyone has left it, answer the prompt that the status shows."
    return RpcError("busy", "Somebody may be on the site, so nothing moves or radiates", remedy)


class Interlock:
    """Decides whether the worker may go on. Any thread may trip it, and none waits over 1 ms to do so."""

    def __init__(self, status: LiveStatus, clock: Clock) -> None:
        self.clock = clock
        self.brakes: list[Brake] = []
        self.watch: Callable[[], None] = lambda: None
        """Looks at the moving axes while the worker waits for something else."""
        self.trips = 0
        """Counts every stop and fault, so that a reset never clears one that came after it was sent."""
        self.heartbeat_s = time.monotonic()
        """When the worker last showed that it is alive."""
        self._status = status
        self._lock = threading.RLock()
        self.is_interrupted = False
        self._alarm = threading.Event()
        self._closed = False

    @property
    def is_braking(self) -> bool:
        return any(brake.pending for brake in self.brakes)

    def trip(self, fault: Fault) -> None:
        """Make the rack safe and keep it so until a reset. The first fault stays the one that is named."""
        with self._lock:
            self.trips += 1
            self.interrupt()
            if self._status.facts.stopped_by in (None, STOPPED):
                self._status.post(stopped_by=fault)

    def release(self, trips: int) -> None:
        with self._lock:
            if trips != self.trips:
                raise RpcError("latched", "The rack was stopped again after this reset was sent", "Reset again.")
            self._status.post(stopped_by=None)

    def interrupt(self) -> None:
        """End the work in hand and make every device safe. No reset is needed afterwards."""
        with self._lock:
            self.is_interrupted = True
            # What moves is stopped before any other thread wakes, and before a still axis takes a shared wire.
            moving = [brake for brake in self.brakes if brake.is_moving()]
            for brake in moving:
                brake.pull()
            if moving:
                moving[0].give_way()
            self._alarm.set()
            for brake in self.brakes:
                if brake not in moving:
                    brake.pull()

    def close(self) -> None:
        """Interrupt for good."""
        with self._lock:
            self._closed = True
            self.interrupt()

    def begin(self) -> bool:
        """Let the worker start something, unless the rack is down, occupied, or still being made safe."""
        with self._lock:
            facts = self._status.facts
            if self._closed or facts.fault or facts.occupied or self.is_braking:
                return False
            self.is_interrupted = False
            self._alarm.clear()
            return True

    def make_safe(self) -> None:
        """Interrupt, and wait until every device has obeyed."""
        self.interrupt()
        self.await_brakes()

    def await_brakes(self, only: list[Brake] | None = None) -> None:
        """Raise the fault of the first device that does not obey, once the others have."""
        brakes = self.brakes if only is None else only
        errors = {brake.device: error for brake in brakes if (error := brake.wait(self.beat))}
        for device, error in errors.items():
            raise RackFault(device, error)

    def beat(self) -> None:
        self.heartbeat_s = time.monotonic()

    def check(self) -> None:
        self.beat()
        if self.is_interrupted:
            raise Interrupted

    def sleep(self, site_s: float) -> None:
        end_s = time.monotonic() + self.clock.real(site_s)
        slice_s = max(self.clock.real(_WATCH_SITE_S), _WATCH_LEAST_REAL_S)
        while any(brake.is_moving() for brake in self.brakes) and end_s - time.monotonic() > slice_s:
            self.pause(slice_s)
            self.watch()
        self.pause(end_s - time.monotonic())
        self.watch()

    def pause(self, real_s: float) -> None:
        end = time.monotonic() + real_s
        while (left := end - time.monotonic()) > 0 and not self._alarm.wait(min(left, 1.0)):
            self.beat()
        self.check()

    @contextmanager
    def commanding(self, brake: Brake) -> Iterator[None]:
        """Around each command that moves or radiates."""
        with brake.gate:
            self.check()
            if self._status.facts.occupied:
                raise occupied()
            yield
