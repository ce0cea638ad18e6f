"""The emission procedure on the simulator's radio physics, with no daemon and no wires, on a clock that never waits.

A job of a quarter of an hour takes seconds and always runs alike, so its times and its handling of sources that change
with time can be tested on a busy computer. Drivers, emulators and the store are left to the tests with a daemon.
"""

import json
from contextlib import contextmanager
from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np

from siterack.daemon.config import Config
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.emission.evaluate import evaluate
from siterack.daemon.procedures.emission.plan import plan
from siterack.daemon.procedures.emission.ranges import needs
from siterack.daemon.procedures.inputs import Copy, Inputs
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import DBM_IN_DBUV, ReceiverAbilities, Trace
from siterack.drivers.roles.speeds import Speeds
from siterack.drivers.roles.timing import Overheads, TimeDomain
from siterack.drivers.sim.radio.scenario import RadioScenario
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.radio.tuning import Tuning
from siterack.protocol.base import now
from siterack.protocol.limit_lines import built_in
from siterack.protocol.specs import EmissionSpec
from siterack.protocol.tables import StoredTable, Table

SWEPT = ReceiverAbilities(
    9e3,
    44e9,
    range(101, 32002),
    (100e3,),
    (120e3, 1e6),
    ("peak", "quasi-peak", "average", "cispr-average"),
    70,
    True,
    overheads=Overheads(sweep_s=0.02, point_s=2e-6, retune_s=0.01, verify_s=0.003, mode_s=1.0),
    noise_dbm_hz=-152,
)
TIME_DOMAIN = replace(SWEPT, time_domain=TimeDomain(peak_settling_s=0.006))
USUAL = {"antenna": "sim-a", "cables": ["sim-rx-cable"], "preamp": "sim-preamp", "limits": ["cispr32-b-10m"]}
HORN_PATH = {"cables": ["sim-horn-cable"], "preamp": "sim-horn-preamp"}
USUAL["horns"] = [
    {"stop_hz": 18e9, "antenna": "sim-horn", **HORN_PATH},
    {"stop_hz": 40e9, "antenna": "sim-horn-40", **HORN_PATH},
]


class Axis:
    def __init__(self, role, position, full, clock):
        self.role, self.unit, self.moving, self.polarization = role, "", True, "H"
        self.speeds = Speeds(tuple(np.linspace(full / 7, full, 25).tolist()))
        self._clock, self._speed, self.times, self.places = clock, None, [0.0], [position]

    @property
    def position(self):
        return float(self.at(self._clock.now()))

    def read(self):
        return self.position

    def at(self, moment_s):
        return np.interp(moment_s, self.times, self.places)

    def is_at(self, target):
        return abs(self.position - target) < 1e-3

    @contextmanager
    def at_speed(self, speed):
        self._speed = speed
        yield
        self._speed = None

    def halt(self):
        self.go(self.position)
        self._clock.seconds += self.speeds.ramp_s

    def go(self, target, delay_s=0.0):
        """Ramps are stood in for by a late start."""
        start_s, origin = self._clock.now(), self.position
        end_s = start_s + delay_s + self.speeds.move_s(target - origin, self._speed)
        cruise_s = abs(target - origin) / (self._speed or self.speeds.full)
        self.times, self.places = [(end_s - cruise_s + start_s + delay_s) / 2, end_s], [origin, target]


