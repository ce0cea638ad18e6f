"""What every positioner family promises, whatever its command set."""

import math

import pytest

from siterack.drivers.errors import DeviceError, PassingError
from tests.support.positioners import FAMILIES, recover
from tests.support.sim import move
from tests.support.waiting import until

AXES = {
    "mast": {"truth": "height_m", "start": 1.0, "near": 1.03, "far": 5.9, "travel": (0.5, 6.0)},
    "turntable": {"truth": "angle_deg", "start": 0.0, "near": -2.0, "far": 390.0, "travel": (-200.0, 400.0)},
}
each_family = pytest.mark.parametrize("family", FAMILIES)
each_role = pytest.mark.parametrize("role", AXES)


def fault_of(axis):
    def look():
        try:
            axis.state()
        except DeviceError as error:
            return error

    return until(look)


@each_family
@each_role
def test_axis_contract(rack, family, role):
    site, facts = rack(family), AXES[role]
    axis, other = getattr(site, role), next(name for name in AXES if name != role)
    commands = site.truth()["motion_commands"]
    assert axis.connect().simulated
    assert axis.travel() == facts["travel"]
    assert axis.position() == facts["start"]
    assert not axis.state().moving
    for beyond in (facts["travel"][1] + 1, facts["travel"][0] - 1, 1e9, math.nan):
        with pytest.raises(DeviceError) as refusal:
            axis.seek(beyond)
        assert refusal.value.code == "move-refused"
    assert site.truth()["motion_commands"] == commands

    move(axis, facts["near"])
    assert site.truth()[facts["truth"]] == pytest.approx(facts["near"], abs=axis.resolution / 2)

    axis.seek(facts["far"])
    until(lambda: axis.state().moving)
    axis.close()
    axis.stop()
    until(lambda: not site.truth()[f"{role}_moving"])
    with pytest.raises(PassingError):
        axis.state()
    axis.connect()
    assert axis.position() < facts["far"]
    assert axis.position() == pytest.approx(site.truth()[facts["truth"]], abs=axis.resolution)
    assert site.truth()[AXES[other]["truth"]] == AXES[other]["start"]


@each_family
def test_mast_never_claims_a_polarization_it_has_not_reached(rack, family):
    site = rack(family)
    site.mast.polarize("H")
    assert site.mast.polarization() == "H"
    for wanted in "VH":
        site.mast.polarize(wanted)
        assert until(site.mast.polarization) == wanted
        assert site.truth()["polarization"] == wanted


@each_family
@pytest.mark.parametrize(
    ("fault", "ets_code", "other_code"),
    [
        ("stall", "motor-stalled", "motor-stalled"),
        ("hard-limit", "hard-limit", "motor-stalled"),
        ("wrong-direction", "wrong-direction", "motor-stalled"),
        ("encoder", "encoder-fault", "motor-stalled"),
        ("fibre", "motor-link-lost", "motor-stalled"),
        ("power-loss", "controller-reset", "controller-reset"),
    ],
)
def test_a_drive_fault_stays_until_cleared(rack, family, fault, ets_code, other_code):
    site = rack(family)
    site.mast.seek(5.9)
    site.inject(fault)
    error = fault_of(site.mast)
    assert not isinstance(error, PassingError)
    assert error.code == (ets_code if family in ("emcenter", "ets-2090") else other_code)
    site.repair()
    site.mast.stop()
    site.mast.connect()
    for action in (site.mast.state, lambda: site.mast.seek(2.0), lambda: site.mast.polarize("V")):
        with pytest.raises(DeviceError, match="controller reports"):
            action()
    assert not site.turntable.state().moving
    site.mast.clear_faults()
    move(site.mast, round(site.mast.position() + 0.02, 2))


@each_family
def test_a_fault_is_not_lost_to_a_stop_or_a_reconnection(rack, family):
    site = rack(family)
    site.inject("power-loss")
    site.mast.stop()
    site.mast.close()
    site.mast.connect()
    assert fault_of(site.mast).code == "controller-reset"


@each_family
def test_a_runaway_passes_its_target_and_obeys_stop(rack, family):
    site = rack(family)
    site.inject("runaway")
    site.mast.seek(1.02)
    until(lambda: site.mast.position() > 1.1)
    if family in ("emcenter", "ets-2090"):
        assert fault_of(site.mast).code == "runaway"
    site.mast.stop()
    until(lambda: not site.truth()["mast_moving"])
    assert site.truth()["height_m"] < 6


@each_family
def test_idle_just_after_a_seek_is_not_arrival(rack, family):
    site = rack(family)
    site.inject("late-busy")

    def idle_while_moving():
        site.mast.stop()
        site.mast.seek(5.9)
        return not site.mast.state().moving and site.truth()["mast_moving"]

    until(idle_while_moving)
    until(lambda: site.mast.state().moving)


@each_family
def test_another_instrument_on_the_link_is_a_lasting_fault(rack, family):
    site = rack(family)
    site.inject("wrong-model")
    with pytest.raises(DeviceError, match="PSU-1") as error:
        site.mast.connect()
    assert error.value.code == "wrong-model"


@each_family
@pytest.mark.parametrize("fault", ["garbled", "broken", "empty"])
def test_a_spoilt_reply_is_never_a_reading(rack, family, fault):
    site = rack(family)
    site.place(angle_deg=255.0)
    for _ in range(3):  # Each kind of garble in turn.
        site.inject(fault, device="turntable")
        with pytest.raises(PassingError):
            site.turntable.position()
        assert recover(site.turntable, site.turntable.position) == 255.0


@pytest.mark.parametrize(
    ("family", "port"),
    [("ets-2090", "vxi11"), ("co3000", "serial"), ("ncd-gpib", "hislip"), ("ncd-tcp", "prologix"), ("co2000", "vxi11")],
)
def test_drivers_run_on_links_other_than_their_usual_one(rack, family, port):
    site = rack(family, port)
    move(site.mast, 1.02)
    move(site.turntable, 2)
    assert (site.truth()["height_m"], site.truth()["angle_deg"]) == (1.02, 2)
