"""Units as laboratories spell them, and how a linear one becomes decibels."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
LINEAR = "a linear unit"
"""One that has no certain value in decibels, such as a ratio that may be of voltages or of powers."""

_MICRO = r"(?:u|mi[ck]ro[ -]?|[^ -~]{1,2}|\?)"  # µ, or what a wrong code page left of it.
_VOLT = r"v(?:olts?)?"
_PER_METRE = r"(?: ?(?:/|per) ?m(?:et(?:er|re))?| ?m ?\^?-1| m)"
_DECIBELS = {  # What follows "dB". A spelling comes before any that it begins with.
    "dBuV/m": rf"{_MICRO}{_VOLT}\)?{_PER_METRE}",
    "dBuA/m": rf"{_MICRO}a\)?{_PER_METRE}",
    "dBuV": rf"{_MICRO}{_VOLT}",
    "dBuA": rf"{_MICRO}a",
    "dBmV/m": rf"mv{_PER_METRE}",
    "dBV/m": rf"(?<! )v{_PER_METRE}|v/m",
    "dBS/m": rf"s{_PER_METRE}",
    "dB/m": r"1? ?/ ?m(?:et(?:er|re))?|m ?\^?\(?-1|per ?m(?:et(?:er|re))?|(?<= )m$",
    "dBm/Hz": r"m ?/ ?hz(?!/)",
    "dBmV": "mv",
    "dBm": "mw?",
    "dBV": "(?<! )v",
    "dBW": "(?<! )w",
    "dBpW": "pw",
    "dBpT": "pt",
    "dBohm": "ohms?|ω",
    "dBi": r"(?<! )i|iso\w*",
    "dBd": "(?<! )d",
    "dBc": "(?<! )c",
    "dB": "",
}
_DB = r"db ?[(\[]?(?:(?:re|rel\.?|above|relative to) (?:1 ?)?)?"
_DECIBEL = re.compile("|".join(rf"({_DB}(?:{spelling})(?![a-z]))" for spelling in _DECIBELS.values()))
_HERTZ = re.compile(r"(?:([kmg]?)hz|(?:(kilo|mega|giga) ?)?hertz)(?![a-z])")
_SPLIT_UNIT = re.compile(
    r"\bd b(?:[uμm] [va]|[uμmid])?(?![a-z])|\bdb ?[uμ] [va]\b|(?<![\d.] )\b[kmg] hz\b|\b[uμ] v\b"
)  # As in d_bu_v.
_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3}
_LINEAR = re.compile(
    r"(?<![a-z\d])(?P<prefix>(?:pico|nano|mi[ck]ro|milli|kilo)[ -]?|[μâæ\ufffd?]{1,2} ?|[pnumk])?"
    r"(?P<base>volts?|watts?|amperes?|tesla|[vw]|(?<=[μu])a|a(?=/m))"
    rf"(?:(?P<area> ?/ ?c?m\^?2)|(?P<metre>{_PER_METRE}))?(?![a-z\d/])"
)
_OTHER_LINEAR = re.compile(
    r"[(\[] ?(?:u|lin|[npμu]t|ma|(?!db|1)\w+ ?/ ?c?m\w*|[μum]vm) ?[)\]]"
    r"|\blin ?mag|\b(?:numeric|linear|ratio)\b|\wratio\b"
)
_BEFORE_A_LETTER = re.compile(r"(?:^|[(\[/]|\bin|level|power|volt\w+|ampl\w*|magn\w*|trace ?\d?) ?$")
_PER_LENGTH = re.compile(r"(?:/|\b(?:per|pro|par|je)) ?(\d{1,4})? ?(km|m|met(?:er|re)s?|ft|feet|foot|['’])(?![a-z\d])")
_AMOUNT = re.compile(
    r"(?<![a-z\d/])(?<!\d[.,])(?<!p[ea]r )(?<!pro )(?<!je )(?<!/ )\d+(?:[.,]\d+)* ?"
    r"(?:[kmg]?hz|db[^\s,;|]*|(?:[μumk]?[vw](?:/m)?|[cm]?m|deg\w*|ohms?|ω)(?![a-z])|°[cf]?|%)"
)


class Conversion(NamedTuple):
    """decibels = per_decade · lg(value) + offset_db"""

    unit: str
    per_decade: float
    offset_db: float


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower case, with one spelling for ㎒, ⁻¹, underscores and runs of blanks."""
    text = unicodedata.normalize("NFKC", text[:300]).lower().replace("_", " ").replace("−", "-")
    for other, usual in (("кгц", "khz"), ("мгц", "mhz"), ("ггц", "ghz"), ("гц", "hz"), ("decibels", "db")):
        text = text.replace(other, usual)
    return _SPLIT_UNIT.sub(lambda unit: unit[0].replace(" ", ""), " ".join(text.split()))


