"""The rack: a site's devices, assembled behind the limits and the interlock."""

from siterack.daemon.config import HAND, Config, ConfigError
from siterack.daemon.rack.axes import MastMover, Mover, TableMover
from siterack.daemon.rack.hand import HandMast, HandPose, Hands, HandTable
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.rack.radio import Radio
from siterack.daemon.rack.setup import Setup
from siterack.daemon.rack.site_work import SiteWork
from siterack.daemon.status import LiveStatus
from siterack.drivers import catalog
from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError
from siterack.drivers.roles.device import Identity
from siterack.protocol.base import Polarization

_POLL_S = 0.02
_TURN_MARGIN_S = 0.5


def build_devices(config: Config, clock: Clock) -> catalog.Devices:
    """The drivers that a configuration names, but for axes moved by hand. Opens nothing."""
    driven = {
        role: device
        for role, device in config.devices.items()
        if not (device.driver == HAND and role in ("mast", "turntable"))
    }
    try:
        return catalog.build(driven, clock, config.motion.polarize_s + _TURN_MARGIN_S)
    except ValueError as error:
        raise ConfigError(str(error)) from None


class Rack:
    """Used by the worker alone; other threads reach it only through `interlock`."""

    def __init__(self, config: Config, interlock: Interlock, status: LiveStatus, work: SiteWork) -> None:
        self.config, self.interlock, self.clock, self.work = config, interlock, interlock.clock, work
        self._status = status
        self._devices = devices = build_devices(config, self.clock)
        self._hands = Hands(self._have_moved)
        assert devices.receiver
        self.mast = MastMover(devices.mast or HandMast(self._hands), config, interlock, status)
        self.turntable = None
        if config.turntable:
            self.turntable = TableMover(devices.turntable or HandTable(self._hands), config, interlock, status)
        self.axes: list[Mover] = [self.mast, self.turntable] if self.turntable else [self.mast]
        self._motorised = [axis for axis in self.axes if config.devices[axis.role].driver != HAND]
        self.radio = Radio(devices.receiver, devices.source, config.limits, interlock, status)
        interlock.brakes = [axis.brake for axis in self.axes] + self.radio.brakes
        interlock.watch = self._watch

    @property
    def identities(self) -> dict[str, Identity]:
        connections = [axis.connection for axis in self.axes] + list(self.radio.connections.values())
        return {connection.role: connection.identity for connection in connections if connection.identity}

    def connect(self) -> None:
        """Make every device safe, whatever it was left doing, then identify each. Nothing moves."""
        self.make_safe()
        for axis in self.axes:
            axis.prepare()
        self.config = self.config.model_copy(update={"limits": self.mast.limits})  # With the controller's own.
        self.radio.prepare()
        driven = {role: found for role, found in self.identities.items() if found.reply}
        self._status.post(simulated=any(found.simulated for found in driven.values()))
        for role, found in driven.items():
            if self.config.simulation and not found.simulated:
                remedy = "Remove [simulation] from the configuration: it would skip the operator's prompts."
                raise RackFault(role, DeviceError("wrong-model", f"{found.model} is a real device", remedy))

    def make_safe(self) -> None:
        for axis in self.axes:
            axis.forget()
        self.forget_hand_moves()
        self.interlock.make_safe()

    def close(self) -> None:
        for axis in self.axes:
            axis.release()
        self._devices.close()

    def start_move(
        self, height_m: float | None = None, polarization: Polarization | None = None, angle_deg: float | None = None
    ) -> None:
        """Set the axes going; `advance` must then be called until they have arrived."""
        if height_m is not None or polarization:
            self.mast.go(height_m, polarization)
        if angle_deg is not None:
            assert self.turntable
            self.turntable.go(angle_deg)

    def advance(self) -> bool:
        """Watch every move once. True when all have arrived."""
        self.interlock.check()
        arrived = [axis.advance() for axis in self.axes]
        return all(arrived)

    def wait(self) -> None:
        while not self.advance():
            self.interlock.sleep(_POLL_S)

    def move(
        self, height_m: float | None = None, polarization: Polarization | None = None, angle_deg: float | None = None
    ) -> None:
        self.start_move(height_m, polarization, angle_deg)
        self.wait()

    def come_to_rest(self) -> None:
        """Before any prompt: RF is off and every motor stands, also one that was started at a front panel."""
        self.radio.confirm_off()
        for axis in self._motorised:
            while not axis.advance():
                self.interlock.sleep(_POLL_S)
        # Not the brake of an axis moved by hand: after a stop it waits for the very command that has led here.
        brakes = [axis.brake for axis in self._motorised]
        for brake in brakes:
            brake.pull()
        self.interlock.await_brakes(brakes)

    def have_set_up(self, text: str, setup: Setup, hand_pose: HandPose) -> None:
        """Send somebody in to change the set-up. Where they leave an axis that has no motor is unknown."""
        self.forget_hand_moves()
        self._send_in(text, setup, hand_pose)

    def forget_hand_moves(self) -> None:
        self._hands.forget()
        for axis in self.axes:
            if axis not in self._motorised:
                axis.refresh()

    def _have_moved(self, text: str, pose: HandPose) -> None:
        self._send_in(text, None, pose)

    def _send_in(self, text: str, setup: Setup | None, pose: HandPose) -> None:
        self.come_to_rest()
        self.work.do(text, setup, pose)
        for axis in self._motorised:  # They may have used a pendant.
            axis.refresh()

    def _watch(self) -> None:
        for axis in self._motorised:
            axis.watch()
