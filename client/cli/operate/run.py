"""`siterack run`: submit a job and follow it."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options, remote
from siterack.client.cli.display import words
from siterack.client.cli.options import Json
from siterack.client.cli.remote import Connect, Lease, Site
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.client.api import Client
    from siterack.protocol.state import DryRun

app = typer.Typer()
Detach = Annotated[bool, typer.Option("--detach", help="Return at once, and leave the job to the daemon.")]


@app.command(epilog="Example: siterack run nsa --freq swept --set tolerance_db=3")
def run(
    job: Annotated[str, typer.Argument(help="nsa, ssm, emission, svswr, free-space, or a TOML job file.")],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any key of the spec; repeatable.")
    ] = None,
    freq: options.OtherFreq = None,
    pol: Annotated[str | None, typer.Option(metavar="H|V|H,V", help="Only these polarisations.")] = None,
    label: str | None = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check it, and list the operator's steps.")] = False,
    detach: Detach = False,
    key: Annotated[str | None, typer.Option(help="The same key gives the same job.")] = None,
    not_before: Annotated[str | None, typer.Option(metavar="TIME", help="Such as '2027-03-01 22:00'.")] = None,
    unattended: Annotated[
        bool, typer.Option("--unattended", help="It is set up; refuse it if it needs anyone.")
    ] = False,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Run a job, with its progress and prompts. Ctrl-C stops the rack. Exits with 0 only if it passes."""
    from siterack.client.job_files import read_spec

    spec = read_spec(job, settings or (), {"frequencies": freq, "label": label, "polarizations": pol or None})
    start = moment(not_before, "--not-before") if not_before else None
    client = remote.connect(site, address, lease)
    checked = client.check(spec, unattended=unattended)
    if dry_run:
        words.report(checked, as_json, _dry_run_lines(checked))
        raise typer.Exit(0 if checked.ok else 2)
    for warning in checked.warnings:
        typer.echo(words.printable(f"Warning: {warning}"), err=True)
    with remote.stopping_on_interrupt(client):
        submitted = client.submit(spec, key=key, not_before=start, unattended=unattended)
        if detach:
            words.report(submitted, as_json, [words.job_line(submitted)])
        else:
            follow_to_end(client, submitted.id, as_json)


def follow_to_end(client: "Client", job_id: int, as_json: bool) -> None:
    """Follow a job to its end, and exit as its verdict says."""
    from siterack.client.cli.follow import Follower

    job = Follower(client).follow(job_id)
    if job.state != "done":
        way = "" if job.finished_at else f" It goes on with `siterack job resume {job_id}`."
        way += f" First: {fault.remedy}" if (fault := client.status().fault) else ""
        raise remote.RackDown(f"{words.job_line(job).rstrip('.')}.{way}")
    result = client.result(job_id)
    if not as_json:
        words.announce(result)
    words.report(result, as_json, [*result.notes, f"More: siterack result {job_id}; siterack report {job_id}"])
    raise typer.Exit(result.verdict != "pass")


def moment(text: str, option: str) -> datetime:
    """A time without a zone is local."""
    try:
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError):
        raise InputError(f"{option} is {text!r}; write it as 2027-03-01 or '2027-03-01 22:00'") from None


def _dry_run_lines(checked: "DryRun") -> list[str]:
    lines = [f"Problem: {text}" for text in checked.problems] + [f"Warning: {text}" for text in checked.warnings]
    if checked.ok:
        lines.append(f"The job can run. It takes about {words.duration(checked.duration_s)}, and these steps by hand:")
        lines += [f"{number:3}. {text}" for number, text in enumerate(checked.operator_steps, 1)]
    return lines
