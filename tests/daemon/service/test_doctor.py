"""The daily backups, and `siterack doctor` with a daemon and without."""

import json
import sqlite3
from contextlib import closing

from siterack.daemon.service.backups import make_daily_backup
from tests.support.cli import siterack
from tests.support.daemon import flat_table
from tests.support.service import beside


def problems(checkup):
    return {finding["topic"] for finding in checkup["findings"] if not finding["ok"]} - {"disk"}


def test_the_doctor_finds_what_is_wrong_and_saves_no_secret(open_site, tmp_path):
    site = open_site()
    assert problems(site.call("doctor")) == {"backups"}
    beside(site, "--daily-backup", 2)
    for _ in range(2):
        newest = make_daily_backup(site.state_dir, keep=2)
    assert [path.name[:12] for path in sorted(newest.parent.iterdir())] == ["daily-000002", "daily-000003"]
    with closing(sqlite3.connect(newest)) as copy:
        assert copy.execute("SELECT count(*) FROM library").fetchone()[0]
    assert problems(site.call("doctor")) == set()

    beside(site, "--clients")
    secrets = [site.call("lease.acquire", holder="x")["token"], (site.state_dir / "server.key").read_text().strip()]
    site.call("library.add", table=flat_table("cable", "old", 1.0, due_on="2020-01-31"))
    site.call("stop")
    valid = site.config_path.read_text()
    site.config_path.write_text(f"{valid}sight = 1\n")
    shown = siterack("doctor", "--connect", site.address, "--save", report := tmp_path / "report.json", expect=1)
    assert "the cable old@1 expired on 2020-01-31" in shown.stdout
    assert problems(json.loads(report.read_text())) == {"configuration", "due dates"}
    assert [secret for secret in secrets if secret in report.read_text()] == []

    site.end()
    site.config_path.write_text(f'{valid}daemon = {{ state_dir = "state" }}\n')
    site.control("inject", device="mast", fault="unplug", count=None)
    found = siterack("doctor", "--connect", site.address, "--config", site.config_path, "--json", expect=1).stdout
    assert problems(json.loads(found)) == {"daemon", "port", "mast", "turntable", "due dates"}
