"""What a receiver with given settings lets in: its points, its filter, and its own noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.sim.radio.parts import Floats

Indices = NDArray[np.intp]

DBM_IN_DBUV = 90 + 10 * float(np.log10(50))
NOISE_DBM_HZ = -160.0
"""With no attenuation."""
OVERLOAD_DBM = -5.0
"""At the mixer."""
JITTER_DB = 0.005
QUASI_PEAK_NOISE = 2.0


@dataclass(frozen=True)
class Tuning:
    """The settings of one sweep."""

    start_hz: float
    stop_hz: float
    points: int
    rbw_hz: float
    time_s: float
    attenuation_db: float = 10.0
    detector: Literal["peak", "quasi-peak", "sample"] = "peak"
    emi_filter: bool = False
    bin_centres: bool = False
    longest_dwell_s: float = np.inf

    @cached_property
    def frequency_hz(self) -> Floats:
        inset_hz = self.bin_centres * (self.stop_hz - self.start_hz) / self.points / 2
        return np.maximum(np.linspace(self.start_hz + inset_hz, self.stop_hz - inset_hz, self.points), 9e3)

    @cached_property
    def elapsed_s(self) -> Floats:
        return np.linspace(0, self.time_s, self.points)

    @property
    def bucket_hz(self) -> float:
        """The stretch around each point over which the detector holds the largest value."""
        if self.detector == "sample":
            return 0.0
        return (self.stop_hz - self.start_hz) / max(self.points - (not self.bin_centres), 1)

    @property
    def dwell_s(self) -> float:
        """How long a line stays in the filter."""
        return min(self.time_s * self.rbw_hz / max(self.stop_hz - self.start_hz, self.rbw_hz), self.longest_dwell_s)

    def passed(self, centre_hz: Floats, width_hz: Floats | float = 0.0) -> tuple[Indices, Indices, Floats]:
        """Which signal reaches which point, and the Gaussian filter's power response there."""
        reach_hz = np.broadcast_to((width_hz + self.bucket_hz) / 2, centre_hz.shape)
        first = np.searchsorted(self.frequency_hz, centre_hz - reach_hz - 4 * self.rbw_hz, "left")
        counts = np.searchsorted(self.frequency_hz, centre_hz + reach_hz + 4 * self.rbw_hz, "right") - first
        signal = np.repeat(np.arange(len(centre_hz)), counts)
        point = np.arange(len(signal)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        off_hz = np.maximum(np.abs(self.frequency_hz[point] - centre_hz[signal]) - reach_hz[signal], 0)
        return signal, point, (0.25 if self.emi_filter else 0.5) ** ((2 * off_hz / self.rbw_hz) ** 2)

    def detect(
        self, power_uv2: Floats, outer_dbm_hz: Floats | float, random: np.random.Generator
    ) -> tuple[Floats, bool]:
        """The displayed levels in dBm, with the receiver's noise and that from outside, and whether it overloaded."""
        density_mw_hz = 10 ** ((NOISE_DBM_HZ + self.attenuation_db) / 10) + 10 ** (outer_dbm_hz / 10)
        noise_mw = density_mw_hz * self.rbw_hz * (0.75 if self.emi_filter else 1.06) * self._noise_shape(random)
        level_dbm = 10 * np.log10(power_uv2 * 10 ** (-DBM_IN_DBUV / 10) + noise_mw)
        excess_db = np.maximum(level_dbm - self.attenuation_db - OVERLOAD_DBM, 0)
        compression_db = excess_db**2 / (excess_db + 6)
        return level_dbm - compression_db + random.normal(0, JITTER_DB, self.points), bool(excess_db.any())

    def _noise_shape(self, random: np.random.Generator) -> Floats:
        """Detected noise power over its mean: for a peak detector, the largest of the samples in a bucket."""
        if self.detector == "quasi-peak":
            return QUASI_PEAK_NOISE * random.uniform(0.97, 1.03, self.points)
        samples = 1.0 if self.detector == "sample" else max(self.time_s / self.points * self.rbw_hz, 2.0)
        return -np.log1p(-(random.uniform(1e-6, 1 - 1e-9, self.points) ** (1 / samples)) * (1 - 1e-15))
