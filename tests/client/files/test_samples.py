"""Whole files as instruments save them. Other people's files are read from beside the checkout, if they are there."""

import pytest

from siterack.client.errors import InputError
from siterack.client.files import read_table
from tests.support.cli import DATA, ROOT

THIRD_PARTY = ROOT.parent / "shared" / "samples"
EXPECTED = [  # Rows, first point, last point, unit.
    ("made_prose_preamble.csv", 4, (30e6, 13.1), (300e6, 19.2), None),
    ("made_semicolon_export.csv", 4, (30e6, 58.25), (100e6, 57.5), "dBuV"),
    ("made_unit_columns.csv", 3, (30e6, -41.2), (1e9, -52.1), "dBm"),
    ("made_vna_export.csv", 3, (0, -0.01), (1e9, -2.73), "dB"),
    ("made_no_unit_mhz.csv", 4, (30e6, 18.2), (1e9, 23.4), None),
    ("made_spreadsheet_utf16.txt", 3, (30e6, -1.8), (1e9, 28.6), "dB/m"),
    ("made_bounds_first.dat", 2, (30e6, -0.41), (1e9, -2.73), "dB"),
    ("af_applyaf_sample.csv", 6, (290e6, 13.0), (400e6, 15.9), "dB/m"),
    ("cable_applyaf_sample.csv", 4, (100e6, 0.20), (1e9, 0.61), "dB"),
    ("af_rs_hf906.dat", 35, (1e9, 23.7), (18e9, 46.4), "dB/m"),
    ("preamp_schwarzbeck_bbv9718.dat", 401, (100e6, 30.4387), (20e9, 32.4937), "dB"),
    ("pad_librevna_vat10.s2p", 501, (1e6, -9.62656), (6e9, -10.92124), "dB"),
    ("twoport_tapr_vna.s2p", 1020, (500e3, -3.41676), (900e6, -2.15366), "dB"),
    ("trace_agilent_e4411b.csv", 401, (500e6, 3.7123), (1e9, 3.5163), None),
    ("trace_keysight_n9038a_six.csv", 1001, (30e6, 15.91023), (300e6, 16.42021), "dBuV"),
    ("trace_keysight_n9340b.csv", 461, (100e3, -47.25), (30e6, -74.70), "dBm"),
    ("trace_tektronix_rsa.csv", 801, (30e6, 36.78466), (300e6, 49.06586), "dBuV/m"),
]


@pytest.mark.parametrize(("name", "rows", "first", "last", "unit"), EXPECTED, ids=[row[0] for row in EXPECTED])
def test_sample(name, rows, first, last, unit):
    if not name.startswith("made_") and not THIRD_PARTY.is_dir():
        pytest.skip("other people's sample files are not distributed with the project")
    curve = read_table((DATA / "samples" if name.startswith("made_") else THIRD_PARTY) / name)
    assert (curve.frequency_hz.size, curve.unit) == (rows, unit)
    assert curve.frequency_hz[[0, -1]].tolist() == [first[0], last[0]]
    assert curve.value_db[[0, -1]] == pytest.approx([first[1], last[1]], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "message"), [("made_no_unit_ambiguous.csv", "--freq-unit"), ("made_cut_short.csv", "501 values .* 3")]
)
def test_refused_sample(name, message):
    with pytest.raises(InputError, match=message):
        read_table(DATA / "samples" / name)
