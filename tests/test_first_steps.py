"""The first page of the manual, command by command."""

import os
import re
import shlex
import subprocess

from tests.support.cli import BIN, ROOT, siterack
from tests.support.daemon import free_address

PAGE = (ROOT / "docs" / "first-steps.md").read_text(encoding="utf-8")


def test_the_first_steps_lead_from_an_empty_folder_to_a_report(tmp_path):
    start, *commands, end = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines()
    assert (start.endswith(" &"), end) == (True, "kill $!")
    program, *options = shlex.split(start.removesuffix(" &"))
    address = free_address()  # The usual port may belong to somebody's daemon.
    there = {"cwd": tmp_path, "env": os.environ | {"SITERACK_HOME": str(tmp_path)}}
    with subprocess.Popen([BIN / program, *options, "--listen", address], stderr=subprocess.PIPE, **there) as daemon:
        try:
            while b"serves" not in daemon.stderr.readline():
                assert daemon.poll() is None
            printed = {}
            for command in commands:
                words = shlex.split(command.removeprefix("siterack "))
                printed[command] = siterack("--connect", address, *words, input="\n" * 10, **there).stdout
        finally:
            daemon.terminate()
    assert "idle" in printed["siterack status"]
    assert printed["siterack run nsa.toml"].startswith("PASS (SIMULATED)")
    assert sorted(path.suffix for path in (tmp_path / "reports").iterdir()) == [".html", ".pdf"]
