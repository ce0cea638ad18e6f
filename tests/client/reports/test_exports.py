"""An exported table imports again unchanged, and a bad request writes nothing."""

import csv

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from openpyxl import load_workbook

from siterack.client import reports
from siterack.client.errors import InputError
from siterack.client.files import library_table, read_table
from tests.support.reports import NAMES, changed

formats = pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])


def assert_same(found, expected):
    np.testing.assert_array_equal(found, np.array(expected, dtype=float))


@formats
def test_antenna_factors_come_back_with_their_uncertainty_and_holes(results, tmp_path, suffix):
    result, path = results["ssm"], tmp_path / f"af{suffix}"
    for antenna in result.antennas:
        assert reports.write(result, path, antenna=antenna.name) == []
        table, _ = library_table(path, "antenna", "again")
        assert (table.frequency_hz, table.value_db) == (result.frequency_hz, antenna.af_db)
        assert table.uncertainty_db == antenna.uncertainty_db
        assert table.value_db[2] is None


@given(
    st.text(st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp"]), min_size=1), st.sampled_from([".csv", ".json"])
)
@example("limit ±1 dBm", ".csv")
@example('a;b,"c" 100 MHz k=1', ".csv")
def test_no_name_changes_how_a_table_reads(results, tmp_path_factory, name, suffix):
    antennas = [changed(results["ssm"].antennas[0], name=name), *results["ssm"].antennas[1:]]
    path = tmp_path_factory.getbasetemp() / f"named{suffix}"
    reports.write(changed(results["ssm"], antennas=antennas), path)
    for number, antenna in enumerate(antennas, 1):
        curve = read_table(path, column=number)
        assert_same(curve.value_db, antenna.af_db)
        assert_same(curve.uncertainty_db, antenna.uncertainty_db)
        assert curve.unit == "dB/m"


@formats
@pytest.mark.parametrize("job", ["nsa", "volume"])
def test_a_validation_comes_back_without_its_inconclusive_points(results, tmp_path, suffix, job):
    path = tmp_path / f"nsa{suffix}"
    reports.write(results[job], path)
    for curve in results[job].curves:
        for name in ("site_attenuation_db", "deviation_db"):
            found = read_table(path, column=f"{curve.polarization}_{curve.position}_{curve.tx_height_m:g}m_{name}")
            assert_same(found.frequency_hz, curve.frequency_hz)
            assert_same(found.value_db, np.where(np.equal(curve.reason, None), getattr(curve, name), np.nan))


@formats
def test_final_readings_come_back_in_each_polarisation(results, tmp_path, suffix):
    path = tmp_path / f"finals{suffix}"
    reports.write(results["emission"], path)
    assert {final.polarization for final in results["emission"].finals} == {"H", "V"}
    for final in results["emission"].finals:
        curve = read_table(path, column=f"{final.polarization}_quasi_peak_dbuv_m")
        assert curve.value_db[curve.frequency_hz == final.frequency_hz].tolist() == [final.quasi_peak_dbuv_m]
        assert curve.unit == "dBuV/m"


def test_a_spreadsheet_holds_no_formula_and_says_that_it_is_simulated(results, tmp_path):
    result = changed(results["ssm"], reason=["=1+1"] * 4)
    for name in ("af.xlsx", "af.csv"):
        reports.write(result, tmp_path / name)
    assert {cell.data_type for row in load_workbook(tmp_path / "af.xlsx").active for cell in row} == {"s", "n"}
    rows = list(csv.reader((tmp_path / "af.csv").read_text("utf-8-sig").splitlines()))
    assert not [cell for row in rows for cell in row if cell.startswith("=")]
    assert NAMES[0] in rows[0][1]
    assert [row[-1] for row in rows] == ["data", *["simulated"] * 4]


def test_a_table_that_could_mislead_comes_with_a_warning(results, tmp_path):
    (warning,) = reports.write(changed(results["ssm"], verdict="fail"), tmp_path / "af.csv")
    assert "should not be used" in warning
    (warning,) = reports.write(changed(results["emission"], finals=[]), tmp_path / "finals.csv")
    assert "no final readings" in warning


@pytest.mark.parametrize(
    ("job", "name", "antenna", "words"),
    [
        ("nsa", "report.docx", None, "end its name in .html"),
        ("nsa", "missing/plot.png", None, "check the folder"),
        ("nsa", "table.csv", "sim-a", "leave out --antenna"),
        ("ssm", "table.csv", "other", NAMES[0]),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(results, tmp_path, job, name, antenna, words):
    with pytest.raises(InputError, match=words):
        reports.write(results[job], tmp_path / name, antenna=antenna)
    assert not list(tmp_path.iterdir())
