"""Emulated ETS-Lindgren controllers: the EMCenter and the 2090. Speed, scan and reference commands are left out."""

import re
from collections.abc import Collection

from siterack.drivers.roles.device import SIMULATED
from siterack.drivers.sim.positioners.controller import Controller
from siterack.drivers.sim.positioners.drive import Drive

_COMMAND = re.compile(r"(?P<word>\*?[A-Z]+\??) *(?P<value>[-+]?\d{1,3}(\.\d+)?)?")
_PREFIXED = re.compile(r"(?P<axis>[1-7][AB])(?P<colon>:?)(?P<rest>.*)")


class _Refusal(Exception):
    """Its argument is "command", "high", "low" or "fault"."""


class _Ets(Controller):
    def _position(self, drive: Drive) -> float:
        return drive.position % 360 if self._continuous(drive) else drive.position

    def _continuous(self, drive: Drive) -> bool:
        return not drive.is_mast and ("continuous" in self.quirks or "continuous" in self.injected)

    def _run(self, drive: Drive, command: str) -> str | float | None:
        """Carry out a command; a position or a limit comes back as a number, for the caller to format."""
        if not (match := _COMMAND.fullmatch(command)):
            raise _Refusal("command")
        if match["word"].endswith("?"):
            return self._query(drive, match["word"])
        if match["value"]:
            self._set(drive, match["word"], float(match["value"]))
        else:
            self._act(drive, match["word"])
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
                return "TWR NRM"
            case "TYP?", False:
                return "TT NRM CONT" if self._continuous(drive) else "TT NRM NONCONT"
            case "P?", True:  # Where it was told to go: nothing senses the antenna.
                return "2" if "bypass" in self.injected else "0" if drive.mechanics.tilt.destination else "1"
            case ("LL?", True) | ("CL?", False):
                return drive.low
            case ("UL?", True) | ("WL?", False):
                return drive.high
        raise _Refusal("command")

    def _set(self, drive: Drive, word: str, value: float) -> None:
        match word, drive.is_mast:
            case "SK", _:
                self._seek(drive, value)
            case "CP", _:
                drive.position = value
            case ("LL", True) | ("CL", False):
                drive.low = value
            case ("UL", True) | ("WL", False):
                drive.high = value
            case _:
                raise _Refusal("command")

    def _act(self, drive: Drive, word: str) -> None:
        match word, drive.is_mast:
            case "ST", _:
                drive.stop()
            case "*WAI", _:
                pass
            case ("UP", True) | ("CW", False):
                self._seek(drive, drive.high)
            case ("DN", True) | ("CC", False):
                self._seek(drive, drive.low)
            case "PH" | "PV", True:
                if drive.register:
                    raise _Refusal("fault")
                drive.polarize(word[1], shows_busy=False)
            case _:
                raise _Refusal("command")

    def _seek(self, drive: Drive, target: float) -> None:
        if drive.register:
            raise _Refusal("fault")
        if self._continuous(drive):  # By the shortest way, whatever the limits and the cables say.
            target = drive.position + (target - drive.position + 180) % 360 - 180
        elif not drive.low <= target <= drive.high:
            raise _Refusal("low" if target < drive.low else "high")
        drive.seek(target)


class EmCenter(_Ets):
    """A chassis with one EMControl card in slot 1: the mast is device A, the table B."""

    false_error = True
    own_faults = ("interlock", "starting", "continuous", "bypass")

    def addressee(self, command: str) -> Drive | None:
        return dict(zip(("1A", "1B"), self.drives, strict=True)).get(command[:2])

    def answer(self, command: str) -> str:
        if self.passing("starting"):
            return "ERROR 1303"
        try:
            return self._chassis_or_card(command)
        except _Refusal as refusal:
            numbers = (3, 6, 7, 8) if "old-errors" in self.quirks else (1, 2, 3, 8)
            return f"ERROR {numbers[('command', 'high', 'low', 'fault').index(refusal.args[0])]}"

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
            return "ERROR 23"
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
            return f"EMCO,2090-{'TWR' if drive.is_mast else 'TT'},0,REV 3.11 {SIMULATED}"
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
