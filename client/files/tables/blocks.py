"""Find the tables in a sheet by their structure: runs of rows with a number in the same column."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

from siterack.client.errors import InputError
from siterack.client.files.cells import is_missing, is_mistyped, is_number, number
from siterack.client.files.formats.grid import MAX_COLUMNS, MAX_OTHER_LINES, Grid, Row
from siterack.client.files.geometry import Holds, in_heading, in_text
from siterack.client.files.labels import label
from siterack.client.files.tables.headings import headings
from siterack.client.files.tables.preamble import declared_rows

MAX_BLOCKS = 200
_HEADER_LINES = 300
_DETECTOR = re.compile(
    r"(?:trace ?)?\d? ?(?:(?:max|pos|quasi|cispr|rms)[ -]?)?(?:peak|average|rms|qpk?|pk\+?|c?avg?)", re.I
)


@dataclass
class Block:
    """One table, and what stands above it."""

    rows: list[Row]
    key: int
    """The column that makes a row one of this table's."""
    headings: list[str]
    introduction: list[Row]
    """The text since the table before, less the headings."""
    above: list[Row] = field(default_factory=list)
    """That and all earlier text."""
    below: list[Row] = field(default_factory=list)
    """The text after the sheet's last table."""
    unread: list[Row] = field(default_factory=list)
    """Lines in it or next to it that are not among its rows."""
    holds: Holds = Holds()  # noqa: RUF009

    @property
    def declared_rows(self) -> int | None:
        return declared_rows(self.introduction)

    @property
    def text(self) -> list[Row]:
        """The nearest first."""
        return [*reversed(self.above), *self.below]


def find_blocks(grid: Grid) -> list[Block]:
    """Runs that a page heading or a remark interrupts are joined again, as long as their frequencies carry on."""
    blocks: list[Block] = []
    gap: list[Row] = []
    other_lines = 0
    for row in grid.rows:
        if len(row.cells) > MAX_COLUMNS and any(cell != "" for cell in row.cells[MAX_COLUMNS:]):
            raise InputError(f"line {row.line} has more than {MAX_COLUMNS} columns; give one frequency a line")
        if blocks and not gap and _belongs(row, blocks[-1].key, grid.separator):
            blocks[-1].rows.append(row)
        elif block := _begin(row, gap, grid.separator, blocks[-1] if blocks else None):
            _place(block, blocks, in_heading(grid.sheet))
            gap = []
        else:
            gap.append(row)
            other_lines += 1
        if len(blocks) > MAX_BLOCKS or other_lines > MAX_OTHER_LINES:
            raise InputError(f"it has over {MAX_BLOCKS} tables or {MAX_OTHER_LINES:,} lines of text; export one table")
    footer = gap[:_HEADER_LINES]
    in_footer = in_text(row.words for row in footer)
    for block in blocks:
        block.below, block.holds = footer, block.holds.otherwise(in_footer)
        _drop_column_numbers(block)
    if blocks:
        blocks[-1].unread += filter(_has_number, gap)
    return blocks


def _place(block: Block, blocks: list[Block], of_sheet: Holds) -> None:
    """Add a run of rows to the table that it continues, or else as a table of its own."""
    previous = blocks[-1] if blocks else None
    stated = in_text(row.words for row in block.introduction[-_HEADER_LINES:])
    block.holds = stated.otherwise(previous.holds if previous else of_sheet)
    if previous and not stated.contradicts(previous.holds) and _carries_on(previous, block):
        previous.holds = previous.holds.otherwise(stated)
        previous.rows += block.rows
        previous.unread += [row for row in block.introduction if _has_number(row) or not row.is_comment]
        return
    if previous:
        previous.unread += takewhile(_has_number, block.introduction)
    block.above = [*(previous.above if previous else []), *block.introduction][-_HEADER_LINES:]
    block.unread = [row for row in block.introduction[-1:] if _looks_like_data(row, block)]
    blocks.append(block)


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _looks_like_data(row: Row, block: Block) -> bool:
    is_as_wide = 0 <= len(row.cells) - len(block.rows[0].cells) <= (2 if " " in row.text else 0)
    return is_as_wide and _has_number(row) and bool(re.match(r"\W*(?:[a-z]+ ){,2}\W*\d", row.words))


