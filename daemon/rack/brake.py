"""A thread for each device that must be stopped."""

import logging
import threading
import time
from collections.abc import Callable

from siterack.drivers.errors import DeviceError

log = logging.getLogger(__name__)

_RETRY_S = (0.02, 0.1, 0.3, 1.0, 2.0)
_HEAD_START_S = 0.001
_ATTEMPTS = 4
"""A brake that has failed so often is reported. It goes on trying."""


class StillMoving(DeviceError):
    """An axis that has been told to stop often enough. It is reported at once."""


class Brake:
    """Makes one device safe, on a thread of its own so that no other device can delay it, and until it succeeds.

    `apply` sends the command, and `confirm` returns once it has had its effect. The brake is pending until then.
    """

    def __init__(
        self,
        device: str,
        apply: Callable[[], None],
        confirm: Callable[[], None] = lambda: None,
        is_moving: Callable[[], bool] = lambda: False,
    ) -> None:
        self.device, self.is_moving = device, is_moving
        self.gate = threading.Lock()
        """Held by the worker around a command that moves or radiates."""
        self.error: DeviceError | None = None
        self._apply, self._confirm = apply, confirm
        self._changed = threading.Condition()
        self._asked = self._served = self._failures = 0
        threading.Thread(target=self._serve, name=f"brake-{device}", daemon=True).start()

    @property
    def pending(self) -> bool:
        return self._served < self._asked

    def pull(self) -> None:
        with self._changed:
            self._asked += 1
            self._failures = 0
            self._changed.notify_all()

    def give_way(self) -> None:
        """Leave the interpreter to this brake for a moment."""
        with self._changed:
            self._changed.wait_for(lambda: not self.pending, _HEAD_START_S)

    def wait(self, beat: Callable[[], None]) -> DeviceError | None:
        """Why the device was not made safe within a few attempts, each of which its link's time-out bounds."""
        with self._changed:
            while not self._changed.wait_for(lambda: not self.pending or self._failures >= _ATTEMPTS, 1.0):
                beat()
            return self.error if self.pending else None

    def _serve(self) -> None:
        asked = 0
        while True:
            with self._changed:
                if self.pending and self._asked == asked:
                    self._changed.wait(_RETRY_S[min(self._failures, len(_RETRY_S)) - 1])
                self._changed.wait_for(lambda: self.pending)
                asked = self._asked
            error = self._attempt()
            with self._changed:
                self.error = error
                if not error:
                    self._served = asked
                elif self._asked == asked:
                    self._failures += _ATTEMPTS if isinstance(error, StillMoving) else 1
                self._changed.notify_all()

    def _attempt(self) -> DeviceError | None:
        try:
            # A command that was already past the interlock may reach the device after ours: repeat until none is.
            while self.gate.locked():
                self._apply()
                time.sleep(0.002)
            self._apply()
            self._confirm()
        except DeviceError as error:
            return error
        except Exception as error:  # This thread must outlive anything, or the next stop would reach nobody.
            log.exception("Making the %s safe failed", self.device, extra={"device": self.device, "code": "internal"})
            return DeviceError("internal", repr(error), "Use the hardware emergency stop.")
        return None
