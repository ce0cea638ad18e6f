"""The turntable."""

from siterack.daemon.config import Config
from siterack.daemon.rack import limits
from siterack.daemon.rack.axes.mover import Mover
from siterack.daemon.rack.axes.speed import SpeedTable
from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.status import LiveStatus
from siterack.drivers.roles.axes import Axis


class TableMover(Mover):
    role, unit, step = "turntable", "°", 1.0
    tolerance_key = "turntable_tolerance_deg"

    def __init__(self, axis: Axis, config: Config, interlock: Interlock, status: LiveStatus) -> None:
        motion = config.motion
        speeds = SpeedTable(motion.turntable_deg_s, motion.turntable_top_deg_s, motion.ramp_s)
        super().__init__(axis, config.limits.angle_deg, speeds, config, interlock, status)

    def go(self, angle_deg: float) -> None:
        limits.check_angle(self._config.limits, angle_deg)
        self._take_order()
        self._begin(angle_deg)

    def _post(self, position: float | None, moving: bool) -> None:
        self._status.post(angle_deg=position, turntable_moving=moving)
