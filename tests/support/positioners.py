"""Simulated sites that last the session, since starting one costs more than most tests."""

from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from siterack.drivers.errors import PassingError
from siterack.drivers.sim.launch import SimProcess
from tests.support.sim import drivers_for
from tests.support.waiting import until

SPEED = 20
SHORT_S = 0.3
"""The time-out that the simulator's late replies are made for. Tests that expect no time-out use a long one."""
FAMILIES = ("emcenter", "ets-2090", "co3000", "ncd-gpib", "ncd-tcp")
# Slow enough that a long move is still under way when a loaded machine gets round to interrupting it.
MOTION = {"mast_speed_m_s": 0.04, "turntable_speed_deg_s": 3.0}


def recover(device, action):
    """What a caller does after a passing fault: connect, and try again."""

    def attempt():
        try:
            device.connect()
            return [action()]
        except PassingError:
            return None

    return until(attempt)[0]


@pytest.fixture(scope="session")
def sims():
    running = {}
    with ExitStack() as stack:

        def sim_for(**rack):
            key = repr(sorted(rack.items()))
            if key not in running:
                scenario = {"rack": rack | {"timeout_s": SHORT_S}, "motion": MOTION}
                running[key] = stack.enter_context(SimProcess(scenario, SPEED))
            return running[key]

        yield sim_for


@pytest.fixture
def rack(sims):
    """`rack(family, port)` gives a site at rest, with its mast and turntable connected and free of faults."""
    with ExitStack() as stack:

        def start(family="emcenter", port=None, timeout_s=10.0, **more):
            if port == "prologix-tcp":
                port, more = "prologix", more | {"prologix_port": "socket"}
            sim = sims(positioner=family, positioner_port=port, **more)
            sim.control.call("repair")
            tables = {role: {"timeout_s": timeout_s} for role in ("mast", "turntable")}
            devices = stack.enter_context(drivers_for(sim, SPEED, tables, **tables))
            for axis in (devices.mast, devices.turntable):
                recover(axis, axis.stop)
                recover(axis, axis.clear_faults)
            sim.control.call("place", height_m=1.0, angle_deg=0.0, polarization="H")
            return SimpleNamespace(
                sim=sim,
                mast=devices.mast,
                turntable=devices.turntable,
                truth=lambda: sim.control.call("state"),
                place=lambda **where: sim.control.call("place", **where),
                repair=lambda: sim.control.call("repair"),
                inject=lambda fault, device="mast", **when: sim.control.call(
                    "inject", device=device, fault=fault, **when
                ),
            )

        yield start
