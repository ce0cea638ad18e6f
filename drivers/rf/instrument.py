"""Talking to one RF instrument: identifying it, and writing settings and reading them back."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange, Framing, Link
from siterack.drivers.roles.device import Identity

ON, OFF = ("1", "ON"), ("0", "OFF")


@dataclass(frozen=True)
class Setting:
    """The commands that set something, the query that reads it, and the number or the words that are right."""

    name: str
    commands: tuple[str, ...]
    query: str = ""
    expected: float | tuple[str, ...] = ()
    tolerance: float = 0.0


def number(name: str, header: str, value: float, tolerance: float = 0.001, unit: str = "") -> Setting:
    return Setting(name, (f"{header} {value:.12g}{unit}",), f"{header}?", value, tolerance)


def word(name: str, header: str, value: str, *also: str) -> Setting:
    """A keyword, which may read back as one of `also`."""
    return Setting(name, (f"{header} {value}",), f"{header}?", (value, *also))


def switch(name: str, header: str, on: bool) -> Setting:
    return Setting(name, (f"{header} {'ON' if on else 'OFF'}",), f"{header}?", ON if on else OFF)


class Instrument:
    """One SCPI instrument on its link, shared by its receiver and its source. Families override the dialect."""

    framing = Framing()
    compound = True
    """Whether several commands and queries may share a line."""
    identify_query = "*IDN?"

    def __init__(self, link: Link, family: str, pattern: str) -> None:
        """`pattern` matches the identify replies of `family`, with the model as its group."""
        self.link = link
        self._family = family
        self._pattern = re.compile(pattern, re.IGNORECASE)

    def identify(self) -> Identity:
        self.link.open()
        with self.link.hold() as wire:
            wire.discard()
            # Asking twice tells a garbled or stale reply, which passes, from another instrument, which does not.
            reply, again = (self.ask(wire, [], [self.identify_query])[0] for _ in range(2))
            if reply != again or not (reply.isascii() and reply.isprintable()):
                raise self.garbled(reply)
        match = self._pattern.match(reply)
        if not match:
            raise DeviceError(
                "wrong-model",
                f"{self.link.name} is not {self._family}: it says {reply[:80]!r}",
                "Correct the driver or the link in the configuration.",
            )
        fields = [field.strip() for field in reply.split(",")]
        return Identity(match[1].upper(), fields[2] if len(fields) > 2 else "", reply)

    def send(self, wire: Exchange, commands: Sequence[str]) -> None:
        for line in [_joined(commands)] if self.compound and commands else commands:
            wire.write(line)

    def ask(self, wire: Exchange, commands: Sequence[str], queries: Sequence[str]) -> list[str]:
        """Send the commands and return one reply for each query, in one round trip if the dialect allows."""
        if not self.compound:
            self.send(wire, commands)
            return [self.query(wire, query) for query in queries]
        line = wire.query(_joined([*commands, *queries]))
        replies = [reply.strip() for reply in line.split(";")]
        if len(replies) != len(queries):
            raise self.garbled(line)
        return replies

    def query(self, wire: Exchange, query: str) -> str:
        return wire.query(query)

    def confirm(
        self, wire: Exchange, send: Sequence[Setting], check: Sequence[Setting], also: Sequence[str] = ()
    ) -> list[float]:
        """Write `send`, make sure that all of `check` holds, and return the numbers that the queries `also` give."""
        check = [setting for setting in check if setting.query]
        commands = [command for setting in send for command in setting.commands]
        replies = self.ask(wire, commands, [*(setting.query for setting in check), *also])
        for setting, reply in zip(check, replies, strict=False):
            if not self._holds(setting, reply):
                wanted = setting.expected[0] if isinstance(setting.expected, tuple) else f"{setting.expected:.12g}"
                raise PassingError(
                    "settings-changed",
                    f"{self.link.name}: the {setting.name} reads {reply[:40]!r}, not {wanted}",
                    "Keep hands and other programs off the instrument, and check that it has the option for this.",
                )
        return [self.to_number(reply) for reply in replies[len(check) :]]

    def to_number(self, reply: str) -> float:
        try:
            value = float(reply)
        except ValueError:
            raise self.garbled(reply) from None
        if not math.isfinite(value):
            raise self.garbled(reply)
        return value

    def garbled(self, reply: str) -> PassingError:
        message = f"{self.link.name} gave a reply that makes no sense: {reply[:60]!r}"
        return PassingError("garbled-reply", message, "Check the cable, and that no other program uses the instrument.")

    def _holds(self, setting: Setting, reply: str) -> bool:
        if isinstance(setting.expected, tuple):
            return reply.upper().replace(" ", "").replace("+", "").strip("'\"") in setting.expected
        return abs(self.to_number(reply) - setting.expected) <= setting.tolerance


def _joined(commands: Sequence[str]) -> str:
    """One line, on which each command starts from the root of the tree."""
    return ";".join(command if command[0] in "*:" else f":{command}" for command in commands)
