"""How long `nsa` and `ssm` hold the chamber, with the simulator at real speed, beside the ways they replace.

The runs spend their time waiting for the simulated mast, so they go side by side.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import ed_max_dbuv_m, field_dbuv_m
from siterack.drivers import catalog
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.roles.rf import Sweep
from siterack.drivers.sim.launch import SimProcess
from siterack.protocol.frequencies import parse_frequencies
from tests.support.daemon import temporary_site

SCAN_S, TURN_S = 3 / 0.2, 4.0
STEPPED = {"rack": {"source": "rs-smb"}}
STANDARD_HZ = parse_frequencies("standard")
BAND = "30:1000:1"
BAND_HZ = parse_frequencies(BAND)
SCANS = {"nsa": [("H", 1), ("V", 1)], "ssm": [("H", 2)] * 3}
FLOOR_S = {"nsa": 2 * SCAN_S + TURN_S, "ssm": 4 * SCAN_S}  # Three scans end at the top, and the cable must come down.


def job_s(kind, distance_m, scenario=None, frequencies=BAND):
    """From the job's start to its stored result."""
    with temporary_site(scenario, speed=1) as site:
        site.submit(kind, distance_m=distance_m, frequencies=frequencies)
        site.sit_out(1)
        assert site.result(1)["verdict"] == "pass"
        events = [event for event in site.call("events.since")["events"] if event["type"] == "job"]
        times = {event["data"]["state"]: datetime.fromisoformat(event["time"]) for event in events}
        return (times["done"] - times["running"]).total_seconds()


def fewest_heights(geometry):
    """The coarsest even grid that loses under 0.1 dB all over the band, knowing the ideal site's patterns."""
    true_db = ed_max_dbuv_m(BAND_HZ, geometry)
    grids = (np.linspace(1, 4, count) for count in range(2, 400))
    return next(h for h in grids if (true_db - field_dbuv_m(BAND_HZ, h, geometry).max(axis=1)).max() < 0.1)


class Bare:
    """The drivers alone, with no checks, store or evaluation. Its site time does not depend on the speed."""

    def __init__(self, sim, speed):
        self.clock = Clock(speed)
        devices = catalog.build({role: DeviceConfig(**d) for role, d in sim.devices.items()}, self.clock, TURN_S)
        self.mast, self.receiver, self.source = devices.mast, devices.receiver, devices.source
        for device in (self.mast, self.receiver, self.source):
            device.connect()
        self.source.set_level(-10)
        self.began_s = self.clock.now()

    def wait(self, condition):
        while not condition():
            time.sleep(self.clock.real(0.01))

    def is_at(self, height_m):
        state = self.mast.state()
        return not state.moving and abs(state.position - height_m) < 0.002

    def move(self, height_m):
        if not self.is_at(height_m):
            self.mast.seek(height_m)
            self.wait(lambda: self.is_at(height_m))

    def sweep(self):
        self.receiver.start()
        self.wait(self.receiver.done)
        self.receiver.fetch()


def stop_and_sweep_s(kind, distance_m):
    with SimProcess({}, 1) as sim:
        bare = Bare(sim, 1)
        bare.receiver.configure(Sweep(30e6, 1e9, len(BAND_HZ), 10e3))
        bare.source.switch_on()
        bare.sweep()
        for turn, (polarization, tx_height_m) in enumerate(SCANS[kind]):
            if polarization == "V":
                bare.mast.polarize("V")
                bare.wait(bare.mast.polarization)
            for height_m in fewest_heights(Geometry(polarization, distance_m, tx_height_m))[:: -1 if turn % 2 else 1]:
                bare.move(round(height_m, 3))
                bare.sweep()
        bare.move(1.0)
        bare.sweep()
        return bare.clock.now() - bare.began_s


def scan_each_frequency_s(kind, speed=10):
    """Up and down without a pause, the analyser holding its maximum meanwhile."""
    with SimProcess(STEPPED, speed) as sim:
        bare = Bare(sim, speed)
        for polarization, _ in SCANS[kind]:
            if polarization == "V":
                bare.mast.polarize("V")
                bare.wait(bare.mast.polarization)
            for turn, frequency_hz in enumerate(STANDARD_HZ):
                bare.source.tune(frequency_hz)
                bare.move(1.0 if turn % 2 else 4.0)
        return bare.clock.now() - bare.began_s


def rows():
    cases = [(kind, distance_m) for kind in SCANS for distance_m in (3, 10)]
    with ThreadPoolExecutor(14) as pool:

        def soon(*call):
            time.sleep(2)  # So that no run is timed while many others start.
            return pool.submit(*call)

        stepped = {case: soon(job_s, *case, STEPPED, "standard") for case in cases}
        halting = {case: soon(stop_and_sweep_s, *case) for case in cases}
        papers = {kind: soon(scan_each_frequency_s, kind) for kind in SCANS}
        time.sleep(5)
        tracking = {case: soon(job_s, *case) for case in cases}
    for (kind, distance_m), run in tracking.items():
        took_s, floor_s = run.result(), FLOOR_S[kind]
        what, ratio = f"`{kind}` at {distance_m} m", took_s / floor_s
        yield what, f"{took_s:.1f} s, {ratio:.2f} ×", f"{floor_s:.0f} s of travel", "at most 1.15 ×", ratio <= 1.15
    for runs, name, baselines, baseline, targets in (
        (tracking, "", halting, "stop and sweep", {3: 2.5}),
        (stepped, ", stepped generator", {c: papers[c[0]] for c in cases}, "a scan a frequency", {3: 5, 10: 5}),
    ):
        for (kind, distance_m), run in runs.items():
            took_s, base_s, target = run.result(), baselines[kind, distance_m].result(), targets.get(distance_m)
            yield (
                f"`{kind}` at {distance_m} m{name}",
                f"{took_s:.1f} s, {base_s / took_s:.1f} × quicker",
                f"{base_s:.0f} s, {baseline}",
                f"at least {target} ×" if target else "none",
                base_s / took_s >= (target or 0),
            )
