"""Trying the receive path: whether a signal moves with the antenna or the table, and the preamplifier gives noise."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Run
from siterack.daemon.procedures.emission import patterns
from siterack.daemon.procedures.emission.field import Band
from siterack.daemon.procedures.emission.measuring.route import Pose, reachable_deg
from siterack.daemon.procedures.emission.measuring.tuner import Tuner
from siterack.daemon.procedures.emission.survey import Candidate, Survey
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.rack import limits
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import DBM_IN_DBUV
from siterack.protocol.base import Polarization
from siterack.protocol.errors import RpcError

MOVED_DB = 3.0
_TRIED = 10
_DWELL_S = 0.5
_REPEATS_DB = 1.5
_SAFE_INPUT_DBM = -20.0
_NOISE_WATCH_S = 0.5


def strongest_signals(survey: Survey) -> list[Candidate]:
    """Those that stand furthest out of the noise, be they the equipment's or ambients."""
    points = survey.lines(survey.noise_dbuv + MOVED_DB)
    points.sort(key=lambda point: survey.noise_dbuv[point] - survey.hold_dbuv[point])
    found = [survey.candidate(float(survey.frequency_hz[point])) for point in points[:_TRIED]]
    return [candidate for candidate in found if candidate.patterns]


def moved_in_prescan(survey: Survey) -> str | None:
    """A sentence on a signal that followed the table smoothly. Ambients do not count: they fade by themselves."""
    for candidate in strongest_signals(survey):
        pattern, point = candidate.patterns[0], survey.point(candidate.frequency_hz)
        swing_db = candidate.level_dbuv - max(pattern.level_dbuv.min(), survey.noise_dbuv[point])
        is_smooth = not candidate.is_unsteady and not patterns.is_ragged(pattern.level_dbuv)
        if is_smooth and swing_db >= 2 * MOVED_DB and candidate.level_dbuv > survey.threshold_dbuv[point]:
            return f"The signal at {candidate.frequency_hz / 1e6:.2f} MHz moved by {swing_db:.0f} dB with the table."
    return None


def try_signal(band: Band, tuner: Tuner, candidate: Candidate, run: Run) -> dict[str, Any]:
    """Read a signal at its best, elsewhere, and at its best again, until one change of place has moved it."""
    pattern, travel_deg = candidate.patterns[0], band.inputs.limits.angle_deg
    height_m = min(max(pattern.height_m, band.scan_m[0]), band.scan_m[1])
    best_deg = reachable_deg(float(pattern.angle_deg[pattern.level_dbuv.argmax()]), travel_deg)
    worst_deg = reachable_deg(float(pattern.angle_deg[pattern.level_dbuv.argmin()]), travel_deg)
    best = Pose(height_m, candidate.polarization, best_deg)
    changes = {}
    other: Polarization = "V" if candidate.polarization == "H" else "H"
    if _may_turn(band, other, height_m):
        changes["antenna's polarisation"] = best._replace(polarization=other)
    changes["table"] = best._replace(angle_deg=worst_deg)
    changes["antenna's height"] = best._replace(height_m=max(band.scan_m, key=lambda end_m: abs(end_m - height_m)))
    dwell_s = band.spec.watch_s / 5 if candidate.is_unsteady else _DWELL_S
    sweep = tuner.scan(candidate.low_hz, candidate.high_hz, "peak", dwell_s)

    def level_dbuv(pose: Pose) -> float:
        recorder, tuning = Recorder(run.rack), Tuning(sweep, ())
        run.rack.move(*pose)
        recorder.take_at_rest([tuning])
        return round(float(recorder.sweeps(tuning).level_dbuv.max()), 2)

    trials, before_dbuv = [], level_dbuv(best)
    for name, pose in changes.items():
        levels_dbuv = [before_dbuv, level_dbuv(pose), level_dbuv(best), level_dbuv(pose)]
        trials.append({"change": name, "level_dbuv": levels_dbuv})
        if _swing_db(levels_dbuv) >= MOVED_DB:
            break
    run.rack.move(*best)
    return {"frequency_hz": candidate.frequency_hz, "trials": trials}


def read_noise(tuner: Tuner, prescans: Sequence[Survey], run: Run) -> dict[str, Any]:
    """The mean noise at a quiet frequency, with no attenuation, so that the receiver's own hides the least of it.

    Nothing is read if the prescan met a signal that is too strong for that.
    """
    prescan, band = prescans[0], prescans[0].band
    scans = [scan for survey in prescans for scan in survey.turns + survey.ambients]
    highest_dbuv = prescan.highest(scans)
    is_strong = np.nanmax(highest_dbuv) - DBM_IN_DBUV > _SAFE_INPUT_DBM
    if is_strong or any(scan.rows["overload"].any() for scan in scans):
        return {}
    quiet_hz = float(prescan.frequency_hz[np.nanargmin(spectrum.widened(highest_dbuv - prescan.thermal_dbuv, 8))])
    recorder = Recorder(run.rack)
    tuning = Tuning(replace(tuner.in_time(quiet_hz, _NOISE_WATCH_S), attenuation_db=0.0), ())
    recorder.take_at_rest([tuning])
    level_dbuv = recorder.sweeps(tuning).level_dbuv[0]
    crest_db = spectrum.crest_db(_NOISE_WATCH_S * band.rbw_hz / len(level_dbuv), 0.5)
    return {
        "noise_hz": quiet_hz,
        "noise_dbuv": round(float(np.median(level_dbuv) - crest_db), 2),
        "own_noise_dbuv": round(tuner.receiver.noise_dbuv(band.rbw_hz, 0.0, quiet_hz), 2),
    }


def moved_in_trial(reading: Reading) -> str | None:
    for trial in reading.details.get("trials", []):
        if (swing_db := _swing_db(trial["level_dbuv"])) >= MOVED_DB:
            megahertz = reading.details["frequency_hz"] / 1e6
            return f"The signal at {megahertz:.2f} MHz moved by {swing_db:.0f} dB with the {trial['change']}."
    return None


def _swing_db(levels_dbuv: list[float]) -> float:
    """Between two places that were visited in turn. A signal that does not come back to its level shows nothing."""
    higher, lower = sorted((levels_dbuv[::2], levels_dbuv[1::2]), key=max, reverse=True)
    return min(higher) - max(lower) if np.ptp(higher) < _REPEATS_DB else 0.0


def _may_turn(band: Band, polarization: Polarization, height_m: float) -> bool:
    try:
        limits.check_height(band.inputs.limits, height_m, polarization)
        limits.check_clearance(band.inputs.limits, band.antenna_size_m, height_m)
    except RpcError:
        return False
    return True
