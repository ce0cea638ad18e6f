"""Biconical and log-periodic antennas against NEC-2, against the dipoles' own solver, and against physics."""

import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest

from siterack.compute import antennas, dipoles, ssm
from siterack.compute.antennas import Dipole, FreeSpace
from siterack.compute.base import ComputeError, Geometry, wavenumber
from siterack.compute.wires.pair import Pair
from tests.support.site import REFERENCE_PAIRS, TRIANGLE, other_pairs

BICONICAL, LOG_PERIODIC = REFERENCE_PAIRS[0].antenna, REFERENCE_PAIRS[-1].antenna
VERTICAL = Geometry("V", 3, 1)


@pytest.mark.parametrize("pair", REFERENCE_PAIRS, ids=str)
def test_corrected_factors_are_those_of_free_space_and_a_perfect_site_does_not_deviate(pair):
    theory_db = antennas.theory_db(pair.frequency_hz, pair.geometry)
    plain_db = ssm.solve(TRIANGLE, [pair.attenuation_db] * 3, theory_db, 3).af_db
    correction_db = antennas.ssm_correction_db(pair.frequency_hz, [pair.antenna] * 3, TRIANGLE, pair.geometry)
    assert np.abs(plain_db - pair.af_db).max() > 0.35
    assert np.abs(plain_db - correction_db - pair.af_db).max() < 0.2
    assert np.abs(pair.coupling_db - 2 * correction_db[0]).max() < 0.3


@pytest.mark.parametrize("pair", REFERENCE_PAIRS[::3], ids=str)
def test_the_free_space_factor(pair):
    assert antennas.free_space_af_db(pair.frequency_hz, pair.antenna) == pytest.approx(pair.af_db, abs=0.2)


def coupling_errors_db(tx, rx, rows):
    errors = []
    for row in rows:
        frequency_hz, site = row["frequency_mhz"] * 1e6, row["site"]
        nec_db = row["site_attenuation_db"] - row["tx_af_db"] - row["rx_af_db"] - antennas.theory_db(frequency_hz, site)
        errors.append(antennas.mutual_coupling_db(frequency_hz, tx, rx, site) - nec_db)
    return np.abs(errors)


OTHER_PAIRS = [pytest.param(*pair, id=name) for name, *pair in other_pairs()]


@pytest.mark.parametrize(("tx", "rx", "rows"), OTHER_PAIRS)
def test_other_shapes_and_sites_at_one_frequency(tx, rx, rows):
    assert coupling_errors_db(tx, rx, rows[1:2]).max() < 0.1


@pytest.mark.long
@pytest.mark.parametrize(("tx", "rx", "rows"), OTHER_PAIRS)
def test_other_shapes_and_sites(tx, rx, rows):
    assert coupling_errors_db(tx, rx, rows).max() < 0.1


@pytest.mark.parametrize("site", [Geometry("H", 3, 2), Geometry("V", 3, 1)], ids=str)
def test_both_solvers_agree_on_dipoles(site):
    tx, rx, frequency_hz = Dipole(1.3, 0.002, 50), Dipole(1.0, 0.001, 200), np.array([40e6, 110e6, 250e6])
    pair = Pair(antennas.layout(tx, 0), antennas.layout(rx, 0), site, float(wavenumber(250e6)))
    loss_db, tx_af_db, rx_af_db = np.array([pair.solve(k).values_db for k in wavenumber(frequency_hz).tolist()]).T
    coupling_db = loss_db - tx_af_db - rx_af_db - antennas.theory_db(frequency_hz, site)
    assert coupling_db == pytest.approx(dipoles.mutual_coupling_db(frequency_hz, tx, rx, site), abs=0.05)


def test_swapping_the_two_ends_changes_nothing():
    there = antennas.site_attenuation_db(220e6, BICONICAL, LOG_PERIODIC, Geometry("V", 3, 1, 1.7, 1.7))
    back = antennas.site_attenuation_db(220e6, LOG_PERIODIC, BICONICAL, Geometry("V", 3, 1.7, 1, 1))
    assert there == pytest.approx(back, abs=0.005)


