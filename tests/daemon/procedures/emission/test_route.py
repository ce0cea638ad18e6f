from hypothesis import given
from hypothesis import strategies as st

from siterack.daemon.config import Motion
from siterack.daemon.procedures.emission.route import Pose, approach, route

SCAN_M, START = (1.0, 4.0), Pose(1, 0, "H")


def test_a_scan_ends_near_its_goal_while_the_table_hides_the_way_to_its_start():
    assert approach(START, Pose(1, 240, "H"), SCAN_M, Motion()) == (20, 4)
    assert approach(START, Pose(4, 0, "V"), SCAN_M, Motion()) == (4, 1)


def test_high_and_low_maxima_take_turns():
    goals = [Pose(1, 10, "H"), Pose(1, 30, "H"), Pose(4, 20, "H"), Pose(4, 0, "H")]
    assert [goals[index].height_m for index in route(START, goals, SCAN_M, Motion())] == [4, 1, 4, 1]


@given(st.lists(st.builds(Pose, st.floats(1, 4), st.floats(0, 360), st.sampled_from("HV")), max_size=12))
def test_every_goal_is_visited_once(goals):
    assert sorted(route(START, goals, SCAN_M, Motion())) == list(range(len(goals)))
