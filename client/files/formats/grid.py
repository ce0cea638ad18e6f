"""A sheet of cells, whichever format it came from."""

import re
from itertools import chain, pairwise, zip_longest
from typing import NamedTuple

from siterack.client.errors import InputError
from siterack.client.files.cells import Cell, is_number, number
from siterack.client.files.labels import label
from siterack.client.files.units import plain

MAX_LINES = 1_000_000
MAX_COLUMNS = 256
MAX_CELLS = 4_000_000
MAX_OTHER_LINES = 10_000
"""Those that are in no table."""

_MOST_ROWS_ACROSS = 100
_SEPARATORS = re.compile(r"(?:[\t;|]|(?<!\d),|,(?!\d))[\s,;|]*")
_TIDY = str.maketrans(
    dict.fromkeys("\0\u200b\u200e\u200f\ufeff\u00ad", "")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\f", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\uff0d", "-")
    | dict.fromkeys("“”„", '"')
    | dict(zip("，．；（）［］", ",.;()[]", strict=True))
)
_COMMENT = re.compile(r'[\s"]*(?!#N/A|#NV\b|#[A-Z/0]+[!?])(?:[#!%]|//)')  # #DIV/0! is a faulty cell.


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    text: str = ""
    """The line as written, if it is from a text file."""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    @property
    def words(self) -> str:
        """In lower case, with a bar for each separator other than blanks."""
        cells = (cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells[:20])
        text = self.text[:300].replace('"', "") or "|".join(cells)
        return plain(_SEPARATORS.sub(" | ", text)).strip("| ")

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    rows: list[Row]
    """Only those that hold something."""
    separator: str = ""
    sheet: str = ""
    notes: tuple[str, ...] = ()


def tidy(text: str) -> str:
    """One spelling for blanks, minus signs and quotes, and no padding bytes."""
    return text.replace("\0", "").replace("\f", " ") if text.isascii() else text.translate(_TIDY)


def upright(grid: Grid) -> Grid:
    """A table whose frequencies run along a line, turned so that each has a row."""
    if len(grid.rows) > _MOST_ROWS_ACROSS:
        return grid
    wide = [row for row in grid.rows if sum(map(is_number, row.cells[:8])) > 2 and not row.is_comment]
    plain_rows = [row for row in grid.rows if is_number(row.at(0)) and is_number(row.at(1))]
    if not wide or any(row not in wide for row in plain_rows):
        return grid
    first = wide[0]
    cells = first.filled
    if label(str(cells[0])).role == "frequency" and _ascend(cells[1:]) and len(wide) > 1 and not plain_rows:
        columns = zip_longest(*(row.cells for row in wide), fillvalue="")
        rows = [Row(first.line, list(column)) for column in columns]
        rows = [row for row in rows if row.filled]
        return _turned(grid, wide, rows, "The frequencies run along a row.")
    if len(cells) < 4 or not all(map(is_number, cells)) or _is_headed(grid, first, len(cells)):
        return grid
    if len(wide) == 1 and len(cells) % 2 == 0 and (_ascend(cells[::2]) or _ascend(cells[1::2])):
        rows = [Row(first.line, cells[index : index + 2]) for index in range(0, len(cells), 2)]
        return _turned(grid, wide, rows, f"Line {first.line} is read as pairs of a frequency and a value.")
    if len(wide) == 1 or (len(wide) == 2 and _ascend(cells)):
        raise InputError(f"line {first.line} may be one row or a whole curve; head the columns, or begin it Frequency")
    return grid


def _is_headed(grid: Grid, row: Row, width: int) -> bool:
    above = grid.rows[: grid.rows.index(row)][-2:]
    names = chain.from_iterable(line.cells for line in above if len(line.cells) >= width)
    return any(label(str(name)).role == "frequency" for name in names)


def _turned(grid: Grid, across: list[Row], rows: list[Row], note: str) -> Grid:
    place = grid.rows.index(across[0])
    below = [row for row in grid.rows[place:] if row not in across]
    return grid._replace(rows=[*grid.rows[:place], *rows, *below], notes=(*grid.notes, note))


def _ascend(cells: list[Cell]) -> bool:
    """Whether these may be frequencies. Two rows share one at a limit's step."""
    values = [found.hertz for found in map(number, cells) if found]
    in_order = len(values) == len(cells) > 1 and all(low <= high for low, high in pairwise(values))
    return in_order and 0 <= values[0] < values[-1]


def as_cell(value: object) -> Cell:
    """A value from JSON or a workbook."""
    if isinstance(value, float) or (isinstance(value, int) and not isinstance(value, bool) and abs(value) < 1e300):
        return float(value)
    return "" if value is None or isinstance(value, list | dict) else tidy(str(value)).strip()
