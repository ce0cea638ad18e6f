"""Whether the signal came through the antennas: it must change with the receive antenna as a radiated one does.

What leaks from cable to cable, or comes through a forgotten attenuator, stays the same wherever the antenna is.
"""

from dataclasses import dataclass, replace

import numpy as np

from siterack.compute.base import Floats, Geometry, wavenumber
from siterack.compute.ideal_site import field_dbuv_m
from siterack.daemon.procedures.attenuation.scans import Scan
from siterack.daemon.procedures.sweeps.record import Sweeps

LEAST_LIKENESS = 0.3
"""The correlation with an ideal site's height pattern, at the median frequency of those that can be compared."""
CROSS_POLAR_DB = 3.0
"""How far the level must fall when the receive antenna is turned across the transmit antenna."""
UNCONNECTED_DB = 30.0
"""No site loses this much more than an ideal one at most frequencies, but a cable's open end does."""

_TELLING_SWING_DB = 2.0  # An ideal pattern that is flatter than this tells nothing.
_FULL_SWING_DB = 6.0  # Real antennas and sites fill the nulls, so no more than this is counted on,
_SHARE_OF_SWING = 0.25  # and only this much of it is asked for.
_PHASE_CENTRES_M = 0.7  # How much nearer together than their marks two antennas may radiate.
_SURE_PHASE_RAD = 0.8
_MOST_HEIGHTS = 64


@dataclass(frozen=True)
class Response:
    """Every field runs along frequency, and is NaN where the readings cannot tell."""

    change_db: Floats
    """How much the level changed with the antenna."""
    needed_db: Floats
    likeness: Floats


def needs_turn(scan: Scan) -> bool:
    """Whether the heights can tell at no frequency, as in a fully anechoic room, so that the antenna must be turned."""
    if not scan.length_m:
        return True
    geometry = scan.geometry
    heights_m = np.linspace(geometry.scan_low_m, geometry.scan_high_m, 9)
    swing_db = np.ptp(field_dbuv_m(scan.frequency_hz, heights_m, geometry), axis=1)
    return bool(swing_db.max() < 1.5 * _TELLING_SWING_DB)


def crossed_key(index: int) -> str:
    """Where a reading keeps the levels with the antenna turned, for its tuning of this number."""
    return f"{index}.crossed_dbuv"


def response(on: Sweeps, crossed_dbuv: Floats | None, scan: Scan) -> Response:
    """From a scan's sweeps with the source on, and the levels with the receive antenna turned, if it was."""
    unknown = np.full(len(on.measured_hz), np.nan)
    if crossed_dbuv is not None:
        at_same_height_dbuv = on.level_dbuv[-1].astype(np.float64)
        return Response(at_same_height_dbuv - crossed_dbuv, np.full_like(unknown, CROSS_POLAR_DB), unknown)
    if not scan.length_m:
        return Response(unknown, unknown.copy(), unknown.copy())
    height_m = on.rows["height_m"].mean(axis=1)
    spread = np.linspace(0, len(height_m) - 1, min(len(height_m), _MOST_HEIGHTS)).round().astype(np.intp)
    rows = height_m.argsort(kind="stable")[spread]
    ideal_db = field_dbuv_m(on.measured_hz, height_m[rows], scan.geometry)
    ideal_swing_db = np.ptp(ideal_db, axis=1)
    telling = ideal_swing_db >= _TELLING_SWING_DB
    needed_db = np.where(telling, _SHARE_OF_SWING * np.minimum(ideal_swing_db, _FULL_SWING_DB), np.nan)
    comparable = telling & _lobes_are_sure(on.measured_hz, scan.geometry)
    likeness = np.where(comparable, _correlation(ideal_db, on.level_dbuv[rows].T.astype(np.float64)), np.nan)
    return Response(np.ptp(on.level_dbuv, axis=0).astype(np.float64), needed_db, likeness)


def _lobes_are_sure(frequency_hz: Floats, geometry: Geometry) -> Floats:
    """Where the lobes lie at much the same heights whichever part of the antennas radiates."""
    nearer = replace(geometry, distance_m=max(geometry.distance_m - _PHASE_CENTRES_M, geometry.distance_m / 2))
    shift_m = np.abs(_detour_m(nearer) - _detour_m(geometry)).max()
    return np.asarray(wavenumber(frequency_hz) * shift_m < _SURE_PHASE_RAD)


def _detour_m(geometry: Geometry) -> Floats:
    """How much longer the reflected ray is than the direct one, along the scan."""
    height_m = np.linspace(geometry.scan_low_m, geometry.scan_high_m, 9)
    reflected_m = np.hypot(geometry.distance_m, height_m + geometry.tx_height_m)
    return np.asarray(reflected_m - np.hypot(geometry.distance_m, height_m - geometry.tx_height_m))


def _correlation(first_db: Floats, second_db: Floats) -> Floats:
    """Of the amplitudes, row by row. A level that never changes correlates with nothing."""
    first, second = _centred_amplitude(first_db), _centred_amplitude(second_db)
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.asarray((first * second).sum(axis=1) / np.maximum(norms, 1e-12))


def _centred_amplitude(level_db: Floats) -> Floats:
    amplitude = 10 ** ((level_db - level_db.max(axis=1, keepdims=True)) / 20)
    return np.asarray(amplitude - amplitude.mean(axis=1, keepdims=True))
