"""What a heading says: the column's role, its unit and its quantity."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from siterack.client.files.curve import LEVEL_UNITS, Quantity

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}

Role = Literal["frequency", "value", "uncertainty", "real", "imaginary", "linear", "other"]

_MICRO = r"(?:u|micro|[^ -~]{1,2}|\?)"  # µ, or what a wrong code page left of it.
_PER_METRE = r"(?: ?/ ?m| ?per ?met(?:er|re)| m(?: ?\^?-1)?)"
_DECIBELS = {  # What follows "dB". A spelling comes before any that it begins with.
    "dBuV/m": rf"{_MICRO}v\)?{_PER_METRE}",
    "dBuA/m": rf"{_MICRO}a\)?{_PER_METRE}",
    "dBuV": rf"{_MICRO}v",
    "dBuA": rf"{_MICRO}a",
    "dBV/m": rf"v{_PER_METRE}",
    "dBS/m": rf"s{_PER_METRE}",
    "dB/m": r"1? ?/ ?m|m ?\^?\(?-1|per ?met(?:er|re)|(?<= )m$",
    "dBm/Hz": r"m ?/ ?hz(?!/)",
    "dBmV": "mv",
    "dBm": "mw?",
    "dBV": "(?<! )v",
    "dBW": "(?<! )w",
    "dBpW": "pw",
    "dBpT": "pt",
    "dBohm": "ohms?|ω",
    "dBi": "(?<! )i",
    "dBd": "(?<! )d",
    "dBc": "(?<! )c",
    "dB": "",
}
_DECIBEL = re.compile("|".join(rf"(db ?[(\[]?(?:{spelling})(?![a-z]))" for spelling in _DECIBELS.values()))
_HERTZ = re.compile(r"(?:([kmg]?)hz|(?:(kilo|mega|giga) ?)?hertz)(?![a-z])")
_FREQUENCY = re.compile(r"fr[eé][qck]|주파수|周波数|频率|頻率|частота|stimulus|^f\d?(?![\w/-])")
_LINEAR = r"(?:[munμk]?[vw](?:/m)?|volts?|watts?|1/m|u|lin(?:ear)?|\w*ratio)"
_ROLES: tuple[tuple[Role, str], ...] = (
    ("real", r"\b(?:re|real)\b"),
    ("imaginary", r"\b(?:im|imag|imaginary)\b"),
    (
        "linear",
        rf"[(\[] ?{_LINEAR} ?[)\]]|\blin(?:ear)? ?mag|\b(?:numeric|linear)\b|(?:^|\b(?:in) |/ ?)[muμ]?[vw](?:/m)?$",
    ),
    (
        "other",
        r"phase|\b(?:deg|ang|rad)\b|degree|°|%|swr|wave ?len|wellenl|height|dist|angle|azim|delay|ohm|temp|\bdate|time"
        r"|index|^(?:no|nr|n|#|pt|point|row|id|item|step|segment|range|band|k|번호)\.?$|number|remark|comment|^notes?$"
        r"|reason|coverage|[(\[] ?[cm]?[ms] ?[)\]]|[a-z] [cm]?m$",
    ),
)
_UNCERTAINTY = re.compile(r"uncert|\bunc\b|unsicher|incert|불확도|不確|不确|±|\+/?-|^m?u\d*\b")
_QUANTITIES: tuple[tuple[Quantity, str], ...] = (
    ("reflection", r"s ?(\d),?\1(?!\d)|return ?loss|reflect"),
    ("limit", r"\blimits?\b|limitline|grenzwert|허용|한계"),
    ("antenna factor", r"\ba[cp]?f[e\d]?\b|ant\w*[ .-]*fa[ck]t|k-fa[ck]tor|wandlungsma|안테나 ?(?:인자|계수|팩터)"),
    ("S21", r"s ?(?:2,?1|1,?2)(?!\d)|transmission(?! loss)"),
    ("loss", r"loss|atten|\bil\b|d(?:ä|ae)mpfung|손실|감쇠"),
    ("gain", r"gain|gewinn|verst(?:ä|ae)rkung|이득"),
)


class Label(NamedTuple):
    text: str
    role: Role
    unit: str | None
    quantity: Quantity | None


def plain(text: str) -> str:
    """Lower case, with one spelling for ㎒, ⁻¹, underscores and runs of blanks."""
    text = unicodedata.normalize("NFKC", text[:300]).lower().replace("_", " ").replace("−", "-")
    for cyrillic, latin in (("кгц", "khz"), ("мгц", "mhz"), ("ггц", "ghz"), ("гц", "hz")):
        text = text.replace(cyrillic, latin)
    return " ".join(text.split())


def decibel_unit(text: str) -> str | None:
    """The first unit of the dB family in the text."""
    match = _DECIBEL.search(plain(text))
    return list(_DECIBELS)[(match.lastindex or 0) - 1] if match else None


def hertz_unit(text: str) -> str | None:
    """The first unit of frequency in the text."""
    match = _HERTZ.search(re.sub(r"db\w+/[kmg]?hz", "", plain(text)))
    return {"": "Hz", "k": "kHz", "m": "MHz", "g": "GHz"}[(match[1] or match[2] or "")[:1]] if match else None


@lru_cache(maxsize=1024)
def only_unit(text: str) -> str | None:
    """The unit, if the text is one and nothing more."""
    bare = plain(text).strip("()[] ")
    return decibel_unit(bare) or hertz_unit(bare) if _DECIBEL.fullmatch(bare) or _HERTZ.fullmatch(bare) else None


def without_amounts(text: str) -> str:
    """The text less such amounts as '120 kHz' and '6 dB', whose units are not a column's."""
    return re.sub(r"(?<![a-z\d])[\d.,]*\d ?(?:[kmg]?hz|db\S*)", "", plain(text))


def names_frequency(text: str) -> bool:
    return bool(_FREQUENCY.search(plain(text)))


def is_linear_unit(text: str) -> bool:
    return bool(re.fullmatch(_LINEAR, plain(text)))


def quantities(text: str) -> list[Quantity]:
    """Every quantity that the text names, the most telling first."""
    return [quantity for quantity, words in _QUANTITIES if re.search(words, plain(text))]


def quantity_of(unit: str | None) -> Quantity | None:
    """What a unit alone gives away."""
    if unit in LEVEL_UNITS or unit == "dBuV/m":
        return "level"
    return "antenna factor" if unit == "dB/m" else "gain" if unit in ("dBi", "dBd") else None


@lru_cache(maxsize=1024)
def label(text: str) -> Label:
    """A heading that says nothing known is a value's."""
    text = " ".join(text.split())
    words, unit = plain(text), decibel_unit(text)
    quantity = next(iter(quantities(text)), None)
    if _UNCERTAINTY.search(words):
        return Label(text, "other" if "%" in words or hertz_unit(text) else "uncertainty", unit, None)
    if unit:
        return Label(text, "value", unit, quantity)
    if re.search(r"\b[rvi]?bw\b|bandwidth|\bspan\b", words):
        return Label(text, "other", None, None)
    if names_frequency(text) or hertz_unit(without_amounts(text)):
        return Label(text, "frequency", hertz_unit(text), None)
    role: Role = next((role for role, pattern in _ROLES if re.search(pattern, words)), "value")
    return Label(text, "value" if role == "other" and quantity and "dist" in words else role, None, quantity)
