"""Takes a step's sweeps, and keeps only those that the instruments' settings were seen to hold for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Floats
from siterack.daemon.procedures.sweeps.record import ROW, Sweeps
from siterack.daemon.procedures.sweeps.tuning import GRID_ERROR, Tuning
from siterack.daemon.rack.interlock import RackFault
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rack.radio import Doubtful, Tone
from siterack.drivers.errors import DeviceError
from siterack.drivers.roles.rf import Sweep, Trace

Levels = NDArray[np.float32]

_VERIFY_EVERY_S = 3.0


@dataclass
class _Log:
    tuning: Tuning
    settings: Sweep | None = None
    points: NDArray[np.intp] | None = None
    measured_hz: Floats | None = None
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    levels: list[Levels] = field(default_factory=list)
    trusted: int = 0


class Recorder:
    """After a passing fault the sweeps since the last `confirm` are gone, so callers loop on what is recorded."""

    def __init__(self, rack: Rack, level_dbm: float | None = None) -> None:
        self.rack = rack
        self.arrived = True
        """Whether the axes had arrived when the latest sweep began."""
        self.on_sweep: Callable[[Tuning, Levels], None] = lambda tuning, levels: None
        """Told of each sweep with the source on, or of every sweep if the step uses no source."""
        self._level_dbm = level_dbm
        self._logs: dict[int, _Log] = {}
        self._began_s = self._confirmed_s = rack.clock.now()

    def take(self, tuning: Tuning, source_on: bool = False) -> Levels | None:
        """One sweep, also while the axes move: the levels at the tuning's frequencies, or None after a fault."""
        log = self._log(tuning)
        try:
            row, trace = self._sweep(log, source_on)
            if trace.overload:  # A burst of interference passes; too strong a signal does not.
                row, trace = self._sweep(log, source_on)
        except Doubtful:
            self._discard()
            return None
        levels = _pick(log, trace, source_on)
        log.rows.append(row)
        log.levels.append(levels)
        if source_on or self._level_dbm is None:
            self.on_sweep(tuning, levels)
        return levels

    def confirm(self) -> bool:
        """Read the settings back. False if they had changed, and sweeps were thrown away."""
        try:
            self.rack.radio.verify()
        except Doubtful:
            self._discard()
            return False
        for log in self._logs.values():
            log.trusted = len(log.rows)
        self._confirmed_s = self.rack.clock.now()
        return True

    def confirm_now_and_then(self) -> bool:
        return self.rack.clock.now() - self._confirmed_s < _VERIFY_EVERY_S or self.confirm()

    def take_at_rest(self, tunings: Sequence[Tuning], source_on: bool = False, count: int = 1) -> None:
        """Add `count` confirmed sweeps at each tuning."""
        goals = [self.count(tuning, source_on) + count for tuning in tunings]
        while True:
            for tuning, goal in zip(tunings, goals, strict=True):
                for _ in range(goal - self.count(tuning, source_on)):
                    self.take(tuning, source_on)
                self.confirm_now_and_then()
            if self.confirm() and all(self.count(t, source_on) >= g for t, g in zip(tunings, goals, strict=True)):
                return

    def count(self, tuning: Tuning, source_on: bool = False) -> int:
        return sum(row[0] == source_on for row in self._log(tuning).rows)

    def latest_rows(self, tuning: Tuning, count: int) -> NDArray[Any]:
        return np.array(self._log(tuning).rows[-count:], dtype=ROW)

    def sweep_time_s(self, tuning: Tuning) -> float:
        settings = self._log(tuning).settings
        return (settings.time_s or 0.0) if settings else 0.0

    def sweeps(self, tuning: Tuning) -> Sweeps:
        log = self._log(tuning)
        assert log.settings
        assert log.measured_hz is not None
        levels = np.array(log.levels, dtype=np.float32).reshape(len(log.levels), len(log.measured_hz))
        return Sweeps(tuning, log.settings, log.measured_hz, np.array(log.rows, dtype=ROW), levels)

    def _log(self, tuning: Tuning) -> _Log:
        # By identity: hashing thousands of frequencies at every sweep would cost more than evaluating them.
        return self._logs.get(id(tuning)) or self._logs.setdefault(id(tuning), _Log(tuning))

    def _sweep(self, log: _Log, source_on: bool) -> tuple[tuple[Any, ...], Trace]:
        rack, tuning, tone = self.rack, log.tuning, None
        if source_on:
            assert self._level_dbm is not None
            tone = Tone(self._level_dbm, round(tuning.wanted_hz[0] + tuning.shift_hz) if tuning.stepped else None)
        settings = rack.radio.tune(tuning.sweep, tone)
        if log.settings not in (None, settings):
            rack.radio.distrust(f"it reads back {settings} where it read back {log.settings} before")
        log.settings = settings
        began_s = rack.clock.now()
        self.arrived = rack.advance()
        before = [axis.position for axis in rack.axes]
        rack.radio.sweep()
        after = [axis.read() if axis.moving else axis.position for axis in rack.axes]
        bracket_s = rack.clock.now() - began_s
        trace = rack.radio.fetch()
        height, angle, *_ = *zip(before, after, strict=True), (math.nan, math.nan)
        return (source_on, bool(trace.overload), began_s - self._began_s, bracket_s, height, angle), trace

    def _discard(self) -> None:
        for log in self._logs.values():
            del log.rows[log.trusted :], log.levels[log.trusted :]
            if not log.trusted:
                log.settings = log.points = log.measured_hz = None


def _pick(log: _Log, trace: Trace, source_on: bool) -> Levels:
    """The levels at the wanted frequencies, or the whole trace if the tuning names none."""
    wanted_hz = log.tuning.wanted_hz
    if log.tuning.stepped:
        log.measured_hz = np.array(wanted_hz) + log.tuning.shift_hz
        return np.array([trace.level_dbuv.max()], dtype=np.float32)
    if log.tuning.averaged:
        # Noise would lift the highest of many single readings. An ambient counts with the most that it ever gave.
        log.measured_hz = np.array(wanted_hz) + log.tuning.shift_hz
        return np.array([trace.level_dbuv.mean() if source_on else trace.level_dbuv.max()], dtype=np.float32)
    if log.points is None:
        log.points = _nearest(trace, np.array(wanted_hz) + log.tuning.shift_hz) if wanted_hz else _all(trace)
        log.measured_hz = trace.frequency_hz[log.points]
    return trace.level_dbuv[log.points].astype(np.float32)


def _all(trace: Trace) -> NDArray[np.intp]:
    return np.arange(len(trace.frequency_hz))


def _nearest(trace: Trace, frequency_hz: Floats) -> NDArray[np.intp]:
    points = np.rint(np.interp(frequency_hz, trace.frequency_hz, _all(trace))).astype(np.intp)
    if np.any(missed := np.abs(trace.frequency_hz[points] / frequency_hz - 1) > GRID_ERROR):
        message = f"its trace has no point at {frequency_hz[missed][0] / 1e6:g} MHz"
        raise RackFault("receiver", DeviceError("off-grid", message, "Set its frequency axis to start-to-stop points."))
    return points
