"""`siterack result`, `report` and `compare` against a daemon."""

import pytest

from tests.support.cli import siterack, siterack_json
from tests.support.daemon import running_site
from tests.support.records import QUICK_NSA, copy_table
from tests.support.reports import pdf_pages

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def there(tmp_path_factory):
    """Two validations of a project, the second with a factor that is 1 dB too high; and a job that has not run."""
    with running_site(tmp_path_factory.mktemp("commands")) as site:
        copy_table(site, "sim-a", "high", shift_db=1.0)
        site.run("nsa", project="P-1", **QUICK_NSA)
        site.run("nsa", project="P-1", tx_antenna="high", **QUICK_NSA)
        site.call("queue.pause")
        site.submit("nsa", project="P-1", **QUICK_NSA)
        yield "--connect", site.address


def test_compare_gives_the_second_less_the_first_and_a_plot(there, tmp_path):
    found = siterack_json("compare", 1, "2@1", "--plot", tmp_path / "both.png", *there)
    assert (found["frequency_hz"], found["difference_db"]) == ([100e6], [pytest.approx(-1, abs=0.1)])
    assert (tmp_path / "both.png").read_bytes().startswith(b"\x89PNG")
    assert "pass (SIMULATED)" in siterack("compare", 1, 2, *there).stdout
    assert "names no run" in siterack("compare", 1, "x", *there, expect=2).stderr


def test_a_projects_report_warns_of_the_job_that_it_leaves_out(there, tmp_path):
    done = siterack("report", "--project", "P-1", "--out", tmp_path, *there)
    assert "Job 3 of this project is queued" in done.stderr
    assert siterack("report", 2, 1, "--out", tmp_path, *there).stdout == done.stdout
    assert "2 of 2 jobs passed" in pdf_pages(done.stdout.split()[1])[0]
    assert "no finished job" in siterack("report", "--project", "P", *there, expect=2).stderr


def test_a_result_keeps_its_evidence_behind_a_flag(there):
    assert "Shown: " not in siterack("result", 1, *there).stdout
    assert "Shown: " in siterack("result", 1, "--full", *there).stdout
