"""A rack's check-up: its configuration, clock, disk, devices, due dates and backups. It only reads."""

import json
import os
import platform
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import date, datetime, timedelta
from importlib import metadata
from itertools import groupby
from pathlib import Path
from typing import Any

from siterack.daemon.config import Config, ConfigError, validate
from siterack.daemon.rack.rack import Rack
from siterack.daemon.service import clock
from siterack.daemon.service.backups import daily_backups
from siterack.daemon.status import Facts
from siterack.daemon.store.database import FILE_NAME
from siterack.daemon.store.library import current
from siterack.daemon.store.reserve import Reserve
from siterack.protocol import VERSION
from siterack.protocol.base import now
from siterack.protocol.documents import read_toml
from siterack.protocol.state import Checkup, Finding
from siterack.protocol.tables import TableInfo

_DUE_SOON = timedelta(days=30)
_BACKUP_AGE = timedelta(days=2)
_LIBRARIES = ("numpy", "scipy", "pydantic", "pyserial", "pyvisa", "pyvisa-py", "pyzmq")
_OF_THE_RACK = {"daemon", "site", "limits", "motion", "mast", "turntable", "receiver", "source"}

Devices = Callable[[Config], list[Finding]]
"""Asks each device, or says what the running daemon knows of it."""


def check_up(config_path: Path | None, state_dir: Path, devices: Devices, running: Config | None = None) -> Checkup:
    findings, config = [], running
    if config_path:
        try:
            saved = validate(read_toml(config_path), str(config_path))
            config = running or saved
            findings.append(Finding(topic="configuration", ok=True, text=f"{config_path} is valid."))
        except (ConfigError, ValueError) as error:
            findings.append(Finding(topic="configuration", ok=False, text=f"The daemon cannot start with it: {error}"))
    store = _Store(state_dir / FILE_NAME)
    findings += [store.finding, _clock(store.newest)]
    if os.access(state_dir, os.R_OK):
        findings += [_disk(state_dir), _backups(state_dir)]
    if config:
        findings += [*_ports(config), *devices(config)]
    findings += _due_dates(config, store.tables, max(now(), store.newest or now()).date())
    return Checkup(findings=findings, details=_details(config, store.faults))


def devices_of(rack: Rack, facts: Facts) -> list[Finding]:
    """As the running daemon last saw them."""
    findings, fault = [], facts.fault if facts.state != "stopped" else None
    for role in rack.config.devices:
        if fault and fault.device == role:
            findings.append(Finding(topic=role, ok=False, text=f"{fault.message}. {fault.remedy}"))
        elif identity := rack.identities.get(role):
            findings.append(Finding(topic=role, ok=True, text=f"{identity.model} {identity.serial}".strip()))
        else:
            findings.append(Finding(topic=role, ok=False, text="It has not been reached yet."))
    if fault and not fault.device:
        findings.append(Finding(topic="daemon", ok=False, text=f"{fault.message}. {fault.remedy}"))
    return findings


class _Store:
    """What the check-up needs of the store, read beside a daemon or without one, and with no file left behind."""

    def __init__(self, path: Path) -> None:
        self.newest: datetime | None = None
        self.tables: list[TableInfo] = []
        self.faults: list[dict[str, Any]] = []
        try:
            mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
            with closing(sqlite3.connect(f"{path.resolve(strict=True).as_uri()}?{mode}", uri=True)) as self._sql:
                self._read()
                text = f"Format {self.one('PRAGMA user_version')}, {self.one('SELECT count(*) FROM jobs')} jobs."
            self.finding = Finding(topic="store", ok=True, text=text)
        except FileNotFoundError:
            self.finding = Finding(topic="store", ok=True, text=f"There is none yet in {path.parent}.")
        except PermissionError:
            self.finding = Finding(topic="store", ok=False, text=f"This user may not read {path.parent}; use sudo.")
        except (OSError, sqlite3.Error) as error:
            self.finding = Finding(topic="store", ok=False, text=f"{path} cannot be read: {error}.")

    def one(self, statement: str, values: tuple[object, ...] = ()) -> Any:
        row = self._sql.execute(statement, values).fetchone()
        return row[0] if row else None

    def setting(self, name: str) -> Any:
        return json.loads(self.one("SELECT value FROM settings WHERE name = ?", (name,)) or "null")

    def _read(self) -> None:
        self.newest = clock.newest_time(self)
        rows = self._sql.execute("SELECT info FROM library ORDER BY kind, name, version")
        every_version = [TableInfo.model_validate_json(info) for (info,) in rows]
        for _, versions in groupby(every_version, lambda info: (info.kind, info.name)):
            self.tables += current(list(versions))
        latest = self._sql.execute("SELECT time, data FROM events WHERE type = 'rack' ORDER BY seq DESC LIMIT 500")
        for time, data in latest:
            if fault := json.loads(data)["fault"]:
                self.faults.append({"time": time, **fault})


