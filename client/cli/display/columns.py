"""Headings, units and decimals of a column, all made from its name."""

import re
from typing import NamedTuple

_UNITS = {  # A suffix comes before any shorter one that it ends with.
    "dbuv_m": "dBµV/m",
    "db_m": "dB/m",
    "s_m": "S/m",
    "dbuv": "dBµV",
    "dbi": "dBi",
    "dbm": "dBm",
    "db": "dB",
    "deg": "°",
    "hz": "MHz",
    "ohm": "Ω",
    "m": "m",
    "s": "s",
}
_SPELLINGS = {"free space": "free-space", "polarization": "polarisation"}
_ACRONYM = re.compile(r"\b(af\d*|ed|nsa|ssm|svswr|far|oats|qp)\b")


class Quantity(NamedTuple):
    """What a column holds, as people read it."""

    label: str
    unit: str

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def scale(self) -> float:
        """What to divide the column by: frequencies are held in Hz and read in MHz."""
        return 1e6 if self.unit == "MHz" else 1.0

    @property
    def is_level(self) -> bool:
        return self.unit.startswith("dB")


def quantity(name: str) -> Quantity:
    """`nsa_db` is NSA in dB, `height_m` is Height in m, and an antenna factor is in dB/m."""
    suffix = next((suffix for suffix in _UNITS if name.endswith(f"_{suffix}")), "")
    words = name.removesuffix(f"_{suffix}").replace("_", " ")
    unit = "dB/m" if re.search(r"(^|_)af\d*_db$", name) else _UNITS.get(suffix, "")
    for plain, spelt in _SPELLINGS.items():
        words = words.replace(plain, spelt)
    words = _ACRONYM.sub(lambda match: "E_D" if match[0] == "ed" else match[0].upper(), words)
    return Quantity(words[:1].upper() + words[1:], unit)
