"""A path check, or its baseline."""

from collections.abc import Iterator, Sequence

import numpy as np

from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds.base import Body, Columns, Conformity, Curve, Kind
from siterack.client.reports.plots import path_check as plots
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.wording import FREQUENCY, POLARIZATIONS, day, mhz, moment, number, word
from siterack.protocol.results import PathCheckResult

_HEADINGS = (FREQUENCY, ">Field\ndBµV/m", ">Baseline\ndBµV/m", ">Deviation\ndB", ">Over noise\ndB", "Verdict", "Remark")
_TREND_ROWS = 12


def body(result: PathCheckResult) -> Body:
    facts = {"Reference radiator": result.radiator}
    if result.baseline:
        name = "Replaces the baseline" if result.is_baseline else "Baseline"
        facts[name] = f"job {result.baseline.job} of {day(result.baseline.recorded_at)}"
    if result.valid_until:
        facts["Valid until"] = f"{moment(result.valid_until)}, unless a later check fails"
    conformity = Conformity(
        results="Each of the radiator's lines under Results.",
        specification=f"Within ±{result.tolerance_db:g} dB of the baseline.",
        decision_rule="Simple acceptance: each deviation is compared with the tolerance as it is.",
    )
    return Body(
        title="Baseline of a reference radiator" if result.is_baseline else "Path check",
        item=f"The receive path: {path_in_words(result)}",
        method=f"The field of a reference radiator at {result.spec['distance_m']:g} m",
        facts=facts,
        sections=[
            Section("Results", [plots.lines(result), _lines(result)]),
            Section("Trend", list(_trend(result))),
            Section("Method and geometry", list(_method(result))),
            Section("Uncertainty", ["None is stated: the tolerance has to cover the radiator's and the path's own."]),
        ],
        conformity="None is made: a baseline is not judged against a tolerance." if result.is_baseline else conformity,
    )


def path_in_words(result: PathCheckResult) -> str:
    path = result.path
    parts = [f"antenna {path.antenna}", *(f"cable {cable}" for cable in path.cables)]
    if path.preamp:
        parts.append(f"preamplifier {path.preamp}")
    if path.pad_db:
        parts.append(f"{path.pad_db:g} dB pad")
    return ", ".join(parts)


def _lines(result: PathCheckResult) -> Table:
    rows = []
    for line, frequency_hz in enumerate(result.frequency_hz):
        columns = (result.field_dbuv_m, result.baseline_dbuv_m, result.deviation_db, result.signal_db)
        levels, verdict = [number(column[line]) for column in columns], result.line_verdict[line]
        rows.append(Row([mhz(frequency_hz), *levels, word(verdict), result.reason[line] or ""], verdict))
    return Table("The radiator's lines", _HEADINGS, rows)


def _trend(result: PathCheckResult) -> Iterator[Block]:
    if len(result.trend) < 2:
        return
    yield plots.trend(result)
    rows = []
    for point in result.trend[-_TREND_ROWS:]:
        deviations = [number(point.mean_deviation_db), number(point.worst_deviation_db)]
        cells = [str(point.job), moment(point.checked_at), *deviations, word(point.verdict)]
        rows.append(Row(cells, point.verdict))
    yield Table("The latest checks", [">Job", "Checked", ">Mean\ndB", ">Largest\ndB", "Verdict"], rows)
    if result.drift_db_per_month is not None:
        yield f"Over the checks that passed, the mean deviation drifts by {result.drift_db_per_month:+.2f} dB a month."


def _method(result: PathCheckResult) -> Iterator[Block]:
    spec = result.spec
    yield (
        "Each line of the radiator is read with the peak detector at each height of the antenna. The highest reading "
        "is corrected for the antenna, cables, preamplifier and pad as an emission would be. A line counts if it "
        f"stands {spec['min_signal_db']:g} dB above the noise beside it."
    )
    heights_m = [spec["radiator_height_m"]] if result.site_kind == "far" else sorted(set(spec["heights_m"]))
    yield Facts(
        {
            "Path": path_in_words(result),
            "Distance": f"{spec['distance_m']:g} m",
            "Radiator height": f"{spec['radiator_height_m']:g} m",
            "Antenna heights": f"{', '.join(f'{height_m:g}' for height_m in heights_m)} m",
            "Polarisation": POLARIZATIONS[spec["polarization"]].lower(),
            "Tolerance": "" if result.is_baseline else f"±{result.tolerance_db:g} dB on every line",
        }
    )


def overview(result: PathCheckResult) -> Table:
    size_db = np.nan_to_num(np.abs(floats(result.deviation_db)))
    passed = np.array(result.line_verdict) == "pass"
    rows = []
    for line in np.lexsort((-size_db, passed)):
        levels = [number(result.field_dbuv_m[line]), number(result.deviation_db[line])]
        rows.append(Row([mhz(result.frequency_hz[line]), *levels, word(result.line_verdict[line])]))
    caption = f"Valid until {moment(result.valid_until)}" if result.valid_until else result.radiator
    return Table(caption, [FREQUENCY, ">Field\ndBµV/m", ">Deviation\ndB", "Verdict"], rows)


def values(result: PathCheckResult) -> list[Table]:
    return [_lines(result)]


def columns(result: PathCheckResult) -> Columns:
    names = ("frequency_hz", "field_dbuv_m", "baseline_dbuv_m", "deviation_db", "signal_db")
    return {name: getattr(result, name) for name in names} | {"verdict": result.line_verdict, "reason": result.reason}


def curves(result: PathCheckResult, _runs: Sequence[PathCheckResult]) -> list[Curve]:
    field_dbuv_m = np.where(np.array(result.line_verdict) == "inconclusive", np.nan, floats(result.field_dbuv_m))
    return [Curve(result.radiator, "Field", "dBµV/m", floats(result.frequency_hz), field_dbuv_m)]


KIND = Kind(body, overview, values, columns, curves)
