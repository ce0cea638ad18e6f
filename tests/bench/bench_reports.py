"""The processor time of a long certificate and of a project's report, each as HTML and PDF in a new process."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from siterack.client.api import parse_result
from tests.support.daemon import temporary_site

JOBS = {
    "nsa": {"frequencies": "30:1000:1"},
    "ssm": {"frequencies": "30:1000:1"},
    "emission": {},
}
WRITE = """
import pickle
from pathlib import Path
from siterack.client import reports
from siterack.client.reports import project
results = pickle.loads(Path("results").read_bytes())
document = project.describe(results) if len(results) > 1 else reports.describe(results[0])
reports.write_document(document, [Path("report.html"), Path("report.pdf")])
"""


def measured():
    found = {}
    with temporary_site({"radio": {"equipment": {"seed": 2, "count": 6}}}, speed=80) as site:
        for kind, spec in JOBS.items():
            site.sit_out(job := site.submit(kind, **spec))
            found[kind] = parse_result(site.result(job))
    return found


def row(what, results, most_s):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "results").write_bytes(pickle.dumps(results))
        before = os.times()
        subprocess.run([sys.executable, "-c", WRITE], cwd=folder, check=True)
        after = os.times()
        size_mb = Path(folder, "report.pdf").stat().st_size / 1e6
    taken_s = after.children_user + after.children_system - before.children_user - before.children_system
    return what, f"{taken_s:.1f} s of processor, a PDF of {size_mb:.1f} MB", "", f"{most_s} s", taken_s < most_s


def rows():
    found = measured()
    assert len(found["ssm"].frequency_hz) == 971
    yield row("A certificate of three antennas at 971 frequencies", [found["ssm"]], 5)
    kinds = ["ssm"] * 2 + ["nsa"] * 4 + ["emission"] * 14
    jobs = [found[kind].model_copy(update={"id": job, "document": f"{job}-R1"}) for job, kind in enumerate(kinds, 1)]
    yield row("A project of 20 jobs: copies of 2 such certificates, 4 validations and 14 emission tests", jobs, 30)
