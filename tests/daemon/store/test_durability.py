"""Nothing is lost to a kill or a full disk, and nothing piles up."""

import resource

import pytest

from tests.bench import kills, soak
from tests.support.daemon import refusal
from tests.support.faults import SMALL_NSA, assert_right, readings, safe_state
from tests.support.waiting import until


@pytest.mark.long
def test_kills_at_random_moments_lose_nothing():
    counts, _ = kills.run(4, seed=1)
    assert counts["kills"] == 4
    assert counts["events"] > 4


def test_a_restart_halts_the_mast_and_silences_the_source_that_a_kill_left_going(open_site):
    site = open_site(scenario={"motion": {"mast_speed_m_s": 0.003}}, speed=10)
    job = site.submit("nsa", **SMALL_NSA)
    until(lambda: (state := site.control("state"))["mast_moving"] and state["rf_on"])
    site.end(kill=True)
    left = site.control("state")
    assert (left["mast_moving"], left["rf_on"]) == (True, True)

    site.start()
    assert safe_state(site)["height_m"] < 3.9
    assert site.call("job.get", id=job)["state"] == "interrupted"


@pytest.mark.long
def test_jobs_in_a_row_leave_nothing_behind():
    soak.assert_flat(soak.run(10))


def limit_files(site, size):
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_full_disk_interrupts_the_job_and_loses_nothing(open_site):
    site = open_site(speed=25)
    earlier = site.submit("nsa", **SMALL_NSA)
    result = site.result(earlier)
    job = site.submit("nsa", frequencies="30,140")
    until(lambda: site.call("job.get", id=job)["steps_done"])
    limit_files(site, 4096)  # Above the log's length, and below the end of any page of the store.
    stored = readings(site, job)

    assert site.settled(job)["state"] == "interrupted"
    status = site.call("status")
    assert (status["state"], status["fault"]["code"]) == ("fault", "storage")
    safe_state(site)
    assert refusal(site, "reset").error == "storage"
    assert site.call("result.get", id=earlier) == result

    limit_files(site, resource.RLIM_INFINITY)
    site.call("reset")
    site.call("job.resume", id=job)
    assert_right(site, job)
    site.end(kill=True)
    site.start()
    assert stored.items() <= readings(site, job).items()
    assert site.call("result.get", id=earlier) == result
