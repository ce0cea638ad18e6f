"""The path check, against the simulator's comb generator and its mistakes of set-up."""

from datetime import UTC, datetime, timedelta

import pytest

from siterack.daemon.procedures.path_check.evaluate import drift_db_per_month
from siterack.protocol.results.path_check import TrendPoint
from tests.support.cli import siterack
from tests.support.records import QUICK_NSA, problems
from tests.support.waiting import until

SMALL = {"frequencies": "100,110", "heights_m": [1.0]}
EMISSION = {"start_hz": 100e6, "stop_hz": 110e6, "ambient_scan": False, "polarizations": ["V"], "scan_m": [1.0, 1.0]}


def path_alive(result):
    return next(item for item in result["shown"] if item["name"] == "path-alive")


def test_a_check_finds_a_loss_in_the_path_and_keeps_a_trend(open_site):
    site = open_site(speed=100)
    assert "has no baseline" in problems(site, "path-check", **SMALL)
    baseline = site.run("path-check", baseline=True, **SMALL)
    assert (baseline["verdict"], baseline["valid_until"]) == ("pass", None)
    assert "has no baseline" in problems(site, "path-check", **SMALL, polarization="H")
    assert "has no line at 120 MHz" in problems(site, "path-check", **SMALL | {"frequencies": "120"})

    good = site.run("path-check", **SMALL)
    assert (good["verdict"], good["deviation_db"]) == ("pass", pytest.approx([0, 0], abs=0.2))
    site.control("mistake", name="extra-pad", size_db=4)
    bad = site.run("path-check", **SMALL)
    assert (bad["verdict"], bad["valid_until"], bad["deviation_db"]) == ("fail", None, pytest.approx([-4, -4], abs=0.2))
    assert [(point["job"], point["verdict"]) for point in bad["trend"]] == [(good["id"], "pass"), (bad["id"], "fail")]
    assert site.call("result.recompute", id=bad["id"]) == bad
    assert site.call("job.prune", before="2999-01-01T00:00:00Z") == {"jobs": 0, "kept": [1, 2, 3]}


@pytest.mark.long
def test_every_mistake_in_the_path_fails_and_another_path_passes_against_the_same_baseline(open_site):
    site = open_site()
    site.control("mistake", name="cables-joined")
    assert site.run("path-check", baseline=True, **SMALL)["verdict"] == "inconclusive"
    assert "has no baseline" in problems(site, "path-check", **SMALL)
    site.control("mistake")
    site.run("path-check", baseline=True, **SMALL)
    other = site.run("path-check", antenna="sim-b", preamp=None, pad_db=6.0, **SMALL)
    assert other["deviation_db"] == pytest.approx([0, 0], abs=0.5)
    for mistake in ("cables-joined", "antenna-unplugged", "preamp-missing", "preamp-unpowered", "extra-pad"):
        site.control("mistake", name=mistake)
        assert site.run("path-check", **SMALL)["verdict"] == "fail", mistake
    site.control("mistake", name="preamp-left-in")
    assert site.run("path-check", preamp=None, **SMALL)["verdict"] == "fail"


@pytest.mark.long
def test_a_valid_check_vouches_for_its_own_path_until_it_fails_or_runs_out(open_site):
    site = open_site(scenario={"radio": {"equipment": {"sources": []}}})

    def is_vouched_for(**spec):
        return path_alive(site.run("emission", **EMISSION | spec))["shown"]

    site.run("path-check", baseline=True, **SMALL)
    assert not is_vouched_for()
    site.call("queue.pause")
    check, job = site.submit("path-check", **SMALL), site.submit("emission", **EMISSION)
    site.call("queue.resume")
    result = site.result(job)
    assert (result["verdict"], f"Path check {check} " in path_alive(result)["evidence"]) == ("pass", True)
    assert not is_vouched_for(pad_db=3.0)
    assert not is_vouched_for(start_hz=400e6, stop_hz=410e6)

    site.control("mistake", name="extra-pad")
    failed = site.run("path-check", **SMALL)["id"]
    assert f"Path check {failed} " in path_alive(site.run("emission", **EMISSION))["evidence"]
    site.control("mistake")
    brief = site.run("path-check", valid_hours=1e-4, **SMALL)
    until(lambda: datetime.now(UTC) > datetime.fromisoformat(brief["valid_until"]))
    assert not is_vouched_for()
    site.run("path-check", **SMALL)
    assert is_vouched_for()
    site.run("nsa", **QUICK_NSA)
    assert not is_vouched_for()
    assert site.call("result.recompute", id=job) == result


@pytest.mark.long
def test_the_command_records_checks_and_reports(open_site, tmp_path):
    daemon = ("--connect", open_site().address)
    assert "Recorded the baseline" in siterack("path-check", "--baseline", *daemon).stdout
    assert "All 11 lines are within ±3 dB" in siterack("path-check", *daemon).stdout
    siterack("report", 2, "--out", tmp_path, *daemon)
    assert "Valid until" in next(tmp_path.glob("*.html")).read_text()


def test_the_drift_is_the_slope_of_the_checks_that_passed():
    def point(day, mean_db, verdict="pass"):
        checked_at = datetime(2027, 1, 1, tzinfo=UTC) + timedelta(days=day)
        return TrendPoint(
            job=1, checked_at=checked_at, verdict=verdict, mean_deviation_db=mean_db, worst_deviation_db=0
        )

    assert drift_db_per_month([point(0, 0), point(10, -0.1), point(15, -20, "fail"), point(30, -0.3)]) == -0.3
    assert drift_db_per_month([point(0, 0), point(1, -0.1), point(2, -0.3)]) is None
