"""What every calibration certificate says, whatever its method."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from siterack.client.files.labels import label
from siterack.client.reports.document import Block, Row, Table
from siterack.client.reports.kinds.base import Columns, Curve
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.plots.ssm import AnyCalibration
from siterack.client.reports.wording import NONE, day, mhz, number
from siterack.protocol.results import Calibration, JobResult

NO_CONFORMITY = (
    "None is made: the factors are not judged against a specification. The verdict says only whether the calibration "
    "met the checks under What was shown."
)
NO_ADJUSTMENT = {"Adjustment or repair": "none is part of this calibration"}
_MOST_WIDE_ROWS = 100
_BUDGET_COLUMNS = 5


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


def every_frequency(table: Table, kept: int = 3) -> Table:
    """For print. A long table keeps its first columns, frequency, values and uncertainty, and runs abreast."""
    if len(table.rows) <= _MOST_WIDE_ROWS:
        return table
    rows = [Row(row.cells[:kept], row.verdict) for row in table.rows]
    note = f"{NONE} marks an inconclusive frequency." if any(row.verdict != "pass" for row in rows) else ""
    return Table(table.caption, table.headings[:kept], rows, note, abreast=9 // kept)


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


def uncertainty(result: AnyCalibration) -> Iterator[Block]:
    yield (
        "Each term is a standard uncertainty, carried through the solution to the antenna factor. The terms add as a "
        "root sum of squares. The expanded uncertainty is twice that (k = 2): about 95 % for a normal distribution."
    )
    yield from budget_cautions(result.default_budget)
    valid = np.flatnonzero([reason is None for reason in result.reason])
    if valid.size:
        spread = np.linspace(0, valid.size - 1, _BUDGET_COLUMNS).round().astype(int)
        shown = np.unique(valid[spread]).tolist()
        yield from (_budget(result, antenna, shown) for antenna in result.antennas)


def cautions(result: AnyCalibration) -> list[str]:
    reason = why_none(result)
    refusal = [f"This is no certificate: {reason}."] if reason else []
    return refusal + budget_cautions(result.default_budget)


def why_none(result: AnyCalibration) -> str:
    if result.verdict == "fail" or all(result.reason):
        return "the calibration did not succeed, and its factors must not be used"
    return "" if _states_uncertainty(result) else "the uncertainty of some factors is not known"


def _states_uncertainty(result: AnyCalibration) -> bool:
    return all(
        np.array_equal(np.isnan(floats(antenna.af_db)), np.isnan(floats(antenna.uncertainty_db)))
        for antenna in result.antennas
    )


def identity(result: AnyCalibration, antenna: Calibration) -> str:
    own = [table for table in result.tables if table.name == antenna.name and table.kind in ("antenna", "maker")]
    return antenna.name + next((f", serial number {table.serial}" for table in own if table.serial), "")


def _budget(result: AnyCalibration, antenna: Calibration, shown: list[int]) -> Table:
    expanded_db = floats(antenna.uncertainty_db)
    terms = [(name, floats(series)) for name, series in antenna.budget_db.items()]
    terms += [("Combined standard uncertainty", expanded_db / 2), ("Expanded uncertainty, k = 2", expanded_db)]
    rows = []
    for name, values_db in terms:
        printed_db = [*values_db[shown], np.fmax.reduce(values_db)]
        rows.append(Row([name, *(number(db, ".3f") for db in printed_db)]))
    headings = ["Term", *(f">{mhz(result.frequency_hz[at])}\nMHz" for at in shown), ">Largest"]
    return Table(f"Uncertainty budget of {antenna.name}, in dB", headings, rows)


def columns(result: AnyCalibration) -> Columns:
    found: Columns = {"frequency_hz": result.frequency_hz}
    for index, antenna in enumerate(result.antennas, 1):
        suffix = f"_{index}" if len(result.antennas) > 1 else ""
        bare = f"af_db{suffix}"
        named = f"{bare} ({antenna.name})"
        # A name such as "limit ±1" would give the heading another meaning.
        found[named if label(named)[1:] == label(bare)[1:] else bare] = antenna.af_db
        found[f"uncertainty_db{suffix}"] = antenna.uncertainty_db
    return found | {"reason": result.reason}


def table_warnings(result: AnyCalibration) -> list[str]:
    if result.verdict == "fail":
        return [f"Job {result.id} failed, so its factors should not be used. {result.summary}"]
    return []


def curves(result: AnyCalibration, _runs: Sequence[AnyCalibration]) -> list[Curve]:
    frequency_hz = floats(result.frequency_hz)
    return [
        Curve(each.name, "Antenna factor", "dB/m", frequency_hz, floats(each.af_db), floats(each.uncertainty_db))
        for each in result.antennas
    ]
