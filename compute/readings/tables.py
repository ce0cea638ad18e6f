"""Values between the rows of a table."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siterack.compute.base import Floats

_EDGE_HZ = 0.5  # A frequency that rounding put just past the last row still counts as covered.
_BESIDE_A_ROW = 1.021  # A row still serves a frequency that was shifted to escape an ambient signal.


def interpolate(table_hz: ArrayLike, table_db: ArrayLike, frequency_hz: ArrayLike) -> Floats:
    """The table's value, linear in dB against log frequency, and NaN outside it: nothing is extrapolated.

    Rows ascend. Two rows at one frequency make a step, and the lower value holds on the step itself,
    which for a limit line is the tighter one.
    """
    rows_hz, rows_db = np.asarray(table_hz, dtype=np.float64), np.asarray(table_db, dtype=np.float64)
    wanted = np.asarray(frequency_hz, dtype=np.float64)
    x, rows_x = np.log(np.maximum(wanted, 1.0)), np.log(np.maximum(rows_hz, 1.0))
    from_above = np.interp(x, rows_x, rows_db)
    from_below = np.interp(-x, -rows_x[::-1], rows_db[::-1])
    covered = (wanted >= rows_hz[0] - _EDGE_HZ) & (wanted <= rows_hz[-1] + _EDGE_HZ)
    return np.where(covered, np.minimum(from_above, from_below), np.nan)


def within_gaps(table_hz: ArrayLike, is_gap: NDArray[np.bool_], frequency_hz: ArrayLike) -> NDArray[np.bool_]:
    """Which frequencies lie well inside a gap. `is_gap` has an entry for each interval between two rows."""
    rows_hz, wanted = np.asarray(table_hz, dtype=np.float64), np.asarray(frequency_hz, dtype=np.float64)
    interval = np.clip(np.searchsorted(rows_hz, wanted) - 1, 0, len(is_gap) - 1)
    past_lower_row = wanted > rows_hz[interval] * _BESIDE_A_ROW
    short_of_upper_row = wanted < rows_hz[interval + 1] / _BESIDE_A_ROW
    return np.asarray(is_gap[interval] & past_lower_row & short_of_upper_row)


def square_root_error_db(table_hz: Floats, table_db: Floats) -> Floats:
    """For each interval, how far interpolation is off at its middle if the values go with the root of frequency."""
    quarter = (table_hz[1:] / table_hz[:-1]) ** 0.25
    return np.asarray(np.abs(np.diff(table_db)) * (0.5 - 1 / (quarter + 1)))
