"""The columns of one table as numbers, with the decimal mark and the units settled."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files.cells import Cell, Number, is_missing, is_mistyped, is_number, number, plain_numbers
from siterack.client.files.labels import Label, label
from siterack.client.files.tables.blocks import Block
from siterack.client.files.tables.unread import open_band
from siterack.client.files.units import HERTZ, only_unit, plain
from siterack.compute.base import Floats

_ABSENT = Number(np.nan)


@dataclass(eq=False)
class Column:
    index: int
    label: Label
    cells: list[Cell]
    values: Floats
    """NaN where the cell holds no number. A lone point or comma is taken as the decimal mark."""
    numbers: list[Number] = field(default_factory=list)
    """What else each cell says. Empty if they are all plain."""
    problem: str = ""

    @property
    def units(self) -> set[str]:
        return {found.unit for found in self.numbers if found.unit}

    @property
    def present(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @cached_property
    def is_text(self) -> bool:
        filled = len(self.cells) if not self.numbers else sum(not is_missing(cell) for cell in self.cells)
        if self.label.unit or (self.label.quantity and re.match(r"[+-]?\d", str(self.cells[0]))):
            return False
        return self.present.size == 0 or (2 * self.present.size < filled and not self.label.quantity)

    def marks(self, *, certain: bool) -> set[str]:
        """The decimal marks in use; if `certain`, only of cells that cannot be read another way."""
        if not self.numbers:
            return {"."} if any("." in str(cell) for cell in self.cells) else set()
        return {found.mark for found in self.numbers if found.mark and not (certain and found.doubtful)}

    def upper_ends(self) -> "Column | None":
        """The second numbers, if cells hold ranges such as 30-230."""
        if not any(found.up_to for found in self.numbers):
            return None
        ends = [found.up_to or found for found in self.numbers]
        return Column(self.index, self.label, self.cells, np.array([end.value for end in ends]), ends)


class Frequencies(NamedTuple):
    values: Floats
    unit: str | None
    """If the column's cells or its heading name one."""
    notes: list[str]


def _cells_at(index: int, block: Block) -> list[Cell]:
    return [row.at(index) for row in block.rows]


def block_columns(block: Block, separator: str) -> list[Column]:
    """Every column but those that only hold the unit of the one before."""
    _check_widths(block, separator)
    width = max(len(block.headings), *(len(row.cells) for row in block.rows))
    cells = [_cells_at(index, block) for index in range(width)]
    names = block.headings + [""] * (width - len(block.headings))
    if "y" in map(plain, names):  # Then X and Z are axes, not ohms.
        names = [f"{name} axis" if plain(name) in ("x", "z") else name for name in names]
    holds_units = [index > 0 and _are_units(names[index], cells[index]) for index in range(width)] + [False]
    return [
        _column(block, index, names[index], cells[index], cells[index + 1] if holds_units[index + 1] else None)
        for index in range(width)
        if not holds_units[index]
    ]


def _are_units(name: str, cells: list[Cell]) -> bool:
    if label(name).role == "other":
        return False
    return any(cell != "" for cell in cells) and all(cell == "" or only_unit(str(cell)) for cell in cells)


def _column(block: Block, index: int, name: str, cells: list[Cell], units: list[Cell] | None) -> Column:
    heading = label(name)
    values = None if units else plain_numbers(cells)
    if values is not None and not ((heading.role == "frequency" or index == block.key) and _may_be_grouped(cells)):
        return Column(index, heading, cells, values)
    numbers = [number(cell) or _ABSENT for cell in cells]
    if units:
        numbers = [found._replace(unit=only_unit(str(unit))) for found, unit in zip(numbers, units, strict=True)]
    column = Column(index, heading, cells, np.array([found.value for found in numbers]), numbers)
    if heading.role == "other" or column.is_text:
        return column
    if column.units & HERTZ.keys():
        column.label = heading._replace(role="frequency", unit=heading.unit if heading.unit in HERTZ else None)
    elif column.units and heading.role != "uncertainty":
        column.label = heading._replace(role="value", unit=min(column.units))
        if len(column.units) > 1:
            column.problem = f"column {index + 1} mixes {' and '.join(sorted(column.units))}; use one unit"
    for row, cell, value in zip(block.rows, cells, column.values.tolist(), strict=True):
        if value != value and not is_missing(cell):
            fault = f"line {row.line}: {str(cell)[:40]!r} is not a number; correct it or empty the cell"
            column.problem = open_band(row) or fault
            break
    return column


def _may_be_grouped(cells: list[Cell]) -> bool:
    """Whether every point in the column might group thousands, as in 1.000."""
    pointed = [str(cell) for cell in cells if "." in str(cell)]
    return bool(pointed) and all(cell[-4:-3] == "." and len(cell) <= 7 for cell in pointed)


