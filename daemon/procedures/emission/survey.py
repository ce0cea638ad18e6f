"""What the turns of a search saw in one polarisation: its spectrum, the emissions in it, and their patterns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.emission import patterns
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB, Band
from siterack.daemon.procedures.emission.limit_lines import SAME_LIMIT_DB, LimitStep
from siterack.daemon.procedures.emission.measuring.scans import Pattern, Scan
from siterack.daemon.procedures.emission.measuring.tuner import dwell_of
from siterack.drivers.roles.rf import DBM_IN_DBUV
from siterack.protocol.base import Polarization
from siterack.protocol.state import Peak

THERMAL_DBM_HZ = -174.0
ABOVE_AMBIENT_DB = 3.0
_NOISE_WIDTH = 0.75
"""The noise bandwidth of the filter, as a share of its width at 6 dB."""
_NOISE_FIGURE_DB = 3.0
_NOISIEST_DB = 3.0
"""With no ambient scan to say otherwise, a floor that is further above the expected noise is a broadband signal."""
_FALSE_ALARMS = 2e-6
_WINDOW_BANDWIDTHS = 2.5
_WINDOW_POINTS = round(4 * _WINDOW_BANDWIDTHS)
"""How far to each side the peaks of one drifting line can lie."""
_RISE_DB = 3.0
_SINGLE_DB = 6.0
_PULSED_DB = 1.5
_SCATTER = 0.3
"""The share of the noise's highest voltage by which its peaks differ from look to look."""
_CLEAR_OF_NOISE_DB = 6.0
_UNEVEN_NOISE_DB = 1.0
"""Over gigahertz, the noise strays by this much from the floor that is drawn through it."""
_AVERAGED_NOISE_DB = 2.5
"""How far above its mean power the noise can seem to lie with the average detector."""
_BROAD_SHARE_ABOVE_1GHZ = 0.005
_STEEPEST_BROAD_DB = 35.0
"""Over two bandwidths. The flank of a line is steeper."""


@dataclass(frozen=True)
class Candidate:
    """An emission in one polarisation, as the turns saw it."""

    frequency_hz: float
    polarization: Polarization
    low_hz: float
    high_hz: float
    """The range around it that belongs to no neighbour."""
    limits_dbuv: tuple[float, ...]
    """For each of the band's limit lines."""
    patterns: list[Pattern]
    """The highest first. There are none for a frequency at which nothing was seen."""
    is_unsteady: bool
    """The prescan cannot follow it. It is only timed and read, and left to the second look."""
    is_at_step: bool
    """It stands for the bandwidth before a step in the limit, and is read there, wherever its own top may be."""

    @property
    def limit_dbuv(self) -> float:
        return float(np.min(self.limits_dbuv))

    def from_a_limit_db(self, level_dbuv: float) -> float:
        """How far a level is from the nearest line, to either side."""
        return min(abs(level_dbuv - limit_dbuv) for limit_dbuv in self.limits_dbuv)

    @property
    def level_dbuv(self) -> float:
        return float(self.patterns[0].level_dbuv.max()) if self.patterns else -np.inf


