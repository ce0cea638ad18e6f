"""Each family's traps: that its emulator has them, and that its driver steps round them."""

import pytest

from siterack.drivers.errors import DeviceError, PassingError
from tests.support.positioners import SPEED, recover
from tests.support.sim import drivers_for, move
from tests.support.waiting import until


def say(axis, *commands):
    """Write the commands and return the reply to the last, bypassing the driver."""
    with axis.link.hold() as wire:
        for command in commands[:-1]:
            wire.write(command)
        return wire.query(commands[-1])


def lasting(action):
    with pytest.raises(DeviceError) as error:
        action()
    assert not isinstance(error.value, PassingError)
    return error.value.code


def test_horizontal_is_one_for_ets_and_zero_for_the_others(rack):
    assert say(rack("emcenter").mast, "1A:P?") == "1"
    assert say(rack("ets-2090").mast, "P?") == "1"
    assert say(rack("ncd-gpib").mast, "LD 0 DV", "P?") == "0"
    co3000 = rack("co3000").mast
    assert [say(co3000, "LD 0 DV"), say(co3000, "P?")] == ["0", "0"]


def test_cp_with_a_value_rewrites_the_counter_without_moving(rack):
    site = rack()
    assert say(site.mast, "1A:CP 250.0") == "OK"
    shown = site.mast.position(), site.truth()["height_m"]
    say(site.mast, "1A:CP 100.0")
    assert shown == (2.5, 1.0)


def test_emcenter_replies_as_recorded_from_hardware(rack):
    table = rack().turntable
    replies = [say(table, f"1B:{query}") for query in ("CP?", "*OPC?", "ERR?", "UL?", "WL?")]
    assert replies == ["0.0 DEGREES", "1", "0", "ERROR 1", "400"]


def test_emcenter_with_the_older_prefix_and_error_numbers(rack):
    site = rack(positioner_quirks=["old-prefix", "old-errors"])
    assert say(site.mast, "1A:CP?") == "ERROR 3"
    assert lasting(lambda: site.mast.seek(7)) == "move-refused"
    site.mast.seek(5.9)
    site.mast.close()
    with drivers_for(site.sim, SPEED, ["mast"]) as fresh:  # It has not yet learnt which prefix this one takes.
        fresh.mast.stop()
    until(lambda: not site.truth()["mast_moving"])
    assert site.truth()["height_m"] < 5.9


def test_emcenter_refuses_motion_until_its_fault_register_is_read(rack):
    site = rack()
    site.inject("power-loss")
    assert [say(site.mast, f"1A:{command}") for command in ("SK 101", "ERR?", "ERR?")] == ["ERROR 8", "2", "0"]
    site.inject("power-loss")
    assert lasting(lambda: site.mast.seek(2)) == "controller-reset"


@pytest.mark.parametrize("fault", ["false-error", "starting"])
def test_emcenter_errors_that_pass(rack, fault):
    site = rack()
    site.inject(fault)
    with pytest.raises(PassingError, match="ERROR 1"):
        site.mast.seek(1.02)
    recover(site.mast, lambda: move(site.mast, 1.02))


def test_a_false_error_does_not_lose_a_stop(rack):
    site = rack()
    site.mast.seek(5.9)
    site.inject("false-error", match="ST")
    site.mast.stop()
    until(lambda: not site.truth()["mast_moving"])
    assert recover(site.mast, site.mast.position) < 5.9


def test_an_open_interlock_and_a_bypass_are_named(rack):
    site = rack()
    site.inject("interlock")
    site.inject("bypass")
    assert lasting(lambda: site.mast.seek(2)) == "interlock"
    assert lasting(site.mast.polarization) == "polarization-bypassed"


def test_a_lost_acknowledgement_does_not_shorten_the_wait_for_polarization(rack):
    site = rack()
    site.inject("garbled", match="PV")
    with pytest.raises(PassingError):
        site.mast.polarize("V")
    recover(site.mast, lambda: site.mast.polarize("V"))
    until(site.mast.polarization)
    assert site.truth()["polarization"] == "V"


@pytest.mark.parametrize("family", ["emcenter", "ets-2090"])
def test_a_continuous_table_takes_the_short_way_and_is_refused(rack, family):
    site = rack(family)
    site.inject("continuous", device="turntable")
    move(site.turntable, 358)
    assert site.truth()["angle_deg"] == pytest.approx(-2, abs=0.1)
    assert lasting(site.turntable.connect) == "continuous-rotation"


@pytest.mark.parametrize(
    ("family", "table", "code"),
    [
        ("emcenter", {"axis": "1B"}, "wrong-axis"),
        ("emcenter", {"axis": "5A"}, "wrong-axis"),
        ("ets-2090", {"prologix_address": 9}, "wrong-axis"),
        ("co3000", {"axis": "1"}, "wrong-axis"),
        ("co3000", {"axis": "4"}, "motor-stalled"),
        ("ncd-gpib", {"axis": "4"}, "motor-stalled"),
    ],
)
def test_a_wrong_axis_is_found_on_connecting(rack, family, table, code):
    site = rack(family)
    site.mast.close()
    with drivers_for(site.sim, SPEED, ["mast"], mast=table | {"timeout_s": 10}) as devices:
        assert lasting(devices.mast.connect) == code


def test_2090_back_in_whole_number_mode(rack):
    site = rack("ets-2090")
    site.inject("n1-mode")
    assert say(site.mast, "CP?") == "100"
    with pytest.raises(PassingError):  # The mode is the controller's, not one device's.
        site.turntable.position()
    recover(site.mast, lambda: site.inject("n1-mode"))
    move(site.mast, 1.025)
    assert site.truth()["height_m"] == pytest.approx(1.025)


@pytest.mark.parametrize("family", ["co3000", "ncd-gpib", "ncd-tcp"])
def test_a_selection_changed_by_someone_else_moves_no_wrong_axis(rack, family):
    site = rack(family)
    site.mast.travel()
    site.inject("reselect")
    assert float(say(site.mast, "CP")) == 0  # The table's angle.
    move(site.mast, 1.02)
    assert site.truth()["angle_deg"] == 0


@pytest.mark.parametrize(("family", "stops_all"), [("co3000", True), ("emcenter", False), ("ncd-tcp", False)])
def test_only_a_co3000_stops_every_axis(rack, family, stops_all):
    site = rack(family)
    site.mast.seek(5.9)
    site.turntable.seek(390)
    before = site.truth()["mast_stops_monotonic_s"]
    site.turntable.stop()
    assert (site.truth()["mast_stops_monotonic_s"] != before) == stops_all


def test_co3000_is_selected_by_number_whatever_it_answers_to_a_name(rack):
    assert say(rack("co3000").mast, "LD MA1 DV") == "0"
    site = rack("co3000", positioner_quirks=["select-by-name"])
    assert say(site.mast, "LD MA1 DV") == "MA1"
    move(site.mast, 1.02)


@pytest.mark.parametrize(("quirks", "padded"), [({}, b"  100\n"), ({"positioner_quirks": ["pad-right"]}, b"100  \n")])
def test_ncd_pads_on_either_side(rack, quirks, padded):
    mast = rack("ncd-gpib", **quirks).mast
    assert mast.position() == 1.0
    with mast.link.hold() as wire:
        wire.write("CP")
        assert wire.read_bytes(6) == padded


def test_ncd_left_in_acknowledge_mode(rack):
    site = rack("ncd-tcp")
    site.inject("acknowledge")
    with pytest.raises(PassingError, match="OK:"):
        site.mast.position()
    assert recover(site.mast, site.mast.position) == 1.0
