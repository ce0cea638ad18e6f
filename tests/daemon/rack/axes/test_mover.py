"""Arriving, stalling, running away and stopping."""

import pytest

from siterack.daemon.config import Motion
from siterack.daemon.rack.axes import bring_to_rest
from siterack.daemon.rack.interlock import Interrupted, RackFault
from tests.support.stepped import FAMILIES, SteppedSite
from tests.support.waiting import until

each_family = pytest.mark.parametrize("family", FAMILIES)


@each_family
def test_a_near_miss_gets_a_second_seek_and_the_position_reached_is_kept(family):
    site = SteppedSite(family, {"mast_overshoot_m": 0.012, "turntable_overshoot_deg": -0.9})
    site.mast.go(1.5)
    site.move("turntable", 40)
    truth = site.truth()
    assert truth["max_height_m"] == pytest.approx(1.512)
    assert site.mast.is_at(1.5)
    assert site.turntable.is_at(40)
    assert site.mast.position == pytest.approx(truth["height_m"], abs=0.005 if family == "ncd-gpib" else 0.0005)
    assert site.mast.position != 1.5


def test_a_wider_tolerance_spares_the_second_seek_and_a_repeated_order():
    site = SteppedSite(scenario={"mast_overshoot_m": 0.008}, motion={"mast_tolerance_m": 0.01})
    site.move("mast", 1.5)
    site.move("mast", 1.5)
    assert (site.mast.position, site.truth()["motion_commands"]) == (1.508, 1)


def test_a_miss_of_exactly_the_tolerance_is_an_arrival():
    site = SteppedSite(scenario={"height_m": 1.5, "mast_overshoot_m": 0.005})
    site.move("mast", 1.0)
    assert (site.mast.position, site.truth()["motion_commands"]) == (0.995, 1)


def test_a_second_miss_is_a_stall_that_names_the_tolerance():
    site = SteppedSite(scenario={"mast_overshoot_m": 0.012}, motion={"mast_tolerance_m": 0.001})
    fault = site.fault_of(site.move, "mast", 1.5)
    assert (fault.code, site.truth()["motion_commands"]) == ("stalled", 2)
    assert "motion.mast_tolerance_m" in fault.remedy


@pytest.mark.parametrize("start_m", [1.496, 1.492])
def test_a_short_move_is_made_and_has_ended_when_it_is_said_to_have(start_m):
    """From 1.496 m it is within the tolerance at once; from 1.492 m, before the busy flag has risen."""
    site = SteppedSite(scenario={"height_m": start_m})
    site.mast.go(1.5)
    site.run(every_s=0.005)
    assert site.status.facts.height_m == 1.5


def test_a_flag_that_has_not_risen_yet_is_no_arrival_even_on_the_very_target():
    site = SteppedSite("ncd-gpib")
    site.inject("late-busy")
    site.mast.go(1.02)
    site.run(every_s=0.005)
    assert site.truth()["height_m"] == pytest.approx(1.02)


def test_a_table_whose_controller_ends_at_359_9_makes_a_full_turn():
    site = SteppedSite(scenario={"turntable_limits_deg": (0, 359.9)})
    site.move("turntable", 360)
    assert site.truth()["angle_deg"] == pytest.approx(359.9)
    narrower = SteppedSite(scenario={"turntable_limits_deg": (0, 359.7)}, start=False)
    assert narrower.fault_of(narrower.start).code == "travel"


def test_a_seek_that_the_wire_lost_is_sent_again():
    site, lost = SteppedSite("ncd-gpib"), []
    site.link.lose = lambda command: "NP GO" in command and not lost and not lost.append(command)
    site.move("mast", 1.2)
    assert (len(lost), site.mast.position) == (1, 1.2)


def test_an_axis_that_somebody_stopped_at_the_panel_is_not_started_again():
    site = SteppedSite()
    site.mast.go(3.0)
    site.run(2)
    site.drives["mast"].stop()
    assert site.fault_of(site.run).code == "stalled"
    assert site.truth()["motion_commands"] == 1


def test_an_axis_that_hunts_about_its_target_is_a_stall():
    site = SteppedSite()
    site.mast.go(1.1)

    def hunt():
        for swing in range(200):
            site.drives["mast"].seek(109 if swing % 2 else 111)
            site.run(0.3)

    assert "does not settle" in site.fault_of(hunt).message


def test_a_computer_that_looks_seldom_finds_no_fault():
    site = SteppedSite()
    site.mast.go(4.0, "V")
    site.turntable.go(360)
    site.run(every_s=14)
    assert (site.mast.position, site.turntable.position) == (4.0, 360)


@pytest.mark.parametrize("false_reading", ["2 DEGREES", "255.0 DEGREES", "900 DEGREES"])
def test_one_garbled_position_is_no_runaway(false_reading):
    site = SteppedSite(scenario={"angle_deg": 250})
    site.turntable.go(0)
    site.run(2)
    readings = [false_reading]
    site.link.spoil = lambda command, reply: readings.pop() if "B:CP?" in command and readings else reply
    site.run()
    assert (readings, site.turntable.position) == ([], 0)


@each_family
@pytest.mark.parametrize(
    ("fault", "code", "worst_m"), [("runaway", "runaway", 0.09), ("reversed", "wrong-direction", 0.04)]
)
def test_a_failed_drive_is_stopped_soon(family, fault, code, worst_m):
    site = SteppedSite(family, {"height_m": 2.0})
    site.inject(fault)
    assert site.fault_of(site.move, "mast", 2.5).code == code
    truth = site.truth()
    pauses_m = 0.06 if family == "ncd-tcp" else 0.0
    assert max(truth["max_height_m"] - 2.5, 2.0 - truth["min_height_m"]) < worst_m + pauses_m


