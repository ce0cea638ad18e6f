"""A limit line for a fully anechoic room: an open-site limit plus the correlation."""

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import ComputeError, Floats
from siterack.compute.readings.tables import interpolate


def far_limit(
    limit_hz: ArrayLike, limit_db: ArrayLike, frequency_hz: ArrayLike, correlation_db: ArrayLike
) -> tuple[Floats, Floats]:
    """The frequencies and levels of limit + C, wherever both are known. A step stays two rows at one frequency."""
    rows_hz, rows_db, known_hz, known_db = (
        np.asarray(values, dtype=np.float64).ravel() for values in (limit_hz, limit_db, frequency_hz, correlation_db)
    )
    for name, hertz, decibels in (("limit", rows_hz, rows_db), ("correlation", known_hz, known_db)):
        if not (0 < hertz.size == decibels.size and np.all(np.diff(hertz) >= 0)):
            raise ComputeError(f"the {name} needs one value at each frequency, and frequencies that ascend")
    between_hz = np.setdiff1d(known_hz, rows_hz)
    all_hz = np.concatenate([rows_hz, between_hz])
    all_db = np.concatenate([rows_db, interpolate(rows_hz, rows_db, between_hz)])
    covered = (all_hz >= max(rows_hz[0], known_hz[0])) & (all_hz <= min(rows_hz[-1], known_hz[-1]))
    if not covered.any():
        raise ComputeError(
            f"the limit covers {rows_hz[0] / 1e6:g}-{rows_hz[-1] / 1e6:g} MHz and the correlation "
            f"{known_hz[0] / 1e6:g}-{known_hz[-1] / 1e6:g} MHz; give frequencies inside the limit"
        )
    order = np.flatnonzero(covered)[np.argsort(all_hz[covered], kind="stable")]
    return all_hz[order], all_db[order] + interpolate(known_hz, known_db, all_hz[order])
