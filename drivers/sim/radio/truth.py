"""The equipment's true maxima: the most that a perfect search with a noiseless 120 kHz receiver could read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from siterack.drivers.sim.radio.detector import burst_weight, pulse_weight
from siterack.drivers.sim.radio.fields import Dipoles, Floats
from siterack.drivers.sim.radio.reception import CISPR_BANDWIDTH_HZ, gaussian
from siterack.drivers.sim.radio.scenario import Emitter, Setup
from siterack.drivers.sim.radio.sources import grouped

FLOOR_UV_M = 1e-5
"""A field that vanishes by symmetry is reported as this, since JSON has no infinity."""
POLARIZATIONS = "HV"


@dataclass(frozen=True, eq=False)
class Grid:
    angles_deg: Floats
    heights_m: Floats


@dataclass(frozen=True)
class Maximum:
    level_dbuv_m: float
    angle_deg: float
    height_m: float


Reading = Callable[[float, Grid], Floats]
"""From a tuned frequency and a grid to the field read at each polarisation, angle and height."""


def quasi_peak_weight(emitter: Emitter) -> float:
    """The settled quasi-peak reading as a fraction of the peak."""
    weight = float(pulse_weight(emitter.repetition_hz)) if emitter.repetition_hz else 1.0
    return weight * float(burst_weight(emitter.on_s)) if emitter.off_s else weight


class Survey:
    """A search over a full turn and a height scan. Sources that drift or come and go count at their highest."""

    def __init__(self, emitters: Sequence[Emitter], setup: Setup, grounded: bool, low_m: float, high_m: float) -> None:
        self._emitters, self._setup, self._grounded = emitters, setup, grounded
        self._low_m, self._high_m = low_m, high_m
        heights = int(np.ceil((high_m - low_m) / 0.04)) + 1
        self._coarse = Grid(np.arange(0.0, 360, 3), np.linspace(low_m, high_m, heights))
        self._coarse_fields: dict[tuple[Emitter, float], Floats] = {}

    def rows(self) -> list[dict[str, Any]]:
        """One for each source and polarisation."""
        rows = []
        for emitter in self._emitters:
            self._coarse_fields.clear()
            rows += self._rows_of(emitter)
        return rows

    def _rows_of(self, emitter: Emitter) -> list[dict[str, Any]]:
        weight_db = 20 * float(np.log10(quasi_peak_weight(emitter)))
        alone = self._maxima(partial(self._reading, [emitter], False), _tunings_hz(emitter, []))
        peaks_dbuv_m = [maximum.level_dbuv_m for maximum in alone]
        quasi_peaks_dbuv_m = [level + weight_db for level in peaks_dbuv_m]
        if neighbours := [other for other in self._emitters if other is not emitter and _overlap(emitter, other)]:
            together, tunings_hz = [emitter, *neighbours], _tunings_hz(emitter, neighbours)
            peaks = self._maxima(partial(self._reading, together, False), tunings_hz)
            quasi_peaks = self._maxima(partial(self._reading, together, True), tunings_hz)
            peaks_dbuv_m = [maximum.level_dbuv_m for maximum in peaks]
            quasi_peaks_dbuv_m = [maximum.level_dbuv_m for maximum in quasi_peaks]
        spread_hz = emitter.drift_hz + (emitter.bandwidth_hz or 0.0) / 2
        return [
            {
                "frequency_hz": emitter.frequency_hz,
                "lowest_frequency_hz": emitter.frequency_hz - spread_hz,
                "highest_frequency_hz": emitter.frequency_hz + spread_hz,
                "polarization": polarization,
                "peak_dbuv_m": alone[index].level_dbuv_m,
                "quasi_peak_dbuv_m": alone[index].level_dbuv_m + weight_db,
                "angle_deg": alone[index].angle_deg,
                "height_m": alone[index].height_m,
                "combined_peak_dbuv_m": peaks_dbuv_m[index],
                "combined_quasi_peak_dbuv_m": quasi_peaks_dbuv_m[index],
                "trait": emitter.trait,
            }
            for index, polarization in enumerate(POLARIZATIONS)
        ]

    def _maxima(self, reading: Reading, tunings_hz: list[float]) -> list[Maximum]:
        """For each polarisation: the best tuning and place on the coarse grid, and then a fine grid around that."""
        coarse = np.array([reading(tuned_hz, self._coarse) for tuned_hz in tunings_hz])
        found = []
        for index in range(len(POLARIZATIONS)):
            tuning, row, column = np.unravel_index(coarse[:, index].argmax(), coarse[:, index].shape)
            near_deg = self._coarse.angles_deg[row] + np.linspace(-3, 3, 25)
            near_m = np.clip(self._coarse.heights_m[column] + np.linspace(-0.04, 0.04, 17), self._low_m, self._high_m)
            fine = reading(tunings_hz[tuning], Grid(near_deg, near_m))[index]
            row, column = np.unravel_index(fine.argmax(), fine.shape)
            level_dbuv_m = 20 * float(np.log10(max(fine[row, column], FLOOR_UV_M)))
            found.append(Maximum(level_dbuv_m, float(near_deg[row] % 360), float(near_m[column])))
        return found

    def _reading(self, emitters: list[Emitter], quasi_peak: bool, tuned_hz: float, grid: Grid) -> Floats:
        """Carriers beat, so their voltages add. Pulses ride on them, but never fall together."""
        carriers = pulses = np.zeros(1)
        for signal, group in grouped(emitters).items():
            field = np.sqrt(sum(self._field(emitter, tuned_hz, grid) ** 2 for emitter in group))
            off_hz = max(abs(tuned_hz - signal.frequency_hz) - signal.drift_hz, 0.0)
            field = field * gaussian(off_hz, max(signal.spectrum_hz, CISPR_BANDWIDTH_HZ))
            if quasi_peak:
                field = field * quasi_peak_weight(group[0])
            if not signal.repetition_hz:
                carriers = carriers + field
            else:
                pulses = np.hypot(pulses, field) if quasi_peak else np.maximum(pulses, field)
        return np.maximum(carriers, pulses) if quasi_peak else carriers + pulses

    def _field(self, emitter: Emitter, tuned_hz: float, grid: Grid) -> Floats:
        frequency_hz = tuned_hz if emitter.bandwidth_hz else emitter.frequency_hz
        if grid is self._coarse and (emitter, frequency_hz) in self._coarse_fields:
            return self._coarse_fields[emitter, frequency_hz]
        place = (grid.heights_m, grid.angles_deg[:, None])
        field: Floats = np.abs(Dipoles([emitter]).field_uv_m(0, self._setup, self._grounded, *place, frequency_hz))
        if grid is self._coarse:
            self._coarse_fields[emitter, frequency_hz] = field
        return field


def _overlap(one: Emitter, other: Emitter) -> bool:
    """Whether a receiver tuned to `one` takes in `other` at less than 50 dB down."""
    tuned_within_hz = one.bandwidth_hz / 4 if one.bandwidth_hz else CISPR_BANDWIDTH_HZ / 2
    reach_hz = tuned_within_hz + other.drift_hz + 1.5 * (other.bandwidth_hz or CISPR_BANDWIDTH_HZ)
    return abs(one.frequency_hz - other.frequency_hz) < reach_hz


def _tunings_hz(emitter: Emitter, neighbours: list[Emitter]) -> list[float]:
    """Where the highest reading may be: across the top of a broad spectrum, or up to halfway to a close carrier."""
    if emitter.bandwidth_hz:
        return [emitter.frequency_hz + share * emitter.bandwidth_hz for share in (-0.2, -0.1, -0.05, 0, 0.05, 0.1, 0.2)]
    tunings_hz = {emitter.frequency_hz}
    for other in neighbours:
        gap_hz = other.frequency_hz - emitter.frequency_hz
        if not other.bandwidth_hz and 1e3 < abs(gap_hz) <= CISPR_BANDWIDTH_HZ:
            tunings_hz.update(emitter.frequency_hz + gap_hz * eighths / 8 for eighths in range(1, 5))
    return sorted(tunings_hz)
