"""Receiver settings that put a true trace point on every wanted frequency, so that no level is ever interpolated."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.rack import limits
from siterack.drivers.roles.rf import Detector, Sweep

MAX_TUNINGS = 400
GRID_ERROR = 1e-3
"""The share of its frequency by which a trace point may miss the wanted one."""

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
    averaged: bool = False
    """A tracking source's sweep is so narrow that all its points read the one frequency, and their mean is taken."""

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"sweep": asdict(self.sweep)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(
            Sweep(**stored["sweep"]),
            tuple(stored["wanted_hz"]),
            stored["shift_hz"],
            stored["stepped"],
            stored.get("averaged", False),
        )


def grid_tunings(
    wanted_hz: Sequence[float], rbw_hz: float, attenuation_db: float, abilities: Abilities
) -> Iterator[Tuning]:
    """As few tunings as the instruments and the permitted bands allow, in order of frequency."""
    assert abilities.source
    hertz = np.round(wanted_hz).astype(np.int64)
    first = 0
    while first < len(hertz):
        grid = _longest_grid(hertz[first:], abilities) if abilities.source.tracking else None
        if grid:
            sweep = _tracking(grid, rbw_hz, attenuation_db, abilities)
            tuning = Tuning(sweep, tuple(wanted_hz[first : first + grid.served]))
        else:
            tuning = single_tuning(wanted_hz[first], 0.0, rbw_hz, attenuation_db, abilities)
        yield tuning
        first += len(tuning.wanted_hz)


def single_tuning(
    wanted_hz: float, shift_hz: float, rbw_hz: float, attenuation_db: float, abilities: Abilities
) -> Tuning:
    assert abilities.source
    at_hz, points = round(wanted_hz + shift_hz), fewest_points(abilities, 11)
    low_hz, high_hz = room_hz(at_hz, abilities)
    if abilities.source.tracking:
        span_hz = (points - 1) * _NARROW_STEP_HZ
        start_hz = at_hz if at_hz + span_hz <= high_hz else at_hz - span_hz
        sweep = _tracking(_Grid(start_hz, start_hz + span_hz, points, served=1), rbw_hz, attenuation_db, abilities)
    else:
        half_hz = round(max(2.5 * rbw_hz, _REFERENCE_ERROR * at_hz))
        low_hz, high_hz = (
            max(at_hz - half_hz, abilities.receiver.low_hz),
            min(at_hz + half_hz, abilities.receiver.high_hz),
        )
        sweep = Sweep(low_hz, high_hz, points, rbw_hz, attenuation_db)
    return Tuning(
        sweep, (wanted_hz,), shift_hz, stepped=not abilities.source.tracking, averaged=abilities.source.tracking
    )


def fewest_points(abilities: Abilities, at_least: int) -> int:
    """The smallest point count that is enough, or else the largest."""
    counts = abilities.receiver.points
    return counts[min(bisect_left(counts, at_least), len(counts) - 1)]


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


@dataclass(frozen=True)
class _Grid:
    """A linear sweep, and how many of the wanted frequencies fall on its points."""

    start_hz: float
    stop_hz: float
    points: int
    served: int


def _tracking(grid: _Grid, rbw_hz: float, attenuation_db: float, abilities: Abilities) -> Sweep:
    # A peak detector would give the highest level between two points, not the level at one.
    detector: Detector = "sample" if "sample" in abilities.receiver.detectors else "peak"
    return Sweep(grid.start_hz, grid.stop_hz, grid.points, rbw_hz, attenuation_db, detector)


def _longest_grid(hertz: NDArray[np.int64], abilities: Abilities) -> _Grid | None:
    """The sweep that hits the most of the first frequencies, if any hits two."""
    first_hz, counts = int(hertz[0]), abilities.receiver.points
    high_hz = room_hz(first_hz, abilities)[1]
    offsets_hz = hertz[1 : np.searchsorted(hertz, high_hz, "right")] - first_hz
    intervals = offsets_hz // np.maximum(np.gcd.accumulate(offsets_hz), 1)
    for last in np.flatnonzero(intervals < counts[-1])[::-1].tolist():
        needed = _Grid(first_hz, first_hz + int(offsets_hz[last]), max(int(intervals[last]), 1) + 1, served=last + 2)
        if grid := _subdivided(needed, abilities) or _extended(needed, abilities):
            return grid
    return None


def _subdivided(needed: _Grid, abilities: Abilities) -> _Grid | None:
    """The same span, with a point count that the receiver takes."""
    counts = abilities.receiver.points
    fewest = 0.0
    if abilities.receiver.bin_centres:  # Its points may be half a step off, which must be too little to matter.
        fewest = (needed.stop_hz - needed.start_hz) / (GRID_ERROR * needed.start_hz)
    for points in range(needed.points, counts[-1] + 1, needed.points - 1):
        if points in counts and points >= fewest:
            return replace(needed, points=points)
    return None


def _extended(needed: _Grid, abilities: Abilities) -> _Grid | None:
    """For a fixed point count: the sweep runs on past the wanted frequencies, if there is room."""
    if abilities.receiver.bin_centres:
        return None
    low_hz, high_hz = room_hz(needed.start_hz, abilities)
    points, intervals = fewest_points(abilities, needed.points), needed.points - 1
    parts = (points - 1) // intervals
    step_hz = (needed.stop_hz - needed.start_hz) / intervals / parts
    spare = points - 1 - intervals * parts
    above = min(spare, int((high_hz - needed.stop_hz) // step_hz))
    start_hz = needed.start_hz - (spare - above) * step_hz
    if start_hz < low_hz:
        return None
    return _Grid(round(start_hz), round(needed.stop_hz + above * step_hz), points, needed.served)
