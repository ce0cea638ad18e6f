"""A short seeded part of the campaign in tests/bench/emission_campaign.py."""

import pytest

from tests.bench.emission_campaign import MISTAKES, equipment_trials, mistake_trials

pytestmark = pytest.mark.long


def test_awkward_equipment_gets_the_verdict_that_it_deserves():
    for trial in equipment_trials([4, 5, 6, 9, 11, 14, 15]):
        assert trial.verdict == ("fail" if trial.over_db > 0 else "pass"), trial


def test_no_mistake_in_the_set_up_passes():
    trials = list(mistake_trials(range(len(MISTAKES), 2 * len(MISTAKES))))
    assert {trial.what for trial in trials if trial.verdict != "pass"} == set(MISTAKES)
