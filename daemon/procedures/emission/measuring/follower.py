"""Keeping hold of one emission: its frequency and its pose, and every sweep that is made of it."""

from dataclasses import dataclass, replace

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Run
from siterack.daemon.procedures.emission.lobes import Lobe
from siterack.daemon.procedures.emission.measuring.cuts import Cut, cut
from siterack.daemon.procedures.emission.measuring.heights import Probe
from siterack.daemon.procedures.emission.measuring.route import Pose
from siterack.daemon.procedures.emission.measuring.tuner import Meter, Tuner, as_spectrum
from siterack.daemon.procedures.emission.patterns import Top
from siterack.daemon.procedures.emission.survey import Survey
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.protocol.results.emission import LimitDetector

GONE_DB = 3.0
"""An emission that is this far below what the search saw there has not been found."""
_FOLLOW_BANDWIDTHS = 12.5
_OFF_TUNE_DB = 0.2
_SKIRTS_DB = 20.0


@dataclass(frozen=True, eq=False)
class Spot:
    """A quasi-peak or average reading, and the peak reading after it, which shows that the emission stayed."""

    weighted: Sweeps
    peak: Sweeps

    @property
    def weighted_dbuv(self) -> float:
        return _read_off(self.weighted).level_db

    @property
    def peak_dbuv(self) -> float:
        return _read_off(self.peak).level_db

    def level_dbuv(self, detector: LimitDetector) -> float:
        return self.peak_dbuv if detector == "peak" else self.weighted_dbuv

    @property
    def frequency_hz(self) -> float:
        return _read_off(self.weighted).position

    @property
    def tuned_hz(self) -> float:
        return (self.weighted.settings.start_hz + self.weighted.settings.stop_hz) / 2


