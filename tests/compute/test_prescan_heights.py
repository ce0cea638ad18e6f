from functools import cache

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import ed_max_dbuv_m, field_dbuv_m
from siterack.compute.readings.prescan_heights import prescan_heights_m, share_out_ranges
from siterack.drivers.sim.radio.fields import Dipoles
from siterack.drivers.sim.radio.scenario import Emitter, Setup

PLACES = st.tuples(st.sampled_from("HV"), st.sampled_from([3, 10]))


@cache
def whole_band_m(polarization, distance_m):
    return prescan_heights_m(np.geomspace(30e6, 1e9, 150), Geometry(polarization, distance_m, 1.0), 4.0)


@given(PLACES, st.floats(0.8, 1.4))
def test_the_prescan_sees_any_small_source_within_its_allowance(place, source_m):
    frequency_hz, source = np.linspace(30e6, 1e9, 300), Geometry(*place, source_m)
    seen_db = field_dbuv_m(frequency_hz, whole_band_m(*place), source).max(axis=1)
    assert (ed_max_dbuv_m(frequency_hz, source) - seen_db).max() < 6
    assert len(whole_band_m(*place)) <= 6


@given(PLACES, st.floats(30e6, 970e6))
def test_a_range_gets_enough_of_the_heights(place, low_hz):
    geometry, frequency_hz = Geometry(*place, 1.0), np.linspace(low_hz, low_hz + 30e6, 7)
    (own_m,) = share_out_ranges([(low_hz, low_hz + 30e6)], whole_band_m(*place), geometry, 4.0)
    assert (ed_max_dbuv_m(frequency_hz, geometry) - field_dbuv_m(frequency_hz, own_m, geometry).max(axis=1)).max() < 4.3


@given(PLACES, st.floats(100e6, 970e6), st.floats(0, 180))
@example(("V", 10), 100e6, 90)
@example(("H", 3), 600e6, 90)
def test_a_source_that_radiates_upwards_is_seen_too(place, frequency_hz, tilt_deg):
    """The simulator's dipole, tilted towards the mast: electric for the vertical field, magnetic for the horizontal."""
    polarization, distance_m = place
    axis = (0, np.cos(np.radians(tilt_deg)), np.sin(np.radians(tilt_deg)))
    source = Emitter(frequency_hz=frequency_hz, kind="electric" if polarization == "V" else "magnetic", axis=axis)

    def highest_db(height_m):
        fields = Dipoles([source]).field_uv_m(
            0, Setup(distance_m=distance_m), True, np.array(height_m), 0, frequency_hz
        )
        return 20 * np.log10(np.abs(fields["HV".index(polarization)]).max())

    (own_m,) = share_out_ranges([(frequency_hz, frequency_hz + 1e6)], whole_band_m(*place), Geometry(*place, 1.0), 4.0)
    assert highest_db(np.linspace(1, 4, 151)) - highest_db(own_m) < 4.3