def _clock(newest: datetime | None) -> Finding:
    if doubt := clock.doubt_about(now(), newest):
        return Finding(topic="clock", ok=False, text=doubt.text)
    source = "synchronised" if clock.is_synchronised() else "not known to be synchronised"
    return Finding(topic="clock", ok=True, text=f"{now():%Y-%m-%d %H:%M %Z}, {source}.")


def _disk(state_dir: Path) -> Finding:
    reserve = Reserve(state_dir)
    warning = reserve.warning()
    return Finding(topic="disk", ok=not warning, text=warning or f"{reserve.free_bytes / 1e9:.1f} GB are free.")


def _backups(state_dir: Path) -> Finding:
    fix = "See `systemctl status siterack-backup.timer siterack-backup`."
    if not (kept := daily_backups(state_dir)):
        return Finding(topic="backups", ok=False, text=f"No daily backup has been made yet. {fix}")
    made = datetime.fromtimestamp(kept[-1].stat().st_mtime).astimezone()
    text = f"{len(kept)} are kept, the latest from {made:%Y-%m-%d %H:%M}."
    is_recent = now() - made < _BACKUP_AGE
    return Finding(topic="backups", ok=is_recent, text=text if is_recent else f"{text} {fix}")


def _ports(config: Config) -> Iterator[Finding]:
    for link in dict.fromkeys(device.link for device in config.devices.values() if device.link.startswith("/")):
        problem = None
        if not Path(link).exists():
            problem = "is absent. Plug its adapter in, and switch the device on."
        elif not os.access(link, os.R_OK | os.W_OK):
            problem = "may not be opened by this user, who should be in the group dialout."
        elif link.startswith(("/dev/ttyUSB", "/dev/ttyACM")):
            problem = "may be another adapter's name after a restart. Use its name under /dev/serial/by-id."
        yield Finding(topic="port", ok=not problem, text=f"{link} {problem or 'is there.'}")


def _due_dates(config: Config | None, tables: list[TableInfo], today: date) -> list[Finding]:
    dated = {f"the {role}": device.due_on for role, device in (config.devices if config else {}).items()}
    dated |= {f"the {info.kind} {info.name}@{info.version}": info.due_on for info in tables}
    findings = []
    for what, due_on in dated.items():
        if due_on and due_on < today:
            findings.append(Finding(topic="due dates", ok=False, text=f"Calibration of {what} expired on {due_on}."))
        elif due_on and due_on <= today + _DUE_SOON:
            findings.append(Finding(topic="due dates", ok=True, text=f"Calibration of {what} is due on {due_on}."))
    return findings or [Finding(topic="due dates", ok=True, text=f"Nothing is due within {_DUE_SOON.days} days.")]


def _details(config: Config | None, faults: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "siterack": VERSION,
        "python": platform.python_version(),
        "system": platform.platform(),
        "libraries": {name: metadata.version(name) for name in _LIBRARIES},
        "configuration": config and config.model_dump(mode="json", include=_OF_THE_RACK, exclude_defaults=True),
        "faults": faults,
    }
