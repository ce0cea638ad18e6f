"""A workbook on standard input, and each visible sheet's numbered rows as JSON on standard output; null if too large.

python-calamine sets memory aside for every cell between a sheet's corners, and ends the whole process when that
fails. So it runs in a process of its own, with little memory to ask for.
"""

import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_MEMORY_BYTES = 1 << 30


def _sheets(data: bytes, most_sheets: int, room: int) -> dict[str, object] | None:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    shown = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
    names = [sheet.name for sheet in book.sheets_metadata if (sheet.typ, sheet.visible) == shown]
    sheets: dict[str, object] = {}
    for name in names:
        sheet = book.get_sheet_by_name(name)
        room -= sheet.height * sheet.width
        if room < 0 or len(names) > most_sheets:
            return None
        rows = enumerate(sheet.to_python(), sheet.start[0] + 1 if sheet.start else 1)
        sheets[name] = [(line, cells) for line, cells in rows if cells.count("") < len(cells)]
    return sheets


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # Not every system has these limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    print(json.dumps(_sheets(sys.stdin.buffer.read(), int(sys.argv[1]), int(sys.argv[2])), default=str))
