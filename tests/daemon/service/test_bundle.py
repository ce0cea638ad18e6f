"""The installer with a bundle. A stand-in for Python notes what pip is asked for, so that nothing is installed."""

import os
import platform
import shutil
import subprocess
import sys

import pytest

from tests.support.cli import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the installer is for Debian")

PYTHON = """#!/bin/sh
case $1 in
    -c) echo 3.11 ;;
    -m) [ "$2" != venv ] || { mkdir -p "$5/bin"; ln -s "$0" "$5/bin/python"; } ;;
    -I) [ "$FAILING" != import ] ;;
    *) echo "pip: $*"; [ "$FAILING" != pip ] ;;
esac
"""


def unpack(folder, number, arch=None):
    bundle = folder / "siterack"
    shutil.copytree(ROOT / "etc", bundle, dirs_exist_ok=True)
    shutil.copy(ROOT / "client/templates/site.toml", bundle)
    (bundle / "wheels").mkdir(exist_ok=True)
    (bundle / "target").write_text(f"{arch or platform.machine()} 3.11 version-{number}\n")
    wheels = [f"pip-{number}.whl", f"wheels/numpy-{number}.whl"]
    for name in wheels:
        (bundle / name).write_text(name)
    (bundle / "SHA256SUMS").write_bytes(subprocess.check_output(["sha256sum", "target", *wheels], cwd=bundle))
    return bundle


def install(bundle, root, expect=0, failing=""):
    (python := bundle.parent / "python").write_text(PYTHON)
    python.chmod(0o755)
    env = os.environ | {"PYTHON": str(python), "FAILING": failing}
    done = subprocess.run([bundle / "install.sh", "--root", root], capture_output=True, text=True, env=env)
    assert done.returncode == expect, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_a_bundle_that_is_unpacked_over_an_earlier_one_installs_only_its_own_wheels(tmp_path):
    unpack(tmp_path, 1)
    asked_for = install(unpack(tmp_path, 2), tmp_path / "root").splitlines()[0].split()
    assert [word for word in asked_for if ".whl" in word] == ["pip-2.whl/pip", "wheels/numpy-2.whl"]


def test_a_damaged_or_foreign_bundle_is_refused(tmp_path):
    root = tmp_path / "root"
    assert "is for riscv64" in install(unpack(tmp_path, 1, arch="riscv64"), root, expect=2)
    bundle = unpack(tmp_path, 2)
    (bundle / "wheels/numpy-2.whl").write_text("cut short")
    assert "damaged" in install(bundle, root, expect=2)
    assert list(root.iterdir()) == []


@pytest.mark.parametrize("failing", ["pip", "import"])
def test_an_install_that_fails_removes_only_what_it_made(tmp_path, failing):
    (neighbour := tmp_path / "rack").mkdir()
    root = tmp_path / "rack image"
    assert "Nothing has changed" in install(unpack(tmp_path, 1), root, expect=2, failing=failing)
    assert (neighbour.exists(), list(root.glob("opt/siterack/*"))) == (True, [])
