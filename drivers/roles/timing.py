"""The figures from which a receiver's times are estimated. All are in site time."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context


@dataclass(frozen=True)
class SweepRate:
    """How long the sweep itself takes: the longest that its span, its points and the instrument's minimum demand."""

    shortest_s: float = 0.005
    k: float = 1.0
    """In k × span / RBW², with the ordinary filters."""
    emi_k: float = 2.0
    """The same with the 6 dB filters."""
    tuning_s_per_hz: float = 0.0
    """How fast its oscillator can go, however wide the filter."""
    point_periods: float = 0.0
    """A network analyser stays this many times 1 / RBW on each point."""
    point_s: float = 0.0
    """What each point takes besides."""

    def time_s(self, span_hz: float, points: int, rbw_hz: float, emi_filter: bool) -> float:
        settling_s = (self.emi_k if emi_filter else self.k) * span_hz / rbw_hz**2
        stepping_s = points * (self.point_periods / rbw_hz + self.point_s)
        return max(self.shortest_s, settling_s, span_hz * self.tuning_s_per_hz, stepping_s)


@dataclass(frozen=True)
class Overheads:
    """What a sweep costs beyond its own time, on this instrument and this link."""

    sweep_s: float = 0.01
    """Starting it, seeing that it has ended, and asking for the trace."""
    point_s: float = 0.0
    """Transferring one point."""
    retune_s: float = 0.02
    """Changing settings and reading all of them back."""
    verify_s: float = 0.01
    """Reading all settings back."""
    mode_s: float = 0.0
    """Changing between analyser and receiver mode."""


@dataclass(frozen=True)
class TimeDomain:
    """A time-domain scan watches one segment after another, and all frequencies of a segment at once."""

    segment_hz: float = 30e6
    points_per_rbw: int = 4
    peak_settling_s: float = 0.006
    quasi_peak_settling_s: float = 1.4
    """What each segment takes besides the dwell."""
    shortest_dwell_s: float = 1e-5
    longest_dwell_s: float = 100.0
    most_points: int = 200_000

    def step_hz(self, rbw_hz: float) -> float:
        return rbw_hz / self.points_per_rbw

    def nearest_dwell_s(self, dwell_s: float) -> float:
        """Rounded up to two digits, so that the receiver has no cause to round it down."""
        return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{dwell_s:.9g}"))

    def points(self, span_hz: float, rbw_hz: float) -> int:
        return math.floor(span_hz / self.step_hz(rbw_hz) + 1e-9) + 1

    def time_s(self, span_hz: float, dwell_s: float, quasi_peak: bool) -> float:
        segments = max(math.ceil(span_hz / self.segment_hz - 1e-9), 1)
        return segments * (dwell_s + (self.quasi_peak_settling_s if quasi_peak else self.peak_settling_s))
