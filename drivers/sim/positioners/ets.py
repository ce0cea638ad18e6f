"""Emulated ETS-Lindgren controllers: the EMCenter and the 2090. Scan and reference commands are left out."""

import re
from collections.abc import Collection

from siterack.drivers.roles.device import SIMULATED
from siterack.drivers.sim.positioners.controller import Controller
from siterack.drivers.sim.positioners.drive import SLOWEST_SHARE, Drive, SoftLimits

_COMMAND = re.compile(r"(?P<word>\*?[A-Z]+\??) *(?P<value>[-+]?\d{1,3}(\.\d+)?)?")
_PREFIXED = re.compile(r"(?P<axis>[1-7][AB])(?P<colon>:?)(?P<rest>.*)")
_PRESET = re.compile(r"S(?P<chosen>[1-8?])|SS(?P<number>[1-8])(?:\?| (?P<value>\d{1,3}))")
_LIMIT = re.compile(r"(?P<side>[LU])(?P<polarization>[LHV])|(?P<turn>[CW])L")
_FORGIVEN_CM = 0.5
_LOW_SPEED_SHARE = 0.4
"""Of a two-speed drive."""
_NEW_ERRORS = {"command": 1, "high": 2, "low": 3, "fault": 8}
_OLD_ERRORS = {"command": 3, "high": 6, "low": 7, "fault": 8}


class _Refusal(Exception):
    """Its argument is "command", "high", "low" or "fault"."""


