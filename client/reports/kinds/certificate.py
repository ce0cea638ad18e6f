"""What every calibration certificate says, whatever its method."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from siterack.client.reports.document import Row, Table
from siterack.client.reports.wording import NONE, day
from siterack.protocol.results import JobResult

NO_CONFORMITY = (
    "None is made: the factors are not judged against a specification. The verdict says only whether the calibration "
    "met the checks under What was shown."
)
NO_ADJUSTMENT = {"Adjustment or repair": "none is part of this calibration"}
_MOST_WIDE_ROWS = 100


def due_date(result: JobResult) -> dict[str, str]:
    """A certificate recommends no interval unless the customer has agreed to one."""
    if not result.details.state_due_date:
        return {}
    due = result.finished_at + timedelta(days=result.spec["valid_days"])
    return {"Due again": f"{day(due)}, as agreed with the customer"}


def budget_cautions(default_budget: bool | None) -> list[str]:
    if default_budget is None:
        return ["The uncertainty budget may be the software's default one: this result does not record it."]
    if default_budget:
        return ["The uncertainty budget is still the software's default one: typical figures, not this laboratory's."]
    return []


def every_frequency(table: Table) -> Table:
    """For print. A long table keeps its first three columns, frequency, value and uncertainty, and runs abreast."""
    if len(table.rows) <= _MOST_WIDE_ROWS:
        return table
    rows = [Row(row.cells[:3], row.verdict) for row in table.rows]
    note = f"{NONE} marks an inconclusive frequency." if any(row.verdict != "pass" for row in rows) else ""
    return Table(table.caption, table.headings[:3], rows, note, abreast=3)


def traceability(result: JobResult, rest_on: str, known: Sequence[str] = ()) -> Iterator[str]:
    """What the factors rest on, and each link of that chain for which no calibration is on record."""
    yield (
        f"The factors rest on {rest_on}. They are traceable to the SI through the calibrations of the instruments and "
        "tables under Equipment and tables, and only as far as those are."
    )
    dates = {f"the {each.role}": each.calibrated_on for each in result.equipment if each.role == "receiver"}
    known_names = {reference.partition("@")[0] for reference in known}
    for table in result.tables:
        if table.kind == "antenna" and table.name in known_names:
            dates[f"the known antenna {table.name}"] = table.calibrated_on
    if dated := [f"{what} on {day(when)}" for what, when in dates.items() if when]:
        yield f"Calibrated: {', '.join(dated)}."
    if undated := [what for what, when in dates.items() if not when]:
        yield f"No calibration is on record for {', '.join(undated)}, so this document does not establish that chain."
    if result.simulated:
        yield "Simulated readings are traceable to nothing."
