"""Where the peak detector cannot settle the average limit, so that the average detector must search too.

A peak under the average limit settles both limits, and the final reading of a steady line settles its own frequency.
That leaves whatever lies under the peaks of pulses, and under the peaks of the noise.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from siterack.compute.readings import spectrum
from siterack.daemon.procedures.emission.field import HEIGHT_LOSS_DB
from siterack.daemon.procedures.emission.judging.finals import Judged
from siterack.daemon.procedures.emission.measuring.tuner import AVERAGING_DWELL_S
from siterack.daemon.procedures.emission.second_look import Suspect
from siterack.daemon.procedures.emission.survey import Survey

_LINE_BANDWIDTHS = 3.0
"""A line 30 dB over the limit stands above it for this width."""
_NOTHING_DBUV = -200.0
_JOINED_POINTS = 400
"""Noisy ranges that are closer than twice this, 200 MHz, are searched as one."""


def suspects(prescan: Survey, judged: Sequence[Judged]) -> list[Suspect]:
    """From the first search in one polarisation."""
    is_noisy = _widened(prescan.noise_dbuv > prescan.clear_below_dbuv, _JOINED_POINTS)
    is_high = prescan.hold_dbuv > np.fmax(prescan.limit_dbuv - HEIGHT_LOSS_DB, prescan.threshold_dbuv)
    dwell_s = min(turn.dwell_s for turn in prescan.turns)
    found = [_suspect(prescan, run, judged, dwell_s, lacks_maximum=True) for run in spectrum.runs(is_noisy)]
    for run in spectrum.runs(_widened(is_high, 1) & ~is_noisy):
        low_hz, high_hz = prescan.span_hz(run)
        inside = _inside(prescan, run, judged)
        is_steady = bool(inside) and not any(reading.is_pulsed or reading.pause_s is not None for reading in inside)
        lines = len({reading.candidate_hz for reading in inside})
        if not (is_steady and high_hz - low_hz <= lines * _LINE_BANDWIDTHS * prescan.band.rbw_hz):
            found.append(_suspect(prescan, run, judged, AVERAGING_DWELL_S, lacks_maximum=False))
    return sorted(found, key=lambda suspect: suspect.low_hz)


def _suspect(prescan: Survey, run: slice, judged: Sequence[Judged], dwell_s: float, lacks_maximum: bool) -> Suspect:
    low_hz, high_hz = prescan.span_hz(run if run.stop - run.start > 1 else prescan.around(*prescan.span_hz(run)))
    read_dbuv = [reading.weighted_dbuv for reading in _inside(prescan, run, judged)]
    return Suspect(
        polarization=prescan.polarization,
        low_hz=float(round(low_hz)),
        high_hz=float(round(high_hz)),
        pause_s=0.0,
        weighted_dbuv=round(max(read_dbuv, default=_NOTHING_DBUV), 2),
        lacks_maximum=lacks_maximum,
        matters=True,
        average_dwell_s=dwell_s,
    )


def _inside(prescan: Survey, run: slice, judged: Sequence[Judged]) -> list[Judged]:
    return [reading for reading in judged if run.start <= prescan.point(reading.candidate_hz) < run.stop]


def _widened(marked: NDArray[np.bool_], points: int) -> NDArray[np.bool_]:
    wider = np.zeros_like(marked)
    for run in spectrum.runs(marked):
        wider[max(run.start - points, 0) : run.stop + points] = True
    return wider
