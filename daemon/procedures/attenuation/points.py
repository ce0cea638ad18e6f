"""From raw readings to site attenuation, with the reason for each point that cannot be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation import ambient, coverage
from siterack.daemon.procedures.attenuation.direct import JOINED_DB, Reference
from siterack.daemon.procedures.attenuation.maximum import FITTED, maximum_dbuv
from siterack.daemon.procedures.attenuation.response import crossed_key, response
from siterack.daemon.procedures.attenuation.scans import Placement, Scan
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.inputs import series
from siterack.daemon.procedures.sweeps.record import Sweeps, unpack
from siterack.protocol.results import HeightPattern
from siterack.protocol.specs import TransmissionSpec

_PATTERNS = 6


@dataclass(frozen=True)
class Points:
    """Every field runs along frequency."""

    frequency_hz: Floats
    measured_hz: Floats
    shifted: NDArray[np.bool_]
    rbw_hz: Floats
    attenuation_db: Floats
    theory_db: Floats
    """The ideal site's NSA."""
    peak_height_m: Floats
    signal_db: Floats
    sampling_loss_db: Floats
    drift_db: Floats
    overloaded: NDArray[np.bool_]
    change_db: Floats
    """This and the next two are those of `Response`."""
    needed_change_db: Floats
    likeness: Floats
    unconnected: NDArray[np.bool_]
    """Far weaker than the antennas' tables allow, which only the procedure can tell."""
    reason: NDArray[np.object_]

    @property
    def valid(self) -> NDArray[np.bool_]:
        return ~self.reason.astype(bool)

    @property
    def joined(self) -> NDArray[np.bool_]:
        return self.attenuation_db < JOINED_DB

    @property
    def unmoved(self) -> NDArray[np.bool_]:
        return self.change_db < self.needed_change_db

    def doubt(self, where: NDArray[np.bool_], reason: str) -> None:
        """Make points inconclusive. The first reason given for a point stays."""
        self.reason[where & self.valid] = reason

    def replace_at(self, index: int, other: "Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)[0]

    @classmethod
    def join(cls, parts: Sequence["Points"]) -> "Points":
        joined = {}
        for field in fields(cls):
            joined[field.name] = np.concatenate([getattr(part, field.name) for part in parts])
        return cls(**joined)


@dataclass(frozen=True)
class Measured:
    """The site attenuation of one placement."""

    placement: Placement
    scans: Sequence[Scan]
    points: Points
    patterns: list[HeightPattern]


def attenuation_fields(bands: Sequence[Measured]) -> dict[str, Any]:
    """The fields of an `Attenuation`, for one geometry that was measured in one or several bands."""
    placement, points = bands[0].placement, Points.join([band.points for band in bands])
    patterns = [pattern for band in bands for pattern in band.patterns]
    shown_hz = _spread_hz([pattern.frequency_hz for pattern in patterns]) if len(bands) > 1 else None
    return {
        "tx_antenna": ", ".join(band.placement.tx.name for band in bands),
        "rx_antenna": ", ".join(band.placement.rx.name for band in bands),
        "polarization": placement.polarization,
        "position": placement.position,
        "tx_height_m": placement.tx_height_m,
        "frequency_hz": points.frequency_hz.tolist(),
        "measured_hz": points.measured_hz.tolist(),
        "rbw_hz": points.rbw_hz.tolist(),
        "site_attenuation_db": series(points.attenuation_db),
        "peak_height_m": series(points.peak_height_m, 3),
        "signal_db": series(points.signal_db, 1),
        "sampling_loss_db": series(points.sampling_loss_db),
        "reason": points.reason.tolist(),
        "patterns": [pattern for pattern in patterns if shown_hz is None or pattern.frequency_hz in shown_hz],
    }


class Attenuations:
    """Evaluates a job's scans against its two direct readings."""

    def __init__(self, finished: Finished, spec: TransmissionSpec) -> None:
        self._finished, self._spec = finished, spec
        self._direct = Reference.of(finished)

    @property
    def drift_db(self) -> float:
        """The largest change between the direct readings."""
        return round(self._direct.largest_drift_db, 4)

    def of(self, placement: Placement, scans: Sequence[Scan]) -> Measured:
        shown_hz = _spread_hz([hz for scan in scans for hz in scan.frequency_hz])
        patterns: dict[float, HeightPattern] = {}
        points = Points.join([self._scan(scan, shown_hz, patterns) for scan in scans])
        return Measured(placement, scans, points, [patterns[hz] for hz in sorted(patterns)])

    def _scan(self, scan: Scan, shown_hz: set[float], patterns: dict[float, HeightPattern]) -> Points:
        """A reading's first tunings cover the frequencies in order. Any others each read one of them again."""
        reading = self._finished[scan.key]
        recorded = list(unpack(reading))
        parts = [
            self._points(sweeps, reading.arrays.get(crossed_key(index)), scan, FITTED in reading.details)
            for index, sweeps in enumerate(recorded)
        ]
        covered = np.cumsum([len(part.frequency_hz) for part in parts])
        first_count = int(np.searchsorted(covered, len(scan.frequency_hz))) + 1
        points = Points.join(parts[:first_count])
        for sweeps in recorded[:first_count]:
            patterns |= _patterns(sweeps, shown_hz)
        for sweeps, again in zip(recorded[first_count:], parts[first_count:], strict=True):
            index = int(np.searchsorted(points.frequency_hz, again.frequency_hz[0]))
            if again.valid[0] and (not points.valid[index] or again.signal_db[0] > points.signal_db[index]):
                points.replace_at(index, again)
                patterns |= _patterns(sweeps, shown_hz)
        return points

    def _points(self, sweeps: Sweeps, crossed_dbuv: Floats | None, scan: Scan, fitted: bool) -> Points:
        on, tuning, count = sweeps.select(source_on=True), sweeps.tuning, len(sweeps.measured_hz)
        moved, signal_db = response(on, crossed_dbuv, scan), ambient.signal_db(sweeps)
        highest_dbuv = maximum_dbuv(on, signal_db, scan.geometry) if fitted else on.level_dbuv.max(axis=0)
        points = Points(
            frequency_hz=np.array(tuning.wanted_hz),
            measured_hz=np.array(sweeps.measured_hz),
            shifted=np.full(count, tuning.shift_hz != 0),
            rbw_hz=np.full(count, float(sweeps.settings.rbw_hz)),
            attenuation_db=self._direct.level_dbuv(tuning) - highest_dbuv,
            theory_db=scan.theory_db(sweeps.measured_hz),
            peak_height_m=on.rows["height_m"].mean(axis=1)[on.level_dbuv.argmax(axis=0)],
            signal_db=signal_db,
            sampling_loss_db=coverage.sampling_loss_db(on, scan.geometry),
            drift_db=self._direct.drift_db(tuning),
            overloaded=self._direct.overloaded(tuning) | sweeps.rows["overload"].any(),
            change_db=moved.change_db,
            needed_change_db=moved.needed_db,
            likeness=moved.likeness,
            unconnected=np.full(count, False),
            reason=np.full(count, None),
        )
        _find_doubts(points, self._spec)
        return points


def _find_doubts(points: Points, spec: TransmissionSpec) -> None:
    weak, drifted = points.signal_db < spec.min_signal_db, np.abs(points.drift_db) > spec.max_drift_db
    points.doubt(points.overloaded, "overload: raise attenuation_db or lower source_dbm")
    points.doubt(points.joined, "no attenuation: the cables were joined, or not for the direct reading")
    points.doubt(weak, f"less than {spec.min_signal_db:g} dB above ambient or noise")
    points.doubt(drifted, f"the direct reading drifted more than {spec.max_drift_db:g} dB")
    points.doubt(points.sampling_loss_db > spec.max_sampling_loss_db, "the heights were too far apart")
    points.doubt(points.unmoved, "the level did not change with the antenna: it is leakage or noise")


def _spread_hz(frequency_hz: Sequence[float]) -> set[float]:
    """A few of the frequencies, evenly spread over log frequency."""
    even_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], _PATTERNS)
    nearest = np.abs(np.subtract.outer(even_hz, frequency_hz)).argmin(axis=1)
    return {frequency_hz[index] for index in nearest}


def _patterns(sweeps: Sweeps, shown_hz: set[float]) -> dict[float, HeightPattern]:
    found = {}
    for column, frequency_hz in enumerate(sweeps.tuning.wanted_hz):
        if frequency_hz in shown_hz:
            on = sweeps.select(source_on=True)
            height_m = np.mean(on.bounds("height_m", slice(column, column + 1)), axis=0)[:, 0]
            order = height_m.argsort(kind="stable")
            found[frequency_hz] = HeightPattern(
                frequency_hz=frequency_hz,
                height_m=height_m[order].round(3).tolist(),
                level_dbuv=on.level_dbuv[order, column].astype(np.float64).round(2).tolist(),
            )
    return found
