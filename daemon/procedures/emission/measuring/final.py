"""One lobe of one emission: maximised in height and angle, centred in frequency, read, and watched if need be."""

from dataclasses import replace

import numpy as np

from siterack.daemon.procedures.base import Run
from siterack.daemon.procedures.emission import patterns
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB, Band
from siterack.daemon.procedures.emission.lobes import Lobe, shared_deg
from siterack.daemon.procedures.emission.measuring.cuts import Cut
from siterack.daemon.procedures.emission.measuring.follower import GONE_DB, Follower, Spot
from siterack.daemon.procedures.emission.measuring.heights import Probe, height_cut
from siterack.daemon.procedures.emission.measuring.prescan import turn_cut
from siterack.daemon.procedures.emission.measuring.scans import Pattern
from siterack.daemon.procedures.emission.measuring.tuner import GAP_SHARE, PULSE_DWELL_S, Tuner
from siterack.daemon.procedures.emission.patterns import Top, degrees_apart
from siterack.daemon.procedures.emission.survey import Survey
from siterack.daemon.procedures.sweeps.record import pack
from siterack.daemon.store.records import Reading

SHORT_PAUSE_S = 0.1
"""Pulses with no longer pauses give the quasi-peak detector a steady reading within a second."""
_ARC_DEG, _ARC_GAP_DEG = 10.0, 5.0
_LOOKS_IN_A_LOBE = 4
_SHORT_WATCH_S = 2.0
_TIMING_S = 0.5
_ROUNDS = 8
_WORTH_DB = 0.1
"""A smaller gain is not worth another move."""
_STEADY_DB = 0.7
"""Peak readings that differ by more than this and the noise are of a level that has changed."""
_DRIFT_DB = 0.1
"""Likewise for quasi-peak readings at one pose, which scatter far less."""
_ONE_PULSE_DB = 0.45
"""By how much a plain average over a second changes with one of the slowest pulses more or less."""
_AWAY_DB = 8.0
"""A fall of this much is a pause, not a drift."""
_CLOSE_DB, _CLOSE_DEG = 1.5, 10.0
"""So close to the limit, the best height must have been found within this angle."""
_LONGEST_WATCHES = 10
_FEWEST_READINGS = 3
_PASSES_WITH_DRIFT = 4


def arc(band: Band, frequency_hz: float, middle_deg: float, tolerance_deg: float) -> Cut:
    """The angles within which a lobe's top is sought."""
    if not band.coverage:
        return Cut("angle_deg", middle_deg - _ARC_DEG, middle_deg + _ARC_DEG, _ARC_GAP_DEG)
    lobe_deg = band.coverage.lobe_deg(frequency_hz)
    wanted_deg = min(lobe_deg / _LOOKS_IN_A_LOBE, _ARC_GAP_DEG)
    gap_deg = max(wanted_deg, 2 * tolerance_deg)
    reach_deg = min(max(0.7 * lobe_deg, 2 * gap_deg), _ARC_DEG)
    aim = GAP_SHARE * wanted_deg / gap_deg
    return Cut("angle_deg", middle_deg - reach_deg, middle_deg + reach_deg, gap_deg, aim=aim, tolerance=tolerance_deg)


