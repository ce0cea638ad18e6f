"""The mast goes as fast as the sweeps allow, and no faster."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import ed_max_dbuv_m
from siterack.daemon.procedures.attenuation import ambient
from siterack.daemon.procedures.attenuation.maximum import maximum_dbuv
from siterack.daemon.procedures.attenuation.measuring.pace import choose_pace
from siterack.daemon.procedures.attenuation.measuring.scanner import Scanner
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import grid_tunings
from siterack.drivers.roles.speeds import Speeds
from siterack.protocol.frequencies import parse_frequencies
from tests.daemon.procedures.attenuation.virtual_rack import VirtualRack
from tests.daemon.procedures.sweeps.racks import ADJUSTABLE, abilities

SWEPT_HZ = parse_frequencies("swept")
NEAR = Geometry("H", 3, 1)
ONE_SPEED = Speeds((0.2,))


def pace(rack, geometry=NEAR):
    tunings = list(grid_tunings(SWEPT_HZ, 300e3, 0, rack))
    return choose_pace(tunings, geometry, 0.1, False, rack)


def test_a_quick_receiver_leaves_the_mast_at_full_speed():
    quick = pace(abilities())
    assert [leg.speed_m_s for leg in quick.legs] == [0.2]
    assert quick.duration_s == pytest.approx(16, abs=0.5)


def test_a_slow_receiver_slows_the_mast_only_where_the_highest_lobes_are():
    low, high = pace(abilities(dead_s=0.25)).legs
    assert low.speed_m_s < 0.1 < high.speed_m_s


def test_a_mast_with_one_speed_stops_there_instead():
    low, high = pace(abilities(dead_s=0.3, mast=ONE_SPEED)).legs
    assert (low.speed_m_s, len(low.stops) > 5, high.speed_m_s) == (None, True, 0.2)


def scanned(rack, geometry, tunings, **options):
    planned, site = choose_pace(tunings, geometry, 0.1, False, rack), VirtualRack(rack, geometry, **options)
    scanner = Scanner(Recorder(site, 0.0), tunings, geometry, planned, 0.1, interleave=False)
    scanner.begin()
    scanner.finish()
    return scanner.recorded(), site.now() / planned.duration_s


@settings(max_examples=15)
@given(
    st.builds(Geometry, st.sampled_from("HV"), st.sampled_from([3, 5, 10]), st.sampled_from([1, 1.5, 2])),
    st.sampled_from([0.1, 0.3, 1.0]),
    st.sampled_from([ADJUSTABLE, ONE_SPEED]),
    st.sampled_from([1, 3, 6]),
)
def test_a_scan_takes_as_long_as_planned_and_finds_every_maximum(geometry, dead_s, mast, segments):
    rack = abilities(dead_s=dead_s, mast=mast)
    parts = np.array_split(parse_frequencies("30:1000:10"), segments)
    tunings = [next(grid_tunings(part.tolist(), 300e3, 0, rack)) for part in parts]
    recorded, ratio = scanned(rack, geometry, tunings, signal_db=80)

    assert 0.8 < ratio < 1.2
    for sweeps in recorded:
        assert (ed_max_dbuv_m(sweeps.measured_hz, geometry) - sweeps.level_dbuv.max(axis=0)).max() < 0.1


@pytest.mark.parametrize("geometry", [NEAR, Geometry("V", 3, 1), Geometry("H", 10, 2)], ids=str)
def test_the_fitted_maximum_is_not_lifted_by_noise_as_the_highest_reading_is(geometry):
    rack, true_dbuv = abilities(), ed_max_dbuv_m(SWEPT_HZ, geometry)
    (sweeps,), _ = scanned(rack, geometry, list(grid_tunings(SWEPT_HZ, 300e3, 0, rack)), signal_db=38 - true_dbuv.max())
    on = sweeps.select(source_on=True)

    highest_db = on.level_dbuv.max(axis=0) - true_dbuv
    fitted_db = maximum_dbuv(on, ambient.signal_db(sweeps), geometry) - true_dbuv
    assert np.median(highest_db) > 0.1
    assert abs(np.median(fitted_db)) < 0.03
    assert np.percentile(np.abs(fitted_db), 95) < 0.1
