from itertools import pairwise, permutations
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.daemon.config import Motion
from siterack.daemon.procedures.emission.measuring.route import Pose, reachable_deg, route, travel_s

START = Pose(1, "H", 0)


def test_the_slower_axis_sets_the_time_of_a_move():
    assert travel_s(START, Pose(2, "H", 240), Motion()) == pytest.approx(20.6)
    assert travel_s(START, Pose(4, "V", 10), Motion()) == pytest.approx(19.6)


def test_neighbours_are_visited_together():
    goals = [Pose(1, "H", 300), Pose(1, "H", 30), Pose(1, "H", 310), Pose(1, "H", 20)]
    assert route(START, goals, Motion()) == [3, 1, 0, 2]


@pytest.mark.parametrize(("travel", "reached"), [([0, 360], 350), ([-180, 180], -10), ([-200, 400], -10)])
def test_a_direction_is_reached_within_the_tables_travel(travel, reached):
    assert reachable_deg(710, travel) == reached


@given(st.lists(st.builds(Pose, st.floats(1, 4), st.sampled_from("HV"), st.floats(0, 360)), max_size=12))
def test_every_goal_is_visited_once(goals):
    assert sorted(route(START, goals, Motion())) == list(range(len(goals)))


def test_no_other_order_of_a_few_goals_is_quicker():
    random, motion = Random(0), Motion()
    for _ in range(12):
        goals = [Pose(random.uniform(1, 4), random.choice("HV"), random.uniform(0, 360)) for _ in range(7)]
        cost_s = {(here, there): travel_s(here, there, motion) for here in [START, *goals] for there in goals}
        every_s = {order: sum(map(cost_s.get, pairwise([START, *order]))) for order in permutations(goals)}
        chosen = tuple(goals[index] for index in route(START, goals, motion))
        assert every_s[chosen] == pytest.approx(min(every_s.values()))
