"""`siterackd` run beside a site's daemon, or in its place."""

import subprocess

from tests.support.cli import BIN
from tests.support.waiting import until

QUICK = {"frequencies": "30", "polarizations": ["H"], "scan_m": [1, 1]}


def siterackd(*arguments, expect=0):
    done = subprocess.run([BIN / "siterackd", *map(str, arguments)], capture_output=True, text=True, timeout=100)
    assert (done.returncode, "Traceback" in done.stderr) == (expect, False), done.stdout + done.stderr
    return done.stdout + done.stderr


def beside(site, *arguments, expect=0):
    return siterackd("--config", site.config_path, "--state-dir", site.state_dir, *arguments, expect=expect)


def scanning(site):
    site.submit("nsa", frequencies="100")
    until(lambda: (state := site.control("state"))["mast_moving"] and state["rf_on"])


def safe(site):
    return until(lambda: not ((state := site.control("state"))["mast_moving"] or state["rf_on"]) and state)
