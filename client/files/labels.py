"""What a heading says: the column's role, its unit, its quantity, and the geometry that it holds for."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from siterack.client.files import units
from siterack.client.files.curve import Quantity
from siterack.client.files.geometry import Holds, in_heading
from siterack.client.files.units import hertz_unit, plain, without_amounts

Role = Literal["frequency", "value", "uncertainty", "real", "imaginary", "other"]

_FREQUENCY = re.compile(r"fr[eé][qck]|주파수|周波数|频率|頻率|частота|stimulus|^f\d?(?![\w/-])")
_ROLES: tuple[tuple[Role, str], ...] = (
    ("other", r"ohm|ω|imped|resist|reactan|\|z|\bz ?(?:re|im|mag|abs)|\(z\)|^(?:[rxz][sp]?|jx|zin|[lc][sp]|q)$"),
    ("real", r"\b(?:re|real)\b"),
    ("imaginary", r"\b(?:im|imag|imaginary)\b"),
    (
        "other",
        r"phase|\b(?:deg|ang|rad|theta|phi|az)\b|degree|°|%|swr|wave ?len|wellenl|height|dist|angle|azim|delay|temp"
        r"|\bdate|time|turntable|^(?:table|mast|pos)$"
        r"|index|^(?:no|nr|n|#|pt|point|row|id|item|step|segment|range|band|k|번호)\.?$|number|\bno\.$|.#$|^unnamed"
        r"|remark|comment|^notes?$|reason|coverage|connect(?:ed)?\b|[(\[] ?[cmnμu]?[ms] ?[)\]]|[a-z] [cm]?m$",
    ),
)
_SETTING = re.compile(r"\w*(?:height|dist\w*|angle|azim\w*|temp\w*|table|bw|bandwidth)\W*¤")
_UNCERTAINTY = re.compile(r"uncert|\bunc\b|unsicher|incert|불확도|不確|不确|±|\+/?-|^m?u\d*\b")
_QUANTITIES: tuple[tuple[Quantity, str], ...] = (
    ("reflection", r"s ?(\d),?\1(?!\d)|return ?loss|reflect|^rl\b"),
    ("margin", r"margin|(?:delta|δ|over|to) ?limit|마진"),
    ("limit", r"\blimits?\b|limitline|grenzwert|허용|한계"),
    ("antenna factor", r"\ba[cp]?f[ehv\d]?\b|ant\w*[ .-]*fa[ck]t|k-fa[ck]tor|wandlungsma|안테나 ?(?:인자|계수|팩터)"),
    ("S21", r"s ?(?:2,?1|1,?2)(?!\d)|transmission(?! loss)"),
    ("loss", r"loss|atten|\bil\b|d(?:ä|ae)mpfung|손실|감쇠"),
    ("gain", r"gain|gewinn|verst(?:ä|ae)rkung|이득"),
)


class Label(NamedTuple):
    text: str
    role: Role
    unit: str | None = None
    quantity: Quantity | None = None
    holds: Holds = Holds()


def names_frequency(text: str) -> bool:
    return bool(_FREQUENCY.search(plain(text)))


def names_a_reading(text: str) -> bool:
    """Whether it heads what a receiver shows, though it may name no unit."""
    return bool(re.search(r"peak|\bq?pk?\b|av(?:erage|g)|trace|level|ampl|reading|hold|scan", plain(text)))


def quantities(text: str) -> list[Quantity]:
    """Every quantity that the text names, the most telling first."""
    return [quantity for quantity, words in _QUANTITIES if re.search(words, plain(text))]


@lru_cache(maxsize=1024)
def label(text: str) -> Label:
    """A heading that says nothing known is a value's. An amount in it, such as 90 deg, only names the column."""
    text = " ".join(text.split())
    words = _SETTING.sub("", without_amounts(text)).replace("¤", "").strip()
    unit = units.decibel_unit(words) or units.decibel_unit(text)
    quantity = next(iter(quantities(text)), None)
    if _UNCERTAINTY.search(words):
        is_decibels = unit or not ("%" in plain(text) or hertz_unit(text) or units.linear_unit(words))
        return Label(text, "uncertainty" if is_decibels else "other", unit)
    if unit:
        return Label(text, "value", unit, quantity, in_heading(text))
    if re.search(r"\b[rvi]?bw\b|bandwidth|\bspan\b", words):
        return Label(text, "other")
    if names_frequency(text) or hertz_unit(words):
        return Label(text, "frequency", hertz_unit(words) or hertz_unit(text))
    role: Role = next((role for role, pattern in _ROLES if re.search(pattern, words)), "value")
    unit = units.linear_unit(words) or (units.per_length(words) if quantity == "loss" else None)
    if role == "other" and ((quantity and "dist" in words) or (unit and unit != units.LINEAR)):
        role = "value"
    return Label(text, role, unit if role == "value" else None, quantity, in_heading(text))
