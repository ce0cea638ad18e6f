"""`siterackd --safe`: stops the axes and turns RF off, with no need of the store or of free space."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, Field

from siterack.daemon.config import HAND, Config, Motion
from siterack.daemon.rack.axes import bring_to_rest
from siterack.daemon.service import logs
from siterack.drivers import catalog
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import PassingError
from siterack.protocol.typed_fields import validated

log = logging.getLogger(__name__)

FILE_NAME = "devices.json"
_EMERGENCY = "Use the hardware emergency stop."

T = TypeVar("T")


class _Rack(BaseModel):
    """What it takes to stop a rack."""

    devices: dict[str, DeviceConfig] = {}
    motion: Motion = Field(default_factory=Motion)


def remember(config: Config, state_dir: Path) -> None:
    """Before the daemon first speaks to them."""
    text = _configured(config.model_dump()).model_dump_json(indent=1, exclude_defaults=True).encode()
    for path in _places(state_dir):
        try:
            if not (path.exists() and path.read_bytes() == text):
                _replace(path, text)
        except OSError as error:
            log.warning("--safe will not find the devices in %s: %s", path, error.strerror)


def make_safe(document: Mapping[str, Any], state_dir: Path) -> bool:
    """The devices that the daemon last ran with, then the configuration's if they differ. True if all are safe."""
    racks = [_remembered(state_dir)]
    if (configured := _configured(document)).devices != racks[0].devices:
        racks.append(configured)
    if not any(rack.devices for rack in racks):
        logs.tell(f"The rack could not be made safe: its devices are not known. {_EMERGENCY}", logging.CRITICAL)
        return False
    failures = list(chain.from_iterable(map(_stop_all, racks)))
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


def _remembered(state_dir: Path) -> _Rack:
    for path in _places(state_dir):
        with suppress(OSError, ValueError):
            return _Rack.model_validate_json(path.read_bytes())
    return _Rack()


def _configured(document: Mapping[str, Any]) -> _Rack:
    """Only the keys that lead to a device are read, so a mistake in any other does no harm."""
    rack = _Rack()
    for role in catalog.ROLES:
        if isinstance(table := document.get(role), dict) and table.get("driver") != HAND:
            known = {key: value for key, value in table.items() if key in DeviceConfig.model_fields}
            with suppress(ValueError):
                rack.devices[role] = validated(DeviceConfig, known)
    with suppress(ValueError):
        rack.motion = validated(Motion, document.get("motion", {}))
    return rack


def _stop_all(rack: _Rack) -> Iterator[str]:
    """What failed. All are stopped at once, so that a missing device delays no other."""
    try:
        built = catalog.build(rack.devices, Clock())
    except ValueError as error:
        yield f"The rack could not be made safe: {error}"
        return
    with closing(built), ThreadPoolExecutor() as pool:
        axes = {"mast": built.mast, "turntable": built.turntable}
        attempts = {}
        for role, axis in axes.items():
            if axis:
                attempts[role] = pool.submit(twice, partial(bring_to_rest, axis, rack.motion, Clock()))
        if built.source:
            attempts["source"] = pool.submit(twice, built.source.switch_off)
        for role, attempt in attempts.items():
            if failure := attempt.exception():
                yield f"The {role} could not be made safe: {failure}"


def twice(action: Callable[[], T]) -> T:
    """Once more after a fault that may pass."""
    with suppress(PassingError):
        return action()
    return action()
