"""What innco and Maturo controllers share: `LD` commands, a selection that sticks, and `E - x` errors."""

import re
from abc import abstractmethod
from collections.abc import Callable

from siterack.drivers.errors import DeviceError
from siterack.drivers.links.base import Exchange
from siterack.drivers.links.wire import garbled
from siterack.drivers.positioners.base import NUMBER, Positioner
from siterack.drivers.roles.axes import Span, Travel

ERROR = re.compile(r"E *- *([PSVD])", re.IGNORECASE)


class RegisterPositioner(Positioner):
    """Anyone may have changed the selection, so it is made again in every exchange that depends on it."""

    @property
    def _unit(self) -> str:
        return "CM" if self._is_mast else "DG"

    @property
    def _limit_registers(self) -> tuple[str, str]:
        return ("LL", "UL") if self._is_mast else ("CL", "WL")

    @abstractmethod
    def _select(self, wire: Exchange) -> None: ...

    @abstractmethod
    def _order(self, wire: Exchange, command: str) -> None:
        """Select the axis, send it a command, and make sure that it was taken."""

    def _limits(self, wire: Exchange) -> Travel:
        self._select(wire)
        low, high = (float(self._ask(wire, register, NUMBER)[0]) for register in self._limit_registers)
        return Travel(Span(low, high), Span(low, high))

    def _set_limits(self, wire: Exchange, travel: Travel) -> None:
        for register, value in zip(self._limit_registers, travel.horizontal, strict=True):
            self._order(wire, f"LD {value:zg} {self._unit} {register}")

    def _polarize(self, wire: Exchange, command: str) -> None:
        self._order(wire, command)

    def _if_known(self, wire: Exchange, command: str, form: str) -> str | None:
        """The reply, or None if the controller has no such register for this axis, or does not take the value."""
        reply = self._alone(wire, wire.query(command))
        if (error := ERROR.fullmatch(reply)) and error[1].upper() in "SV":
            return None
        return self._checked(reply, form)[0]

    def _ask(self, wire: Exchange, command: str, form: str) -> re.Match[str]:
        return self._checked(self._alone(wire, wire.query(command)), form)

    def _checked(self, reply: str, form: str) -> re.Match[str]:
        if error := ERROR.fullmatch(reply):
            raise self._error(error[1])
        return self._match(form, reply)

    def _error(self, letter: str) -> DeviceError:
        letter = letter.upper()
        if letter == "P":
            return self._fault("controller-reset", "that mains was lost (E - P)", "Check the position, then reset.")
        if letter == "D":
            what = f"that the motor of axis {self.axis} does not respond, or that there is none (E - D)"
            return self._fault("motor-stalled", what, f"Check axis under [{self._role}], inspect the drive, and reset.")
        return self._refused("that value (E - V)") if letter == "V" else garbled(self.link.name, "E - S")

    def _past_old_error(self, ask: Callable[[], str]) -> str:
        """The reply to `ask`, put again if an earlier error came instead. A fault is kept for `state` to raise."""
        reply = ask()
        if error := ERROR.fullmatch(reply):
            self._error(error[1])
            return ask()
        return reply

    def _ask_identity(self, wire: Exchange) -> str:
        return self._past_old_error(lambda: wire.query("*IDN?"))

    def _prepare(self, wire: Exchange) -> None:
        try:
            self._position(wire)
        except DeviceError as error:
            if error is not self._remembered:
                raise
            self._position(wire)  # A fault is reported once and is remembered here; a missing axis fails again.

    def _clear(self, wire: Exchange) -> None:
        self._prepare(wire)
