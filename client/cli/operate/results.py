"""Commands for what jobs have found: results, reports, comparisons, exports and archives."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import remote
from siterack.client.cli.display import words
from siterack.client.cli.options import Json, Out, Plot
from siterack.client.cli.remote import Connect, JobId, Site
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.client.api import AnyResult, Client
    from siterack.client.reports.document import Document

app = typer.Typer()
Revision = Annotated[int | None, typer.Option(help="An earlier revision.")]
Reason = Annotated[str, typer.Option(help="Why. A change to an approved result needs one.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who does it; by default the client's name.")]
Full = Annotated[bool, typer.Option("--full", help="Every point, the evidence and the notes.")]
Antenna = Annotated[str | None, typer.Option(help="Only this antenna of a calibration.")]
_RUN = re.compile(r"([1-9][0-9]{0,17})(?:@([1-9][0-9]{0,8}))?")


@app.command(epilog="Example: siterack result 7")
def result(
    job_id: JobId,
    revision: Revision = None,
    full: Full = False,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """A job's verdict and main figures. Exits with 0 only if it passed."""
    _show(remote.connect(site, address).result(job_id, revision=revision), as_json, full=full)


@app.command(epilog="Example: siterack recompute 7 --latest-tables")
def recompute(
    job_id: JobId,
    latest_tables: Annotated[bool, typer.Option("--latest-tables", help="With the library's latest versions.")] = False,
    reason: Reason = "",
    by: By = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Evaluate a job's stored readings again. If anything differs, that is an amendment."""
    _show(remote.connect(site, address).recompute(job_id, latest_tables=latest_tables, reason=reason, by=by), as_json)


@app.command(epilog="Examples: siterack report 7 --out reports; siterack report --project P-102")
def report(
    job_ids: Annotated[
        list[int] | None, typer.Argument(metavar="JOB...", min=1, help="Several jobs make one report.")
    ] = None,
    project: Annotated[str | None, typer.Option(help="One report of all the finished jobs of this project.")] = None,
    out: Out = Path(),
    revision: Revision = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Write a job's report or certificate, or one report of several jobs, as one HTML file and as a PDF."""
    job_ids = job_ids or []
    if bool(job_ids) == bool(project):
        raise InputError("give either the numbers of jobs or --project NAME; `siterack jobs` lists them")
    if revision is not None and len(job_ids) != 1:
        raise InputError("--revision goes with one job; a report of several takes the latest revision of each")
    client = remote.connect(site, address)
    if len(job_ids) == 1:
        found = client.result(job_ids[0], revision=revision)
        paths = write_report(found, out, client.images(found))
    else:
        paths = _write_project(client, job_ids, project, out)
    words.report({"files": paths}, as_json, map(str, paths))


@app.command(epilog="Examples: siterack compare 7 12 --plot drift.png; siterack compare 7@1 7@2")
def compare(
    runs: Annotated[list[str], typer.Argument(metavar="JOB JOB...", help="Each a job's number, or JOB@REVISION.")],
    antenna: Antenna = None,
    plot: Plot = None,
    file: Annotated[
        Path | None, typer.Option("--export", metavar="FILE", help="Also write it: .csv, .xlsx, .json, .html or .pdf.")
    ] = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Compare runs of one kind with the first: before and after a fix, two validations, an antenna's drift."""
    from siterack.client import reports
    from siterack.client.reports import comparison, summary

    comparison.check_count(len(runs))
    wanted = [_job_and_revision(run) for run in runs]
    client = remote.connect(site, address)
    found = [client.result(job_id, revision=revision) for job_id, revision in wanted]
    compared = reports.compare(found, antenna=antenna)
    for path in filter(None, (plot, file)):
        warn(reports.write_comparison(compared, path))
    lines = []
    for table in [] if as_json else [*compared.tables(), *compared.overview()]:
        lines += summary.table_lines(table)
        lines += [table.note] if table.note else []
    words.report(compared.columns(), as_json, lines[1:])
    warn(compared.notes)


@app.command(epilog="Example: siterack export 7 factors.xlsx --antenna sim-a")
def export(
    job_id: JobId,
    file: Annotated[Path, typer.Argument(help="Ending in .csv, .xlsx, .json, .png, .svg, .html or .pdf.")],
    antenna: Antenna = None,
    revision: Revision = None,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Write a job's table, main plot or report to one file."""
    from siterack.client import reports

    client = remote.connect(site, address)
    found = client.result(job_id, revision=revision)
    images = client.images(found) if file.suffix.lower() in (".html", ".pdf") else {}
    file.parent.mkdir(parents=True, exist_ok=True)
    warn(reports.write(found, file, antenna=antenna, images=images))


@app.command(epilog="Example: siterack archive 7 job-7.zip")
def archive(job_id: JobId, file: Path, site: Site = None, address: Connect = None) -> None:
    """Write one job as a self-contained zip file: inputs, raw readings and results."""
    from siterack.client.archive import write_archive

    write_archive(remote.connect(site, address), job_id, file)


def write_report(found: "AnyResult", folder: Path, images: Mapping[str, bytes]) -> list[Path]:
    """`images` holds the files of the result's photographs and logo."""
    from siterack.client import reports

    return write_pages(reports.describe(found), folder, reports.file_stem(found), images)


def write_pages(document: "Document", folder: Path, stem: str, images: Mapping[str, bytes]) -> list[Path]:
    from siterack.client import reports

    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{stem}{suffix}" for suffix in (".html", ".pdf")]
    warn(reports.write_document(document, paths, images))
    return paths


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(words.printable(f"Warning: {warning}"), err=True)


def _write_project(client: "Client", job_ids: list[int], name: str | None, folder: Path) -> list[Path]:
    from siterack.client.reports import project

    if name:
        found, warnings = project.results_of(client, name)
        warn(warnings)
    else:
        project.check_count(len(job_ids))
        found = [client.result(job_id) for job_id in job_ids]
    document = project.describe(found)
    digests = {image.sha256 for image in document.images}
    images = {digest: client.image(digest) for digest in digests}
    return write_pages(document, folder, f"project-{document.number}", images)


def _job_and_revision(run: str) -> tuple[int, int | None]:
    if not (match := _RUN.fullmatch(run)):
        raise InputError(f"{run!r} names no run; give a job's number, such as 7, or 7@2 for its second revision")
    return int(match[1]), int(match[2]) if match[2] else None


def _show(found: "AnyResult", as_json: bool, *, full: bool = False) -> None:
    lines = []
    if not as_json:
        from siterack.client.reports import summary

        words.announce(found)
        lines = summary.full(found) if full else summary.short(found)
    words.report(found, as_json, lines)
    raise typer.Exit(found.verdict != "pass")
