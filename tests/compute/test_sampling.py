"""The bound on what a gap hides, against the ideal site's true height patterns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import ed_max_dbuv_m, field_dbuv_m
from siterack.compute.readings import sampling

GEOMETRIES = st.builds(Geometry, st.sampled_from("HV"), st.sampled_from([3, 5, 10, 30]), st.floats(0.8, 2.75))


@settings(max_examples=150)
@given(GEOMETRIES, st.sets(st.floats(1, 4), max_size=60))
def test_the_true_maximum_is_never_above_the_bound(geometry, heights):
    frequency_hz, height_m = np.geomspace(30e6, 1e9, 40), np.array(sorted({1.0, 4.0, *heights}))
    read_db = field_dbuv_m(frequency_hz, height_m, geometry)
    rate = sampling.pattern_rate(frequency_hz[:, None], height_m[:-1], geometry)

    bound_db = np.maximum(read_db[:, :-1], read_db[:, 1:]) + sampling.gap_loss_db(rate, np.diff(height_m))
    assert np.all(ed_max_dbuv_m(frequency_hz, geometry) <= bound_db.max(axis=1) + 0.005)


@given(st.floats(0.4, 20), st.floats(0.001, 3))
def test_the_widest_gap_has_just_that_loss(rate, loss_db):
    assert sampling.gap_loss_db(rate, sampling.widest_gap_m(rate, loss_db)) == pytest.approx(loss_db)
