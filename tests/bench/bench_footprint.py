"""The daemon's memory, start-up and idling beside a process that only imports its libraries; and its growth."""

import subprocess
import sys
import time

from tests.support.daemon import temporary_site
from tests.support.process import cpu_s, facts
from tests.support.waiting import until

BARE = "import numpy, pyvisa, zmq; from pydantic import BaseModel; print(flush=True); input()"
IDLE_S = 20
STARTS = 7
LARGEST = {
    "validation": ("nsa", {"frequencies": "30:1000:0.4", "volume": True}),
    "calibration": ("ssm", {"frequencies": "30:1000:0.097"}),
    "emission test": ("emission", {}),
}


def bare():
    began_s = time.monotonic()
    with subprocess.Popen([sys.executable, "-c", BARE], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        found = time.monotonic() - began_s, facts(process.pid)["VmRSS"] / 1024
        process.communicate(b"\n")
    return found


def ready_s(site):
    """Until it says that it serves, by when it has identified every device and made it safe."""
    site.end()
    starts, began_s = site.log.count(" serves "), time.monotonic()
    site.start(wait=False)
    until(lambda: site.log.count(" serves ") > starts)
    took_s = time.monotonic() - began_s
    assert site.call("status")["state"] == "idle"
    return took_s


def job_cost(kind, spec, speed, scenario=None):
    """The daemon's processor time, and its memory before, after and at the most, in MiB."""
    with temporary_site(speed=speed, scenario=scenario) as site:
        site.status_when(lambda status: status["state"] == "idle")
        pid = site.process.pid
        before_s, before = cpu_s(pid), facts(pid)
        site.submit(kind, **spec)
        site.sit_out(1)
        site.result(1)
        after = facts(pid)
        return cpu_s(pid) - before_s, before["VmRSS"] / 1024, after["VmRSS"] / 1024, after["VmHWM"] / 1024


def rows():
    with temporary_site(speed=1) as site:
        starts = [(ready_s(site), *bare()) for _ in range(STARTS)]
        ours_s, bare_s, bare_mib = map(min, zip(*starts, strict=True))
        pid = site.process.pid
        time.sleep(2)
        before_s, before = cpu_s(pid), facts(pid)
        time.sleep(IDLE_S)
        share, after = (cpu_s(pid) - before_s) / IDLE_S, facts(pid)
    written, idle_mib, imports = (
        after["write_bytes"] - before["write_bytes"],
        after["VmRSS"] / 1024,
        f"{bare_mib:.0f} MiB",
    )
    ratio = ours_s / bare_s
    yield f"Time to ready, best of {STARTS}", f"{ours_s:.2f} s, {ratio:.2f} ×", f"{bare_s:.2f} s", "2 ×", ratio <= 2
    yield "Idling", f"{share:.2%} of a core, {written} bytes written", "", "1 %, none", share < 0.01 and not written
    yield (
        "Memory, idle",
        f"{idle_mib:.0f} MiB, {idle_mib / bare_mib:.2f} ×",
        imports,
        "1.6 ×",
        idle_mib <= 1.6 * bare_mib,
    )
    for name, (kind, spec) in LARGEST.items():
        *_, after_mib, peak_mib = job_cost(kind, spec, 10)
        measured = f"{after_mib:.0f} MiB, {after_mib / bare_mib:.2f} ×; peak {peak_mib:.0f} MiB"
        yield f"Memory after the largest {name}", measured, imports, "3 ×", after_mib <= 3 * bare_mib

    usual = {"frequencies": "30:1000:0.97", "polarizations": ["H"]}
    base_s, low, _, high = job_cost("nsa", usual, 5)
    for what, spec, scenario in (
        ("points", usual | {"frequencies": "30:1000:0.097"}, None),
        ("heights", usual, {"motion": {"mast_speed_m_s": 0.02}}),
    ):
        more_s, before_mib, _, peak_mib = job_cost("nsa", spec, 5, scenario)
        times = more_s / base_s, (peak_mib - before_mib) / (high - low)
        measured = "processor time {:.1f} ×, added memory {:.1f} ×".format(*times)
        yield (
            f"A scan with ten times the {what}",
            measured,
            f"{base_s:.2f} s, {high - low:.0f} MiB",
            "10 ×",
            max(times) <= 10,
        )
