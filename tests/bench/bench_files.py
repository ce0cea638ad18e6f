"""How the time to read a file grows with its size, and how soon one past a limit is refused."""

import os
import tempfile
import zipfile
from pathlib import Path

from siterack.client.errors import InputError
from siterack.client.files import read_table, write_columns

ROWS = {
    "trace": ("Frequency (Hz),Level (dBuV)", "{0}.000000000,-{1}.12345678"),
    "decimal commas": ("Frequency (Hz);Level (dBuV);Pol", "{0},00000000;-{1},12345678;H"),
    "brackets": ("", "({0}.0000000, -{1}.12345678)"),
}


def seconds(path):
    """Processor time, with the workbook's process, and whether the file was read."""
    start = sum(os.times()[:4])
    try:
        read_table(path)
    except InputError:
        return sum(os.times()[:4]) - start, "refused"
    return sum(os.times()[:4]) - start, "read"


def report(what, path):
    taken_s, outcome = seconds(path)
    megabytes = path.stat().st_size / 1e6
    print(f"{what}, {megabytes:.1f} MB: {outcome} in {taken_s:.2f} s")


def main():
    with tempfile.TemporaryDirectory() as folder:
        text, book = Path(folder, "table.csv"), Path(folder, "book.xlsx")
        for name, (heading, row) in ROWS.items():
            for count in (99_999, 999_990):
                text.write_text("\n".join([heading, *(row.format(30_000_000 + n, n % 90) for n in range(count))]))
                report(f"{name}, {count:,} rows", text)
        for count in (5_000, 50_000):
            write_columns(book, {"MHz": range(30, 30 + count), "dB": [1.5] * count})
            report(f"workbook, {count:,} rows", book)
        for what, content in (
            ("over 32 MB", "30,1\n" * 7_000_000),
            ("over 1,000,000 lines", "30,1\n" * 6_000_000),
            ("over 4,000,000 cells", "30,1,2,3,4,5,6\n" * 999_000),
            ("over 4,000,000 cells between blanks", "30 1 2 3 4 5 6 7 8 9 1 2 3 4\n" * 999_000),
            ("over 10,000 lines of text", "some words, and some more\n" * 999_000),
        ):
            text.write_text(content)
            report(what, text)
        with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sharedStrings.xml", b" " * (65 << 20))
        report("a workbook that unpacks to 65 MB", book)


if __name__ == "__main__":
    main()
