"""A receiver and a source on a running simulated site, with their cables joined."""

from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pytest

from siterack.drivers.roles.rf import Sweep
from tests.support.sim import simulated_rack
from tests.support.waiting import until

BAND = Sweep(30e6, 1000e6, 625, 10e3)
QUASI_PEAK = Sweep(100e6, 100e6, 101, 120e3, detector="quasi-peak", emi_filter=True, time_s=1.0)
LEVEL_DBM = -5.0
RACKS = {
    "ESR": {"receiver": "rs", "receiver_model": "ESR"},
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
    gigahertz = frequency_hz / 1e9
    return LEVEL_DBM + 106.99 - 12 - 2 * (0.2 + 1.8 * np.sqrt(gigahertz) + 0.15 * np.maximum(gigahertz - 1, 0))


@dataclass
class EmulatedRack:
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

    def ask(self, query):
        instrument = self.receiver.instrument
        with instrument.hold() as wire:
            return instrument.ask(wire, [], [query])[0]

    def restore(self):
        """What a caller does at the start and after a passing fault."""
        self.source.switch_off()
        self.receiver.connect()
        self.source.connect()
        self.receiver.configure(BAND)
        self.radiate()

    def radiate(self):
        self.source.set_level(LEVEL_DBM)
        self.source.tune(30e6)
        self.source.switch_on()

    def sweep(self):
        self.receiver.start()
        until(self.receiver.done)
        return self.receiver.fetch()

    def tolerance_db(self):
        """The detector's jitter, and noise peaks of five times the mean voltage on top of the signal."""
        actual = self.receiver.configured.actual
        noise_db = self.receiver.abilities.noise_dbuv(actual.rbw_hz, actual.attenuation_db) - through_dbuv(1e9)
        return 0.03 + 20 * np.log10(1 + 5 * 10 ** (noise_db / 20))

    def assert_still_sweeping(self):
        """After the source has gone off, which spoils a network analyser's sweep."""
        if self.receiver.abilities.hears_others:
            assert not self.receiver.done()
        else:
            assert not int(self.ask("*ESR?")) & 1

    def assert_reads_true(self):
        trace = self.sweep()
        lit = slice(None) if self.source.abilities.tracking else slice(1)
        np.testing.assert_allclose(
            trace.level_dbuv[lit], through_dbuv(trace.frequency_hz[lit]), atol=self.tolerance_db()
        )
        assert not trace.overload

    def assert_times_are_as_estimated(self):
        can = self.receiver.abilities
        sweeps = [replace(BAND, rbw_hz=rbw_hz) for rbw_hz in (3e3, 30e3, 100e3, 300e3)]
        sweeps += [Sweep(200e6, 210e6, 101, 1e3), Sweep(200e6, 201e6, 11, 30e3), replace(BAND, time_s=50)]
        sweeps += [Sweep(30e6, 300e6, 2001, 120e3, emi_filter=True), replace(BAND, time_s=0.001)]
        for sweep in sweeps:
            if not can.refusal(sweep):
                stated_s = self.receiver.configure(sweep).time_s
                assert can.sweep_time_s(sweep) == pytest.approx(stated_s, rel=0.05, abs=0.002), sweep


@contextmanager
def rack_of(rack, name="", speed=100, **scenario):
    with simulated_rack({"rack": rack, **scenario}, speed, ("receiver", "source")) as (sim, devices):
        yield EmulatedRack(name, sim, devices.receiver, devices.source)
