"""The instruments and tables that a result rests on."""

from collections.abc import Iterator

from siterack.client.reports.document import Block, Row, Table
from siterack.client.reports.wording import NONE, day, span
from siterack.protocol.results import Equipment, JobResult
from siterack.protocol.tables import TableInfo

_KINDS = {
    "antenna": "antenna factor",
    "maker": "maker's factor",
    "cable": "cable loss",
    "preamp": "preamplifier gain",
    "coupling": "mutual coupling",
    "reference": "reference site",
}
_SOURCES = "An external table was not measured by this system: its values are those of a maker or another provider."


def blocks(result: JobResult) -> Iterator[Block]:
    if result.equipment:
        headings = ["Role", "Model", "Serial number", "Calibrated", "Due"]
        yield Table("Instruments and positioners", headings, [_device(each) for each in result.equipment])
    tables = {table.title: table for table in result.tables}.values()
    if tables:
        headings = ["Kind", "Name", "Source", "Range, MHz", "Serial number", "Calibrated", "Due"]
        note = _SOURCES if "external" in map(_source, tables) else ""
        yield Table("Tables used", headings, [_table(each) for each in tables], note)
    remarks = [Row([f"{table.name} ({_kind(table)})", text]) for table in tables if (text := " ".join(_remarks(table)))]
    if remarks:
        yield Table("Where the tables come from", ["Table", "Remark"], remarks)
    if result.overrides:
        rows = [Row([override], "inconclusive") for override in result.overrides]
        yield Table("Overrides", ["Expired calibration, and the reason given for using it"], rows)


def _device(device: Equipment) -> Row:
    model = f"{device.model}, driven as {device.treated_as}" if device.treated_as else device.model
    return Row([device.role.capitalize(), model, device.serial or NONE, day(device.calibrated_on), day(device.due_on)])


def _table(table: TableInfo) -> Row:
    name = f"{table.name}@{table.version}" if table.version else table.name
    dates = [NONE, NONE] if table.kind == "limit" else [day(table.calibrated_on), day(table.due_on)]
    return Row([_kind(table), name, _source(table), span(table.low_hz, table.high_hz), table.serial or NONE, *dates])


def _kind(table: TableInfo) -> str:
    return _KINDS.get(table.kind, table.kind)


def _source(table: TableInfo) -> str:
    if table.simulated:
        return "simulated"
    if not table.version:
        return "built in"
    if table.kind == "limit":
        return "entered"
    return "measured" if table.ancestry else "external"


def _remarks(table: TableInfo) -> Iterator[str]:
    if table.derivation:
        yield f"It is derived: {table.derivation.removesuffix('.')}."
    elif table.ancestry:
        origin = table.ancestry.origins[0]
        yield f"Measured by job {origin.job} on {origin.site}." if origin.job else f"Measured on {origin.site}."
    if table.ancestry and table.ancestry.parents:
        yield f"Made with: {', '.join(table.ancestry.parents)}."
    if table.note:
        yield f"{table.note.removesuffix('.')}."
    if table.approval:
        yield f"Approved by {table.approval.name} on {day(table.approval.at)}."
