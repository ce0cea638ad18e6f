"""Find the tables in a sheet by their structure: runs of rows with a number in the same column."""

from dataclasses import dataclass, field

from siterack.client.errors import InputError
from siterack.client.files.cells import is_missing, is_mistyped, is_number, number
from siterack.client.files.grid import MAX_COLUMNS, Grid, Row
from siterack.client.files.headings import declared_rows, headings
from siterack.client.files.labels import HERTZ, label

MAX_BLOCKS = 200
MAX_OTHER_LINES = 10_000
_HEADER_LINES = 300


@dataclass
class Block:
    """One table, and what stands above it."""

    rows: list[Row]
    key: int
    """The column that makes a row one of this table's."""
    headings: list[str]
    above: list[Row]
    declared_rows: int | None
    skipped_lines: list[int] = field(default_factory=list)


def find_blocks(grid: Grid) -> list[Block]:
    """Runs that a page heading or a remark interrupts are joined again, as long as their frequencies carry on."""
    blocks: list[Block] = []
    others: list[Row] = []
    gap: list[Row] = []
    for row in grid.rows:
        if len(row.cells) > MAX_COLUMNS and any(cell != "" for cell in row.cells[MAX_COLUMNS:]):
            raise InputError(f"line {row.line} has more than {MAX_COLUMNS} columns; give one frequency a line")
        if blocks and not gap and _belongs(row, blocks[-1].key, grid.separator):
            blocks[-1].rows.append(row)
        elif block := _begin(row, gap, grid.separator, blocks[-1] if blocks else None):
            if blocks and _carries_on(blocks[-1], block):
                blocks[-1].rows.append(row)
                blocks[-1].skipped_lines += [skipped.line for skipped in gap if not skipped.is_comment]
            else:
                block.above = others[-_HEADER_LINES:]
                blocks.append(block)
            gap = []
        else:
            gap.append(row)
            others.append(row)
        if len(blocks) > MAX_BLOCKS or len(others) > MAX_OTHER_LINES:
            raise InputError(f"it has over {MAX_BLOCKS} tables or {MAX_OTHER_LINES:,} lines of text; export one table")
    return blocks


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
    names = headings(gap, separator, len(row.cells))
    frequencies = [index for index, name in enumerate(names) if label(name).role == "frequency"]
    if frequencies and _lacks_frequency(row, names, frequencies[0]) and not _is_heading(row):
        return Block([row], frequencies[0], names, [], None)  # So that the fault is named, and the heading not lost.
    if not frequencies and previous and _is_shaped_like(row, previous, separator):
        names, frequencies = names if _names_a_value(names) else previous.headings, [previous.key]
    filled = [index for index, cell in enumerate(row.cells) if cell != ""]
    key = frequencies[0] if frequencies else filled[0]
    numeric = [index for index in filled if is_number(row.cells[index]) or is_mistyped(row.cells[index])]
    enough = len(numeric) > 1 or (bool(frequencies) and len(row.cells) > 1 and separator != " ")
    if not (enough and key in numeric and _belongs(row, key, separator)):
        return None
    return Block([row], key, names, [], declared_rows(gap[-_HEADER_LINES:]))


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
    return found.value * HERTZ.get(found.unit or "", 1.0) if found else None
