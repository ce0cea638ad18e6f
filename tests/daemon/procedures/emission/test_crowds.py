"""Seeded trials of the campaign in tests/bench/emission_crowds.py, most of them at the limit's step."""

import pytest

from tests.bench.emission_crowds import above_1ghz, below_1ghz, measure, wide

pytestmark = pytest.mark.long
SEEDS = {below_1ghz: (57, 78, 95, 395, 743), wide: (2, 4), above_1ghz: (0, 3, 5, 149)}


@pytest.mark.parametrize(("draw", "seed"), [(draw, seed) for draw, seeds in SEEDS.items() for seed in seeds])
def test_a_crowd_gets_the_verdict_that_it_deserves(draw, seed):
    trial = measure(draw, seed)[-1]
    assert trial.verdict == ("fail" if trial.over_db > 0 else "pass"), trial
