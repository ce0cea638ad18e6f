"""The receiver's settings for a band: time-domain scans where it has them, and sweeps where it has not."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.emission.field import Band
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.drivers.roles.rf import Detector, Sweep

USUAL_PULSE_HZ = 20.0
_PERIODS = 1.05
"""A dwell is a little longer than the period that it must cover, since instruments round their times."""
PULSE_DWELL_S = _PERIODS / USUAL_PULSE_HZ
AVERAGING_DWELL_S = 4 * PULSE_DWELL_S
"""An average over so many of the slowest pulses reads them at most 2 dB high or low."""
GAP_SHARE = 0.9
"""Of the widest gap allowed, how much an axis is meant to travel between two looks."""
_POLL_S = 0.02
"""Asking the axes where they are, before and after a sweep."""
_VERIFY_EVERY_S = 3.0
_LONGEST_SWEEP_S = 100.0
_CHEAP_POINTS = 4000
_NARROW_POINTS_PER_RBW = 20
_TIME_POINTS = 1001
_SPOT_BANDWIDTHS = 0.75
_CENTRING_BANDWIDTHS = 1.25
_STEADY_DWELL_S = 0.02


class Tuner:
    """A dwell is the time for which each frequency is watched: on a sweep, the time that one bandwidth takes."""

    def __init__(self, band: Band, abilities: Abilities) -> None:
        self._band, self.receiver = band, abilities.receiver
        wanted = band.spec.time_domain
        self.time_domain = self.receiver.time_domain is not None if wanted is None else wanted
        self.look_s = GAP_SHARE * band.spec.angle_step_deg / abilities.config.motion.turntable_deg_s
        """The time for one look at the whole band, if the turntable is to run at full speed."""
        self.search_detector: Detector = "average" if band.is_above_1ghz else "quasi-peak"
        """That of the second look."""
        has_meter = self.time_domain and "cispr-average" in self.receiver.detectors
        self.final_detector: Detector = "cispr-average" if band.is_above_1ghz and has_meter else self.search_detector

    @property
    def usual_dwell_s(self) -> float:
        """The prescan's, unless the spec names a pulse rate."""
        if self.time_domain:
            return max(PULSE_DWELL_S, self._floor_s)
        band = self._band
        quickest = self.cover(band.start_hz, band.stop_hz, "peak", self._floor_s)
        spare_s = max(self.look_s - self.cycle_s(quickest), 0.0)
        free_s = self._floor_s + 0.95 * spare_s * band.rbw_hz / (band.stop_hz - band.start_hz)
        return max(min(free_s, PULSE_DWELL_S), self._floor_s)

    @property
    def prescan_dwell_s(self) -> float:
        rate_hz = self._band.spec.slowest_pulse_hz
        return max(_PERIODS / rate_hz, self._floor_s) if rate_hz else self.usual_dwell_s

    @property
    def maximising_dwell_s(self) -> float:
        """What looked steady in the prescan must do so while it is maximised."""
        return max(self.prescan_dwell_s, PULSE_DWELL_S if self.time_domain else _STEADY_DWELL_S)

    def steps(self, detector: Detector) -> bool:
        """Whether this detector stops at each frequency. A sweep that weighs pulses truly would be slower."""
        return detector != "peak" and not self.time_domain

    def centring(self, frequency_hz: float, detector: Detector, dwell_s: float, reach_hz: float = 0.0) -> list[Sweep]:
        """What shows the filter's curve around a line, or around any within `reach_hz`. A sweep must be slow for
        that, since it shows pulses as separate spikes."""
        band = self._band
        if self.steps(detector):
            spots_hz = frequency_hz + band.rbw_hz * np.linspace(-0.5, 0.5, 5)
            spots_hz = np.unique(spots_hz.clip(band.start_hz, band.stop_hz))
            return [self.spot(hertz, detector, dwell_s) for hertz in spots_hz.tolist()]
        reach_hz = max(reach_hz, _CENTRING_BANDWIDTHS * band.rbw_hz)
        low_hz, high_hz = max(frequency_hz - reach_hz, band.start_hz), min(frequency_hz + reach_hz, band.stop_hz)
        return [self.scan(low_hz, high_hz, detector, dwell_s if self.time_domain else 4 * max(dwell_s, PULSE_DWELL_S))]

    def cover(self, low_hz: float, high_hz: float, detector: Detector, dwell_s: float) -> list[Sweep]:
        """The fewest sweeps that cover a range with their points at most half a bandwidth apart."""
        if self.time_domain:
            return [self.scan(low_hz, high_hz, detector, dwell_s)]
        bandwidths = (high_hz - low_hz) / self._band.rbw_hz
        if self.steps(detector) and (detector == "quasi-peak" or dwell_s >= AVERAGING_DWELL_S):
            count = max(math.ceil(2 * bandwidths), 1)
            spots_hz = (low_hz + high_hz) / 2 + (np.arange(count) - (count - 1) / 2) * self._band.rbw_hz / 2
            return [self.spot(hertz, detector, dwell_s) for hertz in spots_hz.tolist()]
        count = max(
            math.ceil(2 * bandwidths / (self.receiver.points[-1] - 1)),
            math.ceil(bandwidths * dwell_s / _LONGEST_SWEEP_S),
        )
        bandwidths /= count
        points = math.ceil(max(2 * bandwidths, min(4 * bandwidths, _CHEAP_POINTS))) + 1
        edges_hz = np.linspace(low_hz, high_hz, count + 1).tolist()
        return [self._sweep(start, stop, points, detector, dwell_s) for start, stop in pairwise(edges_hz)]

    def scan(self, low_hz: float, high_hz: float, detector: Detector, dwell_s: float) -> Sweep:
        """One sweep over a narrow range, or at one frequency. A point lies on `low_hz`."""
        rbw_hz = self._band.rbw_hz
        if not self.time_domain:
            points = math.ceil(_NARROW_POINTS_PER_RBW * (high_hz - low_hz) / rbw_hz) + 1
            return self._sweep(low_hz, high_hz, max(points, 11), detector, dwell_s)
        step_hz = self.receiver.time_domain.step_hz(rbw_hz) if self.receiver.time_domain else rbw_hz
        steps = max(math.ceil((high_hz - low_hz) / step_hz), 1)
        sweep = self._sweep(low_hz, round(low_hz) + steps * step_hz, 0, detector, dwell_s)
        return replace(sweep, points=0, time_s=None, time_domain=True, dwell_s=round(dwell_s, 6))

    def spot(self, frequency_hz: float, detector: Detector, dwell_s: float) -> Sweep:
        """A time-domain scan takes in both sides for nothing, so a line that drifts meanwhile is not lost."""
        reach_hz = _SPOT_BANDWIDTHS * self._band.rbw_hz if self.time_domain else 0.0
        return self.scan(frequency_hz - reach_hz, frequency_hz + reach_hz, detector, dwell_s)

    def exact_spot(self, frequency_hz: float, detector: Detector, dwell_s: float) -> Sweep:
        """A time-domain scan has this frequency as the middle one of three, and no other is read off it."""
        scan = self.receiver.time_domain if self.time_domain else None
        reach_hz = scan.step_hz(self._band.rbw_hz) if scan else 0.0
        return self.scan(frequency_hz - reach_hz, frequency_hz + reach_hz, detector, dwell_s)

    def in_time(self, frequency_hz: float, seconds: float, detector: Detector = "peak") -> Sweep:
        """The level against time."""
        return self._sweep(frequency_hz, frequency_hz, _TIME_POINTS, detector, seconds)

    def cycle_s(self, sweeps: Sequence[Sweep]) -> float:
        """How long it takes to make each of these sweeps once, again and again."""
        receiver = self.receiver
        seconds = sum(receiver.duration_s(sweep, sweeps[index - 1]) + _POLL_S for index, sweep in enumerate(sweeps))
        return seconds + min(seconds / _VERIFY_EVERY_S, len(sweeps)) * receiver.overheads.verify_s

    @property
    def _floor_s(self) -> float:
        return _PERIODS * floor_dwell_s(self._band)

    def _sweep(self, low_hz: float, high_hz: float, points: int, detector: Detector, dwell_s: float) -> Sweep:
        band = self._band
        sweep = Sweep(round(low_hz), round(high_hz), points, band.rbw_hz, band.spec.attenuation_db, detector, True)
        sweep = replace(sweep, points=self.receiver.nearest(sweep).points)
        time_s = dwell_s * max(sweep.span_hz / band.rbw_hz, 1.0)
        return replace(sweep, time_s=math.ceil(1e3 * max(time_s, self.receiver.rate.shortest_s)) / 1e3)


