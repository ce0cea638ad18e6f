"""Limits hold along the whole path of a move, judged by the simulator's truth."""

from contextlib import nullcontext, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siterack.daemon.config import ConfigError, Limits, validate
from siterack.daemon.rack.axes import MastMover
from siterack.daemon.rack.axes.route import Router
from siterack.daemon.rack.hand import HandMast, Hands
from siterack.daemon.rack.limits import LimitError
from siterack.protocol.errors import RpcError
from tests.support.stepped import FAMILIES, SteppedSite

LARGE = {"antenna_size_m": 2.6}
"""It may be vertical or turning only from 1.55 m up."""
OFFSET = {"polarization_offset_m": 0.3}


def pose(site):
    truth = site.truth()
    return round(truth["height_m"], 3), truth["polarization"]


def descending(**start):
    site = SteppedSite(scenario={"height_m": 3.0, **start}, limits=LARGE)
    site.mast.go(1.6 if start else 1.0)
    site.run(2)
    return site


def test_a_turn_is_refused_when_the_move_under_way_ends_too_low():
    site = descending()
    with pytest.raises(LimitError, match=r"At 1 m"):
        site.mast.go(None, "V")
    site.run()
    assert (pose(site), site.truth()["min_tilted_height_m"]) == ((1.0, "H"), None)


def test_a_second_move_turns_only_after_the_braking_distance_has_been_made_good():
    site = descending()
    site.run(5.3)
    assert 1.55 < site.truth()["height_m"] < 1.6
    site.move("mast", 1.6, "V")
    truth = site.truth()
    assert truth["min_height_m"] < 1.55
    assert (pose(site), truth["min_tilted_height_m"]) == ((1.6, "V"), pytest.approx(1.6))


def test_a_turn_asked_for_on_the_way_is_made_at_the_end_of_it():
    site = descending(polarization="V")
    site.move("mast", None, "H")
    assert pose(site) == (1.6, "H")


@pytest.mark.parametrize(("first", "then"), [("H", "V"), ("V", "H")])
def test_a_turn_under_way_decides_how_low_the_next_move_may_go(first, then):
    site = SteppedSite(scenario={"height_m": 1.6, "polarization": first}, limits=LARGE)
    site.mast.go(None, then)
    site.run(0.5)
    with pytest.raises(LimitError) if then == "V" else nullcontext():
        site.mast.go(1.0)
    site.run()
    assert pose(site) == ((1.6, "V") if then == "V" else (1.0, "H"))
    assert site.truth()["min_tilted_height_m"] == pytest.approx(1.6)


def test_a_move_started_at_the_front_panel_is_stopped_before_the_antenna_turns():
    site = SteppedSite(scenario={"height_m": 2.0}, limits=LARGE)
    site.drives["mast"].seek(100)
    site.clock.at_s += 1
    site.move("mast", 2.0, "V")
    assert site.truth()["min_tilted_height_m"] > 1.55


def test_an_antenna_that_stands_too_low_rises_to_turn_and_comes_back():
    site = SteppedSite(scenario={"polarization": "V"}, limits=LARGE)
    site.move("mast", None, "H")
    assert (pose(site), site.truth()["max_height_m"]) == ((1.0, "H"), pytest.approx(1.555))


def test_a_mast_that_stops_short_or_reads_coarsely_still_turns_clear_of_the_ground():
    short = SteppedSite(scenario={"mast_overshoot_m": -0.0045}, limits=LARGE)
    coarse = SteppedSite("ncd-gpib", scenario={"height_m": 1.546}, limits=LARGE)
    for site in (short, coarse):
        site.move("mast", 1.55, "V")
        assert site.truth()["min_tilted_height_m"] > 1.5485


def test_an_antenna_too_large_to_turn_anywhere_is_refused():
    site = SteppedSite(scenario={"polarization": "V"}, limits={"antenna_size_m": 8.0})
    with pytest.raises(LimitError, match="no height"):
        site.mast.go(2.0, "H")


def test_the_movers_themselves_refuse_what_is_outside_the_limits():
    site = SteppedSite(limits={"vertical_height_m": [1.2, 3.5]})
    for axis, goal in ((site.mast, [4.01]), (site.mast, [0.99]), (site.mast, [3.6, "V"]), (site.turntable, [361])):
        with pytest.raises(LimitError):
            axis.go(*goal)
    assert site.truth()["motion_commands"] == 0


def test_a_polarisation_offset_is_allowed_for_before_and_after_the_turn():
    site = SteppedSite("ets-2090", scenario=OFFSET, motion=OFFSET, limits={"set_on_controller": False})
    for goal in ((1.0, "V"), (4.0, "V"), (4.0, "H")):
        site.move("mast", *goal)
        assert pose(site) == goal
    truth = site.truth()
    assert (truth["min_height_m"], truth["max_height_m"]) == pytest.approx((1.0, 4.0))


def test_an_offset_that_is_not_configured_is_found_at_the_first_turn():
    site = SteppedSite("ets-2090", scenario=OFFSET | {"height_m": 2.0})
    fault = site.fault_of(site.move, "mast", None, "V")
    assert fault.code == "polarization-offset"
    assert "at 1.7 m instead of 2 m" in fault.message


def test_the_controller_refuses_a_turn_that_an_unknown_offset_would_take_past_the_limits():
    site = SteppedSite("ets-2090", scenario=OFFSET)
    assert site.fault_of(site.move, "mast", None, "V").code == "polarization-refused"
    assert pose(site) == (1.0, "H")


