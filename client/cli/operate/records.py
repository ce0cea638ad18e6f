"""Commands for a laboratory's records: a job's details and photographs, approval, withdrawal, and old archives."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from siterack.client.cli import remote
from siterack.client.cli.display import words
from siterack.client.cli.operate import results
from siterack.client.cli.operate.library import library
from siterack.client.cli.options import Json
from siterack.client.cli.remote import Connect, JobId, Site
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.protocol.methods import Record, Withdrawn

app = typer.Typer()
Kind = Annotated[str, typer.Argument(help="Such as antenna or cable.")]
Version = Annotated[str, typer.Argument(metavar="NAME@VERSION", help="One version of a table.")]


@app.command(epilog="Example: siterack describe 7 --set customer='Example Ltd' --set temperature_c=22.5")
def describe(
    job_id: JobId,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Such as project, customer, item or notes; repeatable."),
    ] = None,
    reason: results.Reason = "",
    by: results.By = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Show a job's details and photographs; or change the details, also after the run."""
    client = remote.connect(site, address)
    if settings:
        client.describe(job_id, _details(settings), reason=reason, by=by)
    record = client.record(job_id)
    words.report({"details": record.details, "photographs": record.photographs}, as_json, _record_lines(record))


@app.command(epilog="Example: siterack photo 7 front.jpg --caption 'From the antenna'")
def photo(
    job_id: JobId,
    file: Annotated[Path | None, typer.Argument(help="A photograph of the set-up.")] = None,
    caption: Annotated[str | None, typer.Option(help="By default the file's name.")] = None,
    remove: Annotated[int | None, typer.Option(min=1, metavar="N", help="Take out the one of this number.")] = None,
    reason: results.Reason = "",
    by: results.By = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Add a photograph to a job's report, or take one out."""
    if (file is None) == (remove is None):
        raise InputError("give either a photograph's file or --remove N")
    client = remote.connect(site, address)
    if file:
        client.attach(job_id, file, caption=file.stem if caption is None else caption, reason=reason, by=by)
    elif remove:
        photographs = client.record(job_id).photographs
        if remove > len(photographs):
            raise InputError(f"job {job_id} has no photograph {remove}; `siterack describe {job_id}` lists them")
        client.detach(job_id, photographs[remove - 1].sha256, reason=reason, by=by)
    record = client.record(job_id)
    words.report({"photographs": record.photographs}, as_json, _photograph_lines(record) or ["No photographs."])


@app.command(epilog="Example: siterack approve 7 --name 'Technical manager'")
def approve(
    job_id: JobId,
    name: Annotated[str, typer.Option(help="Who approves it, as the report is to say.")],
    revision: Annotated[int | None, typer.Option(min=1, help="Refuse if this is not the latest.")] = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Issue a job's result. Its report is then no draft, and never changes. For an admin."""
    client = remote.connect(site, address)
    job = client.approve(job_id, name, revision=revision)
    issued = client.result(job_id)
    words.report(
        job, as_json, [f"Approved {issued.document}: job {job_id}, revision {issued.revision}, {job.verdict}."]
    )


@app.command(epilog="Example: siterack reopen job-7.zip --recompute --out reports")
def reopen(
    file: Annotated[Path, typer.Argument(help="What `siterack archive` wrote.")],
    recompute: Annotated[bool, typer.Option("--recompute", help="Evaluate its readings again, and compare.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write its report to this folder.")] = None,
    revision: results.Revision = None,
    as_json: Json = False,
) -> None:
    """Verify an archive's digests; needs no daemon. Exits with 1 if a recomputation finds something else."""
    from siterack.client.archive import open_archive

    archive = open_archive(file)
    job, verified = archive.record.job, "Every file matches" if archive.has_sums else "The readings match"
    lines = [f"Job {job.id} ({job.kind}), {job.state}. {verified} the recorded digests."]
    for each in archive.results:
        state = f"approved by {each.approval.name}" if each.approval else "not approved"
        lines.append(f"Revision {each.revision}, {state}: {each.verdict.upper()}. {each.summary}")
    again = archive.recompute() if recompute else None
    if again:
        lines += again.differences or ["Recomputed from the readings: the verdict and the figures are the same."]
    paths: list[Path] = []
    if out:
        chosen = [each for each in archive.results if revision in (None, each.revision)]
        if not chosen:
            raise InputError(f"{file} holds {len(archive.results)} revisions of a result; there is no such report")
        paths = results.write_report(chosen[-1], out, archive.images)
    found = {"job": job, "revisions": len(archive.results), "recomputed": again, "files": paths}
    words.report(found, as_json, [*lines, *map(str, paths)])
    raise typer.Exit(1 if again and again.differences else 0)


@library.command("approve", epilog="Example: siterack library approve antenna bicon@2 --by 'Technical manager'")
def approve_table(
    kind: Kind,
    table: Version,
    reason: Annotated[str, typer.Option(help="Such as what it was checked against.")] = "",
    by: results.By = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Approve a version of a table for use. For an admin."""
    info = remote.connect(site, address).approve_table(kind, *_name_and_version(table), reason=reason, by=by)
    words.report(info, as_json, [f"Approved the {info.title}."])


@library.command("withdraw", epilog="Example: siterack library withdraw cable rx@3 --reason 'Connector damaged'")
def withdraw_table(
    kind: Kind,
    table: Version,
    reason: Annotated[str, typer.Option(help="Why. It goes on record.")],
    by: results.By = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """End the use of a version for good, and list the results that rest on it."""
    withdrawn = remote.connect(site, address).withdraw_table(kind, *_name_and_version(table), reason=reason, by=by)
    words.report(withdrawn, as_json, _withdrawal_lines(withdrawn))


def _details(settings: list[str]) -> dict[str, Any]:
    from siterack.client.job_files import read_spec
    from siterack.protocol.specs import JobDetails
    from siterack.protocol.typed import did_you_mean

    known = JobDetails.model_fields
    cleared, given = {}, []
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if key not in known:
            raise InputError(f"a job has no detail {key!r}; {did_you_mean(key, known) or 'use ' + ', '.join(known)}")
        if equals and not value:
            cleared[key] = known[key].default
        else:
            given.append(setting)
    spec = read_spec("nsa", given)  # Every kind of spec has the details, and reads them alike.
    return cleared | {key: value for key, value in spec.items() if key in known}


def _name_and_version(text: str) -> tuple[str, int]:
    name, _, version = text.partition("@")
    if not (version.isascii() and version.isdigit()):
        raise InputError(f"{text!r} names no version; write NAME@VERSION, as `siterack library list` shows them")
    return name, int(version)


def _record_lines(record: "Record") -> list[str]:
    details = record.details.model_dump(exclude_defaults=True)
    lines = [f"{name}: {' / '.join(str(value).splitlines())}" for name, value in details.items()]
    return lines + _photograph_lines(record) or [f"Job {record.job.id} has no details yet."]


def _photograph_lines(record: "Record") -> list[str]:
    numbered = enumerate(record.photographs, 1)
    return [f"Photograph {number}: {image.caption} ({image.width} by {image.height})" for number, image in numbered]


def _withdrawal_lines(withdrawn: "Withdrawn") -> list[str]:
    lines = [f"Withdrew the {withdrawn.table.title}."]
    lines += [f"The {info.title} descends from it, and stays in use." for info in withdrawn.descendants]
    if not withdrawn.results:
        return [*lines, "No result rests on it."]
    rows = []
    for each in withdrawn.results:
        state = "approved" if each.approved else "draft"
        rows.append((each.job, each.document, state if each.latest else f"{state}, since replaced", each.table))
    return [*lines, "These results rest on it:", *words.grid(("Job", "Document", "State", "Through"), rows)]
