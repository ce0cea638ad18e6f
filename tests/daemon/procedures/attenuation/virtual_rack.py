"""A rack over an ideal site whose clock advances only by what its moves and sweeps take.

A scan's duration on it does not depend on the computer, so it can be held against the plan's.
"""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from siterack.drivers.roles.rf import Trace
from siterack.drivers.sim.positioners.motor import Motor

POLL_S = 0.003


class VirtualRack:
    """It is its own clock, interlock, mast and radio."""

    def __init__(self, abilities, geometry, signal_db=60.0):
        self.clock = self.interlock = self.mast = self.radio = self
        self.axes, self.speeds, self.position, self.moving = [self], abilities.mast, geometry.scan_low_m, False
        self._receiver, self._geometry, self._signal_db = abilities.receiver, geometry, signal_db
        self._time_s, self._speed, self._sweep, self._on = 0.0, self.speeds.full, None, False
        self._motor = Motor(self.position, self.speeds.full, self.speeds.ramp_s, 0.0)
        self._random = np.random.default_rng(0)

    def now(self):
        return self._time_s

    def sleep(self, time_s):
        self._time_s += time_s

    @contextmanager
    def at_speed(self, wanted):
        self._speed = self.speeds.at_most(wanted)
        yield self._speed
        self._speed = self.speeds.full

    def read(self):
        self.sleep(POLL_S)
        self.position = self._motor.position(self._time_s)
        return self.position

    def start_move(self, height_m, polarization=None):
        self._motor.speed = self._speed
        self._motor.seek(height_m, self._time_s)

    def advance(self):
        self.read()
        self.moving = self._time_s < self._motor.rests_at_s + 0.1
        return not self.moving

    def wait(self):
        self._time_s = max(self._time_s, self._motor.rests_at_s + 0.1)
        self.advance()

    def move(self, height_m, polarization=None):
        self.start_move(height_m)
        self.wait()

    def tune(self, sweep, tone):
        self.sleep(self._receiver.change_s(self._sweep or sweep, sweep))
        self._sweep, self._on = sweep, bool(tone)
        return replace(sweep, time_s=self._receiver.sweep_time_s(sweep))

    def sweep(self, *watchers, **options):
        sweep_s = self._receiver.sweep_time_s(self._sweep)
        self._heights_m = self._motor.positions(self._time_s + np.linspace(0, sweep_s, self._sweep.points))
        self.sleep(sweep_s + self._receiver.overheads.sweep_s)

    def fetch(self):
        self.sleep(self._receiver.transfer_s(self._sweep))
        hertz = np.linspace(self._sweep.start_hz, self._sweep.stop_hz, self._sweep.points)
        noise = self._random.normal(size=(len(hertz), 2)) @ [1, 1j] / np.sqrt(2) * 10 ** (-self._signal_db / 20)
        return Trace(hertz, 20 * np.log10(np.abs(self._on * self._field(hertz) + noise)), False)

    def verify(self):
        self.sleep(self._receiver.overheads.verify_s)

    def _field(self, hertz):
        """In µV/m, each point at its own height."""
        geometry, k = self._geometry, 2 * np.pi * hertz / 299_792_458
        direct_m = np.hypot(geometry.distance_m, self._heights_m - geometry.tx_height_m)
        reflected_m = np.hypot(geometry.distance_m, self._heights_m + geometry.tx_height_m)
        turn = np.exp(-1j * k * (reflected_m - direct_m))
        if geometry.polarization == "H":
            return np.sqrt(49.2) * np.abs(1 / direct_m - turn / reflected_m)
        return np.sqrt(49.2) * geometry.distance_m**2 * np.abs(1 / direct_m**3 + turn / reflected_m**3)
