"""The path check: each line's field, its deviation from the baseline, and the trend."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.inputs import Inputs, series, values_db
from siterack.daemon.procedures.path_check import plan
from siterack.daemon.procedures.sweeps.record import Sweeps, unpack
from siterack.daemon.procedures.verdict import doubts, verdict_of
from siterack.protocol.base import Verdict
from siterack.protocol.results import PathCheckResult, Shown
from siterack.protocol.results.path_check import TrendPoint
from siterack.protocol.specs import PathCheckSpec

_LINE_WITHIN_HZ = 200e3  # A comb's crystal may be 200 ppm off at 1 GHz.
_NOISE_BEYOND_HZ = 300e3
_TREND_CHECKS, _TREND_DAYS = 3, 7
_WEAK, _OVERLOADED, _UNCOVERED = "too close to the noise", "receiver overloaded", "a table does not cover it"


@dataclass(frozen=True)
class _Reading:
    """One line at one height."""

    level_dbuv: float
    signal_db: float
    overloaded: bool


@dataclass(frozen=True)
class _Line:
    frequency_hz: float
    field_dbuv_m: float
    signal_db: float
    baseline_dbuv_m: float
    """NaN without a baseline."""
    doubt: str | None

    @property
    def deviation_db(self) -> float:
        return self.field_dbuv_m - self.baseline_dbuv_m


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> PathCheckResult:
    spec, lines = inputs.spec_as(PathCheckSpec), _lines(inputs, finished)
    line_verdicts = [_judge(line, spec) for line in lines]
    must_be_shown = [show(lines, spec) for show in MUST_BE_SHOWN]
    verdict = verdict_of("fail" in line_verdicts, must_be_shown)
    deviation_db = np.array([line.deviation_db for line in lines])
    worst = None if np.isnan(deviation_db).all() else lines[int(np.nanargmax(np.abs(deviation_db)))]
    trend = [] if spec.baseline or not worst else [*inputs.trend, _trend_point(header, verdict, deviation_db, worst)]
    is_valid = verdict == "pass" and not spec.baseline
    return PathCheckResult(
        **header,
        verdict=verdict,
        summary=_summary(spec, line_verdicts, worst, must_be_shown),
        notes=_notes(inputs, worst),
        shown=must_be_shown,
        radiator=spec.radiator,
        path=inputs.receive_path(spec.antenna or "", spec.cables, spec.preamp, spec.pad_db),
        is_baseline=spec.baseline,
        baseline=inputs.baseline,
        tolerance_db=spec.tolerance_db,
        valid_until=header["finished_at"] + timedelta(hours=spec.valid_hours) if is_valid else None,
        frequency_hz=spec.wanted_hz(),
        field_dbuv_m=series([line.field_dbuv_m for line in lines]),
        signal_db=series([line.signal_db for line in lines]),
        baseline_dbuv_m=series([line.baseline_dbuv_m for line in lines]),
        deviation_db=series(deviation_db),
        line_verdict=line_verdicts,
        reason=[line.doubt for line in lines],
        worst_deviation_db=round(worst.deviation_db, 4) if worst else None,
        trend=trend,
        drift_db_per_month=drift_db_per_month(trend),
    )


def _lines(inputs: Inputs, finished: Finished) -> list[_Line]:
    spec = inputs.spec_as(PathCheckSpec)
    by_height = [list(unpack(finished[plan.step_key(height_m)])) for height_m in plan.heights_m(inputs)]
    baseline = (
        dict(zip(inputs.baseline.frequency_hz, inputs.baseline.field_dbuv_m, strict=True)) if inputs.baseline else {}
    )
    corrections_db, lines = _correction_db(inputs), []
    for number, line_hz in enumerate(spec.wanted_hz()):
        readings = [_read(sweeps[number], line_hz) for sweeps in by_height]
        best = max(readings, key=lambda reading: reading.level_dbuv)
        field_dbuv_m = best.level_dbuv + float(corrections_db[number])
        doubt = None
        if np.isnan(field_dbuv_m):
            doubt = _UNCOVERED
        elif any(reading.overloaded for reading in readings):
            doubt = _OVERLOADED
        elif best.signal_db < spec.min_signal_db:
            doubt = _WEAK
        recorded = baseline.get(line_hz)
        lines.append(_Line(line_hz, field_dbuv_m, best.signal_db, np.nan if recorded is None else recorded, doubt))
    return lines


def _read(sweeps: Sweeps, line_hz: float) -> _Reading:
    """The lower of the sweeps' peaks, so that a click does not pass for the line."""
    offset_hz, level_dbuv = np.abs(sweeps.measured_hz - line_hz), sweeps.level_dbuv.astype(np.float64)
    line_dbuv = float(level_dbuv[:, offset_hz <= _LINE_WITHIN_HZ].max(axis=1).min())
    noise_dbuv = float(np.median(level_dbuv[:, offset_hz > _NOISE_BEYOND_HZ]))
    return _Reading(line_dbuv, line_dbuv - noise_dbuv, bool(sweeps.rows["overload"].any()))


