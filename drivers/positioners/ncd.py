"""The Maturo NCD in its two dialects, and the innco CO2000, which speaks much the same.

Set commands are silent, so a query follows each to fetch any error.
"""

import re
from typing import ClassVar

from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.links.wire import garbled
from siterack.drivers.positioners.base import DECIMAL, NUMBER
from siterack.drivers.positioners.registers import RegisterPositioner
from siterack.drivers.roles.axes import Polarization, Span, Travel
from siterack.drivers.roles.speeds import SpeedScale

_SPEED_STEPS = 8
_DEG_S_IN_AN_RPM = 6
_PACED_DELAY_S = 0.7
"""The pauses between the commands that begin a move over TCP, and see it end."""


class NcdGpib(RegisterPositioner):
    """One axis, in the GPIB dialect, in whole centimetres or degrees.

    Rests on pages 24 to 28 of the NCD manual. Unconfirmed: `*IDN?` and that set commands are silent (both from one
    user's emulator), that an error takes the place of the next reply, and whether `BU` covers a polarisation change
    (a fixed time is waited out as well). Nothing known tells a mast from a table before the first move.
    An MCU or FCU is accepted if it names itself as the NCD does; what it lacks of the speeds and limits is left out.
    It has run only against an emulator.
    """

    family = "Maturo NCD"
    framing = Framing()
    identity_form = r"maturo, *(?P<model>NCD|MCU|FCU)[^_]*(?:_(?P<serial>\w+))?"
    models: ClassVar[tuple[str, ...]] = ("NCD",)
    decimals = 0
    _has_vertical_ceiling = False
    position_query: ClassVar[tuple[str, str]] = ("CP", NUMBER)

    def _select(self, wire: Exchange) -> None:
        wire.write(f"LD {self.axis} DV")

    def _busy(self, wire: Exchange) -> bool:
        return self._ask(wire, "BU", "[01]")[0] == "1"

    def _position(self, wire: Exchange) -> float:
        self._select(wire)
        return float(self._ask(wire, *self.position_query)[0])

    def _state(self) -> tuple[float, bool]:
        with self.link.hold() as wire:  # Both questions rest on the one selection.
            self._select(wire)
            moving = self._busy(wire)
            return float(self._ask(wire, *self.position_query)[0]), moving

    def _limits(self, wire: Exchange) -> Travel:
        travel = super()._limits(wire)
        ceiling = self._if_known(wire, "UV", NUMBER) if self._is_mast else None
        self._has_vertical_ceiling = ceiling is not None
        return travel._replace(vertical=Span(travel.vertical.low, float(ceiling))) if ceiling else travel

    def _set_limits(self, wire: Exchange, travel: Travel) -> None:
        """`UV` may never be above `UL`, so it is set first when it is lowered, and last when it is raised."""
        present, ceiling = self._limits(wire), travel.vertical.high
        if self._has_vertical_ceiling and ceiling < present.vertical.high:
            self._order(wire, f"LD {ceiling:g} CM UV")
        super()._set_limits(wire, travel)
        if self._has_vertical_ceiling and ceiling > present.vertical.high:
            self._order(wire, f"LD {ceiling:g} CM UV")

    def _survey(self, wire: Exchange) -> None:
        for query in ("CP", "BU", "P?" if self._is_mast else "SP"):
            self._if_known(wire, query, ".+")

    def _speed_scale(self, wire: Exchange) -> SpeedScale:
        """The manual has speed steps for tables only, and does not say how they are spaced."""
        self._select(wire)
        step = None if self._is_mast else self._if_known(wire, "SP", "[1-8]")
        if step is None:
            return SpeedScale()
        shares = {float(each): each / _SPEED_STEPS for each in range(1, _SPEED_STEPS + 1)}
        return SpeedScale(shares, found=shares[int(step)])

    def _set_speed(self, wire: Exchange, setting: float) -> None:
        self._order(wire, f"LD {setting:g} SP")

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


class Co2000(NcdGpib):
    """One axis of an innco CO2000, on GPIB only: that drops any reply to a set command, which is never read.

    Rests on one public program for `*IDN?`, `LD n DV`, `CP`, `BU` and seeking. Unconfirmed, and taken from the CO3000:
    `ST`, the polarisation, the limits and the errors. Its speed is left as it is. It has run only against an emulator.
    """

    family = "innco CO2000"
    identity_form = r".*(?P<model>CO2000)(?:/(?P<serial>[^/]*))?"
    models = ("CO2000",)
    decimals = 1

    def _limits(self, wire: Exchange) -> Travel:
        return RegisterPositioner._limits(self, wire)

    def _speed_scale(self, wire: Exchange) -> SpeedScale:
        return SpeedScale()


class NcdTcp(NcdGpib):
    """One axis, in the TCP dialect of port 200, where a NUL byte ends each message.

    No manual was seen: `LD n DV`, `RP`, `BU`, seeking and `ST` rest on several public drivers, `PH` and `PV` on one.
    Unconfirmed, and taken from the GPIB dialect: `*IDN?`, `P?`, the limit registers and the errors. That `CR 0` ends
    acknowledge mode is inferred from `CR 1`. Two programs pause for 0.1 s after a set command, and one says that hasty
    commands are lost. They disagree on whether a table's `SF` is in degrees/s or rpm.
    It has run only against an emulator.
    """

    framing = Framing(command_end=b"\0", reply_end=b"\0", command_gap_s=0.1)
    decimals = 1
    position_query = ("RP", DECIMAL)

    def _speed_scale(self, wire: Exchange) -> SpeedScale:
        """A table's unit is taken to be rpm until a move has been timed, since that errs on the slow side."""
        self._select(wire)
        wire.write("LD 1 SF")
        if self._if_known(wire, "BU", "[01]") is None:
            return SpeedScale()
        if self._is_mast:
            return SpeedScale({float(cm_s): cm_s / 100 for cm_s in range(1, 51)}, "commanded", delay_s=_PACED_DELAY_S)
        nominal = {tenths / 10: tenths / 10 * _DEG_S_IN_AN_RPM for tenths in range(1, 301)}
        return SpeedScale(nominal, "commanded", may_be_slower_by=_DEG_S_IN_AN_RPM, delay_s=_PACED_DELAY_S)

    def _set_speed(self, wire: Exchange, setting: float) -> None:
        self._order(wire, f"LD {setting:g} SF")

    def _ask(self, wire: Exchange, command: str, form: str) -> re.Match[str]:
        reply = wire.query(command)
        if "OK:" in reply:  # Another program has left acknowledge mode on.
            wire.write("CR 0")
            raise garbled(self.link.name, reply)
        return self._checked(self._alone(wire, reply), form)
