"""The simulated site put together: mechanics, radio, emulators and ports, and the faults that can be injected."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import Emulator
from siterack.drivers.sim.ports.endpoint import Endpoint, Injection
from siterack.drivers.sim.ports.lan import HislipServer, Vxi11Server
from siterack.drivers.sim.ports.prologix import PrologixAdapter
from siterack.drivers.sim.ports.wires import HOST, Accept, Port, PtyPort, TcpPort, plain
from siterack.drivers.sim.positioners.controller import Controller
from siterack.drivers.sim.positioners.drive import Drive
from siterack.drivers.sim.positioners.ets import EmCenter, Ets2090
from siterack.drivers.sim.positioners.mechanics import SiteMechanics
from siterack.drivers.sim.positioners.registers import Co2000, Co3000, NcdGpib, NcdTcp
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.catalog import build_emulators, receiver_top_hz
from siterack.drivers.sim.scenario import PortKind, Scenario

_CONTROLLERS: dict[str, tuple[type[Controller], str, str]] = {
    "emcenter": (EmCenter, "1A", "1B"),
    "co2000": (Co2000, "0", "1"),
    "co3000": (Co3000, "0", "1"),
    "ncd-gpib": (NcdGpib, "0", "1"),
    "ncd-tcp": (NcdTcp, "0", "1"),
}
_GPIB_ADDRESSES = {"mast": 8, "turntable": 9, "receiver": 18, "source": 19}
_BYTES_PER_S = {"prologix": 100e3, "serial": 100e3, "vxi11": 2e6, "socket": 5e6, "hislip": 5e6}
"""Estimates: no measured figure is known."""
_LINKS = {
    "socket": f"TCPIP::{HOST}::{{}}::SOCKET",
    "vxi11": f"TCPIP::{HOST},{{}}::inst0::INSTR",
    "hislip": f"TCPIP::{HOST}::hislip0,{{}}::INSTR",
}


@dataclass(frozen=True)
class _Attachment:
    """An endpoint and the way to it."""

    endpoint: Endpoint
    kind: PortKind
    port: Port
    keys: dict[str, Any]

    @property
    def wire_faults(self) -> tuple[str, ...]:
        return (*self.endpoint.faults, *(("no-eoi",) if self.kind in ("prologix", "vxi11") else ()))


class Site:
    """Needs a running event loop. Serial ports appear in `folder`."""

    def __init__(self, scenario: Scenario, clock: Clock, folder: Path) -> None:
        self.mechanics = SiteMechanics(scenario.motion, clock)
        self.radio = Radio(scenario.radio, self.mechanics, clock)
        self.devices: dict[str, dict[str, Any]] = {}
        self._scenario = scenario
        self._clock = clock
        self._folder = folder
        self._attached: dict[str, _Attachment] = {}
        self._bus: dict[int, Endpoint] = {}
        self._adapter: tuple[Port, str] | None = None

    async def start(self) -> None:
        rack = self._scenario.rack
        emulators = build_emulators(rack, self.radio, self._clock)
        await self._start_positioner()
        for role, emulator in emulators.items():
            self._add(role, getattr(rack, role), await self._serve(role, emulator, rack.port(role)))
        if "source" not in emulators:
            self._attached["source"], self.devices["source"] = self._attached["receiver"], {"driver": rack.source}

    def describe(self) -> dict[str, Any]:
        return self.radio.describe() | {
            "receiver_top_hz": receiver_top_hz(self._attached["receiver"].endpoint.emulator)
        }

    def state(self) -> dict[str, Any]:
        endpoints = {attachment.endpoint for attachment in self._attached.values()}
        struck = sum(endpoint.struck for endpoint in endpoints)
        return self.mechanics.state() | self.radio.state() | {"faults_struck": struck}

    def faults(self, device: str) -> list[str]:
        if device not in self._attached:
            raise ValueError(f"unknown device {device!r}: choose one of {', '.join(self._attached)}")
        attachment = self._attached[device]
        own = [fault for kind in ("faults", "mishaps") for fault in getattr(attachment.endpoint.emulator, kind, ())]
        return list(dict.fromkeys([*attachment.wire_faults, *attachment.port.faults, *own]))

    def inject(self, device: str, fault: str, count: int | None = 1, after: int = 0, match: str | None = None) -> None:
        if fault not in (known := self.faults(device)):
            raise ValueError(f"the {device} has no fault {fault!r}; it has: {', '.join(known)}")
        if not (count is None or (type(count) is int and count > 0)) or type(after) is not int or after < 0:
            raise ValueError("count is a whole number from 1, or null for until repair; after is one from 0")
        if not isinstance(match, str | None):
            raise ValueError("match is a piece of a command's text")
        attachment = self._attached[device]
        emulator = attachment.endpoint.emulator
        strike: Callable[[], None] | None = None
        if fault in attachment.port.faults:
            strike = partial(attachment.port.inject, fault, lasting=count is None)
        elif fault not in attachment.wire_faults:
            aimed = {"role": device} if isinstance(emulator, Controller) else {}
            strike = partial(emulator.inject, fault, **aimed)
        if strike and not after and match is None:
            attachment.endpoint.struck += 1
            strike()
        else:
            attachment.endpoint.injections.append(Injection(device, fault, count, after, match, strike))

    def repair(self) -> None:
        for attachment in self._attached.values():
            attachment.endpoint.repair()
            attachment.port.repair()

    async def _start_positioner(self) -> None:
        rack = self._scenario.rack
        kind, quirks = rack.port("positioner"), rack.positioner_quirks
        drives = [Drive(role, self.mechanics, self._scenario.motion) for role in ("mast", "turntable")]
        if rack.positioner in _CONTROLLERS:
            controller, *axes = _CONTROLLERS[rack.positioner]
            attachment = await self._serve("mast", controller(drives, quirks), kind)
            for drive, axis in zip(drives, axes, strict=True):
                self._add(drive.role, rack.positioner, attachment, axis=axis)
            return
        modes: set[str] = set()
        for drive in drives:
            self._add(drive.role, rack.positioner, await self._serve(drive.role, Ets2090([drive], quirks, modes), kind))

    def _add(self, role: str, driver: str, attachment: _Attachment, **keys: str) -> None:
        self._attached[role] = attachment
        self.devices[role] = {"driver": driver, **attachment.keys, **keys, "timeout_s": self._scenario.rack.timeout_s}

    async def _serve(self, role: str, emulator: Emulator, kind: PortKind) -> _Attachment:
        endpoint = Endpoint(emulator, self._clock, self._scenario.rack.timeout_s, _BYTES_PER_S[kind])
        if kind == "prologix":
            self._bus[_GPIB_ADDRESSES[role]] = endpoint
            port, link = self._adapter = self._adapter or await self._open(
                "prologix", self._scenario.rack.prologix_port, partial(PrologixAdapter, self._bus)
            )
            return _Attachment(endpoint, kind, port, {"link": link, "prologix_address": _GPIB_ADDRESSES[role]})
        servers: dict[str, Accept] = {
            "vxi11": partial(Vxi11Server, endpoint),
            "hislip": partial(HislipServer, endpoint),
        }
        port, link = await self._open(role, kind, servers.get(kind) or plain(endpoint))
        return _Attachment(endpoint, kind, port, {"link": link})

    async def _open(self, name: str, kind: PortKind, accept: Accept) -> tuple[Port, str]:
        if kind == "serial":
            return PtyPort(self._folder / name, accept), str(self._folder / name)
        port = TcpPort(accept)
        await port.listen()
        return port, _LINKS[kind].format(port.number)
