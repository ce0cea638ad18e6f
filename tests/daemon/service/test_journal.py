"""What the log, the journal and the status tell of a job."""

import logging
import os
import re
import socket
import struct
import subprocess
from contextlib import closing

from siterack.daemon.service import logs
from tests.support.cli import BIN, siterack
from tests.support.daemon import answer_prompts
from tests.support.service import QUICK
from tests.support.waiting import until


def test_the_log_tells_a_job_s_story_and_the_status_shows_what_is_left_over(open_site):
    site = open_site(prompts=True)
    site.call("queue.pause")
    held, job = site.submit("nsa", **QUICK), site.submit("nsa", **QUICK, label="north wall")
    site.call("job.reorder", id=job, before=held)
    site.call("queue.resume")
    site.status_when(lambda status: status["prompt"])
    until(lambda: "Prompt 1" in site.log)
    site.call("job.reorder", id=held, before=job)
    site.end(kill=True)
    site.start()
    site.call("prompt.answer", id=site.call("status")["prompt"]["id"])
    assert site.call("status")["message"].startswith("Idle. Job 2 is interrupted. Job 1 is held")
    assert "interrupted: job 2; held: job 1" in siterack("status", "--connect", site.address).stdout

    assert "run after it: 1." in siterack("job", "resume", job, "--detach", "--connect", site.address).stderr
    assert site.status_when(lambda status: status["job"])["job"]["id"] == job
    site.call("job.cancel", id=held)
    answer_prompts(site, job)
    story = [
        "INFO Job 2 .nsa. is queued, submitted by local: north wall",
        "started",
        "Prompt 1: Join the two cables",
        "WARNING Job 2 .nsa. is interrupted",
        "Job 2 .nsa. was resumed",
        "was answered",
        "Job 2 finished a step: direct reading",
        f"Job 2 .nsa. is done, with the verdict {site.result(job)['verdict']}",
    ]
    until(lambda: re.search(".*".join(story), site.log, re.DOTALL), what=story)


def test_the_journal_gets_the_bare_message_with_its_priority_and_fields(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record = logging.makeLogRecord({"msg": "no reply\nPRIORITY=7", "levelno": logging.ERROR, "SITERACK_JOB": "12"})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as journal, closing(logs.JournalHandler("j")) as handler:
        journal.bind("j")
        handler.emit(record)
        datagram, fields = journal.recv(4096), {}
    while datagram:
        name, _, rest = datagram.partition(b"\n")
        (length,) = struct.unpack("<Q", rest[:8])
        fields[name.decode()], datagram = rest[8 : 8 + length].decode(), rest[9 + length :]
    assert fields == {"MESSAGE": record.msg, "PRIORITY": "3", "SYSLOG_IDENTIFIER": "siterackd", "SITERACK_JOB": "12"}


def test_a_failed_start_and_an_unsafe_rack_reach_the_journal_as_grave(tmp_path):
    with (log := tmp_path / "log").open("a") as stream:
        under_systemd = os.environ | {"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}
        for more in ([], ["--safe"]):
            command = [BIN / "siterackd", "--config", tmp_path / "absent.toml", "--state-dir", tmp_path, *more]
            subprocess.run(command, stderr=stream, env=under_systemd)
    assert [line[:3] for line in log.read_text().splitlines()] == ["<3>", "<2>"]
