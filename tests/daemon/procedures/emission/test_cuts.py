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


def test_an_axis_goes_as_fast_as_the_gap_allows_or_stops_for_each_reading():
    turn, speeds = Cut("angle_deg", 0, 360, 15, ends_matter=False), Speeds((2.0, 6.0, 12.0))
    assert [turn.speed(speeds, cycle_s) for cycle_s in (0.1, 2, 7, 8)] == [12, 6, 2, None]


def test_a_turn_is_closed_at_whichever_end_is_nearer():
    turn = Cut("angle_deg", 0, 360, 15, ends_matter=False)
    assert turn.stops(np.arange(10.0, 361, 12), near_end=360) == []
    assert turn.stops(np.arange(10.0, 350, 12), near_end=360) == [360]
