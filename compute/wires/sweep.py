"""A wire model at many frequencies: solved at some, interpolated between them, and solved again wherever that errs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from siterack.compute.base import Floats

TOLERANCE_DB = 0.015
_FIRST_STEP = 0.04  # As a share of the frequency. Every such step is halved at least once.
_LARGEST_TURN_RAD = 1.0


@dataclass(frozen=True)
class Sample:
    """The model at one frequency."""

    values_db: tuple[float, ...]
    resonance_phases: tuple[float, ...]
    """One for each antenna. A resonance between two frequencies shows in it even if it shows in neither's values."""


def sweep(frequency_hz: Floats, solve: Callable[[int], Sample]) -> Floats:
    """Frequencies × values, for ascending frequencies. `solve` takes the index of one."""
    samples = {index: solve(index) for index in spaced(frequency_hz, _FIRST_STEP)}
    doubtful = list(pairwise(samples))
    while doubtful := [(low, high) for low, high in doubtful if high - low > 1]:
        expected_db = _interpolated(frequency_hz, samples)
        halves = []
        for low, high in doubtful:
            halfway_hz = (frequency_hz[low] + frequency_hz[high]) / 2
            middle = min(int(np.searchsorted(frequency_hz, halfway_hz)), high - 1)
            samples[middle] = solve(middle)
            missed = np.abs(expected_db[middle] - samples[middle].values_db).max() > TOLERANCE_DB
            for start, end in ((low, middle), (middle, high)):
                if missed or _has_resonance(samples[start], samples[end]):
                    halves.append((start, end))
        doubtful = halves
    return _interpolated(frequency_hz, samples)


def spaced(frequency_hz: Floats, step: float) -> list[int]:
    """Indices of ascending frequencies: the first in each `step` of their logarithm, and the last of all."""
    steps = np.floor(np.log(frequency_hz / frequency_hz[0]) / step)
    return sorted({*np.unique(steps, return_index=True)[1].tolist(), frequency_hz.size - 1})


def _has_resonance(one: Sample, other: Sample) -> bool:
    turns = np.subtract(one.resonance_phases, other.resonance_phases)
    return any(abs(math.remainder(turn, 2 * math.pi)) > _LARGEST_TURN_RAD for turn in turns)


def _interpolated(frequency_hz: Floats, samples: dict[int, Sample]) -> Floats:
    """Akima's cubics, which do not ring beside a narrow resonance as a spline does."""
    solved = sorted(samples)
    values_db = np.array([samples[index].values_db for index in solved])
    if len(solved) == frequency_hz.size:
        return values_db
    from scipy.interpolate import Akima1DInterpolator

    return np.asarray(Akima1DInterpolator(frequency_hz[solved], values_db, method="makima")(frequency_hz))
