"""How a validation differs from the earlier ones of the same site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from siterack.daemon.procedures.inputs import Earlier, EarlierCurve
from siterack.protocol.base import Polarization, Position
from siterack.protocol.results import Change, NsaCurve, NsaResult


class Point(NamedTuple):
    frequency_hz: float
    polarization: Polarization
    position: Position
    tx_height_m: float


def as_earlier(result: NsaResult) -> Earlier:
    """What a later validation is compared with."""
    curves = [_without_doubts(curve) for curve in result.curves]
    return Earlier(id=result.id, finished_at=result.finished_at, verdict=result.verdict, curves=curves)


def valid_deviations_db(curves: Sequence[NsaCurve]) -> dict[Point, float]:
    return _by_point([_without_doubts(curve) for curve in curves])


def change(now_db: dict[Point, float], earlier: Earlier) -> Change | None:
    """Over the valid points that both have, if there are any."""
    then_db = _by_point(earlier.curves)
    changes_db = {point: now_db[point] - then_db[point] for point in now_db if point in then_db}
    if not changes_db:
        return None
    largest = max(changes_db, key=lambda point: abs(changes_db[point]))
    return Change(
        id=earlier.id,
        finished_at=earlier.finished_at,
        verdict=earlier.verdict,
        points=len(changes_db),
        rms_change_db=round(float(np.sqrt(np.mean(np.square(list(changes_db.values()))))), 4),
        largest_change_db=round(changes_db[largest], 4),
        frequency_hz=largest.frequency_hz,
        polarization=largest.polarization,
    )


def _without_doubts(curve: NsaCurve) -> EarlierCurve:
    return EarlierCurve(
        polarization=curve.polarization,
        position=curve.position,
        tx_height_m=curve.tx_height_m,
        frequency_hz=curve.frequency_hz,
        deviation_db=[None if reason else db for db, reason in zip(curve.deviation_db, curve.reason, strict=True)],
    )


def _by_point(curves: Sequence[EarlierCurve]) -> dict[Point, float]:
    found = {}
    for curve in curves:
        for frequency_hz, deviation_db in zip(curve.frequency_hz, curve.deviation_db, strict=True):
            if deviation_db is not None:
                found[Point(frequency_hz, curve.polarization, curve.position, curve.tx_height_m)] = deviation_db
    return found
