"""`siterack demo`: the main job on a simulated site of its own."""

import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from siterack.client.cli import remote
from siterack.client.cli.display import words
from siterack.client.cli.operate import results
from siterack.client.cli.options import Out
from siterack.client.errors import InputError, NoReply

if TYPE_CHECKING:
    from siterack.client.api import AnyResult, Client

app = typer.Typer()

_SPEED = 150
_SPEED_TO_WATCH = 10
_START_S = 60.0
_SIGNATORY = "Technical manager"
_ANTENNAS = ["hybrid-1", "hybrid-2", "hybrid-3"]
_DETAILS = {
    "project": "Demonstration",
    "customer": "Demonstration customer",
    "customer_contact": "None: the customer is simulated too",
    "operator": "Test engineer",
    "temperature_c": 22.0,
    "humidity_percent": 45.0,
}
_JOBS: dict[str, dict[str, Any]] = {
    # First, and with factors from elsewhere: in those that are made here, the site's own faults would cancel.
    "Validating the site with independent factors": {
        "kind": "nsa",
        "tx_antenna": "sim-a",
        "rx_antenna": "sim-b",
        "frequencies": "swept",
    },
    "Calibrating three antennas": {
        "kind": "ssm",
        "antennas": _ANTENNAS,
        "frequencies": "swept",
        "item": "Three simulated broadband antennas",
        "item_condition": "Undamaged",
    },
    "Measuring radiated emissions with one of them": {
        "kind": "emission",
        "antenna": _ANTENNAS[2],
        "equipment": "Simulated network switch",
        "item_model": "SIM-8",
        "item_serial": "0001",
        "item_condition": "Undamaged",
        "mode": "Traffic on all ports",
        "uncertainty_db": 5.2,
    },
}
_SCENARIO = """
# Harmonics of a 48 MHz and a 125 MHz clock.
radio.equipment.sources = [
    { frequency_hz = 48e6, strength_dbuv_m = 18, axis = [0, 1, 0] },
    { frequency_hz = 96e6, strength_dbuv_m = 19, axis = [1, 0, 0] },
    { frequency_hz = 144e6, strength_dbuv_m = 20, axis = [0.1, 1, 0], offset_m = [0.2, 0, 0] },
    { frequency_hz = 250e6, strength_dbuv_m = 24, axis = [1, 0, 0.6] },
    { frequency_hz = 375e6, strength_dbuv_m = 26, axis = [1, 0, 0.3], lobe_deg = 20, lobe_width_deg = 110 },
    { frequency_hz = 625e6, strength_dbuv_m = 25, axis = [0, 1, 0], lobe_deg = 240, lobe_width_deg = 90 },
]
"""
_CONFIGURATION = """
receiver = {{ calibrated_on = {calibrated_on}, due_on = {due_on} }}

[laboratory]
name = "Demonstration laboratory"
address = "None: it exists only in the simulator"
accreditation = "Not accredited"
cover_text = "A laboratory sets its own logo, cover text and footer under [laboratory] in its configuration."
footer = "Made by siterack demo."
"""


@app.command(epilog="Example: siterack demo --out demo-output")
def demo(
    out: Out = Path("demo-output"),
    web: Annotated[bool, typer.Option("--web", help="Watch the jobs in the browser console; write no files.")] = False,
) -> None:
    """Validate a site, calibrate three antennas on it and measure emissions, all simulated."""
    if web:
        _watch_in_browser()
        return
    out.mkdir(parents=True, exist_ok=True)
    found: list[AnyResult] = []
    paths: list[list[Path]] = []
    with _simulated_site(_free_address(), _SPEED) as client:
        for title, spec in _JOBS.items():
            typer.echo(f"\n{title} ...")
            job = client.submit(_DETAILS | spec)
            if found:
                paths.append(_write(found[-1], out))  # While the rack works on the next job.
            found.append(_approved_result(client, job.id))
            words.announce(found[-1])
    paths.append(_write(found[-1], out))
    typer.echo("\nTables, plots and reports:")
    for of_job in paths:
        typer.echo(words.printable("  " + "  ".join(map(str, of_job))))
    raise typer.Exit(any(result.verdict != "pass" for result in found))


def _watch_in_browser() -> None:
    from siterack.client.web.command import require_extra, serve

    require_extra()
    address = _free_address()
    with _simulated_site(address, _SPEED_TO_WATCH) as client:
        for spec in _JOBS.values():
            # All are queued at once, when the antennas that are to be calibrated have no factors yet.
            known_antenna = {"antenna": "sim-a"} if "antenna" in spec else {}
            client.submit(_DETAILS | spec | known_antenna)
        serve(address)


def _approved_result(client: "Client", job_id: int) -> "AnyResult":
    if (job := client.wait(job_id)).state != "done":
        raise remote.RackDown(words.job_line(job))
    client.approve(job_id, _SIGNATORY)
    return client.result(job_id)


def _write(result: "AnyResult", folder: Path) -> list[Path]:
    from siterack.client import reports

    paths = [folder / f"{result.kind}{suffix}" for suffix in (".csv", ".png")]
    for path in paths:
        results.warn(reports.write(result, path))
    return paths + results.write_pages(reports.describe(result), folder, result.kind, {})


@contextmanager
def _simulated_site(address: str, speed: float) -> Iterator["Client"]:
    from siterack.client.api import Client

    if sys.platform == "win32":
        raise InputError("the demo needs the daemon, which runs on Linux; here siterack is only its client")
    typer.echo(f"A simulated chamber, {speed:g} times faster than a real one. No real instrument takes part.")
    with tempfile.TemporaryDirectory(prefix="siterack-demo-") as folder, tempfile.TemporaryFile("w+") as log:
        scenario, configuration = Path(folder, "scenario.toml"), Path(folder, "site.toml")
        scenario.write_text(_SCENARIO)
        calibrated_on = date.today() - timedelta(days=100)
        due_on = calibrated_on + timedelta(days=365)
        configuration.write_text(_CONFIGURATION.format(calibrated_on=calibrated_on, due_on=due_on))
        command = [sys.executable, "-P", "-m", "siterack.daemon", "--sim", f"--speed={speed}", "--end-with-stdin"]
        command += [f"--scenario={scenario}", f"--config={configuration}", f"--state-dir={Path(folder, 'state')}"]
        command += [f"--listen={address}"]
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
