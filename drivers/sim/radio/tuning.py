"""A receiver's settings for one sweep: where its filter is, and when."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.sim.radio.fields import Floats

Indices = NDArray[np.intp]
Detector = Literal["peak", "quasi-peak", "sample", "rms", "average", "cispr-average", "log-average"]

DBM_IN_DBUV = 90 + 10 * float(np.log10(50))


@dataclass(frozen=True)
class Tuning:
    """The settings of one sweep, which measures for `time_s` from its first point to its last.

    Without `segments` the filter glides over the span, or stands still if that is zero. With them, the points are
    shared out among so many captures of `capture_s` each, one after the other: an FFT sweep, a time-domain scan, or,
    with a capture for each point, a stepped scan.
    """

    start_hz: float
    stop_hz: float
    points: int
    rbw_hz: float
    time_s: float
    attenuation_db: float = 10.0
    detector: Detector = "peak"
    emi_filter: bool = False
    """Whether `rbw_hz` is the width at 6 dB, not at 3 dB."""
    bin_centres: bool = False
    longest_dwell_s: float = np.inf
    segments: int = 0
    capture_s: float = 0.0
    stepped: bool = False
    """Whether it listens on each point's own frequency only, and not between the points."""
    noise_dbm_hz: float = -152.0
    """The receiver's own, with no attenuation and no preamplifier."""
    preamp: bool = False
    video_hz: float = np.inf
    haste: float = 1.0
    """How many times quicker it sweeps than its filters allow."""
    listed_hz: tuple[float, ...] = ()
    """The points' frequencies, if they are not evenly spaced."""

    @property
    def span_hz(self) -> float:
        return self.stop_hz - self.start_hz

    @property
    def glides(self) -> bool:
        return self.span_hz > 0 and not self.segments

    @property
    def tracks(self) -> bool:
        """Whether it is on one frequency at a time, so that a tracking generator can follow."""
        return self.segments in (0, self.points)

    @property
    def averages(self) -> bool:
        return self.detector in ("rms", "average", "cispr-average", "log-average")

    @property
    def width_6db_hz(self) -> float:
        return self.rbw_hz if self.emi_filter else self.rbw_hz * 2**0.5

    @cached_property
    def frequency_hz(self) -> Floats:
        if self.listed_hz:
            return np.array(self.listed_hz)
        inset_hz = self.bin_centres * self.span_hz / self.points / 2
        return np.maximum(np.linspace(self.start_hz + inset_hz, self.stop_hz - inset_hz, self.points), 9e3)

    @cached_property
    def elapsed_s(self) -> Floats:
        """The middle of the time for which each point is measured."""
        if self.segments:
            segment = np.arange(self.points) * self.segments // self.points
            return np.asarray((segment + 1) * self.time_s / self.segments - self.capture_s / 2)
        if self.glides and not self.bin_centres:
            return np.linspace(0, self.time_s, self.points, dtype=np.float64)
        return np.asarray((np.arange(self.points) + 0.5) * self.point_s)

    @property
    def point_s(self) -> float:
        """The time for which each point is measured."""
        if self.segments:
            return self.capture_s
        return self.time_s / (self._intervals if self.glides else self.points)

    @property
    def bucket_hz(self) -> float:
        """The stretch of frequency that each point stands for."""
        return 0.0 if self.stepped or self.detector == "sample" else self.span_hz / self._intervals

    @property
    def dwell_s(self) -> float:
        """How long a line stays in the filter."""
        dwell_s = self.capture_s if self.segments else self.time_s * self.rbw_hz / max(self.span_hz, self.rbw_hz)
        return min(dwell_s, max(self.longest_dwell_s, 1e-6)) if self.detector == "quasi-peak" else dwell_s

    @property
    def _intervals(self) -> int:
        return max(self.points - (not self.bin_centres), 1)

    def reached(self, centre_hz: Floats, reach_hz: Floats) -> tuple[Indices, Indices]:
        """Each signal, and each point whose bucket comes within `reach_hz` of it."""
        reach_hz = reach_hz + self.bucket_hz / 2
        first = np.searchsorted(self.frequency_hz, centre_hz - reach_hz, "left")
        counts = np.searchsorted(self.frequency_hz, centre_hz + reach_hz, "right") - first
        return runs(first, counts)


def runs(first: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Runs of consecutive numbers, end to end: the run that each belongs to, and the numbers."""
    run = np.repeat(np.arange(len(first)), counts)
    return run, np.arange(len(run)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
