"""ETS-Lindgren controllers: the EMCenter with an EMControl card, and the 2090 whose mnemonics it inherited.

`CP` with a value rewrites the position counter instead of moving, so it is never sent. `P?` answers 0 for vertical.
"""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.links.wire import garbled
from siterack.drivers.positioners.base import DECIMAL, NUMBER, Positioner, Role
from siterack.drivers.roles.axes import Polarization

_FAULT_BITS = {
    32: ("hard-limit", "a hard limit"),
    8: ("runaway", "a motor that fails to stop"),
    16: ("wrong-direction", "motion in the wrong direction"),
    4: ("motor-stalled", "a stalled motor"),
    512: ("encoder-fault", "an encoder fault"),
    128: ("motor-link-lost", "a lost fibre link to the motor base"),
    64: ("polarization-refused", "a polarisation change outside that polarisation's limits"),
    256: ("air-flotation", "an air flotation violation"),
    2: ("controller-reset", "lost settings"),
}


class _Ets(Positioner):
    """The command set that both controllers have."""

    position_forms: ClassVar[Mapping[Role, str]]

    @abstractmethod
    def _ask(self, wire: Exchange, query: str, form: str) -> re.Match[str]: ...

    @abstractmethod
    def _order(self, wire: Exchange, command: str) -> None: ...

    def _prepare(self, wire: Exchange) -> None:
        kind = self._ask(wire, "TYP?", r"(TWR|TT)\b.*")
        if (kind[1] == "TWR") != self._is_mast:
            raise self._wrong_axis("a mast" if kind[1] == "TWR" else "a turntable")
        if "CONT" in kind[0].split():
            message = "the turntable is set to continuous rotation, which ignores soft limits and can wrap cables"
            raise DeviceError("continuous-rotation", message, "Set it to non-continuous rotation on the controller.")

    def _position(self, wire: Exchange) -> float:
        return float(self._ask(wire, "CP?", self.position_forms[self._role])[1])

    def _state(self, wire: Exchange) -> tuple[float, bool]:
        moving = self._ask(wire, "*OPC?", "[01]")[0] == "0"
        position = self._position(wire)
        self._check_register(wire)
        return position, moving

    def _limits(self, wire: Exchange) -> tuple[float, float]:
        queries = ("LL?", "UL?") if self._is_mast else ("CL?", "WL?")
        low, high = (float(self._ask(wire, query, NUMBER)[0]) for query in queries)
        return low, high

    def _seek(self, wire: Exchange, target: str) -> None:
        self._order(wire, f"SK {target}")

    def _clear(self, wire: Exchange) -> None:
        self._register(wire)

    def _polarization(self, wire: Exchange) -> Polarization:
        reply = self._ask(wire, "P?", "[012]")[0]
        if reply == "2":
            message = "the mast's polarisation is set to bypass"
            raise DeviceError("polarization-bypassed", message, "Choose a polarisation on the controller.")
        return "V" if reply == "0" else "H"

    def _polarize(self, wire: Exchange, command: str) -> None:
        self._order(wire, command)
        self._check_register(wire)

    def _register(self, wire: Exchange) -> int:
        return int(self._ask(wire, "ERR?", r"\d{1,5}")[0])

    def _check_register(self, wire: Exchange) -> None:
        if register := self._register(wire):
            faults = [fault for bit, fault in _FAULT_BITS.items() if register & bit] or [("axis-fault", "a fault")]
            raise self._latch(faults[0][0], f"{' and '.join(what for _, what in faults)} (ERR? {register})")


