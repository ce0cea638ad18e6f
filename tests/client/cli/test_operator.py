"""The `siterack` command against a daemon, as an operator uses it."""

import io
import json
import os
import re
import signal
import subprocess
import zipfile

import numpy as np
import pytest

from tests.support.cli import BIN, siterack, siterack_json
from tests.support.faults import safe_state
from tests.support.surface import commands
from tests.support.waiting import until

SMALL = ("nsa", "--freq", "30,140", "--pol", "H")


@pytest.fixture
def named(open_site, tmp_path, monkeypatch):
    """Opens a site, and makes it the one that commands go to."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SITERACK_HOME", str(tmp_path))
    monkeypatch.setenv("SITERACK_SITE", "chamber2")

    def opened(**options):
        site = open_site(**options)
        siterack("site", "add", "chamber2", site.address)
        return site

    return opened


@pytest.mark.long
def test_a_job_file_runs_and_its_result_goes_out_in_every_form(named, tmp_path):
    named(scenario={"radio": {"defect": {}}})
    siterack("init")
    assert "Join the two cables" in siterack("run", "nsa.toml", "--dry-run").stdout
    done = siterack("run", "nsa.toml", "--freq", "standard", "--label", "=1+1", expect=1)
    assert done.stdout.startswith("FAIL (SIMULATED): ")
    assert "\x1b" not in done.stdout + done.stderr
    assert "=1+1" in siterack("jobs").stdout
    result = siterack_json("result", 1, expect=1)
    assert "Deviation (dB)" in siterack("recompute", 1, expect=1).stdout

    siterack("archive", 1, "job.zip")
    with zipfile.ZipFile(tmp_path / "job.zip") as archive:
        assert json.loads(archive.read("results/1.json")) == result
        assert np.load(io.BytesIO(archive.read("readings/002.npz"))).files
    assert siterack_json("prune", "--before", "2200-01-01", "--yes") == {"jobs": 1}
    assert "job.prune" in siterack("audit").stdout


def heed_ctrl_c():
    """A shell has its background jobs ignore it, and the tests may be one."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.long
def test_ctrl_c_stops_the_rack_and_the_job_resumes_through_its_prompts(named):
    site = named(prompts=True, speed=10)
    command = [BIN / "siterack", "run", *SMALL]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as run:
        run.stdin.write("\n\n")
        run.stdin.flush()
        until(lambda: (state := site.control("state"))["mast_moving"] and state["rf_on"])
        run.send_signal(signal.SIGINT)
        assert run.wait(30) == 3
        told = run.stderr.read()
    assert (">> Join the two cables" in told, "stopped by Ctrl-C" in told) == (True, True)
    assert safe_state(site)["height_m"] < 3.9
    assert "stopped" in siterack("status", expect=3).stdout
    assert "siterack job resume 1" in siterack("reset").stdout
    assert siterack("job", "resume", 1, input="\n\n").stdout.startswith("PASS (SIMULATED)")


@pytest.mark.long
def test_a_move_waits_for_both_axes_and_a_bad_one_moves_neither(named):
    site = named()
    assert "from 0 to 360" in siterack("move", "--height", 2, "--angle", 400, expect=2).stderr
    token = siterack_json("lease", "acquire", "night shift")["token"]
    assert "night shift has the rack" in siterack("move", "--height", 2, expect=3).stderr
    assert site.control("state")["motion_commands"] == 0

    status = siterack_json("move", "--height", 2, "--pol", "v", "--angle", 90, "--lease", token)
    assert (status["mast"], status["turntable"]) == (
        {"height_m": 2.0, "polarization": "V", "moving": False},
        {"angle_deg": 90.0, "moving": False},
    )
    assert "night shift" in siterack("events").stdout


@pytest.mark.long
def test_a_file_enters_the_library_and_a_job_beyond_it_is_refused(named, tmp_path):
    site = named()
    (tmp_path / "bicon.csv").write_text("Frequency (MHz);AF (dB/m)\n30;18,5\n300;14,25\n")
    assert "bicon@1" in siterack("library", "add", "bicon.csv", "--kind", "antenna").stdout
    assert siterack_json("library", "show", "antenna", "bicon")["value_db"] == [18.5, 14.25]
    assert "30 to 300 MHz" in siterack("run", "nsa", "--set", "tx_antenna=bicon", expect=2).stderr
    assert "tolerence" in siterack("run", "nsa", "--set", "tolerence=3", expect=2).stderr
    assert "no site 'other'" in siterack("status", "--site", "other", expect=2).stderr
    assert site.call("job.list")["jobs"] == []


@pytest.mark.long
def test_the_console_attaches_to_a_job_and_one_key_stops_it(named):
    site = named(speed=2)
    siterack("run", *SMALL, "--detach")
    ours, theirs = os.openpty()
    terminal = {
        "stdin": theirs,
        "stdout": theirs,
        "env": os.environ | {"TERM": "xterm", "COLUMNS": "90", "LINES": "30"},
    }

    def shown(text):
        screen = b""
        while text.encode() not in screen:
            screen += os.read(ours, 65536)
        return screen.decode(errors="replace")

    with subprocess.Popen([BIN / "siterack", "watch"], **terminal) as console:
        os.close(theirs)
        screen = shown("•") + shown("140 MHz")
        os.write(ours, b"s")
        shown("Stopped on request")
        os.write(ours, b"q")
        shown("\x1b[?1049l")  # The terminal has its own screen back.
    os.close(ours)
    assert [word for word in ("SIMULATED", "Mast", "left", "running", "┈") if word not in screen] == []
    assert (console.returncode, safe_state(site)["height_m"] < 3.9) == (0, True)
    assert "\x1b" not in siterack("watch", stdin=subprocess.DEVNULL).stdout


def test_every_command_has_an_example_of_itself():
    leaves = {" ".join(words): f"{c.help} {c.epilog}" for words, c in commands() if not hasattr(c, "commands")}
    assert len(leaves) > 40
    assert [name for name, text in leaves.items() if not re.search(rf"Examples?:\s+{name}", text)] == []


def test_the_shell_completes_commands():
    asked = {"_SITERACK_COMPLETE": "complete_bash", "COMP_WORDS": "siterack res", "COMP_CWORD": "1"}
    assert siterack(env=os.environ | asked).stdout.split() == ["reset", "result"]
