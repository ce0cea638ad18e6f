"""The unit and the installer. Nothing here touches this machine's own services."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.cli import BIN, ROOT

UNIT = ROOT / "etc" / "siterackd.service"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@needs_systemd
def test_the_unit_is_valid_and_hardened(tmp_path):
    (unit := tmp_path / UNIT.name).write_text(UNIT.read_text().replace("/opt/siterack/current/bin", str(BIN)))
    assert UNIT.name not in run("systemd-analyze", "verify", unit)
    score = re.search(r"exposure level for .*: ([\d.]+)", run("systemd-analyze", "security", "--offline=true", UNIT))
    assert float(score[1]) <= 2.5


@pytest.mark.skipif(sys.platform != "linux", reason="the installer is for Debian")
def test_the_installer_installs_repeats_and_upgrades(tmp_path):
    """A stand-in for Python makes environments that run this one, so that no package is fetched."""
    (python := tmp_path / "python").write_text(
        f'#!/bin/sh\nmkdir -p "$4/bin"; ln -s {BIN}/siterackd {BIN}/siterack "$4/bin"; ln -s /bin/true "$4/bin/pip"\n'
    )
    python.chmod(0o755)
    source, root = tmp_path / "source", tmp_path / "root"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "tests", "docs", "__pycache__", "demo-output"))

    def install():
        return run(source / "etc" / "install.sh", "--root", root, env=os.environ | {"PYTHON": str(python)})

    assert "Installed" in install()
    assert "siterackd" in run(root / "usr/local/bin/siterackd", "--version")
    assert (root / "etc/systemd/system/siterackd.service").read_text() == UNIT.read_text()
    config, first = root / "etc/siterack/site.toml", (root / "opt/siterack/current").resolve()
    assert '\nstate_dir = "/var/lib/siterack"' in config.read_text()
    config.write_text("# edited")
    shutil.copy(ROOT / "tests/data/released/format-1.db", root / "var/lib/siterack/siterack.db")
    assert install() == "Up to date.\n"

    (source / "daemon" / "new.py").write_text("")
    assert "backed up" in install()
    assert ((root / "opt/siterack/current").resolve() != first, first.exists()) == (True, True)
    assert (config.read_text(), len(list(root.glob("var/lib/siterack/before-*.db")))) == ("# edited", 1)
