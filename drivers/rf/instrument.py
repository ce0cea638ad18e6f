"""Talking to one RF instrument: identifying it, and writing settings and reading them back."""

import math
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange, Framing, Link
from siterack.drivers.rf.models import Family, Model, name_in, plain_name
from siterack.drivers.rf.settings import Setting, says, short_form
from siterack.drivers.roles.device import Identity

OPERATION_COMPLETE, ERROR_BITS = 0b1, 0b111100
"""In the event status register of IEEE 488.2."""
HANDS_OFF = "Keep hands and other programs off the instrument"


def overrun_s(sweep_s: float) -> float:
    """How long past its stated end a sweep may keep a query waiting."""
    return sweep_s / 2 + 1.5


class Instrument:
    """One SCPI instrument on its link, shared by its receiver and its source. Families override the dialect."""

    framing = Framing()
    compound = True
    """Whether several commands and queries may share a line."""
    identify_query = "*IDN?"
    end_query = "*OPC?"
    """Is answered when a sweep has ended, even by an instrument that loses other queries during one."""

    def __init__(self, link: Link, family: Family[Model], treat_as: str | None, clock: Clock) -> None:
        if treat_as and not family.find(treat_as):
            raise ValueError(f"treat_as {treat_as!r} is not {family.title}: name a model such as {family.examples}")
        self.link = link
        self.clock = clock
        self.model_name = ""
        """The model that it is driven as."""
        self._family = family
        self._treat_as = plain_name(treat_as) if treat_as else None
        self._silent_until_s = -math.inf
        self._overrun_s = 0.0

    def identify(self) -> Identity:
        self.link.open()
        with self.hold() as wire:
            # Asking twice tells a garbled or stale reply, which passes, from another instrument, which does not.
            reply, again = (self.ask(wire, [], [self.identify_query])[0] for _ in range(2))
            if reply != again or not (reply.isascii() and reply.isprintable()):
                raise self.garbled(reply)
        if not self._treat_as and not self._family.knows(reply):
            raise DeviceError(
                "wrong-model",
                f"{self.link.name} is not {self._family.title} that the driver knows: it says {reply[:80]!r}",
                "Correct the driver or the link in the configuration. "
                f"For a close relative, set treat_as to a model such as {self._family.examples}.",
            )
        self.model_name = self._treat_as or name_in(reply)
        fields = [field.strip() for field in reply.split(",")]
        return Identity(name_in(reply), fields[2] if len(fields) > 2 else "", reply, self._treat_as)

    def fall_silent(self, sweep_s: float) -> None:
        """It has begun a sweep, during which it answers nothing. This outlasts the link: the sweep does."""
        self._silent_until_s, self._overrun_s = self.clock.now() + sweep_s, overrun_s(sweep_s)

    def silent_s(self) -> float:
        return max(self._silent_until_s - self.clock.now(), 0.0)

    def wait_until_it_answers(self) -> None:
        while left_s := self.silent_s():
            time.sleep(self.clock.real(left_s))

    @contextmanager
    def hold(self) -> Iterator[Exchange]:
        """Own the wire, once the instrument can answer. The wire stays free until then."""
        self.wait_until_it_answers()
        with self.link.hold() as wire:
            yield wire

    def send(self, wire: Exchange, commands: Sequence[str]) -> None:
        for line in [_joined(commands)] if self.compound and commands else commands:
            wire.write(line)

    def ask(self, wire: Exchange, commands: Sequence[str], queries: Sequence[str]) -> list[str]:
        """Send the commands and return one reply for each query, in one round trip if the dialect allows."""
        self._see_sweep_end(wire)
        if not (self.compound and queries):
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
            if not self._is_right(setting, reply):
                expected = setting.expected
                wanted = short_form(expected[0]) if isinstance(expected, tuple) else f"{expected:.12g}"
                raise PassingError(
                    "settings-changed",
                    f"{self.link.name}: the {setting.name} reads {reply[:40]!r}, not {wanted}",
                    f"{HANDS_OFF}, and check that it has the option for this.",
                )
        return [self.to_number(reply) for reply in replies[len(check) :]]

    def holds(self, wire: Exchange, setting: Setting) -> bool:
        return self._is_right(setting, self.ask(wire, [], [setting.query])[0])

    def accepts(self, wire: Exchange, setting: Setting) -> bool:
        """Try a setting that may need an option. Without it the query would get no answer, so none is sent."""
        self.ask(wire, ["*CLS", *setting.commands], [])
        (status,) = self.confirm(wire, [], [], ["*ESR?"])
        self.send(wire, ["*CLS"])
        return not int(status) & ERROR_BITS

    def words(self, wire: Exchange, query: str) -> frozenset[str]:
        """A list such as that of the options, however it is separated. Asked twice: a garbled one would hide some."""
        reply, again = (self.ask(wire, [], [query])[0] for _ in range(2))
        if reply != again:
            raise self.garbled(reply)
        return frozenset(re.findall(r"[A-Z0-9]+", reply.upper()))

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

    def _see_sweep_end(self, wire: Exchange) -> None:
        if self._overrun_s:
            wire.allow(self._overrun_s)
            self._overrun_s = 0.0
            if self.end_query:
                self.query(wire, self.end_query)

    def _is_right(self, setting: Setting, reply: str) -> bool:
        if isinstance(setting.expected, tuple):
            return says(reply, setting.expected)
        return abs(self.to_number(reply) - setting.expected) <= setting.tolerance


def _joined(commands: Sequence[str]) -> str:
    """One line, on which each command starts from the root of the tree."""
    return ";".join(command if command[0] in "*:" else f":{command}" for command in commands)
