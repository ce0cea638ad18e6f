"""An emulated HP 8566B or 8568B."""

import re
from collections.abc import Iterator
from contextlib import suppress

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import WaitUntil
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.hardware import Hardware, Timing, steps
from siterack.drivers.sim.rf.scpi import Faulty, Refused, parse_number, parse_word
from siterack.drivers.sim.rf.sweeper import Sweeper

TIMING = Timing(k=2.5, shortest_s=0.02, overhead_s=0.05)
"""Analogue filters need a k of 2 to 3."""


def _model(model: str, high_hz: float) -> Hardware:
    identity, widths_hz = f"HP{model} SIMULATED", steps(10, 3e6, 1, 3)
    return Hardware(identity, high_hz, (1001,), 1001, widths_hz, (), range(0, 71, 10), timing=TIMING, noise_dbm_hz=-145)


MODELS = {"8568B": _model("8568B", 1.5e9), "8566B": _model("8566B", 22e9)}
COMMAND = re.compile(r"(AUNITS|ROFFSET|DONE|DET|[A-Z][A-Z0-9])\s*(.*)")
UNITS = {"KZ": "KHZ", "MZ": "MHZ", "GZ": "GHZ", "SC": "S", "DM": "DBM"}
READINGS = {
    "FA": "start_hz",
    "FB": "stop_hz",
    "CF": "centre_hz",
    "SP": "span_hz",
    "RB": "rbw_hz",
    "VB": "video_hz",
    "ST": "time_s",
    "AT": "attenuation_db",
    "RL": "reference_dbm",
    "ROFFSET": "offset_db",
    "DET": "detector",
    "AUNITS": "unit",
}


class Hp856x(Faulty):
    """It does nothing else until a sweep taken with `TS` has ended, and ends each value of a trace as a reply."""

    text_bytes_per_s = 8e3

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__()
        self.sweeper = Sweeper(hardware, radio, clock, self)

    def catch_up(self) -> None:
        self.sweeper.catch_up()

    def handle(self, command: str) -> Iterator[bytes | WaitUntil]:
        for part in command.split(";"):
            if not (match := COMMAND.fullmatch(part.strip())):
                continue
            while (end_s := self.sweeper.busy_until_s()) is not None:
                if "stuck-sweep" in self.active:
                    return
                yield WaitUntil(end_s)
            name, argument = match.groups()
            if (reply := self._reply(name, argument)) is not None:
                yield f"{reply}\r\n".encode()
            else:
                with suppress(Refused):  # It complains on its screen only.
                    self._set(name, argument[:-2] + UNITS.get(argument[-2:], argument[-2:]))

    def _reply(self, name: str, argument: str) -> str | None:
        if name == "ID":
            hardware = self.sweeper.hardware
            return "HP3478A SIMULATED" if "wrong-model" in self.active else hardware.other_identity or hardware.identity
        if name == "DONE":
            return "1"
        if name == "TA":
            return "\r\n".join(f"{value:.2f}" for value in self.sweeper.trace())
        return str(getattr(self.sweeper, READINGS[name])) if name in READINGS and argument == "?" else None

    def _set(self, name: str, text: str) -> None:
        sweeper = self.sweeper
        top_hz = sweeper.hardware.high_hz
        match name:
            case "FA":
                sweeper.set_start(parse_number(text, 0, top_hz))
            case "FB":
                sweeper.set_stop(parse_number(text, 0, top_hz))
            case "CF":
                sweeper.set_band(parse_number(text, 0, top_hz), sweeper.span_hz)
            case "SP":
                sweeper.set_band(sweeper.centre_hz, parse_number(text, 0, top_hz))
            case "RB":
                sweeper.wanted_rbw_hz = parse_number(text, 10, 3e6)
            case "VB" | "CV":
                sweeper.wanted_video_hz = parse_number(text, 1, 3e6) if name == "VB" else None
            case "ST" | "CT":
                sweeper.wanted_time_s = parse_number(text, 1e-6, 1500) if name == "ST" else None
            case "AT":
                sweeper.set_attenuation(parse_number(text, 0, 70))
            case "RL" | "ROFFSET":
                setattr(sweeper, READINGS[name], parse_number(text, -130, 60))
            case "DET":
                sweeper.detector = parse_word(text, "POS", "NEG", "NRM", "SMP")
            case "AUNITS":
                sweeper.unit = parse_word(text, "DBM", "DBMV", "DBUV")
            case "S1" | "S2":
                sweeper.continuous = name == "S1"
            case "A1" | "A2" | "A3":
                sweeper.set_trace_mode({"A1": "WRIT", "A2": "MAXH", "A3": "VIEW"}[name])
            case "TS":
                sweeper.begin()
