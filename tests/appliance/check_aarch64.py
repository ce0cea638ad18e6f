"""`make test-aarch64`: the bundle, the physics and the demo on an emulated aarch64, beside this computer's numbers.

It shows that they are right there, and nothing about a Raspberry Pi's speed.
"""

import csv
import json
import re
import shutil
import tomllib

import pytest

from siterack.client.cli import demo
from tests.appliance.aarch64 import Emulated
from tests.appliance.image import run
from tests.support.cli import ROOT, siterack, siterack_json
from tests.support.reports import pdf_pages
from tests.support.waiting import until

CALCULATIONS = (
    "nsa-theory --pol V --distance 3 --freq 30:1000:1",
    "nsa-theory --permittivity 15 --conductivity 0.005",
    "dipole-pair --length 4.777 --radius 0.005 --balun 100 --distance 3 --tx-height 2 --freq 30",
    "antenna-pair --antenna biconical --pol V --distance 3 --freq 30:200:10",
    "antenna --antenna tests/data/reference/log_periodic/shape.toml --freq 200:1000:200",
    "ground-plane --width 8 --length 8 --pol V --distance 3 --freq 30,60,90,300,1000",
    "correlation --source electric-x --freq 30:1000:10 --envelope",
    "correlation-orders --size 0.5 --seed 1 --freq 30:1000:100",
    "correlation-monte-carlo --size 0.5 --trials 20 --seed 1",
)
ROUNDING = 1e-3
NOISE_DB = 0.3  # Two runs of the demo on one computer differ by about 0.1 dB.
PATIENCE_S = 1800
MEASURED_COLUMN = re.compile("deviation_db|^af_db")


@pytest.fixture(scope="module")
def emulated(tmp_path_factory):
    root = tmp_path_factory.mktemp("aarch64") / "root"
    yield Emulated(root)
    shutil.rmtree(root)


@pytest.fixture(scope="module")
def rack(emulated):
    return emulated.install("rack")


def largest_difference(here, there):
    """Between the numbers of two documents, which must be the same in all else."""
    if isinstance(here, dict):
        assert here.keys() == there.keys()
        return max((largest_difference(here[key], there[key]) for key in here), default=0.0)
    if isinstance(here, list):
        return max((largest_difference(*pair) for pair in zip(here, there, strict=True)), default=0.0)
    if isinstance(here, float) and here != there:
        return abs(here - there)
    assert here == there
    return 0.0


def test_the_bundle_installs_in_under_250_mb(emulated, rack):
    assert emulated.run(rack / "bin/python", "-c", "import platform; print(platform.machine())") == "aarch64\n"
    size_mb = int(emulated.run("du", "--summarize", "--block-size=1000000", f"{rack}/").split()[0])
    print(f"The installation takes {size_mb} MB.")
    assert size_mb < 250


@pytest.mark.parametrize("calculation", CALCULATIONS)
def test_a_calculation_gives_the_same_numbers(emulated, rack, calculation):
    arguments = ["calc", *calculation.split()]
    there = json.loads(emulated.run(rack / "bin/siterack", *arguments, "--json"))
    difference = largest_difference(siterack_json(*arguments, cwd=ROOT), there)
    print(f"The numbers differ by up to {difference:.1g}.")
    assert difference < ROUNDING


def test_the_physics_tests_pass(emulated, rack):
    """Those of `make test`. The long ones solve wire models at hundreds of frequencies, which is too slow here."""
    pytest_there = ["PYTHONPATH=/tools", rack / "bin/python", "-m", "pytest", "--timeout=3600", "--durations=10"]
    run(*emulated.command(*pytest_there, "-m", "not long", "tests/compute"))


def test_the_readings_of_the_demo_s_jobs_give_the_same_results(emulated, rack, open_site):
    """Two runs differ by the receiver's noise, so the jobs are measured here, and evaluated again there."""
    site = open_site(scenario=tomllib.loads(demo._SCENARIO))
    results = []
    for spec in demo._JOBS.values():
        site.sit_out(job := site.submit(**spec))
        results.append(site.result(job))
    site.end()
    site.start(wait=False, program=emulated.command(rack / "bin/siterackd"))
    until(lambda: site.log.count(" serves ") == 2, PATIENCE_S, "the emulated daemon", every_s=0.5)
    assert "aarch64" in site.call("doctor")["details"]["system"]
    for here in results:
        request = {"id": here["id"], "reason": "Another processor"}
        there = site.connection.call("result.recompute", request, PATIENCE_S, resend=False)
        assert there == here


def rows_of(table):
    with table.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def columns_db(table):
    """A validation's deviations, or a calibration's antenna factors."""
    rows, figures = rows_of(table), {}
    for column in filter(MEASURED_COLUMN.search, rows[0]):
        figures[column] = [float(row[column]) for row in rows]
    return figures


def strongest_fields_db(table):
    """By MHz. Whether an emitter's weaker polarisation is listed too can turn on the noise."""
    fields = {}
    for row in rows_of(table):
        listed = [float(row[column]) for column in ("H_quasi_peak_dbuv_m", "V_quasi_peak_dbuv_m") if row[column]]
        fields.setdefault(round(float(row["frequency_hz"]) / 1e6), []).extend(listed)
    return {frequency_mhz: max(listed) for frequency_mhz, listed in fields.items()}


def test_the_demo_passes_and_measures_the_same(emulated, tmp_path):
    with_reports = emulated.install("reports", "--reports")
    printed = emulated.run(with_reports / "bin/siterack", "demo", "--out", tmp_path / "there")
    assert printed.count("PASS (SIMULATED)") == 3, printed
    siterack("demo", "--out", tmp_path / "here")
    for kind, measured_db in (("nsa", columns_db), ("ssm", columns_db), ("emission", strongest_fields_db)):
        here, there = (tmp_path / place / f"{kind}.csv" for place in ("here", "there"))
        difference_db = largest_difference(measured_db(here), measured_db(there))
        print(f"The {kind} figures differ by up to {difference_db:.2f} dB.")
        assert 0 < difference_db < NOISE_DB
        assert "SIMULATED" in " ".join(pdf_pages(there.with_suffix(".pdf")))
