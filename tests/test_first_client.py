"""The first release's own library and command line, against today's daemon."""

import json
import os
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
import zmq

from siterack.client import Client
from siterack.protocol.specs import SPECS
from tests.support.cli import DATA
from tests.support.daemon import flat_table
from tests.support.records import QUICK, QUICK_NSA, problems
from tests.support.released_store import SCENARIO

LATER_JOBS = {
    "path-check": {"frequencies": "100", "heights_m": [1.0], "baseline": True},
    "svswr": {"frequencies": "1100", "locations": ["front"], "polarizations": ["V"], "distance_m": 3},
    "free-space": {"frequencies": "1500"},
}
BELOW_1_GHZ = {"polarizations": ["H"], "start_hz": 148e6, "stop_hz": 152e6, "scan_m": [1, 1]}
ABOVE_1_GHZ = {"polarizations": ["H"], "start_hz": 2e9, "stop_hz": 2.02e9, "distance_m": 3.0, "ambient_scan": False}

_OPENING = """
import sys
import siterack.client
from siterack.client import RpcError
from siterack.protocol.state import Job
from siterack.protocol.tables import StoredTable

assert not hasattr(siterack.client.Client, "enter")
client = siterack.client.Client(sys.argv[1], timeout_s=60)
"""


class FirstRelease:
    def __init__(self, site):
        self._site, installed = site, site.folder / "first-release"
        with zipfile.ZipFile(DATA / "released" / "client-1.zip") as archive:
            archive.extractall(installed)
        self._environment = os.environ | {"PYTHONPATH": str(installed)}

    def program(self, text):
        self._python(_OPENING + text, self._site.address)

    def command(self, line, expect=0):
        main = "from siterack.client.cli.main import main; main()"
        return self._python(main, "--connect", self._site.address, *line.split(), expect=expect)

    def _python(self, *arguments, expect=0):
        options = {"env": self._environment, "cwd": self._site.folder, "stdin": subprocess.DEVNULL}
        done = subprocess.run([sys.executable, "-P", "-c", *arguments], capture_output=True, text=True, **options)
        assert done.returncode == expect, done.stdout + done.stderr
        return done.stdout + done.stderr


def test_every_later_kind_of_job_is_tried_here():
    assert SPECS.keys() == {"nsa", "ssm", "emission", *LATER_JOBS}


def test_only_the_first_releases_client_is_shown_less(site):
    site.call("queue.pause")
    later = site.submit("svswr", **LATER_JOBS["svswr"])
    FirstRelease(site).program("assert not list(client.jobs()) and client.status().queued == 1")

    with Client(site.address) as client:
        assert [job.id for job in client.jobs()] == [later]
        assert [event.data["id"] for event in client.events(0, timeout_s=0) if event.type == "job"] == [later]
    compact = b'{"jsonrpc":"2.0","id":1,"method":"job.list","params":{}}'
    plain = [
        (zmq.REQ, compact),
        (zmq.DEALER, compact.replace(b"1", b'"1"')),
        (zmq.DEALER, compact.replace(b",", b", ")),
    ]
    for kind, frame in plain:
        with closing(zmq.Context.instance().socket(kind)) as socket:
            socket.connect(site.address)
            socket.send(frame)
            assert [job["kind"] for job in socket.recv_json()["result"]["jobs"]] == ["svswr"]


