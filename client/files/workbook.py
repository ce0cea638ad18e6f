"""The sheets of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import closing

from siterack.client.errors import InputError
from siterack.client.files.grid import MAX_CELLS, MAX_COLUMNS, Grid, Row, as_cell, text_grid

MAX_UNPACKED_BYTES = 64 << 20
MAX_SHEETS = 100
_LAST_ROW = 1 << 20


def workbook_grids(data: bytes) -> list[Grid]:
    """The visible sheets in order, with the values that formulas last had."""
    try:
        _check_archive(data)
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions, which do not matter here.
            return _grids(data)
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError("it is not an xlsx workbook, or is damaged; save it again as xlsx or CSV") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES or len(parts) > 50 * MAX_SHEETS:
            raise InputError(f"it unpacks to over {MAX_UNPACKED_BYTES >> 20} MB; save the one sheet as CSV")
        if any(
            b"<!ENTITY" in archive.read(part).replace(b"\0", b"") for part in parts if part.filename.endswith("xml")
        ):
            raise InputError("it defines XML entities, which no spreadsheet does; save it again as xlsx or CSV")


def _grids(data: bytes) -> list[Grid]:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)) as book:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if len(sheets) > MAX_SHEETS:
            raise InputError(f"it has more than {MAX_SHEETS} sheets; save the one sheet as CSV")
        grids, room = [], MAX_CELLS
        for sheet in sheets:
            sheet.reset_dimensions()  # Many programs declare a wrong size.
            rows, room = _rows(sheet.iter_rows(values_only=True), room)
            grids.append(_grid(rows)._replace(sheet=sheet.title if len(sheets) > 1 else ""))
        return grids


def _rows(sheet: Iterable[tuple[object, ...]], room: int) -> tuple[list[Row], int]:
    """The rows that hold something, and the room for cells that is left."""
    rows = []
    for line, values in enumerate(sheet, 1):
        room -= len(values) or 1
        if room < 0 or line > _LAST_ROW:
            raise InputError(f"it has more than {MAX_CELLS:,} cells or too many rows; save the one table as CSV")
        cells = [as_cell(value) for value in values[: MAX_COLUMNS + 1]]
        if any(cell != "" for cell in cells):
            rows.append(Row(line, cells))
    return rows, room


def _grid(rows: list[Row]) -> Grid:
    """Text that was pasted into the first column is split as a text file would be."""
    if not rows or any(cell != "" for row in rows for cell in row.cells[1:]):
        return Grid(rows)
    texts = {row.line: str(row.cells[0]).replace("\n", " ") for row in rows}
    return text_grid("\n".join(texts.get(line, "") for line in range(1, rows[-1].line + 1)))