def test_far_apart_in_free_space_antennas_are_points():
    tuned = Dipole(None, 0.002, 73)
    for tx, rx in ((BICONICAL, LOG_PERIODIC), (tuned, BICONICAL)):
        # The theory's constant, 32.0 dB, is 0.03 dB above the exact one.
        assert antennas.mutual_coupling_db(200e6, tx, rx, FreeSpace(1000)) == pytest.approx(0, abs=0.05)


def test_the_scan_finds_a_peak_between_round_heights():
    """NEC-2 gives 34.63, 34.33 and 34.47 dB at 1.5, 1.55 and 1.6 m."""
    found_db = antennas.site_attenuation_db(700e6, LOG_PERIODIC, LOG_PERIODIC, Geometry("H", 10, 2))
    assert found_db == pytest.approx(34.33, abs=0.1)


def test_frequencies_may_repeat_and_come_in_any_order_and_shape():
    steps = []
    found = antennas.free_space_af_db([[60e6, 30e6], [30e6, 60e6]], BICONICAL, lambda *step: steps.append(step))
    assert found == pytest.approx(np.array([[7.24, 18.25], [18.25, 7.24]]), abs=0.2)
    assert steps == [(1, 2), (2, 2)]
    assert antennas.mutual_coupling_db([], BICONICAL, BICONICAL, VERTICAL).shape == (0,)


