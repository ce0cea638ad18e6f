"""Site validation above 1 GHz."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from siterack.client.reports import wording
from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds.attenuation import abridgement
from siterack.client.reports.kinds.base import Body, Columns, Conformity, Curve, Kind
from siterack.client.reports.plots import svswr as plots
from siterack.client.reports.plots.figures import doubtful_runs, floats
from siterack.client.reports.wording import FREQUENCY, mhz, number, overall, span, word
from siterack.compute.base import Floats
from siterack.protocol.results import JobResult, SvswrResult
from siterack.protocol.results.svswr import SvswrLine

_MOST_DOUBTS = 60
_MOST_PRINTED = 400


def body(result: SvswrResult) -> Body:
    spec, every_point = result.spec, _values(result)
    conformity = Conformity(
        results="Every line, polarisation and frequency under Results.",
        specification=f"A site VSWR of at most {result.limit_db:g} dB.",
        decision_rule="A point passes if it stays within the limit with the noise, ambient and drift of this run at "
        "their worst, and fails if it stays over it. Otherwise it is inconclusive.",
        risk="No allowance is made for the antennas' patterns or the receiver's linearity, so a result close to the "
        "limit may be accepted wrongly.",
    )
    return Body(
        title="Microwave site validation report",
        item=f"The site {result.site}",
        method=f"Site voltage standing wave ratio (site VSWR) at {spec['distance_m']:g} m",
        facts={"Test volume": _volume(result), "Frequencies": wording.frequency_range(result.frequency_hz)},
        sections=[
            Section("Results", [plots.lines(result), overview(result), *plots.worst_line(result)]),
            Section("Inconclusive points", _doubts(result)),
            Section("Method and geometry", list(_method(result))),
            Section("Uncertainty", ["None is stated. What noise and drift can do is allowed for in each verdict."]),
            Section("Values", [_abridged(result, every_point)]),
        ],
        conformity=conformity,
    )


def settings_and_floor(result: JobResult) -> dict[str, str]:
    spec = result.spec
    return {
        "Floor": "that of a fully anechoic room" if result.site_kind == "far" else "absorber between the antennas",
        "Source": f"{spec['source_dbm']:g} dBm".replace("-", "−"),
        "Receiver": f"at most {spec['rbw_hz'] / 1e3:g} kHz of bandwidth, {spec['attenuation_db']:g} dB of attenuation",
    }


def doubt_table(what: str, frequency_hz: Sequence[float], reasons: Mapping[str, Sequence[str | None]]) -> list[Table]:
    """One table of the inconclusive frequencies of each named thing, or none."""
    rows = []
    for name, its_reasons in reasons.items():
        for run in doubtful_runs(frequency_hz, its_reasons):
            rows.append(Row([name, span(run.low_hz, run.high_hz), f"{run.points:,}", run.reason], "inconclusive"))
    headings = [what, "Frequency, MHz", ">Points", "Reason"]
    note = abridgement(_MOST_DOUBTS, len(rows), "the first ones")
    return [Table("Points that were not judged", headings, rows[:_MOST_DOUBTS], note)] if rows else []


def _name(line: SvswrLine) -> str:
    return f"{line.location.capitalize()} {line.polarization}"


def _volume(result: SvswrResult) -> str:
    spec = result.spec
    raised = f", from {spec['volume_bottom_m']:g} m above the floor" if spec["volume_bottom_m"] else ""
    return f"{spec['volume_diameter_m']:g} m across and {spec['volume_height_m']:g} m high{raised}"


def _doubts(result: SvswrResult) -> list[Table]:
    return doubt_table("Line", result.frequency_hz, {_name(line): line.reason for line in result.lines})


def _method(result: SvswrResult) -> Iterator[Block]:
    spec = result.spec
    yield (
        "The transmit antenna stands in turn at each position of a line that runs straight away from the receive "
        "antenna, and both are at the line's height. Each level is raised by 20 lg of its distance over that of the "
        "line's nearest position. The site VSWR is the largest of these levels less the smallest."
    )
    geometry = {
        "Antennas": f"{spec['tx_antenna']} transmits, {spec['rx_antenna']} receives",
        "Distance": f"{spec['distance_m']:g} m to the front edge of the test volume",
        "Test volume": _volume(result),
        "Positions": f"{', '.join(f'{100 * offset_m:g}' for offset_m in result.offsets_m)} cm behind the nearest",
    }
    yield Facts(geometry | settings_and_floor(result))


def overview(result: SvswrResult) -> Table:
    """The worst line first."""
    rows = []
    for line in sorted(result.lines, key=lambda line: (overall(line.verdict) == "pass", -_largest_db(line))):
        largest_db, verdict = _largest_db(line), overall(line.verdict)
        figures = [wording.NONE] * 3
        if largest_db >= 0:
            at_hz = result.frequency_hz[int(np.nanargmax(_judged_db(line)))]
            figures = [number(largest_db), mhz(at_hz), number(result.limit_db - largest_db)]
        rows.append(
            Row([_name(line), number(line.height_m), number(line.distance_m), *figures, word(verdict)], verdict)
        )
    headings = ["Line", ">Height\nm", ">Distance\nm", ">Largest\ndB", ">At\nMHz", ">Margin\ndB", "Verdict"]
    return Table(f"Site VSWR against {result.limit_db:g} dB", headings, rows)


def _judged_db(line: SvswrLine) -> Floats:
    return np.where(np.array(line.verdict) == "inconclusive", np.nan, floats(line.svswr_db))


def _largest_db(line: SvswrLine) -> float:
    return float(np.nan_to_num(_judged_db(line), nan=-np.inf).max())


def _values(result: SvswrResult) -> Table:
    lines = sorted(result.lines, key=_name)
    rows, lines_db = [], [_judged_db(line) for line in lines]
    for at, frequency_hz in enumerate(result.frequency_hz):
        verdict = overall(line.verdict[at] for line in result.lines)
        rows.append(Row([mhz(frequency_hz), *(number(line_db[at]) for line_db in lines_db), word(verdict)], verdict))
    headings = [FREQUENCY, *(f">{line.location.capitalize()}\n{line.polarization}" for line in lines), "Verdict"]
    return Table("Site VSWR, dB", headings, rows)


def _abridged(result: SvswrResult, table: Table) -> Table:
    largest_first = np.argsort(-np.nan_to_num(floats(result.svswr_db), nan=np.inf), kind="stable")
    rows = [table.rows[at] for at in sorted(largest_first[:_MOST_PRINTED])]
    note = abridgement(_MOST_PRINTED, len(table.rows), "the inconclusive and the largest")
    return Table(table.caption, table.headings, rows, note)


def values(result: SvswrResult) -> list[Table]:
    return [_values(result), *_doubts(result)]


def columns(result: SvswrResult) -> Columns:
    found: Columns = {"frequency_hz": result.frequency_hz, "svswr_db": result.svswr_db}
    for line in result.lines:
        suffix = f"{line.location}_{line.polarization}"
        found |= {f"svswr_db_{suffix}": line.svswr_db, f"verdict_{suffix}": line.verdict}
        found[f"reason_{suffix}"] = line.reason
    return found


def curves(result: SvswrResult, _runs: Sequence[SvswrResult]) -> list[Curve]:
    frequency_hz = floats(result.frequency_hz)
    limit_db = np.full(len(frequency_hz), result.limit_db)
    return [
        Curve(_name(line), "Site VSWR", "dB", frequency_hz, _judged_db(line), limit_db=limit_db)
        for line in result.lines
    ]


KIND = Kind(body, overview, values, columns, curves)
