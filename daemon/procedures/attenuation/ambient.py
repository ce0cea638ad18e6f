"""Ambient signals and noise: how strong they were, and where a frequency that they spoil can be read instead."""

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings.spectrum import widened
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning, fewest_points, room_hz, single_tuning
from siterack.drivers.roles.rf import Sweep
from siterack.protocol.specs import TransmissionSpec

MAX_RESCUES = 60
"""Frequencies that one scan measures again; each needs sweeps of its own."""
_NARROWING = 10
_SURVEYS = 2
_QUIET_DB = 4.0
_CARRIER_DB = 10.0
_NOISE_CREST_DB = 8.0  # One sample of noise in a hundred stands this far above the median.


def ambient_dbuv(sweeps: Sweeps) -> Floats:
    """The most that was ever read with the source off, at any height, and at least the trace's noise."""
    levels = sweeps.select(source_on=False).level_dbuv
    noise_dbuv = np.median(levels) + _NOISE_CREST_DB * (sweeps.settings.detector == "sample")
    return np.asarray(np.maximum(levels.max(axis=0), noise_dbuv), dtype=np.float64)


def signal_db(sweeps: Sweeps) -> Floats:
    """How far the highest reading stood above ambient and noise."""
    return np.asarray(sweeps.select(source_on=True).level_dbuv.max(axis=0) - ambient_dbuv(sweeps))


def rescues(recorder: Recorder, tunings: list[Tuning], spec: TransmissionSpec, abilities: Abilities) -> list[Tuning]:
    """For each spoilt frequency, a tuning with a narrower bandwidth at the nearest quiet place."""
    spoilt: list[tuple[float, float, float]] = []
    for sweeps in map(recorder.sweeps, tunings):
        points = zip(signal_db(sweeps).tolist(), sweeps.tuning.wanted_hz, ambient_dbuv(sweeps).tolist(), strict=True)
        spoilt += [point for point in points if point[0] < spec.min_signal_db]
    usual_hz, bandwidths = tunings[0].sweep.rbw_hz, abilities.receiver.rbw_hz
    narrow_hz = next(rbw for rbw in bandwidths if rbw >= usual_hz / _NARROWING)
    hopeful = sorted(sorted(spoilt, reverse=True)[:MAX_RESCUES], key=lambda point: point[1])
    found = [(hz, _quiet_shift_hz(recorder, hz, level, tunings[0].sweep, spec, abilities)) for _, hz, level in hopeful]
    attenuation_db = tunings[0].sweep.attenuation_db
    return [
        single_tuning(hz, shift, narrow_hz, attenuation_db, abilities)
        for hz, shift in found
        if shift or narrow_hz < usual_hz
    ]


def _quiet_shift_hz(
    recorder: Recorder,
    frequency_hz: float,
    heard_dbuv: float,
    usual: Sweep,
    spec: TransmissionSpec,
    abilities: Abilities,
) -> float:
    reach_hz = int(frequency_hz * spec.max_shift_percent / 100)
    if reach_hz < usual.rbw_hz:
        return 0.0
    low_hz, high_hz = room_hz(frequency_hz, abilities)
    low_hz, high_hz = max(low_hz, round(frequency_hz - reach_hz)), min(high_hz, round(frequency_hz + reach_hz))
    survey = Tuning(Sweep(low_hz, high_hz, fewest_points(abilities, 101), usual.rbw_hz, usual.attenuation_db), ())
    recorder.take_at_rest([survey], count=_SURVEYS)
    sweeps = recorder.sweeps(survey)
    levels = widened(sweeps.level_dbuv.max(axis=0), len(sweeps.measured_hz) // 50)
    shifts_hz = np.clip(np.rint(sweeps.measured_hz), low_hz, high_hz) - frequency_hz
    quiet = shifts_hz[levels < levels.min() + _QUIET_DB]
    if heard_dbuv < levels.min() + _CARRIER_DB:
        return 0.0  # Noise, or a signal wider than the reach: only the bandwidth helps.
    if np.abs(quiet).min() < reach_hz / 20:
        return float(quiet[np.abs(quiet).argmax()])  # The carrier is off for now, and its width unknown.
    return float(quiet[np.abs(quiet).argmin()])
