"""The two promises: programs written against a release keep working, and what a release stored keeps opening."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from siterack.client import Client, reports
from siterack.client.api import parse_result
from siterack.daemon.store.database import FILE_NAME, FORMAT
from siterack.protocol.state import Job
from siterack.protocol.tables import StoredTable
from tests.support import surface
from tests.support.cli import DATA
from tests.support.faults import assert_right
from tests.support.records import problems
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


@pytest.mark.parametrize("version", [1, *(pytest.param(n, marks=pytest.mark.long) for n in range(2, FORMAT + 1))])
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
        assert client.result(2).amendments[0].replaces == client.result(2, revision=1).document
        assert "b@1 descends from job 1 on this site" in problems(site, "nsa", tx_antenna="b@1", frequencies="30")
        assert [each.job for each in client.withdraw_table("antenna", "b", 1).results] == [2]
        client.approve(1, "Signatory")
        assert client.result(1).approval.name == "Signatory"
        for job in (1, 2, 3):
            stored, again = client.result(job), client.recompute(job, reason="A new release")
            assert (again.readings_sha256, again.summary) == (stored.readings_sha256, stored.summary)

    assert site.call("job.submit", spec={"kind": "nsa", "frequencies": "30,140"}, key="order 1")["id"] == 4
    site.call("reset")
    site.call("job.resume", id=4)
    assert_right(site, 4)
    assert_right(site, 5)


def test_todays_client_takes_a_later_daemons_words_and_keys():
    with closing(sqlite3.connect(f"{(DATA / 'released' / 'format-1.db').as_uri()}?immutable=1", uri=True)) as store:
        result = json.loads(store.execute("SELECT body FROM results WHERE job = 2").fetchone()[0])
        info, table = map(json.loads, store.execute("SELECT info, body FROM library").fetchone())
    result["curves"][0]["verdict"][0] = result["verdict"] = "marginal"
    later = parse_result(result | {"details": {"project": "P-1", "pressure_hpa": 990}, "mood": "calm"})
    assert (later.verdict, later.curves[0].verdict[0], later.details.project) == ("marginal", "marginal", "P-1")
    assert parse_result(result | {"kind": "immunity"}).kind == "immunity"

    dipole = {"radius_m": 0.002, "colour": "red"}
    stored = StoredTable(
        info=info | {"kind": "probe", "shape": {"kind": "horn"}}, table=table | {"x": 1, "dipole": dipole}
    )
    assert (stored.info.kind, stored.table.dipole.radius_m) == ("probe", 0.002)
    job = dict.fromkeys(["verdict", "not_before", "finished_at"]) | {"kind": "immunity", "state": "warming"}
    job |= {"id": 1, "label": "", "message": "", "held": False, "steps_done": 0, "submitted_by": "", "submitted_at": 0}
    assert Job.model_validate(job).state == "warming"
    with pytest.raises(ValueError, match="steps_done"):
        Job.model_validate(job | {"steps_done": "many"})
