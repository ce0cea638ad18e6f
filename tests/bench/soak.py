"""Many jobs in a row, and what the daemon then holds on to: `python -m tests.bench.soak [JOBS]`."""

import statistics
import sys
import time

from tests.support.daemon import temporary_site
from tests.support.faults import assert_right
from tests.support.process import facts


def _median_ms(site, method, **params):
    times_ms = []
    for _ in range(200):
        began_s = time.perf_counter()
        site.call(method, **params)
        times_ms.append((time.perf_counter() - began_s) * 1000)
    return round(statistics.median(times_ms), 3)


def _measure(site, jobs):
    status = facts(site.process.pid)
    return {
        "jobs": jobs,
        "memory_mib": round(status["VmRSS"] / 1024, 1),
        "threads": status["Threads"],
        "descriptors": status["descriptors"],
        "status_ms": _median_ms(site, "status"),
        "list_ms": _median_ms(site, "job.list", limit=50),
    }


def run(jobs):
    """The daemon's figures after a tenth, half and all of the jobs."""
    figures = []
    with temporary_site(speed=400) as site:
        for number in range(1, jobs + 1):
            assert_right(site, site.submit("nsa", frequencies="30", polarizations=["H"]))
            if number in (jobs // 10, jobs // 2, jobs):
                figures.append(_measure(site, number))
    return figures


def assert_flat(figures):
    first, last = figures[0], figures[-1]
    assert (last["threads"], last["descriptors"]) == (first["threads"], first["descriptors"])
    assert last["memory_mib"] < first["memory_mib"] + 5  # SQLite's page cache alone may grow by 2 MiB.


def main(jobs=1000):
    figures = run(jobs)
    print(*figures, sep="\n")
    assert_flat(figures)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
