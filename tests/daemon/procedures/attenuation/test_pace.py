"""The mast goes as fast as the sweeps allow, and no faster."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import ed_max_dbuv_m, field_dbuv_m
from siterack.daemon.procedures.attenuation.pace import choose_pace
from siterack.daemon.procedures.sweeps.planner import reading_s
from siterack.daemon.procedures.sweeps.tuning import grid_tunings
from siterack.drivers.roles.speeds import Speeds
from siterack.protocol.frequencies import parse_frequencies
from tests.daemon.procedures.sweeps.racks import abilities

SWEPT_HZ = parse_frequencies("swept")
NEAR = Geometry("H", 3, 1)


def pace(rack, geometry=NEAR):
    tunings = list(grid_tunings(SWEPT_HZ, 300e3, 0, rack))
    return choose_pace(tunings, geometry, 0.1, False, rack), reading_s(tunings[0], rack, retuned=False)


def test_a_quick_receiver_leaves_the_mast_at_full_speed():
    quick, _ = pace(abilities())
    assert [leg.speed_m_s for leg in quick.legs] == [0.2]
    assert quick.duration_s == pytest.approx(16, abs=0.5)


def test_a_slow_receiver_slows_the_mast_only_where_the_highest_lobes_are():
    low, high = pace(abilities(dead_s=0.6))[0].legs
    assert low.speed_m_s < 0.1 < high.speed_m_s


def test_a_mast_with_one_speed_is_given_time_for_more_passes():
    assert pace(abilities(dead_s=0.6, mast=Speeds((0.2,))))[0].duration_s > 25


@given(st.sampled_from("HV"), st.sampled_from([3, 5, 10]), st.floats(1, 2), st.floats(0.02, 0.6), st.floats(0, 1))
def test_readings_at_that_pace_find_an_ideal_sites_maximum(polarization, distance_m, tx_height_m, dead_s, phase):
    geometry = Geometry(polarization, distance_m, tx_height_m)
    planned, cycle_s = pace(abilities(dead_s=dead_s), geometry)

    heights_m = [1.0, 4.0]
    for leg in planned.legs:
        step_m = leg.speed_m_s * cycle_s
        heights_m += [*np.arange(leg.low_m + phase * step_m, leg.high_m, step_m), leg.high_m]
    found_db = field_dbuv_m(SWEPT_HZ, heights_m, geometry).max(axis=1)
    assert (ed_max_dbuv_m(SWEPT_HZ, geometry) - found_db).max() < 0.1
