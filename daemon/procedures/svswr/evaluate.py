"""Site VSWR: the verdict of every line, polarisation and frequency."""

from typing import Any

import numpy as np

from siterack.daemon.procedures.base import Finished, Offload, Procedure
from siterack.daemon.procedures.free_space.levels import Flags, header_as_run
from siterack.daemon.procedures.inputs import Inputs, series
from siterack.daemon.procedures.svswr import lines
from siterack.daemon.procedures.svswr.findings import MeasuredLine, SiteFindings
from siterack.daemon.procedures.svswr.plan import MUST_BE_SHOWN, plan
from siterack.daemon.procedures.verdict import doubts, verdict_of
from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.protocol.base import Series, Verdict
from siterack.protocol.results import Shown, SvswrResult
from siterack.protocol.results.svswr import SvswrLine, WorstSvswr
from siterack.protocol.specs import SvswrSpec


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> SvswrResult:
    found = SiteFindings.of(inputs, finished)
    spec, shown = found.spec, [must(found) for must in MUST_BE_SHOWN]
    judged = [_judged(measured, found) for measured in found.lines]
    worst = _worst(judged, spec.wanted_hz())
    return SvswrResult(
        **header_as_run(header, finished),
        verdict=verdict_of(any("fail" in line.verdict for line in judged), shown),
        summary=_summary(spec, judged, worst, shown),
        shown=shown,
        notes=[],
        limit_db=spec.limit_db,
        offsets_m=spec.offsets_m,
        frequency_hz=spec.wanted_hz(),
        svswr_db=_largest_db(judged),
        lines=judged,
        worst=worst,
        drift_db=found.direct.largest_drift_db,
    )


def _judged(measured: MeasuredLine, found: SiteFindings) -> SvswrLine:
    line, failed, doubts_of_line = measured.line, _fails(measured, found), _doubts(measured, found)
    verdicts: list[Verdict] = []
    for fails, doubt in zip(failed, doubts_of_line, strict=True):
        if fails:
            verdicts.append("fail")
        else:
            verdicts.append("inconclusive" if doubt else "pass")
    return SvswrLine(
        location=line.location,
        polarization=line.polarization,
        height_m=line.height_m,
        distance_m=line.distance_m,
        level_dbuv=[series(level_dbuv) for level_dbuv in measured.level_dbuv],
        svswr_db=series(measured.svswr_db),
        signal_db=series(measured.quality.signal_db),
        verdict=verdicts,
        reason=[None if fails else doubt for fails, doubt in zip(failed, doubts_of_line, strict=True)],
    )


def _fails(measured: MeasuredLine, found: SiteFindings) -> Flags:
    """A minimum that has sunk into the noise fails too, if it is certainly too deep. A wrong set-up fails nothing."""
    spec, quality = found.spec, measured.quality
    unmoved_db = sum(move.expected_db for move in measured.moves_in_doubt)
    is_over = measured.bounds.least_db - unmoved_db > spec.limit_db
    misread = quality.overloaded | found.direct.overloaded | quality.check.ignores_the_turn(spec)
    is_set_up_wrong = measured.lost_the_signal or bool(quality.check.slip(spec))
    return is_over & ~misread & (not is_set_up_wrong)


def _doubts(measured: MeasuredLine, found: SiteFindings) -> list[str | None]:
    of_line = None
    if measured.lost_the_signal:
        of_line = "the signal was lost along the line"
    elif measured.moves_in_doubt:
        of_line = f"the level did not change {measured.moves_in_doubt[0]}"
    reasons, undecided = found.reasons(measured.quality), measured.is_too_close_to(found.spec.limit_db)
    return [
        reason or of_line or ("too close to the limit for the noise and drift" if is_undecided else None)
        for reason, is_undecided in zip(reasons, undecided, strict=True)
    ]


def _largest_db(judged: list[SvswrLine]) -> Series:
    verdicts = np.array([line.verdict for line in judged])
    found_db = np.where(verdicts == "inconclusive", -np.inf, np.array([line.svswr_db for line in judged], dtype=float))
    is_known = (verdicts == "fail").any(axis=0) | (verdicts == "pass").all(axis=0)
    return series(np.where(is_known, found_db.max(axis=0), np.nan))


def _worst(judged: list[SvswrLine], frequency_hz: list[float]) -> WorstSvswr | None:
    worst = None
    for line in judged:
        for each_hz, svswr_db, doubt in zip(frequency_hz, line.svswr_db, line.reason, strict=True):
            if svswr_db is not None and not doubt and (not worst or svswr_db > worst.svswr_db):
                worst = WorstSvswr(
                    svswr_db=svswr_db, frequency_hz=each_hz, location=line.location, polarization=line.polarization
                )
    return worst


def _summary(spec: SvswrSpec, judged: list[SvswrLine], worst: WorstSvswr | None, shown: list[Shown]) -> str:
    verdicts = [verdict for line in judged for verdict in line.verdict]
    if "fail" in verdicts:
        sentences = [f"{verdicts.count('fail'):,} of {len(verdicts):,} points are over {spec.limit_db:g} dB."]
    else:
        sentences = doubts(shown) or [f"All {len(verdicts):,} points are within {spec.limit_db:g} dB."]
    if worst:
        sentences.append(
            f"The largest site VSWR is {worst.svswr_db:.2f} dB, at {worst.frequency_hz / 1e6:g} MHz on the "
            f"{worst.location} line, {POLARIZATIONS[worst.polarization]}."
        )
    return " ".join([*sentences, *lines.narrower_scope(spec)])


PROCEDURE = Procedure(lines.needs, plan, evaluate, warnings=lines.warnings)
