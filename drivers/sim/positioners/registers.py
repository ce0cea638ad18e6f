"""Emulated innco CO3000 and Maturo NCD controllers. Speed commands are left out.

Neither has a fault register: a drive's fault is reported once, in place of a reply. Neither is known to notice a
runaway, so here they do not, until the end switch.
"""

import re
from collections.abc import Collection
from typing import ClassVar

from siterack.drivers.roles.device import SIMULATED
from siterack.drivers.sim.positioners.controller import Controller
from siterack.drivers.sim.positioners.drive import RUNAWAY, SETTINGS_LOST, Drive

_ADDRESSED = re.compile(r"LD (\w+) DV|STATUS (\w+) \?")
_LOAD = re.compile(r"LD (?P<value>-?\d{1,3}(\.\d)?) (?P<unit>CM|DG) (?P<register>NP|UL|LL|WL|CL)(?P<go> GO)?")
_NAMES = ("MA1", "DT1")


class _Error(Exception):
    def __str__(self) -> str:
        return f"E - {self.args[0]}"


class _Registers(Controller):
    """The mast is device 0 and the table 1. The selection outlives commands and connections."""

    busy_for_s = 0.0

    def __init__(self, drives: list[Drive], quirks: Collection[str]) -> None:
        super().__init__(drives, quirks)
        self._selected = drives[1]
        self._targets = {drive: drive.position for drive in drives}

    def addressee(self, command: str) -> Drive | None:
        if match := _ADDRESSED.fullmatch(command):
            return dict(zip(("0", "1", *_NAMES), self.drives * 2, strict=True)).get(match[1] or match[2])
        return None if command.startswith("*") else self._selected

    def inject(self, fault: str, role: str | None = None) -> None:
        super().inject(fault, role)
        if self.passing("reselect"):  # As another program on the same controller would.
            self._selected = next(drive for drive in self.drives if drive.role != (role or "mast"))

    def _report_fault(self, drive: Drive) -> None:
        if register := drive.take_register() & ~RUNAWAY:
            raise _Error("P" if register & SETTINGS_LOST else "D")

    def _read(self, command: str) -> str | float | None:
        """The selected axis's register of that name, if there is one."""
        drive = self._selected
        low, high = ("LL", "UL") if drive.is_mast else ("CL", "WL")
        values: dict[str, str | float] = {"CP": drive.position, "BU": f"{drive.busy:d}"}
        values |= {low: drive.low, high: drive.high}
        if drive.is_mast:
            values["P?"] = "1" if drive.mechanics.tilt.destination else "0"
        if command in values:
            self._report_fault(drive)
        return values.get(command)

    def _act(self, command: str) -> None:
        drive = self._selected
        if match := _LOAD.fullmatch(command):
            self._load(drive, match)
        elif command == "GO":
            drive.seek(self._targets[drive], self.busy_for_s)
        elif command in (("UP", "DN") if drive.is_mast else ("CW", "CC")):
            drive.seek(drive.high if command in ("UP", "CW") else drive.low)
        elif command in ("PH", "PV") and drive.is_mast:
            drive.polarize(command[1], shows_busy=True)
        else:
            raise _Error("S")

    def _load(self, drive: Drive, match: re.Match[str]) -> None:
        value = float(match["value"])
        if (match["unit"] == "CM") != drive.is_mast:
            raise _Error("S")
        if match["register"] in ("UL", "WL"):
            drive.high = value
        elif match["register"] in ("LL", "CL"):
            drive.low = value
        elif drive.low <= value <= drive.high:
            self._targets[drive] = value
        else:
            raise _Error("V")
        if match["go"]:
            self._act("GO")


class Co3000(_Registers):
    """Every command is answered, and `ST` stops every axis."""

    command_ends = b"\n"
    own_faults = ("reselect",)

    def answer(self, command: str) -> str:
        try:
            return self._answer(command)
        except _Error as error:
            return str(error)

    def _answer(self, command: str) -> str:
        if command == "*IDN?":
            return f"inncoCO3000/{SIMULATED}/v1.02.60"
        if command == "*OPT?":
            return ",".join(_NAMES + ("0",) * 14)
        if _ADDRESSED.fullmatch(command):
            if (drive := self.addressee(command)) is None:
                raise _Error("D")
            if command.startswith("STATUS"):
                return self._status(drive)
            self._selected = drive
            return command.split()[1] if "select-by-name" in self.quirks else str(self.drives.index(drive))
        if (value := self._read(command)) is not None:
            return f"{value:z.1f}" if isinstance(value, float) else value
        if command in ("ST", "ES"):
            for drive in self.drives:
                drive.stop()
        elif command != "LO":
            self._act(command)
        return "1"

    def _status(self, drive: Drive) -> str:
        self._report_fault(drive)
        status = f"{_NAMES[self.drives.index(drive)]}, {drive.busy:d}, {drive.position:z.1f}"
        return f"{status} CM, P{drive.mechanics.polarization() or '-'}" if drive.is_mast else f"{status} DG"


class NcdGpib(_Registers):
    """Set commands are silent, and their error takes the place of the next reply."""

    command_ends = b"\n"
    own_faults: ClassVar[tuple[str, ...]] = ("reselect",)
    busy_for_s = 0.5
    _error: _Error | None = None

    def answer(self, command: str) -> str | None:
        try:
            value = f"Maturo,NCD_{SIMULATED}" if command == "*IDN?" else self._read(command)
        except _Error as error:
            return str(error)
        if value is None:
            return self._obey(command)
        pending, self._error = self._error, None
        return str(pending) if pending else self._format(command, value)

    def _format(self, command: str, value: str | float) -> str:
        text = f"{value:z.0f}" if isinstance(value, float) else value
        return text.ljust(5) if "pad-right" in self.quirks else text.rjust(5)

    def _obey(self, command: str) -> str | None:
        try:
            if command == "ST":
                self._selected.stop()
            elif not command.endswith(" DV"):
                self._act(command)
            elif drive := self.addressee(command):
                self._selected = drive
            else:
                raise _Error("D")
        except _Error as error:
            self._error = error
        return None


class NcdTcp(NcdGpib):
    """NUL ends each message, `RP` reads the position, and `CR 1` makes set commands answer."""

    command_ends = b"\0"
    reply_end = "\0"
    own_faults = ("reselect", "acknowledge")

    def _read(self, command: str) -> str | float | None:
        return super()._read("CP" if command == "RP" else command)

    def _format(self, command: str, value: str | float) -> str:
        return f"{value:z.{2 if command == 'RP' else 0}f}" if isinstance(value, float) else value

    def _obey(self, command: str) -> str | None:
        if command == "CR 1":
            self.injected.add("acknowledge")
        elif command == "CR 0":
            self.injected.discard("acknowledge")
        else:
            super()._obey(command)
        return f"OK: {command}" if "acknowledge" in self.injected else None
