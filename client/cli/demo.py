"""`siterack demo`: the main job on a simulated site of its own."""

import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from siterack.client.cli import remote, results
from siterack.client.cli.display import words
from siterack.client.cli.options import Out
from siterack.client.errors import InputError, NoReply

if TYPE_CHECKING:
    from siterack.client.api import Client

app = typer.Typer()

_SPEED = 40
_START_S = 60.0
_ANTENNAS = ["bicon-1", "bicon-2", "bicon-3"]
_JOBS: dict[str, dict[str, Any]] = {
    # First, and with factors from elsewhere: in those that are made here, the site's own faults would cancel.
    "Validating the site with independent factors": {
        "kind": "nsa",
        "tx_antenna": "sim-a",
        "rx_antenna": "sim-b",
        "frequencies": "swept",
    },
    "Calibrating three antennas": {"kind": "ssm", "antennas": _ANTENNAS, "frequencies": "swept"},
    "Measuring radiated emissions": {"kind": "emission", "antenna": _ANTENNAS[2], "equipment": "Simulated equipment"},
}
_SCENARIO = "radio.equipment = { seed = 2, count = 6 }\n"


@app.command(epilog="Example: siterack demo --out demo-output")
def demo(
    out: Out = Path("demo-output"),
) -> None:
    """Validate a site, calibrate three antennas on it and measure emissions, all simulated."""
    out.mkdir(parents=True, exist_ok=True)
    typer.echo(f"A simulated chamber, {_SPEED} times faster than a real one. No real instrument takes part.")
    found = []
    with _simulated_site() as client:
        for title, spec in _JOBS.items():
            typer.echo(f"\n{title} ...")
            if (job := client.wait(client.submit(spec | {"label": "Demonstration"}).id)).state != "done":
                raise remote.RackDown(words.job_line(job))
            found.append(client.result(job.id))
            words.announce(found[-1])
    for heading, suffixes in (("Tables and plots", (".csv", ".png")), ("Reports", (".html", ".pdf"))):
        typer.echo(f"\n{heading}:")
        for result in found:
            paths = results.write_all(result, [out / f"{result.kind}{suffix}" for suffix in suffixes])
            typer.echo(words.printable("  " + "  ".join(map(str, paths))))
    raise typer.Exit(any(result.verdict != "pass" for result in found))


@contextmanager
def _simulated_site() -> Iterator["Client"]:
    from siterack.client.api import Client

    if sys.platform == "win32":
        raise InputError("the demo needs the daemon, which runs on Linux; here siterack is only its client")
    address = _free_address()
    with tempfile.TemporaryDirectory(prefix="siterack-demo-") as folder, tempfile.TemporaryFile("w+") as log:
        (scenario := Path(folder) / "scenario.toml").write_text(_SCENARIO)
        command = [
            sys.executable,
            "-P",
            "-m",
            "siterack.daemon",
            "--sim",
            f"--speed={_SPEED}",
            f"--scenario={scenario}",
        ]
        command += [f"--listen={address}", "--end-with-stdin"]
        with (
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as daemon,
            Client(address, timeout_s=1) as client,
        ):
            deadline_s = time.monotonic() + _START_S
            while not _answers(client):
                if daemon.poll() is not None or time.monotonic() > deadline_s:
                    log.seek(0)
                    raise remote.RackDown(f"the simulated site did not start: {log.read()[-300:].strip()}")
            client.timeout_s = 30
            yield client


def _answers(client: "Client") -> bool:
    with suppress(NoReply):
        return bool(client.status())
    return False


def _free_address() -> str:
    """A port that is free, as is the next."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as first, suppress(OSError, OverflowError):
            port = first.getsockname()[1]
            socket.create_server(("127.0.0.1", port + 1)).close()
            return f"tcp://127.0.0.1:{port}"
