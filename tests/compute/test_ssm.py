from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.compute.base import ComputeError, Geometry
from siterack.compute.ideal_site import ed_max_dbuv_m, nsa_theory_db
from siterack.compute.ssm import check_pairs, solve
from tests.support.site import TRIANGLE

NSA_DB = np.array([20.0, 5.0, -10.0])


def attenuations(af_db, pairs):
    return np.array([af_db[first] + af_db[second] + NSA_DB for first, second in pairs])


def factors(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 30, (count, NSA_DB.size))


def test_three_antennas_follow_the_published_formula():
    geometry, (a12, a13, a23) = Geometry("H", 10, 2), (40.0, 43.0, 47.0)
    expected = 10 * np.log10(100) - 24.46 + (ed_max_dbuv_m(100e6, geometry) + a12 + a13 - a23) / 2
    solution = solve(TRIANGLE, [[a12], [a13], [a23]], nsa_theory_db([100e6], geometry), 3)
    assert solution.af_db[0, 0] == pytest.approx(expected, abs=0.005)
    assert np.abs(solution.sensitivity) == pytest.approx(0.5)


@given(st.integers(3, 8), st.integers(0, 1000))
def test_recovers_the_factors_of_any_number_of_antennas(count, seed):
    truth, pairs = factors(count, seed), list(combinations(range(count), 2))
    solution = solve(pairs, attenuations(truth, pairs), NSA_DB, count)
    assert solution.af_db == pytest.approx(truth)
    assert solution.residual_db == pytest.approx(0, abs=1e-9)


def test_a_bad_pair_among_five_antennas_has_the_largest_residual():
    pairs = list(combinations(range(5), 2))
    measured = attenuations(factors(5), pairs)
    measured[3] += 1
    assert solve(pairs, measured, NSA_DB, 5).residual_db.argmax(axis=0).tolist() == [3, 3, 3]


def test_one_pair_serves_two_identical_antennas_or_one_against_a_known_one():
    truth = factors(2)
    assert solve([(0, 0)], attenuations(truth, [(0, 0)]), NSA_DB, 1).af_db == pytest.approx(truth[:1])
    solution = solve([(0, 1)], attenuations(truth, [(0, 1)]), NSA_DB, 2, {1: truth[1]})
    assert solution.af_db == pytest.approx(truth)
    assert solution.sensitivity == pytest.approx(np.array([[1], [0]]))
    assert solution.known_sensitivity == pytest.approx(np.array([[0, -1], [0, 1]]))


def test_a_missing_reading_spoils_its_own_frequency_only():
    measured = attenuations(factors(3), TRIANGLE)
    measured[2, 1] = np.nan
    assert np.isnan(solve(TRIANGLE, measured, NSA_DB, 3).af_db).tolist() == [[False, True, False]] * 3


@pytest.mark.parametrize(
    ("count", "pairs", "known", "message"),
    [
        (2, [], (), r"undetermined \(1, 2\)"),
        (2, [(0, 1), (1, 0)], (), r"undetermined \(1, 2\)"),
        (4, [(0, 1), (1, 2), (2, 3), (3, 0)], (), r"undetermined \(1, 2, 3, 4\)"),
        (4, TRIANGLE, (), r"undetermined \(4\)"),
        (4, [(0, 1), (2, 3)], (0,), r"undetermined \(3, 4\)"),
        (3, [(0, 3)], (), "no antenna 4"),
        (2, [(0, 1)], (0, 1), "no antenna to calibrate"),
    ],
)
def test_refuses_pairs_that_do_not_determine_the_factors(count, pairs, known, message):
    with pytest.raises(ComputeError, match=message):
        check_pairs(count, pairs, known)


def test_refuses_arrays_that_do_not_fit():
    with pytest.raises(ComputeError, match="3 rows"):
        solve(TRIANGLE, np.zeros((2, 3)), NSA_DB, 3)
    with pytest.raises(ComputeError, match="site's NSA"):
        solve(TRIANGLE, np.zeros((3, 4)), NSA_DB, 3)
