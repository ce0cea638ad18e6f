"""The console in Chromium against a daemon at real speed. One part: python -m tests.bench.bench_web stop [COUNT]

The browser, the console, the daemon and the simulator share the computer, and so its clock.
"""

import os
import random
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import datetime
from pathlib import Path

import numpy as np
import zmq
from playwright.sync_api import expect

from tests.bench.bench_server import TRACE, scanning
from tests.client.web.console import chromium, frozen, running_console
from tests.support.daemon import temporary_site
from tests.support.waiting import until

STOPS = 200
QUICK = {"frequencies": "30:1000:0.97", "polarizations": ["H"], "scan_m": [1, 2]}
_LOOP = """import os, pathlib, sys
parent = os.getppid()
os.setsid()
if (group := pathlib.Path("/proc/self/autogroup")).exists():
    group.write_text("19")
os.sched_setaffinity(0, {int(sys.argv[1])})
os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
while os.getppid() == parent:
    os.sched_yield()
"""
_NOTE_SWEEPS = """() => { window.painted = []; const plot = document.querySelector(".trace");
    new MutationObserver(() => { const sweep = Number(plot.dataset.sweep);
        requestAnimationFrame(() => setTimeout(() => painted.push([sweep, Date.now() / 1000]))); })
    .observe(plot, {attributeFilter: ["data-sweep"]}); }"""
_NOTE_LOSS = """() => { window.lostAt = null; new MutationObserver(() => {
    if (document.body.classList.contains("lost")) lostAt ??= Date.now() / 1000; })
    .observe(document.body, {attributeFilter: ["class"]}); }"""


def open_page(browser, console):
    page = browser.new_page(viewport={"width": 1180, "height": 820}, has_touch=True)
    page.goto(console.address)
    until(lambda: page.evaluate("'Plotly' in window"))
    page.locator("#lost").wait_for(state="hidden")
    return page


@contextmanager
def console_of(site):
    with running_console("--connect", site.address) as console, chromium() as browser:
        yield console, browser


@contextmanager
def writing_reports(console, job):
    """One after another, until the end. Yields the list of their replies' statuses."""
    ending, written = threading.Event(), []

    def write():
        while not ending.is_set():
            written.append(console.request("POST", f"/{console.token}/download/{job}/1/pdf").status)

    thread = threading.Thread(target=write)
    thread.start()
    try:
        yield written
    finally:
        ending.set()
        thread.join()


def stops_ms(site, page, job, count):
    """From before the touch is handed to the browser, so Playwright's own delay counts too."""
    rng, box = random.Random(1), page.locator("#stop").bounding_box()
    session = page.context.new_cdp_session(page)
    for _ in range(count):
        scanning(site)
        time.sleep(rng.uniform(0.1, 0.25))  # To anywhere in a sweep, and in the page's drawing of it.
        began_s = time.monotonic()
        session.send(
            "Input.dispatchTouchEvent",
            {"type": "touchStart", "touchPoints": [{"x": box["x"] + 20, "y": box["y"] + 20}]},
        )
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        site.settled(job)
        yield (min(at for at in site.control("state")["mast_stops_monotonic_s"] if at > began_s) - began_s) * 1000
        site.control("place", height_m=1.0)
        site.call("reset")
        site.call("job.resume", id=job)


