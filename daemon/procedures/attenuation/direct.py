"""The direct readings, with the cables joined: the level that site attenuation is counted from, and its drift."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Floats
from siterack.daemon.procedures.base import Abilities, Finished, Run
from siterack.daemon.procedures.sweeps.planner import reading_s
from siterack.daemon.procedures.sweeps.record import pack, unpack
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import DBM_IN_DBUV
from siterack.protocol.specs import TransmissionSpec

BEFORE, AFTER = "direct-before", "direct-after"
JOINED_DB = 1.0
"""No pair of antennas attenuates less than this."""

_MOST_CABLE_LOSS_DB = 40.0
_SLIP_DB = 3.0
_COMPRESSION_STEP_DB = 10.0
_COMPRESSION_DB = 0.5
_FEW_TUNINGS = 4


class DirectReading:
    """One stored direct reading."""

    def __init__(self, reading: Reading) -> None:
        recorded = list(unpack(reading))
        self.level_dbuv = {each.tuning: each.level_dbuv.mean(axis=0, dtype=np.float64) for each in recorded}
        least_db = min(tuning.sweep.attenuation_db for tuning in self.level_dbuv)
        self.tunings = [tuning for tuning in self.level_dbuv if tuning.sweep.attenuation_db == least_db]
        """Without those that only test for compression."""
        flagged = [each.tuning for each in recorded if each.rows["overload"].any()]
        self.overloaded_hz = {hz for tuning in flagged + self._compressed() for hz in tuning.wanted_hz}

    def by_frequency(self, tunings: Iterable[Tuning]) -> dict[float, float]:
        found: dict[float, float] = {}
        for tuning in tunings:
            found.update(zip(tuning.wanted_hz, self.level_dbuv[tuning].tolist(), strict=True))
        return found

    def _compressed(self) -> list[Tuning]:
        """The tunings whose level changed when the same was read with more attenuation."""
        compressed = []
        for tuning, level_dbuv in self.level_dbuv.items():
            padded_dbuv = self.level_dbuv.get(_with_more_attenuation(tuning), level_dbuv)
            if np.abs(padded_dbuv - level_dbuv).max() > _COMPRESSION_DB:
                compressed.append(tuning)
        return compressed


class Reference:
    """Both direct readings. The second repeats the first one's tunings, and adds those that the scans came to use."""

    def __init__(self, before: Reading, after: Reading) -> None:
        first, self._second = DirectReading(before), DirectReading(after)
        then_dbuv, now_dbuv = first.by_frequency(first.tunings), self._second.by_frequency(first.tunings)
        self._drift_db = {hz: now_dbuv[hz] - then_dbuv[hz] for hz in then_dbuv}
        self._overloaded_hz = first.overloaded_hz | self._second.overloaded_hz

    @classmethod
    def of(cls, finished: Finished) -> "Reference":
        return cls(finished[BEFORE], finished[AFTER])

    @property
    def largest_drift_db(self) -> float:
        return max(self._drift_db.values(), key=abs)

    def drift_db(self, tuning: Tuning) -> Floats:
        return np.array([self._drift_db[hz] for hz in tuning.wanted_hz])

    def level_dbuv(self, tuning: Tuning) -> Floats:
        """Halfway between the two readings."""
        return np.asarray(self._second.level_dbuv[tuning] - self.drift_db(tuning) / 2)

    def overloaded(self, tuning: Tuning) -> NDArray[np.bool_]:
        return np.array([hz in self._overloaded_hz for hz in tuning.wanted_hz])


def source_dbm(before: Reading, spec: TransmissionSpec) -> float:
    """The level that a job's first direct reading asked for. The planner chooses whole decibels."""
    return float(round(before.details["source_dbm"])) if spec.source_dbm is None else spec.source_dbm


def read_before(
    tunings: list[Tuning], level_dbm: float, may_attenuate: bool, abilities: Abilities, run: Run
) -> Reading:
    """This is the strongest signal of the job, so here it shows whether the receiver needs more attenuation."""
    reading = _read(tunings, level_dbm, abilities, run)
    level_dbuv = np.concatenate(list(DirectReading(reading).level_dbuv.values()))
    if level_dbm + DBM_IN_DBUV - np.median(level_dbuv) > _MOST_CABLE_LOSS_DB:
        run.recheck("Hardly any signal comes through the joined cables.")
        reading = _read(tunings, level_dbm, abilities, run)
    while may_attenuate and DirectReading(reading).overloaded_hz and _can_attenuate_more(tunings, abilities):
        tunings = [_with_more_attenuation(tuning) for tuning in tunings]
        reading = _read(tunings, level_dbm, abilities, run)
    return reading


def read_after(before: Reading, used: list[Tuning], level_dbm: float, abilities: Abilities, run: Run) -> Reading:
    tunings = list(dict.fromkeys(DirectReading(before).tunings + used))
    reading = _read(tunings, level_dbm, abilities, run)
    if abs(Reference(before, reading).largest_drift_db) > _SLIP_DB:
        run.recheck("The direct reading is far from the first one.")
        return _read(tunings, level_dbm, abilities, run)
    return reading


def duration_s(tunings: Sequence[Tuning], abilities: Abilities) -> float:
    assert abilities.source
    time_s = 2 * abilities.source.switch_s + 2 * abilities.receiver.overheads.verify_s
    for tuning in tunings:
        time_s += (_repeats(tunings) - 1) * reading_s(tuning, abilities, retuned=False)
    for tuning in [*tunings, *_padded(tunings, abilities)]:
        time_s += reading_s(tuning, abilities, retuned=True)
    return time_s


def _read(tunings: list[Tuning], level_dbm: float, abilities: Abilities, run: Run) -> Reading:
    recorder, padded = Recorder(run.rack, level_dbm), _padded(tunings, abilities)
    recorder.take_at_rest(tunings, source_on=True, count=_repeats(tunings))
    if padded:
        recorder.take_at_rest(padded, source_on=True)
    return pack([recorder.sweeps(tuning) for tuning in tunings + padded], source_dbm=run.rack.radio.level_dbm)


def _repeats(tunings: Sequence[Tuning]) -> int:
    return 2 if len(tunings) <= _FEW_TUNINGS else 1


def _padded(tunings: Sequence[Tuning], abilities: Abilities) -> list[Tuning]:
    """For a receiver that cannot say whether it is overloaded: a compressed level changes with the attenuation."""
    if abilities.receiver.overload_query or not _can_attenuate_more(tunings, abilities):
        return []
    return [_with_more_attenuation(tuning) for tuning in tunings]


def _can_attenuate_more(tunings: Sequence[Tuning], abilities: Abilities) -> bool:
    return tunings[0].sweep.attenuation_db + _COMPRESSION_STEP_DB <= abilities.receiver.max_attenuation_db


def _with_more_attenuation(tuning: Tuning) -> Tuning:
    attenuation_db = tuning.sweep.attenuation_db + _COMPRESSION_STEP_DB
    return replace(tuning, sweep=replace(tuning.sweep, attenuation_db=attenuation_db))
