"""The ETS-Lindgren 2090, and the commands that the EMCenter inherited from it.

`CP` with a value rewrites the position counter instead of moving, so it is never sent. `P?` answers 0 for vertical.
"""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from siterack.drivers.errors import DeviceError
from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.links.wire import garbled
from siterack.drivers.positioners.base import DECIMAL, NUMBER, Positioner, Role
from siterack.drivers.roles.axes import Polarization, Span, Travel
from siterack.drivers.roles.speeds import SLOWEST_SHARE, SpeedScale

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
_DEVICE_ERROR, _EXECUTION_ERROR, _COMMAND_ERROR = 8, 16, 32
"""Bits of `*ESR?`."""
_LOW_SPEED_SHARE = 0.5
"""A first guess at a two-speed drive's low speed, until it has been timed."""


class EtsPositioner(Positioner):
    """The command set that both controllers have."""

    position_forms: ClassVar[Mapping[Role, str]]

    @abstractmethod
    def _ask(self, wire: Exchange, query: str, form: str) -> re.Match[str]: ...

    @abstractmethod
    def _order(self, wire: Exchange, command: str) -> None: ...

    @abstractmethod
    def _takes(self, wire: Exchange, command: str) -> bool:
        """Send a command that some drives or firmware do not have, and say whether this one does."""

    def tilt(self) -> str | None:
        with self.link.hold() as wire:
            kind = self._ask(wire, "TYP?", r"(TWR|TT)\b.*")[0]
        return "its controller is set to a bore-sight mast (TWR BOR)" if "BOR" in kind.split() else None

    def _prepare(self, wire: Exchange) -> None:
        kind = self._ask(wire, "TYP?", r"(TWR|TT)\b.*")
        if (kind[1] == "TWR") != self._is_mast:
            raise self._wrong_axis("a mast" if kind[1] == "TWR" else "a turntable")
        if "CONT" in kind[0].split():
            message = "the turntable is set to continuous rotation, which ignores soft limits and can wrap cables"
            raise DeviceError("continuous-rotation", message, "Set it to non-continuous rotation on the controller.")

    def _position(self, wire: Exchange) -> float:
        return float(self._ask(wire, "CP?", self.position_forms[self._role])[1])

    def _state(self) -> tuple[float, bool]:
        with self.link.hold() as wire:
            moving = self._ask(wire, "*OPC?", "[01]")[0] == "0"
        with self.link.hold() as wire:
            position = self._position(wire)
        with self.link.hold() as wire:
            self._check_register(wire)
        return position, moving

    def _limits(self, wire: Exchange) -> Travel:
        if self._is_mast:
            return Travel(self._span(wire, "LH?", "UH?"), self._span(wire, "LV?", "UV?"))
        span = self._span(wire, "CL?", "WL?")
        return Travel(span, span)

    def _span(self, wire: Exchange, low_query: str, high_query: str) -> Span:
        return Span(float(self._ask(wire, low_query, NUMBER)[0]), float(self._ask(wire, high_query, NUMBER)[0]))

    def _set_limits(self, wire: Exchange, travel: Travel) -> None:
        """`LL` and `UL` are never sent: they would overwrite both polarisations' limits."""
        level, upright = travel
        values = {"CL": level.low, "WL": level.high}
        if self._is_mast:
            values = {"LH": level.low, "UH": level.high, "LV": upright.low, "UV": upright.high}
        for word, value in values.items():
            self._order(wire, f"{word} {value:zg}")

    def _preset_scale(self, wire: Exchange) -> SpeedScale:
        """The presets are the laboratory's, and are read but never changed. Trying them shows how many there are."""
        chosen = int(self._ask(wire, "S?", "[1-8]")[0])
        count = next((number for number in (8, 4, 2) if self._has_preset(wire, number)), 1)
        if count == 1:
            return SpeedScale()
        self._order(wire, f"S{chosen}")
        shares: dict[float, float] = {1: 1.0, 2: _LOW_SPEED_SHARE}
        if count > 2:
            shares = {number: self._preset_share(wire, number) for number in range(1, count + 1)}
        return SpeedScale(shares, found=shares.get(chosen))

    def _has_preset(self, wire: Exchange, number: int) -> bool:
        return self._takes(wire, f"S{number}") and self._ask(wire, "S?", "[1-8]")[0] == str(number)

    def _preset_share(self, wire: Exchange, number: int) -> float:
        """A preset runs from 0, the drive's minimum, to 255."""
        value = int(self._ask(wire, f"SS{number}?", r"[01]?\d?\d|2[0-4]\d|25[0-5]")[0])
        return SLOWEST_SHARE + (1 - SLOWEST_SHARE) * value / 255

    def _set_speed(self, wire: Exchange, setting: float) -> None:
        self._order(wire, f"S{setting:.0f}")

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
            raise self._fault(faults[0][0], f"{' and '.join(what for _, what in faults)} (ERR? {register})")


class Ets2090(EtsPositioner):
    """One of the two devices of a 2090, each at its own GPIB address.

    Rests on pages of manual 399199 Rev G. Unconfirmed, each from one public driver or by analogy with the EMCenter:
    the CR LF terminators, `CP?`, `P?`, the replies to `TYP?`, the limits other than `LH`, and how a drive refuses a
    preset that it has not. Polarisation has no feedback, so a fixed time is waited out.
    It has run only against an emulator.
    """

    family = "ETS-Lindgren 2090"
    framing = Framing(command_end=b"\r\n", reply_end=b"\r\n")
    identity_form = r"[^,]*, *(?P<model>2090)"
    models = ("2090",)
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

    def _set_limits(self, wire: Exchange, travel: Travel) -> None:
        wire.write("N2")
        super()._set_limits(wire, travel)

    def _speed_scale(self, wire: Exchange) -> SpeedScale:
        revision = re.search(r"REV *(\d+\.\d+)", self._ask_identity(wire).upper())
        if revision and float(revision[1]) < 2.1:  # It would leave `S?` unanswered.
            return SpeedScale()
        return self._preset_scale(wire)

    def _survey(self, wire: Exchange) -> None:
        for query in ("CP?", "DIR?", "S?", "*ESR?"):
            wire.query(query)

    def _takes(self, wire: Exchange, command: str) -> bool:
        wire.write(command)
        return not self._events(wire) & (_EXECUTION_ERROR | _COMMAND_ERROR)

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
        if events & (_DEVICE_ERROR | _EXECUTION_ERROR):
            self._check_register(wire)
        if events & _EXECUTION_ERROR:
            raise self._refused(repr(command))
        if events & _COMMAND_ERROR:
            raise garbled(self.link.name, f"*ESR? {events} after {command}")

    def _events(self, wire: Exchange) -> int:
        return int(self._ask(wire, "*ESR?", r"\+?\d{1,3}")[0])
