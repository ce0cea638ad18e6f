import zipfile
from datetime import date

import pytest
from openpyxl import Workbook

from siterack.client.errors import InputError
from siterack.client.files import read_table
from siterack.client.files.formats.workbook import MAX_UNPACKED_BYTES


def workbook(tmp_path, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_cover_sheet_title_and_numbers_as_text(tmp_path):
    heading = [None, "Frequency\n(MHz)", "AF (dB/m)"]
    path = workbook(
        tmp_path,
        Cover=[["Certificate", 2026], [23, 45], ["Date", date(2026, 1, 2)]],
        Horizontal=[["Biconical"], [], heading, [None, 30, "18,2"], [None, " 100 ", 1.125]],
        Vertical=[heading, [None, 30, 5], [None, 100, 6]],
    )
    curve = read_table(path)
    assert (curve.frequency_hz.tolist(), curve.value_db.tolist(), curve.unit) == ([30e6, 100e6], [18.2, 1.125], "dB/m")
    assert read_table(path, column="vertical").value_db.tolist() == [5, 6]


def test_a_sheet_with_a_cell_in_its_far_corner_is_refused(tmp_path):
    book = Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="too large"):
        read_table(tmp_path / "book.xlsx")


def test_text_pasted_into_one_column(tmp_path):
    assert read_table(workbook(tmp_path, A=[["MHz,dB"], ["30,1.5"], ["40,2"]])).value_db.tolist() == [1.5, 2]


def test_number_that_the_spreadsheet_turned_into_a_date(tmp_path):
    with pytest.raises(InputError, match=r"line 3: '2026-02-18.* is not a number"):
        read_table(workbook(tmp_path, A=[["MHz", "dB"], [30, 1], [40, date(2026, 2, 18)]]))


@pytest.mark.parametrize(
    ("content", "times", "message"),
    [
        (b" ", MAX_UNPACKED_BYTES + 1, "unpacks to over"),
        (b"<v>", 4_100_000, "4,000,000 cells"),
        (b"<!ENTITY a 'b'>", 1, "damaged"),
        (b"<a/>", 1, "damaged"),
    ],
)
def test_archive_is_refused(tmp_path, content, times, message):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", content * times)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "book.xlsx")
