"""Whole files, written in the style of instruments and laboratories."""

import pytest

from siterack.client.errors import InputError
from siterack.client.files import read_table
from tests.support.cli import DATA

EXPECTED = [  # Rows, first point, last point, unit.
    ("made_prose_preamble.csv", 4, (30e6, 13.1), (300e6, 19.2), None),
    ("made_semicolon_export.csv", 4, (30e6, 58.25), (100e6, 57.5), "dBuV"),
    ("made_unit_columns.csv", 3, (30e6, -41.2), (1e9, -52.1), "dBm"),
    ("made_vna_export.csv", 3, (0, -0.01), (1e9, -2.73), "dB"),
    ("made_no_unit_mhz.csv", 4, (30e6, 18.2), (1e9, 23.4), None),
    ("made_spreadsheet_utf16.txt", 3, (30e6, -1.8), (1e9, 28.6), "dB/m"),
    ("made_bounds_first.dat", 2, (30e6, -0.41), (1e9, -2.73), "dB"),
]


@pytest.mark.parametrize(("name", "rows", "first", "last", "unit"), EXPECTED, ids=[row[0] for row in EXPECTED])
def test_sample(name, rows, first, last, unit):
    curve = read_table(DATA / "samples" / name)
    assert (curve.frequency_hz.size, curve.unit) == (rows, unit)
    assert curve.frequency_hz[[0, -1]].tolist() == [first[0], last[0]]
    assert curve.value_db[[0, -1]] == pytest.approx([first[1], last[1]], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "message"), [("made_no_unit_ambiguous.csv", "--freq-unit"), ("made_cut_short.csv", "501 values .* 3")]
)
def test_refused_sample(name, message):
    with pytest.raises(InputError, match=message):
        read_table(DATA / "samples" / name)