class FinalReading:
    """`measure` is the procedure. Levels are those at the receiver."""

    def __init__(self, run: Run, tuner: Tuner, survey: Survey, lobe: Lobe, probe: Probe) -> None:
        self._emission = Follower(run, tuner, survey, lobe, probe)
        self._survey, self._band, self._lobe, self._probe = survey, survey.band, lobe, probe
        self._scanned_deg = lobe.scanned_deg
        self._limit_dbuv = self._emission.candidate.limit_dbuv
        self._reads_plain_average = tuner.final_detector == "average"
        self._level_dbuv = self._emission.seen_dbuv
        """The highest that maximising has found, with the probe's detector."""
        self._pause_s: float | None = None
        self._drift_db = 0.0

    def measure(self) -> Reading:
        candidate = self._emission.candidate
        pattern = candidate.patterns[0] if candidate.patterns else self._turn()
        is_maximised = not candidate.is_unsteady and self._maximise()
        reading = self._read_steady() if is_maximised else self._wait_and_read()
        timed_pause_s = self._time_pulses(reading) if self._pause_s is None else self._pause_s
        seen_dbuv = self._lobe.seen_dbuv
        if self._band.is_above_1ghz and is_maximised and seen_dbuv is not None:
            seen_dbuv = max(seen_dbuv, round(self._level_dbuv, 2))  # The table may have stopped beside a narrow lobe.
        return pack(
            self._emission.record(reading),
            pattern={"angle_deg": pattern.angle_deg.tolist(), "level_dbuv": pattern.level_dbuv.round(2).tolist()},
            seen_dbuv=seen_dbuv,
            is_maximised=is_maximised and self._pause_s is None,
            pause_s=self._pause_s,
            timed_pause_s=timed_pause_s,
            drift_db=round(self._drift_db, 2),
            scanned_deg=self._scanned_deg,
        )

    def _maximise(self) -> bool:
        """Climb along one axis at a time, to the lobe's top. False if the emission does not hold still for that."""
        emission, was_lost = self._emission, False
        if self._lobe.is_placed and self._is_at_top():
            return True
        for _ in range(_ROUNDS):
            if self._scanned_deg is None:
                self._scan_height()
            is_at_top = self._scan_arc()
            if self._level_dbuv < emission.seen_dbuv - GONE_DB - self._scatter_db:
                if was_lost or not emission.find(seconds=0.0):
                    return False
                self._scanned_deg, was_lost = None, True
            elif is_at_top:
                if self._height_holds():
                    break
                before_dbuv = self._level_dbuv
                self._scan_height()
                if self._level_dbuv < before_dbuv + 3 * _WORTH_DB:
                    break
        emission.rack.move(*emission.pose)
        return True

    def _is_at_top(self) -> bool:
        """Where the verdict does not hang on it, a lobe that is as high as the turn saw it needs no more climbing."""
        emission, angle_deg = self._emission, self._lobe.angle_deg
        if self._is_close:
            return False
        self._level_dbuv = float(emission.cut(Cut("angle_deg", angle_deg, angle_deg, _ARC_GAP_DEG))[1].max())
        return self._level_dbuv > emission.seen_dbuv - _WORTH_DB - self._scatter_db / 2 and not self._is_close

    def _read_steady(self) -> Spot:
        """One reading, unless the level has changed or the lobe is to be watched."""
        first = self._read()
        level_dbuv = first.weighted_dbuv if self._survey.is_second_look else first.peak_dbuv
        change_db = max(abs(level_dbuv - self._level_dbuv), self._emission.seen_dbuv - level_dbuv)
        is_of_interest = max(level_dbuv, self._level_dbuv) > self._limit_dbuv - self._band.spec.margin_db
        if change_db > _STEADY_DB + self._scatter_db and is_of_interest:
            if not self._survey.is_second_look and self._fluctuates():
                return self._read_unsteady()
            return self._watch(first)
        return self._watch(first) if self._lobe.is_watched else first

    def _watch(self, first: Spot) -> Spot:
        """The highest of the readings of `watch_s`. A drift spoils maximising, so where the verdict hangs on one, that
        is done again, holding the highest level of several passes."""
        emission, readings = self._emission, self._readings([first])
        highest = max(readings, key=self._over_db)
        if min(reading.peak_dbuv for reading in readings) < self._level_dbuv - _AWAY_DB:
            return highest if self._survey.is_second_look else self._read_unsteady(highest)
        if self._drift_db and self._is_open(highest):
            self._scan_height(_PASSES_WITH_DRIFT)
            self._turn(_PASSES_WITH_DRIFT)
            if self._band.is_above_1ghz:
                self._scan_arc(_PASSES_WITH_DRIFT)
            if not self._height_holds():
                self._scan_height(_PASSES_WITH_DRIFT)
            emission.rack.move(*emission.pose)
            readings += self._readings([self._read()])
        return max(readings, key=self._over_db)

    def _readings(self, readings: list[Spot]) -> list[Spot]:
        """More readings at one pose, for `watch_s`, or until a drifting level has risen and fallen again."""
        clock, watch_s = self._emission.rack.clock, self._band.spec.watch_s
        began_s, least_db = clock.now(), _DRIFT_DB + self._scatter_db / 8
        if self._reads_plain_average and self._survey.is_second_look:
            least_db += _ONE_PULSE_DB
        while True:
            readings.append(self._read())
            levels_dbuv = np.array([self._over_db(reading) for reading in readings])
            swing_db, watched_s = float(np.ptp(levels_dbuv)), clock.now() - began_s
            if swing_db > least_db:
                self._drift_db = max(self._drift_db, swing_db)
            top = int(levels_dbuv.argmax())
            sides_dbuv = levels_dbuv[: top + 1].min(), levels_dbuv[top:].min()
            has_crest = max(sides_dbuv) < levels_dbuv[top] - least_db
            is_open = self._is_open(readings[top])
            is_settled = not self._drift_db or has_crest or swing_db > _AWAY_DB
            is_over = watched_s >= (watch_s if is_settled or not is_open else _LONGEST_WATCHES * watch_s)
            if is_over and len(readings) > _FEWEST_READINGS:
                return readings

    def _over_lines_db(self, reading: Spot) -> list[float]:
        """How far it is over each limit line, with the line's own detector."""
        lines, limits_dbuv = self._band.lines[self._lobe.polarization], self._emission.candidate.limits_dbuv
        return [reading.level_dbuv(line.detector) - limit for line, limit in zip(lines, limits_dbuv, strict=True)]

    def _over_db(self, reading: Spot) -> float:
        return max(self._over_lines_db(reading))

    def _is_open(self, reading: Spot) -> bool:
        """Whether a drift could yet turn a watched reading into a failure."""
        is_near = any(-ALLOWANCE_DB < over_db < 2 * self._band.guard_db for over_db in self._over_lines_db(reading))
        return self._lobe.is_watched and is_near

    def _read(self) -> Spot:
        emission, pause_s = self._emission, self._probe.pause_s
        is_signal = self._level_dbuv > self._survey.noise_dbuv[self._survey.point(emission.frequency_hz)] - GONE_DB
        if not (is_signal and emission.centre(self._level_dbuv - _AWAY_DB)) and self._lobe.seen_dbuv is None:
            emission.frequency_hz = self._lobe.frequency_hz
        return self._read_over(pause_s)

    def _wait_and_read(self) -> Spot:
        """Read an emission that comes and goes where the search saw it."""
        spec = self._band.spec
        if self._emission.find(spec.watch_s):
            return self._read_unsteady()
        return self._emission.read(max(spec.dwell_s, spec.watch_s), PULSE_DWELL_S)

    def _read_unsteady(self, earlier: Spot | None = None) -> Spot:
        """Time its pauses, for the second look, and read it for long enough."""
        pause_s = self._longest_pause_s(_SHORT_WATCH_S)
        if not 0 < pause_s <= SHORT_PAUSE_S:
            pause_s = self._longest_pause_s(self._band.spec.watch_s)
        self._pause_s, self._drift_db = round(pause_s, 4), 0.0
        reading = self._read_over(pause_s)
        return earlier if earlier and self._over_db(earlier) > self._over_db(reading) else reading

    def _read_over(self, pause_s: float) -> Spot:
        spec = self._band.spec
        dwell_s = spec.dwell_s if pause_s <= SHORT_PAUSE_S else max(spec.dwell_s, min(4 * pause_s, spec.watch_s))
        return self._emission.read(dwell_s, max(PULSE_DWELL_S, 1.2 * pause_s))

    def _time_pulses(self, reading: Spot) -> float | None:
        """Above 1 GHz: the longest pause of pulses that reach the average limit, since slow ones dilute an average."""
        survey, frequency_hz = self._survey, self._emission.frequency_hz
        if not self._band.is_above_1ghz or survey.is_second_look or reading.peak_dbuv < self._limit_dbuv - GONE_DB:
            return None
        if not survey.is_pulsed(frequency_hz, reading.peak_dbuv, reading.weighted_dbuv):
            return None
        return round(self._longest_pause_s(_TIMING_S), 4)

    def _fluctuates(self) -> bool:
        """Whether it has pauses that the probe did not wait out. Pulses and beats make several in a short watch."""
        level_dbuv = self._emission.in_time(_SHORT_WATCH_S)
        pause_s = _SHORT_WATCH_S * patterns.longest_pause(level_dbuv, self._crest_db)
        return pause_s > self._probe.dwell_s and patterns.count_pauses(level_dbuv, self._crest_db) >= 3

    def _longest_pause_s(self, seconds: float) -> float:
        level_dbuv = self._emission.in_time(seconds)
        if level_dbuv.max() < self._emission.seen_dbuv - _AWAY_DB:
            return seconds
        return seconds * patterns.longest_pause(level_dbuv, self._crest_db)

    @property
    def _scatter_db(self) -> float:
        return self._survey.scatter_db(self._lobe.frequency_hz, self._level_dbuv)

    @property
    def _is_close(self) -> bool:
        apart_db = self._emission.candidate.from_a_limit_db(self._level_dbuv)
        return self._lobe.is_watched and apart_db < _CLOSE_DB + 3 * self._scatter_db

    @property
    def _crest_db(self) -> float:
        return _STEADY_DB + 2 * self._scatter_db

    def _height_holds(self) -> bool:
        """Whether the best height at another angle will do. Where the verdict hangs on it, hardly."""
        low_m, high_m = self._band.scan_m
        is_low = self._level_dbuv < self._emission.seen_dbuv - _STEADY_DB / 2 - self._scatter_db / 2
        allowed_deg = _CLOSE_DEG if self._is_close or is_low else shared_deg(self._band) + _CLOSE_DEG
        if low_m == high_m or self._scanned_deg is None:
            return low_m == high_m
        return bool(degrees_apart(self._scanned_deg, self._emission.pose.angle_deg) <= allowed_deg)

    def _scan_height(self, passes: int = 1) -> None:
        emission = self._emission
        whole = height_cut(self._band, self._lobe.polarization, emission.frequency_hz)
        self._scanned_deg = emission.pose.angle_deg
        if whole.low < whole.high:
            top = patterns.top_of(*emission.cut(whole, passes))
            emission.pose = emission.pose._replace(height_m=round(min(max(top.position, whole.low), whole.high), 3))
            self._level_dbuv = top.level_db

    def _scan_arc(self, passes: int = 1) -> bool:
        """False if the level still rises at an end of the arc."""
        emission, middle_deg = self._emission, self._emission.pose.angle_deg
        whole = arc(self._band, emission.frequency_hz, middle_deg, emission.rack.config.motion.turntable_tolerance_deg)
        top, middle_dbuv = self._top_of_arc(whole, passes)
        is_inside = abs(top.position - middle_deg) < (whole.high - whole.low - whole.gap) / 2
        is_at_top = is_inside or top.level_db - middle_dbuv < _WORTH_DB
        if self._band.is_above_1ghz and (other := self._arc_at_other_end(whole, top)):
            top = max(top, self._top_of_arc(other, passes)[0], key=lambda each: each.level_db)
        emission.pose, self._level_dbuv = emission.pose._replace(angle_deg=top.position), top.level_db
        return is_at_top

    def _top_of_arc(self, whole: Cut, passes: int) -> tuple[Top, float]:
        """Within the table's travel: the top, and the level in the arc's middle."""
        least_deg, most_deg = self._band.inputs.limits.angle_deg
        reached = replace(whole, low=max(whole.low, least_deg), high=min(whole.high, most_deg))
        angle_deg, level_dbuv = self._emission.cut(reached, passes)
        top = patterns.top_of(angle_deg, level_dbuv)
        top = top._replace(position=min(max(round(top.position, 1), reached.low), reached.high))
        return top, float(np.interp((whole.low + whole.high) / 2, angle_deg, level_dbuv))

    def _arc_at_other_end(self, whole: Cut, top: Top) -> Cut | None:
        """A narrow lobe that still rises at one end of the table's travel has its top at the other."""
        least_deg, most_deg = self._band.inputs.limits.angle_deg
        reach_deg = (whole.high - whole.low) / 2
        if top.position < least_deg + whole.gap / 2:
            other = replace(whole, low=least_deg + 360 - reach_deg, high=least_deg + 360)
        elif top.position > most_deg - whole.gap / 2:
            other = replace(whole, low=most_deg - 360, high=most_deg - 360 + reach_deg)
        else:
            return None
        return other if other.low < most_deg and other.high > least_deg else None

    def _turn(self, passes: int = 1) -> Pattern:
        emission, whole = self._emission, turn_cut(self._band, self._lobe.frequency_hz)
        angle_deg, level_dbuv = emission.cut(whole, passes)
        best_deg = min(max(round(patterns.top_of(angle_deg, level_dbuv).position, 1), whole.low), whole.high)
        emission.pose = emission.pose._replace(angle_deg=best_deg)
        return Pattern(emission.pose.height_m, angle_deg, level_dbuv)
