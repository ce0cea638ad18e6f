"""Setting, timing and limiting the speeds."""

import pytest

from tests.support.stepped import FAMILIES, SteppedSite

SETTABLE_MASTS = ("emcenter", "ets-2090", "co3000", "ncd-tcp")
SETTABLE_TABLES = (*SETTABLE_MASTS, "ncd-gpib")
each_mast = pytest.mark.parametrize("family", SETTABLE_MASTS)


def speed_of(site, role):
    return abs(getattr(site.mechanics, role).velocity(site.clock.now()))


@pytest.mark.parametrize(
    ("family", "role", "wanted", "goal"),
    [
        *((family, "mast", 0.08, 1.8) for family in SETTABLE_MASTS),
        *((family, "turntable", 5.0, 50) for family in SETTABLE_TABLES),
    ],
)
def test_a_move_takes_the_speed_and_the_time_that_were_promised(family, role, wanted, goal):
    site = SteppedSite(family, quirks=["table-rpm"])
    axis = getattr(site, role)
    distance, began_s = goal - axis.position, site.clock.now()
    with axis.at_speed(wanted) as promised:
        axis.go(goal)
    assert 0.75 * wanted < promised <= wanted
    site.run()
    assert site.clock.now() - began_s == pytest.approx(axis.speeds.move_s(distance, wanted), rel=0.03)
    assert site.move(role, goal - distance) == pytest.approx(axis.speeds.move_s(distance), rel=0.08)


def test_a_speed_holds_for_every_leg_of_its_move_and_ends_with_a_stop():
    site = SteppedSite()
    with site.mast.at_speed(0.05):
        site.mast.go(1.3, "V")
    site.run()
    assert site.truth()["max_mast_m_s"] == pytest.approx(0.05)
    site.mast.set_speed(0.05)
    site.stop()
    assert site.move("mast", 2.3) < 6


@pytest.mark.parametrize(
    ("family", "quirks", "count"),
    [
        ("ncd-gpib", [], 1),
        ("co2000", [], 1),
        ("emcenter", ["single-speed"], 1),
        ("ets-2090", ["single-speed"], 1),
        ("emcenter", ["two-speed", "old-errors"], 2),
        ("ets-2090", ["two-speed"], 2),
        ("ets-2090", ["old-firmware"], 4),
        ("ets-2090", [], 8),
    ],
)
def test_only_the_speeds_that_a_drive_has_are_offered(family, quirks, count):
    site = SteppedSite(family, quirks=quirks)
    assert len(site.mast.speeds.choices) == count
    assert site.move("mast", 2.0) < 6
    with site.mast.at_speed(0.001):
        site.move("mast", 1.0)
    assert site.mechanics.mast.speed == pytest.approx(site.mast.speeds.slowest, rel=0.06)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_drive_slower_than_configured_is_found_out_and_no_stall(family):
    site = SteppedSite(family, {"mast_speed_m_s": 0.05})
    for height_m in (3.0, 1.0, 3.0):
        site.mast.go(height_m)
        site.run(every_s=0.5)
    assert site.mast.speeds.full == pytest.approx(0.05, rel=0.06)


def test_the_slowest_speed_on_a_coarse_counter_is_no_stall():
    site = SteppedSite("ncd-gpib", motion={"stall_s": 0.3})
    with site.turntable.at_speed(0.1):
        site.move("turntable", 5)


@each_mast
def test_the_configured_speed_is_never_passed_where_the_top_speed_is_known(family):
    site = SteppedSite(family, motion={"mast_m_s": 0.1, "mast_top_m_s": 0.2})
    with site.mast.at_speed(5):
        site.move("mast", 2.0)
    assert 0.08 < site.truth()["max_mast_m_s"] <= 0.1 + 1e-9


@pytest.mark.parametrize("family", ["emcenter", "ets-2090"])
def test_a_drive_faster_than_configured_is_slowed_within_its_first_move(family):
    site = SteppedSite(family, motion={"mast_m_s": 0.1})
    site.mast.go(4.0)
    site.run(5)
    assert 0.07 < speed_of(site, "mast") < 0.102


def test_a_setting_found_on_the_controller_is_not_raised_before_a_move_has_been_timed():
    site = SteppedSite(start=False)
    site.drives["mast"].set_speed(0.3)
    site.start(motion={"mast_m_s": 0.06})
    site.move("mast", 2.0)
    assert site.truth()["max_mast_m_s"] < 0.0615


@each_mast
@pytest.mark.parametrize("when", ["before the start", "between moves", "on the way"])
def test_a_speed_left_by_the_front_panel_spoils_no_move(family, when):
    site = SteppedSite(family, start=False)
    if when == "before the start":
        site.inject("panel-speed")
    site.start()
    if when == "between moves":
        site.inject("panel-speed")
    site.mast.go(4.0)
    if when == "on the way":
        site.inject("panel-speed")
    site.run()
    assert site.move("mast", 1.0) < 17
    assert site.mast.speeds.full == pytest.approx(0.2, rel=0.03)


@pytest.mark.parametrize("quirks", [[], ["table-rpm"]])
def test_the_unit_of_an_ncd_tables_speed_is_found_from_the_slow_side(quirks):
    site = SteppedSite("ncd-tcp", {"turntable_speed_deg_s": 13.0}, quirks)
    site.move("turntable", 360)
    assert site.move("turntable", 0) == pytest.approx(30.6, rel=0.04)
    assert site.truth()["max_turntable_deg_s"] < 12.3


def test_no_timing_leads_to_a_command_for_more_than_the_configured_speed():
    site = SteppedSite("ncd-tcp", {"mast_speed_m_s": 0.05})
    for height_m in (3.0, 1.0, 3.0):
        site.mast.go(height_m)
        site.run(every_s=0.5)
    assert "LD 21 SF" not in site.link.sent
    assert max(float(command.split()[1]) for command in site.link.sent if command.endswith("SF")) == 20


def test_an_emcenters_own_ramp_is_read():
    site = SteppedSite(scenario={"mast_ramp_s": 2.0})
    assert site.move("mast", 1.3) == pytest.approx(site.mast.speeds.move_s(0.3), abs=0.15)
    assert site.move("mast", 1.4) == pytest.approx(site.mast.speeds.move_s(0.1), abs=0.15)


def test_a_move_slowed_at_the_front_panel_does_not_make_the_next_one_too_fast():
    site = SteppedSite(motion={"mast_m_s": 0.1, "mast_top_m_s": 0.2})
    site.mast.go(2.0)
    site.inject("panel-speed")
    site.run()
    site.move("mast", 1.0)
    assert site.truth()["max_mast_m_s"] == pytest.approx(0.1)
