"""How soon the daemon answers, stops the mast and publishes a sweep, beside a bare pyzmq JSON echo."""

import json
import random
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import zmq

from tests.support.cli import ROOT
from tests.support.daemon import free_address, temporary_site
from tests.support.waiting import until

ECHO = """
import sys, zmq
socket = zmq.Context().socket(zmq.REP)
socket.bind(sys.argv[1])
while True:
    socket.send_json(socket.recv_json())
"""
STOPS = 300
TRACE = {"frequencies": "30:1000:0.97"}  # 1,001 points.


@contextmanager
def caller(address):
    """Yields a function that makes one request as a plain client would, and returns the seconds that it took."""
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.linger, socket.rcvtimeo = 0, 30_000
        socket.connect(address)

        def call(method="status"):
            began_s = time.monotonic()
            socket.send(json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": {}}).encode())
            json.loads(socket.recv())
            return time.monotonic() - began_s

        call()
        yield call


def medians_ms(*calls):
    """In turns of 50 requests, so that all of them meet the same machine."""
    turns = np.array([[[call() for _ in range(50)] for call in calls] for _ in range(100)])
    return np.median(turns, axis=(0, 2)) * 1000


def scanning(site):
    site.status_when(lambda status: status["rf_on"] and status["mast"]["moving"])
    until(lambda: (state := site.control("state"))["mast_moving"] and state["rf_on"])


def stops_ms(site, job, call):
    rng = random.Random(1)
    for _ in range(STOPS):
        scanning(site)
        time.sleep(rng.uniform(0, 0.13))  # To anywhere in a sweep.
        began_s = time.monotonic()
        call("stop")
        site.settled(job)
        yield (min(at for at in site.control("state")["mast_stops_monotonic_s"] if at > began_s) - began_s) * 1000
        site.control("place", height_m=1.0)
        site.call("reset")
        site.call("job.resume", id=job)


def evaluations_ms():
    with temporary_site(speed=1, start=False) as site:
        site.start(program=[sys.executable, ROOT / "tests/bench/probe.py"], stdout=subprocess.PIPE)
        with site.connection.subscribe():
            site.submit("nsa", polarizations=["H"], **TRACE)
            site.sit_out(1, poll_s=1)
        site.end()
        return np.array(site.process.stdout.read().split(), dtype=float) * 1000


def rows():
    address = free_address()
    with (
        subprocess.Popen([sys.executable, "-c", ECHO, address]) as echoing,
        temporary_site(speed=1) as site,
    ):
        try:
            with caller(address) as echo, caller(site.address) as call:
                idle = medians_ms(call, echo)
                job = site.submit("nsa", **TRACE)
                scanning(site)
                busy = medians_ms(call, echo)
                stops = np.array(list(stops_ms(site, job, call)))
        finally:
            echoing.kill()
    for what, (ours, bare), target in (("idle", idle, 1.5), ("during a scan", busy, 2)):
        measured = f"{ours:.3f} ms, {ours / bare:.2f} ×"
        yield f"`status`, median, {what}", measured, f"echo {bare:.3f} ms", f"{target} ×", ours <= target * bare
    median, most = np.percentile(stops, [50, 99])
    yield (
        f"`stop` to the mast's wire in a scan, 99th percentile of {STOPS}",
        f"{most:.2f} ms, {most / idle[1]:.1f} ×; median {median:.2f} ms",
        f"echo {idle[1]:.3f} ms",
        "20 ×",
        most <= 20 * idle[1],
    )
    median = np.median(took_ms := evaluations_ms())
    what = f"1,001-point trace to published evaluation, median of {len(took_ms)}"
    yield what, f"{median:.2f} ms", "sweep 100 ms", "2 ms", median <= 2
