"""The simulator as a process, and its control port."""

import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import PassingError
from siterack.drivers.sim import main
from siterack.drivers.sim.control import SimControl
from siterack.drivers.sim.launch import SimProcess
from tests.support.waiting import until


def test_alone_it_writes_a_configuration_that_works(tmp_path):
    scenario, out = tmp_path / "site.toml", tmp_path / "daemon.toml"
    scenario.write_text('[rack]\r\npositioner = "ets-2090"\r\n[motion]\r\nheight_m = 2.5\r\n', encoding="utf-8-sig")
    command = [sys.executable, "-m", "siterack.drivers.sim", "--scenario", scenario, "--speed=5", "--config-out", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "5 times" in process.stdout.readline()
            tables = tomllib.loads(out.read_text())
            simulation = tables.pop("simulation")
            mast = build({role: DeviceConfig(**table) for role, table in tables.items()}, Clock(5)).mast
            mast.connect()
            assert mast.position() == SimControl(simulation["control"]).call("state")["height_m"] == 2.5
            mast.close()
        finally:
            process.terminate()
        assert "GPIB address 8" in process.stdout.read()
    assert (process.returncode, simulation["speed"]) == (0, 5)
    assert not Path(tables["mast"]["link"]).parent.exists()


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("[rack]\npositoner = 'co3000'", [], "rack.positoner: unknown key"),
        ("[rack]\nreceiver = 'tek'", [], "no simulated receiver 'tek'"),
        ("[rack]\npositioner_quirks = ['pad-right']", [], "emcenter has no quirk"),
        ("[motion]\nheight_m = 7", [], "within mast_limits_m"),
        ("[rack", [], "not a scenario in TOML"),
        ("", ["--scenario", "absent.toml"], "cannot read absent.toml"),
        ("", ["--speed", "nan"], "speed is between"),
    ],
)
def test_bad_input_gets_a_message(tmp_path, monkeypatch, capsys, content, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("site.toml").write_text(content)
    monkeypatch.setattr(sys, "argv", ["siterack-sim", "--scenario", "site.toml", *arguments])
    with pytest.raises(SystemExit, match="2"):
        main.main()
    assert message in capsys.readouterr().err


def test_it_never_overwrites_a_real_configuration(tmp_path):
    (real := tmp_path / "siterack.toml").write_text("[mast]\n")
    run = subprocess.run([sys.executable, "-m", "siterack.drivers.sim", "--config-out", real], capture_output=True)
    assert (run.returncode, real.read_text()) == (2, "[mast]\n")
    assert b"choose another name" in run.stderr


def test_a_bad_scenario_reaches_the_parent():
    with pytest.raises(ValueError, match=r"motion\.mast_speed_m_s"):
        SimProcess({"motion": {"mast_speed_m_s": 0}})


def test_the_child_survives_signals_but_not_its_parent():
    code = """
import sys
from siterack.drivers.sim.launch import SimProcess
sim = SimProcess({})
print(sim.pid, sim.control_address, sim.devices["mast"]["link"], "numpy" in sys.modules, flush=True)
input()
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as parent:
        try:
            pid, address, link, heavy = parent.stdout.readline().split()
            assert (heavy, os.getsid(int(pid))) == ("False", int(pid))
            os.kill(int(pid), signal.SIGTERM)
            os.kill(int(pid), signal.SIGINT)
            assert [SimControl(address).call("state")["rf_on"] for _ in range(3)] == [False] * 3
        finally:
            parent.kill()
    until(lambda: not Path(link).parent.exists())


@pytest.mark.parametrize(
    ("method", "params", "message"),
    [
        ("explode", {}, "one of: arrange"),
        ("place", {"height": 2}, "unexpected keyword"),
        ("place", {"height_m": -1}, "between 0 and 10"),
        ("place", {"polarization": "X"}, "H or V"),
        ("inject", {"device": "lamp", "fault": "late"}, "unknown device"),
        ("inject", {"device": "mast", "fault": "closed"}, "it has: late"),
        ("inject", {"device": "mast", "fault": "late", "count": 0}, "count is"),
    ],
)
def test_control_refuses_nonsense_and_serves_on(rack, method, params, message):
    site = rack()
    with pytest.raises(ValueError, match=message):
        site.sim.control.call(method, **params)
    assert site.truth()["height_m"] == 1.0


def test_every_listed_fault_can_be_injected(sims):
    control = sims(positioner="co3000", receiver_port="vxi11").control
    for device in ("mast", "turntable", "receiver", "source"):
        faults = control.call("faults", device=device)
        assert {"late", "closed", "wrong-model"} < set(faults)
        for fault in faults:
            control.call("inject", device=device, fault=fault)
            control.call("repair")


def test_a_fault_waits_for_its_axis_its_command_and_its_turn(rack):
    site = rack()
    site.inject("empty", match="CP?", after=2, count=2)

    def fails(axis):
        axis.connect()
        try:
            axis.position()
        except PassingError:
            return True
        return False

    assert not any(fails(site.turntable) for _ in range(3))
    assert [fails(site.mast) for _ in range(5)] == [False, False, True, True, False]
