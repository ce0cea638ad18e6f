"""Values as people type them: 3m, 150 cm, 30M, 1 GHz, vertical, 1-4. Each function raises ValueError with the fix.

Commands import this before they parse their flags, so it needs nothing but the standard library.
"""

import math
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple


class _Unit(NamedTuple):
    example: str
    scales: dict[str, float]
    """Each spelling in lower case, and its size."""


def _spelt(scale: float, spellings: str) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), scale)


_HERTZ = _spelt(1, "hz") | _spelt(1e3, "k khz") | _spelt(1e6, "m mhz") | _spelt(1e9, "g ghz")
_METRES = _spelt(1, "m metre metres meter meters") | {"cm": 0.01, "mm": 0.001, "in": 0.0254} | _spelt(0.3048, "ft feet")
_SECONDS = _spelt(1, "s sec second seconds") | _spelt(1e-6, "us μs") | {"ms": 0.001, "min": 60, "h": 3600}
_UNITS = {  # By the ending of a key's name. An ending comes before any shorter one that it ends with.
    "dbuv_m": _Unit("40 dBuV/m", _spelt(1, "dbuv/m dbμv/m")),
    "db_m": _Unit("12 dB/m", _spelt(1, "db/m db")),
    "m_s": _Unit("0.2 m/s or 20 cm/s", {"m/s": 1, "cm/s": 0.01, "mm/s": 0.001}),
    "deg_s": _Unit("12 deg/s or 2 rpm", {"deg/s": 1, "°/s": 1, "rpm": 6}),
    "m": _Unit("3, 3m or 150 cm", _METRES),
    "hz": _Unit("120 kHz, 30M or 1 GHz", _HERTZ),
    "mhz": _Unit("30, 30M or 1 GHz", {spelling: scale / 1e6 for spelling, scale in _HERTZ.items()}),
    "s": _Unit("2, 500 ms or 1 min", _SECONDS),
    "deg": _Unit("90 or 90 deg", _spelt(1, "deg degree degrees °")),
    "db": _Unit("4 or 4 dB", {"db": 1}),
    "dbm": _Unit("-10 or -10 dBm", {"dbm": 1}),
    "dbuv": _Unit("60 or 60 dBuV", _spelt(1, "dbuv dbμv")),
    "ohm": _Unit("50 or 50 ohm", _spelt(1, "ohm ohms ω")),
    "percent": _Unit("0.5 or 0.5 %", {"%": 1}),
    "days": _Unit("365 or 365 days", _spelt(1, "d day days")),
    "": _Unit("2 or 0.5", {}),
}

_LONGEST = 100
_AMOUNT = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?|inf(?:inity)?) ?([^\d\s.,]*)")
_BETWEEN = re.compile(r" ?(?::|\.{2,3}|~|\bto\b|(?<=[^\s+-])(?<!\de) ?-) ?")
_POLARIZATION = re.compile(r"(h|hor|horiz|horizontal)|v|ver|vert|vertical|vertikal")
_SAME_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "…": ".."})


def unit_of(key: str) -> str:
    """The unit that a key's name ends in, such as 'm' for distance_m; empty if it has none."""
    return next((unit for unit in _UNITS if key.endswith(f"_{unit}")), "")


def amount(text: str, unit: str = "") -> float:
    """A number in `unit`, which the text may leave out, or replace by another of the same kind."""
    value, spelling = _number_and_unit(text, unit)
    return _scaled(value, spelling, unit)


