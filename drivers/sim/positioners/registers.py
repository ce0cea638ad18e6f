"""Emulated innco and Maturo controllers.

Neither has a fault register: a drive's fault is reported once, in place of a reply. Neither is known to notice a
runaway, so here they do not, until the end switch.
"""

import math
import re
from collections.abc import Collection, Iterator
from typing import ClassVar

from siterack.drivers.roles.device import SIMULATED
from siterack.drivers.sim.emulator import WaitUntil
from siterack.drivers.sim.positioners.controller import Controller
from siterack.drivers.sim.positioners.drive import RUNAWAY, SETTINGS_LOST, SLOWEST_SHARE, Drive

_ADDRESSED = re.compile(r"LD (\w+) DV|STATUS (\w+) \?")
_LOAD = re.compile(r"LD (?P<value>-?\d{1,3}(\.\d)?) (?P<unit>CM|DG) (?P<register>NP|UL|UV|LL|WL|CL)(?P<go> GO)?")
_SPEED = re.compile(r"LD (?P<value>\d{1,3}(\.\d)?) (?P<register>SP|NSP|SF)")
_READABLE = ("UL", "UV", "LL", "WL", "CL", "SP", "P?")
_NAMES = ("MA1", "DT1")
_SPEED_STEPS = 8
_SWING_ADDRESS = 12
_DEAF_S = 0.05
"""How long after a set command the NCD's TCP port loses the next command."""


class _Error(Exception):
    def __str__(self) -> str:
        return f"E - {self.args[0]}"


class _Registers(Controller):
    """The mast is device 0 and the table 1. The selection outlives commands and connections."""

    busy_for_s = 0.0
    speed_registers: ClassVar[dict[str, tuple[str, ...]]] = {"mast": (), "turntable": ()}
    has_vertical_ceiling: ClassVar[bool] = False

    def __init__(self, drives: list[Drive], quirks: Collection[str]) -> None:
        super().__init__(drives, quirks)
        self._selected = drives[1]
        self._targets = {drive: drive.position for drive in drives}
        mast = drives[0]
        mast.vertical.low = mast.horizontal.low
        if not self.has_vertical_ceiling:
            mast.vertical = mast.horizontal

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
        values |= {low: drive.horizontal.low, high: drive.horizontal.high}
        if drive.is_mast:
            values["P?"] = f"{drive.is_vertical:d}"
        if drive.is_mast and self.has_vertical_ceiling:
            values["UV"] = drive.vertical.high
        if "SP" in self.speed_registers[drive.role]:
            values["SP"] = str(max(round(drive.speed_share * _SPEED_STEPS), 1))
        if "NSP" in self.speed_registers[drive.role]:
            values["NSP"] = drive.speed_share * drive.top_speed
        if command in values:
            self._report_fault(drive)
        return values.get(command)

    def _act(self, command: str) -> None:
        drive = self._selected
        if match := _LOAD.fullmatch(command):
            self._load(drive, match)
        elif match := _SPEED.fullmatch(command):
            self._set_speed(drive, match["register"], float(match["value"]))
        elif command == "GO":
            drive.seek(self._targets[drive], self.busy_for_s)
        elif command in (("UP", "DN") if drive.is_mast else ("CW", "CC")):
            drive.seek(drive.limits.high if command in ("UP", "CW") else drive.limits.low)
        elif command in ("PH", "PV") and drive.is_mast:
            drive.polarize(command[1], shows_busy=True)
        else:
            raise _Error("S")

    def _set_speed(self, drive: Drive, register: str, value: float) -> None:
        if register not in self.speed_registers[drive.role]:
            raise _Error("S")
        if register == "SP":
            if value not in range(1, _SPEED_STEPS + 1):
                raise _Error("V")
            drive.set_speed(value / _SPEED_STEPS)
        elif register == "NSP":
            if not round(drive.top_speed / _SPEED_STEPS, 1) <= value <= round(drive.top_speed, 1) or not value:
                raise _Error("V")
            drive.set_speed(value / drive.top_speed)
        else:  # What an NCD does with a speed that its drive cannot reach is unknown. Here it takes the nearest.
            per_second = value * 6 if "table-rpm" in self.quirks and not drive.is_mast else value
            drive.set_speed(max(per_second / drive.top_speed, SLOWEST_SHARE))

    def _load(self, drive: Drive, match: re.Match[str]) -> None:
        value = float(match["value"])
        if (match["unit"] == "CM") != drive.is_mast:
            raise _Error("S")
        if match["register"] in ("UL", "WL"):
            drive.horizontal.high = value
            drive.vertical.high = min(drive.vertical.high, value)
        elif match["register"] in ("LL", "CL"):
            drive.horizontal.low = drive.vertical.low = value
        elif match["register"] == "UV":
            if not self.has_vertical_ceiling or value > drive.horizontal.high:
                raise _Error("V" if self.has_vertical_ceiling else "S")
            drive.vertical.high = value
        elif drive.limits.low <= value <= drive.limits.high:
            self._targets[drive] = value
        else:
            raise _Error("V")
        if match["go"]:
            self._act("GO")


