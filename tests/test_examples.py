"""The manual's examples, run as they stand on a simulated site."""

import os
import re
import subprocess
import tomllib

import numpy as np
import pytest

from siterack.client import Client
from siterack.client.files.writer import write_columns
from siterack.client.job_files import read_spec
from siterack.compute.base import Geometry
from siterack.compute.ideal_site import nsa_theory_db
from siterack.daemon import config
from siterack.drivers.sim.scenario import parse_scenario
from siterack.protocol.shapes import read_shape
from siterack.protocol.specs import SPECS
from tests.support.cli import BIN, DATA, ROOT, siterack
from tests.support.daemon import free_address
from tests.support.records import QUICK, QUICK_NSA, picture
from tests.support.waiting import until

DOCS = ROOT / "docs"
NO_DAEMON = ["methods-site", "methods-antennas", "methods-far", "methods-ground-plane"]
RUN_HERE = {"operator", "library", "records", "reports", "path-check", "above-1-ghz", "files", "simulator", *NO_DAEMON}
RUN_ELSEWHERE = {"first-steps", "scheduler"}
NEED_A_RACK = {"maintenance", "commissioning"}
SMALL_JOBS = {
    "emission": {"start_hz": 165e6, "stop_hz": 170e6, "polarizations": ["V"]},
    "svswr": {"frequencies": "2450", "polarizations": ["V"]},
}
_OPEN_PROMPT = "$(siterack answer | grep -o '[0-9]*$' | tail -1)"
long = pytest.mark.long


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / f"{page}.md").read_text(encoding="utf-8"), re.S | re.M)


