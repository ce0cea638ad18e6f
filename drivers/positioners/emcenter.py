"""The ETS-Lindgren EMCenter with an EMControl card."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.positioners.base import NUMBER, Role
from siterack.drivers.positioners.ets import EtsPositioner
from siterack.drivers.roles.speeds import SLOWEST_SHARE, SpeedScale

_ERROR = re.compile(r"ERROR *(\d{1,5})(?: *;.*)?", re.IGNORECASE)
"""Some firmware writes it in mixed case, and some echoes the command after it."""
_NOT_UNDERSTOOD = (1, 2, 3, 4)
_OUT_OF_RANGE_OLD, _OUT_OF_RANGE_NEW = (6, 7), (2, 3)
_INVALID_COMMAND_OLD = 3
_HELD_AT_A_LIMIT = (350, 351, 352)
_NO_SUCH_AXIS = (20, 21, 23, 305, 1301)
_INTERLOCK_OPEN = 1302


def _error_number(reply: str) -> int | None:
    match = _ERROR.fullmatch(reply)
    return int(match[1]) if match else None


class EmCenter(EtsPositioner):
    """An axis of an EMControl 7006-001 card.

    Rests on ETS-Lindgren's command manual 1801188 Rev A and on replies that others have recorded from hardware.
    Unconfirmed: which firmware takes the prefix without a colon (both are tried), that the wrong form is answered
    with an error, whether `*OPC?` covers a polarisation change (a fixed time is waited out), and the TCP port.
    There are two tables of error numbers; an unknown query shows which is in use, and messages give the raw number.
    It has run only against an emulator.
    """

    family = "ETS-Lindgren EMCenter"
    framing = Framing(command_end=b"\r", baud=115200)
    identity_form = r"ETS.Lindgren,? *(?P<model>EMControl[^,]*)"
    models = ("EMControl", "EMCenter")
    default_axes: ClassVar[Mapping[Role, str]] = {"mast": "1A", "turntable": "1B"}
    axis_form = "[1-7][AB]"
    axis_hint = 'write the slot, 1 to 7, and the device, A or B, as in "1A"'
    position_forms: ClassVar[Mapping[Role, str]] = {"mast": f"({NUMBER}) CM", "turntable": f"({NUMBER}) DEGREES"}
    _colon = ":"
    _in_percent = False

    def _ask_identity(self, wire: Exchange) -> str:
        reply = self._in_either_form(wire, "*IDN?")
        self._check_error("*IDN?", reply)
        return reply

    def _stop(self, wire: Exchange) -> None:
        reply = self._in_either_form(wire, "ST")
        self._check_error("ST", reply)
        self._match("OK", self._alone(wire, reply))

    def _in_either_form(self, wire: Exchange, command: str) -> str:
        reply = wire.query(f"{self.axis}{self._colon}{command}")
        if _error_number(reply) in _NOT_UNDERSTOOD:
            other = "" if self._colon else ":"
            reply = wire.query(f"{self.axis}{other}{command}")
            if _error_number(reply) not in _NOT_UNDERSTOOD:
                self._colon = other
        return reply

    def _query(self, wire: Exchange, command: str) -> str:
        return self._alone(wire, wire.query(f"{self.axis}{self._colon}{command}"))

    def _ask(self, wire: Exchange, query: str, form: str) -> re.Match[str]:
        reply = self._query(wire, query)
        self._check_error(query, reply)
        return self._match(form, reply)

    def _order(self, wire: Exchange, command: str) -> None:
        reply = self._query(wire, command)
        if (number := _error_number(reply)) is not None:
            self._check_register(wire)  # A fault of the drive is the better explanation.
            if self._means_out_of_range(wire, number):
                raise self._refused(f"{command!r} ({reply})")
        self._check_error(command, reply)
        self._match("OK", reply)

    def _means_out_of_range(self, wire: Exchange, number: int) -> bool:
        """6 and 7 are "too high" and "too low" in the old table, but "already running" and "parity" in the new."""
        if number not in (*_OUT_OF_RANGE_OLD, *_OUT_OF_RANGE_NEW):
            return number in _HELD_AT_A_LIMIT
        is_old = _error_number(self._query(wire, "NOSUCH?")) == _INVALID_COMMAND_OLD
        return number in (_OUT_OF_RANGE_OLD if is_old else _OUT_OF_RANGE_NEW)

    def _if_known(self, wire: Exchange, command: str, form: str) -> str | None:
        """The reply, or None if the command is not for this drive. Noise makes false errors, so it gets three tries."""
        for _ in range(3):
            reply = self._query(wire, command)
            if _error_number(reply) not in (*_NOT_UNDERSTOOD, *_OUT_OF_RANGE_OLD):
                self._check_error(command, reply)
                return self._match(form, reply)[0]
        return None

    def _survey(self, wire: Exchange) -> None:
        wire.query("*IDN?")  # The chassis.
        for query in ("VS?", "SPEED?", "S?", "ACC?", "DIR?", "SEP?", "NOSUCH?"):
            self._query(wire, query)

    def _takes(self, wire: Exchange, command: str) -> bool:
        return self._if_known(wire, command, "OK") is not None

    def _speed_scale(self, wire: Exchange) -> SpeedScale:
        percent = self._if_known(wire, "SPEED?", NUMBER) if self._if_known(wire, "VS?", "[01]") == "1" else None
        self._in_percent = percent is not None
        scale = SpeedScale()
        if percent is not None:
            shares = {float(setting): setting / 100 for setting in range(round(100 * SLOWEST_SHARE), 101)}
            scale = SpeedScale(shares, found=float(percent) / 100)
        elif self._if_known(wire, "S?", "[1-8]"):
            scale = self._preset_scale(wire)
        ramp_s = self._if_known(wire, "ACC?", r"[1-3]?\d(\.\d+)?")
        return replace(scale, ramp_s=float(ramp_s) if ramp_s else None)

    def _set_speed(self, wire: Exchange, setting: float) -> None:
        if self._in_percent:
            self._order(wire, f"SPEED {setting:.1f}")
        else:
            super()._set_speed(wire, setting)

    def _check_error(self, command: str, reply: str) -> None:
        if (number := _error_number(reply)) is None:
            return
        message = f"the EMCenter answered {command!r} for the {self._role} with {reply[:80]}"
        if number in _NO_SUCH_AXIS:
            raise self._wrong_axis(f"not there ({reply})")
        if number == _INTERLOCK_OPEN:
            raise DeviceError("interlock", f"{message}: its interlock is open", "Close the interlock, then reset.")
        # A noisy USB link makes false errors, and a controller that is starting gives true ones that pass.
        raise PassingError("controller-error", message, "If this recurs, look the number up in the EMCenter's manual.")
