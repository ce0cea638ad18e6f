"""The final readings, judged, and the worst of each emission."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np

from siterack.compute.readings.spectrum import filter_loss_db
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.emission.judging.comparison import StoredFinal
from siterack.daemon.procedures.emission.measuring.follower import GONE_DB
from siterack.daemon.procedures.emission.measuring.tuner import dwell_of
from siterack.daemon.procedures.emission.survey import Survey
from siterack.daemon.procedures.inputs import series
from siterack.daemon.store.records import Reading
from siterack.protocol.results import Final
from siterack.protocol.results.emission import Comparison

_SAME_BANDWIDTHS = 0.25
_FLANK_SLACK_DB = 3.0
_ALIKE_DB = 0.2
_NOTABLE_NOISE_DB, _MOSTLY_NOISE_DB = 0.3, 6.0
_WORST_FIRST = ("fail", "inconclusive", "pass")


@dataclass(frozen=True)
class Judged:
    """A final reading, with what the rest of the verdict needs to know of it. Levels are those at the receiver."""

    final: Final
    candidate_hz: float
    rbw_hz: float
    read_with: str
    """The receiver's detector for the weighted reading."""
    peak_dbuv: float
    weighted_dbuv: float
    is_second_look: bool
    is_at_step: bool
    is_pulsed: bool
    pause_s: float | None
    """The longest pause of an unsteady emission."""
    is_overloaded: bool
    needs_watch: bool
    """It is under the limit, by so little that a drift or a better pose could fail it."""
    is_watched: bool
    rank: int
    scanned_deg: float | None
    is_unexplained: bool
    """It is so far below what the search saw that the verdict may be wrong."""


def judge_finals(survey: Survey, finished: Finished) -> Iterator[Judged]:
    """Those that followed from this survey."""
    chosen = finished[survey.keys.peaks].details["chosen"] if survey.keys.peaks in finished else []
    for candidate_hz, polarization in chosen:
        if polarization == survey.polarization:
            keys = (survey.keys.final(polarization, candidate_hz, rank) for rank in count())
            for rank, key in enumerate(takewhile(finished.__contains__, keys)):
                yield _judge(finished[key], candidate_hz, rank, survey)
            if (key := survey.keys.watch(polarization, candidate_hz)) in finished:
                yield _judge(finished[key], candidate_hz, None, survey)


def one_for_each_emission(judged: Sequence[Judged]) -> list[Final]:
    """Of the readings of one emission in one polarisation, the worst."""
    groups: list[list[Judged]] = []
    for reading in sorted(judged, key=_precedence):
        group = next((group for group in groups if any(_is_same(reading, other) for other in group)), None)
        if group is None:
            groups.append([reading])
        else:
            group.append(reading)
    finals = [_worst_of([reading.final for reading in group]) for group in groups]
    return sorted(finals, key=lambda final: (final.frequency_hz, final.polarization))


def worst(comparisons: Iterable[Comparison]) -> Comparison:
    return min(comparisons, key=_badness)


def _worst_of(finals: list[Final]) -> Final:
    """The first is the worst. Above 1 GHz another lobe can still hold the highest level of the other detector."""
    by_line: dict[tuple[str, str], list[Comparison]] = {}
    for final in finals:
        for comparison in final.comparisons:
            by_line.setdefault((comparison.limit, comparison.detector), []).append(comparison)
    comparisons = [worst(each) for each in by_line.values()]
    levels = {f"{each.detector}_dbuv_m": each.level_dbuv_m for each in comparisons if each.detector != "quasi-peak"}
    levels.pop(f"{finals[0].detector}_dbuv_m", None)
    return finals[0].model_copy(update={"readings": len(finals), "comparisons": comparisons, **levels})


def _badness(judged: Final | Comparison) -> tuple[int, float]:
    return _WORST_FIRST.index(judged.verdict), judged.margin_db or 0.0


def _precedence(reading: Judged) -> tuple[int, float]:
    """Of two readings that are alike, that of the emission itself comes before one that is tied to a limit's step."""
    verdict_rank, margin_db = _badness(reading.final)
    return verdict_rank, margin_db + (_ALIKE_DB if reading.is_at_step else 0.0)


def _is_same(one: Judged, other: Judged) -> bool:
    if one.rbw_hz != other.rbw_hz or one.final.polarization != other.final.polarization:
        return False
    bandwidths = abs(one.final.frequency_hz - other.final.frequency_hz) / one.rbw_hz
    return bandwidths < _SAME_BANDWIDTHS or _is_only_a_flank(one, other, bandwidths)


