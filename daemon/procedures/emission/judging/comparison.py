"""One final reading against each of its limit lines."""

from dataclasses import dataclass

import numpy as np

from siterack.daemon.procedures.emission.field import ALLOWANCE_DB
from siterack.daemon.procedures.emission.limit_lines import Line
from siterack.daemon.procedures.emission.measuring.final import SHORT_PAUSE_S
from siterack.daemon.procedures.emission.measuring.follower import GONE_DB, Spot
from siterack.daemon.procedures.emission.measuring.tuner import PULSE_DWELL_S
from siterack.daemon.procedures.emission.survey import Survey
from siterack.daemon.procedures.inputs import series
from siterack.daemon.procedures.sweeps.record import unpack
from siterack.daemon.store.records import Reading
from siterack.protocol.base import Verdict
from siterack.protocol.results.emission import Comparison

_FREQUENCY_DOUBT_BANDWIDTHS = 0.1
"""How far from its reading's frequency an emission may lie: the centring's error, and the receiver's reference."""
_CLEAR_OF_AMBIENT_DB = 6.0
_WATCHED_DB = 4.5
_FELL_DB = 1.0
_DRIFT_SHARE = 0.4
"""Of a drift in level, this share is taken to be lost by maximising on a level that does not hold still."""
_MEAN_NOISE_VOLTAGE_DB = -1.05


@dataclass(frozen=True)
class Outcome:
    """Of one line."""

    comparison: Comparison
    reason: str | None
    is_unexplained: bool
    needs_watch: bool


