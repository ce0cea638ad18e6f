"""How the time to read a file grows with its size, and how soon one past a limit is refused."""

import io
import os
import tempfile
import zipfile
from pathlib import Path

from openpyxl import Workbook

from siterack.client.errors import InputError
from siterack.client.files import read_table, write_columns

ROWS = {
    "a trace": ("Frequency (Hz),Level (dBuV)", "{0}.000000000,-{1}.12345678"),
    "decimal commas": ("Frequency (Hz);Level (dBuV);Pol", "{0},00000000;-{1},12345678;H"),
    "rows in brackets": ("", "({0}.0000000, -{1}.12345678)"),
}


def timed(path):
    """Processor seconds, with those of a workbook's process, and whether the file was read."""
    start = sum(os.times()[:4])
    try:
        read_table(path)
    except InputError:
        return sum(os.times()[:4]) - start, False
    return sum(os.times()[:4]) - start, True


def growth(what, path, write, rows):
    write(rows // 10)
    tenth_s, _ = timed(path)
    write(rows)
    whole_s, was_read = timed(path)
    title = f"Reading {what}, {rows:,} rows, {path.stat().st_size / 1e6:.0f} MB"
    holds = was_read and whole_s < 15 * tenth_s
    return title, f"{whole_s:.1f} s", f"a tenth of it: {tenth_s:.2f} s", "under 15 times that", holds


def refusal(what, path):
    taken_s, was_read = timed(path)
    return f"Refusing {what}", f"{taken_s:.2f} s", "", "1 s", taken_s < 1 and not was_read


def rows():
    with tempfile.TemporaryDirectory() as folder:
        text, book = Path(folder, "table.csv"), Path(folder, "book.xlsx")
        for name, (heading, row) in ROWS.items():

            def write(count, heading=heading, row=row):
                text.write_text("\n".join([heading, *(row.format(30_000_000 + n, n % 90) for n in range(count))]))

            yield growth(name, text, write, 999_990)
        yield growth("a workbook", book, lambda n: write_columns(book, {"kHz": range(n), "dB": [1.5] * n}), 200_000)
        for what, content in (
            ("over 32 MB", "30,1\n" * 7_000_000),
            ("over 1,000,000 lines", "30,1\n" * 6_000_000),
            ("over 4,000,000 cells", "30,1,2,3,4,5,6\n" * 999_000),
            ("over 4,000,000 cells between blanks", "30 1 2 3 4 5 6 7 8 9 1 2 3 4\n" * 999_000),
            ("over 10,000 lines of text", "some words, and some more\n" * 999_000),
        ):
            text.write_text(content)
            yield refusal(what, text)
        yield from oversize_workbooks(book)


def oversize_workbooks(book):
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (65 << 20))
    yield refusal("a workbook that unpacks to 65 MB", book)

    sheets = Workbook()
    for _ in range(100):
        sheets.create_sheet()
    sheets.save(book)
    yield refusal("a workbook of 101 sheets", book)

    for what, rows in (
        ("a workbook with a cell in its far corner", '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
        ("a workbook with 4,100,000 filled cells", ("<row>" + "<c><v>1</v></c>" * 100 + "</row>") * 41_000),
    ):
        save_sheet(book, f'<row r="1"><c r="A1"><v>1</v></c></row>{rows}')
        yield refusal(what, book)


def save_sheet(book, rows):
    Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as parts, zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in parts.namelist():
            is_sheet = name.endswith("sheet1.xml")
            archive.writestr(
                name, f"<worksheet><sheetData>{rows}</sheetData></worksheet>" if is_sheet else parts.read(name)
            )
