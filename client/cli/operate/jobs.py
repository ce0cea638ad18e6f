"""Commands for the queue and the history."""

from itertools import islice
from typing import Annotated

import typer

from siterack.client.cli import remote
from siterack.client.cli.display import words
from siterack.client.cli.operate import records, run
from siterack.client.cli.options import Json, Yes
from siterack.client.cli.remote import Connect, JobId, Lease, Site

app = typer.Typer()
job = typer.Typer(no_args_is_help=True, help="Follow, pause, resume, cancel or reorder one job.")
queue = typer.Typer(no_args_is_help=True, help="Show, pause or resume the queue.")
app.add_typer(records.app)
app.add_typer(job, name="job")
app.add_typer(queue, name="queue")

Limit = Annotated[int, typer.Option(min=1, max=500, help="How many.")]
Part = Annotated[str | None, typer.Option(help="A part of it, in any case.")]
Before = Annotated[int | None, typer.Option(help="Only those with a lower number: the next page.")]


@app.command(epilog="Example: siterack jobs --project P-104 --item router")
def jobs(
    search: Annotated[
        list[str] | None, typer.Argument(help="Words to find in the label, any detail or a caption.")
    ] = None,
    state: str | None = None,
    kind: str | None = None,
    project: Annotated[str | None, typer.Option(help="Its whole name.")] = None,
    customer: Part = None,
    item: Annotated[str | None, typer.Option(help="A part of its description, model or serial number.")] = None,
    mode: Part = None,
    operator: Part = None,
    limit: Limit = 20,
    before: Before = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """List or find jobs, newest first."""
    from siterack.protocol.methods import JobPage

    parts = {"customer": customer, "item": item, "mode": mode, "operator": operator}
    details = {name: text for name, text in parts.items() if text}
    wanted = {"project": project, "details": details or None, "search": " ".join(search or []) or None}
    found = remote.connect(site, address).call("job.list", state=state, kind=kind, **wanted, limit=limit, before=before)
    page = JobPage.model_validate(found)
    lines = words.job_lines(page.jobs)
    if page.next:
        lines.append(f"More: --before {page.next}")
    words.report(page, as_json, lines)


@app.command("path-check", epilog="Example: siterack path-check --baseline")
def path_check(
    baseline: Annotated[
        bool, typer.Option("--baseline", help="Record the baseline, on a path known to be good.")
    ] = False,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Such as radiator or preamp; repeatable.")
    ] = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Measure the reference radiator through the emission path. Short for `siterack run path-check`."""
    settings = [*(settings or []), "baseline=true"] if baseline else settings
    run.run("path-check", settings, as_json=as_json, site=site, address=address, lease=lease)


@job.command(epilog="Example: siterack job follow 7")
def follow(job_id: JobId, as_json: Json = False, site: Site = None, address: Connect = None) -> None:
    """Follow a job as `run` does. Ctrl-C stops the rack."""
    client = remote.connect(site, address)
    with remote.stopping_on_interrupt(client):
        run.follow_to_end(client, job_id, as_json)


@job.command(epilog="Example: siterack job resume 7")
def resume(
    job_id: JobId,
    detach: run.Detach = False,
    override_expired: Annotated[
        str, typer.Option(metavar="REASON", help="Why it is to go on although a calibration has expired.")
    ] = "",
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Go on from the last finished step, and follow the job. This also releases held jobs."""
    client = remote.connect(site, address, lease)
    with remote.stopping_on_interrupt(client):
        held = [str(each.id) for each in client.queue().jobs if each.held and each.id != job_id]
        resumed = client.resume(job_id, override_expired=override_expired)
        if held:
            typer.echo(f"These held jobs are released too, and run after it: {', '.join(held)}.", err=True)
        if detach:
            words.report(resumed, as_json, [words.job_line(resumed)])
        else:
            run.follow_to_end(client, job_id, as_json)


@job.command(epilog="Example: siterack job pause 7")
def pause(
    job_id: JobId, as_json: Json = False, site: Site = None, address: Connect = None, lease: Lease = None
) -> None:
    """Set a job aside. If it is running, the axes stop and its step in hand is given up."""
    paused = remote.connect(site, address, lease).pause(job_id)
    words.report(paused, as_json, [words.job_line(paused)])


@job.command(epilog="Example: siterack job cancel 7")
def cancel(
    job_id: JobId, as_json: Json = False, site: Site = None, address: Connect = None, lease: Lease = None
) -> None:
    """End a job for good. Its readings stay."""
    cancelled = remote.connect(site, address, lease).cancel(job_id)
    words.report(cancelled, as_json, [words.job_line(cancelled)])


@job.command(epilog="Example: siterack job reorder 9 --before 8")
def reorder(
    job_id: JobId,
    before: Annotated[int | None, typer.Option(help="The job to run ahead of; without it, the end.")] = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Give a job another place in the queue."""
    remote.connect(site, address, lease).reorder(job_id, before=before)
    show(as_json, site, address)


@queue.command(epilog="Example: siterack queue show")
def show(as_json: Json = False, site: Site = None, address: Connect = None) -> None:
    """The unfinished jobs, in the order in which they would run."""
    found = remote.connect(site, address).queue()
    lines = words.job_lines(found.jobs)
    if found.paused:
        lines.append("The queue is paused.")
    words.report(found, as_json, lines)


@queue.command("pause", epilog="Example: siterack queue pause")
def pause_queue(site: Site = None, address: Connect = None, lease: Lease = None) -> None:
    """Start no further job. One that is running goes on."""
    remote.connect(site, address, lease).pause_queue()


@queue.command("resume", epilog="Example: siterack queue resume")
def resume_queue(site: Site = None, address: Connect = None, lease: Lease = None) -> None:
    """Start jobs again, held ones too."""
    remote.connect(site, address, lease).resume_queue()


@app.command(epilog="Example: siterack events --since 0")
def events(
    since: Annotated[int | None, typer.Option(min=0, help="After this number; by default the last 20.")] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Go on until Ctrl-C.")] = False,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """What has happened, a line an event."""
    client = remote.connect(site, address)
    since = max(client.status().seq - 20, 0) if since is None else since
    stored = (event for event in client.events(since, timeout_s=None if follow else 0) if event.type != "sweep")
    for event in stored if follow else islice(stored, max(client.status().seq - since, 0)):
        data = event.data.get("lease") or event.data
        told = (
            str(data[key]) for key in ("id", "state", "name", "holder", "title", "text", "message") if data.get(key)
        )
        words.report(event, as_json, [f"{event.seq:6} {words.when(event.time)} {event.type:<8} {' '.join(told)}"])


@app.command(epilog="Example: siterack audit --limit 50")
def audit(
    limit: Limit = 20, before: Before = None, as_json: Json = False, site: Site = None, address: Connect = None
) -> None:
    """Who sent which command, newest first. For an admin."""
    from siterack.protocol.methods import AuditPage

    page = AuditPage.model_validate(remote.connect(site, address).call("audit.list", limit=limit, before=before))
    rows = ((e.id, words.when(e.time), e.sender, e.method, e.outcome, e.params[:60]) for e in page.entries)
    words.report(page, as_json, words.grid(("Entry", "Time", "Sender", "Method", "Outcome", "Parameters"), rows))


@app.command(epilog="Example: siterack prune --before 2020-01-01 --yes")
def prune(
    before: Annotated[str, typer.Option(metavar="TIME", help="Jobs that ended before this.")],
    approved_too: Annotated[bool, typer.Option("--approved-too", help="Also those with an approved result.")] = False,
    yes: Yes = False,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Delete old finished jobs, but for those behind a valid table or path check. For an admin."""
    moment = run.moment(before, "--before")
    if not yes:
        typer.confirm(f"Delete every job that ended before {words.when(moment)}, for good?", abort=True, err=True)
    pruned = remote.connect(site, address).call("job.prune", before=moment, approved_too=approved_too or None)
    lines = [f"Deleted {pruned['jobs']} jobs."]
    if kept := pruned.get("kept"):
        lines.append(f"Kept, as approved or behind a valid table or path check: {', '.join(map(str, kept))}.")
    words.report(pruned, as_json, lines)