def _drop_column_numbers(block: Block) -> None:
    """pandas heads columns that have no names 0, 1, 2."""
    names = [found and found.value for found in map(number, block.rows[0].filled)]
    if not block.headings and len(block.rows) > 1 and names == list(range(len(names))):
        block.unread.append(block.rows.pop(0))


def _belongs(row: Row, key: int, separator: str) -> bool:
    if row.is_comment:
        return False
    if found := is_number(row.at(key)):
        if separator != " " and len(row.cells) > 1:
            return True
        if len(row.cells) == 1:
            return (alone := number(row.cells[0])) is not None and not alone.up_to
        beside = row.at(key + 1) if key + 1 < len(row.cells) else row.cells[key - 1]
        return len(row.cells) == 2 or is_number(beside) or is_missing(beside) or is_mistyped(beside)
    first = next((cell for cell in row.cells if not is_missing(cell)), "")
    found = is_mistyped(row.at(key)) or (is_missing(row.at(key)) and is_number(first))
    return found and any(map(is_number, row.cells[: 2 if separator == " " else None]))


def _begin(row: Row, gap: list[Row], separator: str, previous: Block | None) -> Block | None:
    """A table begins with two numbers, or with one under a frequency heading."""
    if row.is_comment or not any(map(is_number, row.cells)):
        return None
    names, heading_rows = headings(gap, separator, len(row.cells))
    frequencies = [index for index, name in enumerate(names) if label(name).role == "frequency"]
    if frequencies and _lacks_frequency(row, names, frequencies[0]) and not _is_heading(row):
        key = frequencies[0]  # So that the fault is named, and the heading not lost.
        return Block([row], key, names, [line for line in gap if line not in heading_rows])
    if not frequencies and previous and _is_shaped_like(row, previous, separator):
        names, frequencies = names if _names_a_value(names) else previous.headings, [previous.key]
    filled = [index for index, cell in enumerate(row.cells) if cell != ""]
    names_detector = len(filled) > 2 and _DETECTOR.fullmatch(str(row.cells[filled[0]]))
    first_of_data = filled[1] if names_detector else filled[0]
    key = frequencies[0] if frequencies else first_of_data
    numeric = [index for index in filled if is_number(row.cells[index]) or is_mistyped(row.cells[index])]
    enough = len(numeric) > 1 or (bool(frequencies) and len(row.cells) > 1 and separator != " ")
    if not (enough and key in numeric and _belongs(row, key, separator)):
        return None
    return Block([row], key, names, [line for line in gap if line not in heading_rows])


def _lacks_frequency(row: Row, names: list[str], key: int) -> bool:
    """A row of values right under a table's heading, with no number for its frequency."""
    headed = label(names[key]).unit or is_missing(row.at(key)) or _names_a_value(names)
    return bool(headed) and len(row.cells) == len(names) and not is_number(row.at(key))


def _is_heading(row: Row) -> bool:
    return any(label(str(cell)).role == "frequency" for cell in row.cells if not is_number(cell))


def _names_a_value(names: list[str]) -> bool:
    return any(label(name).unit or label(name).quantity for name in names)


def _is_shaped_like(row: Row, block: Block, separator: str) -> bool:
    first = block.rows[0]
    same_start = all(is_number(row.at(index)) == is_number(first.at(index)) for index in range(block.key + 2))
    return len(row.cells) == len(first.cells) and same_start and _belongs(row, block.key, separator)


def _carries_on(block: Block, run: Block) -> bool:
    same_columns = (run.headings, run.key, len(run.rows[0].cells)) == (
        block.headings,
        block.key,
        len(block.rows[0].cells),
    )
    if not same_columns or run.declared_rows is not None:
        return False
    first, last, following = (_position(row, block.key) for row in (block.rows[0], block.rows[-1], run.rows[0]))
    if first is None or last is None or following is None:
        return True  # The faulty row is then named as part of the table.
    return following >= last if last >= first else following <= last


def _position(row: Row, key: int) -> float | None:
    found = number(row.at(key))
    return found.hertz if found else None
