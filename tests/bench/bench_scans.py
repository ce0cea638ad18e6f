"""How long `nsa` and `ssm` hold the chamber on each family of receivers, with the simulator at real speed.

The runs spend their time waiting for the simulated mast, so they go side by side.
"""

import base64
import io
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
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
from tests.support.faults import error_db

SCAN_S, TURN_S = 3 / 0.2, 4.0
STEPPED = {"source": "rs-smb"}
STANDARD_HZ = parse_frequencies("standard")
SWEPT_HZ = parse_frequencies("swept")
SCANS = {"nsa": [Geometry("H", 3, 1), Geometry("V", 3, 1)], "ssm": [Geometry("H", 10, 2)] * 3}
TRAVEL_S = {"nsa": 2 * SCAN_S + TURN_S, "ssm": 4 * SCAN_S}  # Three scans end at the top, and the cable must come down.
SIDE_BY_SIDE = 6


@dataclass(frozen=True)
class Family:
    name: str
    rack: dict
    most_ratio: float | None = None
    frequencies: str = "swept"


FAMILIES = [
    Family("FSV (FFT analyser)", {"receiver_model": "FSV"}, 1.1),
    Family("FSL", {"receiver_model": "FSL"}, 1.3),
    Family("ENA", {"receiver": "keysight-ena"}, 1.3),
    Family("ZNB", {"receiver": "rs-znb"}, 1.3),
    Family("ESU", {"receiver_model": "ESU"}),
    Family("SSA3021X", {"receiver": "siglent-ssa"}),
    Family("DSA815", {"receiver": "rigol-dsa"}),
    Family("X-series, stepped MXG", {"receiver": "keysight-x", "source": "keysight-mxg"}, frequencies="standard"),
    Family("HP 856x, stepped 8648", {"receiver": "hp-856x", "source": "hp-8648"}, frequencies="standard"),
]


@dataclass(frozen=True)
class Timed:
    took_s: float
    dry_run_s: float
    error_db: float
    floor_s: float
    """What the sweeps alone would take, at the fewest evenly spaced heights."""


def timed_job(kind, family):
    """From the job's start to its stored result."""
    with temporary_site({"rack": family.rack}, speed=1) as site:
        spec = {"kind": kind, "distance_m": SCANS[kind][0].distance_m, "frequencies": family.frequencies}
        dry_run_s = site.call("job.check", spec=spec)["duration_s"]
        site.sit_out(site.call("job.submit", spec=spec)["id"])
        result = site.result(1)
        assert result["verdict"] == "pass", result["summary"]
        events = [event for event in site.call("events.since")["events"] if event["type"] == "job"]
        times = {event["data"]["state"]: datetime.fromisoformat(event["time"]) for event in events}
        steps = [step for step in site.call("job.record", id=1)["steps"] if step.startswith("site@")]
        scans = zip((site.call("job.reading", id=1, step=step) for step in steps), SCANS[kind], strict=True)
        floor_s = sum(sweeps_s(reading, geometry) for reading, geometry in scans)
        return Timed((times["done"] - times["running"]).total_seconds(), dry_run_s, error_db(site, result), floor_s)


def sweeps_s(reading, geometry):
    """Each tuning's quickest sweep in this scan, from its trigger to its end, times the heights that it needs."""
    arrays, total_s = np.load(io.BytesIO(base64.b64decode(reading["arrays"]))), 0.0
    for index, tuning in enumerate(reading["details"]["tunings"]):
        heights_m = fewest_heights(tuning["asked"]["wanted_hz"], geometry)
        total_s += len(heights_m) * arrays[f"{index}.rows"]["bracket_s"].min()
    return total_s


def fewest_heights(frequency_hz, geometry):
    """The coarsest even grid that loses under 0.1 dB at all of the frequencies, knowing the ideal site's patterns."""
    true_db = ed_max_dbuv_m(frequency_hz, geometry)
    grids = (np.linspace(1, 4, count) for count in range(2, 400))
    return next(h for h in grids if (true_db - field_dbuv_m(frequency_hz, h, geometry).max(axis=1)).max() < 0.1)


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


def stop_and_sweep_s(kind):
    with SimProcess({"rack": FAMILIES[0].rack}, 1) as sim:
        bare = Bare(sim, 1)
        bare.receiver.configure(Sweep(30e6, 1e9, 971, 100e3))
        bare.source.switch_on()
        bare.sweep()
        for turn, geometry in enumerate(SCANS[kind]):
            if geometry.polarization == "V":
                bare.mast.polarize("V")
                bare.wait(bare.mast.polarization)
            for height_m in fewest_heights(SWEPT_HZ, geometry)[:: -1 if turn % 2 else 1]:
                bare.move(round(height_m, 3))
                bare.sweep()
        bare.move(1.0)
        bare.sweep()
        return bare.clock.now() - bare.began_s


def scan_each_frequency_s(kind, speed=10):
    """Up and down without a pause, the analyser holding its maximum meanwhile."""
    with SimProcess({"rack": STEPPED}, speed) as sim:
        bare = Bare(sim, speed)
        for geometry in SCANS[kind]:
            if geometry.polarization == "V":
                bare.mast.polarize("V")
                bare.wait(bare.mast.polarization)
            for turn, frequency_hz in enumerate(STANDARD_HZ):
                bare.source.tune(frequency_hz)
                bare.move(1.0 if turn % 2 else 4.0)
        return bare.clock.now() - bare.began_s


def job_row(kind, family, run):
    what = f"`{kind}` at {SCANS[kind][0].distance_m} m, {family.name}"
    ratio, off = run.took_s / TRAVEL_S[kind], run.dry_run_s / run.took_s - 1
    return (
        what,
        f"{run.took_s:.1f} s, {ratio:.2f} ×; dry run {off:+.0%}; {run.error_db:.2f} dB from the truth",
        f"{TRAVEL_S[kind]:.0f} s of travel, {run.floor_s:.0f} s of sweeps",
        (f"{family.most_ratio} ×, " if family.most_ratio else "") + "20 %, 0.15 dB",
        ratio <= (family.most_ratio or np.inf) and abs(off) <= 0.2 and run.error_db <= 0.15,
    )


def rows():
    cases = [(kind, family) for family in reversed(FAMILIES) for kind in SCANS]  # The slowest start first.
    with ThreadPoolExecutor(SIDE_BY_SIDE) as pool:

        def soon(*call):
            time.sleep(2)  # So that no run is timed while many others start.
            return pool.submit(*call)

        runs = {(kind, family.name): soon(timed_job, kind, family) for kind, family in cases}
        halting = {kind: soon(stop_and_sweep_s, kind) for kind in SCANS}
        papers = {kind: soon(scan_each_frequency_s, kind) for kind in SCANS}
    for kind, family in reversed(cases):
        yield job_row(kind, family, runs[kind, family.name].result())
    for family, baselines, way in (
        (FAMILIES[0], halting, "stop and sweep"),
        (FAMILIES[-2], papers, "a scan a frequency"),
    ):
        for kind in SCANS:
            took_s, base_s = runs[kind, family.name].result().took_s, baselines[kind].result()
            yield f"`{kind}`, {family.name}", f"{base_s / took_s:.1f} × quicker", f"{base_s:.0f} s, {way}", "none", True
