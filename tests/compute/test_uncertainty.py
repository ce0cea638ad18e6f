from itertools import combinations

import numpy as np
import pytest

from siterack.compute.base import ComputeError, Geometry
from siterack.compute.ideal_site import nsa_theory_db
from siterack.compute.ssm import solve
from siterack.compute.uncertainty import KNOWN_ANTENNA, Term, budget, geometry_sensitivity_db, standard_uncertainty
from tests.support.site import TRIANGLE

SITE = Geometry("H", 10, 2)
FREQUENCY_HZ = np.geomspace(30e6, 1e9, 12)
THREE = solve(TRIANGLE, np.zeros((3, 2)), 0, 3)

DISTANCE_M, HEIGHT_M, SITE_DB, GAIN_DB, DRIFT_DB, REPEAT_DB, KNOWN_DB = 0.05, 0.03, 0.6, 0.15, 0.2, 0.08, 0.25
LOOP_REFLECTION, NOISE_AMPLITUDE = 0.02, 0.015


def measure(random, truth_db, pairs):
    """One calibration's attenuations, with every error entering where it does on a real site."""
    size, lift = FREQUENCY_HZ.size, random.normal(0, HEIGHT_M)
    built = Geometry("H", random.normal(10, DISTANCE_M), random.normal(2, HEIGHT_M), 1 + lift, 4 + lift)
    site_db = nsa_theory_db(FREQUENCY_HZ, built) + random.uniform(-SITE_DB, SITE_DB, size)
    linearity_db = random.uniform(-GAIN_DB, GAIN_DB)
    rows = []
    for first, second in pairs:
        volts = 10 ** (-(truth_db[first] + truth_db[second] + site_db) / 20)
        volts = volts / (1 - LOOP_REFLECTION * np.exp(2j * np.pi * random.random(size)))
        volts += np.abs(volts) * NOISE_AMPLITUDE * (random.normal(size=size) + 1j * random.normal(size=size))
        source_db = random.uniform(-DRIFT_DB, DRIFT_DB) + random.normal(0, REPEAT_DB, size)
        rows.append(-(20 * np.log10(np.abs(volts)) + source_db + linearity_db))
    return rows


@pytest.mark.parametrize(
    ("count", "pairs", "known"),
    [(3, TRIANGLE, ()), (4, list(combinations(range(4), 2)), ()), (1, [(0, 0)], ()), (2, [(0, 1)], (1,))],
)
def test_the_interval_holds_the_truth_in_92_to_98_percent_of_200_runs(count, pairs, known):
    random = np.random.default_rng(count)
    truth, theory = random.uniform(5, 25, (count, FREQUENCY_HZ.size)), nsa_theory_db(FREQUENCY_HZ, SITE)
    terms = [
        Term("geometry", geometry_sensitivity_db(FREQUENCY_HZ, SITE, DISTANCE_M, HEIGHT_M), common=True),
        Term("site", standard_uncertainty(SITE_DB, "rectangular"), common=True),
        Term("linearity", standard_uncertainty(GAIN_DB, "rectangular"), common=True),
        Term("mismatch", standard_uncertainty(20 * np.log10(1 + LOOP_REFLECTION), "u-shaped"), common=False),
        Term("noise", 20 * np.log10(1 + NOISE_AMPLITUDE), common=False),
        Term("drift", standard_uncertainty(DRIFT_DB, "rectangular"), common=False),
        Term("repeatability", REPEAT_DB, common=False),
    ]
    held = []
    for _ in range(200):
        certificates = {antenna: random.normal(truth[antenna], KNOWN_DB) for antenna in known}
        solution = solve(pairs, measure(random, truth, pairs), theory, count, certificates)
        expanded = budget(solution, terms, dict.fromkeys(known, KNOWN_DB)).expanded_db
        held.append(np.delete(np.abs(solution.af_db - truth) <= expanded, known, axis=0))
    assert 0.92 <= np.mean(held) <= 0.98


def test_common_errors_enter_with_a_half_and_independent_ones_with_root_three_halves():
    result = budget(THREE, [Term("site", [1, 2], common=True), Term("noise", 1, common=False)])
    assert result.contributions_db["site"] == pytest.approx(np.tile([0.5, 1], (3, 1)))
    assert result.contributions_db["noise"] == pytest.approx(np.sqrt(3) / 2)
    assert result.expanded_db[:, 0] == pytest.approx(2)


def test_a_term_may_differ_between_pairs():
    result = budget(THREE, [Term("noise", [[0, 0], [0, 0], [0, 1]], common=False)])
    assert result.expanded_db == pytest.approx(np.tile([0, 1], (3, 1)))


def test_a_known_antenna_passes_its_uncertainty_on_whole_and_a_missing_factor_has_none():
    solution = solve([(0, 1)], [[30, np.nan]], 0, 2, {0: np.array([10, 10])})
    result = budget(solution, [], {0: np.array([0.3, 0.3])})
    assert result.contributions_db[KNOWN_ANTENNA][1, 0] == pytest.approx(0.3)
    assert np.isnan(result.expanded_db).tolist() == [[False, False], [False, True]]


@pytest.mark.parametrize(
    ("distribution", "draw"),
    [
        ("normal", lambda random, size: random.normal(0, 1, size)),
        ("normal-k2", lambda random, size: random.normal(0, 0.5, size)),
        ("rectangular", lambda random, size: random.uniform(-1, 1, size)),
        ("u-shaped", lambda random, size: np.sin(random.uniform(-np.pi, np.pi, size))),
        ("triangular", lambda random, size: random.triangular(-1, 0, 1, size)),
    ],
)
def test_each_distribution_has_its_standard_deviation(distribution, draw):
    spread = draw(np.random.default_rng(0), 50_000).std()
    assert standard_uncertainty(1, distribution) == pytest.approx(spread, rel=0.01)


def test_at_grazing_incidence_the_field_goes_as_both_heights_over_the_distance_squared():
    far = Geometry("H", 300, 2)
    assert geometry_sensitivity_db(30e6, far, 3, 0) == pytest.approx(8.686 * 2 * 0.01, rel=0.01)
    assert geometry_sensitivity_db(30e6, far, 0, 0.02) == pytest.approx(8.686 * np.hypot(0.01, 0.005), rel=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: standard_uncertainty(1, "gaussian"), "give one of"),
        (lambda: standard_uncertainty(-1, "normal"), "negative"),
        (lambda: budget(THREE, [Term("a", 1, True), Term("a", 1, False)]), "called 'a'"),
        (lambda: budget(THREE, [Term("a", [1, 1, 1], True)]), "one for each frequency"),
        (lambda: budget(THREE, [], {0: 1}), "was not known"),
        (lambda: geometry_sensitivity_db(30e6, SITE, 0.01, 2), "in metres"),
    ],
)
def test_refuses_a_budget_that_makes_no_sense(call, message):
    with pytest.raises(ComputeError, match=message):
        call()
