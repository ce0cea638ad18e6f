"""`calc svswr` and `calc free-space`, on files made from formulas of their own."""

import json

import numpy as np
import pytest

from tests.support.cli import siterack, siterack_json

MHZ = np.arange(1000.0, 6001.0, 50.0)
OFFSETS_M = np.array([0, 0.02, 0.10, 0.18, 0.30, 0.40])
GAINS_DBI = np.array([6 + MHZ / 1000, 10 + 0 * MHZ, 14 - MHZ / 2000])


def csv(path, heading, values_db):
    rows = [f"{mhz:g},{value_db:.4f}" for mhz, value_db in zip(MHZ, values_db, strict=True)]
    path.write_text("\n".join([f"Frequency (MHz),{heading}", *rows]))
    return path


def touchstone(path, s21_db):
    rows = [f"{mhz / 1e3:g} .1 0 {10 ** (db / 20):.6e} 40 0 0 .1 0" for mhz, db in zip(MHZ, s21_db, strict=True)]
    path.write_text("\n".join(["# GHz S MA R 50", *rows]))
    return path


def ripple_db(reflection):
    return 20 * np.log10(np.abs(1 + reflection * np.exp(4j * np.pi * np.outer(OFFSETS_M, MHZ) / 299.792458)))


def levels_dbuv(reflection):
    return 80 - 20 * np.log10(3 + OFFSETS_M)[:, None] + ripple_db(reflection)


def attenuations_db():
    loss_db = 20 * np.log10(MHZ * 3) - 27.552
    return [loss_db - GAINS_DBI[first] - GAINS_DBI[second] for first, second in ((0, 1), (0, 2), (1, 2))]


def test_a_perfect_line_reads_zero_whatever_unit_each_level_is_in(tmp_path):
    files = [csv(tmp_path / f"{at}.csv", "Level (dBuV)", row) for at, row in enumerate(levels_dbuv(0))]
    csv(files[3], "Level (dBm)", levels_dbuv(0)[3] - 106.9897)
    result = siterack_json("calc", "svswr", *files, "--distance", 3)
    assert result["frequency_hz"] == (MHZ * 1e6).tolist()
    assert result["svswr_db"] == pytest.approx(0 * MHZ, abs=0.001)


@pytest.mark.parametrize("form", ["touchstone", pytest.param("loss", marks=pytest.mark.long)])
def test_a_reflector_fails_a_line(tmp_path, form):
    s21_db = levels_dbuv(0.4) - 120
    if form == "loss":
        files = [csv(tmp_path / f"{at}.csv", "Attenuation (dB)", -row) for at, row in enumerate(s21_db)]
    else:
        files = [touchstone(tmp_path / f"{at}.s2p", row) for at, row in enumerate(s21_db)]
    result = json.loads(siterack("calc", "svswr", *files, "--json", expect=1).stdout)
    expected_db = np.ptp(ripple_db(0.4), axis=0)
    assert result["svswr_db"] == pytest.approx(expected_db, abs=0.001)
    assert result["verdict"] == np.where(expected_db > 6, "fail", "pass").tolist()


def test_three_gains_are_recovered_from_attenuations_and_s21(tmp_path):
    first, second, third = attenuations_db()
    files = [csv(tmp_path / "12.csv", "Attenuation (dB)", first), csv(tmp_path / "13.csv", "S21 (dB)", -second)]
    files.append(touchstone(tmp_path / "23.s2p", -third))
    done = siterack("calc", "free-space", *files, "--distance", 3, "--aperture", "28cm", "--json")
    result = json.loads(done.stdout)
    for number, gain_dbi in enumerate(GAINS_DBI, 1):
        assert result[f"gain{number}_dbi"] == pytest.approx(gain_dbi, abs=0.001)
        assert result[f"af{number}_db"] == pytest.approx(20 * np.log10(MHZ) - gain_dbi - 29.77, abs=0.005)
    assert "begins at 3.14 m at 6000 MHz. From 5750 MHz up" in done.stderr


@pytest.mark.long
def test_files_that_make_no_line_are_refused_or_remarked_on(tmp_path):
    files = [csv(tmp_path / f"{at}.csv", "Level (dBuV)", row) for at, row in enumerate(levels_dbuv(0.1))]
    s21 = touchstone(tmp_path / "5.s2p", -50 + 0 * MHZ)
    assert "one file for each" in siterack("calc", "svswr", *files[:5], expect=2).stderr
    assert "in the same way" in siterack("calc", "svswr", *files[:5], s21, expect=2).stderr
    assert "distance" in siterack("calc", "svswr", *files, "--distance", 0, expect=2).stderr
    assert "ascending" in siterack("calc", "svswr", *files[:2], "--offsets", "2cm,0", expect=2).stderr
    assert "is it a copy?" in siterack("calc", "svswr", *files[:5], files[0]).stdout
    assert "dBuV" in siterack("calc", "free-space", *files[:3], expect=2).stderr
