"""`make test-appliance`: the daemon under a real systemd, judged by the simulated site outside the guest.

The checks share one guest and run in this order, from the first release to a fresh installation.
"""

import json
import random
import re
import sys
import tempfile
import time
from pathlib import Path

import pytest

from siterack.drivers.sim.launch import SimProcess
from tests.appliance import image
from tests.appliance.guest import BOOT_S, Guest, link_of
from tests.support.cli import ROOT
from tests.support.daemon import toml
from tests.support.waiting import until

CONFIG = "/etc/siterack/site.toml"
STATE = "/var/lib/siterack"
NSA = {"kind": "nsa", "frequencies": "100", "polarizations": ["H"], "tx_antenna": "sim-a", "rx_antenna": "sim-b"}
SHORT = NSA | {"scan_m": [1.0, 1.6], "tolerance_db": 20.0}
SLOW_MAST = {"mast_speed_m_s": 0.1}
FILL_THE_REST = "cat /dev/zero >>/fill-rest"
# Makes the daemon hang at a signal, as in a library's call that keeps the interpreter's lock.
HANG = b"""import ctypes, signal
def hold_every_thread(*_):
    ctypes.PyDLL(None).sleep(600)
signal.signal(signal.SIGUSR1, hold_every_thread)
"""


@pytest.fixture(scope="module")
def guest():
    scenario = {"rack": {"receiver_port": "serial", "timeout_s": 5}, "motion": SLOW_MAST}
    with tempfile.TemporaryDirectory() as name, SimProcess(scenario, 1.0) as sim:
        folder = Path(name)
        image.run(sys.executable, ROOT / "etc/bundle.py", "--arch", "x86_64", "--out", folder)
        config = dict(sim.devices) | {"daemon": {"state_dir": STATE}, "motion": {"mast_m_s": 0.1}}
        for role, serial in (("mast", "MAST"), ("turntable", "MAST"), ("receiver", "RX")):
            config[role] = config[role] | {"link": link_of(serial)}
        config["receiver"]["due_on"] = "2999-01-01"
        files = {"root/bundle.tar": next(folder.glob("*.tar")).read_bytes(), "root/site.toml": toml(config).encode()}
        files |= {CONFIG.lstrip("/"): files["root/site.toml"], "root/hang.py": HANG}
        guest = Guest(folder, *image.make_disk(folder / "disk.img", files), sim)
        try:
            guest.boot()
            yield guest
        finally:
            guest.cut_power()


def follow(guest, job, until_true=lambda: False):
    """Do what the prompts say, until the job has settled or something else has come about."""

    def done():
        if until_true():
            return True
        if prompt := guest.call("status")["prompt"]:
            if prompt["job"]:
                path = "through" if "Join" in prompt["text"] else "antennas"
                guest.sim.control.call("arrange", setup={"path": path})
            guest.call("prompt.answer", id=prompt["id"])
            return False
        return guest.call("job.get", id=job)["state"] not in ("queued", "running", "waiting")

    until(done, BOOT_S, f"job {job}")


def is_scanning(guest):
    truth = guest.truth()
    return truth["mast_moving"] and truth["rf_on"]


def scanning(guest):
    """A new job, at a moment when the mast is on its way up with RF on."""
    job = guest.call("job.submit", spec=NSA)["id"]
    follow(guest, job, lambda: is_scanning(guest))
    assert guest.truth()["rf_on"]
    return job


def safe(guest, timeout_s=120):
    return until(lambda: not ((truth := guest.truth())["mast_moving"] or truth["rf_on"]) and truth, timeout_s, "safety")


def made_safe_after(guest, command):
    """Seconds until the mast is told to stop. An emulated guest is so slow that the mast may have arrived by then."""
    began_s = time.monotonic()
    guest.run(command)
    told_s = until(lambda: [at_s for at_s in guest.truth()["mast_stops_monotonic_s"] if at_s > began_s], BOOT_S)
    safe(guest)
    return told_s[0] - began_s