class Survey:
    """Levels are those at the receiver, on a grid of a quarter of the bandwidth, and NaN where nothing was swept."""

    def __init__(
        self, band: Band, polarization: Polarization, finished: Finished, prescan: "Survey | None" = None
    ) -> None:
        """With `prescan`, this is the survey of the second look that followed it."""
        self.band, self.polarization, self._prescan = band, polarization, prescan
        count = round(4 * (band.stop_hz - band.start_hz) / band.rbw_hz) + 1
        self.frequency_hz: Floats = np.linspace(band.start_hz, band.stop_hz, count)
        self.is_second_look = prescan is not None
        self.keys = keys = band.keys.second_look if prescan else band.keys
        self.turns = [Scan(finished[key], self.frequency_hz) for key in keys.turns(finished, polarization)]
        ambient_keys = (keys.ambient(polarization), keys.ambient(polarization, again=True))
        self.ambients = [Scan(finished[key], self.frequency_hz) for key in ambient_keys if key in finished]
        self.hold_dbuv = self.highest(self.turns)
        self.ambient_dbuv: Floats = prescan.ambient_dbuv if prescan else self.highest(self.ambients)
        self.limit_dbuv = band.limit_dbuv(self.frequency_hz, polarization)
        self.limit_steps = band.limit_steps[polarization]
        self.slack_hz = max([band.rbw_hz / 4, *(turn.step_hz for turn in self.turns)]) + band.rbw_hz / 8
        """How far from a peak of this spectrum the emission may lie."""

    @property
    def first(self) -> "Survey":
        """That of the peak detector."""
        return self._prescan or self

    @property
    def clear_below_dbuv(self) -> Floats:
        """Ambient and noise that stay under this can hide nothing that is over a limit."""
        return np.asarray(self.limit_dbuv + self.band.guard_db - ALLOWANCE_DB)

    @cached_property
    def samples(self) -> Floats:
        samples = np.zeros(len(self.frequency_hz))
        for turn in self.turns:
            samples[turn.points] += turn.samples * ~np.isnan(turn.hold_dbuv)
        return samples

    @cached_property
    def thermal_dbuv(self) -> Floats:
        """The noise that the path would deliver if it added none of its own."""
        thermal_dbuv = THERMAL_DBM_HZ + 10 * np.log10(_NOISE_WIDTH * self.band.rbw_hz) + DBM_IN_DBUV
        return np.asarray(thermal_dbuv + self.band.gain_db(self.frequency_hz))

    @cached_property
    def mean_noise_dbuv(self) -> Floats:
        """The mean power that the floor of the spectrum stands for."""
        level_dbuv = np.nan_to_num(self.hold_dbuv - spectrum.crest_db(self.samples, 0.25), nan=np.inf)
        mean_dbuv = spectrum.noise_floor_db(self.frequency_hz, level_dbuv)
        for ambient in self.ambients:
            quiet_dbuv = self.highest([ambient]) - spectrum.crest_db(ambient.samples, 0.25)
            mean_dbuv = np.fmin(mean_dbuv, spectrum.noise_floor_db(self.frequency_hz, quiet_dbuv) + 1.0)
        if not self.ambients and (own_dbuv := self.turns[0].details.get("noise_dbuv")) is not None:
            path_dbuv = np.nan_to_num(self.thermal_dbuv) + _NOISE_FIGURE_DB
            expected_dbuv = 10 * np.log10(10 ** (own_dbuv / 10) + 10 ** (path_dbuv / 10))
            mean_dbuv = np.where(mean_dbuv > expected_dbuv + _NOISIEST_DB, expected_dbuv + 1.0, mean_dbuv)
        return mean_dbuv

    @cached_property
    def noise_dbuv(self) -> Floats:
        """What noise alone does not reach."""
        if self._prescan and self.band.is_above_1ghz:
            return np.asarray(self._prescan.mean_noise_dbuv + _AVERAGED_NOISE_DB)
        if self._prescan:
            return self._prescan.noise_dbuv
        uneven_db = _UNEVEN_NOISE_DB if self.band.is_above_1ghz else 0.0
        return np.asarray(self.mean_noise_dbuv + uneven_db + spectrum.crest_db(self.samples, 1 - _FALSE_ALARMS))

    @cached_property
    def threshold_dbuv(self) -> Floats:
        """What stands out of both noise and ambient."""
        ambient_dbuv = spectrum.widened(self.ambient_dbuv, 2)
        ambient_dbuv[ambient_dbuv < self.first.noise_dbuv - 1.0] = np.nan
        return np.asarray(np.fmax(ambient_dbuv + ABOVE_AMBIENT_DB, self.noise_dbuv))

    def dwell_s(self, frequency_hz: float) -> float:
        """That of the turns at a frequency."""
        sweeps = [sweep for turn in self.turns for sweep in turn.settings]
        reach_hz = self.band.rbw_hz
        there = [sweep for sweep in sweeps if sweep.start_hz - reach_hz <= frequency_hz <= sweep.stop_hz + reach_hz]
        return min(dwell_of(sweep) for sweep in there or sweeps)

    def scatter_db(self, frequency_hz: float, level_dbuv: float) -> float:
        """How far noise alone makes two peak readings of a steady signal differ."""
        noise_dbuv = self.noise_dbuv[self.point(frequency_hz)]
        return float(20 * np.log10(1 + _SCATTER * 10 ** (min(noise_dbuv - level_dbuv, 0.0) / 20)))

    def is_pulsed(self, frequency_hz: float, peak_dbuv: float, weighted_dbuv: float) -> bool:
        """Whether a peak stands further above its weighted reading than the noise that rides on it explains."""
        noise_uv = 10 ** (self.first.noise_dbuv[self.point(frequency_hz)] / 20)
        return bool(10 ** (peak_dbuv / 20) > 10 ** ((weighted_dbuv + _PULSED_DB) / 20) + noise_uv / 2)

    def lines(self, least_dbuv: Floats) -> list[int]:
        """The points at which an emission above `least_dbuv` lies, the highest first."""
        over_db = np.where(self.hold_dbuv >= least_dbuv, self.hold_dbuv - self.limit_dbuv, np.nan)
        resolution = spectrum.Resolution(self.band.rbw_hz, self.slack_hz)
        if self.band.is_above_1ghz:
            resolution = replace(resolution, broad_share=_BROAD_SHARE_ABOVE_1GHZ)
        return spectrum.find_lines(self.frequency_hz, self.hold_dbuv, over_db, self.noise_dbuv - 1.0, resolution)

    def peaks(self, margin_db: Floats | float) -> list[Peak]:
        """What stands out and could come within `margin_db` of the limit."""
        least_dbuv = np.maximum(self.threshold_dbuv, self.limit_dbuv - margin_db - ALLOWANCE_DB)
        points = self._without_wanderings(self.lines(least_dbuv))
        if self.band.is_above_1ghz:
            points = self._without_flanks(points)
        steps = [step for step in self.limit_steps.values() if self._reaches_over(step, least_dbuv)]
        frequency_hz = np.append(self.frequency_hz[points], [step.at_hz for step in steps])
        points += [self._highest_point(step.at_hz, step.inside_hz) for step in steps]
        fields_dbuv_m = self.hold_dbuv[points] + self.band.correction_db(frequency_hz, self.polarization)
        margins_db = self.band.limit_dbuv_m(frequency_hz, self.polarization, self.band.rbw_hz) - fields_dbuv_m
        return [
            Peak(
                frequency_hz=round(hertz),
                polarization=self.polarization,
                peak_dbuv_m=round(field_dbuv_m, 2),
                margin_db=round(margin_db, 2),
            )
            for hertz, field_dbuv_m, margin_db in np.column_stack([frequency_hz, fields_dbuv_m, margins_db]).tolist()
        ]

    def candidate(self, frequency_hz: float) -> Candidate:
        point = self.point(frequency_hz)
        wanders = self._wanders(point)
        low_hz, high_hz = self._edge_hz(point, -1, wanders), self._edge_hz(point, 1, wanders)
        if is_at_step := frequency_hz in self.limit_steps:
            low_hz, high_hz = sorted((frequency_hz, self.limit_steps[frequency_hz].inside_hz))
        found = [pattern for turn in self.turns if (pattern := turn.pattern(low_hz, high_hz, strictly=is_at_step))]
        found = [pattern for pattern in found if self._prescan or pattern.level_dbuv.max() > self.noise_dbuv[point]]
        found.sort(key=lambda pattern: -pattern.level_dbuv.max())
        ragged = False
        for pattern in found:
            highest_dbuv = pattern.level_dbuv.max()
            matters = highest_dbuv > found[0].level_dbuv.max() - ALLOWANCE_DB
            if matters and highest_dbuv > self.noise_dbuv[point] + _CLEAR_OF_NOISE_DB:
                ragged |= patterns.is_ragged(pattern.level_dbuv)
        band, polarization, point_hz = self.band, self.polarization, self.frequency_hz[point]
        # Above 1 GHz a narrow lobe jumps from look to look as well, so only the final reading can tell.
        is_unsteady = ragged and not (self.is_second_look or band.is_above_1ghz)
        limits_dbuv = tuple(float(band.limit_dbuv(point_hz, polarization, line)) for line in band.lines[polarization])
        return Candidate(frequency_hz, polarization, low_hz, high_hz, limits_dbuv, found, is_unsteady, is_at_step)

    def others_hz(self, candidate: Candidate, height_m: float, angle_deg: float, level_dbuv: float) -> Floats:
        """Where else ambients, or the look at this height and angle, showed as much as `level_dbuv`."""
        point = self.point(candidate.frequency_hz)
        turns = [turn for turn in self.turns if turn.points.start <= point < turn.points.stop] or self.turns
        turn = min(turns, key=lambda turn: abs(turn.height_m - height_m))
        nearby = patterns.degrees_apart(turn.angle_deg, angle_deg) <= self.band.spec.angle_step_deg
        seen_hz = turn.column_hz[(turn.pattern_dbuv[nearby] >= level_dbuv).any(axis=0)]
        outside = (seen_hz < candidate.low_hz) | (seen_hz > candidate.high_hz)
        return np.concatenate([seen_hz[outside], self.frequency_hz[self.threshold_dbuv > level_dbuv]])

    def masked_hz(self, second: "Survey") -> list[tuple[float, float]]:
        """Where an emission over a limit could hide behind ambient or noise, or a table has no value.

        Above 1 GHz the average detector of the second look has less noise, and can clear the average limit.
        """
        band, is_clear = self.band, self.threshold_dbuv <= self.clear_below_dbuv
        if band.is_above_1ghz:
            peak_limit_dbuv = band.peak_limit_dbuv(self.frequency_hz, self.polarization)
            clears_peak = self.threshold_dbuv <= peak_limit_dbuv + band.guard_db - ALLOWANCE_DB
            clears_average = (second.threshold_dbuv <= self.clear_below_dbuv) & ~np.isnan(second.hold_dbuv)
            is_clear |= clears_peak & clears_average
        return [self.span_hz(run) for run in spectrum.runs(~is_clear | np.isnan(self.hold_dbuv))]

    def served_hz(self, point: int, least_dbuv: Floats) -> tuple[float, float]:
        """The range of all that is above `least_dbuv` and may have been left out of the peaks in favour of this one.

        A carrier and far higher pulses beside it can seem to be one line that drifts.
        """
        above = spectrum.runs(self.hold_dbuv > least_dbuv)
        near = [run for run in above if run.start - _WINDOW_POINTS <= point < run.stop + _WINDOW_POINTS]
        return self.span_hz(slice(near[0].start, near[-1].stop))

    def is_flank_at_step(self, frequency_hz: float) -> bool:
        """Whether this is a step in the limit, at which the level falls away like the flank of a line beyond it."""
        if not (step := self.limit_steps.get(frequency_hz)):
            return False
        before = self.point(2 * step.inside_hz - step.at_hz)
        least_dbuv = max(self.hold_dbuv[self.point(frequency_hz)] - _STEEPEST_BROAD_DB, self.threshold_dbuv[before])
        return not self.hold_dbuv[before] > least_dbuv

    def highest_hz(self, low_hz: float, high_hz: float) -> float:
        """In a range. Where the spectrum still rises at an end, that is the end itself."""
        top_hz = self.frequency_hz[self._highest_point(*self.span_hz(self.around(low_hz, high_hz)))]
        return float(round(min(max(top_hz, low_hz), high_hz)))

    def point(self, frequency_hz: float) -> int:
        return int(np.rint(np.interp(frequency_hz, self.frequency_hz, np.arange(len(self.frequency_hz)))))

    def around(self, low_hz: float, high_hz: float) -> slice:
        """The points of a range, and one more to each side."""
        return slice(max(self.point(low_hz) - 1, 0), self.point(high_hz) + 2)

    def span_hz(self, points: slice) -> tuple[float, float]:
        return float(self.frequency_hz[points][0]), float(self.frequency_hz[points][-1])

    def highest(self, scans: Sequence[Scan]) -> Floats:
        level_dbuv = np.full(len(self.frequency_hz), np.nan)
        for scan in scans:
            level_dbuv[scan.points] = np.fmax(level_dbuv[scan.points], scan.hold_dbuv)
        return level_dbuv

    def _reaches_over(self, step: LimitStep, least_dbuv: Floats) -> bool:
        """Whether something beyond a step could take the place of what lies under the lower limit just before it."""
        before, beyond = (self._highest_point(step.at_hz, side_hz) for side_hz in (step.inside_hz, step.beyond_hz))
        before_dbuv, beyond_dbuv = self.hold_dbuv[[before, beyond]]
        return bool(before_dbuv >= least_dbuv[before] and beyond_dbuv > before_dbuv - _RISE_DB)

    def _highest_point(self, one_end_hz: float, other_end_hz: float) -> int:
        first, last = sorted((self.point(one_end_hz), self.point(other_end_hz)))
        return first + int(np.nan_to_num(self.hold_dbuv[first : last + 1], nan=-np.inf).argmax())

    def _without_wanderings(self, points: list[int]) -> list[int]:
        """A line that drifts leaves several peaks in the spectrum. Only its highest is kept."""
        kept: list[int] = []
        for point in points:
            higher = [other for other in kept if abs(other - point) <= _WINDOW_POINTS]
            if not (higher and any(self._wanders(each) for each in (point, *higher))):
                kept.append(point)
        return kept

    def _without_flanks(self, points: list[int]) -> list[int]:
        """A point in the range of a higher one with the same limit is maximised and read along with that."""
        kept: list[int] = []
        served = np.zeros(len(self.frequency_hz), dtype=bool)
        for point in points:
            if not served[point]:
                kept.append(point)
                own = self.around(self._edge_hz(point, -1, wanders=False), self._edge_hz(point, 1, wanders=False))
                served[own] |= self.limit_dbuv[own] > self.limit_dbuv[point] - SAME_LIMIT_DB
        return kept

    def _wanders(self, point: int) -> bool:
        """Whether the looks showed one line at a time here, at changing frequencies. Neighbours show together."""
        rbw_hz, tops_hz = self.band.rbw_hz, []
        least_dbuv = max(self.hold_dbuv[point] - 2 * ALLOWANCE_DB, self.noise_dbuv[point] + _SINGLE_DB)
        for turn in self.turns:
            inside = np.abs(turn.column_hz - self.frequency_hz[point]) <= (_WINDOW_BANDWIDTHS + 1) * rbw_hz
            looks_dbuv = np.nan_to_num(turn.pattern_dbuv[:, inside].astype(np.float64), nan=-np.inf)
            looks_dbuv = looks_dbuv[(looks_dbuv > least_dbuv).any(axis=1)]
            if not len(looks_dbuv):
                continue
            top_hz = turn.column_hz[inside][looks_dbuv.argmax(axis=1)]
            is_apart = np.abs(turn.column_hz[inside] - top_hz[:, None]) > 0.6 * rbw_hz + turn.step_hz / 2
            signal_uv = 10 ** (looks_dbuv / 20) - 10 ** (self.noise_dbuv[point] / 20)
            if (is_apart & (signal_uv > signal_uv.max(axis=1, keepdims=True) * 10 ** (-_SINGLE_DB / 20))).any():
                return False
            tops_hz += top_hz.tolist()
        # A line that drifts is also seen on its way. Two that face different ways are not.
        return _unbroken_spread_hz(tops_hz, self.frequency_hz[point], rbw_hz) >= rbw_hz / 2

    def _edge_hz(self, point: int, way: int, wanders: bool) -> float:
        """How far an emission's range reaches: half way to the valley before a neighbour, if there is one."""
        reach = _WINDOW_POINTS
        points = np.clip(point + way * np.arange(2 * reach + 1), 0, len(self.frequency_hz) - 1)
        level_dbuv = np.fmax(self.hold_dbuv[points], self.noise_dbuv[points])
        level_dbuv = np.fmax(level_dbuv, self.ambient_dbuv[points])
        rises = np.flatnonzero(level_dbuv > np.fmin.accumulate(level_dbuv) + _RISE_DB)
        if len(rises) and not wanders:
            reach = int(level_dbuv[: rises[0]].argmin()) // 2
        return float(round(self.frequency_hz[points[reach]]))


def _unbroken_spread_hz(tops_hz: list[float], from_hz: float, widest_gap_hz: float) -> float:
    """How far apart those tops lie that can be reached from a frequency without crossing a wider gap."""
    sorted_hz = np.sort([*tops_hz, from_hz])
    groups_hz = np.split(sorted_hz, np.flatnonzero(np.diff(sorted_hz) > widest_gap_hz) + 1)
    own_hz = next(group_hz for group_hz in groups_hz if group_hz[-1] >= from_hz)
    reached_hz = [hertz for hertz in tops_hz if own_hz[0] <= hertz <= own_hz[-1]]
    return max(reached_hz, default=0.0) - min(reached_hz, default=0.0)