def test_a_drive_that_turns_round_on_its_way_is_stopped_without_the_worker():
    site = SteppedSite("co3000")
    site.mast.go(4.0)
    site.run(8)
    site.inject("reversed")
    with pytest.raises(RackFault, match="away from 4"):
        site.run()
    site.interlock.await_brakes()
    truth = site.truth()
    assert not truth["moving"]
    assert truth["max_height_m"] - truth["height_m"] < 0.05


def test_a_runaway_is_seen_while_the_worker_waits_and_stopped_without_it():
    site = SteppedSite("co3000")
    site.inject("runaway")
    site.mast.go(1.5)

    def long_sweep():
        for _ in range(200):
            site.clock.at_s += 0.05
            site.mast.watch()

    with pytest.raises(RackFault, match="on its way to"):
        long_sweep()
    site.interlock.await_brakes()
    site.clock.at_s += 10
    assert site.truth()["height_m"] < 1.59


@each_family
@pytest.mark.parametrize("late_flag", [False, True])
def test_a_stop_is_repeated_until_the_axis_rests(family, late_flag):
    site = SteppedSite(family)
    site.inject("lost-stops")
    if late_flag:
        site.inject("late-busy")
    site.mast.go(4.0)
    site.run(0.1)
    site.stop()
    truth = site.truth()
    assert (truth["moving"], site.mast.moving) == (False, False)
    assert truth["height_m"] < 1.6


def test_a_stop_lasts_until_the_antenna_has_finished_turning():
    site = SteppedSite()
    site.mast.go(None, "V")
    site.stop()
    assert (site.truth()["polarization"], site.mast.polarization, site.mast.moving) == ("V", "V", False)


def test_a_stop_lasts_until_an_axis_whose_controller_has_a_fault_has_coasted_to_rest():
    site = SteppedSite(scenario={"mast_ramp_s": 3.0})
    site.inject("runaway")
    assert site.fault_of(site.move, "mast", 2.0).code == "runaway"
    assert not site.truth()["moving"]


def test_an_axis_that_never_obeys_a_stop_is_a_fault_and_still_moving():
    site = SteppedSite()
    site.inject("no-stop")
    site.mast.go(4.0)
    with pytest.raises(RackFault, match="still moves after"):
        site.stop()
    assert site.truth()["height_m"] < 3
    site.link.emulator.repair()


def test_a_new_daemon_and_the_safe_command_bring_a_running_axis_to_rest():
    site = SteppedSite(start=False)
    for stop in (lambda: bring_to_rest(site.driver("mast"), Motion(), site.clock), site.start):
        site.inject("lost-stops")
        site.drives["mast"].seek(400)
        stop()
        truth = site.truth()
        assert (truth["moving"], truth["height_m"] < 2) == (False, True)


def test_an_axis_whose_link_is_lost_on_its_way_is_not_said_to_rest(monkeypatch):
    monkeypatch.setattr("siterack.daemon.rack.connection.BACK_OFF_S", (0.0, 0.0))
    site = SteppedSite()
    site.mast.go(4.0)
    site.link.lose = lambda command: True
    with pytest.raises(RackFault, match="position is unknown"):
        site.run()
    assert (site.mast.moving, site.status.facts.height_m) == (True, None)


@pytest.mark.parametrize("goal", [(2.0, None), (None, "V")])
def test_no_command_passes_the_interlock(goal):
    site = SteppedSite()
    site.interlock.is_interrupted = True
    with pytest.raises(Interrupted):
        site.mast.go(*goal)
    assert site.truth()["motion_commands"] == 0


def test_an_antenna_that_does_not_turn_is_a_stall():
    site = SteppedSite("ncd-gpib")
    site.link.lose = lambda command: command == "PV"
    assert "did not turn to V" in site.fault_of(site.move, "mast", None, "V").message


def test_a_stop_that_comes_while_the_speed_is_set_keeps_the_seek_off_the_wire():
    site = SteppedSite()

    def stop_meanwhile(command, reply):
        site.interlock.is_interrupted |= "SPEED" in command
        return reply

    site.link.spoil = stop_meanwhile
    with pytest.raises(Interrupted):
        site.mast.go(2.0)
    assert site.truth()["motion_commands"] == 0


def test_a_stop_is_repeated_after_a_command_that_was_already_on_its_way():
    site = SteppedSite()
    with site.mast.brake.gate:
        site.mast.brake.pull()
        until(lambda: site.link.sent.count("1A:ST") > 3)
        assert site.mast.brake.pending
    site.interlock.await_brakes()


@pytest.mark.parametrize("met_by", ["the worker", "the brake"])
def test_another_controller_in_the_place_of_the_first_is_not_driven(met_by, monkeypatch):
    monkeypatch.setattr("siterack.daemon.rack.connection.BACK_OFF_S", (0.0, 0.0))
    site, noise = SteppedSite("co3000"), ["?"] * (1 if met_by == "the worker" else 2)

    def replaced(command, reply):
        return noise.pop() if noise and "STATUS" in command else reply.replace("SIMULATED", "1234")

    site.link.spoil = replaced
    if met_by == "the brake":
        site.stop()
    assert site.fault_of(site.mast.go, 2.0).code == "device-changed"