def finish(guest, job):
    guest.ready()
    guest.call("reset")
    guest.call("job.resume", id=job)
    follow(guest, job)
    return guest.call("result.get", id=job)


def leaving(megabytes):
    """The command that fills the disk but for so much."""
    return f"fallocate -l $(( $(df --output=avail -B1 / | tail -1) - {megabytes} * 1048576 )) /fill-{megabytes}"


def stock_library(guest):
    for table in guest.sim.control.call("describe")["tables"]:
        if table["name"] in ("sim-a", "sim-b"):
            guest.call("library.add", table={key: table[key] for key in ("kind", "name", "frequency_hz", "value_db")})


def version(guest):
    return guest.run("readlink /opt/siterack/current").strip()


def store_format(guest):
    return int(guest.run(f"sqlite3 -readonly {STATE}/siterack.db 'PRAGMA user_version'"))


def test_the_guest_has_no_network_no_compiler_and_no_pip(guest):
    assert guest.run("ls /sys/class/net").split() == ["lo"]
    assert guest.attempt("command -v gcc cc pip pip3 || python3 -m ensurepip --version")[0] != 0


def test_the_first_release_measures(guest):
    guest.run("udevadm settle; systemctl restart siterackd")  # It cannot open a port whose driver came after it.
    guest.ready()
    stock_library(guest)
    follow(guest, job := guest.call("job.submit", spec=SHORT)["id"])
    assert (guest.call("job.get", id=job)["state"], store_format(guest)) == ("done", 1)


def test_an_install_that_fails_leaves_the_old_one_whole(guest):
    before = version(guest), guest.run("ls /opt/siterack; systemctl show --property=MainPID siterackd")
    guest.run("mkdir /root/bad && tar -xf /root/bundle.tar -C /root/bad && truncate -s 999 /root/bad/*/wheels/pyzmq*")
    assert "damaged" in guest.run("/root/bad/siterack/install.sh", expect=2)
    guest.run("cd /root/bad/siterack && sed -i /pyzmq/d SHA256SUMS")
    assert "does not run here" in guest.run("/root/bad/siterack/install.sh", expect=2)
    assert "32-bit" in guest.run(
        "mkdir /root/bad/bin && printf '#!/bin/sh\\necho 32' >/root/bad/bin/getconf && chmod +x /root/bad/bin/getconf"
        " && PATH=/root/bad/bin:$PATH /root/bad/siterack/install.sh",
        expect=2,
    )
    guest.run("rm -r /root/bad")
    assert (version(guest), guest.run("ls /opt/siterack; systemctl show --property=MainPID siterackd")) == before


def test_the_upgrade_keeps_the_results_and_can_be_rolled_back(guest):
    first, result = version(guest), guest.call("result.get", id=1)
    assert "backed up" in guest.run("tar -xf /root/bundle.tar -C /root && /root/siterack/install.sh")
    assert (version(guest) != first, store_format(guest)) == (True, 2)
    assert guest.call("result.get", id=1)["summary"] == result["summary"]
    size_mb = int(guest.run("du -s --block-size=1000000 /opt/siterack/current/").split()[0])
    print(f"The installation takes {size_mb} MB.")
    assert size_mb < 250

    guest.run("/opt/siterack/install.sh --rollback")
    assert (version(guest), store_format(guest), guest.call("result.get", id=1)) == (first, 1, result)


def test_an_upgrade_that_does_not_start_is_taken_back_and_can_be_tried_again(guest):
    first, result = version(guest), guest.call("result.get", id=1)
    drop_in = "/etc/systemd/system/siterackd.service.d"
    only_the_first_starts = f"[Service]\\nExecStartPost=test /opt/siterack/current -ef /opt/siterack/{first}\\n"
    guest.run(f"mkdir {drop_in} && printf '{only_the_first_starts}' >{drop_in}/trial.conf")
    assert "did not start" in guest.run("/root/siterack/install.sh", expect=2)
    assert (version(guest), store_format(guest), guest.call("result.get", id=1)) == (first, 1, result)

    guest.run(f"rm -r {drop_in}")
    assert "Installed" in guest.run("/opt/siterack/install.sh --bundle /root/bundle.tar")
    assert guest.run("/root/siterack/install.sh") == "Up to date.\n"


