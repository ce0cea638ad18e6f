"""The controller's own soft limits: checked against the configured ones, and narrowed to them as a second guard."""

import logging
import math
from contextlib import suppress
from typing import Any, Protocol

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.axes import Motorised, Span, Travel
from siterack.protocol.errors import RpcError

log = logging.getLogger(__name__)

_LAST_DIGIT = {"°": 0.1, " m": 0.001}
_UNLIMITED = Span(-math.inf, math.inf)


def check_travel(travel: tuple[float, float], span: list[float], unit: str) -> None:
    """The controller's own limits must leave room for ours, but 359.9° does for 360°.

    The error is a passing one, since the reply may have been garbled.
    """
    allowed = Span(*travel)
    if not all(allowed.holds(end, _LAST_DIGIT[unit] + 1e-6) for end in span):
        raise PassingError(
            "travel",
            f"its controller allows {travel[0]:g} to {travel[1]:g}{unit}, less than the configured "
            f"{span[0]:g} to {span[1]:g}{unit}",
            "Narrow [limits] in the configuration, or widen the controller's own.",
        )


class Memory(Protocol):
    def setting(self, name: str) -> Any: ...

    def remember(self, name: str, value: object) -> None: ...


class SoftLimits:
    """Keeps the laboratory's own limits apart from those that the daemon has set, and never goes outside them."""

    def __init__(self, role: str) -> None:
        self.own = Travel(_UNLIMITED, _UNLIMITED)
        """The laboratory's."""
        self.memory: Memory | None = None
        """Where the laboratory's limits outlast a daemon that is killed."""
        self._role, self._name = role, f"soft_limits.{role}"
        self._note: dict[str, Any] | None = None
        self._present = self.own

    def read(self, drive: Motorised, identity: str) -> None:
        """A limit that is not as the daemon left it has been set by the laboratory since."""
        self.own = self._present = drive.soft_limits()
        note = self._note or (self.memory.setting(self._name) if self.memory is not None else None)
        if note and note["controller"] == identity:
            horizontal, vertical = map(_own_span, self._present, note["set"], note["own"])
            self.own = Travel(horizontal, vertical)

    def narrow(self, drive: Motorised, identity: str, wanted: Travel) -> None:
        """After `read`. A controller that does not take them is left to the first guard alone."""
        horizontal, vertical = map(_common_span, self.own, wanted)
        if (narrowed := Travel(horizontal, vertical)) == self._present:
            return
        self._remember(identity, narrowed)
        try:
            drive.set_soft_limits(narrowed)
        except DeviceError as error:
            if error.code != "move-refused":
                raise
            log.warning("The soft limits stay as they are: %s", error, extra={"device": self._role, "code": error.code})
        self._present = drive.soft_limits()
        self._remember(identity, self._present)

    def restore(self, drive: Motorised, identity: str) -> None:
        """After `read`."""
        self.narrow(drive, identity, self.own)

    def _remember(self, identity: str, travel: Travel) -> None:
        self._note = {"controller": identity, "own": self.own, "set": travel}
        if self.memory is not None:
            with suppress(RpcError):  # A full disk is no reason to go without the guard.
                self.memory.remember(self._name, self._note)


def _own_span(present: Span, was_set: list[float], was_own: list[float]) -> Span:
    low = was_own[0] if present.low == was_set[0] else present.low
    high = was_own[1] if present.high == was_set[1] else present.high
    return Span(low, high)


def _common_span(own: Span, wanted: Span) -> Span:
    common = own.within(wanted)
    return common if common.low < common.high else own
