"""Whatever is sent, nothing moves or radiates while the site is occupied or stopped, and no limit is passed."""

import pytest

from tests.support.sequences import CONFIG, SCENARIO, run_sequences


@pytest.mark.parametrize(
    ("by_hand", "count"),
    [
        ({}, 12),
        pytest.param({}, 60, marks=pytest.mark.long),
        pytest.param({"turntable": {"driver": "hand"}}, 30, marks=pytest.mark.long),
    ],
    ids=["short", "motors", "hand-table"],
)
def test_random_sequences_are_safe(open_site, by_hand, count):
    site = open_site(scenario=SCENARIO, config=CONFIG | by_hand, prompts=True, speed=30)
    counts = run_sequences(site, count, first_seed=count)
    assert counts["visits"], counts
    assert counts["motion commands"], counts
    assert counts["RF on"], counts