@pytest.mark.parametrize(
    ("config", "message"),
    [({"motion": OFFSET}, "only an ets-2090"), ({"limits": {"vertical_height_m": [0.5, 3]}}, "inside height_m")],
)
def test_a_configuration_that_cannot_be_true_is_refused(config, message):
    with pytest.raises(ConfigError, match=message):
        SteppedSite(**config)


@pytest.mark.parametrize(
    ("family", "vertical_m"), [("emcenter", [1.2, 3.5]), ("ets-2090", [1.2, 3.5]), ("ncd-gpib", [1.0, 3.5])]
)
def test_the_controllers_vertical_limits_are_kept_and_survive_a_reset(family, vertical_m):
    site = SteppedSite(family, scenario={"mast_vertical_limits_m": (1.2, 3.5)})
    assert site.mast.limits.vertical_height_m == vertical_m
    site.move("mast", 2.0, "V")
    site.reset()
    with pytest.raises(LimitError, match="for a vertical antenna"):
        site.mast.go(3.6)
    site.move("mast", 4.0, "H")
    site.move("mast", 3.5, "V")
    assert pose(site) == (3.5, "V")


@pytest.mark.parametrize("family", ["emcenter", "ets-2090"])
def test_a_boresight_mast_is_refused_unless_the_configuration_allows_it(family):
    site = SteppedSite(family, quirks=["boresight"], start=False)
    assert site.fault_of(site.start).code == "tilting-mast"
    site.start(motion={"boresight": True})
    site.move("mast", 1.2)


def test_a_tilting_mast_serves_while_it_is_level():
    site = SteppedSite("co3000", quirks=["tilt-mast"])
    site.move("mast", 1.2)
    site.inject("tilted")
    assert "TMZ1 stands at 10°" in site.fault_of(site.mast.go, 2.0).message


HEIGHTS = st.sampled_from([None, 1.0, 1.3, 1.55, 1.56, 1.85, 3.7, 4.0])
ORDERS = st.tuples(
    HEIGHTS, st.sampled_from([None, "H", "V"]), st.sampled_from([0, 0.1, 0.6, 2, 4.4, 30]), st.booleans()
)


def check_orders(family, offset_m, orders):
    offset = {"polarization_offset_m": offset_m if family == "ets-2090" else 0.0}
    limits = LARGE | {"vertical_height_m": [1.0, 3.7], "set_on_controller": False}
    site = SteppedSite(family, LARGE | offset | {"height_m": 1.7}, limits=limits, motion=offset)
    for height_m, polarization, seconds, then_stop in orders:
        with suppress(LimitError):
            site.mast.go(height_m, polarization)
        site.run(seconds, every_s=0.2)
        if then_stop:
            site.stop()
            assert not site.truth()["moving"]
        assert site.truth()["polarization"] != "V" or site.truth()["height_m"] < 3.7025
    site.run(every_s=0.2)
    truth = site.truth()
    assert truth["min_tip_clearance_m"] > 0.2475
    assert 0.9975 < truth["min_height_m"] <= truth["max_height_m"] < 4.0025


CASES = (st.sampled_from([*FAMILIES, "ets-2090"]), st.sampled_from([0.3, -0.2, 0.0]), st.lists(ORDERS, max_size=6))


@given(*CASES)
@settings(max_examples=25)
def test_no_series_of_moves_and_stops_passes_a_limit(family, offset_m, orders):
    check_orders(family, offset_m, orders)


@pytest.mark.long
@given(*CASES)
@settings(max_examples=500)
def test_nor_do_many_more(family, offset_m, orders):
    check_orders(family, offset_m, orders)


def test_an_antenna_of_unknown_polarisation_is_taken_to_be_vertical():
    router = Router(Limits(vertical_height_m=[1.0, 3.5]), size_m=2.6)
    for height_m in (1.2, 3.8):
        with pytest.raises(LimitError):
            router.legs(2.0, None, height_m, None)
    assert router.legs(3.8, None, 4.0, "H") == [3.5, "H", 4.0]


def test_an_offset_raises_the_lowest_height_for_a_turn():
    router = Router(Limits(), size_m=2.6, offset_m=0.3)
    assert router.legs(1.7, "H", 1.55, "V") == [1.85, "V", 1.55]


def test_a_turn_is_made_where_the_last_move_was_sent_although_it_rests_a_little_lower():
    site = SteppedSite(scenario={"mast_overshoot_m": -0.004}, limits=LARGE)
    site.move("mast", 1.55)
    site.move("mast", None, "V")
    assert site.truth()["min_tilted_height_m"] > 1.549


def test_a_stop_drops_the_rest_of_the_route():
    site = SteppedSite(limits=LARGE)
    site.mast.go(2.0, "V")
    site.run(1)
    site.stop()
    site.run()
    assert site.truth()["min_tilted_height_m"] is None


def test_a_mast_moved_by_hand_is_held_to_the_limits_too():
    site, asked = SteppedSite(), []
    config = validate({"mast": {"driver": "hand"}, "receiver": {"driver": "rs"}, "limits": LARGE}, "test")
    mast = MastMover(HandMast(Hands(lambda text, pose: asked.append(text))), config, site.interlock, site.status)
    with pytest.raises(RpcError, match="height is unknown"):
        mast.go(None, "H")
    for goal in ((4.5, "H"), (1.2, "V"), (1.2, None)):
        with pytest.raises(LimitError):
            mast.go(*goal)
    assert asked == []
