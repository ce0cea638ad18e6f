"""A cut through an emission's pattern: sweep while one axis moves, then stop wherever a gap is left."""

from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import Literal

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.config import HAND
from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning

Along = Literal["height_m", "angle_deg"]
_ROUNDS = 8


def cut(recorder: Recorder, tunings: Sequence[Tuning], along: Along, span: Sequence[float], gap: float) -> None:
    """Cover `span` at every tuning, from its nearer end, with readings at most `gap` apart."""
    rack = recorder.rack
    axis = rack.mast if along == "height_m" else rack.turntable
    assert axis
    start, end = sorted(span, key=lambda position: abs(position - axis.position))

    def start_move(position: float) -> None:
        rack.start_move(height_m=position) if along == "height_m" else rack.start_move(angle_deg=position)

    start_move(start)
    rack.wait()
    recorder.take_at_rest(tunings)
    if rack.config.devices[axis.role].driver != HAND:
        start_move(end)
        recorder.arrived, turns = False, cycle(tunings)
        while not recorder.arrived:
            recorder.take(next(turns))
            recorder.confirm_now_and_then()
    for _ in range(_ROUNDS):
        while not recorder.confirm():
            pass
        wanted = [(stop, t) for t in tunings for stop in _stops(recorder.sweeps(t), along, sorted(span), gap)]
        if not wanted:
            return
        middle = (start + end) / 2
        for stop in sorted({stop for stop, _ in wanted}, reverse=axis.position > middle):
            start_move(stop)
            rack.wait()
            recorder.take_at_rest([tuning for at, tuning in wanted if at == stop])
    raise Refused(f"The {axis.role} cannot be set to within {gap:.3g}{axis.unit}", "Measure at a larger distance.")


def profile(sweeps: Sweeps, along: Along, gap: float) -> tuple[Floats, Floats]:
    """Ascending positions, and the levels there; without the sweeps whose position is too uncertain."""
    ends = sweeps.rows[along]
    sure = np.flatnonzero(np.ptp(ends, axis=1) <= gap)
    sure = sure[ends[sure].mean(axis=1).argsort()]
    return ends[sure].mean(axis=1), sweeps.level_dbuv[sure]


def _stops(sweeps: Sweeps, along: Along, span: Sequence[float], gap: float) -> list[float]:
    """They lie on one grid, so that a stop serves every tuning."""
    ends = sweeps.rows[along]
    seen = np.sort(ends[np.ptp(ends, axis=1) <= gap].mean(axis=1)).tolist()
    grid = np.linspace(span[0], span[1], int((span[1] - span[0]) / (0.9 * gap)) + 2).round(3).tolist()
    stops = [end for end in span if not any(abs(position - end) <= gap / 4 for position in seen)]
    for low, high in pairwise([span[0], *seen, span[1]]):
        if high - low > gap:
            stops += [position for position in grid if low < position < high]
    return stops
