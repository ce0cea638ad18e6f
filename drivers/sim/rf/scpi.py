"""The SCPI grammar that the emulated instruments share: headers, compound lines, numbers and the error queue."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from siterack.drivers.sim.emulator import WaitUntil

Setter = Callable[[str], object]
Getter = Callable[[str], str | bytes]

NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,2})?)\s*([A-Z]*)")
UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6, "DB": 1, "DBM": 1}
OPERATION_COMPLETE, EXECUTION_ERROR, COMMAND_ERROR = 1, 16, 32
STRANGER = "Other Maker,DMM100,SIMULATED,1.0"


class Refused(Exception):
    """A command that the instrument puts in its error queue."""

    def __init__(self, number: int, text: str) -> None:
        super().__init__(f'{number},"{text}"')
        self.status_bit = COMMAND_ERROR if number > -200 else EXECUTION_ERROR


def parse_number(text: str, low: float, high: float) -> float:
    match = NUMBER.fullmatch(text)
    if not match or match[2] not in UNITS:
        raise Refused(-104, "Data type error")
    value = float(match[1]) * UNITS[match[2]]
    if not low <= value <= high:
        raise Refused(-222, "Data out of range")
    return value


def parse_switch(text: str) -> bool:
    return parse_word(text, "ON", "OFF", "1", "0") in ("ON", "1")


def short_form(word: str) -> str:
    return re.sub("[a-z]", "", word)


def parse_word(text: str, *words: str) -> str:
    """The short form of the word, of those written like "POSitive", that `text` names."""
    for word in words:
        if text.replace(" ", "") in (short_form(word), word.upper()):
            return short_form(word)
    raise Refused(-141, "Invalid character data")


def block(payload: bytes, digits: int = 0) -> bytes:
    length = str(len(payload)).zfill(digits)
    return f"#{len(length)}{length}".encode() + payload


def _header_pattern(header: str) -> str:
    """A manual's notation as a regular expression: "[SENSe:]BANDwidth|BWIDth#", where # is an optional 1."""

    def forms(names: re.Match[str]) -> str:
        words = names[0].split("|")
        spellings = [*map(short_form, words), *map(str.upper, words)]
        return f"(?:{'|'.join(spellings)})"

    pattern = re.sub(r"[A-Za-z|]+", forms, header.replace("*", r"\*"))
    return pattern.replace("[", "(?:").replace("]", ")?").replace("#", "1?")


@dataclass(frozen=True)
class Command:
    header: str
    write: Setter | None
    read: Getter | None


class Faulty:
    """An emulator's injected faults. A fault in `faults` lasts until repair; one in `mishaps` happens once."""

    command_ends = b"\n"
    greeting = b""
    text_bytes_per_s = 1e6
    """How fast it turns numbers into text. An estimate: no measured figure is known."""

    def __init__(self) -> None:
        self.faults = ["wrong-model"]
        self.mishaps: dict[str, Callable[[], object]] = {}
        self.active: set[str] = set()

    def catch_up(self) -> None:
        """Bring the state up to the present. Called around every command and injected fault."""

    def inject(self, fault: str) -> None:
        self.catch_up()
        if fault in self.mishaps:
            self.mishaps[fault]()
            self.catch_up()
        elif fault in self.faults:
            self.active.add(fault)
        else:
            raise ValueError(f"no fault {fault!r}: this device has {', '.join(sorted([*self.faults, *self.mishaps]))}")

    def repair(self) -> None:
        self.active.clear()


