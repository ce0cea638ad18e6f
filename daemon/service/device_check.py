"""The devices without the daemon: `--check` identifies each, and `--safe` stops each."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from typing import TypeVar

from siterack.daemon.config import Config
from siterack.daemon.rack.axes import check_travel
from siterack.daemon.rack.rack import build_devices
from siterack.drivers.catalog import Devices
from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.protocol.base import now

T = TypeVar("T")


def check(config: Config) -> bool:
    """Print a line for each device. Nothing moves or radiates. True if all are as configured."""
    sound = True
    with closing(build_devices(config, Clock())) as devices:
        for role, settings in config.devices.items():
            try:
                line = "ok       " + _twice(partial(_describe, role, devices, config))
            except DeviceError as error:
                sound, line = False, f"PROBLEM  {error} [{error.code}]. {error.remedy}"
            if settings.due_on:
                line += f" Calibration {'EXPIRED' if settings.due_on < now().date() else 'due'} on {settings.due_on}."
            print(f"{role:<10} {line}")
    return sound


def make_safe(config: Config) -> bool:
    """Stop the axes and turn the source off, all at once so that a missing device delays no other."""
    with closing(build_devices(config, Clock())) as devices, ThreadPoolExecutor() as pool:
        axes = {"mast": devices.mast, "turntable": devices.turntable}
        attempts = {role: pool.submit(_twice, axis.stop) for role, axis in axes.items() if axis}
        if devices.source:
            attempts["source"] = pool.submit(_twice, devices.source.switch_off)
        failures = {role: error for role, attempt in attempts.items() if (error := attempt.exception())}
    for role, error in failures.items():
        print(f"The {role} could not be made safe: {error}. Use the hardware emergency stop.")
    return not failures


def _twice(action: Callable[[], T]) -> T:
    with suppress(PassingError):
        return action()
    return action()


def _describe(role: str, devices: Devices, config: Config) -> str:
    if not (device := getattr(devices, role)):
        return "Moved by hand."
    identity = device.connect()
    if role in ("mast", "turntable"):
        span, unit = (config.limits.height_m, " m") if role == "mast" else (config.limits.angle_deg, "°")
        check_travel(travel := device.travel(), span, unit)
        facts = f"at {device.state().position:g}{unit}; its controller allows {travel[0]:g} to {travel[1]:g}{unit}"
    else:
        can = device.abilities
        facts = f"{can.low_hz / 1e6:g} to {can.high_hz / 1e6:g} MHz; "
        if role == "source":
            facts += f"{can.min_dbm:g} to {can.max_dbm:g} dBm; {'tracking' if can.tracking else 'stepped'}"
        else:
            facts += f"up to {can.points[-1]} points; {', '.join(can.detectors)}; "
            facts += "reports overload" if can.overload_query else "no overload query"
    return f"{f'{identity.model} {identity.serial}'.strip()}: {facts}."
