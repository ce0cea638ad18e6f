"""Faults of the devices and their links, as a client of the daemon and the simulated site see them."""

import os
import time

import pytest

from tests.bench import campaign
from tests.support.daemon import refusal, running_site
from tests.support.faults import SMALL_NSA, assert_right, readings, repair_and_reset, safe_state
from tests.support.waiting import until

OF_A_REPLY = ("late", "split", "garbled", "missing")
QUICK = {"timeout_s": 0.75}
"""Short, since many of these tests wait it out; but long enough for the simulator on a busy computer."""
APART = {"source": "rs-smb", "positioner": "ets-2090", "positioner_port": "socket"}
"""Each device on a link of its own."""

_LEAPING_CLOCK = """
import itertools, time
real, leaps = time.time, itertools.cycle([0, 86400, 0, -86400, 3600])
time.time = lambda: real() + next(leaps)
"""


@pytest.fixture(scope="module")
def usual_site(tmp_path_factory):
    with running_site(tmp_path_factory.mktemp("faults"), {"rack": QUICK}, speed=100) as site:
        yield site


@pytest.fixture
def site(usual_site):
    repair_and_reset(usual_site)
    usual_site.control("place", height_m=1.0)
    return usual_site


def fault_of(site):
    return site.status_when(lambda status: status["state"] == "fault")["fault"]


@pytest.mark.parametrize(
    ("device", "fault"),
    [
        *((device, fault) for device in ("mast", "receiver") for fault in OF_A_REPLY),
        ("mast", "replug"),
        ("receiver", "closed"),
        ("receiver", "front-panel"),
        ("receiver", "overload-burst"),
        ("source", "level-changed"),
        ("source", "output-off"),
    ],
)
def test_a_passing_fault_is_retried_and_the_result_is_right(site, device, fault):
    struck = site.control("state")["faults_struck"]
    site.control(
        "inject", device=device, fault=fault, **in_the_scan(device, "TRAC" if fault in OF_A_REPLY else "INIT;")
    )
    assert_right(site, site.submit("nsa", **SMALL_NSA))
    assert site.call("status")["fault"] is None
    assert site.control("state")["faults_struck"] == struck + 1


def in_the_scan(device, command="INIT;"):
    """A moment after the direct reading, which takes two sweeps and moves nothing."""
    return {"match": "SK"} if device == "mast" else {"match": command, "after": 4}


@pytest.mark.parametrize(
    ("device", "fault", "codes"),
    [
        ("mast", "stall", {"motor-stalled"}),
        ("mast", "runaway", {"runaway", "hard-limit"}),
        ("mast", "hard-limit", {"hard-limit"}),
        ("mast", "unplug", {"no-such-port"}),
        ("mast", "hang", {"no-reply"}),
        ("receiver", "closed", {"unreachable", "link-lost"}),
        ("receiver", "short-trace", {"bad-trace"}),
    ],
)
def test_a_lasting_fault_stops_the_rack_and_the_job_resumes_from_its_last_step(site, device, fault, codes):
    site.control("inject", device=device, fault=fault, count=None, **in_the_scan(device))
    job = site.submit("nsa", **SMALL_NSA)

    ended, found = site.settled(job), fault_of(site)
    assert (ended["state"], ended["message"], ended["steps_done"]) == ("interrupted", found["message"], 1)
    assert found["code"] in codes
    assert found["device"] == device
    assert found["remedy"]
    status = site.status_when(lambda status: not status["mast"]["moving"])
    if fault in ("unplug", "hang"):
        assert "position is unknown" in found["message"]
        assert status["mast"] == {"height_m": None, "polarization": None, "moving": False}
    if fault == "closed":  # The tracking generator is out of reach, and the status must not call it off.
        assert status["rf_on"]
    else:
        safe_state(site)
    if fault in ("unplug", "closed"):
        refused = refusal(site, "reset")
        assert (refused.error, site.call("status")["state"]) == ("unavailable", "fault")
        assert refused.message.startswith(("Mast: there is no serial port", "Source: "))
    assert refusal(site, "job.resume", id=job).error == "latched"

    before = readings(site, job)
    site.control("repair")
    safe_state(site)
    repair_and_reset(site)
    site.call("job.resume", id=job)
    assert_right(site, job)
    assert before.items() <= readings(site, job).items()


def test_a_stall_that_a_reset_cannot_see_is_a_fault_again_at_the_next_move(site):
    site.control("inject", device="mast", fault="stall")
    for _ in range(2):
        site.call("mast.move", height_m=3)
        assert fault_of(site)["code"] == "motor-stalled"
        site.call("reset")


def test_a_stop_reaches_the_others_when_one_device_fails_and_says_so(open_site):
    site = open_site(scenario={"rack": APART | QUICK}, speed=3)
    site.call("mast.move", height_m=4)
    site.call("turntable.move", angle_deg=360)
    until(lambda: site.control("state")["turntable_moving"])
    site.control("inject", device="source", fault="closed", count=None)
    site.call("stop")

    state = safe_state(site)
    assert state["height_m"] < 3.9
    assert state["angle_deg"] < 350
    assert fault_of(site)["device"] == "source"


def test_status_and_stop_do_not_wait_for_a_hung_analyser(open_site):
    site = open_site(scenario={"rack": APART | {"timeout_s": 60}}, speed=5)
    job = site.submit("nsa", **SMALL_NSA)
    until(lambda: (state := site.control("state"))["mast_moving"] and state["rf_on"])
    site.control("inject", device="receiver", fault="hang")
    height_m = site.control("state")["height_m"]
    until(lambda: site.control("state")["height_m"] > height_m + 0.3)

    assert site.call("status")["state"] == "running"
    site.call("stop")
    assert safe_state(site)["height_m"] < 3.9
    assert site.call("job.get", id=job)["state"] == "running"  # The worker is still in its read.
    site.end(kill=True)


@pytest.mark.long
def test_a_device_missing_at_the_start_is_named_and_waited_for(open_site):
    site = open_site(scenario={"rack": QUICK}, speed=100, start=False)
    site.control("inject", device="mast", fault="unplug")
    site.start()

    status = site.status_when(lambda status: status["fault"] and status["fault"]["device"] == "mast")
    assert (status["state"], status["fault"]["code"]) == ("unavailable", "no-such-port")
    assert refusal(site, "job.submit", spec={"kind": "nsa"}).error == "unavailable"
    site.control("repair")
    site.status_when(lambda status: status["state"] == "idle")
    assert_right(site, site.submit("nsa", **SMALL_NSA))


@pytest.mark.long
def test_a_leaping_wall_clock_disturbs_no_job(open_site, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(_LEAPING_CLOCK)
    site = open_site(speed=100, start=False)
    site.start(env=os.environ | {"PYTHONPATH": str(tmp_path)})

    assert_right(site, site.submit("nsa", **SMALL_NSA))
    assert "Retrying" not in site.log
    moments = [site.call("job.get", id=site.submit("nsa", **SMALL_NSA))["submitted_at"] for _ in range(8)]
    assert {moment[:10] for moment in moments} != {time.strftime("%F", time.gmtime())}, "the clock did not leap"


@pytest.mark.long
@pytest.mark.timeout(900)
def test_a_short_campaign_of_random_faults():
    tally = campaign.run(3, seed=2, racks=campaign.RACKS[2:6])
    assert (tally.failures, tally.counts["jobs"]) == ([], 12)
