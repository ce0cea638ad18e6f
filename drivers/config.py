"""How a configuration file names a device."""

from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import BaseModel, ConfigDict, Field


class DeviceConfig(BaseModel):
    """One device: its driver and the way to it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    driver: str
    link: str = ""
    """A serial port's path or a VISA resource name. A tracking generator has none: it shares the receiver's."""
    prologix_address: int | None = Field(None, ge=0, le=30)
    """The device's GPIB address, when `link` leads to a Prologix adapter."""
    baud: int | None = Field(None, gt=0)
    timeout_s: float = Field(2.0, gt=0, le=60)
    axis: str | None = Field(None, pattern=r"^[0-9A-Za-z]{1,4}$")
    """Which of a controller's axes: "1A" on an EMCenter, "0" on a CO3000."""
    treat_as: str | None = Field(None, pattern=r"^[0-9A-Za-z][0-9A-Za-z .+/-]{0,39}$")
    """Drive it as this model, whatever it says it is. Results record that."""
    command_gap_s: float | None = Field(None, ge=0, le=2)
    """The pause after a command that has no reply, for a device that loses hasty ones. None is the driver's own."""


def unknown_driver(name: str, known: Iterable[str]) -> str:
    """What to say of a driver that there is not, with the nearest names first."""
    names = list(known)
    nearest = " or ".join(map(repr, get_close_matches(name[:100].lower(), names)))
    hint = f"did you mean {nearest}? Choose" if nearest else "choose"
    return f"unknown driver {name!r}; {hint} from {', '.join(names)}"
