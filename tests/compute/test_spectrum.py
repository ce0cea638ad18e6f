import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import ed_max_dbuv_m, field_dbuv_m
from siterack.compute.readings.spectrum import noise_floor_db, prescan_heights_m, prominent_peaks


def test_a_peak_needs_a_dip_a_hole_or_an_end_on_both_sides():
    assert prominent_peaks(np.array([9, 0, 5, 4, 7, 0, np.nan, 1, np.nan, 0, 2.0]), 3) == [0, 4, 7, 10]
    assert prominent_peaks(np.full(5, np.nan), 3) == []


def test_a_line_in_a_narrow_span_is_not_taken_for_the_noise_floor():
    frequency_hz = np.linspace(148e6, 152e6, 601)
    level_db = np.maximum(10, 60 - 6 * ((frequency_hz - 150e6) / 60e3) ** 2)
    assert noise_floor_db(frequency_hz, level_db).max() == 10


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=60))
def test_the_highest_point_is_always_a_peak(levels):
    assert max(levels[index] for index in prominent_peaks(np.array(levels), 6)) == max(levels)


@given(st.sampled_from("HV"), st.sampled_from([3, 10]), st.floats(0.8, 1.4))
def test_the_prescan_sees_any_small_source_within_its_allowance(polarization, distance_m, source_m):
    heights_m = prescan_heights_m(np.geomspace(30e6, 1e9, 150), Geometry(polarization, distance_m, 1.0), 4.0)
    frequency_hz, source = np.linspace(30e6, 1e9, 300), Geometry(polarization, distance_m, source_m)
    seen_db = field_dbuv_m(frequency_hz, heights_m, source).max(axis=1)
    assert (ed_max_dbuv_m(frequency_hz, source) - seen_db).max() < 6
    assert len(heights_m) <= 6
