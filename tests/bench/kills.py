"""SIGKILL at random moments, and what survives it: `python -m tests.bench.kills [KILLS [SEED]]`."""

import json
import random
import sys
import time
from collections import Counter

import numpy as np

from tests.support.daemon import temporary_site
from tests.support.faults import assert_right, safe_state

_SPEC = {"frequencies": "30,140"}


def _deviation_db(site, job):
    return np.array([curve["deviation_db"] for curve in site.result(job)["curves"]])


def _heard(socket):
    while socket.poll(20):
        if (event := json.loads(socket.recv()))["type"] != "sweep":
            yield event


def _kill(site, job, wait_s, counts):
    """Set a job going, or a new one, kill the daemon `wait_s` later, and check what the next daemon knows."""
    with site.connection.subscribe() as socket:
        while not socket.poll(20):  # Until the subscription has taken hold.
            site.call("lease.acquire", holder="listener", duration_s=60)
            site.call("lease.release", force=True)
        job = site.call("job.resume", id=job)["id"] if job else site.submit("nsa", **_SPEC)
        time.sleep(wait_s)
        site.end(kill=True)
        left = site.control("state")
        heard = list(_heard(socket))
    counts.update({"kills": 1, "with the mast moving": left["mast_moving"], "with RF on": left["rf_on"]})

    site.start()
    site.status_when(lambda status: status["state"] != "unavailable")
    commands = safe_state(site)["motion_commands"]
    record = site.call("job.record", id=job)
    announced = {event["data"]["step"] for event in heard if event["type"] == "step"}
    assert announced <= set(record["steps"])
    stored = site.call("events.since", seq=heard[0]["seq"] - 1)["events"]
    assert [(e["seq"], e["data"]) for e in stored[: len(heard)]] == [(e["seq"], e["data"]) for e in heard]
    assert record["job"]["state"] in ("interrupted", "done") or record["job"]["held"]
    time.sleep(0.05)  # Five seconds of the site's time, in which nothing may happen.
    assert site.call("status")["state"] == "idle"
    assert site.control("state")["motion_commands"] == commands <= left["motion_commands"] + 1  # One was on the wire.
    counts.update({"announced steps": len(announced), "events": len(heard)})
    return record["job"]


def run(kills, seed):
    """Returns the counts, and the largest difference in dB between a resumed result and an undisturbed one."""
    rng, counts, worst_db, job = random.Random(seed), Counter(), 0.0, None
    with temporary_site(speed=100) as site:
        began_s = time.monotonic()
        undisturbed_db = _deviation_db(site, site.submit("nsa", **_SPEC))
        job_s = time.monotonic() - began_s
        for number in range(1, kills + 1):
            found = _kill(site, job, rng.uniform(0, 0.8 * job_s), counts)
            job = found["id"]
            if found["state"] == "done" or number == kills or rng.random() < 0.3:
                if found["state"] != "done":
                    site.call("job.resume", id=job)
                assert_right(site, job)
                worst_db = max(worst_db, float(np.abs(_deviation_db(site, job) - undisturbed_db).max()))
                counts["jobs"] += 1
                job = None
    assert worst_db < 0.1
    return counts, worst_db


def main(kills=200, seed=1):
    began_s = time.monotonic()
    counts, worst_db = run(kills, seed)
    print(f"{dict(counts)}; within {worst_db:.3f} dB of an undisturbed job; {time.monotonic() - began_s:.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
