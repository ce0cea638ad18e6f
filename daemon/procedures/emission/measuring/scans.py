"""An ambient scan or a turn, as it was stored: its spectrum, and the patterns over angle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings import spectrum
from siterack.daemon.procedures.emission.measuring.tuner import dwell_of
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Sweep

_FIRST_RELEASE_GAP_DEG = 10.0


@dataclass(frozen=True)
class Pattern:
    """One emission's level over a turn of the table."""

    height_m: float
    angle_deg: Floats
    level_dbuv: Floats

    def at(self, angle_deg: Floats | float) -> Floats:
        return np.asarray(np.interp(angle_deg, self.angle_deg, self.level_dbuv, period=360))


class Scan:
    """A stored ambient scan or turn."""

    def __init__(self, reading: Reading, grid_hz: Floats) -> None:
        self.details, self._arrays = reading.details, reading.arrays
        self.settings = [Sweep(**stored) for stored in reading.details["read_back"]]
        self.rows = reading.arrays["rows"]
        self.looks = len(self.rows) / len(self.settings)
        self.dwell_s = min(dwell_of(sweep) for sweep in self.settings)
        self.step_hz = max(_step_hz(sweep) for sweep in self.settings)
        self.widest_gap_deg: float = reading.details.get("widest_gap_deg", _FIRST_RELEASE_GAP_DEG)
        self._frequency_hz = reading.arrays["frequency_hz"]
        order = np.argsort(self._frequency_hz, kind="stable")
        frequency_hz, hold_dbuv = self._frequency_hz[order], reading.arrays["hold_dbuv"][order].astype(np.float64)
        reach_hz = max(self.step_hz, 1.6 * (grid_hz[1] - grid_hz[0]))
        first, end = np.searchsorted(grid_hz, [frequency_hz[0] - 2 * reach_hz, frequency_hz[-1] + 2 * reach_hz])
        self.points = slice(first, end)
        """The part of the grid that it reaches."""
        self.hold_dbuv = spectrum.regridded(frequency_hz, hold_dbuv, reach_hz, grid_hz[self.points])

    @cached_property
    def column_hz(self) -> Floats:
        """The frequencies that have a pattern."""
        return np.asarray(self._frequency_hz[self._arrays["columns"]])

    @cached_property
    def angle_deg(self) -> Floats:
        return self._arrays["angle_deg"]

    @property
    def pattern_dbuv(self) -> Floats:
        return self._arrays["pattern_dbuv"]

    @property
    def height_m(self) -> float:
        return float(self.rows["height_m"][0, 0])

    @property
    def samples(self) -> float:
        """How many independent samples of noise each point is the highest of."""
        sweep = self.settings[0]
        return self.looks * max(self.dwell_s * (sweep.rbw_hz if sweep.time_domain else self.step_hz), 2.0)

    def pattern(self, low_hz: float, high_hz: float, strictly: bool = False) -> Pattern | None:
        """Of the points in a range and, unless `strictly`, of those next to it."""
        reach_hz = 0.0 if strictly else max(self.step_hz / 2, 20e3)
        inside = (self.column_hz >= low_hz - reach_hz) & (self.column_hz <= high_hz + reach_hz)
        if not inside.any():
            return None
        # Neighbouring points of one sweep can fall into two bins of angle. The highest of them says which counts.
        levels_dbuv = self.pattern_dbuv[:, inside].astype(np.float64)
        seen = ~np.isnan(levels_dbuv[:, np.nanmax(levels_dbuv, axis=0).argmax()])
        return Pattern(self.height_m, self.angle_deg[seen], np.nanmax(levels_dbuv[seen], axis=1))


def _step_hz(sweep: Sweep) -> float:
    """Readings in zero span are made half a bandwidth apart."""
    return sweep.span_hz / max(sweep.points - 1, 1) or sweep.rbw_hz / 2
