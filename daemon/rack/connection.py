"""One device's connection: its identity, and recovery from faults that pass."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.device import Device, Identity

log = logging.getLogger(__name__)
T = TypeVar("T")

BACK_OFF_S = (0.0, 0.02, 0.1, 0.3, 0.6)
"""The waits before each retry. A fault that outlasts them is a lasting one."""
_QUIET_S = 60.0
_MAY_BE_CUT_SHORT = 10
"""Times that an action may give the wire up to a stop before that counts as a fault."""


class Connection:
    def __init__(self, role: str, device: Device, interlock: Interlock) -> None:
        self.role = role
        self.identity: Identity | None = None
        self._device = device
        self._interlock = interlock
        self._is_unchecked = False
        self._noted_s: dict[str, float] = {}

    def connect(self) -> None:
        """Connect to whichever device of the right model is there."""
        self.identity = self._device.connect()

    def reconnect(self) -> None:
        """Connect again, to the same device."""
        found = self._device.connect()
        if known := self.identity:
            if found.model == known.model and found.serial == known.serial:
                return
            # Passing, since the reply may have been garbled.
            raise PassingError(
                "device-changed",
                f"{found.model} {found.serial} answers in place of {known.model} {known.serial}",
                "Check the cabling, then reset.",
            )

    def reopen(self) -> None:
        """Connect to whatever answers, only to look at it. The next `attempt` checks that it is the same device."""
        self._is_unchecked = True
        with suppress(DeviceError):  # If the link has failed, the next question says so.
            self._device.connect()

    def note(self, error: DeviceError) -> None:
        """Log a retry, unless one for the same reason was logged within the last minute."""
        if time.monotonic() - self._noted_s.get(error.code, -math.inf) < _QUIET_S:
            return
        self._noted_s[error.code] = time.monotonic()
        log.warning("Retrying the %s: %s", self.role, error, extra={"device": self.role, "code": error.code})

    def attempt(self, action: Callable[[], T], interruptible: bool = True) -> T:
        """Do something that may safely be repeated, reconnecting after each passing fault."""
        waits, cut_short = iter(BACK_OFF_S), 0
        while True:
            try:
                if self._is_unchecked:
                    self.reconnect()
                    self._is_unchecked = False
                return action()
            except PassingError as error:
                self._is_unchecked = True
                cut_short += error.code == "cut-short"
                gave_way = error.code == "cut-short" and cut_short <= _MAY_BE_CUT_SHORT
                if (wait_s := BACK_OFF_S[1] if gave_way else next(waits, None)) is None:
                    raise RackFault(self.role, error) from error
                self.note(error)
            except DeviceError as error:
                raise RackFault(self.role, error) from error
            if interruptible:
                self._interlock.pause(wait_s)
            else:
                time.sleep(wait_s)
                self._interlock.beat()
