"""The daemon as a service: notifications, signals, --check, a second daemon, backups."""

import logging
import os
import socket
import sqlite3
import subprocess
import tomllib
from contextlib import closing

import pytest

from siterack.client import Client
from siterack.daemon.service import logs
from siterack.daemon.service.systemd import Notifier
from tests.support.cli import BIN, ROOT
from tests.support.daemon import free_address, toml
from tests.support.service import QUICK, beside, safe, scanning, siterackd


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    """A datagram socket in systemd's place. Yields a function that waits for a line, and returns all up to it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name := f"\0siterack-test-{os.getpid()}")
        listener.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + name[1:])
        monkeypatch.setenv("WATCHDOG_USEC", "300000")

        def heard(start):
            lines = []
            while not any(line.startswith(start) for line in lines):
                lines += listener.recv(4096).decode().splitlines()
            return lines

        yield heard


def test_systemd_hears_of_readiness_the_rack_and_the_end_and_sigterm_makes_it_safe(open_site, systemd):
    site = open_site(speed=2, start=False)
    site.start(wait=False)
    assert systemd("READY=1") == ["READY=1", "STATUS=Idle", "WATCHDOG=1"]
    scanning(site)
    systemd("STATUS=Job 1 (nsa), step 2 of 4: sim-a to sim-b")

    site.process.terminate()
    systemd("STOPPING=1")
    assert (site.process.wait(60), safe(site)["height_m"] < 3.9) == (0, True)


def test_the_watchdog_is_fed_only_while_all_is_alive(systemd):
    state = {"alive": False, "status": "hung"}
    with closing(Notifier()) as notifier:
        notifier.start(lambda: state["status"], lambda: state["alive"])
        lines = systemd("STATUS=hung")
        state["status"] = "still\nhung"
        assert "WATCHDOG=1" not in lines + systemd("STATUS=still hung")
        state["alive"] = True
        systemd("WATCHDOG=1")


def test_the_watchdog_s_time_is_short_while_anything_moves_or_radiates(systemd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "20000000")
    state = {"active": False}
    with closing(Notifier()) as notifier:
        notifier.start(lambda: "Idle", lambda: True, lambda: state["active"])
        assert systemd("WATCHDOG=1") == ["READY=1", "STATUS=Idle", "WATCHDOG=1"]
        for state["active"], line in ((True, "WATCHDOG_USEC=3000000"), (False, "WATCHDOG_USEC=20000000")):
            notifier.note_activity()
            assert line in systemd("WATCHDOG_USEC")


def test_a_repeating_fault_is_logged_once_with_its_fields_and_then_counted(monkeypatch):
    log_filter = logs.RepeatFilter()
    log_filter.current_job = lambda: 12
    records = [logging.makeLogRecord({"msg": "no\nreply", "device": "mast", "code": "no-reply"}) for _ in range(101)]

    assert [log_filter.filter(record) for record in records[:100]] == [True] + [False] * 99
    assert (records[0].SITERACK_JOB, records[0].SITERACK_DEVICE, records[0].SITERACK_CODE) == ("12", "mast", "no-reply")
    monkeypatch.setattr(logs, "QUIET_S", 0)
    assert log_filter.filter(records[100])
    assert records[100].getMessage() == "no?reply (99 more like it were not logged)"


@pytest.mark.parametrize("example", sorted((ROOT / "etc" / "examples").glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.long
def test_each_example_checks_out_on_its_emulators_without_moving(open_site, example):
    config = tomllib.loads(example.read_text())
    rack = {"positioner": config["mast"]["driver"]} | {role: config[role]["driver"] for role in ("receiver", "source")}
    site = open_site(scenario={"rack": rack}, start=False)
    for role, device in site.sim.devices.items():
        config[role] |= {"link": device["link"]} if "link" in device else {}
    site.config_path.write_text(toml(config))

    assert [line.split()[1] for line in beside(site, "--check").splitlines()] == ["ok"] * 4
    state = site.control("state")
    assert (state["motion_commands"], state["highest_level_dbm"]) == (0, None)


def test_check_names_what_is_wrong_with_each_device(open_site):
    config = {"limits": {"height_m": [1, 8]}, "receiver": {"driver": "keysight-x"}, "source": None}
    site = open_site(config=config | {"turntable": {"link": "/nowhere/serial"}}, start=False)
    site.config_path.write_text(toml(site.config))
    mast, turntable, receiver = beside(site, "--check", expect=3).splitlines()
    assert ("[travel]" in mast, "/nowhere/serial" in turntable, "[wrong-model]" in receiver) == (True, True, True)


@pytest.mark.long
def test_a_second_daemon_is_refused_and_a_backup_restores(site, tmp_path):
    result = site.run("nsa", **QUICK)
    assert "another siterackd" in beside(site, "--listen", free_address(), expect=2)
    assert "cannot listen" in siterackd(
        "--config", site.config_path, "--state-dir", tmp_path / "s", "--listen", site.address, expect=2
    )

    beside(site, "--backup", backup := tmp_path / "backup.db")
    assert "another siterackd" in beside(site, "--restore", backup, expect=2)
    site.run("nsa", **QUICK)
    site.end(kill=True)
    assert "cannot be read as a store" in beside(site, "--restore", site.config_path, expect=2)
    kept = beside(site, "--restore", backup).split()[-1]
    site.start()
    assert ([job["id"] for job in site.call("job.list")["jobs"]], site.result(1)) == ([1], result)
    with closing(sqlite3.connect(kept)) as replaced:
        assert replaced.execute("SELECT count(*) FROM results").fetchone() == (2,)


def test_a_store_from_a_newer_version_is_refused_untouched(site):
    site.end()
    with closing(sqlite3.connect(site.state_dir / "siterack.db")) as store:
        store.execute("PRAGMA user_version = 99")
    before = {path.name: path.read_bytes() for path in site.state_dir.iterdir()}
    assert "format 99" in beside(site, "--listen", site.address, expect=2)
    assert {path.name: path.read_bytes() for path in site.state_dir.iterdir()} == before


@pytest.mark.long
def test_the_simulator_ends_with_the_daemon_that_started_it(tmp_path):
    address = free_address()
    command = [BIN / "siterackd", "--sim", "--speed", "60", "--listen", address, "--state-dir", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as daemon, Client(address, timeout_s=60) as client:
        try:
            assert client.wait(client.submit({"kind": "nsa"}).id).verdict == "pass"
        finally:
            daemon.kill()
        daemon.communicate(timeout=60)  # Returns when the simulator, which shares that pipe, has gone too.