class StoredFinal:
    """A final reading, as it was stored. Levels are those at the receiver."""

    def __init__(self, reading: Reading, candidate_hz: float, survey: Survey) -> None:
        self.details, self._candidate_hz, self._survey, self._band = reading.details, candidate_hz, survey, survey.band
        *_, peak, weighted = unpack(reading)
        self.spot = spot = Spot(weighted, peak)
        self.frequency_hz = min(max(spot.frequency_hz, survey.band.start_hz), survey.band.stop_hz)
        self.correction_db = float(survey.band.correction_db(self.frequency_hz, survey.polarization))
        self.seen_dbuv: float | None = self.details.get("seen_dbuv", max(self.details["pattern"]["level_dbuv"]))
        self.pause_s: float | None = self.details.get("pause_s")
        self.is_overloaded = bool(peak.rows["overload"].any() or weighted.rows["overload"].any())
        self.is_pulsed = survey.is_pulsed(self.frequency_hz, spot.peak_dbuv, spot.weighted_dbuv)
        self.fall_db = self._fall_db()
        """How far it is below what the search saw there."""

    def against(self, line: Line) -> Outcome:
        level_dbuv_m = self.spot.level_dbuv(line.detector) + self.correction_db
        limit_dbuv_m = self._lowest_limit_dbuv_m(line)
        left_db = limit_dbuv_m - level_dbuv_m - self._band.added_db
        is_unexplained = self._is_unexplained(line, left_db)
        verdict: Verdict = "inconclusive"
        if not (reason := self._doubt(line, left_db, is_unexplained)):
            verdict, reason = self._against_background(line, left_db)
        level, limit, margin = series([level_dbuv_m, limit_dbuv_m, limit_dbuv_m - level_dbuv_m], 2)
        comparison = Comparison(
            limit=line.name,
            detector=line.detector,
            level_dbuv_m=level,
            limit_dbuv_m=limit,
            margin_db=margin,
            verdict=verdict,
        )
        is_near = 0 <= left_db - self._band.guard_db < _WATCHED_DB + max(self.fall_db, 0.0)
        return Outcome(comparison, reason, is_unexplained and verdict != "fail", is_near and self._can_be_watched(line))

    @property
    def noise_in_average_db(self) -> float:
        """The most that the noise between pulses adds to their average. Under a carrier it adds far less."""
        if not (self._band.is_above_1ghz and self.is_pulsed):
            return 0.0
        signal_share = 1 - 10 ** ((self._averaged_noise_dbuv - self.spot.weighted_dbuv) / 20)
        return float(-20 * np.log10(signal_share)) if signal_share > 0 else np.inf

    @property
    def _averaged_noise_dbuv(self) -> float:
        first = self._survey.first
        around = first.around(self.frequency_hz, self.frequency_hz)
        return float(first.mean_noise_dbuv[around].max()) + _MEAN_NOISE_VOLTAGE_DB

    @property
    def _is_flank_at_step(self) -> bool:
        is_there = abs(self.frequency_hz - self._candidate_hz) < self._band.rbw_hz / 6
        return is_there and self._survey.is_flank_at_step(self._candidate_hz)

    def _doubt(self, line: Line, left_db: float, is_unexplained: bool) -> str | None:
        """Why the reading decides nothing. `left_db` is its margin under the decision rule."""
        drift_db = self.details.get("drift_db", 0.0)
        if np.isnan(left_db):
            return "a table does not cover it"
        if self.is_overloaded:
            return "overload: raise attenuation_db"
        if abs(left_db) < self._band.guard_db:
            return "within the uncertainty of the limit"
        if left_db < 0 and self._is_flank_at_step:
            return "a line just beyond the limit's step reaches over the lower limit: judge it by hand"
        if left_db < 0:
            return None
        if is_unexplained:
            return f"{self.fall_db:.1f} dB below what the search saw there"
        if self._survey.is_second_look and not self.details["is_maximised"] and left_db < ALLOWANCE_DB:
            return "it did not stay long enough to be maximised"
        if left_db < _DRIFT_SHARE * drift_db:
            return f"it drifts by {drift_db:.1f} dB, so its maximum may be over the limit"
        return self._doubt_above_1ghz(line) if self._band.is_above_1ghz else None

    def _doubt_above_1ghz(self, line: Line) -> str | None:
        """No second look seeks the peak's maximum, or waits for an emission to come back."""
        survey = self._survey
        highest_dbuv = max(self.spot.peak_dbuv, -np.inf if self.seen_dbuv is None else self.seen_dbuv)
        if survey.is_second_look or highest_dbuv < self._limit_dbuv(line) - ALLOWANCE_DB:
            return None
        if line.detector == "average":
            is_slow = (self.details.get("timed_pause_s") or 0.0) > SHORT_PAUSE_S
            return "it pauses for over 0.1 s, so its worst average may be as high as its peak" if is_slow else None
        if not self.details["is_maximised"]:
            return "it did not stay long enough for its peak to be maximised"
        if self.is_pulsed and not self.spot.peak.settings.time_domain and not self._band.spec.slowest_pulse_hz:
            return "a quick sweep can miss the top of these pulses: give their rate as slowest_pulse_hz"
        return None

    def _against_background(self, line: Line, left_db: float) -> tuple[Verdict, str | None]:
        """What is under the limit with the ambient in it is under the limit without. Over it, a carrier may have set
        the weighted reading even where pulses stand far above it."""
        first, is_under = self._survey.first, left_db >= 0
        around = first.around(self.frequency_hz, self.frequency_hz)
        is_ambient_known = not np.isnan(first.ambient_dbuv[around]).any()
        background_dbuv = first.ambient_dbuv[around].max() if is_ambient_known else first.noise_dbuv[around].max() - 6.0
        level_dbuv = self.spot.peak_dbuv if is_under else self.spot.level_dbuv(line.detector)
        if line.detector == "average" and background_dbuv < first.noise_dbuv[around].max():  # Only noise is there.
            level_dbuv = self.spot.weighted_dbuv
            background_dbuv = self._averaged_noise_dbuv
            if not is_under and self.noise_in_average_db > -left_db:
                return "inconclusive", "the noise between its pulses may be what takes the average over the limit"
        if level_dbuv - background_dbuv >= _CLEAR_OF_AMBIENT_DB:
            return ("pass" if is_under else "fail"), None
        is_same = is_ambient_known and self.spot.peak_dbuv < first.threshold_dbuv[around].max()
        is_same = is_same and not (self._band.is_above_1ghz and background_dbuv < first.noise_dbuv[around].max())
        reason = "also there with the equipment off" if is_same else "ambient or noise adds to the reading"
        return ("pass" if is_under else "inconclusive"), reason

    def _fall_db(self) -> float:
        survey, seen_dbuv = self._survey, self.seen_dbuv
        if seen_dbuv is None or not seen_dbuv > survey.threshold_dbuv[survey.point(self._candidate_hz)]:
            return 0.0
        fall_db = seen_dbuv - (self.spot.weighted_dbuv if survey.is_second_look else self.spot.peak_dbuv)
        if survey.is_second_look and self._band.is_above_1ghz and self.is_pulsed:
            # A short average can have taken in one pulse more than its share.
            dwell_s = max(survey.dwell_s(self._candidate_hz), PULSE_DWELL_S)
            fall_db -= 20 * float(np.log10(1 + PULSE_DWELL_S / dwell_s))
        return fall_db - survey.scatter_db(self._candidate_hz, seen_dbuv)

    def _is_unexplained(self, line: Line, left_db: float) -> bool:
        was_near_limit = self.seen_dbuv is not None and self.seen_dbuv > self._limit_dbuv(line) - ALLOWANCE_DB
        return (self.fall_db > GONE_DB and was_near_limit) or self.fall_db > max(left_db, _FELL_DB)

    def _can_be_watched(self, line: Line) -> bool:
        """The weighted level of pulses is watched in the second look. The first release stored no such detail."""
        is_its_turn = self._survey.is_second_look or not self.is_pulsed or line.detector == "peak"
        return bool(self.details.get("is_maximised", False)) and is_its_turn and not self.is_overloaded

    def _limit_dbuv(self, line: Line) -> float:
        places_hz = [self.frequency_hz, self._candidate_hz]
        return float(self._band.limit_dbuv(places_hz, self._survey.polarization, line).min())

    def _lowest_limit_dbuv_m(self, line: Line) -> float:
        """Wherever the emission may be, or has been: one that drifts across a step must meet the lower limit."""
        band, places_hz = self._band, [self.frequency_hz, min(self.spot.tuned_hz, self._band.stop_hz)]
        if abs(self._candidate_hz - self.frequency_hz) > self._survey.slack_hz + band.rbw_hz / 2:
            places_hz.append(self._candidate_hz)
        return float(line.at(places_hz, _FREQUENCY_DOUBT_BANDWIDTHS * band.rbw_hz).min())