class ModelSite:
    """Stands in for the clock, the rack, its radio, the simulator's mechanics and a job's `Run`."""

    def __init__(self, receiver=TIME_DOMAIN, **radio):
        self.rack = self.clock = self.radio = self
        self.seconds, self.receiver, self.on_step = 0.0, receiver, lambda step: None
        self.own_tables = {}
        device = {"driver": "model", "link": "none"}
        site = {"kind": radio.get("site", "sac")}
        self.config = Config.model_validate({"site": site, "mast": device, "turntable": device, "receiver": device})
        self.mast, self.turntable = self.axes = Axis("mast", 1.0, 0.2, self), Axis("turntable", 0.0, 12.0, self)
        mechanics = SimpleNamespace(height_m=self.mast.at, angle_deg=self.turntable.at, tilt_deg=self._tilt_deg)
        self._physics, self._asked = Radio(RadioScenario.model_validate(radio), mechanics, self), None

    def control(self, method, **params):
        return getattr(self._physics, method)(**params)

    def steps(self, **spec):
        """As a dry run plans them."""
        return list(plan(self._inputs(spec), self._abilities, {}))

    def run(self, kind="emission", **spec):
        """The result as the wire gives it. `took_s` then holds each step's duration, and `finished` its reading."""
        inputs, self.finished, self.took_s, set_up = self._inputs(spec), {}, {}, None
        while step := next(
            (s for s in plan(inputs, self._abilities, self.finished) if s.key not in self.finished), None
        ):
            if step.setup != set_up:
                self._physics.arrange(asdict(set_up := step.setup))
            self.on_step(step)
            began_s, reading = self.seconds, step.measure(self)
            self.finished[step.key] = Reading(json.loads(json.dumps(reading.details, allow_nan=False)), reading.arrays)
            self.took_s[step.key] = self.seconds - began_s
        header = {"id": 1, "revision": 1, "simulated": True, "site": "", "site_kind": inputs.site.kind}
        header |= {"spec": inputs.spec.model_dump(mode="json"), "started_at": now(), "finished_at": now()}
        header |= {"software": "", "readings_sha256": "", "equipment": [], "tables": [], "overrides": []}
        return evaluate(inputs, self.finished, None, header).model_dump(mode="json")

    def now(self):
        return self.seconds

    def show(self, *trace):
        pass

    def start_move(self, height_m=None, polarization=None, angle_deg=None):
        turning_s = 0.0 if polarization in (None, self.mast.polarization) else self.config.motion.polarize_s
        self.mast.polarization = polarization or self.mast.polarization
        self.mast.go(self.mast.position if height_m is None else height_m, turning_s)
        self.turntable.go(self.turntable.position if angle_deg is None else angle_deg)

    def advance(self):
        self.seconds += 0.01
        return all(axis.times[-1] <= self.seconds for axis in self.axes)

    def wait(self):
        self.seconds = max(self.seconds, *(axis.times[-1] for axis in self.axes))

    def move(self, *pose):
        self.start_move(*pose)
        self.wait()

    def tune(self, sweep, tone):
        self.seconds += self.receiver.change_s(self._asked or sweep, sweep)
        self._asked = sweep
        self._settings = replace(self.receiver.nearest(sweep), time_s=self.receiver.sweep_time_s(sweep))
        return self._settings

    def verify(self):
        self.seconds += self.receiver.overheads.verify_s

    def sweep(self):
        sweep = self._settings
        more = {"emi_filter": True, "noise_dbm_hz": self.receiver.noise_dbm_hz}
        if sweep.time_domain:
            more |= {"segments": int(np.ceil(sweep.span_hz / 30e6)), "capture_s": sweep.dwell_s, "stepped": True}
        stop_hz = sweep.start_hz + (sweep.points - 1) * sweep.rbw_hz / 4 if sweep.time_domain else sweep.stop_hz
        settings = (sweep.points, sweep.rbw_hz, sweep.time_s, sweep.attenuation_db, sweep.detector)
        self._sweep = self._physics.begin(Tuning(sweep.start_hz, stop_hz, *settings, **more), self.seconds)
        self.seconds += sweep.time_s

    def fetch(self):
        self.seconds += self.receiver.overheads.sweep_s + self.receiver.transfer_s(self._settings)
        level_dbm, overload = self._physics.finish(self._sweep)
        return Trace(self._sweep.tuning.frequency_hz, level_dbm + DBM_IN_DBUV, overload)

    def _stored(self, table):
        return StoredTable.of(table, 0 if table.kind == "limit" and table.name not in self.own_tables else 1, None)

    def _tilt_deg(self, moment_s):
        return np.full(np.shape(moment_s), 90.0 * (self.mast.polarization == "V"))

    @property
    def _abilities(self):
        return Abilities(self.config, self.receiver, None, self.mast.speeds, self.turntable.speeds)

    def _inputs(self, given):
        spec, config = EmissionSpec(**USUAL | {"distance_m": 10.0} | given), self.config
        tables = {need.reference: built_in(need.reference) for need in needs(spec)} | self.own_tables
        for table in self._physics.describe()["tables"]:
            if any(need.reference == table["name"] for need in needs(spec)):
                tables[table["name"]] = Table(
                    **{key: table[key] for key in ("kind", "name", "frequency_hz", "value_db")}
                )
        copies = [Copy(need=need, stored=self._stored(tables[need.reference])) for need in needs(spec)]
        site = {"site": config.site, "limits": config.limits, "uncertainty": config.uncertainty}
        return Inputs(spec=spec, unattended=False, tables=copies, calibrations={}, overrides=[], earlier=[], **site)


def durations_s(receiver, seed):
    """Of a job on plain equipment, of its dry run, and of one that is told how many emissions are pulsed."""
    site = ModelSite(receiver, equipment={"seed": seed})
    sources = site.control("truth", query={"what": "sources"})["sources"]
    told = {"expected_pulsed": sum(bool(source["repetition_hz"]) for source in sources)}
    blind_s, informed_s = (sum(step.duration_s for step in site.steps(**more)) for more in ({}, told))
    site.run()
    return site.seconds, blind_s, informed_s
