"""A real daemon process on a real simulator process, and plain calls to both."""

import json
import os
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from siterack.client.connection import Connection
from siterack.client.errors import NoReply
from siterack.drivers.sim.launch import SimProcess
from siterack.protocol.errors import RpcError
from siterack.protocol.state import ACTIVE_STATES
from tests.support.cli import BIN
from tests.support.waiting import until

SPEED = 60
_claims = []


def free_address():
    """Two free neighbouring ports, below those that the kernel hands out, and claimed against parallel tests."""
    for attempt in range(2000):
        port = 20000 + (os.getpid() * 37 + len(_claims) + attempt) % 5000 * 2
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            for each in (port, port + 1):
                socket.create_server(("127.0.0.1", each)).close()
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return f"tcp://127.0.0.1:{port}"
    raise AssertionError("no free ports")


def toml(value):
    """Nested dictionaries as a TOML document of inline tables."""

    def inline(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {inline(v)}" for k, v in item.items() if v is not None) + "}"
        if isinstance(item, list | tuple):
            return "[" + ", ".join(map(inline, item)) + "]"
        return json.dumps(item, ensure_ascii=False)

    return "".join(f"{key} = {inline(item)}\n" for key, item in value.items() if item is not None)


class Site:
    """The daemon is configured like a real one, so that it can be killed while the simulated site lives on."""

    def __init__(self, folder, sim, config, speed, prompts):
        self.folder, self.sim, self.address = Path(folder), sim, free_address()
        self.state_dir, self.config_path, self.log_path = (self.folder / n for n in ("state", "site.toml", "log"))
        simulation = {"control": sim.control_address, "speed": speed, "prompts": prompts}
        self.config = {**sim.devices, "simulation": simulation}
        for name, table in config.items():
            merged = table and table.get("driver") != "hand"
            self.config[name] = self.config.get(name, {}) | table if merged else table
        self.connection = Connection(self.address)
        self.process = None

    def start(self, wait=True, program=(BIN / "siterackd",), **popen):
        self.config_path.write_text(toml(self.config), encoding="utf-8")
        command = [*program, "--config", self.config_path, "--listen", self.address]
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen([*command, "--state-dir", self.state_dir], stderr=log, **popen)
        if wait:
            until(self._answers, what="the daemon's start")

    def _answers(self):
        assert self.process.poll() is None, self.log
        try:
            return self.connection.call("status", {}, 0.5)
        except NoReply:
            return None

    def end(self, kill=False):
        if self.process and self.process.poll() is None:
            self.process.kill() if kill else self.process.terminate()
            self.process.wait(40)
        self.connection.close()

    @property
    def log(self):
        return self.log_path.read_text()

    def call(self, method, **params):
        """Sent once, so commands need no key."""
        return self.connection.call(method, params, 60, resend=False)

    def control(self, method, **params):
        return self.sim.control.call(method, **params)

    def status_when(self, condition):
        return until(lambda: condition(status := self.call("status")) and status)

    def submit(self, kind, **spec):
        return self.call("job.submit", spec={"kind": kind, **spec})["id"]

    def settled(self, job, timeout_s=100):
        """The job, once it is neither queued nor running nor waiting."""
        busy = {"queued", *ACTIVE_STATES}
        return until(
            lambda: (found := self.call("job.get", id=job))["state"] not in busy and found, timeout_s, every_s=0.03
        )

    def sit_out(self, job, poll_s=0.5):
        """Wait for a job that is being measured: with no deadline, and asking too seldom to disturb it."""
        while self.call("job.get", id=job)["state"] in ("queued", "running"):
            time.sleep(poll_s)

    def result(self, job):
        ended = self.settled(job)
        assert ended["state"] == "done", (ended, self.log)
        return self.call("result.get", id=job)

    def run(self, kind, **spec):
        return self.result(self.submit(kind, **spec))


@contextmanager
def running_site(folder, scenario=None, config=None, speed=SPEED, prompts=False, start=True):
    with SimProcess(scenario or {}, speed) as sim:
        site = Site(folder, sim, config or {}, speed, prompts)
        try:
            if start:
                site.start()
            yield site
        finally:
            site.end()
        assert not site.log_path.exists() or "Traceback" not in site.log, site.log


@contextmanager
def temporary_site(scenario=None, **options):
    """`running_site` in a folder of its own, for the benchmarks and long runs."""
    with tempfile.TemporaryDirectory() as folder, running_site(folder, scenario, **options) as site:
        yield site


def refusal(site, method, **params):
    """The error that a request gets."""
    with pytest.raises(RpcError) as caught:
        site.call(method, **params)
    assert caught.value.remedy
    return caught.value


def true_af_db(site, name, frequency_hz):
    query = {"what": "antenna", "name": name, "frequency_hz": list(frequency_hz)}
    return np.array(site.control("truth", query=query)["value_db"])


def flat_table(kind, name, value_db, **fields):
    return {"kind": kind, "name": name, "frequency_hz": [30e6, 1e9], "value_db": [value_db, value_db], **fields}


def answer_prompts(site, job, answer=lambda prompt: {}):
    """Answer a job's prompts until it has settled, checking that the site is safe for each. Returns their texts."""
    texts = []

    def settled():
        if prompt := site.call("status")["prompt"]:
            state = site.control("state")
            assert (state["rf_on"], state["mast_moving"], state["turntable_moving"]) == (False, False, False)
            texts.append(prompt["text"])
            site.call("prompt.answer", id=prompt["id"], **answer(prompt))
        return site.call("job.get", id=job)["state"] not in {"queued", *ACTIVE_STATES}

    until(settled, 100)
    return texts