class _Presets:
    """One drive's preset speeds, each from 0 for its minimum to 255 for its maximum."""

    def __init__(self, drive: Drive, quirks: Collection[str]) -> None:
        self._drive = drive
        self.is_variable = "two-speed" not in quirks and "single-speed" not in quirks
        self._count = 4 if "old-firmware" in quirks else 8
        if not self.is_variable:
            self._count = 2 if "two-speed" in quirks else 1
        self._values = {number: 256 * number // self._count - 1 for number in range(1, self._count + 1)}
        self._chosen = self._count if self.is_variable else 1

    def run(self, command: re.Match[str]) -> str | None:
        if command["chosen"] == "?":
            return str(self._chosen)
        number = int(command["chosen"] or command["number"])
        if number > self._count or (command["number"] and not self.is_variable):
            raise _Refusal("high")
        if command["chosen"]:
            self._chosen = number
        elif command["value"] is None:
            return str(self._values[number])
        elif int(command["value"]) <= 255:
            self._values[number] = int(command["value"])
        else:
            raise _Refusal("high")
        if self.is_variable:
            self._drive.set_speed(SLOWEST_SHARE + (1 - SLOWEST_SHARE) * self._values[self._chosen] / 255)
        else:
            self._drive.set_speed(1.0 if self._chosen == 1 else _LOW_SPEED_SHARE)
        return None


class _Ets(Controller):
    def __init__(self, drives: list[Drive], quirks: Collection[str]) -> None:
        super().__init__(drives, quirks)
        self._presets = {drive: _Presets(drive, quirks) for drive in drives}

    def _position(self, drive: Drive) -> float:
        return drive.position % 360 if self._continuous(drive) else drive.position

    def _continuous(self, drive: Drive) -> bool:
        return not drive.is_mast and ("continuous" in self.quirks or "continuous" in self.injected)

    def _run(self, drive: Drive, command: str) -> str | float | None:
        """Carry out a command; a position or a limit comes back as a number, for the caller to format."""
        if preset := _PRESET.fullmatch(command):
            return self._presets[drive].run(preset)
        if not (match := _COMMAND.fullmatch(command)):
            raise _Refusal("command")
        if limit := _LIMIT.fullmatch(match["word"].removesuffix("?")):
            return self._limit(drive, limit, match)
        if match["word"].endswith("?"):
            return self._query(drive, match["word"])
        if match["value"]:
            self._set(drive, match["word"], float(match["value"]))
        else:
            self._act(drive, match["word"])
        return None

    def _limit(self, drive: Drive, limit: re.Match[str], command: re.Match[str]) -> float | None:
        """`LL` and `UL` set both polarisations' limits, but read the present one's."""
        if drive.is_mast == bool(limit["turn"]):
            raise _Refusal("command")
        side = "low" if limit[0][0] in "LC" else "high"
        named: SoftLimits | None = {"H": drive.horizontal, "V": drive.vertical}.get(limit["polarization"])
        if command["word"].endswith("?"):
            return float(getattr(named or drive.limits, side))
        if not command["value"]:
            raise _Refusal("command")
        for limits in [named] if named else [drive.horizontal, drive.vertical]:
            setattr(limits, side, float(command["value"]))
        return None

    def _query(self, drive: Drive, word: str) -> str | float:
        match word, drive.is_mast:
            case "CP?", _:
                return self._position(drive)
            case "*OPC?", _:
                return "0" if drive.busy else "1"
            case "ERR?", _:
                return str(drive.take_register())
            case "DIR?", _:
                return str(drive.direction)
            case "TYP?", True:
                return "TWR BOR" if "boresight" in self.quirks else "TWR NRM"
            case "TYP?", False:
                kind = "TWO" if "two-speed" in self.quirks else "NRM"
                return f"TT {kind} {'CONT' if self._continuous(drive) else 'NONCONT'}"
            case "P?", True if "bypass" in self.injected:
                return "2"
            case "P?", True:  # Where it was told to go: nothing senses the antenna.
                return "0" if drive.is_vertical else "1"
        raise _Refusal("command")

    def _set(self, drive: Drive, word: str, value: float) -> None:
        if word == "SK":
            self._seek(drive, value)
        elif word == "CP":
            drive.position = value
        else:
            raise _Refusal("command")

    def _act(self, drive: Drive, word: str) -> None:
        match word, drive.is_mast:
            case "ST", _:
                drive.stop()
            case "*WAI", _:
                pass
            case ("UP", True) | ("CW", False):
                self._seek(drive, drive.limits.high)
            case ("DN", True) | ("CC", False):
                self._seek(drive, drive.limits.low)
            case "PH" | "PV", True:
                if drive.register:
                    raise _Refusal("fault")
                if drive.may_turn(word[1], _FORGIVEN_CM):
                    drive.polarize(word[1], shows_busy=False)
            case _:
                raise _Refusal("command")

    def _seek(self, drive: Drive, target: float) -> None:
        if drive.register:
            raise _Refusal("fault")
        if self._continuous(drive):  # By the shortest way, whatever the limits and the cables say.
            target = drive.position + (target - drive.position + 180) % 360 - 180
        elif not drive.limits.low <= target <= drive.limits.high:
            raise _Refusal("low" if target < drive.limits.low else "high")
        drive.seek(target)


class EmCenter(_Ets):
    """A chassis with one EMControl card in slot 1: the mast is device A, the table B."""

    false_error = True
    own_faults = ("interlock", "starting", "parity", "continuous", "bypass")

    def __init__(self, drives: list[Drive], quirks: Collection[str]) -> None:
        super().__init__(drives, quirks)
        if "trailing-nul" in quirks:
            self.reply_end = "\n\0"

    def addressee(self, command: str) -> Drive | None:
        return dict(zip(("1A", "1B"), self.drives, strict=True)).get(command[:2])

    def answer(self, command: str) -> str:
        reply = self._reply(command)
        if "echo-errors" in self.quirks and reply.upper().startswith("ERROR"):
            return f"{reply.upper()};({command});"
        return reply

    def _reply(self, command: str) -> str:
        is_old = "old-errors" in self.quirks
        if self.passing("starting"):
            return "ERROR 1303"
        if self.passing("parity"):
            return "ERROR 8" if is_old else "ERROR 7"  # The old table has only a hardware error for it.
        try:
            return self._chassis_or_card(command)
        except _Refusal as refusal:
            return f"ERROR {(_OLD_ERRORS if is_old else _NEW_ERRORS)[refusal.args[0]]}"

    def _query(self, drive: Drive, word: str) -> str | float:
        if word == "VS?":
            return f"{self._presets[drive].is_variable:d}"
        if word == "SPEED?":
            return f"{100 * drive.speed_share:.1f}"
        if word == "ACC?":
            return f"{max(drive.motor.ramp_s, 0.1):.1f}"
        return super()._query(drive, word)

    def _set(self, drive: Drive, word: str, value: float) -> None:
        if word != "SPEED" or not self._presets[drive].is_variable:
            super()._set(drive, word, value)
        elif 0 <= value <= 100:
            drive.set_speed(max(value / 100, SLOWEST_SHARE))
        else:
            raise _Refusal("low" if value < 0 else "high")

    def _chassis_or_card(self, command: str) -> str:
        if not (match := _PREFIXED.fullmatch(command)):
            if command == "*IDN?":
                return f"ETS-Lindgren EMCenter version 4.3.4 {SIMULATED}"
            if command in ("STATUS?", "CLEAR", "LOCAL"):
                return "OK"
            raise _Refusal("command")
        if bool(match["colon"]) == ("old-prefix" in self.quirks):
            raise _Refusal("command")
        rest = match["rest"]
        if (drive := self.addressee(command)) is None:
            return "Error 23"
        if rest == "*IDN?":
            return f"ETS-Lindgren, EMControl 7006-001, 2.8.0 {SIMULATED}"
        if "interlock" in self.injected and not rest.endswith("?") and rest != "ST":
            return "ERROR 1302"
        reply = self._run(drive, rest)
        if rest == "CP?":
            return f"{reply:z.1f} {'CM' if drive.is_mast else 'DEGREES'}"
        return f"{reply:g}" if isinstance(reply, float) else reply or "OK"


class Ets2090(_Ets):
    """One GPIB address of a 2090. It starts in whole-number mode, and reports errors only in `*ESR?`."""

    reply_end = "\r\n"
    own_faults = ("n1-mode", "continuous", "bypass")

    def __init__(self, drives: list[Drive], quirks: Collection[str], modes: set[str]) -> None:
        super().__init__(drives, quirks)
        self._modes = modes
        """Holds "N2" while that mode is on; both addresses share it."""
        self._events = 128

    def addressee(self, command: str) -> Drive:
        return self.drives[0]

    def answer(self, command: str) -> str | None:
        drive = self.drives[0]
        if self.passing("n1-mode") or command == "N1":
            self._modes.clear()
        if command == "N2":
            self._modes.add("N2")
        if command in ("N1", "N2", "RTL"):
            return None
        if command == "*IDN?":
            revision = "2.30" if "old-firmware" in self.quirks else "3.11"
            return f"EMCO,2090-{'TWR' if drive.is_mast else 'TT'},0,REV {revision} {SIMULATED}"
        if command == "*ESR?":
            events, self._events = self._events | (8 if drive.register else 0), 0
            return str(events)
        try:
            reply = self._run(drive, command if self._modes else command.partition(".")[0])
        except _Refusal as refusal:
            self._events |= 32 if refusal.args[0] == "command" else 16
            return None
        if isinstance(reply, float):
            return f"{reply:z.1f}" if self._modes else f"{reply:z03.0f}"
        return reply
