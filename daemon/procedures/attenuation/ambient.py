"""Ambient signals and noise: how strong they were, and where a frequency that they spoil can be read instead."""

from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings.spectrum import widened
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.sweeps.planner import NARROWEST_HZ, NOISE_CREST_DB, at_most_hz
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning, fewest_points, room_hz, single_tuning
from siterack.drivers.roles.rf import Sweep
from siterack.protocol.specs import TransmissionSpec

NARROW_HZ = 1e3
"""The widest bandwidth that the planner reads a spoilt frequency with."""

_MOST_REPEATED = 60  # Frequencies that one scan measures again; each needs sweeps of its own.
_NARROWING = 10
_SURVEY_RBW_HZ = 10e3
_SURVEYS = 2
_QUIET_DB = 4.0
_CARRIER_DB = 10.0
_COMFORT_DB = 10.0


@dataclass(frozen=True)
class _Spoilt:
    frequency_hz: float
    signal_db: float
    ambient_dbuv: float
    sweep: Sweep


def ambient_dbuv(sweeps: Sweeps) -> Floats:
    """The most that was ever read with the source off, at any height, and at least the trace's noise."""
    levels = sweeps.select(source_on=False).level_dbuv
    crest_db = NOISE_CREST_DB if sweeps.settings.detector == "sample" and not sweeps.tuning.averaged else 0.0
    return np.asarray(np.maximum(levels.max(axis=0), np.median(levels) + crest_db), dtype=np.float64)


def signal_db(sweeps: Sweeps) -> Floats:
    """How far the highest reading stood above ambient and noise."""
    return np.asarray(sweeps.select(source_on=True).level_dbuv.max(axis=0) - ambient_dbuv(sweeps))


def further_tunings(
    recorder: Recorder, scanned: list[Sweeps], tried: list[Sweeps], spec: TransmissionSpec, abilities: Abilities
) -> list[Tuning]:
    """For each frequency that is still spoilt, a new tuning with a narrower bandwidth at the nearest quiet place."""
    cured_hz = {each.tuning.wanted_hz[0] for each in tried if signal_db(each)[0] >= spec.min_signal_db}
    tunings = []
    for point in _spoilt(scanned, spec):
        if point.frequency_hz in cured_hz:
            continue
        shift_hz = _quiet_shift_hz(recorder, point, spec.max_shift_percent, abilities)
        rbw_hz = _narrower_hz(point.sweep.rbw_hz, spec, abilities)
        if shift_hz or rbw_hz < point.sweep.rbw_hz:
            tunings.append(single_tuning(point.frequency_hz, shift_hz, rbw_hz, point.sweep.attenuation_db, abilities))
    tried_tunings = {each.tuning for each in tried}
    return [tuning for tuning in tunings if tuning not in tried_tunings]


def _spoilt(scanned: list[Sweeps], spec: TransmissionSpec) -> list[_Spoilt]:
    """In order of frequency. A bandwidth that the planner chose is also narrowed where it left little to spare."""
    points = []
    for sweeps in scanned:
        columns = zip(sweeps.tuning.wanted_hz, signal_db(sweeps).tolist(), ambient_dbuv(sweeps).tolist(), strict=True)
        points += [_Spoilt(*column, sweeps.tuning.sweep) for column in columns]
    points.sort(key=lambda point: point.signal_db)
    most_hopeful_first = [point for point in reversed(points) if point.signal_db < spec.min_signal_db]
    comfort_db = _COMFORT_DB if spec.rbw_hz is None else 0.0
    marginal = [point for point in points if 0 <= point.signal_db - spec.min_signal_db < comfort_db]
    return sorted((most_hopeful_first + marginal)[:_MOST_REPEATED], key=lambda point: point.frequency_hz)


def _narrower_hz(rbw_hz: float, spec: TransmissionSpec, abilities: Abilities) -> float:
    wanted_hz = rbw_hz / _NARROWING
    if spec.rbw_hz is None:
        wanted_hz = min(max(wanted_hz, NARROWEST_HZ), NARROW_HZ, rbw_hz)
    return next(width_hz for width_hz in abilities.receiver.rbw_hz if width_hz >= wanted_hz)


def _survey(frequency_hz: float, shift_percent: float, attenuation_db: float, abilities: Abilities) -> Tuning:
    """A look at all the frequencies that one may be shifted to."""
    reach_hz = frequency_hz * shift_percent / 100
    low_hz, high_hz = room_hz(frequency_hz, abilities)
    low_hz, high_hz = max(low_hz, round(frequency_hz - reach_hz)), min(high_hz, round(frequency_hz + reach_hz))
    rbw_hz = at_most_hz(_SURVEY_RBW_HZ, abilities)
    return Tuning(Sweep(low_hz, high_hz, fewest_points(abilities, 101), rbw_hz, attenuation_db), ())


def _quiet_shift_hz(recorder: Recorder, point: _Spoilt, shift_percent: float, abilities: Abilities) -> float:
    reach_hz = point.frequency_hz * shift_percent / 100
    if reach_hz < _SURVEY_RBW_HZ:
        return 0.0
    survey = _survey(point.frequency_hz, shift_percent, point.sweep.attenuation_db, abilities)
    recorder.take_at_rest([survey], count=_SURVEYS)
    sweeps = recorder.sweeps(survey)
    levels = widened(sweeps.level_dbuv.max(axis=0), len(sweeps.measured_hz) // 50)
    shifts_hz = np.clip(np.rint(sweeps.measured_hz), survey.sweep.start_hz, survey.sweep.stop_hz) - point.frequency_hz
    quiet_hz = shifts_hz[levels < levels.min() + _QUIET_DB]
    floor_dbuv = levels.min() + 10 * np.log10(point.sweep.rbw_hz / survey.sweep.rbw_hz)
    if point.ambient_dbuv < floor_dbuv + _CARRIER_DB:
        return 0.0  # Noise, or a signal wider than the reach: only the bandwidth helps.
    if np.abs(quiet_hz).min() < reach_hz / 20:
        return float(quiet_hz[np.abs(quiet_hz).argmax()])  # The carrier is off for now, or lies somewhere near.
    return float(quiet_hz[np.abs(quiet_hz).argmin()])