class EmCenter(_Ets):
    """An axis of an EMControl 7006-001 card.

    Rests on ETS-Lindgren's command manual 1801188 Rev A and on replies that others have recorded from hardware.
    Unconfirmed: which firmware takes the prefix without a colon (both are tried), that the wrong form is answered
    with an error, whether `*OPC?` covers a polarisation change (a fixed time is waited out), and the TCP port.
    Error numbers differ between editions of the manual, so messages give the raw number.
    It has run only against an emulator.
    """

    family = "ETS-Lindgren EMCenter"
    framing = Framing(command_end=b"\r", baud=115200)
    identity_form = r"ETS.Lindgren,? *(?P<model>EMControl[^,]*)"
    default_axes: ClassVar[Mapping[Role, str]] = {"mast": "1A", "turntable": "1B"}
    axis_form = "[1-7][AB]"
    axis_hint = 'write the slot, 1 to 7, and the device, A or B, as in "1A"'
    position_forms: ClassVar[Mapping[Role, str]] = {"mast": f"({NUMBER}) CM", "turntable": f"({NUMBER}) DEGREES"}
    _colon = ":"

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
        if re.fullmatch("ERROR [1-4]", reply):
            other = "" if self._colon else ":"
            reply = wire.query(f"{self.axis}{other}{command}")
            if not re.fullmatch("ERROR [1-4]", reply):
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
        if reply.startswith("ERROR"):
            self._check_register(wire)  # A latched fault is the better explanation.
            if re.fullmatch("ERROR ([2367]|35[012])", reply):
                raise self._refused(f"{command!r} ({reply})")
        self._check_error(command, reply)
        self._match("OK", reply)

    def _check_error(self, command: str, reply: str) -> None:
        if not (match := re.fullmatch(r"ERROR (\d{1,5})", reply)):
            return
        number, message = int(match[1]), f"the EMCenter answered {command!r} for the {self._role} with {reply}"
        if number in (20, 21, 23, 305, 1301):
            raise self._wrong_axis(f"not there ({reply})")
        if number == 1302:
            raise DeviceError("interlock", f"{message}: its interlock is open", "Close the interlock, then reset.")
        # A noisy USB link makes false errors, and a controller that is starting gives true ones that pass.
        raise PassingError("controller-error", message, "If this recurs, look the number up in the EMCenter's manual.")


class Ets2090(_Ets):
    """One of the two devices of a 2090, each at its own GPIB address.

    Rests on pages of manual 399199 Rev G. Unconfirmed, each from one public driver or by analogy with the EMCenter:
    the CR LF terminators, `CP?`, `P?`, the replies to `TYP?`, `UL?` and the table's limit queries. Polarisation has
    no feedback, so a fixed time is waited out; a polarisation offset set on the panel shifts the height reading.
    It has run only against an emulator.
    """

    family = "ETS-Lindgren 2090"
    framing = Framing(command_end=b"\r\n", reply_end=b"\r\n")
    identity_form = r"[^,]*, *(?P<model>2090)"
    default_axes: ClassVar[Mapping[Role, str]] = {"mast": "", "turntable": ""}
    axis_form = ""
    axis_hint = "remove it, since the GPIB address chooses the device"
    # Insisting on the decimal exposes a controller that has fallen back to whole numbers.
    position_forms: ClassVar[Mapping[Role, str]] = {"mast": f"({DECIMAL})", "turntable": f"({DECIMAL})"}

    def _prepare(self, wire: Exchange) -> None:
        wire.write("N2")
        self._events(wire)
        super()._prepare(wire)

    def _seek(self, wire: Exchange, target: str) -> None:
        wire.write("N2")  # In N1 mode the target's decimal would be dropped without a word.
        super()._seek(wire, target)

    def _stop(self, wire: Exchange) -> None:
        wire.write("ST")
        self._ask(wire, "*OPC?", "[01]")

    def _clear(self, wire: Exchange) -> None:
        super()._clear(wire)
        self._events(wire)

    def _ask(self, wire: Exchange, query: str, form: str) -> re.Match[str]:
        return self._match(form, self._alone(wire, wire.query(query)))

    def _order(self, wire: Exchange, command: str) -> None:
        wire.write(command)
        events = self._events(wire)
        if events & (8 | 16):
            self._check_register(wire)
        if events & 16:
            raise self._refused(repr(command))
        if events & 32:
            raise garbled(self.link.name, f"*ESR? {events} after {command}")

    def _events(self, wire: Exchange) -> int:
        return int(self._ask(wire, "*ESR?", r"\+?\d{1,3}")[0])
