"""A setting: how it is sent, how it is read back, and those that the SCPI families spell alike."""

import re
from dataclasses import dataclass, replace

from siterack.drivers.roles.rf import Sweep

ON, OFF = ("1", "ON"), ("0", "OFF")


@dataclass(frozen=True)
class Setting:
    """The commands that set something, the query that reads it, and the number or the keywords that are right."""

    name: str
    commands: tuple[str, ...]
    query: str = ""
    expected: float | tuple[str, ...] = ()
    tolerance: float = 0.0


def number(name: str, header: str, value: float, tolerance: float = 0.001, unit: str = "") -> Setting:
    return Setting(name, (f"{header} {value:.12g}{unit}",), f"{header}?", value, tolerance)


def word(name: str, header: str, keyword: str, *also: str) -> Setting:
    """A keyword spelt as in a manual, "POSitive". Its short form is sent. It may read back as one of `also`."""
    return Setting(name, (f"{header} {short_form(keyword)}",), f"{header}?", (keyword, *also))


def switch(name: str, header: str, on: bool) -> Setting:
    return Setting(name, (f"{header} {'ON' if on else 'OFF'}",), f"{header}?", ON if on else OFF)


def unchecked(setting: Setting) -> Setting:
    """Sent but not read back: a step on the way to another value, or a query that may get no answer."""
    return replace(setting, query="")


def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


def says(reply: str, keywords: tuple[str, ...]) -> bool:
    """Whether a reply is one of the keywords: short or long, in any case, quoted or not."""
    bare = re.sub(r"[ +'\"]", "", reply).upper()
    return any(bare in (short_form(keyword), keyword.upper()) for keyword in keywords)


def bandwidths(low_hz: float, high_hz: float, *mantissas: int) -> tuple[float, ...]:
    """A series such as 1, 3, 10, 30 between two bounds."""
    series = (mantissa * 10.0**exponent for exponent in range(8) for mantissa in mantissas)
    return tuple(width_hz for width_hz in series if low_hz <= width_hz <= high_hz)


def reference_dbm(sweep: Sweep) -> float:
    """The reference level that puts the top of the screen at −10 dBm on the mixer."""
    return min(sweep.attenuation_db - 10, 20)


def band(sweep: Sweep, root: str = "FREQ") -> list[Setting]:
    """The frequency settings in SCPI. Start and stop cannot be made equal, so zero span goes by centre and span."""
    if sweep.start_hz == sweep.stop_hz:
        return [number("span", f"{root}:SPAN", 0), number("centre frequency", f"{root}:CENT", sweep.start_hz, 1)]
    return [
        number("start frequency", f"{root}:STAR", sweep.start_hz, 1),
        number("stop frequency", f"{root}:STOP", sweep.stop_hz, 1),
    ]


def filter_and_detector(header: str, detector: str, *filters: Setting) -> list[Setting]:
    """Peak first, then the filter, then the detector that is wanted.

    Instruments ignore quasi-peak before its filter is on, or keep that filter for as long as quasi-peak is chosen.
    """
    return [unchecked(word("detector", header, "POSitive")), *filters, word("detector", header, detector)]


def timing(sweep: Sweep, header: str = "SWE:TIME") -> Setting:
    return Setting("sweep time", (f"{header} {sweep.time_s:.6g}" if sweep.time_s else f"{header}:AUTO ON",))
