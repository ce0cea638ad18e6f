"""The controller's own limits as a second guard."""

from dataclasses import astuple

import pytest

from tests.support.stepped import FAMILIES, SteppedSite

each_family = pytest.mark.parametrize("family", FAMILIES)


def on_controller(site):
    mast, table = site.drives.values()
    return astuple(mast.horizontal), astuple(mast.vertical), astuple(table.horizontal)


@each_family
def test_they_halt_a_drive_that_nobody_watches_and_are_given_back(family):
    site = SteppedSite(family, start=False)
    own = on_controller(site)
    site.start()
    assert on_controller(site) == ((99, 401), (99, 401), (-1, 361))
    site.inject("missed-target")
    site.mast.go(2.0)
    site.clock.at_s += 100
    assert site.truth()["max_height_m"] == pytest.approx(4.06)
    assert site.fault_of(site.run).code == "runaway"
    for axis in site.axes:
        axis.release()
    assert on_controller(site) == own


@pytest.mark.parametrize("family", ["emcenter", "ets-2090", "ncd-tcp"])
def test_none_of_the_laboratorys_own_is_ever_widened(family):
    own = {"mast_limits_m": (1.0, 6.0), "mast_vertical_limits_m": (1.0, 3.0), "turntable_limits_deg": (0, 359.9)}
    site = SteppedSite(family, own)
    assert on_controller(site) == ((100, 401), (100, 300), (0, 359.9))


def test_the_laboratorys_own_outlast_a_kill_but_not_its_own_later_change():
    site = SteppedSite()
    site.drives["mast"].horizontal.low = 95
    site.start(limits={"height_m": [1.0, 5.0]})
    assert on_controller(site)[0] == (99, 501)
    site.start(limits={"set_on_controller": False})
    assert on_controller(site)[:2] == ((95, 600), (50, 600))


def test_what_was_noted_of_one_controller_widens_no_other():
    site = SteppedSite()
    site.link.spoil = lambda command, reply: reply.replace("2.8.0", "2.9.9")
    site.start(limits={"set_on_controller": False})
    assert on_controller(site)[0] == (99, 401)


def test_they_stay_while_an_axis_may_be_moving():
    site = SteppedSite()
    site.mast.go(3.0)
    site.mast.release()
    assert on_controller(site)[0] == (99, 401)


def test_a_controller_that_does_not_take_them_still_serves(caplog):
    site = SteppedSite("co3000", start=False)
    site.link.spoil = lambda command, reply: "E - V" if command.endswith(" LL") else reply
    site.start()
    site.move("mast", 1.1)
    assert "The soft limits stay as they are" in caplog.text


def test_those_for_a_vertical_antenna_are_set_apart():
    site = SteppedSite(limits={"vertical_height_m": [1.3, 3.5]})
    assert on_controller(site)[:2] == ((99, 401), (129, 351))
