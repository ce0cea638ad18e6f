"""Commands for what jobs have found: results, reports, exports and archives."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from siterack.client.cli import remote
from siterack.client.cli.display import words
from siterack.client.cli.options import Json, Out
from siterack.client.cli.remote import Connect, JobId, Site

if TYPE_CHECKING:
    from siterack.client.api import AnyResult

app = typer.Typer()
Revision = Annotated[int | None, typer.Option(help="An earlier revision.")]
Reason = Annotated[str, typer.Option(help="Why. A change to an approved result needs one.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who does it; by default the client's name.")]


@app.command(epilog="Example: siterack result 7")
def result(
    job_id: JobId, revision: Revision = None, as_json: Json = False, site: Site = None, address: Connect = None
) -> None:
    """A job's verdict and figures. Exits with 0 only if it passed."""
    _show(remote.connect(site, address).result(job_id, revision=revision), as_json)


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


@app.command(epilog="Example: siterack report 7 --out reports")
def report(
    job_id: JobId,
    out: Out = Path(),
    revision: Revision = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Write a job's report or certificate, as one HTML file and as a PDF."""
    client = remote.connect(site, address)
    found = client.result(job_id, revision=revision)
    paths = write_report(found, out, client.images(found))
    words.report({"files": paths}, as_json, map(str, paths))


@app.command(epilog="Example: siterack export 7 factors.xlsx --antenna sim-a")
def export(
    job_id: JobId,
    file: Annotated[Path, typer.Argument(help="Ending in .csv, .xlsx, .json, .png, .html or .pdf.")],
    antenna: Annotated[str | None, typer.Option(help="Only this antenna of a calibration.")] = None,
    revision: Revision = None,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Write a job's table, main plot or report to one file."""
    write_all(remote.connect(site, address).result(job_id, revision=revision), [file], antenna)


@app.command(epilog="Example: siterack archive 7 job-7.zip")
def archive(job_id: JobId, file: Path, site: Site = None, address: Connect = None) -> None:
    """Write one job as a self-contained zip file: inputs, raw readings and results."""
    from siterack.client.archive import write_archive

    write_archive(remote.connect(site, address), job_id, file)


def write_report(found: "AnyResult", folder: Path, images: Mapping[str, bytes]) -> list[Path]:
    """`images` holds the files of the result's photographs and logo."""
    stem = f"{found.kind}-{found.id}-r{found.revision}" if found.revision > 1 else f"{found.kind}-{found.id}"
    return write_all(found, [folder / f"{stem}{suffix}" for suffix in (".html", ".pdf")])


def write_all(found: "AnyResult", paths: list[Path], antenna: str | None = None) -> list[Path]:
    from siterack.client import reports

    paths[0].parent.mkdir(parents=True, exist_ok=True)
    for warning in dict.fromkeys(text for path in paths for text in reports.write(found, path, antenna=antenna)):
        typer.echo(words.printable(f"Warning: {warning}"), err=True)
    return paths


def _show(found: "AnyResult", as_json: bool) -> None:
    if not as_json:
        words.announce(found)
    lines = [f"Job {found.id}, revision {found.revision}", *found.overrides, *found.notes]
    lines += [f"Revision {each.revision - 1} was {each.earlier_verdict.upper()}." for each in found.amendments]
    lines += [f"{'Shown' if each.shown else 'NOT SHOWN'}: {each.claim}. {each.evidence}" for each in found.shown]
    words.report(found, as_json, lines + _tables(found))
    raise typer.Exit(found.verdict != "pass")


def _tables(found: "AnyResult") -> list[str]:
    def table(title: str, frequency_hz: list[float], columns: dict[str, list[Any]]) -> list[str]:
        cells = [[f"{value:.2f}" if isinstance(value, float) else value for value in c] for c in columns.values()]
        rows = zip((f"{hz / 1e6:.9g}" for hz in frequency_hz), *cells, strict=True)
        return ["", title, *words.grid(("MHz", *columns), rows)]

    if found.kind == "emission":
        names = {
            "polarization": "Pol",
            "angle_deg": "Angle (°)",
            "height_m": "Height (m)",
            "quasi_peak_dbuv_m": "QP (dBµV/m)",
        }
        names |= {"limit_dbuv_m": "Limit", "margin_db": "Margin (dB)", "verdict": "Verdict", "reason": "Remark"}
        columns = {heading: [getattr(final, name) for final in found.finals] for name, heading in names.items()}
        return table(f"Against {found.limit}. {found.decision_rule}", [f.frequency_hz for f in found.finals], columns)
    if found.kind == "path-check":
        columns = {"Field (dBµV/m)": found.field_dbuv_m, "Deviation (dB)": found.deviation_db}
        columns |= {"Verdict": found.line_verdict, "Remark": found.reason}
        title = f"Valid until {words.when(found.valid_until)}" if found.valid_until else found.radiator
        return table(title, found.frequency_hz, columns)
    if found.kind == "ssm":
        columns = {}
        for antenna in found.antennas:
            columns |= {antenna.name: antenna.af_db, f"U({antenna.name})": antenna.uncertainty_db}
        title = "Antenna factors in dB/m, and their uncertainties (k = 2)"
        return table(title, found.frequency_hz, columns | {"Inconclusive since": found.reason})
    lines = []
    for curve in found.curves:
        columns = {
            "Measured (dB)": curve.nsa_db,
            "Expected (dB)": curve.theory_db,
            "Deviation (dB)": curve.deviation_db,
        }
        title = f"{curve.polarization}, {curve.position}, {curve.tx_height_m:g} m"
        lines += table(title, curve.frequency_hz, columns | {"Verdict": curve.verdict, "Reason": curve.reason})
    return lines
