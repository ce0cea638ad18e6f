"""The unit and the installer. Nothing here touches this machine's own services."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.support.cli import BIN, ROOT

UNIT = ROOT / "etc" / "siterackd.service"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")


def run(*command, expect=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    return done.stdout + done.stderr


@needs_systemd
def test_the_units_are_valid_and_hardened(tmp_path):
    for unit in (*UNIT.parent.glob("*.service"), *UNIT.parent.glob("*.timer")):
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/siterack/current/bin", str(BIN)))
    assert "siterack" not in run("systemd-analyze", "verify", *tmp_path.iterdir())
    assert "modprobe@usbserial.service" in re.search("^After=.*", UNIT.read_text(), re.MULTILINE)[0]
    score = re.search(r"exposure level for .*: ([\d.]+)", run("systemd-analyze", "security", "--offline=true", UNIT))
    assert float(score[1]) <= 1.9


@pytest.mark.skipif(sys.platform != "linux", reason="the installer is for Debian")
def test_the_installer_installs_repeats_upgrades_and_rolls_back(tmp_path):
    """A stand-in for Python makes environments that run this one, so that no package is fetched."""
    (python := tmp_path / "python").write_text(
        f'#!/bin/sh\n[ "$2" = venv ] || exit 0\n'
        f'mkdir -p "$4/bin"; ln -s {BIN}/siterackd {BIN}/siterack "$4/bin"; ln -s "$PIP" "$4/bin/pip"\n'
        'ln -s /bin/true "$4/bin/python"\n'
    )
    python.chmod(0o755)
    source, root = tmp_path / "source", tmp_path / "root"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".*", "tests", "docs", "build", "dist", "__pycache__", "demo-output"),
    )

    def install(*options, expect=0, **env):
        env = os.environ | {"PYTHON": str(python), "PIP": "/bin/true"} | env
        return run(source / "etc" / "install.sh", "--root", root, *options, expect=expect, env=env)

    assert "Installed" in install()
    assert "siterackd" in run(root / "usr/local/bin/siterackd", "--version")
    assert (root / "etc/systemd/system/siterackd.service").read_text() == UNIT.read_text()
    config, first = root / "etc/siterack/site.toml", (root / "opt/siterack/current").resolve()
    assert '\nstate_dir = "/var/lib/siterack"' in config.read_text()
    config.write_text("# edited")
    shutil.copy(ROOT / "tests/data/released/format-1.db", root / "var/lib/siterack/siterack.db")
    assert install() == "Up to date.\n"

    (source / "daemon" / "new.py").write_text("")
    before = sorted(root.rglob("*"))
    assert "Nothing has changed" in install(PIP="/bin/false", expect=2)
    (getconf := tmp_path / "getconf").write_text("#!/bin/sh\necho 32\n")
    getconf.chmod(0o755)
    assert "32-bit" in install(PATH=f"{tmp_path}:{os.environ['PATH']}", expect=2)
    assert "is no bundle" in install("--bundle", config, expect=2)
    assert sorted(root.rglob("*")) == before

    assert "backed up" in install()
    assert ((root / "opt/siterack/current").resolve() != first, first.exists()) == (True, True)
    assert (config.read_text(), len(list(root.glob("var/lib/siterack/before-*.db")))) == ("# edited", 1)
    assert "in use again" in install("--rollback")
    assert (root / "opt/siterack/current").resolve() == first
    assert "no earlier version" in install("--rollback", expect=2)


def test_the_rack_s_libraries_are_the_project_s_and_enough_for_the_daemon_and_the_commands():
    listed = [line for line in (ROOT / "etc/rack-requirements.txt").read_text().splitlines() if line[0] != "#"]
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {re.split("[<>=]", requirement)[0] for requirement in needed}
    assert set(listed) < names
    left_out = {name.lower().replace("-", "_") for name in names - set(listed)}
    program = "import sys, siterack.daemon.daemon, siterack.client.cli.main; print(*sys.modules)"
    assert left_out.isdisjoint(run(sys.executable, "-P", "-c", program).lower().split())
