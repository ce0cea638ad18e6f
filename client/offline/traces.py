"""Readings from saved traces, at wanted frequencies, without inventing a level that was never measured."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from siterack.client.files import Curve
from siterack.compute.base import Floats
from siterack.compute.readings.tables import interpolate

LOWEST_HZ = 9e3
"""Below this a trace shows the analyser's own oscillator, or a network analyser's 0 Hz point."""
SIGNAL_DB = 20.0
"""A direct reading this far from those around it is a narrow signal, or a gap between signals."""
MARGIN_DB = 16.0
"""A narrow signal must stand this far above the noise around it."""
FAINT_DB = 12.0
"""Among narrow signals, a direct peak this far above the noise is one too, though it may be too weak to judge by."""
SMOOTH_DB = 1.0
"""The most by which two neighbouring readings may differ for a level between them to be interpolated."""

_SAME_FREQUENCY = 1e-5
_WIDEST_GAP = 0.05
_NEIGHBOURS = 10


class Lines(NamedTuple):
    """The narrow signals of a comb generator or a stepped source."""

    frequency_hz: Floats
    width_hz: Floats
    """The trace's step there: how far off a signal may be shown."""


def narrow_signals(direct: Curve) -> Lines | None:
    """The peaks of a direct trace that is mostly noise floor. None for a swept source."""
    usable = (direct.frequency_hz >= LOWEST_HZ) & ~np.isnan(direct.value_db)
    frequency_hz, level_db = direct.frequency_hz[usable], direct.value_db[usable]
    if frequency_hz.size < 3:
        return None
    around = _windows(level_db, _NEIGHBOURS)
    sides = np.maximum(around[:, :_NEIGHBOURS].min(axis=1), around[:, _NEIGHBOURS + 1 :].min(axis=1))
    # A signal may fill several equal readings, also at either end of the trace: the first of them stands for it.
    before, after = np.append(-np.inf, level_db[:-1]), np.append(level_db[1:], -np.inf)
    tops = (level_db > before) & (level_db >= after)
    peaks = tops & (level_db - sides >= SIGNAL_DB)
    if not peaks.any() or np.median(level_db) > np.median(level_db[peaks]) - SIGNAL_DB:
        return None
    # No signal is left out for being faint, or too wide to have noise on both sides.
    noise_db = np.minimum(np.median(around[tops], axis=1), np.median(level_db) + 2 * SIGNAL_DB - FAINT_DB)
    peaks[tops] |= level_db[tops] - noise_db >= FAINT_DB
    return Lines(frequency_hz[peaks], np.gradient(frequency_hz)[peaks])


def line_levels(trace: Curve, lines: Lines, wanted_hz: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The peak within one step of the signal at each wanted frequency, and whether it is too near the noise."""
    nearest = _nearest(lines.frequency_hz, wanted_hz)
    centre_hz, width_hz = lines.frequency_hz[nearest], 1.01 * lines.width_hz[nearest]
    starts = np.searchsorted(trace.frequency_hz, centre_hz - width_hz)
    stops = np.searchsorted(trace.frequency_hz, centre_hz + width_hz, side="right")
    level_db, weak = np.full(wanted_hz.size, np.nan), np.zeros(wanted_hz.size, dtype=bool)
    for index in np.flatnonzero((np.abs(wanted_hz - centre_hz) <= width_hz) & (starts < stops)):
        level_db[index] = trace.value_db[starts[index] : stops[index]].max()
        around = trace.value_db[max(starts[index] - _NEIGHBOURS, 0) : stops[index] + _NEIGHBOURS]
        weak[index] = not level_db[index] - np.sort(around)[around.size // 3] >= MARGIN_DB
    return level_db, weak


def swept_levels(trace: Curve, wanted_hz: Floats, *, across_gaps: bool) -> Floats:
    """A trace's own readings, and levels between two that agree closely; NaN elsewhere.

    A site can resonate between two readings, so its trace is not followed across a gap. Cables do not.
    """
    rows_hz, rows_db = trace.frequency_hz, trace.value_db
    nearest = _nearest(rows_hz, wanted_hz)
    above = np.minimum(np.searchsorted(rows_hz, wanted_hz), rows_hz.size - 1)
    below = np.maximum(above - 1, 0)
    smooth = np.abs(rows_db[above] - rows_db[below]) <= SMOOTH_DB
    close = across_gaps | (rows_hz[above] - rows_hz[below] <= _WIDEST_GAP * wanted_hz)
    between = np.where(smooth & close, interpolate(rows_hz, rows_db, wanted_hz), np.nan)
    return np.where(np.abs(rows_hz[nearest] - wanted_hz) <= _SAME_FREQUENCY * wanted_hz, rows_db[nearest], between)


def source_missing(direct: Curve, wanted_hz: Floats) -> NDArray[np.bool_]:
    """Where a direct trace lies far below its own readings near by."""
    level_db = np.nan_to_num(direct.value_db, nan=-np.inf)
    level_db[direct.frequency_hz < LOWEST_HZ] = -np.inf
    dips = _windows(level_db, _NEIGHBOURS).max(axis=1) >= level_db + SIGNAL_DB
    return np.asarray((dips & ~np.isnan(direct.value_db))[_nearest(direct.frequency_hz, wanted_hz)])


def _windows(values: Floats, reach: int) -> Floats:
    return sliding_window_view(np.pad(values, reach, mode="reflect"), 2 * reach + 1)


def _nearest(rows_hz: Floats, wanted_hz: Floats) -> NDArray[np.intp]:
    return np.searchsorted((rows_hz[:-1] + rows_hz[1:]) / 2, wanted_hz)