class Follower:
    def __init__(self, run: Run, tuner: Tuner, survey: Survey, lobe: Lobe, probe: Probe) -> None:
        self.pose, self.frequency_hz = lobe.pose, lobe.frequency_hz
        self.candidate = survey.candidate(lobe.frequency_hz)
        self.seen_dbuv = -np.inf if lobe.seen_dbuv is None else lobe.seen_dbuv
        self.rack, self._recorder = run.rack, Meter(run.rack)
        self._tuner, self._survey, self._band, self._lobe, self._probe = tuner, survey, survey.band, lobe, probe
        self._tunings: list[Tuning] = []

    def record(self, reading: Spot) -> list[Sweeps]:
        """Every sweep that was made, with the peak and the weighted level of the reading that counts last."""
        last = (reading.peak.tuning, reading.weighted.tuning)
        others = [tuning for tuning in self._tunings if tuning is not last[0] and tuning is not last[1]]
        return [self._recorder.sweeps(tuning) for tuning in (*others, *last)]

    def cut(self, wanted: Cut, passes: int = 1) -> tuple[Floats, Floats]:
        """The probe's level along the cut: over several passes, the highest at each place."""
        profiles = []
        for _ in range(passes):
            tuning = self._new(Tuning(self._probe.sweep(self._tuner), ()))
            cut(self._recorder, [tuning], wanted, self.pose, self._tuner.cycle_s([tuning.sweep]))
            sweeps = self._recorder.sweeps(tuning)
            self.frequency_hz = float(sweeps.measured_hz[sweeps.level_dbuv.max(axis=0).argmax()])
            profiles.append(wanted.profile(sweeps))
        positions = profiles[0][0]
        return positions, np.max([np.interp(positions, *profile) for profile in profiles], axis=0)

    def centre(self, least_dbuv: float) -> bool:
        """Tune to the nearest line that reaches this level, if there is one."""
        if self.candidate.is_at_step:
            return True
        lines_hz = self._lines_hz(least_dbuv)
        if self._band.is_above_1ghz:  # What is further off is another part of a broadband emission.
            lines_hz = [each for each in lines_hz if abs(each - self.frequency_hz) <= self._band.rbw_hz / 3]
        if lines_hz:
            self.frequency_hz = lines_hz[0]
        return bool(lines_hz)

    def find(self, seconds: float) -> bool:
        """Go back to where the search saw the emission and wait for it; then look where it may have drifted."""
        lobe, probe, reach_hz = self._lobe, self._probe, self._band.rbw_hz / 2
        self.pose, self.frequency_hz = Pose(lobe.seen_at_m, lobe.polarization, lobe.angle_deg), lobe.frequency_hz
        self.rack.move(*self.pose)
        least_dbuv = self.seen_dbuv - GONE_DB
        others_hz = self._survey.others_hz(self.candidate, lobe.seen_at_m, lobe.angle_deg, least_dbuv - GONE_DB)

        def has_found(within_hz: float) -> bool:
            for line_hz in self._lines_hz(least_dbuv, within_hz):
                is_own = probe.low_hz - reach_hz <= line_hz <= probe.high_hz + reach_hz
                if is_own or not (np.abs(others_hz - line_hz) < reach_hz).any():
                    if not probe.low_hz <= line_hz <= probe.high_hz:
                        self._probe = replace(probe, low_hz=line_hz - reach_hz, high_hz=line_hz + reach_hz)
                    self.frequency_hz = line_hz
                    return True
            return False

        end_s = self.rack.clock.now() + seconds
        while not has_found(0.0):
            if self.rack.clock.now() >= end_s:
                return has_found(_FOLLOW_BANDWIDTHS * self._band.rbw_hz)
        return True

    def in_time(self, seconds: float) -> Floats:
        """The peak level against time."""
        tuning = self._new(Tuning(self._tuner.in_time(self.frequency_hz, seconds), ()))
        self._recorder.take_at_rest([tuning])
        return np.asarray(self._recorder.sweeps(tuning).level_dbuv[-1], dtype=np.float64)

    def read(self, dwell_s: float, peak_dwell_s: float) -> Spot:
        spot, frequency_hz = self._tuner.spot, self.frequency_hz
        if self.candidate.is_at_step:
            spot = self._tuner.exact_spot
            frequency_hz = min(max(frequency_hz, self.candidate.low_hz), self.candidate.high_hz)
        weighted = self._new(Tuning(spot(frequency_hz, self._tuner.final_detector, dwell_s), ()))
        peak = self._new(Tuning(spot(frequency_hz, "peak", peak_dwell_s), ()))
        self._recorder.take_at_rest([weighted, peak])
        return Spot(self._recorder.sweeps(weighted), self._recorder.sweeps(peak))

    def _lines_hz(self, least_dbuv: float, within_hz: float = 0.0) -> list[float]:
        """Look around the frequency for lines that reach a level. The nearest comes first."""
        band, probe = self._band, self._probe
        sweeps = self._tuner.centring(self.frequency_hz, probe.detector, probe.dwell_s, within_hz)
        tunings = [self._new(Tuning(sweep, ())) for sweep in sweeps]
        self._recorder.take_at_rest(tunings)
        recorded = [as_spectrum(self._recorder.sweeps(tuning)) for tuning in tunings]
        frequency_hz = np.concatenate([each.measured_hz for each in recorded])
        level_dbuv = np.concatenate([each.level_dbuv[0] for each in recorded]).astype(np.float64)
        over_db = np.where(level_dbuv >= least_dbuv, level_dbuv, np.nan)
        noise_dbuv = min(self._survey.noise_dbuv[self._survey.point(self.frequency_hz)] - 6.0, least_dbuv - 6.0)
        floor_dbuv = np.full(len(level_dbuv), max(noise_dbuv, least_dbuv - _SKIRTS_DB))
        resolution = spectrum.Resolution(band.rbw_hz, band.rbw_hz / 6)
        tops = spectrum.find_lines(frequency_hz, level_dbuv, over_db, floor_dbuv, resolution)
        centres_hz = [spectrum.centre_hz(frequency_hz, level_dbuv, top, band.rbw_hz) for top in tops]
        in_band_hz = [float(round(min(max(hertz, band.start_hz), band.stop_hz))) for hertz in centres_hz]
        return sorted(in_band_hz, key=lambda hertz: abs(hertz - self.frequency_hz))

    def _new(self, tuning: Tuning) -> Tuning:
        self._tunings.append(tuning)
        return tuning


def _read_off(sweeps: Sweeps) -> Top:
    """The frequency and the level. Of a time-domain scan, those of the line nearest its middle, where it was tuned."""
    if not sweeps.settings.time_domain:
        return Top(sweeps.settings.start_hz, float(sweeps.level_dbuv.max()))
    level_dbuv = sweeps.level_dbuv.max(axis=0)
    point = middle = len(level_dbuv) // 2
    while 0 < point < len(level_dbuv) - 1 and (step := int(level_dbuv[point - 1 : point + 2].argmax()) - 1):
        point += step
    if not 0 < point < len(level_dbuv) - 1 or level_dbuv[point] < level_dbuv[middle] + _OFF_TUNE_DB:
        point = middle  # It is the flank of a neighbour, or noise.
    return Top(float(sweeps.measured_hz[point]), float(level_dbuv[point]))
