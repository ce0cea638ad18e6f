import json

import pytest

from siterack.client.files import read_table
from tests.support.cli import DATA, siterack, siterack_json

SAMPLES = DATA / "samples"


def test_show_asks_for_the_unit_and_takes_it():
    path = SAMPLES / "made_no_unit_ambiguous.csv"
    assert "--freq-unit" in siterack("table", "show", path, expect=2).stderr
    shown = siterack_json("table", "show", path, "--freq-unit", "GHz")
    assert shown == {"frequency_hz": [1e9, 2e9, 6e9, 18e9], "value_db": [24.1, 27.6, 34.9, 45.0]}


def test_export_keeps_what_the_file_states(tmp_path):
    (tmp_path / "in.csv").write_text("Interpolation: linear\nMHz,AF H 3 m,AF V 3 m\n30,1,3\n300,2,4")
    siterack("table", "export", tmp_path / "in.csv", tmp_path / "out.csv", "--pol", "vertical", "--distance", "300cm")
    curve = read_table(tmp_path / "out.csv")
    assert (curve.value_db.tolist(), curve.interpolation) == ([3, 4], "linear")
    assert curve.holds.certain() == {"polarization": "V", "distance_m": 3}


def test_export_and_json_keep_the_unit(tmp_path):
    siterack("table", "export", SAMPLES / "made_unit_columns.csv", tmp_path / "out.csv", "--unit", "dBµV")
    (tmp_path / "out.json").write_text(json.dumps(siterack_json("table", "show", tmp_path / "out.csv")))
    curve = read_table(tmp_path / "out.json")
    assert (curve.unit, curve.value_db[0]) == ("dBuV", pytest.approx(-41.2 + 106.9897, abs=1e-4))