class Scpi(Faulty):
    """An instrument that subclasses give their commands with `on`, `number`, `switch` and `word`."""

    compound = True
    """Whether it takes several commands on a line."""

    def __init__(self, identity: str) -> None:
        super().__init__()
        self._commands: list[Command] = []
        self._found: dict[str, Command] = {}
        self._errors: deque[str] = deque(maxlen=20)
        self.event_status = 0
        self.completion_asked = False
        self.faults.append("long-keywords")
        self.on("*IDN", read=lambda _: STRANGER if "wrong-model" in self.active else identity)
        self.on("*CLS", lambda _: self.clear_status())
        self.on("*ESR", read=lambda _: self._read_event_status())
        self.on("*OPC", lambda _: setattr(self, "completion_asked", True), lambda _: "1")
        self.on("*WAI", lambda _: None)
        self.on("SYSTem:ERRor[:NEXT]", read=lambda _: self._errors.popleft() if self._errors else '+0,"No error"')

    def busy_until_s(self) -> float | None:
        """When the operation in progress ends, if there is one."""
        return None

    def clear_status(self) -> None:
        self._errors.clear()
        self.event_status = 0
        self.completion_asked = False

    def on(self, header: str, write: Setter | None = None, read: Getter | None = None) -> None:
        """Teach a command. A later one hides an earlier one with the same header."""
        self._commands.insert(0, Command(_header_pattern(header), write, read))

    def forget(self, *headers: str) -> None:
        """Make this a model that does not answer these."""
        for header in headers:
            self.on(header)

    def number(self, header: str, owner: object, name: str, low: float, high: float) -> None:
        self.on(
            header,
            lambda text: setattr(owner, name, parse_number(text, low, high)),
            lambda _: f"{getattr(owner, name):.12g}",
        )

    def switch(self, header: str, owner: object, name: str) -> None:
        self.on(header, lambda text: setattr(owner, name, parse_switch(text)), lambda _: f"{getattr(owner, name):d}")

    def word(self, header: str, owner: object, name: str, *words: str) -> None:
        self.on(
            header,
            lambda text: setattr(owner, name, parse_word(text, *words)),
            lambda _: self.keyword(getattr(owner, name), *words),
        )

    def keyword(self, short: str, *words: str) -> str:
        """How a reply spells one of `words`."""
        if "long-keywords" not in self.active:
            return short
        return next((word for word in words if short_form(word) == short), short)

    def waits_for_sweep(self, header: str) -> bool:
        return header in ("*WAI", "*OPC?")

    def refuse(self, header: str, refusal: Refused) -> None:
        """Queue the error. A query that is refused gets no reply."""
        self._errors.append(str(refusal))
        self.event_status |= refusal.status_bit

    def handle(self, command: str) -> Iterator[bytes | WaitUntil]:
        replies: list[bytes] = []
        branch = ""
        for part in command.upper().split(";") if self.compound else [command.upper().rstrip("; ")]:
            header, _, argument = part.strip().partition(" ")
            if not header:
                continue
            if not header.startswith("*"):  # Without a leading colon, a header goes on from the one before it.
                header = header[1:] if header.startswith(":") else branch + header
                branch = header[: header.rfind(":") + 1]
            self.catch_up()
            while self.waits_for_sweep(header) and (end_s := self.busy_until_s()) is not None:
                if "stuck-sweep" in self.active:
                    return
                yield WaitUntil(end_s)
            try:
                replies += self._carry_out(header, argument.strip())
            except Refused as refusal:
                self.refuse(header, refusal)
        self.catch_up()
        if replies:
            yield self.framed(b";".join(replies))

    def framed(self, reply: bytes) -> bytes:
        return reply if reply.startswith(b"#") and "no-terminator" in self.active else reply + b"\n"

    def _carry_out(self, header: str, argument: str) -> list[bytes]:
        name = header.removesuffix("?")
        if name not in self._found:
            with suppress(StopIteration):
                self._found[name] = next(each for each in self._commands if re.fullmatch(each.header, name))
        command = self._found.get(name)
        if command and command.read and name != header:
            reply = command.read(argument)
            return [reply.encode() if isinstance(reply, str) else reply]
        if command and command.write and name == header:
            command.write(argument)
            return []
        raise Refused(-113, "Undefined header")

    def _read_event_status(self) -> str:
        if self.completion_asked and self.busy_until_s() is None:
            self.event_status |= OPERATION_COMPLETE
            self.completion_asked = False
        status, self.event_status = self.event_status, 0
        return str(status)
