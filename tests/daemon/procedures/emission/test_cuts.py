from itertools import count

import numpy as np
import pytest

from siterack.daemon.procedures.emission.measuring.cuts import Cut, cut
from siterack.daemon.procedures.emission.measuring.route import Pose
from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.drivers.roles.rf import Sweep
from siterack.drivers.roles.speeds import Speeds
from tests.support.emission_model import ModelSite


def cut_with_a_mast_that_sticks(times):
    """The mast cannot go slowly enough, so the cut stops for each reading; it falls short of the top so many times."""
    site, left = ModelSite(), iter(range(times))
    move = site.move
    site.move = lambda height_m, *rest: move(
        1.0 if height_m > 1.1 and next(left, None) is not None else height_m, *rest
    )
    recorder, tuning = Recorder(site), Tuning(Sweep(100e6, 101e6, 101, 120e3), ())
    cut(recorder, [tuning], Cut("height_m", 1.0, 1.2, 0.3), Pose(1, "H", 0), cycle_s=100)
    return recorder.sweeps(tuning).rows["height_m"].max()


def test_gaps_that_the_last_round_closes_are_closed():
    assert cut_with_a_mast_that_sticks(7) == 1.2
    with pytest.raises(Refused, match="mast cannot be set"):
        cut_with_a_mast_that_sticks(8)


def turn_with_late_sweeps(late_s):
    """Sweeps of a second, of which each is late by `late_s(its number)`. Returns the widest gap and the time."""
    site, numbers = ModelSite(), count()
    sweep = site.sweep

    def late_sweep():
        site.seconds += late_s(next(numbers))
        sweep()

    site.sweep = late_sweep
    recorder, tuning = Recorder(site), Tuning(Sweep(100e6, 101e6, 101, 120e3, time_s=1.0), ())
    turn = Cut("angle_deg", 0, 360, 15, ends_matter=False)
    cut(recorder, [tuning], turn, Pose(1, "H", 0), cycle_s=1.05)
    angle_deg, _ = turn.profile(recorder.sweeps(tuning))
    return np.diff(angle_deg, append=angle_deg[0] + 360).max(), site.seconds


@pytest.mark.parametrize(
    ("late_s", "most_s"),
    [(lambda number: 0, 32), (lambda number: 0.8 * (number == 2), 38), (lambda number: 0.5, 60)],
    ids=["none", "one", "all"],
)
def test_late_sweeps_leave_no_gap_and_cost_no_second_turn(late_s, most_s):
    widest_deg, seconds = turn_with_late_sweeps(late_s)
    assert widest_deg <= 15
    assert seconds < most_s


def test_an_axis_goes_as_fast_as_the_gap_allows_or_stops_for_each_reading():
    turn, speeds = Cut("angle_deg", 0, 360, 15, ends_matter=False), Speeds((2.0, 6.0, 12.0))
    assert [turn.speed(speeds, cycle_s) for cycle_s in (0.1, 2, 7, 8)] == [12, 6, 2, None]


def test_a_turn_is_closed_at_whichever_end_is_nearer():
    turn = Cut("angle_deg", 0, 360, 15, ends_matter=False)
    assert turn.stops(np.arange(10.0, 361, 12), near_end=360) == []
    assert turn.stops(np.arange(10.0, 350, 12), near_end=360) == [360]
