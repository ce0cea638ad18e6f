"""The innco CO3000.

Rests on pages of its manual for masts; the turntable and error pages were not seen. Unconfirmed: TCP port 5025, the
spacing and meanings of the `E - x` errors (taken from Maturo's), how a stalled motor is reported, and the table's
`WL` and `CL`. `ST` stops every axis of the controller, not only this one. It has run only against an emulator.
"""

import re

from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.positioners.base import NUMBER
from siterack.drivers.positioners.registers import ERROR, RegisterPositioner
from siterack.drivers.roles.axes import Polarization

_STATUS = rf"\w+ *, *(?P<busy>[01]) *, *(?P<position>{NUMBER}) *(?P<unit>CM|DG)(?: *, *P(?P<polarization>[HV-]))?"
_FLAG_DELAY_S = 1.0


class Co3000(RegisterPositioner):
    """One axis. `STATUS` names the axis and tells all in one reply, so polling needs no selection."""

    family = "innco CO3000"
    framing = Framing()
    identity_form = r"(?i)innco *(?P<model>CO3000)/(?P<serial>[^/]*)"

    def _status(self, wire: Exchange) -> re.Match[str]:
        status = self._ask(wire, f"STATUS {self.axis} ?", _STATUS)
        if status["unit"] != self._unit:
            raise self._wrong_axis("a turntable" if self._is_mast else "a mast")
        return status

    def _select(self, wire: Exchange) -> None:
        self._ask(wire, f"LD {self.axis} DV", self.axis)

    def _position(self, wire: Exchange) -> float:
        return float(self._status(wire)["position"])

    def _state(self, wire: Exchange) -> tuple[float, bool]:
        status = self._status(wire)
        return float(status["position"]), status["busy"] == "1"

    def _limits(self, wire: Exchange) -> tuple[float, float]:
        self._select(wire)
        low, high = (float(self._ask(wire, register, NUMBER)[0]) for register in self._limit_registers)
        return low, high

    def _seek(self, wire: Exchange, target: str) -> None:
        self._select(wire)
        self._ask(wire, f"LD {target} {self._unit} NP", NUMBER)
        self._ask(wire, "GO", "1")

    def _stop(self, wire: Exchange) -> None:
        reply = wire.query("ST")
        if error := ERROR.fullmatch(reply):  # Perhaps it is not in remote mode, which a selection enters.
            self._error(error[1])
            self._select(wire)
            reply = wire.query("ST")
        self._checked(self._alone(wire, reply), "1")

    def _polarization(self, wire: Exchange) -> Polarization | None:
        reported = self._status(wire)["polarization"]
        if reported is None:
            raise self._wrong_axis("an axis without polarisation")
        return None if reported == "-" else "H" if reported == "H" else "V"

    def _polarize(self, wire: Exchange, command: str) -> None:
        self._select(wire)
        self._ask(wire, command, "1")

    def _blind_turn_s(self) -> float:
        return _FLAG_DELAY_S
