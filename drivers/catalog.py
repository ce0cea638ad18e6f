"""From a configuration's device tables to drivers. Nothing is opened here."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations

from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig, unknown_driver
from siterack.drivers.links.pool import LinkPool, route
from siterack.drivers.positioners.base import POLARIZATION_S, Positioner, Role
from siterack.drivers.positioners.co3000 import Co3000
from siterack.drivers.positioners.emcenter import EmCenter
from siterack.drivers.positioners.ets import Ets2090
from siterack.drivers.positioners.ncd import Co2000, NcdGpib, NcdTcp
from siterack.drivers.roles.axes import Axis, Mast
from siterack.drivers.roles.rf import Receiver, Source

ROLES = ("mast", "turntable", "receiver", "source")
POSITIONERS: dict[str, type[Positioner]] = {
    "emcenter": EmCenter,
    "ets-2090": Ets2090,
    "co3000": Co3000,
    "co2000": Co2000,
    "ncd-gpib": NcdGpib,
    "ncd-tcp": NcdTcp,
}


@dataclass(frozen=True)
class Devices:
    mast: Mast | None = None
    turntable: Axis | None = None
    receiver: Receiver | None = None
    source: Source | None = None

    def close(self) -> None:
        for device in (self.mast, self.turntable, self.receiver, self.source):
            if device:
                device.close()


def build(configs: Mapping[str, DeviceConfig], clock: Clock, polarization_s: float = POLARIZATION_S) -> Devices:
    """The drivers for `configs`, by role. Raises `ValueError`, naming the role and the fix, for a bad table.

    `polarization_s` is how long the antenna is given to turn where the controller cannot say when it has.
    """
    if unknown := sorted(set(configs) - set(ROLES)):
        raise ValueError(f"{unknown[0]!r} is not a device role: use {', '.join(ROLES)}")
    pool = LinkPool(clock)

    def positioner(role: Role) -> Positioner | None:
        if (config := configs.get(role)) is None:
            return None
        with _naming(role):
            if config.driver not in POSITIONERS:
                raise ValueError(unknown_driver(config.driver, [*POSITIONERS, "hand"]))
            driver = POSITIONERS[config.driver]
            return driver(pool.factory(config), role, config.axis, clock, polarization_s, config.treat_as)

    mast, turntable = positioner("mast"), positioner("turntable")
    _check_sharing(configs)
    if mast and turntable and (mast.link, mast.axis) == (turntable.link, turntable.axis):
        fix = "its own axis" if mast.axis else "its own GPIB address"
        raise ValueError(f"mast and turntable are the same axis of the same controller: give each {fix}")
    if "receiver" not in configs and "source" not in configs:
        return Devices(mast, turntable)
    from siterack.drivers.rf.catalog import build_rf

    return Devices(mast, turntable, *build_rf(configs.get("receiver"), configs.get("source"), pool.factory, clock))


@contextmanager
def _naming(role: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{role}: {error}") from None


def _check_sharing(configs: Mapping[str, DeviceConfig]) -> None:
    """Tables that name the same wire must agree about it."""
    routes = {}
    for role, config in configs.items():
        if config.link or config.driver != "tracking":
            with _naming(role):
                routes[role] = route(config)
    for one, other in combinations(routes, 2):
        if routes[one].bus != routes[other].bus:
            continue
        first, second = configs[one], configs[other]
        both = f"{one} and {other} share {first.link}"
        if (first.prologix_address is None) != (second.prologix_address is None):
            raise ValueError(f"{both}: give both a prologix_address, or neither")
        if first.baud != second.baud:
            raise ValueError(f"{both}: give both the same baud")
        if routes[one] == routes[other] and first.driver != second.driver:
            raise ValueError(f"{both} but not a driver: give each device its own link or GPIB address")
        for key in ("timeout_s", "command_gap_s"):
            if routes[one] == routes[other] and getattr(first, key) != getattr(second, key):
                raise ValueError(f"{both}: give both the same {key}")
