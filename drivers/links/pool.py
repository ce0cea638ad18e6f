"""From the links that a configuration names to the objects that serve them, shared where the wire is shared."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.links.base import GPIB, LAN, Framing, Link, LinkFactory, LinkSpeed
from siterack.drivers.links.bus import Bus
from siterack.drivers.links.prologix import Adapter, PrologixDevice
from siterack.drivers.links.transport import Transport
from siterack.drivers.links.wire import Wire

Kind = Literal["serial", "socket", "messages", "gpib"]

_BYTES_IN_AN_EXCHANGE = 30
_HOST = r"TCPIP\d*::(?P<host>[\w.-]+)"
_FORMS: tuple[tuple[Kind, str], ...] = (
    ("socket", _HOST + r"::(?P<port>\d{1,5})::SOCKET"),
    ("messages", _HOST + r"::(?P<device>hislip\d+)(,(?P<port>\d{1,5}))?(::INSTR)?"),
    ("messages", _HOST + r"(,(?P<port>\d{1,5}))?(::(?P<device>(?!INSTR$)[a-z]+\d+(,\d+){0,2}))?(::INSTR)?"),
    ("gpib", r"GPIB(?P<board>\d*)::(?P<device>([12]?\d|30)(::\d{1,2})?)(::INSTR)?"),
)
_EXAMPLES = (
    "/dev/serial/by-id/NAME, TCPIP::HOST::5025::SOCKET, TCPIP::HOST::INSTR, TCPIP::HOST::hislip0::INSTR "
    "or GPIB0::8::INSTR"
)


@dataclass(frozen=True)
class Route:
    """Where a link leads, the same however it is spelt. Devices with equal `bus` take turns."""

    kind: Kind
    bus: str
    device: str


def route(config: DeviceConfig) -> Route:
    """Raises `ValueError` for a link that is missing, malformed, or at odds with the keys beside it."""
    if not config.link:
        raise ValueError(f"driver {config.driver!r} needs a link, such as {_EXAMPLES}")
    found = _parse(config.link)
    if config.baud is not None and found.kind != "serial":
        raise ValueError(f"baud is for serial ports, and {config.link} is none: remove it")
    if config.prologix_address is None:
        return found
    if found.kind not in ("serial", "socket"):
        raise ValueError("with prologix_address, link is the adapter: a serial port or TCPIP::HOST::1234::SOCKET")
    return Route(found.kind, found.bus, str(config.prologix_address))


def _parse(link: str) -> Route:
    if link.startswith("/") and link.isprintable():
        return Route("serial", link, "")
    for kind, form in _FORMS:
        if match := re.fullmatch(form, link, re.IGNORECASE | re.ASCII):
            parts = {name: text.lower() for name, text in match.groupdict("").items()}
            if kind == "gpib":
                return Route(kind, f"gpib{int(parts['board'] or 0)}", parts["device"])
            if 0 < int(parts["port"] or 1) < 65536:
                device = parts.get("device") or ("inst0" if kind == "messages" else "")
                return Route(kind, f"{parts['host']}:{parts['port']}/{device}", "")
    raise ValueError(f"link {link!r} is neither a serial port nor a VISA resource: write it as {_EXAMPLES}")


class LinkPool:
    """Makes each link once. Opens nothing."""

    def __init__(self, clock: Clock | None = None) -> None:
        self._clock = clock or Clock()
        self._links: dict[Route, Link] = {}
        self._buses: defaultdict[str, Bus] = defaultdict(Bus)
        self._adapters: dict[str, Adapter] = {}

    def factory(self, config: DeviceConfig) -> LinkFactory:
        where = route(config)

        def link(framing: Framing) -> Link:
            if where not in self._links:
                self._links[where] = self._make(config, where, framing)
            return self._links[where]

        return link

    def _make(self, config: DeviceConfig, where: Route, framing: Framing) -> Link:
        name, transport = config.link, _transport(config, where.kind, framing)
        if config.prologix_address is not None:
            adapter = self._adapters.setdefault(where.bus, Adapter(name, transport))
            name = f"GPIB address {config.prologix_address} at {name}"
            transport = PrologixDevice(adapter, config.prologix_address, framing)
        if config.command_gap_s is not None:
            framing = replace(framing, command_gap_s=config.command_gap_s)
        speed = _speed(config, where, framing)
        return Wire(name, transport, self._buses[where.bus], framing, config.timeout_s, self._clock, speed)


def _speed(config: DeviceConfig, where: Route, framing: Framing) -> LinkSpeed:
    behind_gateway = re.search(r"/gpib\d", where.bus) and where.kind == "messages"
    if where.kind == "gpib" or behind_gateway or config.prologix_address is not None:
        return GPIB
    if where.kind == "serial":
        bytes_per_s = (config.baud or framing.baud) / 10
        return LinkSpeed(_BYTES_IN_AN_EXCHANGE / bytes_per_s, bytes_per_s)
    return LAN


def _transport(config: DeviceConfig, kind: Kind, framing: Framing) -> Transport:
    behind_adapter = config.prologix_address is not None
    if kind == "serial":
        from siterack.drivers.links.serial_port import SerialPort

        return SerialPort(config.link, config.baud or (115200 if behind_adapter else framing.baud))
    from siterack.drivers.links.visa import VisaGpib, VisaMessages, VisaSocket

    # pyvisa insists on capitals in the last word.
    name = re.sub(r"::(socket|instr)$", lambda word: word[0].upper(), config.link, flags=re.IGNORECASE)
    if kind == "socket":
        return VisaSocket(name, framing, config.timeout_s)
    return (VisaGpib if kind == "gpib" else VisaMessages)(name, framing, config.timeout_s)