def test_the_unit_stays_hardened(guest):
    score = re.search(r"exposure level for .*: ([\d.]+)", guest.run("systemd-analyze --no-pager security siterackd"))
    print(f"The unit's exposure is {score[1]}.")
    assert float(score[1]) <= 1.9


def test_the_journal_tells_a_job_s_story(guest):
    guest.ready()
    follow(guest, job := guest.call("job.submit", spec=SHORT | {"label": "story"})["id"])
    story = until(lambda: "verdict" in (told := guest.journal(f"SITERACK_JOB={job}")) and told)
    in_order = ["submitted by local: story", "started", "Join the two", "answered", "step: direct", "verdict pass"]
    assert re.search(".*".join(in_order), story, re.DOTALL), story
    assert "siterack.daemon" not in story


def test_sighup_leaves_the_service_up(guest):
    before = guest.run("systemctl show --property=MainPID siterackd")
    guest.run("systemctl kill --signal=HUP siterackd")
    until(lambda: "SIGHUP" in guest.journal())
    assert guest.run("systemctl show --property=MainPID siterackd") == before


def test_a_kill_with_a_typo_in_the_configuration_leaves_the_rack_safe(guest):
    job = scanning(guest)
    held = guest.call("job.submit", spec=SHORT)["id"]
    made_safe_after(guest, f"echo 'sight = [' >>{CONFIG}; systemctl kill --signal=KILL siterackd")
    until(lambda: "failed" in guest.attempt("systemctl is-active siterackd")[1], BOOT_S)
    assert "sight" in guest.journal("-u siterackd -p err")

    guest.run(f"cp /root/site.toml {CONFIG}; systemctl start siterackd")
    guest.ready()
    assert f"Job {job} is interrupted. Job {held} is held" in guest.run("systemctl status --no-pager --full siterackd")
    assert "is interrupted" in guest.journal(f"SITERACK_JOB={job}", "-p warning")
    assert f"interrupted: job {job}; held: job {held}" in guest.run("siterack status")
    assert f"run after it: {held}." in guest.run(f"siterack job resume {job} --detach")
    assert guest.status_when(lambda status: status["job"])["job"]["id"] == job
    for each in (held, job):
        guest.call("job.cancel", id=each)


def test_a_kill_with_a_damaged_store_leaves_the_rack_safe_and_a_backup_restores(guest):
    guest.run(f"siterackd --config {CONFIG} --backup /root/copy.db")
    job = scanning(guest)
    damage = f"rm {STATE}/siterack.db*; yes | head -c 9999 >{STATE}/siterack.db"
    made_safe_after(guest, f"{damage}; systemctl kill --signal=KILL siterackd")
    until(lambda: "restore a backup" in guest.journal("-u siterackd -p err"), BOOT_S)
    until(lambda: "failed" in guest.attempt("systemctl is-active siterackd")[1], BOOT_S)

    guest.run(f"siterackd --config {CONFIG} --restore /root/copy.db")
    assert guest.run(f"stat -c '%U %a' {STATE}/siterack.db") == "siterack 640\n"
    guest.run("systemctl start siterackd")
    guest.ready()
    kept = [each["id"] for each in guest.call("job.list")["jobs"]]
    assert (1 in kept, job in kept) == (True, False)


def test_a_hung_daemon_is_ended_within_seconds_and_says_where_it_hung(guest):
    libraries = "/opt/siterack/current/lib/python3.11/site-packages"
    guest.run(f"cp /root/hang.py {libraries} && echo 'import hang' >{libraries}/hang.pth; systemctl restart siterackd")
    guest.run(f"rm {libraries}/hang.*")
    guest.ready()
    job = scanning(guest)
    delay_s = made_safe_after(guest, "systemctl kill --signal=USR1 siterackd")
    print(f"The mast was told to stop {delay_s:.1f} s after the hang.")
    errors = guest.journal("-u siterackd -p err")
    assert ("Watchdog timeout (limit 3s)" in errors, "in hold_every_thread" in errors) == (True, True), errors
    guest.ready()
    guest.call("job.cancel", id=job)


