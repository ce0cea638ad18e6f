"""The real movers, drivers and emulators in one process, on a clock that moves only when they wait or talk.

What happens, and when, is then the same on every run and every computer, and a minute of motion takes milliseconds.
The wires are left out: the tests on a simulated site cover those.
"""

import threading
from collections import deque
from contextlib import contextmanager

import pytest

from siterack.daemon.config import validate
from siterack.daemon.rack.axes import MastMover, TableMover
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.status import Facts, LiveStatus
from siterack.drivers.catalog import POSITIONERS
from siterack.drivers.errors import PassingError
from siterack.drivers.sim.positioners import ets, registers
from siterack.drivers.sim.positioners.drive import Drive
from siterack.drivers.sim.positioners.mechanics import SiteMechanics
from siterack.drivers.sim.positioners.scenario import Motion

EMULATORS = {
    "emcenter": ets.EmCenter,
    "co3000": registers.Co3000,
    "co2000": registers.Co2000,
    "ncd-gpib": registers.NcdGpib,
    "ncd-tcp": registers.NcdTcp,
}
FAMILIES = (*EMULATORS, "ets-2090")
COMMAND_S = 0.005
POLL_S = 0.05


class SteppedClock:
    def __init__(self):
        self.at_s = 0.0

    def now(self):
        return self.at_s

    def real(self, site_s):
        """Whoever asks is about to sleep."""
        self.at_s += site_s
        return 0.0


class DirectLink:
    """`spoil(command, reply)` may change a reply; `lose(command)` may keep a command from the emulator."""

    name = "the emulator"

    def __init__(self, emulator, clock, lock):
        self.emulator, self.sent, self.gap_s = emulator, [], 0.0
        self.spoil, self.lose = lambda command, reply: reply, lambda command: False
        self._clock, self._lock, self._replies = clock, lock, deque()

    def __call__(self, framing):
        self.gap_s = framing.command_gap_s
        return self

    @contextmanager
    def hold(self, urgent=False):
        with self._lock:
            self._replies.clear()
            yield self

    def write(self, command):
        self._send(command)
        self._clock.at_s += self.gap_s

    def query(self, command):
        self._send(command)
        if not self._replies:
            raise PassingError("no-reply", f"nothing answered {command!r}", "Check the cable.")
        return self.spoil(command, self._replies.popleft().decode().strip(" \r\n\0"))

    def _send(self, command):
        self._clock.at_s += COMMAND_S
        self.sent.append(command)
        if not self.lose(command):
            self._replies += self.emulator.handle(command)

    def discard(self):
        return bool(self._replies)

    def open(self):
        pass

    def close(self):
        pass


class Memory(dict):
    setting, remember = dict.get, dict.__setitem__


class SteppedSite:
    """`scenario` is the simulator's [motion]; the other keywords are tables of the daemon's configuration."""

    def __init__(self, family="emcenter", scenario=None, quirks=(), start=True, **config):
        self.family, self.clock, self.memory = family, SteppedClock(), Memory()
        motion = Motion(**scenario or {})
        self.mechanics = SiteMechanics(motion, self.clock)
        self.drives = {role: Drive(role, self.mechanics, motion) for role in ("mast", "turntable")}
        lock, modes = threading.RLock(), set()
        if family in EMULATORS:
            emulator = EMULATORS[family](list(self.drives.values()), quirks)
            self.links = dict.fromkeys(self.drives, DirectLink(emulator, self.clock, lock))
        else:
            emulators = {role: ets.Ets2090([drive], quirks, modes) for role, drive in self.drives.items()}
            self.links = {role: DirectLink(emulator, self.clock, lock) for role, emulator in emulators.items()}
        self.link = self.links["mast"]
        if start:
            self.start(**config)

    def driver(self, role, treat_as=None):
        return POSITIONERS[self.family](self.links[role], role, None, self.clock, 4.5, treat_as)

    def start(self, **tables):
        """As a new daemon does, with the store of the one before."""
        config = validate({"mast": {"driver": self.family}, "receiver": {"driver": "rs"}, **tables}, "test")
        self.status = LiveStatus(Facts(site="test"))
        self.interlock = Interlock(self.status, self.clock)
        self.mast = MastMover(self.driver("mast"), config, self.interlock, self.status)
        self.turntable = TableMover(self.driver("turntable"), config, self.interlock, self.status)
        self.axes = [self.mast, self.turntable]
        self.interlock.brakes = [axis.brake for axis in self.axes]
        for axis in self.axes:
            axis.soft_limits.memory = self.memory
        self.reset()

    def reset(self):
        self.stop()
        for axis in self.axes:
            axis.prepare()

    def stop(self):
        """One axis after the other, so that only one thread moves the clock."""
        for axis in self.axes:
            axis.forget()
            axis.brake.pull()
            self.interlock.await_brakes()

    def inject(self, fault, role="mast"):
        self.links[role].emulator.inject(fault, role)

    def truth(self):
        return self.mechanics.state()

    def run(self, seconds=600.0, every_s=POLL_S):
        """Follow the moves until all have arrived, or for `seconds`. Returns how long that was."""
        began_s = self.clock.now()
        while self.clock.now() - began_s < seconds:
            arrived = [axis.advance() for axis in self.axes]
            truth = self.truth()
            assert self.mast.moving or not (truth["mast_moving"] or truth["tilt_moving"]), "the mast is said to rest"
            assert self.turntable.moving or not truth["turntable_moving"], "the table is said to rest"
            if all(arrived):
                break
            self.clock.at_s += every_s
        return self.clock.now() - began_s

    def move(self, role, *goal):
        """Returns how long it took."""
        began_s = self.clock.now()
        getattr(self, role).go(*goal)
        self.run()
        return self.clock.now() - began_s

    def fault_of(self, action, *arguments):
        """The fault that an action ends in, once the axes have been stopped as the worker would."""
        with pytest.raises(RackFault) as caught:
            action(*arguments)
        self.interlock.await_brakes()
        self.stop()
        return caught.value.fault
