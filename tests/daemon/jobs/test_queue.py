"""What a scheduler relies on: keys, order, holding, leases, events and the audit trail."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.daemon import refusal
from tests.support.waiting import until

QUICK = {"kind": "nsa", "frequencies": "30", "polarizations": ["H"], "scan_m": [1, 1]}


def submit(site, **params):
    return site.call("job.submit", spec=QUICK, **params)["id"]


def entered(site, state):
    events = site.call("events.since")["events"]
    return [e["data"]["id"] for e in events if e["type"] == "job" and e["data"]["state"] == state]


@pytest.mark.long
def test_a_key_gives_the_same_job_and_never_a_second_move_even_after_a_restart(site):
    job = submit(site, key="night-1")
    site.result(job)
    site.call("mast.move", height_m=2, key="up")
    site.status_when(lambda status: status["state"] == "idle")
    site.call("mast.move", height_m=1.5)
    site.status_when(lambda status: status["state"] == "idle")
    site.end(kill=True)
    site.start()

    again = site.call("job.submit", spec=QUICK, key="night-1")
    assert (again["id"], again["state"]) == (job, "done")
    site.call("mast.move", height_m=2, key="up")
    assert (site.call("status")["state"], site.control("state")["height_m"]) == ("idle", 1.5)
    assert refusal(site, "mast.move", height_m=3, key="up").error == "key-reused"
    assert refusal(site, "mast.move", height_m=9, key="fresh").error == "out-of-limits"
    site.call("mast.move", height_m=3, key="fresh")


@pytest.mark.long
def test_jobs_run_in_the_order_of_the_queue(site):
    site.call("queue.pause")
    a, b, c, d, e = (submit(site) for _ in range(5))
    site.call("job.reorder", id=d, before=a)
    site.call("job.reorder", id=a)
    site.call("job.pause", id=b)
    site.call("job.cancel", id=c)
    assert [job["id"] for job in site.call("queue.get")["jobs"]] == [d, b, e, a]

    site.call("queue.resume")
    site.result(a)
    assert entered(site, "running") == [d, e, a]
    site.call("job.resume", id=b)
    site.result(b)
    assert refusal(site, "job.resume", id=c).error == "wrong-state"
    assert refusal(site, "result.get", id=c).error == "wrong-state"

    first = site.call("job.list", limit=3)
    second = site.call("job.list", limit=3, before=first["next"])
    assert ([job["id"] for job in first["jobs"] + second["jobs"]], second["next"]) == ([e, d, c, b, a], None)
    assert [job["id"] for job in site.call("job.list", state="cancelled")["jobs"]] == [c]


@pytest.mark.long
def test_a_job_does_not_start_before_its_time(site):
    soon = datetime.now(UTC) + timedelta(seconds=1.5)
    later, never = (submit(site, not_before=time.isoformat()) for time in (soon, soon + timedelta(days=1)))
    assert datetime.fromisoformat(site.result(later)["started_at"]) >= soon
    assert site.call("job.get", id=never)["state"] == "queued"
    assert "time" in refusal(site, "job.submit", spec=QUICK, not_before="2030-01-01T00:00:00").message


@pytest.mark.long
def test_queued_jobs_are_held_after_a_restart_until_one_is_resumed(site):
    site.call("queue.pause")
    a, b = submit(site), submit(site)
    site.end(kill=True)
    site.start()
    assert [job["held"] for job in site.call("queue.get")["jobs"]] == [True, True]
    site.call("job.resume", id=b)
    assert [job["held"] for job in site.call("queue.get")["jobs"]] == [False, False]
    assert site.call("status")["queue_paused"]
    site.call("queue.resume")
    assert site.result(a)["verdict"] == site.result(b)["verdict"] == "pass"
    assert entered(site, "running") == [b, a]


@pytest.mark.long
def test_a_lease_keeps_others_off_the_rack_but_not_from_stopping_it(site):
    token = site.call("lease.acquire", holder="Night run", note="until the morning")["token"]
    site.end(kill=True)
    site.start()
    assert site.call("status")["lease"]["holder"] == "Night run"
    assert "token" not in site.call("status")["lease"]
    assert "until the morning" in refusal(site, "mast.move", height_m=2).message
    assert refusal(site, "lease.acquire", holder="Another").error == "leased"
    assert refusal(site, "lease.release", lease="guess").error == "leased"

    theirs, ours = submit(site), submit(site, lease=token)
    site.result(ours)
    assert site.call("job.get", id=theirs)["state"] == "queued"
    site.call("stop")
    assert refusal(site, "reset").error == "leased"
    site.call("reset", lease=token)
    site.call("queue.resume", lease=token)
    assert site.call("lease.acquire", holder="Night run", duration_s=0.2, lease=token)["token"] == token
    site.result(theirs)
    site.status_when(lambda status: status["lease"] is None)
    assert token not in str(site.call("audit.list")) + str(site.call("events.since"))


def test_pausing_and_resuming_the_queue_are_events_if_they_change_it(site):
    for method in ("queue.resume", "queue.pause", "queue.pause", "queue.resume"):
        site.call(method)
    events = site.call("events.since")["events"]
    assert [event["data"]["state"] for event in events if event["type"] == "queue"] == ["paused", "resumed"]


def test_events_have_no_gaps_and_every_command_is_on_record(site):
    site.result(submit(site))
    refusal(site, "mast.move", height_m=9)
    site.call("stop")
    until(lambda: site.call("audit.list")["entries"][0]["method"] == "stop")

    page = site.call("events.since")
    assert [event["seq"] for event in page["events"]] == list(range(1, page["latest"] + 1))
    assert site.call("events.since", seq=3, limit=2)["events"] == page["events"][3:5]
    trail = [(entry["sender"], entry["method"], entry["outcome"]) for entry in site.call("audit.list")["entries"]]
    assert trail == [("local", "stop", "ok"), ("local", "mast.move", "out-of-limits"), ("local", "job.submit", "ok")]


@pytest.mark.long
def test_pruning_takes_only_finished_jobs_and_never_reuses_an_id(site):
    done = submit(site)
    site.result(done)
    waiting = submit(site, not_before="2999-01-01T00:00:00Z")
    assert site.call("job.prune", before="2000-01-01T00:00:00Z") == {"jobs": 0}
    assert site.call("job.prune", before="2999-01-01T00:00:00Z") == {"jobs": 1}
    assert [job["id"] for job in site.call("job.list")["jobs"]] == [waiting]
    assert refusal(site, "job.record", id=done).error == "not-found"
    assert submit(site) == waiting + 1
