"""From raw readings to site attenuation, with the reason for each point that cannot be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation import ambient, coverage
from siterack.daemon.procedures.attenuation.stations import Placement, Station
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.inputs import series
from siterack.daemon.procedures.sweeps.record import Sweeps, unpack
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.store.records import Reading
from siterack.protocol.results import HeightPattern
from siterack.protocol.specs import TransmissionSpec

DIRECT_BEFORE, DIRECT_AFTER = "direct-before", "direct-after"
JOINED_DB = 1.0
"""No pair of antennas attenuates less than this."""

_COMPRESSION_DB = 0.5
_PATTERNS = 6


def direct_dbuv(reading: Reading) -> dict[Tuning, Floats]:
    return {sweeps.tuning: sweeps.level_dbuv.mean(axis=0, dtype=np.float64) for sweeps in unpack(reading)}


@dataclass(frozen=True)
class Points:
    """Every field runs along frequency."""

    frequency_hz: Floats
    measured_hz: Floats
    attenuation_db: Floats
    peak_height_m: Floats
    signal_db: Floats
    sampling_loss_db: Floats
    drift_db: Floats
    reason: NDArray[np.object_]

    @property
    def sound(self) -> NDArray[np.bool_]:
        return ~self.reason.astype(bool)

    def doubt(self, where: NDArray[np.bool_], reason: str) -> None:
        """Make points inconclusive. The first reason given for a point stays."""
        self.reason[where & self.sound] = reason

    def replace_at(self, index: int, other: "Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)[0]

    @classmethod
    def join(cls, parts: Sequence["Points"]) -> "Points":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class Attenuations:
    """Evaluates a job's stations against its two direct readings."""

    def __init__(self, finished: Finished, spec: TransmissionSpec) -> None:
        self._finished, self._spec = finished, spec
        self._before, self._after = direct_dbuv(finished[DIRECT_BEFORE]), direct_dbuv(finished[DIRECT_AFTER])
        self._overloaded = {
            sweeps.tuning
            for step in (DIRECT_BEFORE, DIRECT_AFTER)
            for sweeps in unpack(finished[step])
            if sweeps.rows["overload"].any()
        }
        for direct in (self._before, self._after):
            self._overloaded |= _compressed(direct)

    def of(self, placement: Placement, stations: Sequence[Station]) -> tuple[Points, dict[str, Any]]:
        """A placement's points, and the fields of its `Attenuation` but for `reason`, which the caller may add to."""
        wanted_hz = [hz for station in stations for hz in station.frequency_hz]
        spread_hz = np.geomspace(wanted_hz[0], wanted_hz[-1], _PATTERNS)
        shown_hz = {wanted_hz[index] for index in np.abs(np.subtract.outer(spread_hz, wanted_hz)).argmin(axis=1)}
        patterns: dict[float, HeightPattern] = {}
        points = Points.join([self._station(station, shown_hz, patterns) for station in stations])
        return points, {
            "tx_antenna": placement.tx.name,
            "rx_antenna": placement.rx.name,
            "polarization": placement.polarization,
            "position": placement.position,
            "tx_height_m": placement.tx_height_m,
            "frequency_hz": wanted_hz,
            "measured_hz": points.measured_hz.tolist(),
            "site_attenuation_db": series(points.attenuation_db),
            "peak_height_m": series(points.peak_height_m, 3),
            "signal_db": series(points.signal_db, 1),
            "sampling_loss_db": series(points.sampling_loss_db),
            "patterns": [patterns[hz] for hz in sorted(patterns)],
        }

    def _station(self, station: Station, shown_hz: set[float], patterns: dict[float, HeightPattern]) -> Points:
        parts: list[Points] = []
        rescues: list[Sweeps] = []
        for sweeps in unpack(self._finished[station.key]):
            if sum(len(part.frequency_hz) for part in parts) == len(station.frequency_hz):
                rescues.append(sweeps)
                continue
            parts.append(self._points(sweeps, station, self._after[sweeps.tuning] - self._before[sweeps.tuning]))
            patterns |= _patterns(sweeps, shown_hz)
        points = Points.join(parts)
        for sweeps in rescues:
            index = int(np.searchsorted(points.frequency_hz, sweeps.tuning.wanted_hz[0]))
            again = self._points(sweeps, station, points.drift_db[index : index + 1])
            if again.sound[0]:
                points.replace_at(index, again)
                patterns |= _patterns(sweeps, shown_hz)
        return points

    def _points(self, sweeps: Sweeps, station: Station, drift_db: Floats) -> Points:
        spec, on = self._spec, sweeps.select(source_on=True)
        highest = on.level_dbuv.argmax(axis=0), np.arange(len(on.measured_hz))
        points = Points(
            np.array(sweeps.tuning.wanted_hz),
            np.array(sweeps.measured_hz),
            self._after[sweeps.tuning] - drift_db / 2 - on.level_dbuv[highest],
            on.rows["height_m"].mean(axis=1)[highest[0]],
            ambient.signal_db(sweeps),
            coverage.sampling_loss_db(on, station.geometry),
            drift_db.copy(),
            np.full(len(on.measured_hz), None),
        )
        overload = sweeps.tuning in self._overloaded or sweeps.rows["overload"].any()
        points.doubt(np.full(len(drift_db), overload), "overload: raise attenuation_db or lower source_dbm")
        points.doubt(
            points.attenuation_db < JOINED_DB, "no attenuation: the cables were joined, or not for the direct reading"
        )
        points.doubt(
            points.signal_db < spec.min_signal_db, f"less than {spec.min_signal_db:g} dB above ambient or noise"
        )
        points.doubt(
            np.abs(drift_db) > spec.max_drift_db, f"the direct reading drifted more than {spec.max_drift_db:g} dB"
        )
        points.doubt(points.sampling_loss_db > spec.max_sampling_loss_db, "the heights were too far apart")
        return points


def largest_drift_db(points: Sequence[Points]) -> float | None:
    drift_db = np.concatenate([part.drift_db for part in points])
    return series([drift_db[np.abs(drift_db).argmax()]])[0]


def _compressed(direct: dict[Tuning, Floats]) -> set[Tuning]:
    """The tunings whose level changed when the same was read with more attenuation."""
    first: dict[Tuning, Tuning] = {}
    compressed = set()
    for tuning, level_dbuv in direct.items():
        usual = first.setdefault(replace(tuning, sweep=replace(tuning.sweep, attenuation_db=0.0)), tuning)
        if np.abs(level_dbuv - direct[usual]).max() > _COMPRESSION_DB:
            compressed.add(usual)
    return compressed


def _patterns(sweeps: Sweeps, shown_hz: set[float]) -> dict[float, HeightPattern]:
    found = {}
    for column, frequency_hz in enumerate(sweeps.tuning.wanted_hz):
        if frequency_hz in shown_hz:
            on = sweeps.select(source_on=True)
            height_m = np.mean(on.bounds("height_m", slice(column, column + 1)), axis=0)[:, 0]
            order = height_m.argsort()
            found[frequency_hz] = HeightPattern(
                frequency_hz=frequency_hz,
                height_m=height_m[order].round(3).tolist(),
                level_dbuv=on.level_dbuv[order, column].astype(np.float64).round(2).tolist(),
            )
    return found