def shell(script):
    """Every line must succeed. Only a prompt's number is not taken from the page."""
    script = re.sub(r"siterack answer \d+", f"siterack answer {_OPEN_PROMPT}", script)
    done = subprocess.run(["bash", "-exc", script], capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def write_table(path, heading, frequency_mhz, value):
    frequency_hz = np.array(frequency_mhz) * 1e6
    write_columns(path, {"frequency_hz": frequency_hz, heading: np.broadcast_to(value, frequency_hz.shape)})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (made := tmp_path / "work").mkdir()
    monkeypatch.chdir(made)
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
    monkeypatch.setenv("SITERACK_HOME", str(made))
    return made


@pytest.fixture
def site(open_site, folder, monkeypatch):
    """The site that commands go to."""
    return default_site(open_site, monkeypatch)


def default_site(open_site, monkeypatch, **options):
    opened = open_site(speed=200, config={"defaults": SMALL_JOBS}, **options)
    siterack("site", "add", "here", opened.address)
    monkeypatch.setenv("SITERACK_SITE", "here")
    return opened


def interrupt_a_job(site):
    job = site.submit("nsa")
    site.status_when(lambda status: status["job"])
    site.call("stop")
    assert site.settled(job)["state"] == "interrupted"


def test_no_page_with_commands_or_programs_is_forgotten():
    pages = {path.stem for path in DOCS.glob("*.md") if blocks(path.stem, "(?:sh|console|python)")}
    assert pages <= RUN_HERE | RUN_ELSEWHERE | NEED_A_RACK


def test_every_file_that_a_page_shows_is_valid(tmp_path):
    rack = {role: {"driver": "hand"} for role in ("mast", "receiver")}
    shown = [text for path in DOCS.glob("*.md") for text in blocks(path.stem, "toml")]
    assert len(shown) > 10
    for text in shown:
        (file := tmp_path / "example.toml").write_text(text, encoding="utf-8")
        document = tomllib.loads(text)
        if document.get("kind") in SPECS:
            read_spec(str(file))
        elif "kind" in document:
            read_shape(file)
        elif document.keys() & {"rack", "radio"}:
            parse_scenario(document)
        else:
            config.validate(rack | document, str(file))


@long
def test_operating_a_site(site):
    after_a_stop, jobs, going_in, _, results, _ = blocks("operator", "sh")
    interrupt_a_job(site)
    assert "stopped" in shell(after_a_stop.replace("siterack status", "siterack status || test $? = 3"))
    shell(jobs + going_in + results)
    assert [job["kind"] for job in site.call("job.list")["jobs"]] == ["emission", "ssm", "nsa", "nsa"]


@long
def test_an_unattended_job(open_site, folder, monkeypatch):
    site = default_site(open_site, monkeypatch, prompts=True)
    (folder / "night.toml").write_text(*blocks("operator", "toml"))
    shell(blocks("operator", "sh")[3].replace("2027-03-01", "2020-03-01"))
    assert site.result(1)["verdict"] == "pass"


@long
def test_operating_from_another_machine(open_site, folder):
    make_key, *use_key = blocks("operator", "sh")[-1].splitlines()
    site = open_site(config={"daemon": {"require_keys": True}}, start=False)
    public_key = shell(make_key).strip()
    server_key = shell(f"siterackd --state-dir {site.state_dir} --admit anyone operator {public_key}").split()[-1]
    site.start(wait=False)
    with Client(site.address, timeout_s=60, key_file=folder / "operator.key", server_key=server_key) as client:
        until(lambda: client.status().state == "idle")
    assert "idle" in shell(
        "\n".join(use_key).replace("tcp://RACK:5570", site.address).replace("SERVER_KEY", server_key)
    )


@long
def test_the_library(site, folder):
    for name, af_db in (("bicon", 12.0), ("h-3m", 13.0), ("v-3m", 14.0)):
        write_table(folder / f"{name}.csv", "af_db", [30, 50, 100], af_db)
    interrupt_a_job(site)
    site.call("reset")
    shell("".join(blocks("library", "sh")))
    assert site.call("library.get", kind="antenna", name="bilog@2")["info"]["withdrawal"]


@long
def test_records(site, folder):
    (folder / "front.jpg").write_bytes(picture())
    shell("".join(blocks("records", "sh")))
    assert site.call("result.get", id=1)["details"]["customer"] == "New name"
    assert list((folder / "reports").glob("*.pdf"))


@long
def test_reports(site, folder):
    for _ in range(2):
        site.run("nsa", **QUICK_NSA, project="P-102")
    site.run("ssm", **QUICK)
    shell(*blocks("reports", "sh"))
    (program,) = blocks("reports", "python")
    exec(program.replace("Client()", f"Client({site.address!r})"), {})
    assert {"both.png", "plot.png", "drift.png", "factors.xlsx", "sim-a.pdf"} <= {
        path.name for path in folder.iterdir()
    }


@long
def test_the_path_check(site):
    assert shell(*blocks("path-check", "sh")).count("PASS") == 2


@long
def test_above_1_ghz(site, folder):
    for offset_cm in (0, 2, 10, 18, 30, 40):
        write_table(folder / f"{offset_cm}cm.csv", "level_dbuv", [1000, 2000], 70 - offset_cm / 40)
    for pair in ("12", "13", "23"):
        (folder / f"pair_{pair}.s2p").write_text(
            "# GHz S DB R 50\n1 -20 0 -30 0 -30 0 -20 0\n2 -20 0 -32 0 -32 0 -20 0\n"
        )
    assert shell("".join(blocks("above-1-ghz", "sh"))).count("PASS (SIMULATED)") == 2


@long
def test_files(site, folder):
    (folder / "horn.csv").write_text("1,24.1\n2,28.0\n4,33.2\n")
    (folder / "trace.dat").write_text("x-Unit;Hz\ny-Unit;dBm\n30000000;-60\n40000000;-61\n")
    frequency_mhz = [30, 50, 100]
    nsa_db = nsa_theory_db(np.array(frequency_mhz) * 1e6, Geometry("H", 10, 1))
    for name in ("bicon.xlsx", "tx.csv", "rx.csv"):
        write_table(folder / name, "af_db", frequency_mhz, 10.0)
    write_table(folder / "direct.csv", "level_dbuv", frequency_mhz, 100.0)
    write_table(folder / "site.csv", "level_dbuv", frequency_mhz, 80.0 - nsa_db)
    assert "PASS" in shell("".join(blocks("files", "sh")))


@long
@pytest.mark.parametrize("page", NO_DAEMON)
def test_the_methods_commands(page, folder):
    """Their programs run with the tests of `calc`. A table's commands run if they name no file of the reader's."""
    (folder / "tests").mkdir()
    (folder / "tests" / "data").symlink_to(DATA)
    table = (DOCS / f"{page}.md").read_text(encoding="utf-8").partition("| `siterack calc …` |")[2].partition("\n\n")[0]
    commands = [line for line in re.findall(r"^\| `(.*?)`", table, re.M) if not re.search(r"PAIR|\.json", line)]
    assert commands
    lines = [f"siterack calc {line.replace('SHAPE', 'biconical')}\n" for line in commands]
    shell("".join(lines + blocks(page, "sh")))


@long
def test_the_simulator_alone(folder):
    simulator, daemon = (line.partition("#")[0].split() for line in blocks("simulator", "sh")[0].splitlines())
    (program,), address = blocks("simulator", "python"), free_address()
    started = [subprocess.Popen(simulator)]
    try:
        until(lambda: (folder / "sim.toml").exists() and "[simulation]" in (folder / "sim.toml").read_text())
        started.append(subprocess.Popen([*daemon, "--listen", address, "--state-dir", folder]))
        with Client(address, timeout_s=60) as client:
            until(lambda: client.status().state == "idle")
        control = tomllib.loads((folder / "sim.toml").read_text())["simulation"]["control"]
        exec(program.replace("127.0.0.1:40123", control), {})
    finally:
        for process in reversed(started):
            process.terminate()
            process.wait(40)
