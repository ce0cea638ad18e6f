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
from siterack.protocol.errors import RpcError
from siterack.protocol.specs import SPECS
from siterack.protocol.tables import TableInfo, TableKind


def form(client: Client, kind: str) -> object:
    _require_kind(kind)
    try:
        site_defaults = client.check({"kind": kind}).spec
    except RpcError:
        site_defaults = {}  # The operator's own dry run will say what is wrong.
    tables = client.tables()
    return [_with_tables(one, tables) for one in forms.inputs(kind, site_defaults)]


def dry_run(client: Client, kind: str, values: dict[str, Any], unattended: bool = False) -> object:
    """The spec in the reply is the one to submit."""
    _require_kind(kind)
    spec = forms.spec_of(kind, values)
    checked = client.check(spec, unattended=unattended)
    return checked.model_dump() | {"spec": spec, "duration": words.duration(checked.duration_s)}


def library(client: Client) -> object:
    """What falls due first comes first."""
    tables = sorted(client.tables(), key=lambda info: (info.due_on or date.max, info.kind, info.name))
    today = date.today()
    return [info.model_dump() | {"days_left": (info.due_on - today).days if info.due_on else None} for info in tables]


def table(client: Client, kind: TableKind, name: str) -> object:
    return charts.of_table(client.table(kind, name).table)


def jobs(
    client: Client, search: str = "", kind: str = "", state: str = "", before: int | None = None, limit: int = 25
) -> object:
    return client.call("job.list", search=search, kind=kind or None, state=state or None, before=before, limit=limit)


def _require_kind(kind: str) -> None:
    if kind not in SPECS:
        raise InputError(f"There is no kind of job {kind[:40]!r}; use {', '.join(SPECS)}.")


def _with_tables(one: forms.Input, tables: list[TableInfo]) -> forms.Input:
    usable = [info for info in tables if info.kind == one.table_kind and not info.withdrawal]
    names = [f"{info.name}@{info.version}" if info.spot else info.name for info in usable]
    columns = [_with_tables(column, tables) for column in one.columns]
    return replace(one, choices=list(dict.fromkeys([*one.choices, *names])), columns=columns)


QUESTIONS: dict[str, Callable[..., object]] = {
    "form": form,
    "dry-run": dry_run,
    "jobs": jobs,
    "library": library,
    "table": table,
    "queue": Client.queue,
    "frequencies": lambda _, text: parse_peaks(str(text)),
}
