"""Write columns as CSV, xlsx or JSON, so that they open in a spreadsheet and read back unchanged."""

import csv
import io
import json
import math
import os
import re
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path

from siterack.client.errors import InputError

_Value = float | str | None
_Columns = dict[str, list[_Value]]

_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_FORMULA_OR_COMMENT = re.compile(r'[\s"]*(?:[=+\-@#!%]|//)')


def write_columns(path: Path | str, columns: Mapping[str, Iterable[object]]) -> None:
    """Write equally long columns in the format that the suffix names. None and NaN leave a cell empty.

    The file is replaced whole or not at all. Raises InputError.
    """
    path = Path(path)
    render = {".csv": _csv, ".xlsx": _xlsx, ".json": _json}.get(path.suffix.lower())
    if render is None:
        raise InputError(f"cannot tell the format of {path}; end its name in .csv, .xlsx or .json")
    plain = {name: list(map(_value, column)) for name, column in columns.items()}
    if len({len(column) for column in plain.values()}) > 1:
        raise InputError(f"cannot write {path}: its columns differ in length")
    replace_file(path, render(plain))


def _value(value: object) -> _Value:
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value) if math.isfinite(value) else None
    return None if value is None else str(value)


def _rows(columns: _Columns) -> list[list[_Value]]:
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    return [list(map(_on_one_line, row)) for row in rows]


def _on_one_line(cell: _Value) -> _Value:
    return _CONTROL.sub(" ", cell) if isinstance(cell, str) else cell


def _csv(columns: _Columns) -> bytes:
    """The byte-order mark tells Excel that this is UTF-8, and an apostrophe that what follows is no formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in _rows(columns):
        writer.writerow(_defused(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode("utf-8-sig")


def _defused(text: str) -> str:
    """Where lists are separated by semicolons, Excel begins a new cell after each."""
    first, *rest = text.split(";")
    parts = [f"'{part}" if re.match(r"\s*[=+\-@]", part) else part for part in rest]
    return ";".join([f"'{first}" if _FORMULA_OR_COMMENT.match(first) else first, *parts])


def _xlsx(columns: _Columns) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import Cell, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")
    sheet.freeze_panes = "A2"
    for index, name in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(index)].width = max(14, len(name) + 2)

    def typed(value: float | str) -> Cell:
        """Left to itself, openpyxl rounds a number to 16 digits and makes a formula of text that begins with =."""
        cell = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        return cell

    for row in _rows(columns):
        sheet.append([None if value is None else typed(value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _json(columns: _Columns) -> bytes:
    return (json.dumps(columns, ensure_ascii=False) + "\n").encode(errors="replace")


def replace_file(path: Path, data: bytes) -> None:
    """Write a file whole or not at all. Raises InputError."""
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; check the folder, and close the file if open"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
