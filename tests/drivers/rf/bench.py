"""A receiver and a source on a running simulated site, with their cables joined."""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from siterack.drivers.roles.rf import Sweep
from tests.support.sim import simulated_rack
from tests.support.waiting import until

BAND = Sweep(30e6, 1000e6, 625, 10e3)
LEVEL_DBM = -5.0
RACKS = {
    "FSV": {"receiver": "rs"},
    "ESU": {"receiver": "rs", "receiver_model": "ESU", "source": "rs-smb", "receiver_port": "vxi11"},
    "FSV3000": {"receiver": "rs", "receiver_model": "FSV3000"},
    "N9038A": {"receiver": "keysight-x", "source": "keysight-mxg", "receiver_port": "hislip"},
    "SSA3021X": {"receiver": "siglent-ssa"},
    "DSA815": {"receiver": "rigol-dsa"},
    "8568B": {"receiver": "hp-856x", "source": "hp-8648"},
    "E5071C": {"receiver": "keysight-ena"},
    "ZNB8": {"receiver": "rs-znb"},
}


def through_dbuv(frequency_hz):
    """The source's level, less two pads and two cables."""
    return LEVEL_DBM + 106.99 - 12 - 2 * (0.2 + 1.8 * np.sqrt(frequency_hz / 1e9))


@dataclass
class Bench:
    name: str
    sim: object
    receiver: object
    source: object

    def call(self, method, **params):
        return self.sim.control.call(method, **params)

    def inject(self, device, fault, **params):
        role = "receiver" if self.source.abilities.tracking else device
        self.call("inject", device=role, fault=fault, **params)

    def tell(self, driver, command):
        """Change a setting behind the driver's back."""
        with driver.instrument.link.hold() as wire:
            wire.write(command)

    def restore(self):
        """What a caller does at the start and after a passing fault."""
        self.receiver.connect()
        self.source.connect()
        self.receiver.configure(BAND)
        self.source.set_level(LEVEL_DBM)
        self.source.tune(30e6)
        self.source.switch_on()

    def sweep(self):
        self.receiver.start()
        until(self.receiver.done)
        return self.receiver.fetch()

    def assert_reads_true(self):
        trace = self.sweep()
        lit = slice(None) if self.source.abilities.tracking else slice(1)
        np.testing.assert_allclose(trace.level_dbuv[lit], through_dbuv(trace.frequency_hz[lit]), atol=0.04)
        assert not trace.overload


@contextmanager
def bench_of(rack, name=""):
    with simulated_rack({"rack": rack}, 100, ("receiver", "source")) as (sim, devices):
        yield Bench(name, sim, devices.receiver, devices.source)
