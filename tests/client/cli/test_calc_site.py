"""The commands for the ideal site, the Standard Site Method and dipoles, and their page of the manual."""

import doctest

import numpy as np
import pytest

from tests.support.cli import ROOT, siterack, siterack_json
from tests.support.site import PAIR_FILES, reference_rows, true_factors_db

DIPOLES = ("--dipoles", "1.3:0.005,1.15:0.004,1.0:0.003", "--balun", 200)


def edited_pairs(tmp_path, edit):
    """The three pairs' files, the rows of the last one changed by `edit`."""
    heading, *rows = PAIR_FILES[2].read_text().splitlines()
    (tmp_path / "edited.csv").write_text("\n".join([heading, *edit(rows)]) + "\n")
    return [*PAIR_FILES[:2], tmp_path / "edited.csv"]


def test_nsa_theory_matches_the_reference():
    rows = reference_rows("ideal_site.csv")[-24:]
    result = siterack_json("calc", "nsa-theory", "--pol", "V", "--distance", 30, "--tx-height", 1.5, "--scan", "2:6")
    assert result["frequency_hz"] == [row["frequency_mhz"] * 1e6 for row in rows]
    for name in ("ed_max_dbuv_m", "nsa_db"):
        assert result[name] == pytest.approx([row[name] for row in rows], abs=0.01)


def test_the_pattern_over_a_ground_of_air_peaks_at_the_free_space_field():
    air = ("--permittivity", 1, "--conductivity", 0)
    pattern = siterack_json("calc", "nsa-theory", "--pattern", "--freq", 1000, "--tx-height", 2, *air)
    free_space = siterack_json("calc", "nsa-theory", "--free-space", "--freq", 1000)
    assert pattern["height_m"][np.argmax(pattern["ed_dbuv_m"])] == 2
    assert 48.92 - 60 - max(pattern["ed_dbuv_m"]) == pytest.approx(free_space["nsa_db"][0], abs=0.01)


@pytest.mark.parametrize(("correction", "tolerance_db"), [((), 0.3), (DIPOLES, 0.15)])
def test_ssm_recovers_the_full_wave_factors(correction, tolerance_db):
    result = siterack_json("calc", "ssm", *PAIR_FILES, *correction)
    factors = np.array([result[f"af{number}_db"] for number in (1, 2, 3)])
    assert factors == pytest.approx(true_factors_db(), abs=tolerance_db)


def test_ssm_keeps_to_the_frequencies_that_all_pairs_hold_and_says_so(tmp_path):
    lines = siterack("calc", "ssm", *edited_pairs(tmp_path, lambda rows: rows[2:7:2])).stdout.splitlines()
    table = np.loadtxt(lines[2:5])
    assert table[:, 0].tolist() == [40, 50, 60]
    assert table[:, 1:] == pytest.approx(true_factors_db().T[2:7:2], abs=0.3)
    assert "left out 42 of its 45 frequencies" in lines[5]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: [row.replace(",", ".5,") for row in rows], "share no frequency"),
        (lambda rows: [row.replace(",", ",-") for row in rows], "positive dB"),
    ],
)
def test_ssm_refuses_files_that_do_not_fit(tmp_path, edit, message):
    assert message in siterack("calc", "ssm", *edited_pairs(tmp_path, edit), expect=2).stderr


def test_dipole_pair_matches_the_reference():
    command = "calc dipole-pair --length 4.7773 --radius 0.005 --balun 100 --distance 3 --tx-height 2 --freq 30"
    result, row = siterack_json(*command.split()), reference_rows("tuned_dipole_pairs.csv")[0]
    for name in ("free_space_af_db", "site_attenuation_db"):
        assert result[name] == pytest.approx([row[name]], abs=0.25)
    assert result["mutual_coupling_db"] == pytest.approx([3.5], abs=0.2)


def test_dipole_gives_the_resonant_length():
    result = siterack_json("calc", "dipole", "--radius", 0.005, "--balun", 100, "--freq", 30)
    assert result["resonant_length_m"] == pytest.approx([4.7773], rel=0.005)
    assert result["free_space_af_db"] == pytest.approx([-2.25], abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nsa-theory --permittivity 15", "both --permittivity and --conductivity"),
        ("nsa-theory --pattern", "one frequency"),
        ("ssm a b c --dipoles 1:0.003 --balun 50", "three of length:radius"),
        ("dipole-pair --length 4.8 --radius 0.005 --pol V --freq 30", "below the ground"),
    ],
)
def test_bad_arguments_get_a_remedy(arguments, message):
    assert message in siterack("calc", *arguments.split(), expect=2).stderr


def test_the_manual_example_runs():
    result = doctest.testfile(str(ROOT / "docs" / "methods-site.md"), module_relative=False, encoding="utf-8")
    assert result.attempted
    assert not result.failed