def floor_dwell_s(band: Band) -> float:
    """The dwell of the fastest scan that is allowed."""
    return band.spec.scan_s_per_ghz * band.rbw_hz / 1e9


def dwell_of(sweep: Sweep) -> float:
    """Of a sweep as it was read back."""
    if sweep.time_domain:
        return sweep.dwell_s or 0.0
    return (sweep.time_s or 0.0) * sweep.rbw_hz / max(sweep.span_hz, sweep.rbw_hz)


class Meter(Recorder):
    """A recorder in which a sweep with the average detector in zero span is one reading: the mean of its voltages."""

    def sweeps(self, tuning: Tuning) -> Sweeps:
        sweeps = super().sweeps(tuning)
        if sweeps.settings.span_hz or sweeps.settings.detector != "average":
            return sweeps
        mean_dbuv = 20 * np.log10(np.mean(10 ** (sweeps.level_dbuv / 20), axis=1, keepdims=True))
        return replace(sweeps, measured_hz=sweeps.measured_hz[:1], level_dbuv=mean_dbuv)


def as_spectrum(sweeps: Sweeps) -> Sweeps:
    """Sweeps in zero span become one point each: their highest."""
    if sweeps.settings.span_hz:
        return sweeps
    return replace(sweeps, measured_hz=sweeps.measured_hz[:1], level_dbuv=sweeps.level_dbuv.max(axis=1, keepdims=True))
