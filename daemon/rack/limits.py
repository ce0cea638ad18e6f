"""The site's limits, as checks that the rack and the dry run both make."""

from siterack.daemon.config import Limits
from siterack.protocol.base import Polarization
from siterack.protocol.errors import RpcError

ROUNDING_M = 0.002


class LimitError(RpcError):
    def __init__(self, message: str, remedy: str) -> None:
        super().__init__("out-of-limits", message, remedy)


def heights_m(limits: Limits, polarization: Polarization | None) -> list[float]:
    """The mast's limits for a polarisation, lowest first."""
    if polarization == "V" and limits.vertical_height_m:
        return limits.vertical_height_m
    return limits.height_m


def check_height(limits: Limits, height_m: float, polarization: Polarization | None = None) -> None:
    span = heights_m(limits, polarization)
    low, high = span
    if not low <= height_m <= high:
        which = "" if span == limits.height_m else " for a vertical antenna"
        raise LimitError(
            f"A height of {height_m:g} m is outside the mast's limits{which}",
            f"Choose a height from {low:g} to {high:g} m.",
        )


def check_angle(limits: Limits, angle_deg: float) -> None:
    low, high = limits.angle_deg
    if not low <= angle_deg <= high:
        raise LimitError(
            f"An angle of {angle_deg:g}° is outside the turntable's limits",
            f"Choose an angle from {low:g} to {high:g}°.",
        )


def clear_height_m(limits: Limits, size_m: float) -> float:
    """The lowest height at which an antenna of this size may stand vertical or turn, rounded up to a centimetre."""
    return -(-round((size_m / 2 + limits.clearance_m) * 1000) // 10) / 100


def vertical_heights_m(limits: Limits, size_m: float) -> tuple[float, float]:
    """Where an antenna of this size may stand vertical: inside the limits for that, and clear of the ground."""
    low, high = heights_m(limits, "V")
    return max(low, clear_height_m(limits, size_m)), high


def may_stand_vertical(limits: Limits, size_m: float, height_m: float) -> bool:
    low, high = heights_m(limits, "V")
    return low <= height_m <= high and is_clear(limits, size_m, height_m)


def is_clear(limits: Limits, size_m: float, height_m: float) -> bool:
    return height_m >= clear_height_m(limits, size_m) - ROUNDING_M


def check_clearance(limits: Limits, size_m: float, height_m: float) -> None:
    if not is_clear(limits, size_m, height_m):
        raise LimitError(
            f"At {height_m:g} m, a {size_m:g} m antenna that is vertical or turning comes closer to the ground than "
            f"{limits.clearance_m:g} m",
            f"Keep it at {clear_height_m(limits, size_m):g} m or higher.",
        )


def band_around(limits: Limits, frequency_hz: float) -> tuple[float, float]:
    """The permitted band that holds a frequency, in Hz."""
    for low, high in limits.bands_mhz:
        if round(low * 1e6) <= frequency_hz <= round(high * 1e6):
            return round(low * 1e6), round(high * 1e6)
    bands = ", ".join(f"{low:g}-{high:g} MHz" for low, high in limits.bands_mhz) or "none"
    raise LimitError(
        f"The source may not radiate at {frequency_hz / 1e6:g} MHz", f"Keep to the permitted bands: {bands}."
    )


def check_band(limits: Limits, start_hz: float, stop_hz: float) -> None:
    if stop_hz > band_around(limits, start_hz)[1]:
        raise LimitError(
            f"A sweep from {start_hz / 1e6:g} to {stop_hz / 1e6:g} MHz leaves its permitted band",
            "Keep each sweep inside one of limits.bands_mhz.",
        )


def check_level(limits: Limits, level_dbm: float) -> None:
    if level_dbm > limits.max_source_dbm:
        raise LimitError(
            f"A source level of {level_dbm:g} dBm is above the site's limit",
            f"Choose {limits.max_source_dbm:g} dBm or less.",
        )