def test_an_adapter_that_is_plugged_in_after_the_boot_opens(guest):
    guest.reboot(adapters=False)
    guest.status_when(lambda status: status["state"] == "unavailable")
    guest.run("systemctl stop siterackd")
    assert "could not be made safe" in guest.journal("-u siterackd -p crit")
    guest.run("systemctl start siterackd")
    guest.status_when(lambda status: status["state"] == "unavailable")
    guest.plug_in()
    assert guest.ready()["state"] == "idle"


def test_a_full_disk_is_foretold_recorded_and_not_called_damage(guest):
    guest.run(leaving(300))
    assert "disk has only" in guest.status_when(lambda status: status["warnings"])["warnings"][0]
    job = scanning(guest)
    guest.attempt(f"{leaving(1)}; {FILL_THE_REST}")
    assert guest.status_when(lambda status: status["fault"])["fault"]["code"] == "storage"
    safe(guest)
    guest.attempt(f"{FILL_THE_REST}; systemctl restart siterackd")
    told = guest.run("systemctl status --no-pager --full siterackd; true") + guest.journal("-b -u siterackd")
    assert "restore a backup" not in told
    assert "full" in told, told

    guest.run("rm /fill-*")
    guest.status_when(lambda status: not status["warnings"])
    assert guest.call("status")["fault"]["code"] == "storage"
    assert finish(guest, job)["verdict"] == "pass"


def test_a_kill_on_a_full_disk_leaves_the_rack_safe(guest):
    job = scanning(guest)
    unnoticed = f"systemctl kill --signal=STOP siterackd; {leaving(1)}; {FILL_THE_REST}"
    # With no restart, since a daemon that starts also makes the rack safe.
    made_safe_after(guest, f"{unnoticed}; systemctl kill --signal=KILL siterackd; systemctl stop siterackd")
    guest.run("rm /fill-*; systemctl start siterackd")
    guest.status_when(lambda status: status["state"] != "unavailable" and not status["warnings"])
    guest.call("reset")
    guest.call("job.cancel", id=job)


def test_a_clock_that_has_gone_back_is_not_believed_in_silence(guest):
    guest.run(f"sed -i s/2999-01-01/$(date -d '-2 days' +%F)/ {CONFIG}")
    guest.reboot(clock="1970-01-02T00:00:00")
    assert "gone back" in guest.ready()["warnings"][0]
    assert "expired" in guest.call("job.check", spec=SHORT)["problems"][0]
    follow(guest, job := guest.call("job.submit", spec=SHORT | {"override_expired": "a trial"})["id"])
    assert any("clock" in note for note in guest.call("result.get", id=job)["notes"])
    assert "clock" in guest.send("result.approve", id=job, name="the signatory")["error"]["message"]
    assert "gone back" in guest.run("siterack doctor", expect=1)
    guest.run(f"cp /root/site.toml {CONFIG}")
    guest.reboot()
    assert guest.ready()["warnings"] == []


def test_the_timer_keeps_the_last_backups_and_the_doctor_finds_all_well(guest):
    assert guest.run("systemctl is-active siterack-backup.timer") == "active\n"
    for _ in range(8):
        guest.run("systemctl reset-failed siterack-backup; systemctl start siterack-backup")
    assert guest.run(f"stat -c '%U %a' {STATE}/backups/*").splitlines() == ["siterack 640"] * 7
    guest.run("siterack doctor --save /root/report.json")
    assert json.loads(guest.run("cat /root/report.json"))["findings"]
    guest.run("systemctl stop siterackd")
    assert "Making the rack safe" not in guest.run("systemctl status --no-pager siterackd", expect=3)
    assert re.search(r"ok +receiver", guest.run("siterack doctor", expect=1))
    guest.run("systemctl start siterackd")