def _correction_db(inputs: Inputs) -> Floats:
    spec = inputs.spec_as(PathCheckSpec)
    correction_db = np.full(len(spec.wanted_hz()), spec.pad_db)
    for table in plan.losses(inputs):
        correction_db += values_db(table, spec.wanted_hz())
    for table in plan.gains(inputs):
        correction_db -= values_db(table, spec.wanted_hz())
    return correction_db


def _judge(line: _Line, spec: PathCheckSpec) -> Verdict:
    """A line that has sunk into the noise fails too: it is at most as strong as what was read there."""
    if not spec.baseline:
        too_low = line.deviation_db < -spec.tolerance_db and line.doubt in (None, _WEAK)
        too_high = line.deviation_db > spec.tolerance_db and line.doubt in (None, _OVERLOADED)
        if too_low or too_high:
            return "fail"
    return "inconclusive" if line.doubt else "pass"


def _listed(lines: list[_Line]) -> str:
    more = f" and {len(lines) - 6} more" if len(lines) > 6 else ""
    return f"{', '.join(f'{line.frequency_hz / 1e6:g}' for line in lines[:6])} MHz{more}"


def _lines_received(lines: list[_Line], spec: PathCheckSpec) -> Shown:
    weak = [line for line in lines if line.doubt == _WEAK]
    uncovered = [line for line in lines if line.doubt == _UNCOVERED]
    if weak:
        evidence = (
            f"No line stands {spec.min_signal_db:g} dB above the noise at {_listed(weak)}. Check the radiator and "
            "the path, or choose lines that the comb has and no ambient signal covers."
        )
    elif uncovered:
        evidence = f"The tables do not cover {_listed(uncovered)}."
    else:
        evidence = f"The weakest of {len(lines)} stood {min(line.signal_db for line in lines):.1f} dB above the noise."
    claim = "Every line of the radiator was received"
    return Shown(name="lines-received", claim=claim, shown=not (weak or uncovered), evidence=evidence)


def _no_overload(lines: list[_Line], _: PathCheckSpec) -> Shown:
    overloaded = [line for line in lines if line.doubt == _OVERLOADED]
    evidence = "The receiver reported none."
    if overloaded:
        evidence = f"The receiver was overloaded at {_listed(overloaded)}. Raise attenuation_db."
    return Shown(name="no-overload", claim="Nothing was overloaded", shown=not overloaded, evidence=evidence)


MUST_BE_SHOWN = (_lines_received, _no_overload)


def _summary(spec: PathCheckSpec, verdicts: list[Verdict], worst: _Line | None, must_be_shown: list[Shown]) -> str:
    sentences = doubts(must_be_shown)
    if spec.baseline:
        outcome = "No baseline was recorded" if sentences else f"Recorded the baseline of {spec.radiator}"
        return " ".join([f"{outcome} at these {len(verdicts)} lines.", *sentences])
    tolerance = f"±{spec.tolerance_db:g} dB of the baseline"
    if "fail" in verdicts:
        sentences.insert(0, f"{verdicts.count('fail')} of {len(verdicts)} lines are outside {tolerance}.")
    sentences = sentences or [f"All {len(verdicts)} lines are within {tolerance}."]
    if worst:
        sentences.append(f"The largest deviation is {worst.deviation_db:+.2f} dB at {worst.frequency_hz / 1e6:g} MHz.")
    return " ".join(sentences)


def _notes(inputs: Inputs, worst: _Line | None) -> list[str]:
    spec = inputs.spec_as(PathCheckSpec)
    if not (spec.baseline and inputs.baseline and worst):
        return []
    note = (
        f"It differs from the baseline of job {inputs.baseline.job} by up to {worst.deviation_db:+.2f} dB, "
        f"at {worst.frequency_hz / 1e6:g} MHz."
    )
    if abs(worst.deviation_db) > spec.tolerance_db:
        note += " That is outside the tolerance: if the path is at fault, later checks will not show it."
    return [note]


def _trend_point(header: dict[str, Any], verdict: Verdict, deviation_db: Floats, worst: _Line) -> TrendPoint:
    return TrendPoint(
        job=header["id"],
        checked_at=header["finished_at"],
        verdict=verdict,
        mean_deviation_db=round(float(np.nanmean(deviation_db)), 4),
        worst_deviation_db=round(worst.deviation_db, 4),
    )


def drift_db_per_month(trend: list[TrendPoint]) -> float | None:
    """Of the checks that passed: a fault that was found and mended is no drift."""
    passed = [point for point in trend if point.verdict == "pass"]
    days = [(point.checked_at - passed[0].checked_at) / timedelta(days=1) for point in passed]
    if len(passed) < _TREND_CHECKS or days[-1] < _TREND_DAYS:
        return None
    slope_db_per_day = np.polyfit(days, [point.mean_deviation_db for point in passed], 1)[0]
    return round(float(30 * slope_db_per_day), 4)
