"""The two promises: programs written against a release keep working, and what a release stored keeps opening."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from siterack.client import Client, reports
from siterack.daemon.store.database import FILE_NAME, FORMAT
from tests.support import surface
from tests.support.cli import DATA
from tests.support.faults import assert_right
from tests.support.released_store import SCENARIO


def test_nothing_that_was_released_has_changed():
    assert surface.breaks(surface.released(), surface.facts()) == []


def test_a_changed_field_or_a_new_demand_counts_as_a_break():
    before = surface.facts()
    after = before - {"method mast.move: height_m is number"} | {"method stop: why required", "method new: x required"}
    assert surface.breaks(before, after) == [
        "gone: method mast.move: height_m is number",
        "new: method stop: why required",
    ]


def holds(now, then):
    """Everything that was stored is still there; fields may have been added."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_released_store_opens_whole(open_site, tmp_path, version):
    kept, site = DATA / "released" / f"format-{version}.db", open_site(scenario=SCENARIO, start=False)
    with closing(sqlite3.connect(f"{kept.as_uri()}?immutable=1", uri=True)) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (version,)
        results = store.execute("SELECT job, revision, body FROM results").fetchall()
        tables = store.execute("SELECT kind, name, version, body FROM library").fetchall()
        (events,), (commands,) = (store.execute(f"SELECT count(*) FROM {t}").fetchone() for t in ("events", "audit"))
    site.state_dir.mkdir()
    shutil.copy(kept, site.state_dir / FILE_NAME)
    site.start()

    assert [job["state"] for job in site.call("job.list")["jobs"]] == ["queued", "interrupted", "done", "done", "done"]
    assert site.call("status")["state"] == "stopped"
    assert len(site.call("audit.list")["entries"]) == commands
    assert len(site.call("events.since", seq=0)["events"]) >= events
    for kind, name, number, body in tables:
        assert holds(site.call("library.get", kind=kind, name=f"{name}@{number}")["table"], json.loads(body))
    assert len(results) == 4
    with Client(site.address) as client:
        for job, revision, body in results:
            assert holds(site.call("result.get", id=job, revision=revision), json.loads(body))
            reports.write(client.result(job, revision=revision), tmp_path / "result.csv")
        for job in (1, 2, 3):
            stored, again = client.result(job), client.recompute(job)
            assert (again.readings_sha256, again.summary) == (stored.readings_sha256, stored.summary)

    assert site.call("job.submit", spec={"kind": "nsa", "frequencies": "30,140"}, key="order 1")["id"] == 4
    site.call("reset")
    site.call("job.resume", id=4)
    assert_right(site, 4)
    assert_right(site, 5)
