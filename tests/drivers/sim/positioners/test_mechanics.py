"""The simulated mechanics, and their record of the truth."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.drivers.sim.positioners.mechanics import SiteMechanics
from siterack.drivers.sim.positioners.motor import Motor
from siterack.drivers.sim.positioners.scenario import Motion


def test_three_metres_take_fifteen_seconds_and_a_ramp():
    motor = Motor(1.0, speed=0.2, ramp_s=0.5, now_s=0)
    motor.seek(4.0, 10)
    assert motor.rests_at_s == pytest.approx(25.5)
    assert motor.positions(np.array([-1, 10.5, 17.75, 99])) == pytest.approx([1, 1.05, 2.5, 4])


@given(st.lists(st.tuples(st.floats(0, 6), st.none() | st.floats(0.5, 2)), min_size=1, max_size=8))
def test_a_motor_never_jumps_overspeeds_or_overshoots(orders):
    motor, now_s = Motor(1.0, speed=0.2, ramp_s=0.5, now_s=0), 0
    for wait_s, target in orders:
        now_s += wait_s
        motor.brake(now_s) if target is None else motor.seek(target, now_s)
    times_s = np.arange(0, motor.rests_at_s + 1, 0.01)
    heights = motor.positions(times_s)
    assert np.abs(np.diff(heights)).max() <= 0.2 * 0.01 + 1e-9
    assert np.abs(np.diff(heights, 2)).max() <= 0.4 * 0.01**2 + 1e-9
    assert 0.5 - 1e-9 <= heights.min() <= heights.max() <= 2 + 1e-9
    assert target is None or heights[-1] == target
    assert [motor.position(at) for at in times_s[::97]] == pytest.approx(heights[::97])


def test_the_record_misses_nothing_between_looks():
    clock = SimpleNamespace(at=0.0, now=lambda: clock.at)
    mechanics = SiteMechanics(Motion(), clock)
    mechanics.mast.seek(0.6, mechanics.record())
    clock.at = 10.0
    mechanics.mast.seek(4.0, mechanics.record())
    clock.at = 15.25  # Passing 1.6 m.
    mechanics.tilt.seek(90, mechanics.record())
    clock.at = 100.0
    state = mechanics.state()
    record = [state[key] for key in ("min_height_m", "max_height_m", "min_tilted_height_m", "mast_travel_m")]
    assert record == pytest.approx([0.6, 4.0, 1.6, 3.8])
    assert state["polarization"] == "V"


def test_a_change_of_speed_on_the_way_is_ramped():
    motor = Motor(1.0, speed=0.2, ramp_s=0.5, now_s=0)
    motor.seek(2.0, 0)
    motor.speed = 0.05
    motor.seek(2.0, 2)
    heights = motor.positions(np.arange(0, motor.rests_at_s + 1, 0.01))
    assert np.abs(np.diff(heights, 2)).max() <= 0.4 * 0.01**2 + 1e-9
    assert (motor.velocity(5), heights[-1]) == pytest.approx((0.05, 2.0))


def test_an_offset_antenna_drops_as_it_turns_and_its_tip_is_followed():
    clock = SimpleNamespace(at=0.0, now=lambda: clock.at)
    mechanics = SiteMechanics(Motion(polarization_offset_m=0.3), clock)
    mechanics.tilt.seek(90, mechanics.record())
    clock.at = 1.0
    assert [mechanics.state()[key] for key in ("moving", "tilt_moving", "mast_moving")] == [True, True, False]
    clock.at = 10.0
    state = mechanics.state()
    record = [state[key] for key in ("height_m", "min_tip_clearance_m", "tilt_travel_deg", "mast_travel_m")]
    assert record == pytest.approx([0.7, 0.05, 90, 0])
    assert mechanics.height_m(np.array([0.0, 10.0])) == pytest.approx([1.0, 0.7])
