"""The correlation of two sites from one source measured on both, with the spread of repeated runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import ComputeError, Floats
from siterack.compute.correlation import envelope_db, local_maxima
from siterack.compute.readings.tables import interpolate

__all__ = ["Measured", "from_emissions", "from_traces"]

Run = tuple[ArrayLike, ArrayLike]
"""One measurement: its frequencies in Hz and its levels in dB."""

_COMB_PROMINENCE_DB = 10.0  # A line of a comb generator, not a wiggle of the noise between lines.
_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Measured:
    """The mean level in the FAR less that on the open site. A figure that needs repeats is NaN without them."""

    frequency_hz: Floats
    correlation_db: Floats
    far_spread_db: Floats
    """The standard deviation of the FAR's runs."""
    oats_spread_db: Floats
    uncertainty_db: Floats
    """Half the 95 % confidence interval of C (Welch), from repeatability alone."""


def from_traces(far: Sequence[Run], oats: Sequence[Run], *, envelope: bool = False) -> Measured:
    """C at the first FAR trace's frequencies, wherever all traces have levels.

    With `envelope`, for a comb generator, each trace is replaced by the spline through its lines, first to last.
    """
    runs = [_comb_envelope(*run) if envelope else run for run in _checked(far, oats)]
    frequency_hz = runs[0][0]
    return _compare(frequency_hz, np.array([interpolate(*run, frequency_hz) for run in runs]), len(far))


def from_emissions(far: Sequence[Run], oats: Sequence[Run], tolerance_hz: float = 120e3) -> Measured:
    """C at each emission that every run found, no further than `tolerance_hz` from where the first FAR run did."""
    runs = _checked(far, oats)
    frequency_hz, levels = runs[0][0], []
    for found_hz, level_db in runs:
        nearest = np.searchsorted((found_hz[1:] + found_hz[:-1]) / 2, frequency_hz)
        levels.append(np.where(np.abs(found_hz[nearest] - frequency_hz) <= tolerance_hz, level_db[nearest], np.nan))
    return _compare(frequency_hz, np.array(levels), len(far))


def _checked(far: Sequence[Run], oats: Sequence[Run]) -> list[tuple[Floats, Floats]]:
    if not (far and oats):
        raise ComputeError("a correlation needs both sites; give at least one run from each")
    runs = []
    for run in (*far, *oats):
        frequency_hz, level_db = (np.asarray(values, dtype=np.float64).ravel() for values in run)
        if not 0 < frequency_hz.size == level_db.size:
            raise ComputeError("a run is empty or uneven; give one level at each of its frequencies")
        frequency_hz, first = np.unique(frequency_hz, return_index=True)
        runs.append((frequency_hz, level_db[first]))
    return runs


def _comb_envelope(frequency_hz: Floats, level_db: Floats) -> tuple[Floats, Floats]:
    lines = local_maxima(level_db, _COMB_PROMINENCE_DB)
    if lines.size < 2:
        raise ComputeError(
            f"a trace has fewer than two lines that stand {_COMB_PROMINENCE_DB:g} dB out, so it has no envelope; "
            "compare the traces as they are"
        )
    between = slice(lines[0], lines[-1] + 1)
    return frequency_hz[between], envelope_db(frequency_hz, level_db, _COMB_PROMINENCE_DB)[between]


def _compare(frequency_hz: Floats, level_db: Floats, far_count: int) -> Measured:
    from scipy.special import stdtrit

    shared = np.isfinite(level_db).all(axis=0)
    if not shared.any():
        raise ComputeError("the runs have no frequency in common; measure the same source and band on both sites")
    far, oats = np.split(level_db[:, shared], [far_count])
    far_spread, oats_spread = _spread_db(far), _spread_db(oats)
    counts = np.array([[len(far)], [len(oats)]])
    variances = np.square([far_spread, oats_spread]) / counts + 1e-30  # Identical runs must not divide zero by zero.
    freedom = variances.sum(axis=0) ** 2 / (variances**2 / np.maximum(counts - 1, 1)).sum(axis=0)
    uncertainty = stdtrit(freedom, (1 + _CONFIDENCE) / 2) * np.sqrt(variances.sum(axis=0))
    return Measured(frequency_hz[shared], far.mean(axis=0) - oats.mean(axis=0), far_spread, oats_spread, uncertainty)


def _spread_db(level_db: Floats) -> Floats:
    """The standard deviation of runs × frequencies; NaN for a single run."""
    if len(level_db) == 1:
        return np.full(level_db.shape[1], np.nan)
    return np.asarray(level_db.std(axis=0, ddof=1))
