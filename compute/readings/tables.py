"""Values between the rows of a table."""

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats

_EDGE_HZ = 0.5  # A frequency that rounding put just past the last row still counts as covered.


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
