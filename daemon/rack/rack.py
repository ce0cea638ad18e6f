"""The rack: a site's devices, assembled behind the limits and the interlock."""

from siterack.daemon.config import HAND, Config, ConfigError
from siterack.daemon.rack.axes import MastMover, Mover, TableMover
from siterack.daemon.rack.hand import HandAxis, Place
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.rack.radio import Radio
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

    def __init__(self, config: Config, interlock: Interlock, status: LiveStatus, place: Place) -> None:
        def by_hand(quantity: str, value: float | str) -> None:
            self.radio.silence()
            place(quantity, value)

        self.config, self.interlock, self.clock, self._status = config, interlock, interlock.clock, status
        self._devices = devices = build_devices(config, self.clock)
        assert devices.receiver
        self.mast = MastMover(devices.mast or HandAxis("height_m", by_hand), config, interlock, status)
        self.turntable = None
        if config.turntable:
            self.turntable = TableMover(devices.turntable or HandAxis("angle_deg", by_hand), config, interlock, status)
        self.axes: list[Mover] = [self.mast, self.turntable] if self.turntable else [self.mast]
        self.radio = Radio(devices.receiver, devices.source, config.limits, interlock, status)
        interlock.brakes = [axis.brake for axis in self.axes] + self.radio.brakes

    @property
    def identities(self) -> dict[str, Identity]:
        connections = [axis.connection for axis in self.axes] + list(self.radio.connections.values())
        return {connection.role: connection.identity for connection in connections if connection.identity}

    def connect(self) -> None:
        """Make every device safe, whatever it was left doing, then identify each. Nothing moves."""
        self.make_safe()
        for axis in self.axes:
            axis.prepare()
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
        self.interlock.make_safe()

    def close(self) -> None:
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
