"""The inside of an emulated analyser, whatever its command set: settings, their couplings, and the sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.parts import Floats
from siterack.drivers.sim.radio.site import Acquisition, Radio
from siterack.drivers.sim.radio.tuning import DBM_IN_DBUV, Tuning
from siterack.drivers.sim.rf.scpi import Faulty

SHORTEST_SWEEP_S = 0.005
FFT_SPEED_UP = 100
"""How much faster than span/RBW² an analyser sweeps its ordinary filters, by taking FFTs."""
DETECTORS: dict[str, Literal["peak", "quasi-peak"]] = {
    "POS": "peak",
    "APE": "peak",
    "QPE": "quasi-peak",
    "QUAS": "quasi-peak",
}
CORRECTION_DB = 5.0
"""What a correction table or a normalisation left switched on adds."""
UNIT_DB = {"DBM": 0.0, "DBMV": DBM_IN_DBUV - 60, "DBUV": DBM_IN_DBUV}

_tuning = lru_cache(256)(Tuning)


def steps(low: float, high: float, *mantissas: float) -> tuple[float, ...]:
    return tuple(value for power in range(8) for each in mantissas if low <= (value := each * 10.0**power) <= high)


@dataclass(frozen=True)
class Hardware:
    """What one model is built with."""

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


class Sweeper:
    """It starts as an instrument does after preset: sweeping continuously over its whole range."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock, device: Faulty) -> None:
        self.hardware = hardware
        self._radio = radio
        self._clock = clock
        self._active = device.active
        self.start_hz, self.stop_hz = 0.0, hardware.high_hz
        self.points = hardware.preset_points
        self.wanted_rbw_hz = hardware.rbw_hz[-1]
        self.emi_filter = False
        self.attenuation_db = 10.0
        self.reference_dbm = 0.0
        self.offset_db = 0.0
        self.offset_hz = 0.0
        self.impedance_ohm = 50.0
        self.corrected = False
        self.longest_dwell_s = np.inf
        self.detector = "NORM"
        self.unit = "DBM"
        self.trace_mode = "WRIT"
        self.continuous = True
        self.bin_centres = False
        self.wanted_time_s: float | None = None
        self.overloaded = False
        self.overload_seen = False
        self._running: Acquisition | None = None
        self._level_dbm = np.zeros(0)
        device.faults += ["overload", "short-trace", "bad-value", "stuck-sweep"]
        device.mishaps["front-panel"] = self._meddle
        self._burst = False
        device.mishaps["overload-burst"] = lambda: setattr(self, "_burst", True)

    def set_start(self, start_hz: float) -> None:
        self.start_hz, self.stop_hz = start_hz, max(self.stop_hz, start_hz)

    def set_stop(self, stop_hz: float) -> None:
        self.start_hz, self.stop_hz = min(self.start_hz, stop_hz), stop_hz

    @property
    def centre_hz(self) -> float:
        return (self.start_hz + self.stop_hz) / 2

    @property
    def span_hz(self) -> float:
        return self.stop_hz - self.start_hz

    def set_band(self, centre_hz: float, span_hz: float) -> None:
        half_hz = min(span_hz / 2, centre_hz, self.hardware.high_hz - centre_hz)
        self.start_hz, self.stop_hz = centre_hz - half_hz, centre_hz + half_hz

    def set_points(self, points: float) -> None:
        counts = self.hardware.points
        self.points = round(points) if round(points) in counts else min(counts, key=lambda count: abs(count - points))

    def set_attenuation(self, attenuation_db: float) -> None:
        self.attenuation_db = min(self.hardware.attenuation_db, key=lambda step: abs(step - attenuation_db))

    @property
    def rbw_hz(self) -> float:
        widths_hz = self.hardware.emi_rbw_hz if self.emi_filter else self.hardware.rbw_hz
        return min(widths_hz, key=lambda width_hz: max(width_hz / self.wanted_rbw_hz, self.wanted_rbw_hz / width_hz))

    @property
    def time_s(self) -> float:
        if self.hardware.network:
            needed_s = self.points / self.rbw_hz
        else:
            needed_s = self.span_hz / self.rbw_hz**2 * (2 if self.emi_filter else 1 / FFT_SPEED_UP)
        return max(self.wanted_time_s or self._radio.scenario.sweep_time_s, needed_s, SHORTEST_SWEEP_S)

    def tuning(self) -> Tuning:
        return _tuning(
            self.start_hz - self.offset_hz,
            self.stop_hz - self.offset_hz,
            self.points,
            self.rbw_hz,
            self.time_s,
            self.attenuation_db,
            DETECTORS.get(self.detector, "sample"),
            self.emi_filter,
            self.bin_centres,
            self.longest_dwell_s,
        )

    def begin(self) -> None:
        self.overloaded = False
        self._running = self._radio.begin(self.tuning(), self._clock.now())

    def abort(self) -> None:
        self._running = None

    def busy_until_s(self) -> float | None:
        self.catch_up()
        return self._running.end_s if self._running else None

    def catch_up(self) -> None:
        if self._running and self._clock.now() >= self._running.end_s and "stuck-sweep" not in self._active:
            self._take(self._running)
            self._running = None

    def trace(self) -> Floats:
        """The trace in the display's unit. While a single sweep runs, it is still the one before."""
        self.catch_up()
        if self.continuous or (len(self._level_dbm) != self.points and not self._running):
            self._take(self._radio.begin(self.tuning(), self._clock.now() - self.time_s))
        shown_db = self.offset_db + CORRECTION_DB * self.corrected + 10 * np.log10(self.impedance_ohm / 50)
        level: Floats = self._level_dbm + shown_db + UNIT_DB[self.unit]
        if "bad-value" in self._active:
            level[len(level) // 2 :][:1] = 9.91e37  # SCPI's not-a-number.
        return level[:-1] if "short-trace" in self._active else level

    def _take(self, sweep: Acquisition) -> None:
        level_dbm, self.overloaded = self._radio.finish(sweep)
        burst, self._burst = self._burst, False
        if burst or "overload" in self._active:
            level_dbm, self.overloaded = level_dbm - 2, True
            if not self.hardware.overload_register:  # Only a signal on the screen could ever be noticed.
                level_dbm[0] = self.attenuation_db
        self.overload_seen |= self.overloaded
        comparable = len(level_dbm) == len(self._level_dbm)
        if self.trace_mode == "MAXH" and comparable:
            level_dbm = np.maximum(level_dbm, self._level_dbm)
        if self.trace_mode != "VIEW" or not comparable:
            self._level_dbm = level_dbm

    def _meddle(self) -> None:
        """Someone leans on the front panel."""
        self.offset_db += 3
        self.wanted_rbw_hz = self.hardware.rbw_hz[-1]
