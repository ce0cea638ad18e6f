"""`siterack doctor`: a rack's check-up, from its daemon or, on the rack itself, without one."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import remote
from siterack.client.cli.display import words
from siterack.client.cli.options import Json
from siterack.client.cli.remote import Connect, Site
from siterack.client.errors import InputError, NoReply

if TYPE_CHECKING:
    from siterack.protocol.state import Checkup

app = typer.Typer()
_USUAL_CONFIG = Path("/etc/siterack/site.toml")


@app.command(epilog="Example: siterack doctor --save rack-report.json")
def doctor(
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write one file for a bug report.")] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The configuration, if no daemon runs.")] = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Check a rack's clock, disk, ports, devices, due dates and backups. Exits with 1 if something needs mending."""
    from siterack.protocol.state import Checkup

    on_the_rack = not (site or address or any(remote.chosen.values()))
    try:
        found = Checkup.model_validate(remote.connect(site, address).call("doctor"))
    except NoReply as silence:
        if not (config or (on_the_rack and _USUAL_CONFIG.exists())):
            raise
        found = _without_daemon(config or _USUAL_CONFIG, silence)
    lines = [f"{'ok' if each.ok else 'PROBLEM':<8} {each.topic:<14} {each.text}" for each in found.findings]
    if save:
        report = found.model_dump(mode="json") | {"journal": _journal() if on_the_rack else []}
        save.write_text(json.dumps(report, indent=1, ensure_ascii=False), encoding="utf-8")
        lines.append(f"Saved in {save}. It holds no key, but does hold the devices' addresses and serial numbers.")
    words.report(found, as_json, lines)
    raise typer.Exit(0 if all(each.ok for each in found.findings) else 1)


def _without_daemon(config: Path, silence: NoReply) -> "Checkup":
    from siterack.protocol.state import Checkup, Finding

    command = [sys.executable, "-P", "-m", "siterack.daemon", "--config", str(config), "--doctor"]
    done = subprocess.run(command, capture_output=True, text=True)
    if not done.stdout:
        raise InputError(done.stderr.strip().removeprefix("siterackd: "))
    found = Checkup.model_validate_json(done.stdout)
    daemon = Finding(topic="daemon", ok=False, text=f"{str(silence).capitalize()}. See `systemctl status siterackd`.")
    return found.model_copy(update={"findings": [daemon, *found.findings]})


def _journal() -> list[str]:
    """Warnings and worse: the lines below that name jobs and what they measure."""
    if not shutil.which("journalctl"):
        return []
    command = ["journalctl", "--unit=siterackd", "--priority=warning", "--lines=300", "--output=short-iso", "--quiet"]
    return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout.splitlines()