def span(text: str, unit: str) -> list[float]:
    """Two ends, as in 1-4, 1:4, 1,4 or 100 to 400 cm. A unit at the upper end serves both."""
    plain = _plain(text)
    ends = _BETWEEN.split(plain, maxsplit=1)
    if len(ends) == 1:
        ends = re.split("[,;]", plain)
    if len(ends) != 2:
        raise ValueError(f"{text[:40]!r} is not two ends; write it as 1-4 or 1:4")
    (low, low_unit), (high, high_unit) = (_number_and_unit(end, unit) for end in ends)
    if not low_unit and low > high and _scaled(low, "", unit) <= _scaled(high, high_unit, unit):
        raise ValueError(f"{text[:40]!r} is ambiguous; give each end its unit")
    return [_scaled(low, low_unit or high_unit, unit), _scaled(high, high_unit, unit)]


def scan(text: str) -> list[float]:
    """The ends of a height scan in metres. One height is a scan that stays there."""
    if _BETWEEN.search(_plain(text)):
        return span(text, "m")
    if re.fullmatch(r"\d,\d", text.strip()) and text.strip()[0] > text.strip()[2]:
        raise ValueError(f"{text!r} is ambiguous; write one height as 2.5, and a scan as 1-4")
    return span(text, "m") if "," in text else [amount(text, "m")] * 2


def amounts(text: str, unit: str) -> list[float]:
    """A list such as 1,1.5,2 or 1 m; 150 cm. A unit that only the last has leaves the others in doubt."""
    found = [_number_and_unit(item, unit) for item in items(text)]
    spellings = [spelling for _, spelling in found]
    if len(found) > 1 and not any(spellings[:-1]) and _scaled(1, spellings[-1], unit) != 1 and unit != "mhz":
        raise ValueError(f"{text[:40]!r} is ambiguous; give each number its unit")
    return [_scaled(value, spelling, unit) for value, spelling in found]


def items(text: str) -> list[str]:
    """The parts between commas, or between semicolons if there are any."""
    return [item.strip() for item in text.split(";" if ";" in text else ",") if item.strip()]


def polarization(text: str) -> Literal["H", "V"]:
    match = _POLARIZATION.fullmatch(_plain(text))
    if not match:
        raise ValueError(f"{text[:40]!r} is no polarisation; give H or V")
    return "H" if match[1] else "V"


def polarizations(text: str) -> list[Literal["H", "V"]]:
    """One or both, as in v, h,v, H+V or both."""
    plain = _plain(text)
    if plain in ("both", "hv", "vh"):
        return ["V", "H"] if plain == "vh" else ["H", "V"]
    words = re.split(r" ?(?:[,;+/&]|\band\b) ?| ", plain)
    return list(dict.fromkeys(map(polarization, words)))


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """'did you mean a or b?', with the known names that are nearest; empty if none is near."""
    from difflib import get_close_matches

    wanted = name[:_LONGEST].casefold()
    by_folded = {other.casefold(): other for other in known}
    longer = [other for other in by_folded if len(wanted) > 2 and other.startswith(wanted)]
    nearest = dict.fromkeys([*get_close_matches(wanted, by_folded, cutoff=0.7), *longer])
    names = [repr(by_folded[other]) for other in nearest][:3]
    return f"did you mean {' or '.join(names)}?" if names else ""


def _plain(text: str) -> str:
    return " ".join(text[: _LONGEST + 1].translate(_SAME_SIGNS).casefold().split())


def _number_and_unit(text: str, unit: str) -> tuple[float, str]:
    match = _AMOUNT.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", _plain(text)))
    if not match or len(text) > _LONGEST or (match[2] and match[2] not in _UNITS[unit].scales):
        raise ValueError(f"cannot read {text.strip()[:40]!r}; give a number, such as {_UNITS[unit].example}")
    digits = match[1]
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(f"{digits} is ambiguous; write {digits.replace(',', '')} or {digits.replace(',', '.')}")
    return float(digits.replace(",", ".")), match[2]


def _scaled(value: float, spelling: str, unit: str) -> float:
    """Rounded to 15 digits, so that 110 cm is 1.1 m exactly."""
    scale = _UNITS[unit].scales.get(spelling, 1)
    return value if scale == 1 or math.isinf(value) else float(f"{value * scale:.15g}")
