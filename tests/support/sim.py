"""Start a simulated site and build the drivers that talk to it."""

import time
from contextlib import contextmanager

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.sim.launch import SimProcess

PORTS = ("serial", "socket", "vxi11", "hislip", "prologix")


@contextmanager
def drivers_for(sim, speed, roles=None, **overrides):
    """Unconnected drivers for `roles` of a running site. `mast={"axis": "1B"}` changes a device's table."""
    tables = {role: sim.devices[role] | overrides.get(role, {}) for role in roles or sim.devices}
    devices = build({role: DeviceConfig(**table) for role, table in tables.items()}, Clock(speed))
    try:
        yield devices
    finally:
        for role in tables:
            getattr(devices, role).close()


@contextmanager
def simulated_rack(scenario=None, speed=50, roles=None):
    """Yields the `SimProcess` and its connected `Devices`."""
    with SimProcess(scenario or {}, speed) as sim, drivers_for(sim, speed, roles) as devices:
        for role in roles or sim.devices:
            getattr(devices, role).connect()
        yield sim, devices


def wait_until(condition, timeout_s=20):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.003)
    return value


def move(axis, target):
    """Seek, and wait until the axis is idle and on target."""
    axis.seek(target)
    wait_until(lambda: not (state := axis.state()).moving and abs(state.position - target) <= axis.resolution / 2)