class Co3000(_Registers):
    """Every command is answered, and `ST` stops every axis."""

    command_ends = b"\n"
    own_faults = ("reselect",)
    speed_registers: ClassVar[dict[str, tuple[str, ...]]] = {"mast": ("SP", "NSP"), "turntable": ("SP", "NSP")}

    def __init__(self, drives: list[Drive], quirks: Collection[str]) -> None:
        super().__init__(drives, quirks)
        self._names = dict(enumerate(_NAMES))
        if "tilt-mast" in quirks:  # Its swing is an axis of its own, which here only reports its angle.
            self._names |= {0: "TMX1", _SWING_ADDRESS: "TMZ1"}
            self.faults = (*self.faults, "tilted")

    def answer(self, command: str) -> str:
        try:
            return self._answer(command)
        except _Error as error:
            return str(error)

    def _answer(self, command: str) -> str:
        if command == "*IDN?":
            return f"inncoCO3000/{SIMULATED}/v1.02.60"
        if command == "*OPT?":
            return ",".join(self._names.get(address, "0") for address in range(16))
        if _SWING_ADDRESS in self._names and command in ("STATUS TMZ1 ?", f"STATUS {_SWING_ADDRESS} ?"):
            return f"TMZ1, 0, {10.0 if 'tilted' in self.injected else 0.0} DG"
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
        loaded = _SPEED.fullmatch(command) or _LOAD.fullmatch(command)
        return loaded["value"] if loaded and loaded["register"] != "NP" else "1"

    def _status(self, drive: Drive) -> str:
        self._report_fault(drive)
        status = f"{self._names[self.drives.index(drive)]}, {drive.busy:d}, {drive.position:z.1f}"
        return f"{status} CM, P{drive.mechanics.polarization() or '-'}" if drive.is_mast else f"{status} DG"


class NcdGpib(_Registers):
    """Set commands are silent, and their error takes the place of the next reply."""

    command_ends = b"\n"
    own_faults: ClassVar[tuple[str, ...]] = ("reselect",)
    speed_registers: ClassVar[dict[str, tuple[str, ...]]] = {"mast": (), "turntable": ("SP",)}
    has_vertical_ceiling: ClassVar[bool] = True
    identity: ClassVar[str] = f"Maturo,NCD_{SIMULATED}"
    busy_for_s = 0.5
    _error: _Error | None = None

    def answer(self, command: str) -> str | None:
        try:
            value = self.identity if command == "*IDN?" else self._read(command)
        except _Error as error:
            return str(error)
        if value is None and command in _READABLE:  # A read returns something, even from a register that is not there.
            return str(_Error("S"))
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


class Co2000(NcdGpib):
    """It has no `STATUS`. No program is known to read a reply to its set commands, so here they have none."""

    speed_registers: ClassVar[dict[str, tuple[str, ...]]] = {"mast": (), "turntable": ()}
    has_vertical_ceiling = False
    identity = f"innco CO2000/{SIMULATED}"

    def _format(self, command: str, value: str | float) -> str:
        return f"{value:z.1f}" if isinstance(value, float) else value


class NcdTcp(NcdGpib):
    """NUL ends each message, `RP` reads the position, `CR 1` makes set commands answer, and hasty commands are lost."""

    command_ends = b"\0"
    reply_end = "\0"
    own_faults = ("reselect", "acknowledge")
    speed_registers: ClassVar[dict[str, tuple[str, ...]]] = {"mast": ("SF",), "turntable": ("SF",)}
    _answered_s = -math.inf
    _unanswered = 0

    def handle(self, command: str) -> Iterator[bytes | WaitUntil]:
        """Haste is judged from the last reply, which no later command can have preceded.

        Judged from the set command itself, a simulator that was kept waiting would find haste where there was none.
        """
        now_s = self.drives[0].mechanics.clock.now()
        if now_s - self._answered_s < self._unanswered * _DEAF_S:
            return
        replies = list(super().handle(command))
        if replies:
            self._answered_s, self._unanswered = now_s, 0
        else:
            self._unanswered += 1
        yield from replies

    def _read(self, command: str) -> str | float | None:
        return super()._read("CP" if command == "RP" else command)

    def _format(self, command: str, value: str | float) -> str:
        decimals = 2 if command == "RP" else 0
        return f"{value:z.{decimals}f}" if isinstance(value, float) else value

    def _obey(self, command: str) -> str | None:
        if command == "CR 1":
            self.injected.add("acknowledge")
        elif command == "CR 0":
            self.injected.discard("acknowledge")
        else:
            super()._obey(command)
        return f"OK: {command}" if "acknowledge" in self.injected else None
