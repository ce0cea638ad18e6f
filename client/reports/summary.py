"""A result as lines of text."""

import textwrap
from collections.abc import Iterator, Sequence

from siterack.client.api import AnyResult
from siterack.client.reports import report
from siterack.client.reports.document import Table
from siterack.client.reports.kinds import KINDS
from siterack.client.reports.wording import NONE, day, document_number

_MOST_ROWS, _MOST_REMARKS, _WIDTH = 8, 4, 80


def short(result: AnyResult) -> list[str]:
    """What fits a screen of 80 by 24 under the verdict."""
    remarks = list(_warnings(result))
    lines = [_identity(result)]
    lines += [textwrap.shorten(remark, _WIDTH, placeholder=" …") for remark in remarks[:_MOST_REMARKS]]
    if len(remarks) > _MOST_REMARKS:
        lines.append(f"… and {len(remarks) - _MOST_REMARKS} more warnings.")
    if result.kind in KINDS:
        lines += table_lines(KINDS[result.kind].overview(result), _MOST_ROWS)
    revision = f" --revision {result.revision}" if result.revision > 1 else ""
    return [*lines, "", f"Every point, the evidence and the notes: siterack result {result.id}{revision} --full"]


def full(result: AnyResult) -> list[str]:
    lines = [_identity(result), *_warnings(result), *result.notes]
    lines += [f"Shown: {each.claim}. {each.evidence}" for each in result.shown if each.shown]
    for table in KINDS[result.kind].values(result) if result.kind in KINDS else ():
        lines += table_lines(table)
    return lines


def table_lines(table: Table, most_rows: int | None = None) -> list[str]:
    """A blank line, the caption and the aligned rows."""
    headings = [_heading(title) for title in table.titles]
    rows = [[_plain(cell) for cell in row.cells] for row in table.rows[:most_rows]]
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = ["", table.caption, *(_aligned(cells, widths, table.numeric) for cells in (headings, *rows))]
    if len(rows) < len(table.rows):
        lines.append(f"… and {len(table.rows) - len(rows):,} more rows.")
    return lines


def _heading(title: str) -> str:
    name, _, unit = title.partition("\n")
    return f"{name} ({unit})" if unit else name


def _plain(cell: str) -> str:
    """With the minus sign that other programs read."""
    return "-" if cell == NONE else cell.replace("−", "-")


def _aligned(cells: Sequence[str], widths: Sequence[int], numeric: Sequence[bool]) -> str:
    padded = []
    for cell, width, is_number in zip(cells, widths, numeric, strict=True):
        padded.append(cell.rjust(width) if is_number else cell.ljust(width))
    return "  ".join(padded).rstrip()


def _identity(result: AnyResult) -> str:
    approval = result.approval
    state = f"approved on {day(approval.at)} by {approval.name}" if approval else "a draft"
    return f"Job {result.id}, revision {result.revision}: document {document_number(result)}, {state}"


def _warnings(result: AnyResult) -> Iterator[str]:
    """The gravest first. The verdict's own line says whether it is simulated."""
    yield from report.doubts(result)
    yield from (f"NOT SHOWN: {each.claim}. {each.evidence}" for each in result.shown if not each.shown)
    yield from (f"Override: {override}" for override in result.overrides)
    if result.kind in KINDS:
        yield from KINDS[result.kind].cautions(result)
