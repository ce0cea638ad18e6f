"""Each final reading against its limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np

from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB
from siterack.daemon.procedures.emission.measuring.follower import GONE_DB, Spot
from siterack.daemon.procedures.emission.measuring.tuner import dwell_of
from siterack.daemon.procedures.emission.survey import Survey
from siterack.daemon.procedures.inputs import series
from siterack.daemon.procedures.sweeps.record import unpack
from siterack.daemon.store.records import Reading
from siterack.protocol.base import Verdict
from siterack.protocol.results import Final

FREQUENCY_DOUBT_HZ = 12e3
"""How far from its reading's frequency an emission may lie: the centring's error, and the receiver's reference."""
_CLEAR_OF_AMBIENT_DB = 6.0
_WATCHED_DB = 4.5
_FELL_DB = 1.0
_DRIFT_SHARE = 0.4
"""Of a drift in level, this share is taken to be lost by maximising on a level that does not hold still."""
_SAME_HZ = 30e3
_WORST_FIRST = ("fail", "inconclusive", "pass")


@dataclass(frozen=True)
class Judged:
    """A final reading, with what the rest of the verdict needs to know of it. Levels are those at the receiver."""

    final: Final
    candidate_hz: float
    peak_dbuv: float
    quasi_peak_dbuv: float
    is_second_look: bool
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
    for reading in sorted(judged, key=_badness):
        group = next((group for group in groups if any(_is_same(reading, other) for other in group)), None)
        if group is None:
            groups.append([reading])
        else:
            group.append(reading)
    finals = [group[0].final.model_copy(update={"readings": len(group)}) for group in groups]
    return sorted(finals, key=lambda final: (final.frequency_hz, final.polarization))


def _badness(reading: Judged) -> tuple[int, float]:
    return _WORST_FIRST.index(reading.final.verdict), reading.final.margin_db or 0.0


def _is_same(one: Judged, other: Judged) -> bool:
    is_near = abs(one.final.frequency_hz - other.final.frequency_hz) < _SAME_HZ
    return is_near and one.final.polarization == other.final.polarization


