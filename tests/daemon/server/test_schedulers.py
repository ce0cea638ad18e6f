"""The programs in the scheduler's page, and the example scheduler, against real daemons."""

import base64
import io
import json
import re
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
import zmq

from siterack.daemon.procedures.attenuation.direct import DirectReading
from siterack.daemon.procedures.sweeps.record import unpack
from siterack.daemon.store.records import Reading
from siterack.protocol.state import LiveTrace
from tests.support.cli import BIN, ROOT, siterack

PAGE = (ROOT / "docs" / "scheduler.md").read_text(encoding="utf-8")
PLAIN, WITH_KEYS, TYPED = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
USUAL_ADDRESS = "tcp://127.0.0.1:5570"
ROUNDING_DB = 0.0052
"""The trace has two decimals, and the result four."""


def python(*arguments, **options):
    return subprocess.run([sys.executable, "-P", *arguments], capture_output=True, text=True, timeout=100, **options)


@pytest.mark.long
@pytest.mark.parametrize("program", [PLAIN, TYPED], ids=["plain", "typed"])
def test_the_documented_programs_answer_prompts_and_pass(open_site, program):
    site = open_site(prompts=True)
    done = python("-c", program.replace(USUAL_ADDRESS, site.address), input="\n" * 10)
    assert done.stdout.splitlines()[-1:] == ["pass"], done.stderr
    assert "\nMount " in done.stdout


@pytest.mark.long
def test_the_documented_program_with_keys_gets_in(open_site, tmp_path):
    site = open_site(config={"daemon": {"require_keys": True}}, start=False)
    public = re.search("[0-9a-f]{64}", siterack("key", "new", tmp_path / "operator.key").stdout)[0]
    admit = [BIN / "siterackd", "--state-dir", site.state_dir, "--admit", "scheduler", "operator", public]
    server_key = subprocess.run(admit, capture_output=True, text=True, check=True).stdout.split()[-1]
    site.start(wait=False)
    done = python("-c", WITH_KEYS.replace(USUAL_ADDRESS, site.address).replace("SERVER_KEY", server_key), cwd=tmp_path)
    assert done.stdout == "idle\n", done.stderr


@pytest.mark.long
def test_the_example_drives_two_chambers_at_once_and_only_once(open_site):
    good, flawed = open_site(), open_site(scenario={"radio": {"defect": {}}})
    first, again = (python(ROOT / "etc" / "scheduler.py", good.address, flawed.address) for _ in range(2))

    assert (first.returncode, first.stderr) == (1, "")
    assert sorted(first.stdout.splitlines()) == sorted(again.stdout.splitlines())
    spans = []
    for site, verdict in ((good, "pass"), (flawed, "fail")):
        assert [job["verdict"] for job in site.call("job.list")["jobs"]] == [verdict] * 2
        assert site.call("status")["lease"] is None
        spans.append([datetime.fromisoformat(t) for t in (site.result(1)["started_at"], site.result(2)["finished_at"])])
    assert max(start for start, _ in spans) < min(end for _, end in spans)


def stored_reading(site, step):
    reply = site.call("job.reading", id=1, step=step)
    return Reading(reply["details"], dict(np.load(io.BytesIO(base64.b64decode(reply["arrays"])))))


def test_each_sweep_is_evaluated_and_published_as_the_scan_goes(site):
    host, _, port = site.address.rpartition(":")
    with zmq.Context.instance().socket(zmq.SUB) as socket:
        socket.linger, socket.rcvtimeo = 0, 30_000
        socket.connect(f"{host}:{int(port) + 1}")
        socket.subscribe(b"")
        while not socket.poll(20):
            site.call("lease.acquire", holder="anything that makes an event", duration_s=0.001)
        site.submit("nsa", polarizations=["H"])
        events = [json.loads(socket.recv())]
        while events[-1]["data"].get("state") != "done":
            events.append(json.loads(socket.recv()))

    traces = [LiveTrace.model_validate(event["data"]) for event in events if event["type"] == "sweep"]
    assert [trace.sweep for trace in traces] == list(range(1, len(traces) + 1))
    assert max(value for value in traces[0].value_db if value is not None) > 5
    # The trace has each highest reading as it came, whereas the result takes the noise out of it.
    [curve] = site.result(1)["curves"]
    zero_db = np.subtract(curve["site_attenuation_db"], curve["deviation_db"])
    direct, scan = stored_reading(site, "direct-before"), stored_reading(site, "site@sim-a@sim-b@H@centre@1@")
    direct_dbuv = DirectReading(direct).by_frequency(DirectReading(direct).tunings)
    highest_dbuv = np.concatenate([sweeps.select(source_on=True).level_dbuv.max(axis=0) for sweeps in unpack(scan)])
    expected_db = [direct_dbuv[hertz] for hertz in curve["frequency_hz"]] - highest_dbuv - zero_db
    assert traces[-1].value_db == pytest.approx(expected_db, abs=ROUNDING_DB)
    assert site.call("trace.get")["trace"] == traces[-1].model_dump()