def _check_widths(block: Block, separator: str) -> None:
    """Where the separator may also stand inside a number, a row of another length cannot be trusted."""
    if separator and (alone := next((row for row in block.rows if len(row.cells) == 1), None)):
        raise InputError(f"line {alone.line} holds one number only; complete or remove it, or export the file again")
    if separator not in (",", " "):
        return
    if separator == "," and block.headings:
        expected = len(block.headings)
        wrong = [row for row in block.rows if _is_split_number(row.cells, expected)]
    else:
        counts = [_count_values(row.cells) for row in block.rows]
        expected = counts[0]
        ended_pairs = counts == sorted(counts, reverse=True) and not any(count % 2 for count in counts)
        wrong = [] if ended_pairs else [row for row, count in zip(block.rows, counts, strict=True) if count != expected]
        wrong = [row for row in wrong if row.cells[-1] != "" or len(row.cells) != expected + 1]
    if wrong:
        raise InputError(
            f"line {wrong[0].line} does not have the table's {expected} columns, so {wrong[0].text.strip()[:40]!r} is "
            "ambiguous; write numbers as 1000.5, or separate the columns with semicolons or tabs"
        )


def _count_values(cells: list[Cell]) -> int:
    return sum(is_number(cell) or is_missing(cell) or is_mistyped(cell) for cell in cells)


def _is_split_number(cells: list[Cell], columns: int) -> bool:
    """Whether a row outgrows its headings, and a comma in it may be a decimal or thousands mark."""
    if len(cells) <= columns or not any(map(is_number, cells[columns:])):
        return False
    return any(re.fullmatch(r"[+-]?\d+,(?:\d+|\d{3}\.\d+)", f"{left},{right}") for left, right in pairwise(cells))


def frequencies(column: Column, others: list[Column], block: Block) -> Frequencies:
    if column.problem:
        raise InputError(column.problem)
    values, notes = _with_thousands(column, others, block)
    if not column.units:
        return Frequencies(values, column.label.unit, notes)
    fallback = column.label.unit or (min(column.units) if len(column.units) == 1 else None)
    for row, found in zip(block.rows, column.numbers, strict=True):
        if not (found.unit or fallback or np.isnan(found.value)) or found.unit not in (None, *HERTZ):
            raise InputError(f"line {row.line}: the frequency has no unit, though others have; add Hz, MHz or GHz")
    scale = np.array([HERTZ[found.unit or fallback or "Hz"] for found in column.numbers])
    return Frequencies(in_hertz(values, scale), "Hz", notes)


def in_hertz(values: Floats, scale: Floats | float) -> Floats:
    """Scaled, so that 0.07 GHz is 70 MHz exactly. What was in Hz keeps every bit."""
    with np.errstate(over="ignore"):
        return np.where(scale == 1.0, values, np.round(values * scale, 3))


def _with_thousands(column: Column, others: list[Column], block: Block) -> tuple[Floats, list[str]]:
    """Decide whether 1,000 is one or a thousand: by the table's other numbers, else by the order of its rows."""
    doubtful = np.array([found.doubtful for found in column.numbers], dtype=bool)
    if not doubtful.any():
        return column.values, []
    first = int(doubtful.argmax())
    mark, cell = column.numbers[first].mark, column.cells[first]
    grouped = np.where(doubtful, np.round(column.values * 1000), column.values)
    beside = (other.marks(certain=other.label.role == "frequency") for other in others if other is not column)
    marks = column.marks(certain=True) or set().union(*beside)
    if len(marks) == 1:
        is_decimal = mark in marks
    elif is_ordered(grouped) != is_ordered(column.values):
        is_decimal = is_ordered(column.values)
    elif mark == ".":
        is_decimal = True
    else:
        raise InputError(
            f"line {block.rows[first].line}: {cell} is ambiguous; "
            f"write {grouped[first]:g} or {column.values[first]:.3f}"
        )
    return (
        (column.values, []) if is_decimal else (grouped, [f"Read {cell} as {grouped[first]:g}, with a thousands mark."])
    )


def thousands_in_doubt(column: Column, block: Block) -> str:
    """In a linear unit, 1,000 may be a thousand. Only another number's decimal mark can tell."""
    for row, cell in zip(block.rows, column.cells, strict=True):
        if (found := number(cell)) and found.doubtful:
            shown = (number(other) for line in block.rows[:1000] for other in line.cells)
            marks = {other.mark for other in shown if other and other.mark and not other.doubtful}
            if marks != {found.mark} and (marks or found.mark == "," or str(cell).endswith("00")):
                return f"line {row.line}: {cell} is ambiguous; write {1000 * found.value:g} or {found.value:g}"
            break
    return ""


def is_ordered(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())
