"""Start a simulated site and build the drivers that talk to it."""

from contextlib import contextmanager

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.sim.launch import SimProcess
from tests.support.waiting import until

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


def move(axis, target):
    """Seek, and wait until the axis is idle and on target."""
    axis.seek(target)
    until(lambda: not (state := axis.state()).moving and abs(state.position - target) <= axis.resolution / 2)
