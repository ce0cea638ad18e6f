"""The sheets of an xlsx, xls, xlsb or ods workbook."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

from siterack.client.errors import InputError
from siterack.client.files.formats.grid import MAX_CELLS, Grid, Row, as_cell
from siterack.client.files.formats.text import text_grid

MAX_UNPACKED_BYTES = 64 << 20
MAX_SHEETS = 100

_ZIP, _COMPOUND_FILE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_PATIENCE_S = 120
_TOO_LARGE = f"it has more than {MAX_SHEETS} sheets or {MAX_CELLS:,} cells; save the one table as CSV"
_DAMAGED = "it is no workbook, or is damaged, encrypted or too large; save the one table as xlsx or CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def workbook_grids(data: bytes) -> list[Grid]:
    """The visible sheets in order, with the values that formulas last had."""
    if data.startswith(_ZIP):
        _check_archive(data)
    script = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", str(script), str(MAX_SHEETS), str(MAX_CELLS)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_PATIENCE_S, check=True)
    except subprocess.SubprocessError:
        raise InputError(_DAMAGED) from None
    sheets = json.loads(done.stdout)
    if sheets is None:
        raise InputError(_TOO_LARGE)
    return [_grid(rows)._replace(sheet=name if len(sheets) > 1 else "") for name, rows in sheets.items()]


def _check_archive(data: bytes) -> None:
    """Each part is unpacked once, since the sizes in an archive's directory may be untrue."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            fits = sum(part.file_size for part in parts) <= MAX_UNPACKED_BYTES and len(parts) <= 50 * MAX_SHEETS
            values = sum(_count_values(archive, part) for part in parts) if fits else 0
    except Exception:  # zipfile passes on whatever its decompressors raise.
        raise InputError(_DAMAGED) from None
    if not fits:
        raise InputError(f"it unpacks to over {MAX_UNPACKED_BYTES >> 20} MB; save the one sheet as CSV")
    if values > MAX_CELLS:
        raise InputError(_TOO_LARGE)


def _count_values(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """The filled cells of an xlsx sheet, roughly and much sooner than by parsing it. A damaged part raises."""
    count = 0
    with archive.open(part) as content:
        while chunk := content.read(1 << 20):
            count += chunk.count(b"<v>")
    return count


def _grid(sheet: list[tuple[int, list[object]]]) -> Grid:
    """Text that was pasted into the first column is split as a text file would be."""
    rows = [Row(line, list(map(as_cell, values))) for line, values in sheet]
    rows = [row for row in rows if row.filled]
    if not rows or any(cell != "" for row in rows for cell in row.cells[1:]):
        return Grid(rows)
    texts = {row.line: str(row.cells[0]).replace("\n", " ") for row in rows}
    return text_grid("\n".join(texts.get(line, "") for line in range(1, rows[-1].line + 1)))
