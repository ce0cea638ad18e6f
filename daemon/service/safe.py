"""`siterackd --safe`: stops the axes and turns RF off, with no need of the store or of free space."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from siterack.daemon.config import HAND
from siterack.daemon.service import logs
from siterack.drivers import catalog
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import PassingError

log = logging.getLogger(__name__)

FILE_NAME = "devices.json"
_EMERGENCY = "Use the hardware emergency stop."

Devices = Mapping[str, DeviceConfig]
"""By role."""


def remember(devices: Devices, state_dir: Path) -> None:
    """Before the daemon first speaks to them."""
    text = TypeAdapter(dict[str, DeviceConfig]).dump_json(_driven(devices), indent=1, exclude_defaults=True)
    for path in _places(state_dir):
        try:
            if not (path.exists() and path.read_bytes() == text):
                _replace(path, text)
        except OSError as error:
            log.warning("--safe will not find the devices in %s: %s", path, error.strerror)


def make_safe(document: Mapping[str, Any], state_dir: Path) -> bool:
    """The devices that the daemon last ran with, then the configuration's if they differ. True if all are safe."""
    racks = [_remembered(state_dir)]
    if (configured := _configured(document)) not in racks:
        racks.append(configured)
    if not any(racks):
        logs.tell(f"The rack could not be made safe: its devices are not known. {_EMERGENCY}", logging.CRITICAL)
        return False
    failures = [failure for devices in racks if devices for failure in _stop_all(devices)]
    for failure in dict.fromkeys(failures):
        logs.tell(f"{failure.rstrip('.')}. {_EMERGENCY}", logging.CRITICAL)
    if not failures:
        logs.tell("The axes are stopped and RF is off.")
    return not failures


def _places(state_dir: Path) -> list[Path]:
    """systemd's runtime directory is in memory, so it is always current; the other outlives a power cut."""
    runtime = os.environ.get("RUNTIME_DIRECTORY")
    return [folder / FILE_NAME for folder in ([Path(runtime)] if runtime else []) + [state_dir]]


def _replace(path: Path, data: bytes) -> None:
    fresh = path.with_suffix(".new")
    with fresh.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    fresh.replace(path)


def _remembered(state_dir: Path) -> Devices:
    for path in _places(state_dir):
        with suppress(OSError, ValueError):
            return TypeAdapter(dict[str, DeviceConfig]).validate_json(path.read_bytes())
    return {}


def _configured(document: Mapping[str, Any]) -> Devices:
    """Only the keys that lead to a device are read, so a mistake in any other does no harm."""
    devices = {}
    for role in catalog.ROLES:
        if isinstance(table := document.get(role), dict):
            known = {key: value for key, value in table.items() if key in DeviceConfig.model_fields}
            with suppress(ValueError):
                devices[role] = DeviceConfig.model_validate(known)
    return _driven(devices)


def _driven(devices: Devices) -> dict[str, DeviceConfig]:
    return {
        role: DeviceConfig.model_validate(device.model_dump(include=set(DeviceConfig.model_fields)))
        for role, device in devices.items()
        if device.driver != HAND
    }


def _stop_all(devices: Devices) -> Iterator[str]:
    """What failed. All are stopped at once, so that a missing device delays no other."""
    try:
        built = catalog.build(devices, Clock())
    except ValueError as error:
        yield f"The rack could not be made safe: {error}"
        return
    with closing(built), ThreadPoolExecutor() as pool:
        axes = {"mast": built.mast, "turntable": built.turntable}
        attempts = {role: pool.submit(_twice, axis.stop) for role, axis in axes.items() if axis}
        if built.source:
            attempts["source"] = pool.submit(_twice, built.source.switch_off)
        for role, attempt in attempts.items():
            if failure := attempt.exception():
                yield f"The {role} could not be made safe: {failure}"


def _twice(action: Callable[[], None]) -> None:
    try:
        action()
    except PassingError:
        action()