@pytest.mark.long
@pytest.mark.timeout(600)
def test_it_reads_a_store_that_holds_something_of_everything(open_site):
    site = open_site(scenario=SCENARIO, speed=100)
    cage = {"kind": "biconical", "length_m": 1.3, "diameter_m": 0.5}
    site.call("library.add", table=flat_table("antenna", "cage", 9.0, shape=cage))
    calibration = site.run("ssm", antennas=["made"], known=["sim-b"], **QUICK)["id"]
    site.call("result.approve", id=calibration, name="Signatory")
    below = site.run("emission", **BELOW_1_GHZ, project="P-1")["id"]
    for kind, spec in LATER_JOBS.items():
        site.run(kind, **spec)
    above = site.run("emission", **ABOVE_1_GHZ)["id"]
    validation = site.run("nsa", **QUICK_NSA, tx_antenna="made", override_own_site="A trial")["id"]
    site.call("library.withdraw", kind="antenna", name="made", version=1, reason="Dropped")
    known = [validation, above, below, calibration]
    first = FirstRelease(site)

    first.program(f"""
assert [job.id for job in client.jobs()] == {known}
for limit in (1, 2, 3):
    page = client.call("job.list", limit=limit, before={validation})
    assert [job["id"] for job in page["jobs"]] == {known}[1:][:limit]
    assert page["next"] == (page["jobs"][-1]["id"] if limit < 3 else None)
for job in client.jobs():
    assert client.result(job.id).verdict == client.recompute(job.id).verdict == job.verdict
for info in client.tables():
    StoredTable.model_validate(client.call("library.get", kind=info.kind, name=info.name))
client.add_table(client.table("antenna", "made").table.model_copy(update={{"name": "copied"}}))
events = list(client.events(0, timeout_s=0))
assert len(events) == client.status().seq
assert {{Job.model_validate(event.data).id for event in events if event.type == "job"}} == set({known})
assert client.check({{"kind": "nsa", **{QUICK_NSA}}}).ok
assert client.wait(client.submit({{"kind": "nsa", **{QUICK_NSA}}}).id).verdict == "pass"
assert client.status().state == "idle" and not client.queue().jobs and client.trace()
""")
    assert "on this site" in problems(site, "nsa", tx_antenna="copied", frequencies="100")

    assert [job["id"] for job in json.loads(first.command("jobs --json"))["jobs"]][1:] == known
    for line in ("status", "queue show", "events --since 0", "audit", "library list", "library show antenna sim-horn"):
        first.command(line)
    for job in known:
        first.command(f"result {job}", expect=site.call("job.get", id=job)["verdict"] != "pass")
        for line in (f"report {job}", f"export {job} table.csv", f"archive {job} job.zip"):
            first.command(line)
    assert "peak and average detectors" in (site.folder / f"emission-{above}.html").read_text()
    assert "peak and average detectors" not in (site.folder / f"emission-{below}.html").read_text()
    for words in ("has been withdrawn", "Overridden: A trial"):
        assert words in (site.folder / f"nsa-{validation}.html").read_text()
    assert "too old for a job of the kind path-check" in first.command(f"result {below + 1}", expect=3)


@pytest.mark.long
@pytest.mark.timeout(300)
@pytest.mark.parametrize("kind", LATER_JOBS)
def test_it_sees_a_later_job_keep_the_rack_busy_and_can_stop_it_but_not_start_it(open_site, kind):
    site = open_site(speed=100, prompts=True)
    first = FirstRelease(site)
    later = site.submit(kind, **LATER_JOBS[kind])
    site.status_when(lambda status: status["prompt"])

    first.program(f"""
status = client.status()
assert (status.state, status.job, status.prompt.job) == ("waiting", None, None)
mine = client.submit({{"kind": "nsa", **{QUICK_NSA}}})
assert [(job.id, job.state) for job in client.queue().jobs] == [(mine.id, "queued")]
client.cancel(mine.id)
""")
    for line in ("status", "watch", "answer"):
        assert site.call("status")["prompt"]["text"] in first.command(line)
    assert f"Job {later} has the rack" in first.command("move --height 2", expect=3)
    first.command("stop")
    assert site.settled(later)["state"] == "interrupted"
    first.command("reset")
    for line in (f"job resume {later}", f"job cancel {later}", f"job follow {later}"):
        assert "Upgrade siterack" in first.command(line, expect=3)
    assert site.call("job.get", id=later)["state"] == "interrupted"

    site.call("job.resume", id=later)
    first.program(f"""
states = set()
for event in client.events(0, timeout_s=60):
    if event.type == "job":
        Job.model_validate(event.data)
    status = client.status()
    assert status.job is None
    if status.prompt:
        client.answer(status.prompt.id)
    if event.type == "rack":
        states.add(event.data["state"])
    if event.type == "other-job" and event.data["finished_at"]:
        break
assert "running" in states
try:
    client.submit({{"kind": "{kind}"}})
except RpcError as error:
    assert error.error == "forbidden"
""")
    assert [job["state"] for job in site.call("job.list", kind=kind)["jobs"]] == ["done"]