def test_ten_power_cuts_at_random_moments_lose_nothing(guest):
    """Every other moment is counted from the start of a scan, where the mast moves and RF is on."""
    chance, job, results, cuts_with_rf_on = random.Random(19), None, {}, 0
    for in_a_scan in (True, False) * 5:
        if job is None or guest.call("job.get", id=job)["state"] == "done":
            job = guest.call("job.submit", spec=SHORT)["id"]
        else:
            guest.call("job.resume", id=job)
        if in_a_scan:
            follow(guest, job, lambda: is_scanning(guest))
        moment_s = time.monotonic() + chance.uniform(0, 4 if in_a_scan else 12)
        follow(guest, job, lambda moment_s=moment_s: time.monotonic() > moment_s)
        seen, occupied = guest.call("job.get", id=job), guest.call("status")["occupied"]
        if seen["state"] == "done":
            results[job] = guest.call("result.get", id=job)
        guest.cut_power()
        rf_on = guest.truth()["rf_on"]
        cuts_with_rf_on += rf_on
        print(f"Cut with job {job} {seen['state']} after {seen['steps_done']} steps, RF {'on' if rf_on else 'off'}.")

        guest.boot()
        status = guest.ready()
        commands = safe(guest)["motion_commands"]
        assert guest.call("job.get", id=job)["steps_done"] >= seen["steps_done"]
        assert {number: guest.call("result.get", id=number) for number in results} == results
        assert status["occupied"] or not occupied
        assert guest.run(f"sqlite3 -readonly {STATE}/siterack.db 'PRAGMA integrity_check'") == "ok\n"
        assert (status["job"], guest.truth()["motion_commands"]) == (None, commands)
    assert cuts_with_rf_on
    if guest.call("job.get", id=job)["state"] != "done":
        finish(guest, job)
    jobs = guest.call("job.list")["jobs"]
    assert {each["verdict"] for each in jobs if each["state"] == "done" and each["id"] > 1} == {"pass"}


def test_a_new_rack_is_installed_from_the_bundle_alone(guest):
    guest.run("systemctl disable --now siterackd siterack-backup.timer; userdel siterack")
    guest.run(f"rm -r /opt/siterack {STATE} /run/siterack /etc/siterack /etc/systemd/system/siterack*")
    guest.run("rm /etc/udev/rules.d/70-siterack.rules /usr/local/bin/siterack*; udevadm control --reload")
    adapter = f"udevadm settle; udevadm info {link_of('MAST')}"
    assert "ID_MM_DEVICE_IGNORE" not in guest.run(f"udevadm trigger --action=add --subsystem-match=tty; {adapter}")

    assert "Installed" in guest.run("/root/siterack/install.sh")
    assert "ID_MM_DEVICE_IGNORE=1" in guest.run(adapter)
    guest.run(f"cp /root/site.toml {CONFIG} && runuser -u siterack -g dialout -- siterackd --config {CONFIG} --check")
    guest.run("date --set 2026-04-27 && systemctl enable --now siterackd")
    assert "never set" in guest.ready()["warnings"][0]
    guest.run(f"date --set @{time.time():.0f}")
    guest.status_when(lambda status: not status["warnings"])
    stock_library(guest)
    follow(guest, job := guest.call("job.submit", spec=SHORT)["id"])
    assert "PASS" in guest.run(f"siterack result {job}")
    assert "another computer" in guest.run(f"siterack report {job} --out /root", expect=2)


def test_an_image_is_prepared_in_a_chroot(guest):
    guest.run("systemctl stop siterackd; rm /opt/siterack/current /etc/systemd/system/siterack*")
    in_a_chroot = "mount --bind / /mnt && mount -t proc proc /mnt/proc && chroot /mnt /root/siterack/install.sh"
    assert "Installed" in guest.run(f"unshare --mount sh -c '{in_a_chroot}'")
    assert guest.run("systemctl daemon-reload; systemctl is-enabled siterack-backup.timer") == "enabled\n"
