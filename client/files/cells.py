"""Numbers as cells hold them: either decimal mark, grouped digits, a unit, or a range."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from siterack.client.files.units import HERTZ, only_unit
from siterack.compute.base import Floats

Cell = str | float

_EITHER_PLAIN = re.compile(r"[+-]?\d{1,20}([.,])\d{1,20}")
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_DIGITS = (
    r"(?:[1-9]\d{0,2}(?:(?:[ '’]\d{3})+(?:[.,]\d+)?|(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?)"
    r"|\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
)
_NUMBER = re.compile(rf"'?(?:±|\+/-)? ?([+-]? ?{_DIGITS})(?![\d.,]) ?([^\d\s.,;].{{0,24}}?|(?<= )1/m)??(?:\s+[#!].*)?")
_RANGE = re.compile(r"(.*?\w)(?:-| - | ?~ ?| to | ?\.\.\.? ?| ?… ?)(\d.*)")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISTYPED = re.compile(r"(?!\d+\.\d+\.\d{4})[<>~(+-]*[Ol]?[.,]?\d[\d.,]*(?:[^\s\d/:;|-]{1,2}[\d.,]*)?")
_MISSING = re.compile(r"|-+|—|\?|\*+|n/?a|n\.a\.|[+-]?(?:nan|inf|infinity|∞)|null|none|#n/a|#nv", re.IGNORECASE)
_PREFIXES = {"k": "kHz", "K": "kHz", "M": "MHz", "G": "GHz"}
_LONGEST = 200


class Number(NamedTuple):
    value: float
    """With a lone point or comma taken as the decimal mark."""
    unit: str | None = None
    mark: str = ""
    """The decimal mark that the cell shows, or that its grouping implies."""
    doubtful: bool = False
    """1,000 or 1.000: the mark may instead group thousands."""
    up_to: "Number | None" = None
    """The other end of a range such as 30-230."""

    @property
    def hertz(self) -> float:
        """Scaled if the cell names a unit of frequency."""
        return self.value * HERTZ.get(self.unit or "", 1.0)


def number(cell: Cell) -> Number | None:
    if not isinstance(cell, str):
        return Number(cell) if math.isfinite(cell) else None
    if len(cell) > _LONGEST:
        return None
    if usual := _EITHER_PLAIN.fullmatch(cell):  # The quick way, for a long trace.
        return Number(float(cell.replace(",", ".")), None, usual[1], bool(_EITHER_MARK.fullmatch(cell)))
    if single := _single(cell):
        return single
    if (ends := _RANGE.fullmatch(cell)) and (start := _single(ends[1])) and (stop := _single(ends[2])):
        return start._replace(unit=start.unit or stop.unit, up_to=stop._replace(unit=stop.unit or start.unit))
    return None


def _single(text: str) -> Number | None:
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    unit = (_PREFIXES.get(match[2]) or only_unit(match[2])) if match[2] else None
    if match[2] and not unit:
        return None
    digits = re.sub("[ '’]", "", match[1])
    marks = re.findall("[.,]", digits)
    mark = marks[-1] if marks else ""
    if marks.count(mark) > 1:
        mark = "," if mark == "." else "."
    value = float(digits.replace("." if mark == "," else ",", "").replace(",", "."))
    return Number(value, unit, mark, bool(_EITHER_MARK.fullmatch(match[1]))) if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return (isinstance(cell, str) and len(cell) <= _LONGEST and bool(_PLAIN.fullmatch(cell))) or bool(number(cell))


def is_missing(cell: Cell) -> bool:
    """Empty, or one of the usual ways to say that there is no value."""
    return bool(_MISSING.fullmatch(cell)) if isinstance(cell, str) else not math.isfinite(cell)


def is_mistyped(cell: Cell) -> bool:
    """Meant for a number, by the look of it: 1O.5, <3 or 12.5*."""
    return isinstance(cell, str) and len(cell) < 20 and bool(_MISTYPED.fullmatch(cell)) and not is_number(cell)


def plain_numbers(cells: Sequence[Cell]) -> Floats | None:
    """The quick way through a long trace: all the cells at once, if each is a number as a program prints it."""
    if all(isinstance(cell, str) and len(cell) <= _LONGEST and _PLAIN.fullmatch(cell) for cell in cells):
        return np.array(cells, dtype=np.float64)
    return None