def _is_only_a_flank(weak: Judged, strong: Judged, bandwidths: float) -> bool:
    """A sweep that catches a pulse beside its frequency, but none on it, takes the filter's flank for a line."""
    at_most_db = _FLANK_SLACK_DB - float(filter_loss_db(bandwidths, 1.0))
    by_peak_db, by_weighted_db = weak.peak_dbuv - strong.peak_dbuv, weak.weighted_dbuv - strong.weighted_dbuv
    return weak.final.verdict == "pass" and strong.is_pulsed and max(by_peak_db, by_weighted_db) <= at_most_db


def _judge(reading: Reading, candidate_hz: float, rank: int | None, survey: Survey) -> Judged:
    """`rank` is that of the lobe, or None for a watch."""
    band, stored, pattern = survey.band, StoredFinal(reading, candidate_hz, survey), reading.details["pattern"]
    spot, correction_db = stored.spot, stored.correction_db
    outcomes = [stored.against(line) for line in band.lines[survey.polarization]]
    deciding = min(outcomes, key=lambda outcome: _badness(outcome.comparison))
    weighted_dbuv_m = spot.weighted_dbuv + correction_db
    levels = {
        "reading_dbuv": spot.level_dbuv(deciding.comparison.detector),
        "correction_db": correction_db,
        "peak_dbuv_m": spot.peak_dbuv + correction_db,
        "quasi_peak_dbuv_m": np.nan if band.is_above_1ghz else weighted_dbuv_m,
        "average_dbuv_m": weighted_dbuv_m if band.is_above_1ghz else np.nan,
        "prescan_dbuv_m": np.nan if stored.seen_dbuv is None else stored.seen_dbuv + correction_db,
    }
    has_field = not np.isnan(correction_db)
    final = Final(
        **dict(zip(levels, series(list(levels.values()), 2), strict=True)),
        frequency_hz=stored.frequency_hz,
        polarization=survey.polarization,
        angle_deg=round(float(spot.weighted.rows["angle_deg"][0, 0]) % 360, 1),
        height_m=float(spot.weighted.rows["height_m"][0, 0]),
        detector=deciding.comparison.detector,
        limit_dbuv_m=deciding.comparison.limit_dbuv_m,
        margin_db=deciding.comparison.margin_db,
        verdict=deciding.comparison.verdict,
        comparisons=[outcome.comparison for outcome in outcomes],
        reason=deciding.reason or _remark(stored),
        pattern_angle_deg=pattern["angle_deg"] if has_field else [],
        pattern_dbuv_m=[round(level + correction_db, 2) for level in pattern["level_dbuv"]] if has_field else [],
        pattern_detector=band.detector if survey.is_second_look else "peak",
        antenna=band.antenna.name,
        dwell_s=dwell_of(spot.weighted.settings),
    )
    return Judged(
        final=final,
        candidate_hz=candidate_hz,
        rbw_hz=band.rbw_hz,
        read_with=spot.weighted.settings.detector,
        peak_dbuv=spot.peak_dbuv,
        weighted_dbuv=spot.weighted_dbuv,
        is_second_look=survey.is_second_look,
        is_at_step=candidate_hz in survey.limit_steps,
        is_pulsed=stored.is_pulsed,
        pause_s=stored.pause_s,
        is_overloaded=stored.is_overloaded,
        needs_watch=any(outcome.needs_watch for outcome in outcomes),
        is_watched=rank is None,
        rank=rank or 0,
        scanned_deg=reading.details.get("scanned_deg"),
        is_unexplained=deciding.is_unexplained,
    )


def _remark(stored: StoredFinal) -> str | None:
    if stored.fall_db > GONE_DB:
        return f"{stored.fall_db:.1f} dB below what the search saw there"
    if drift_db := stored.details.get("drift_db"):
        return f"it drifts by {drift_db:.1f} dB; this is its highest reading"
    if not stored.details.get("is_maximised", True):
        return "unsteady: read where the prescan saw it highest"
    if stored.noise_in_average_db > _MOSTLY_NOISE_DB:
        return "its average is mostly the noise between its pulses"
    if stored.noise_in_average_db > _NOTABLE_NOISE_DB:
        return f"the noise between its pulses adds up to {stored.noise_in_average_db:.1f} dB to the average"
    return None