def _judge(reading: Reading, candidate_hz: float, rank: int | None, survey: Survey) -> Judged:
    """`rank` is that of the lobe, or None for a watch."""
    band, polarization, pattern = survey.band, survey.polarization, reading.details["pattern"]
    *_, peak, quasi_peak = unpack(reading)
    spot = Spot(quasi_peak, peak)
    frequency_hz = min(max(spot.frequency_hz, band.start_hz), band.stop_hz)
    peak_dbuv, quasi_peak_dbuv = spot.peak_dbuv, spot.quasi_peak_dbuv
    correction_db = float(band.correction_db(frequency_hz, polarization))
    limit_dbuv_m = _lowest_limit_dbuv_m(survey, [frequency_hz, spot.tuned_hz], candidate_hz)
    margin_db = limit_dbuv_m - quasi_peak_dbuv - correction_db
    left_db = margin_db - band.added_db

    around = survey.around(min(frequency_hz, candidate_hz), max(frequency_hz, candidate_hz))
    seen_dbuv = reading.details.get("seen_dbuv", max(pattern["level_dbuv"]))
    is_unexplained, fall_db = False, 0.0
    if seen_dbuv is not None and seen_dbuv > survey.threshold_dbuv[survey.point(candidate_hz)]:
        fall_db = seen_dbuv - (quasi_peak_dbuv if survey.is_second_look else peak_dbuv)
        fall_db -= survey.scatter_db(candidate_hz, seen_dbuv)
        was_near_limit = seen_dbuv > survey.limit_dbuv[around].min() - ALLOWANCE_DB
        is_unexplained = bool((fall_db > GONE_DB and was_near_limit) or fall_db > max(left_db, _FELL_DB))
    drift_db = reading.details.get("drift_db", 0.0)
    is_overloaded = bool(peak.rows["overload"].any() or quasi_peak.rows["overload"].any())

    verdict: Verdict = "inconclusive"
    if np.isnan(margin_db):
        reason: str | None = "a table does not cover it"
    elif is_overloaded:
        reason = "overload: raise attenuation_db"
    elif abs(left_db) < band.guard_db:
        reason = "within the uncertainty of the limit"
    elif is_unexplained and left_db >= 0:
        reason = f"{fall_db:.1f} dB below what the search saw there"
    elif survey.is_second_look and not reading.details["is_maximised"] and 0 <= left_db < ALLOWANCE_DB:
        reason = "it did not stay long enough to be maximised"
    elif 0 <= left_db < _DRIFT_SHARE * drift_db:
        reason = f"it drifts by {drift_db:.1f} dB, so its maximum may be over the limit"
    else:
        verdict, reason = _against_ambient(survey, frequency_hz, left_db >= 0, peak_dbuv, quasi_peak_dbuv)

    levels = {
        "reading_dbuv": quasi_peak_dbuv,
        "correction_db": correction_db,
        "peak_dbuv_m": peak_dbuv + correction_db,
        "quasi_peak_dbuv_m": quasi_peak_dbuv + correction_db,
        "limit_dbuv_m": limit_dbuv_m,
        "margin_db": margin_db,
        "prescan_dbuv_m": np.nan if seen_dbuv is None else seen_dbuv + correction_db,
    }
    has_field = not np.isnan(correction_db)
    final = Final(
        **dict(zip(levels, series(list(levels.values()), 2), strict=True)),
        frequency_hz=frequency_hz,
        polarization=polarization,
        angle_deg=round(float(quasi_peak.rows["angle_deg"][0, 0]) % 360, 1),
        height_m=float(quasi_peak.rows["height_m"][0, 0]),
        verdict=verdict,
        reason=reason or _remark(reading, fall_db),
        pattern_angle_deg=pattern["angle_deg"] if has_field else [],
        pattern_dbuv_m=[round(level + correction_db, 2) for level in pattern["level_dbuv"]] if has_field else [],
        pattern_detector="quasi-peak" if survey.is_second_look else "peak",
        antenna=band.antenna.name,
        dwell_s=dwell_of(quasi_peak.settings),
    )
    is_pulsed = survey.is_pulsed(frequency_hz, peak_dbuv, quasi_peak_dbuv)
    # Pulsed and unsteady emissions are watched in the second look. The first release stored no such detail.
    can_be_watched = reading.details.get("is_maximised", False) and (survey.is_second_look or not is_pulsed)
    clear_db = left_db - band.guard_db
    return Judged(
        final=final,
        candidate_hz=candidate_hz,
        peak_dbuv=peak_dbuv,
        quasi_peak_dbuv=quasi_peak_dbuv,
        is_second_look=survey.is_second_look,
        is_pulsed=is_pulsed,
        pause_s=reading.details.get("pause_s"),
        is_overloaded=is_overloaded,
        needs_watch=can_be_watched and not is_overloaded and 0 <= clear_db < _WATCHED_DB + max(fall_db, 0.0),
        is_watched=rank is None,
        rank=rank or 0,
        scanned_deg=reading.details.get("scanned_deg"),
        is_unexplained=is_unexplained and verdict != "fail",
    )


def _lowest_limit_dbuv_m(survey: Survey, read_hz: list[float], candidate_hz: float) -> float:
    """Wherever the emission may be, or has been: one that drifts across a step must meet the lower limit."""
    band, places_hz = survey.band, list(read_hz)
    if abs(candidate_hz - read_hz[0]) > survey.slack_hz + band.rbw_hz / 2:
        places_hz.append(candidate_hz)
    return float(band.limit_dbuv_m(places_hz, survey.polarization, FREQUENCY_DOUBT_HZ).min())


def _against_ambient(
    survey: Survey, frequency_hz: float, is_under: bool, peak_dbuv: float, quasi_peak_dbuv: float
) -> tuple[Verdict, str | None]:
    """What is under the limit with the ambient in it is under the limit without. Over it, a carrier may have set the
    quasi-peak reading even where pulses stand far above it."""
    around = survey.around(frequency_hz, frequency_hz)
    is_ambient_known = not np.isnan(survey.ambient_dbuv[around]).any()
    background_dbuv = survey.ambient_dbuv[around].max() if is_ambient_known else survey.noise_dbuv[around].max() - 6.0
    if (peak_dbuv if is_under else quasi_peak_dbuv) - background_dbuv >= _CLEAR_OF_AMBIENT_DB:
        return ("pass" if is_under else "fail"), None
    is_same = is_ambient_known and peak_dbuv < survey.threshold_dbuv[around].max()
    reason = "also there with the equipment off" if is_same else "ambient or noise adds to the reading"
    return ("pass" if is_under else "inconclusive"), reason


def _remark(reading: Reading, fall_db: float) -> str | None:
    if fall_db > GONE_DB:
        return f"{fall_db:.1f} dB below what the search saw there"
    if drift_db := reading.details.get("drift_db"):
        return f"it drifts by {drift_db:.1f} dB; this is its highest reading"
    return None if reading.details.get("is_maximised", True) else "unsteady: read where the prescan saw it highest"
