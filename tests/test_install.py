"""The package as it is installed, outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.cli import ROOT
from tests.support.reports import pdf_pages


@pytest.mark.timeout(600)  # On a busy computer the jobs slow down rather than fail.
@pytest.mark.long
def test_the_demo_runs_from_a_wheel(tmp_path):
    """The new environment borrows this one's libraries, but not its link to the checkout."""
    source, home = tmp_path / "source", tmp_path / "venv"
    ignored = shutil.ignore_patterns(".*", "tests", "docs", "build", "__pycache__", "*.egg-info", "demo-output")
    shutil.copytree(ROOT, source, ignore=ignored)
    venv.create(home)
    (packages,) = home.glob("lib/python*/site-packages")
    pip, offline = [sys.executable, "-m", "pip", "--quiet"], ["--no-deps", "--no-index"]
    subprocess.run([*pip, "wheel", *offline, "--no-build-isolation", "--wheel-dir", tmp_path, source], check=True)
    subprocess.run([*pip, "--python", home / "bin/python", "install", *offline, *tmp_path.glob("*.whl")], check=True)
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(source)

    options = {"cwd": tmp_path, "capture_output": True, "text": True, "env": os.environ | {"PYTHONPATH": ""}}
    where = subprocess.run([home / "bin/python", "-c", "import siterack.daemon as d; print(d.__file__)"], **options)
    assert where.stdout.startswith(str(home))
    done = subprocess.run([home / "bin/siterack", "demo", "--out", "out"], **options)
    assert (done.returncode, done.stdout.count("PASS (SIMULATED)")) == (0, 3), done.stdout + done.stderr
    assert {path.name for path in (tmp_path / "out").iterdir() if path.stat().st_size > 500} == {
        f"{kind}.{suffix}" for kind in ("ssm", "nsa", "emission") for suffix in ("csv", "png", "html", "pdf")
    }
    for kind in ("ssm", "nsa", "emission"):
        text = " ".join(pdf_pages(tmp_path / "out" / f"{kind}.pdf"))
        assert ("Authorised by Technical manager" in text, "DRAFT" in text) == (True, False)
