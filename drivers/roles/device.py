"""What every device has: an identity and a link."""

from dataclasses import dataclass
from typing import Protocol

SIMULATED = "SIMULATED"
"""Every emulator has this word in its identify reply, which is how results come to be marked as simulated."""


@dataclass(frozen=True)
class Identity:
    """What a device says it is."""

    model: str
    serial: str
    reply: str
    treated_as: str | None = None
    """The model that the configuration said to drive it as, if it said so. `model` stays the device's own."""

    @property
    def simulated(self) -> bool:
        return SIMULATED in self.reply


class Device(Protocol):
    def connect(self) -> Identity:
        """Open the link afresh if it is closed or in doubt, and check the model. Never moves, never radiates."""

    def close(self) -> None:
        """Let go of the link. Never raises."""
