"""The planner keeps every frequency far enough above the noise, and spends time only where that needs it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.procedures.sweeps.planner import Demand, choose_tunings, expected_signal_db, reading_s
from siterack.protocol.frequencies import parse_frequencies
from tests.daemon.procedures.sweeps.racks import abilities

SWEPT_HZ = parse_frequencies("swept")


def demand(frequency_hz, level_dbuv, **changes):
    level_dbuv = np.broadcast_to(level_dbuv, len(frequency_hz)).astype(float)
    usual = {"travel_s": 15.0, "signal_db": 32.0, "attenuation_db": 0.0, "widest_hz": 1e6}
    return Demand(frequency_hz, level_dbuv, readings=5 + np.array(frequency_hz) / 20e6, **usual | changes)


def bandwidths_hz(tunings):
    return np.array([tuning.sweep.rbw_hz for tuning in tunings for _ in tuning.wanted_hz])


def test_a_strong_signal_takes_one_quick_sweep():
    (tuning,) = choose_tunings(demand(SWEPT_HZ, 70), abilities())
    assert reading_s(tuning, abilities(), retuned=False) < 0.05


def test_the_bandwidth_narrows_only_where_the_signal_is_weak():
    weak = np.array(SWEPT_HZ) < 40e6
    widths_hz = bandwidths_hz(choose_tunings(demand(SWEPT_HZ, np.where(weak, 25, 70)), abilities()))
    assert widths_hz[weak].max() == 300
    assert widths_hz[np.array(SWEPT_HZ) > 200e6].min() >= 100e3


def test_a_given_bandwidth_is_kept_and_a_sparse_list_is_then_not_swept_across():
    tunings = choose_tunings(demand(parse_frequencies("standard"), 70, rbw_hz=10e3), abilities())
    assert set(bandwidths_hz(tunings)) == {10e3}
    assert sum(reading_s(tuning, abilities(), retuned=True) for tuning in tunings) < 2  # One sweep takes 9.7 s.


def test_a_slow_sweep_is_cut_so_that_the_source_can_soon_be_switched_off():
    rack = abilities(dead_s=1.0)
    tunings = choose_tunings(demand(parse_frequencies("30:1000:1"), 70, rbw_hz=3e3), rack)
    assert max(rack.receiver.sweep_time_s(tuning.sweep) for tuning in tunings) <= 3


@pytest.mark.long
def test_a_hopeless_signal_does_not_take_all_day():
    wanted = demand(parse_frequencies("30:1000:1"), -30)
    tunings = choose_tunings(wanted, abilities())
    assert sum(reading_s(tuning, abilities(), retuned=True) for tuning in tunings) < 60


def test_too_many_frequencies_for_a_stepped_generator_are_refused():
    with pytest.raises(Refused, match="more than 400 separate sweeps"):
        choose_tunings(demand(parse_frequencies("30:1000:1"), 70), abilities(tracking=False))


@given(
    st.dictionaries(st.integers(30, 1000), st.floats(25, 90), min_size=1, max_size=25),
    st.sampled_from([range(101, 32002), range(2, 1602), (601,)]),
    st.booleans(),
)
def test_every_frequency_is_read_once_with_the_wanted_signal(levels, points, tracking):
    frequency_hz, level_dbuv = [mhz * 1e6 for mhz in sorted(levels)], [levels[mhz] for mhz in sorted(levels)]
    rack = abilities(points, tracking=tracking)
    tunings = choose_tunings(demand(frequency_hz, level_dbuv), rack)

    assert [hz for tuning in tunings for hz in tuning.wanted_hz] == frequency_hz
    for level, rbw_hz in zip(level_dbuv, bandwidths_hz(tunings), strict=True):
        assert expected_signal_db(level, rbw_hz, 0, rack) >= 32
