"""The mast: height and polarisation, one after the other."""

import math
from dataclasses import dataclass

from siterack.daemon.config import Config, Limits
from siterack.daemon.rack import limits
from siterack.daemon.rack.axes.mover import Mover
from siterack.daemon.rack.axes.route import Leg, Router
from siterack.daemon.rack.axes.speed import SpeedTable
from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.status import LiveStatus
from siterack.drivers.roles.axes import Mast, Span, Travel
from siterack.protocol.base import Polarization
from siterack.protocol.errors import RpcError


@dataclass(frozen=True)
class _Turn:
    wanted: Polarization
    end_m: float
    """The height that it should leave the antenna at."""
    overdue_s: float


class MastMover(Mover):
    role, unit, step = "mast", " m", 0.01
    tolerance_key = "mast_tolerance_m"

    def __init__(self, mast: Mast, config: Config, interlock: Interlock, status: LiveStatus) -> None:
        motion = config.motion
        speeds = SpeedTable(motion.mast_m_s, motion.mast_top_m_s, motion.ramp_s)
        super().__init__(mast, config.limits.height_m, speeds, config, interlock, status)
        self.polarization: Polarization | None = None
        self.antenna_size_m = config.limits.antenna_size_m
        self._mast = mast
        self._legs: list[Leg] = []
        self._turn: _Turn | None = None
        self._may_turn_until_s = -math.inf
        self._destination_m = math.nan

    @property
    def limits(self) -> Limits:
        """The configured limits, with those for a vertical antenna narrowed to the controller's own."""
        site = self._config.limits
        configured = Span(*limits.heights_m(site, "V"))
        vertical = configured.within(self.soft_limits.own.vertical)
        return site if vertical == configured else site.model_copy(update={"vertical_height_m": list(vertical)})

    def prepare(self) -> None:
        super().prepare()
        self._check_tilt(interruptible=False)

    def route(self, height_m: float | None, polarization: Polarization | None) -> list[Leg]:
        """The legs that lead to where the antenna is wanted, after what is under way. Refuses what the limits forbid.

        A turn under way cannot be stopped, so the route begins at its end. A rise or descent is redirected.
        """
        turn, router = self._turn, self._router
        end_m = self._present_destination_m() if height_m is None else height_m
        if math.isnan(end_m):
            raise RpcError("bad-params", "The mast's height is unknown", "Give height_m too.")
        if turn:
            return router.legs(turn.end_m, turn.wanted, end_m, polarization)
        if self.by_hand and polarization == "H" and self.polarization != "H":
            router.check_end(end_m, "H")  # It may be horizontal already: nobody is asked to raise it to find out.
            return ["H", end_m]
        return router.legs(math.nan if self._seek else self.position, self.polarization, end_m, polarization)

    def go(self, height_m: float | None, polarization: Polarization | None = None) -> None:
        self._take_order()
        self._check_tilt()
        legs = self.route(height_m, polarization)
        self._legs, self._destination_m = legs, float(legs[-1])
        if self._seek:
            self._begin(float(self._legs.pop(0)))
        self._next_leg()

    def forget(self) -> None:
        super().forget()
        self._legs, self._turn = [], None

    def advance(self) -> bool:
        if super().advance() and self._has_turned():
            self._next_leg()
        return not self._is_commanded

    @property
    def _is_commanded(self) -> bool:
        return bool(self._seek or self._turn or self._legs)

    @property
    def _is_turning(self) -> bool:
        """A polariser that a stop has left half-way never reports an end, so this does not last for ever."""
        return self.polarization is None and self._clock.now() < self._may_turn_until_s

    @property
    def _router(self) -> Router:
        if self.by_hand:
            return Router(self.limits, self.antenna_size_m)
        offset_m = self._config.motion.polarization_offset_m
        return Router(self.limits, self.antenna_size_m, offset_m, self.tolerance, self._axis.resolution)

    def _present_destination_m(self) -> float:
        return self._destination_m if self._is_commanded or self.is_at(self._destination_m) else self.position

    def _check_tilt(self, interruptible: bool = True) -> None:
        if self._drive and not self._config.motion.boresight and (how := self._use(self._drive.tilt, interruptible)):
            remedy = "Set it to keep the antenna level; or, for emissions only, set motion.boresight. Then reset."
            raise self._fault("tilting-mast", f"it tilts the antenna: {how}", remedy)

    def _next_leg(self) -> None:
        while self._legs and not (self._seek or self._turn):
            leg = self._legs.pop(0)
            if isinstance(leg, str):
                self._begin_turn(leg)
            else:
                self._begin(leg)
        if not self._is_commanded:
            self._seen(self.position, not self._is_still)

    def _begin_turn(self, polarization: Polarization) -> None:
        motion = self._config.motion
        end_m = self.position + self._router.jump_m(self.polarization, polarization)
        allowed_s = 2 * motion.polarize_s + motion.stall_s
        self.polarization = None
        if not self.by_hand:
            self._may_turn_until_s = math.inf
            self._seen(self.position, True)
        try:
            self._command(lambda: self._mast.polarize(polarization))
        finally:
            if not self.by_hand:
                self._may_turn_until_s = self._clock.now() + allowed_s
        self._turn = _Turn(polarization, end_m, self._clock.now() + allowed_s)

    def _has_turned(self) -> bool:
        if not (turn := self._turn):
            return True
        asked_s = self._clock.now()
        reported = self._use(self._mast.polarization)
        look = self._use(self._look)
        if reported != turn.wanted or look.busy:
            if asked_s > turn.overdue_s:
                remedy = "Check the polariser and its air supply, or raise motion.polarize_s; then reset."
                raise self._fault("stalled", f"the antenna did not turn to {turn.wanted}", remedy)
            return False
        self.polarization = reported
        self._seen(look.position, not self.by_hand)
        if not self._is_still:
            return False
        self._turn = None
        self._check_jump(turn)
        return True

    def _check_jump(self, turn: _Turn) -> None:
        """The limits were checked for the configured offset, so any other makes them worthless."""
        if not self.by_hand and not self.is_at(turn.end_m):
            raise self._fault(
                "polarization-offset",
                f"turning to {turn.wanted} left it at {self._where()} instead of {turn.end_m:g} m",
                "Set motion.polarization_offset_m to the controller's offset (P4 on a 2090), and restart the daemon.",
            )

    def _guarded_travel(self) -> Travel:
        vertical = self._with_room(limits.heights_m(self._config.limits, "V"))
        return super()._guarded_travel()._replace(vertical=vertical)

    def _look_around(self) -> None:
        self.polarization = self._mast.polarization()

    def _lose(self) -> None:
        self.polarization = None
        super()._lose()

    def _post(self, position: float | None, moving: bool) -> None:
        self._status.post(height_m=position, polarization=self.polarization, mast_moving=moving)