def without_amounts(text: str) -> str:
    """The text with ¤ for each amount such as '120 kHz', '6 dB' or '90 deg', whose unit is not a column's."""
    return _AMOUNT.sub("¤", plain(text))


def without_decibels(text: str) -> str:
    return _DECIBEL.sub(" ", plain(text))


def hertz_unit(text: str) -> str | None:
    """The first unit of frequency in the text."""
    match = _HERTZ.search(re.sub(r"db\w+/[kmg]?hz", "", plain(text)))
    return {"": "Hz", "k": "kHz", "m": "MHz", "g": "GHz"}[(match[1] or match[2] or "")[:1]] if match else None


def decibel_unit(text: str) -> str | None:
    """The first unit of the dB family in the text. A loss for each length is dB/100m or the like."""
    match = _DECIBEL.search(plain(text))
    unit = list(_DECIBELS)[(match.lastindex or 0) - 1] if match else None
    return (per_length(text) or unit) if unit == "dB" else unit


def per_length(text: str) -> str | None:
    """dB/100m for 'per 100 metres', and so on."""
    match = _PER_LENGTH.search(_LINEAR.sub("", plain(text)))
    if not match:
        return None
    length = next((unit for unit in ("km", "m") if match[2].startswith(unit)), "ft")
    return f"dB/{match[1] if int(match[1] or 1) > 1 else ''}{length}"


def length_m(unit: str | None) -> float | None:
    """The length that a loss in this unit holds for."""
    match = re.fullmatch(r"dB/(\d*)(km|m|ft)", unit or "")
    return int(match[1] or 1) * {"km": 1000, "m": 1, "ft": 0.3048}[match[2]] if match else None


def linear_unit(text: str) -> str | None:
    """uV/m, mW, 1/m and so on. A lone V or W counts only where a unit would stand."""
    words = plain(text)
    for match in _LINEAR.finditer(words):
        written = match["prefix"] or ""
        ends_it = re.match(r" ?(?:[)\]]|$)", words[match.end() :])
        if len(match[0]) == 1 and not (ends_it and _BEFORE_A_LETTER.search(words[: match.start()])):
            continue
        if match["area"] or match["base"] == "tesla":
            return LINEAR
        prefix = written[:1] if written[:1] in _PREFIXES and not written.startswith(("micro", "mikro")) else "u"
        return f"{prefix}{match['base'][0].upper()}{'/m' if match['metre'] else ''}"
    if re.search(r"(?<![\w.])(?:1 ?/ ?m|m ?\^?-1)(?!\w)", words):
        return "1/m"
    return LINEAR if _OTHER_LINEAR.search(words) else None


def conversion(unit: str | None) -> Conversion | None:
    """How a linear unit becomes decibels."""
    if unit == "1/m":
        return Conversion("dB/m", 20, 0)
    match = re.fullmatch(r"([pnumk]?)([VA](?:/m)?|W)", unit or "")
    if not match:
        return None
    if match[2] == "W":
        return Conversion("dBm", 10, 10 * (_PREFIXES[match[1]] + 3))
    return Conversion(f"dBu{match[2]}", 20, 20 * (_PREFIXES[match[1]] + 6))


def is_linear(unit: str | None) -> bool:
    return bool(unit) and unit not in HERTZ and not str(unit).startswith("dB")


@lru_cache(maxsize=1024)
def only_unit(text: str) -> str | None:
    """The unit, if the text is one and nothing more. A lone V is a polarisation."""
    bare = plain(text).strip("()[] ")
    if _DECIBEL.fullmatch(bare) or _HERTZ.fullmatch(bare) or (bare[:2] == "db" and _PER_LENGTH.fullmatch(bare, 2)):
        return decibel_unit(bare) or hertz_unit(bare)
    return linear_unit(bare) if len(bare) > 1 and (_LINEAR.fullmatch(bare) or bare == "1/m") else None