@contextmanager
def processors_kept_awake():
    """A virtual processor that has gone idle waits for its host at each wake-up, and a stop passes through a dozen
    threads. A loop of the lowest priority on each keeps it from that, as `idle=poll` would."""
    loops = [subprocess.Popen([sys.executable, "-c", _LOOP, str(number)]) for number in os.sched_getaffinity(0)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def stop(count=STOPS, awake=True):
    with temporary_site(speed=1) as site, console_of(site) as (console, browser):
        page, job = open_page(browser, console), site.submit("nsa", **TRACE)
        yield _stop_row("in a scan", stops_ms(site, page, job, count), awake)


def stop_while_writing(count=STOPS, awake=True):
    with temporary_site(speed=1) as site, console_of(site) as (console, browser):
        finished = site.run("nsa", **QUICK)["id"]
        page, job = open_page(browser, console), site.submit("nsa", **TRACE)
        with writing_reports(console, finished) as written:
            row = _stop_row("while reports are written", stops_ms(site, page, job, count), awake)
    assert set(written) == {200}
    yield row


def _processor_ticks():
    """All so far, and those that a virtual machine's host kept for others."""
    ticks = [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]
    return np.array([sum(ticks), ticks[-1]])


def _stop_row(when, stops, awake):
    """While the host keeps a processor, every stage of a stop stands still, so the row says how much it kept."""
    ticks_before = _processor_ticks()
    with processors_kept_awake() if awake else nullcontext():
        took_ms = list(stops)
    every, stolen = _processor_ticks() - ticks_before
    when += ", processors kept awake" if awake else ""
    median, most = np.percentile(took_ms, [50, 99])
    what = f"Console: touch on Stop to the mast's wire {when}, 99th percentile of {len(took_ms)}"
    return what, f"{most:.0f} ms; median {median:.0f} ms", f"{stolen / every:.1%} stolen", "50 ms", most < 50


def sweep():
    """A sweep counts as shown once it, or a later one that holds it, has been painted."""
    with temporary_site(speed=1) as site, console_of(site) as (console, browser):
        page = open_page(browser, console)
        page.evaluate(_NOTE_SWEEPS)
        with site.connection.subscribe() as events:
            site.sit_out(site.submit("nsa", polarizations=["H"], **TRACE))
            published = [event for event in _waiting(events) if event["type"] == "sweep"]
        page.wait_for_timeout(1000)
        painted = page.evaluate("painted")
        losses_s = [_loss_s(page, process) for process in (site.process, console.process) * 3]
    took_ms = []
    for event in published:
        shown_s = min(at_s for number, at_s in painted if number >= event["data"]["sweep"])
        took_ms.append((shown_s - datetime.fromisoformat(event["time"]).timestamp()) * 1000)
    median, most = np.percentile(took_ms, [50, 99])
    what = f"Console: 1,001-point sweep from publication to paint, 99th percentile of {len(took_ms)}"
    yield what, f"{most:.0f} ms; median {median:.0f} ms", "", "250 ms", most < 250
    for name, took_s in (("daemon", losses_s[::2]), ("network", losses_s[1::2])):
        yield f"Console: a silent {name} is shown, slowest of 3", f"{max(took_s):.2f} s", "", "2 s", max(took_s) < 2


def _waiting(events):
    while events.poll(0):
        yield events.recv_json(zmq.NOBLOCK)


def _loss_s(page, process):
    page.locator("#lost").wait_for(state="hidden")
    page.wait_for_timeout(500)
    page.evaluate(_NOTE_LOSS)
    with frozen(process):
        began_s = time.time()
        page.locator("#lost").wait_for()
        return page.evaluate("lostAt") - began_s


def pages():
    def job_s(site):
        site.control("place", height_m=1.0)
        site.sit_out(job := site.submit("nsa", polarizations=["H"], **TRACE))
        result = site.result(job)
        started, finished = (datetime.fromisoformat(result[key]) for key in ("started_at", "finished_at"))
        return (finished - started).total_seconds()

    with temporary_site(speed=1) as site:
        alone_s = job_s(site)
    with temporary_site(speed=1) as site, console_of(site) as (console, browser), ExitStack() as stack:
        for _ in range(5):
            stack.callback(open_page(browser, console).close)
        watched_s = job_s(site)
    slower = 100 * (watched_s / alone_s - 1)
    measured = f"{watched_s:.2f} s, {slower:+.1f} %"
    yield "Console: a validation with five pages open", measured, f"{alone_s:.2f} s", "2 %", slower < 2


def memory(rounds=150):
    """Each round is a job with its live trace, a report, every view, and a second page. The first third warms up."""
    with temporary_site(speed=10) as site, console_of(site) as (console, browser):
        page, used_mb, began_s = open_page(browser, console), [], time.monotonic()
        session = page.context.new_cdp_session(page)
        for _ in range(rounds):
            with console.socket() as second_page:
                second_page.state()
            site.sit_out(job := site.submit("nsa", polarizations=["H"], **TRACE), poll_s=0.1)
            report = console.request("POST", f"/{console.token}/download/{job}/1/pdf")
            assert report.status == 200, (report.content, site.call("job.get", id=job), site.log[-2000:])
            page.evaluate(f"location.hash = 'results/{job}'")
            expect(page.locator(".plot .scatterlayer .trace").last).to_be_attached(timeout=60_000)
            for view in ("results", "library", "run", "peaks", "live"):
                page.evaluate(f"location.hash = '{view}'")
                page.wait_for_timeout(150)
            session.send("HeapProfiler.collectGarbage")
            heap_mb = session.send("Runtime.getHeapUsage")["usedSize"] / 1e6
            workers_mb = sum(map(_resident_mb, _children(console.process.pid)))
            used_mb.append((_resident_mb(console.process.pid), workers_mb, heap_mb))
        minutes = (time.monotonic() - began_s) / 60
    second_third, last_third = np.array_split(used_mb, 3)[1:]
    names = ("server", "workers", "page's heap")
    for name, before, after in zip(names, second_third.max(axis=0), last_third.max(axis=0), strict=True):
        what = f"Console: most memory of the {name} in the last third of {rounds} jobs, {minutes:.0f} min"
        yield what, f"{after:.1f} MB", f"{before:.1f} MB in the third before", "+3 MB", after < before + 3


def _children(pid):
    return subprocess.run(["pgrep", "--parent", str(pid)], capture_output=True, text=True, check=True).stdout.split()


def _resident_mb(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


def rows():
    for part in (stop, stop_while_writing, sweep, pages, memory):
        yield from part()
    for part in (stop, stop_while_writing):
        yield from part(awake=False)


if __name__ == "__main__":
    for row in globals()[sys.argv[1]](*map(int, sys.argv[2:])):
        print(*row, sep=" | ", flush=True)
