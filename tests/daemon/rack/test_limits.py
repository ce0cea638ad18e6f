"""The limits on the source, at their edges. Those on the axes are tested with the movers."""

import pytest

from siterack.daemon.config import Limits
from siterack.daemon.rack import limits

SITE = Limits(max_source_dbm=-3.0, bands_mhz=[[30.0, 87.5], [108.0, 1000.0]])


def test_the_highest_level_is_allowed_and_no_more():
    limits.check_level(SITE, -3.0)
    with pytest.raises(limits.LimitError, match=r"-2\.9 dBm"):
        limits.check_level(SITE, -2.9)


def test_a_sweep_may_fill_one_permitted_band():
    limits.check_band(SITE, 30e6, 87.5e6)
    assert limits.band_around(SITE, 108e6) == (108e6, 1e9)


@pytest.mark.parametrize(("start_hz", "stop_hz"), [(30e6, 87.5e6 + 1), (80e6, 120e6), (90e6, 90e6), (30e6 - 1, 40e6)])
def test_a_sweep_may_not_leave_it(start_hz, stop_hz):
    with pytest.raises(limits.LimitError):
        limits.check_band(SITE, start_hz, stop_hz)
