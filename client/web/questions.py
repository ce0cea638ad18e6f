"""What a page may ask that is quickly answered. None of it changes anything."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from siterack.client.api import Client
from siterack.client.cli.display import words
from siterack.client.cli.follow import parse_peaks
from siterack.client.errors import InputError
from siterack.client.web import charts, forms
from siterack.client.web.link import explain
from siterack.protocol.errors import RpcError
from siterack.protocol.limit_lines import ALL_LIMITS
from siterack.protocol.methods import JobPage
from siterack.protocol.specs import SPECS
from siterack.protocol.state import FINAL_STATES
from siterack.protocol.tables import TableInfo, TableKind

_LATEST = 3
_DRY_RUN_S = 60.0  # Planning a large job takes a small computer longer than any other question.
_DETECTORS = {"limits": "QP", "peak_limits": "PK", "average_limits": "AV"}


def form(client: Client, kind: str) -> object:
    _require_kind(kind)
    tables = client.tables()
    return [_with_tables(one, tables) for one in forms.inputs(kind, _site_defaults(client, kind))]


def dry_run(client: Client, kind: str, values: dict[str, Any], unattended: bool = False) -> object:
    """The spec in the reply is the one to submit."""
    _require_kind(kind)
    client.timeout_s = _DRY_RUN_S
    try:
        spec = forms.spec_of(kind, values)
        checked = client.check(spec, unattended=unattended)
    except (RpcError, ValueError) as error:
        raise InputError(forms.in_labels(kind, explain(error))) from None
    defaults = forms.values_of(kind, _site_defaults(client, kind))
    untouched = {key: value for key, value in defaults.items() if key not in values}
    return {
        "ok": checked.ok,
        "problems": [forms.in_labels(kind, text) for text in checked.problems],
        "warnings": [forms.in_labels(kind, text) for text in checked.warnings],
        "followed": forms.what_followed(kind, untouched, checked.spec),
        "operator_steps": checked.operator_steps,
        "duration": words.duration(checked.duration_s),
        "spec": spec,
    }


def library(client: Client) -> object:
    """What falls due first comes first."""
    tables = sorted(client.tables(), key=lambda info: (info.due_on or date.max, info.kind, info.name))
    today = date.today()
    return [info.model_dump() | {"days_left": (info.due_on - today).days if info.due_on else None} for info in tables]


def due_dates(client: Client) -> object:
    """Of instruments and tables, as `siterack doctor` gives them. An observer's key may not ask."""
    try:
        findings = client.call("doctor")["findings"]
    except RpcError as error:
        if error.error != "forbidden":
            raise
        return []
    return [finding for finding in findings if finding["topic"] == "due dates"]


def table(client: Client, kind: TableKind, name: str) -> object:
    return charts.of_table(client.table(kind, name).table)


def latest_jobs(client: Client) -> object:
    """Those that ended last, with a result or without."""
    ended = []
    for state in FINAL_STATES:
        ended += JobPage.model_validate(client.call("job.list", state=state, limit=_LATEST)).jobs
    return sorted(ended, key=lambda job: job.finished_at or job.submitted_at, reverse=True)[:_LATEST]


def jobs(
    client: Client, search: str = "", kind: str = "", state: str = "", before: int | None = None, limit: int = 25
) -> object:
    return client.call("job.list", search=search, kind=kind or None, state=state or None, before=before, limit=limit)


def _require_kind(kind: str) -> None:
    if kind not in SPECS:
        raise InputError(f"There is no kind of job {kind[:40]!r}; use {', '.join(SPECS)}.")


def _site_defaults(client: Client, kind: str) -> dict[str, Any]:
    client.timeout_s = _DRY_RUN_S
    try:
        return client.check({"kind": kind}).spec
    except RpcError:
        return {}  # The operator's own dry run will say what is wrong.


def _fits(info: TableInfo, one: forms.Input) -> bool:
    """Only a built-in limit line says which detector it is for."""
    if info.kind != one.table_kind or info.withdrawal:
        return False
    built_in = ALL_LIMITS.get(info.name) if info.version == 0 else None
    return not built_in or built_in.detector == _DETECTORS.get(one.key, built_in.detector)


def _with_tables(one: forms.Input, tables: list[TableInfo]) -> forms.Input:
    usable = sorted((info for info in tables if _fits(info, one)), key=lambda info: (info.version == 0, info.name))
    names = [f"{info.name}@{info.version}" if info.spot else info.name for info in usable]
    columns = [_with_tables(column, tables) for column in one.columns]
    return replace(one, choices=list(dict.fromkeys([*one.choices, *names])), columns=columns)


QUESTIONS: dict[str, Callable[..., object]] = {
    "form": form,
    "dry-run": dry_run,
    "jobs": jobs,
    "latest-jobs": latest_jobs,
    "library": library,
    "due-dates": due_dates,
    "table": table,
    "queue": Client.queue,
    "frequencies": lambda _, text: parse_peaks(str(text)),
}
