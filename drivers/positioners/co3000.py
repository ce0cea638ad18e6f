"""The innco CO3000.

Rests on pages of its manual for masts; the turntable and error pages were not seen. Unconfirmed: TCP port 5025, the
spacing and meanings of the `E - x` errors (taken from Maturo's), how a stalled motor is reported, the table's
`WL` and `CL`, and that `NSP` reads the speed of the step chosen with `SP`.
`ST` stops every axis of the controller, not only this one. It has run only against an emulator.
"""

import math
import re

from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.positioners.base import NUMBER
from siterack.drivers.positioners.registers import ERROR, RegisterPositioner
from siterack.drivers.roles.axes import Polarization
from siterack.drivers.roles.speeds import SpeedScale

_STATUS = (
    rf"(?P<name>\w+) *, *(?P<busy>[01]) *, *(?P<position>{NUMBER}) *(?P<unit>CM|DG)"
    r"(?: *, *P(?P<polarization>[HV-]))?"
)
_TILTING_MAST = re.compile(r"(T[MW])X(\d+)")
"""The name of its height axis. That of its swing has Z for X."""
_LEVEL_DEG = 0.5
_FLAG_DELAY_S = 1.0


class Co3000(RegisterPositioner):
    """One axis. `STATUS` names the axis and tells all in one reply, so polling needs no selection."""

    family = "innco CO3000"
    framing = Framing()
    identity_form = r"innco *(?P<model>CO3000)/(?P<serial>[^/]*)"
    models = ("CO3000",)

    def tilt(self) -> str | None:
        with self.link.hold() as wire:
            if not (name := _TILTING_MAST.fullmatch(self._status(wire)["name"])):
                return None
            swing = f"{name[1]}Z{name[2]}"
            angle_deg = float(self._ask(wire, f"STATUS {swing} ?", _STATUS)["position"])
        return f"its swing {swing} stands at {angle_deg:g}°" if abs(angle_deg) > _LEVEL_DEG else None

    def _status(self, wire: Exchange) -> re.Match[str]:
        status = self._ask(wire, f"STATUS {self.axis} ?", _STATUS)
        if status["unit"] != self._unit:
            raise self._wrong_axis("a turntable" if self._is_mast else "a mast")
        return status

    def _select(self, wire: Exchange) -> None:
        self._ask(wire, f"LD {self.axis} DV", self.axis)

    def _position(self, wire: Exchange) -> float:
        return float(self._status(wire)["position"])

    def _state(self) -> tuple[float, bool]:
        with self.link.hold() as wire:
            status = self._status(wire)
        return float(status["position"]), status["busy"] == "1"

    def _order(self, wire: Exchange, command: str) -> None:
        self._select(wire)
        self._ask(wire, command, NUMBER)

    def _survey(self, wire: Exchange) -> None:
        for query in ("*OPT?", "CP", "BU", "SP", "NSP"):
            wire.query(query)

    def _speed_scale(self, wire: Exchange) -> SpeedScale:
        self._select(wire)
        found = self._if_known(wire, "NSP", NUMBER)
        if found is None or self._if_known(wire, "LD 8 SP", "8") is None:
            return SpeedScale()
        top = self._speed_in_tenths(wire)
        self._ask(wire, "LD 1 SP", "1")
        slowest = self._speed_in_tenths(wire)
        self._if_known(wire, f"LD {found} NSP", NUMBER)
        tenths = range(max(slowest, 1), top + 1)
        return SpeedScale({each / 10: self._outward(each / 10) for each in tenths}, "reported")

    def _speed_in_tenths(self, wire: Exchange) -> int:
        reply = self._ask(wire, "NSP", r"\d{1,3}(\.\d+)?")[0]
        self._ask(wire, "NSP", re.escape(reply))  # A fragment of a number looks like a whole one.
        return math.floor(float(reply) * 10 + 1e-6)

    def _set_speed(self, wire: Exchange, setting: float) -> None:
        self._order(wire, f"LD {setting:g} NSP")

    def _seek(self, wire: Exchange, target: str) -> None:
        self._order(wire, f"LD {target} {self._unit} NP")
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
        if reported == "-":
            return None
        return "H" if reported == "H" else "V"

    def _blind_turn_s(self) -> float:
        return _FLAG_DELAY_S
