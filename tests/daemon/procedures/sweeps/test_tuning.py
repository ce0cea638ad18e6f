"""Whatever the frequencies and the instrument, each frequency falls on a true trace point inside a permitted band."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from siterack.daemon.procedures.sweeps.tuning import grid_tunings
from siterack.protocol.frequencies import parse_frequencies
from tests.daemon.procedures.sweeps.racks import abilities

BANDS = [[30, 108], [137, 1000]]
POINTS = [range(101, 32002), range(2, 1602), (601,), (751,), (155, 313, 625, 1251, 1999)]


def in_band(step_hz):
    return st.one_of([st.integers(low * 10**6 // step_hz, high * 10**6 // step_hz) for low, high in BANDS]).map(
        lambda count: float(count * step_hz)
    )


@given(
    st.sampled_from([1, 10**3, 10**6]).flatmap(lambda step: st.sets(in_band(step), min_size=1, max_size=30)),
    st.sampled_from(POINTS),
)
def test_every_frequency_is_a_trace_point(wanted, points):
    tunings = list(grid_tunings(sorted(wanted), 10e3, 10, abilities(points, BANDS)))

    assert [hz for tuning in tunings for hz in tuning.wanted_hz] == sorted(wanted)
    for tuning in tunings:
        sweep = tuning.sweep
        assert sweep.points in points
        assert any(low * 1e6 <= sweep.start_hz < sweep.stop_hz <= high * 1e6 for low, high in BANDS)
        grid_hz = np.linspace(sweep.start_hz, sweep.stop_hz, sweep.points)
        assert np.abs(np.subtract.outer(tuning.wanted_hz, grid_hz)).min(axis=1).max() <= 1


def test_the_usual_lists_need_one_sweep_or_on_a_fixed_grid_two():
    for name in ("standard", "swept"):
        counts = [len(list(grid_tunings(parse_frequencies(name), 10e3, 10, abilities(p)))) for p in POINTS[:4]]
        assert counts == [1, 1, 2, 2]
