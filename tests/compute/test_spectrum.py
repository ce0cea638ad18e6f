import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from siterack.compute.readings.spectrum import (
    Resolution,
    centre_hz,
    filter_loss_db,
    find_lines,
    noise_floor_db,
    prominent_peaks,
    regridded,
)


def test_a_peak_needs_a_dip_a_gap_or_an_end_on_both_sides():
    assert prominent_peaks(np.array([9, 0, 5, 4, 7, 0, np.nan, 1, np.nan, 0, 2.0]), 3) == [0, 4, 7, 10]
    assert prominent_peaks(np.full(5, np.nan), 3) == []


def test_a_line_in_a_narrow_span_is_not_taken_for_the_noise_floor():
    frequency_hz = np.linspace(148e6, 152e6, 601)
    level_db = np.maximum(10, 60 - 6 * ((frequency_hz - 150e6) / 60e3) ** 2)
    assert noise_floor_db(frequency_hz, level_db).max() == 10


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=60))
def test_the_highest_point_is_always_a_peak(levels):
    assert max(levels[index] for index in prominent_peaks(np.array(levels), 6)) == max(levels)


GRID_HZ = np.arange(395e6, 405e6, 30e3)
SCANNED = Resolution(120e3, 45e3)


def lines_mhz(level_db):
    noise_db = np.zeros(len(GRID_HZ))
    over_db = np.where(level_db > 6, level_db, np.nan)
    return [round(GRID_HZ[index] / 1e6, 1) for index in find_lines(GRID_HZ, level_db, over_db, noise_db, SCANNED)]


def line_db(at_hz, level_db):
    return np.maximum(level_db - filter_loss_db(GRID_HZ - at_hz, 120e3), 0)


@given(st.floats(399.97e6, 400.03e6), st.floats(10, 80))
def test_one_line_is_one_emission_and_is_centred(at_hz, level_db):
    trace_db = line_db(at_hz, level_db)
    assert lines_mhz(trace_db) == [400]
    assert abs(centre_hz(GRID_HZ, trace_db, int(trace_db.argmax()), 120e3) - at_hz) < 1e3


def test_a_line_on_the_flank_of_another_is_found_with_no_dip_between_them():
    trace_db = np.maximum(line_db(400e6, 60), line_db(400.12e6, 42))
    assert len(prominent_peaks(trace_db, 0.5)) == 1
    assert lines_mhz(trace_db) == [400, 400.2]  # Where it first stands out of the other's skirt.


def test_a_broad_hump_is_one_emission_and_a_line_on_it_another():
    hump_db = 40 - ((GRID_HZ - 400e6) / 2e6) ** 2
    assert lines_mhz(np.maximum(hump_db, line_db(404.4e6, 39.5))) == [400, 404.4]


def test_no_peak_is_lost_on_a_coarser_grid_and_nothing_is_made_up_beyond_a_trace():
    fine_hz = np.arange(399e6, 401e6, 1e3)
    level_db = regridded(fine_hz, np.where(fine_hz == 400.001e6, 50.0, 0.0), 30e3, GRID_HZ)
    assert np.nanmax(level_db) == 50
    assert np.isnan(level_db[np.abs(GRID_HZ - 400e6) > 1.04e6]).all()
