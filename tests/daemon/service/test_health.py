"""The daemon notices a wrong clock, a filling disk and a hung thread, and says so."""

import logging
import signal
import sqlite3
import subprocess
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from siterack.daemon.daemon import _open_store
from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.service import clock
from siterack.daemon.service.liveness import Liveness, Watched
from siterack.daemon.status import Facts, LiveStatus
from siterack.daemon.store.reserve import RESERVE_BYTES, Reserve
from siterack.drivers.clock import Clock
from siterack.protocol.errors import RpcError
from tests.support.daemon import refusal
from tests.support.service import QUICK, beside


def test_a_clock_that_has_gone_back_is_told_everywhere_until_it_is_trusted(open_site):
    later = datetime.now(UTC) + timedelta(days=400)
    site = open_site(config={"receiver": {"due_on": f"{later - timedelta(days=100):%F}"}})
    site.end()
    with closing(sqlite3.connect(site.state_dir / "siterack.db")) as store, store:
        store.execute("UPDATE events SET time = ?", (later.isoformat(),))
    for _ in range(2):  # The second start finds events of the present time after those.
        site.end()
        site.start()
        assert "gone back" in site.call("status")["warnings"][0]

    dry_run = site.call("job.check", spec={"kind": "nsa", **QUICK})
    assert "expired" in dry_run["problems"][0]
    assert any("gone back" in warning for warning in dry_run["warnings"])
    result = site.run("nsa", **QUICK, override_expired="a trial")
    assert any("gone back" in note for note in result["notes"])
    assert "gone back" in refusal(site, "result.approve", id=result["id"], name="the signatory").message
    assert "ERROR The rack's clock has gone back" in site.log

    beside(site, "--trust-clock")
    site.status_when(lambda status: not any("clock" in warning for warning in status["warnings"]))
    site.end()
    site.start()
    assert site.call("job.check", spec={"kind": "nsa", **QUICK})["ok"]


def test_what_speaks_against_a_clock(monkeypatch):
    monkeypatch.delenv("INVOCATION_ID", raising=False)
    present = clock.WRITTEN_AT + timedelta(days=30)
    assert clock.doubt_about(present, present + timedelta(seconds=30)) is None
    assert "never set" in clock.doubt_about(datetime(2026, 4, 27, tzinfo=UTC), None).text

    monkeypatch.setenv("INVOCATION_ID", "a service")
    monkeypatch.setattr(clock, "has_battery_clock", lambda: False)
    monkeypatch.setattr(clock, "is_synchronised", lambda: False)
    assert "not synchronised" in clock.doubt_about(present, None).text
    monkeypatch.setattr(clock, "is_synchronised", lambda: True)
    assert clock.doubt_about(present, None) is None


def test_a_full_disk_is_foretold_and_starts_as_that_fault(tmp_path, monkeypatch):
    def leave(free_bytes):
        monkeypatch.setattr(Reserve, "free_bytes", free_bytes)

    def start():
        status = LiveStatus(Facts(site="a site"))
        _open_store(tmp_path, status, reserve, lambda frame: None, lambda: None).database.close()
        return status.facts.stopped_by

    reserve = Reserve(tmp_path)
    leave(10 << 30)
    assert (start(), reserve.warning(), (tmp_path / "reserve").stat().st_size) == (None, None, RESERVE_BYTES)
    leave(320 << 20)
    assert "only about 300 MB" in reserve.warning()
    leave(0)
    assert (start().code, (tmp_path / "reserve").exists()) == ("storage", False)
    with pytest.raises(RpcError, match="is full"):
        reserve.renew()


def test_a_hung_thread_halts_a_moving_rack_sooner_than_an_idle_one_and_is_named(caplog):
    def waiting_for_ever():
        began.set()
        release.wait()

    began, release, status = threading.Event(), threading.Event(), LiveStatus(Facts(site="a site"))
    (thread := threading.Thread(target=waiting_for_ever)).start()
    began.wait()
    heartbeats_s = [0.0]
    worker = Watched("worker", thread.ident, lambda: heartbeats_s[-1], patience_s=400, active_patience_s=8)
    liveness = Liveness([worker], status, interlock := Interlock(status, Clock()))
    try:
        assert liveness.after(10)
        status.post(rf_on=True)
        assert not liveness.all_alive()
    finally:
        release.set()
    assert (interlock.is_interrupted, status.facts.stopped_by.code) == (True, "hung")
    (record,) = caplog.records
    assert (record.levelno, "waiting_for_ever" in record.getMessage()) == (logging.CRITICAL, True)
    status.post(rf_on=False)
    assert not liveness.all_alive()
    heartbeats_s.append(1.0)
    assert liveness.all_alive()


def test_an_aborted_daemon_says_where_each_thread_was_and_sighup_does_not_end_it(open_site):
    site = open_site(start=False)
    site.start(stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, cwd=site.folder)
    site.process.send_signal(signal.SIGHUP)
    site.status_when(lambda status: "SIGHUP is ignored" in site.log)
    assert site.call("status")["state"] == "idle"
    site.process.send_signal(signal.SIGABRT)
    site.process.wait(60)
    assert "worker.py" in site.log
