"""What a model of instrument is built with, and how long its sweeps take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

FFT_CAPTURE = 1.83
"""Capture time times bandwidth. An N9000B logged 0.389 s at 4.7 Hz."""
FFT_BIN_S = 2e-6
"""Computing time for each bandwidth of span. A wide sweep then takes 28 times its capture, as in an FSW's example."""
FFT_RETUNE_S = 0.003
FFT_MOST_BINS = 4000


def steps(low: float, high: float, *mantissas: float) -> tuple[float, ...]:
    """The values from `low` to `high` that are one of the mantissas times a power of ten."""
    values: list[float] = []
    for power in range(8):
        values += [round(mantissa * 10.0**power, 6) for mantissa in mantissas]
    return tuple(value for value in values if low <= value <= high)


@dataclass(frozen=True)
class Fft:
    """How a model sweeps by FFT."""

    widest_rbw_hz: float
    chosen_up_to_hz: float
    """The widest bandwidth at which it takes FFTs unasked, if that is quicker."""
    segment_hz: float = 25e6

    def segments(self, span_hz: float, rbw_hz: float) -> int:
        return math.ceil(span_hz / min(self.segment_hz, FFT_MOST_BINS * rbw_hz))

    def least_capture_s(self, span_hz: float, rbw_hz: float) -> float:
        """Of all segments together."""
        return self.segments(span_hz, rbw_hz) * FFT_CAPTURE / rbw_hz

    def duration_s(self, span_hz: float, rbw_hz: float, capture_s: float) -> float:
        transforms = capture_s / self.least_capture_s(span_hz, rbw_hz)
        computing_s = transforms * FFT_BIN_S * span_hz / rbw_hz
        return capture_s + computing_s + self.segments(span_hz, rbw_hz) * FFT_RETUNE_S


@dataclass(frozen=True)
class Timing:
    """A swept filter needs k * span / RBW², by its 3 dB width, or by the video filter's if that is narrower."""

    k: float = 1.0
    shortest_s: float = 0.0025
    fastest_hz_per_s: float = 4e11
    """An N9010A logged 25 ms for 10 GHz."""
    overhead_s: float = 0.015
    """From the end of a sweep until the instrument says that it is complete."""
    fft: Fft | None = None

    def settling_s(self, span_hz: float, width_3db_hz: float, video_hz: float) -> float:
        return self.k * span_hz / (width_3db_hz * min(width_3db_hz, video_hz))


@dataclass(frozen=True)
class Hardware:
    """One model, as it is usually fitted."""

    identity: str
    high_hz: float
    points: Sequence[int]
    preset_points: int
    rbw_hz: tuple[float, ...]
    emi_rbw_hz: tuple[float, ...] = (200, 9e3, 120e3, 1e6)
    attenuation_db: Sequence[int] = range(0, 51, 5)
    generator_dbm: tuple[float, float] | None = None
    overload_register: bool = False
    network: bool = False
    timing: Timing = Timing()
    noise_dbm_hz: float = -152.0
    """With no attenuation and no preamplifier. Each model's is recalled from its data sheet."""
    other_identity: str | None = None
    """What it calls itself, if not what it is."""
    options: tuple[str, ...] = ()
    generator_option: str | None = None
    """The option without which it has no tracking generator."""
    on_socket: bool = False
    """Whether it is reached through its raw socket."""

    @property
    def model(self) -> str:
        return self.identity.split(",")[1]
