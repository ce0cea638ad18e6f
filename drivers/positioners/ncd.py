"""The Maturo NCD, in its two dialects. Set commands are silent, so a query follows each to fetch any error."""

import re
from typing import ClassVar

from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.links.wire import garbled
from siterack.drivers.positioners.base import DECIMAL, NUMBER
from siterack.drivers.positioners.registers import RegisterPositioner
from siterack.drivers.roles.axes import Polarization


class NcdGpib(RegisterPositioner):
    """One axis, in the GPIB dialect, in whole centimetres or degrees.

    Rests on pages 24 to 28 of the NCD manual. Unconfirmed: `*IDN?` and that set commands are silent (both from one
    user's emulator), that an error takes the place of the next reply, and whether `BU` covers a polarisation change
    (a fixed time is waited out as well). Nothing known tells a mast from a table before the first move.
    It has run only against an emulator.
    """

    family = "Maturo NCD"
    framing = Framing()
    identity_form = r"(?i)maturo, *(?P<model>NCD)[^_]*(?:_(?P<serial>\w+))?"
    decimals = 0
    position_query: ClassVar[tuple[str, str]] = ("CP", NUMBER)

    def _select(self, wire: Exchange) -> None:
        wire.write(f"LD {self.axis} DV")

    def _busy(self, wire: Exchange) -> bool:
        return self._ask(wire, "BU", "[01]")[0] == "1"

    def _position(self, wire: Exchange) -> float:
        self._select(wire)
        return float(self._ask(wire, *self.position_query)[0])

    def _state(self, wire: Exchange) -> tuple[float, bool]:
        self._select(wire)
        moving = self._busy(wire)
        return float(self._ask(wire, *self.position_query)[0]), moving

    def _limits(self, wire: Exchange) -> tuple[float, float]:
        self._select(wire)
        low, high = (float(self._ask(wire, register, NUMBER)[0]) for register in self._limit_registers)
        return low, high

    def _order(self, wire: Exchange, command: str) -> None:
        self._select(wire)
        self._busy(wire)  # If the selection failed, the command would move whichever axis was selected before.
        wire.write(command)
        self._busy(wire)

    def _seek(self, wire: Exchange, target: str) -> None:
        self._order(wire, f"LD {target} {self._unit} NP GO")

    def _stop(self, wire: Exchange) -> None:
        def stop() -> str:
            self._select(wire)
            wire.write("ST")
            return wire.query("BU")

        self._checked(self._alone(wire, self._past_old_error(stop)), "[01]")

    def _polarization(self, wire: Exchange) -> Polarization:
        self._select(wire)
        return "H" if self._ask(wire, "P?", "[01]")[0] == "0" else "V"

    def _polarize(self, wire: Exchange, command: str) -> None:
        self._order(wire, command)


class NcdTcp(NcdGpib):
    """One axis, in the TCP dialect of port 200, where a NUL byte ends each message.

    No manual was seen: `LD n DV`, `RP`, `BU`, seeking and `ST` rest on several public drivers, `PH` and `PV` on one.
    Unconfirmed, and taken from the GPIB dialect: `*IDN?`, `P?`, the limit registers and the errors. That `CR 0` ends
    acknowledge mode is inferred from `CR 1`. It has run only against an emulator.
    """

    framing = Framing(command_end=b"\0", reply_end=b"\0")
    decimals = 1
    position_query = ("RP", DECIMAL)

    def _ask(self, wire: Exchange, command: str, form: str) -> re.Match[str]:
        reply = wire.query(command)
        if "OK:" in reply:  # Another program has left acknowledge mode on.
            wire.write("CR 0")
            raise garbled(self.link.name, reply)
        return self._checked(self._alone(wire, reply), form)
