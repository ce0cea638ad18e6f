"""Each target's first inputs, and a short seeded run of the fuzzer."""

import subprocess
import sys

import pytest

from siterack.drivers.rf.instrument import Instrument
from tests.fuzz import devices
from tests.fuzz.targets import TARGETS
from tests.support.cli import ROOT

RUNS = {"tables": 1500, "touchstone": 2000, "frequencies": 3000, "frames": 10_000, "settings": 1000, "devices": 1500}


@pytest.mark.parametrize("name", [name for name in TARGETS if name != "devices"])
def test_first_inputs(name):
    seeds = TARGETS[name].seeds()
    assert seeds
    for seed in seeds:
        TARGETS[name].check(seed)


@pytest.mark.parametrize(
    "data",
    [
        b"MHz,re,im\n30,1e308,1.7e308\n40,1,1",
        b"# MHz S RI R 50\n1 1.7e308 1.7e308",
        b"From MHz,To MHz,Limit\n1e308,1.2e308,1\n1.5e308,1.7e308,2",
        b"MHz,AF,standard unc\n30,1,1e308",
    ],
)
def test_numbers_that_overflow_raise_no_warning(data):
    TARGETS["tables"].check(data)


@pytest.mark.long
def test_a_driver_that_trusts_a_reply_would_be_found(monkeypatch):
    monkeypatch.setattr(Instrument, "to_number", lambda _, reply: float(reply))
    turns = range(len(devices.answered(devices.recorded(0))))
    with pytest.raises(ValueError, match="could not convert"):
        list(map(devices.check, (bytes([0, turn]) + b"x\n" for turn in turns)))


@pytest.mark.long
@pytest.mark.parametrize("name", TARGETS)
def test_short_seeded_run(name, tmp_path):
    pytest.importorskip("atheris", reason="atheris is not installed: pip install '.[fuzz]'")
    flags = ["-seed=1", f"-runs={RUNS[name]}", "-max_len=1000", f"-artifact_prefix={tmp_path}/"]
    done = subprocess.run([sys.executable, "-m", "tests.fuzz", name, *flags], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace") + done.stderr.decode(errors="replace")[-3000:]
