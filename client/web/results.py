"""A result, a comparison or a file, as the page takes it. Each function runs in a worker process."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from pydantic_core import to_json

from siterack.client import reports
from siterack.client.archive import write_archive
from siterack.client.cli.display import words
from siterack.client.cli.display.columns import quantity
from siterack.client.errors import InputError
from siterack.client.reports.document import Table
from siterack.client.reports.kinds import KINDS
from siterack.client.reports.report import doubts
from siterack.client.web import charts, forms
from siterack.client.web.link import Link
from siterack.protocol.methods import Record
from siterack.protocol.specs import SPECS

_ENDINGS = ("pdf", "html", "csv", "xlsx", "zip")
_AS_THEY_ARE = {"id", "kind", "revision", "verdict", "summary", "simulated", "approval", "shown", "notes"}
_DETAILS = ("project", "customer", "item", "item_model", "item_serial", "mode", "operator")


@dataclass(frozen=True)
class File:
    name: str
    content: bytes
    warnings: list[str]


def view(link: Link, job: int) -> bytes:
    """Of a kind that only a later daemon knows, it gives what all results share."""
    with link.client() as client:
        result = client.result(job)
    kind = KINDS.get(result.kind)
    facts = {
        "Document": result.document,
        "Label": result.spec.get("label", ""),
        "Equipment": result.spec.get("equipment", ""),
        "Site": result.site,
        "Finished": words.when(result.finished_at),
        **{quantity(name).label: getattr(result.details, name) for name in _DETAILS},
    }
    cautions = [*doubts(result), *result.overrides, *(kind.cautions(result) if kind else [])]
    further = kind.values(result) if kind and result.kind == "emission" else []  # Any other's has thousands of rows.
    shown = {
        "facts": {name: text for name, text in facts.items() if text},
        "cautions": list(dict.fromkeys(cautions)),
        "charts": charts.of_result(result) if kind else [],
        "tables": [_listing(kind.overview(result))] if kind else [],
        "further_tables": [_listing(table) for table in further],
    }
    return to_json(result.model_dump(include=_AS_THEY_ARE) | shown, inf_nan_mode="null")


def form_like(link: Link, job: int) -> bytes:
    """The values of a form that runs a job again."""
    with link.client() as client:
        record = Record.model_validate(client.call("job.record", id=job))
    kind = record.job.kind
    if kind not in SPECS:
        raise InputError(f"Job {job} is of the kind {kind!r}, which is newer than this console; update it.")
    spec = record.inputs["spec"] | record.details.model_dump(mode="json")
    return to_json({"kind": kind, "values": forms.values_to_run_again(kind, spec)})


def comparison(link: Link, first: int, second: int) -> bytes:
    with link.client() as client:
        compared = reports.compare([client.result(first), client.result(second)])
    shown = {
        "title": " against ".join(reversed(compared.names)),
        "simulated": compared.simulated,
        "cautions": compared.notes,
        "charts": charts.of_comparison(compared),
        "tables": [_listing(table) for table in compared.overview()],
    }
    return to_json(shown, inf_nan_mode="null")


def download(link: Link, job: int, revision: int, ending: str) -> File:
    if ending not in _ENDINGS:
        raise InputError(f"There is no file of the format {ending[:20]!r}; use {', '.join(_ENDINGS)}.")
    with link.client() as client, tempfile.TemporaryDirectory(prefix="siterack-download-") as folder:
        result = client.result(job, revision=revision)
        path, warnings = Path(folder) / f"download.{ending}", []
        if ending == "zip":
            write_archive(client, job, path)
        else:
            warnings = reports.write(result, path, images=client.images(result))
        return File(f"{reports.file_stem(result)}.{ending}", path.read_bytes(), warnings)


def _listing(table: Table) -> dict[str, object]:
    headings = [heading.replace("\n", " (") + ")" if "\n" in heading else heading for heading in table.headings]
    rows = [row._asdict() for row in table.rows]
    return {"caption": table.caption, "headings": headings, "rows": rows, "note": table.note}