@pytest.mark.long
@pytest.mark.parametrize(
    ("antenna", "low_hz", "high_hz", "site"),
    [(BICONICAL, 30e6, 300e6, Geometry("H", 10, 2)), (LOG_PERIODIC, 200e6, 1e9, Geometry("H", 3, 1))],
    ids=["biconical", "log-periodic"],
)
def test_interpolation_agrees_with_solving_every_frequency(antenna, low_hz, high_hz, site, monkeypatch):
    frequency_hz = np.linspace(low_hz, high_hz, 971)
    interpolated_db = antennas.mutual_coupling_db(frequency_hz, antenna, antenna, site)
    monkeypatch.setattr("siterack.compute.wires.sweep._FIRST_STEP", 1e-9)
    assert interpolated_db == pytest.approx(antennas.mutual_coupling_db(frequency_hz, antenna, antenna, site), abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("pair", REFERENCE_PAIRS, ids=str)
def test_with_a_dimension_5_percent_wrong_the_correction_helps_and_its_uncertainty_covers_the_rest(pair):
    right, frequency_hz, true_db = pair.antenna, pair.frequency_hz, pair.coupling_db
    expanded_db = 2 * antennas.coupling_uncertainty_db(frequency_hz, right, right, pair.geometry)
    for key in asdict(right).keys() - {"wires", "elements"}:
        for factor in (0.95, 1.05):
            wrong = replace(right, **{key: factor * getattr(right, key)})
            error_db = np.abs(antennas.mutual_coupling_db(frequency_hz, wrong, wrong, pair.geometry) - true_db)
            assert error_db.mean() < np.abs(true_db).mean(), (key, factor)
            assert np.all(error_db < expanded_db), (key, factor)
            # At 10 m a log-periodic antenna's moved resonances can do more harm at one frequency than no correction.
            if pair.folder == "biconical" or pair.geometry.distance_m == 3:
                assert error_db.max() < np.abs(true_db).max(), (key, factor)


def test_a_narrow_resonance_of_the_model_is_unreliable():
    frequency_hz, site = np.array([400e6, 459e6]), Geometry("H", 10, 2)
    coupling_db = antennas.mutual_coupling_db(frequency_hz, LOG_PERIODIC, LOG_PERIODIC, site)
    assert antennas.unreliable(frequency_hz, coupling_db, LOG_PERIODIC, LOG_PERIODIC, site).tolist() == [False, True]


def test_the_bound_on_an_unmade_correction_holds_the_reference_pairs():
    for pair in REFERENCE_PAIRS:
        assert np.abs(pair.coupling_db).max() < antennas.uncorrected_bound_db(pair.geometry) < 5


def test_the_phase_centre_runs_from_the_longest_element_to_the_shortest():
    half_waves_m = np.array([2.0, 0.86, (0.86 + 0.09) / 2, 0.09, 0.05])
    found_db = antennas.phase_centre_correction_db(299_792_458 / 2 / half_waves_m, LOG_PERIODIC, 3)
    assert found_db == pytest.approx(20 * np.log10(np.array([3.36, 3.36, 3, 2.64, 2.64]) / 3))
    assert antennas.phase_centre_correction_db([1e8], BICONICAL, 3).tolist() == [0]


@pytest.mark.parametrize(
    ("antenna", "change", "message"),
    [
        (BICONICAL, {"length_m": 134}, "length_m is 134 m"),
        (BICONICAL, {"widest_at_m": 0.9}, "widest_at_m of 0.9 m is outside"),
        (BICONICAL, {"widest_at_m": 0.041}, "widest_at_m"),
        (BICONICAL, {"gap_m": 0.8}, "gap_m of 0.8 m leaves no room"),
        (BICONICAL, {"diameter_m": 0.01}, "run into each other in a diameter_m"),
        (BICONICAL, {"radius_m": 0.03}, "radius_m of 0.03 m is too thick"),
        (BICONICAL, {"wires": 1}, "wires is 1"),
        (BICONICAL, {"balun_ohm": float("nan")}, "balun_ohm"),
        (LOG_PERIODIC, {"shortest_m": 0.9}, "shortest_m of 0.9 m is not below"),
        (LOG_PERIODIC, {"boom_m": 0.05, "mark_m": 0}, "run into each other on a boom_m"),
        (LOG_PERIODIC, {"mark_m": 36}, "mark_m of 36 m"),
        (LOG_PERIODIC, {"radius_m": 0.01}, "too thick for a shortest_m"),
        (LOG_PERIODIC, {"gap_m": 0.06}, "gap_m of 0.06 m"),
    ],
)
def test_an_impossible_shape_names_the_dimension(antenna, change, message):
    with pytest.raises(ComputeError, match=message):
        replace(antenna, **change)


@pytest.mark.parametrize(
    ("antenna", "frequency_hz", "site", "message"),
    [
        (replace(BICONICAL, radius_m=0.01), 1e9, VERTICAL, "radius_m of 0.01 m is too thick .* at 1000 MHz"),
        (BICONICAL, 2e9, VERTICAL, "gap_m of 0.08 m is too wide"),
        (BICONICAL, 1e5, VERTICAL, "length_m of 1.34 m is too small"),
        (BICONICAL, 1e8, Geometry("V", 3, 0.6), "length_m of 1.34 m touches the ground.* transmit height .* 0.7 m"),
        (BICONICAL, 1e8, Geometry("H", 3, 1, 0.2, 4), "diameter_m .* touches the ground.* bottom of the scan"),
        (LOG_PERIODIC, 3e8, Geometry("V", 3, 0.44), "longest_m of 0.86 m is too near the ground"),
        (LOG_PERIODIC, 3e8, FreeSpace(0.7), "antennas touch.* mark_m"),
        (replace(LOG_PERIODIC, elements=50), 3e9, VERTICAL, "too much for the model"),
        (LOG_PERIODIC, 1e9, Geometry("V", 1, 1, 1, 100), "too much memory"),
    ],
)
def test_what_the_model_does_not_hold_for_is_refused(antenna, frequency_hz, site, message):
    with pytest.raises(ComputeError, match=message):
        antennas.check(frequency_hz, antenna, antenna, site)


def test_checking_a_pair_and_modelling_dipoles_need_no_scipy():
    program = (
        "import sys; from siterack.compute import uncertainty; from siterack.compute.antennas import *;"
        "tuned, cage = Dipole(None, 0.005, 50), Biconical(1.3, 0.5, 0.5, 0.08, 6, 0.003, 50);"
        "check([3e7], tuned, cage, FreeSpace(3)); mutual_coupling_db([3e7], tuned, tuned, FreeSpace(3));"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
