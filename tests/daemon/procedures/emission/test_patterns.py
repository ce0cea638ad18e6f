import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.daemon.procedures.emission.patterns import degrees_apart, is_ragged, lobes, longest_pause

ANGLE_DEG = np.arange(0.0, 360, 15)


def lobe_db(at_deg, width_deg):
    return np.maximum(-12 * (degrees_apart(ANGLE_DEG, at_deg) / width_deg) ** 2, -25)


@given(st.floats(0, 360), st.floats(40, 180))
def test_a_lobe_is_placed_between_the_looks_and_is_not_ragged(at_deg, width_deg):
    (top,) = lobes(ANGLE_DEG, lobe_db(at_deg, width_deg))
    assert degrees_apart(top.position, at_deg) < 1
    assert not is_ragged(lobe_db(at_deg, width_deg))


def test_a_missed_pulse_makes_a_pattern_ragged_and_a_dipoles_null_does_not():
    dipole_db = 20 * np.log10(np.abs(np.cos(np.radians(ANGLE_DEG))) + 1e-3)
    assert not is_ragged(dipole_db)
    assert is_ragged(np.where(ANGLE_DEG == 195, -30, dipole_db))


def test_the_longest_pause_is_timed():
    assert longest_pause(np.array([9, 0, 0, 9, 0, 0, 0, 8.5, 9, 9]), 1.0) == pytest.approx(0.3)
