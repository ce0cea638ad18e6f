import codecs
import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from siterack.client.errors import InputError
from siterack.client.files import read_table, write_columns

REASONS = (
    st.none() | st.sampled_from(["=1+1", "3 dB, 6 dB; 1;2", '"잡음"\né', "# 5", "30 MHz", "5"]) | st.text(max_size=8)
)
ROWS = st.dictionaries(
    st.floats(1, 1e11), st.tuples(st.none() | st.floats(-400, 400), st.floats(0, 9), REASONS), min_size=1, max_size=6
)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
@settings(max_examples=40)
@given(rows=ROWS)
def test_export_reads_back_bit_for_bit(tmp_path_factory, suffix, rows):
    path = tmp_path_factory.getbasetemp() / f"export{suffix}"
    frequency_hz = sorted(rows)
    af_db, uncertainty_db, reason = zip(*(rows[hertz] for hertz in frequency_hz), strict=True)
    columns = {"frequency_hz": frequency_hz, "af_db": af_db, "uncertainty_db": uncertainty_db}
    write_columns(path, columns | {"maker_db": uncertainty_db, "height_m": uncertainty_db, "reason": reason})
    curve = read_table(path)
    for read, written in zip((curve.frequency_hz, curve.value_db, curve.uncertainty_db), columns.values(), strict=True):
        assert list(map(float.hex, read)) == list(map(float.hex, np.array(written, dtype=float)))
    assert curve.unit == "dB/m"


def test_text_stays_text(tmp_path):
    columns = {"=name": ["=1+1", "안테나 é", "a;=2"], "value_db": np.array([-1.5, np.nan, 2])}
    write_columns(tmp_path / "out.xlsx", columns)
    cells = load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=name", *columns["=name"]]]
    write_columns(tmp_path / "out.csv", columns)
    data = (tmp_path / "out.csv").read_bytes()
    assert data.startswith(codecs.BOM_UTF8)
    rows = list(csv.reader(data.decode("utf-8-sig").splitlines()))
    assert rows == [["'=name", "value_db"], ["'=1+1", "-1.5"], ["안테나 é", ""], ["a;'=2", "2.0"]]


@pytest.mark.parametrize("name", ["folder.csv", "absent/out.csv", "out.pdf"])
def test_failed_write_leaves_nothing_behind(tmp_path, name):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match="cannot"):
        write_columns(tmp_path / name, {"frequency_hz": [1.0]})
    assert [path.name for path in tmp_path.iterdir()] == ["folder.csv"]
