"""Receiver settings that put a true trace point on every wanted frequency, so that no level is ever interpolated."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.rack import limits
from siterack.drivers.roles.rf import Sweep

MAX_TUNINGS = 400
_NARROW_STEP_HZ = 10
_REFERENCE_ERROR = 5e-6  # How far the references of a generator and a receiver that are not locked may disagree.


@dataclass(frozen=True)
class Tuning:
    """One setting of the instruments, and what is read at it."""

    sweep: Sweep
    wanted_hz: tuple[float, ...]
    """The job's frequencies that it serves."""
    shift_hz: float = 0.0
    """How far from them it reads."""
    stepped: bool = False
    """The source stands at the one frequency, and the reading is the highest point of a narrow sweep around it."""

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"sweep": asdict(self.sweep)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(Sweep(**stored["sweep"]), tuple(stored["wanted_hz"]), stored["shift_hz"], stored["stepped"])


def plan_tunings(
    wanted_hz: Sequence[float], rbw_hz: float, attenuation_db: float, abilities: Abilities
) -> list[Tuning]:
    """As few tunings as the instruments and the permitted bands allow."""
    assert abilities.source
    left = np.round(wanted_hz).astype(np.int64)
    tunings: list[Tuning] = []
    while len(left):
        count, grid = _longest_grid(left, abilities) if abilities.source.tracking else (1, None)
        served = tuple(wanted_hz[len(wanted_hz) - len(left) :][:count])
        if grid:
            tunings.append(Tuning(_tracking(*grid, rbw_hz, attenuation_db, abilities), served))
        else:
            tunings.append(single_tuning(served[0], 0.0, rbw_hz, attenuation_db, abilities))
        left = left[count:]
        if len(tunings) > MAX_TUNINGS:
            raise Refused(
                f"These frequencies need more than {MAX_TUNINGS} separate sweeps on this rack",
                "Use fewer, or evenly spaced ones with a tracking source.",
            )
    return tunings


def single_tuning(
    wanted_hz: float, shift_hz: float, rbw_hz: float, attenuation_db: float, abilities: Abilities
) -> Tuning:
    assert abilities.source
    at_hz, points = round(wanted_hz + shift_hz), fewest_points(abilities, 11)
    low_hz, high_hz = room_hz(at_hz, abilities)
    if abilities.source.tracking:
        span_hz = (points - 1) * _NARROW_STEP_HZ
        start_hz = at_hz if at_hz + span_hz <= high_hz else at_hz - span_hz
        sweep = Sweep(start_hz, start_hz + span_hz, points, rbw_hz, attenuation_db)
    else:
        half_hz = round(max(2.5 * rbw_hz, _REFERENCE_ERROR * at_hz))
        low_hz, high_hz = (
            max(at_hz - half_hz, abilities.receiver.low_hz),
            min(at_hz + half_hz, abilities.receiver.high_hz),
        )
        sweep = Sweep(low_hz, high_hz, points, rbw_hz, attenuation_db)
    return Tuning(sweep, (wanted_hz,), shift_hz, stepped=not abilities.source.tracking)


def fewest_points(abilities: Abilities, at_least: int) -> int:
    """The smallest point count that is enough, or else the largest."""
    counts = abilities.receiver.points
    return next((count for count in counts if count >= at_least), counts[-1])


def room_hz(frequency_hz: float, abilities: Abilities) -> tuple[float, float]:
    """How far around a frequency the source may go and the receiver can follow."""
    assert abilities.source
    low_hz, high_hz = (
        max(abilities.receiver.low_hz, abilities.source.low_hz),
        min(abilities.receiver.high_hz, abilities.source.high_hz),
    )
    if not low_hz <= frequency_hz <= high_hz:
        raise Refused(
            f"{frequency_hz / 1e6:g} MHz is outside the range of the source and the receiver",
            f"Keep to {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz.",
        )
    band = limits.band_around(abilities.config.limits, frequency_hz)
    return max(low_hz, band[0]), min(high_hz, band[1])


def _tracking(
    start_hz: float, stop_hz: float, points: int, rbw_hz: float, attenuation: float, abilities: Abilities
) -> Sweep:
    # A peak detector would give the highest level between two points, not the level at one.
    if "sample" in abilities.receiver.detectors:
        return Sweep(start_hz, stop_hz, points, rbw_hz, attenuation, "sample")
    return Sweep(start_hz, stop_hz, points, rbw_hz, attenuation)


def _longest_grid(hertz: NDArray[np.int64], abilities: Abilities) -> tuple[int, tuple[float, float, int] | None]:
    """How many of the first frequencies one linear sweep can hit, and its start, stop and points."""
    first, counts = int(hertz[0]), abilities.receiver.points
    low_hz, high_hz = room_hz(first, abilities)
    offsets = hertz[1 : np.searchsorted(hertz, high_hz, "right")] - first
    steps = np.maximum(np.gcd.accumulate(offsets), 1)
    for last in np.flatnonzero(offsets // steps < counts[-1])[::-1].tolist():
        span, intervals = int(offsets[last]), max(int(offsets[last] // steps[last]), 1)
        exact = (count for count in counts if count > intervals and (count - 1) % intervals == 0)
        if points := next(exact, None):
            return last + 2, (first, first + span, points)
        # A fixed point count: let the sweep run on past the wanted frequencies, if there is room.
        points = fewest_points(abilities, intervals + 1)
        step = span / intervals / ((points - 1) // intervals)
        spare = points - 1 - round(span / step)
        above = min(spare, int((high_hz - first - span) // step))
        if first - (spare - above) * step >= low_hz:
            return last + 2, (round(first - (spare - above) * step), round(first + span + above * step), points)
    return 1, None
