"""The report of a path check, or of its baseline."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from siterack.client.reports import common
from siterack.client.reports.common import FREQUENCY, POLARIZATIONS, number, word
from siterack.client.reports.document import VERDICT_COLOURS, Block, Document, Facts, Plot, Row, Section, Table
from siterack.client.reports.plots import figures
from siterack.client.reports.plots.figures import COLOURS, floats
from siterack.protocol.results import PathCheckResult

_HEADINGS = (FREQUENCY, ">Field\ndBµV/m", ">Baseline\ndBµV/m", ">Deviation\ndB", ">Over noise\ndB", "Verdict", "Remark")
_TREND_ROWS = 12


def describe(result: PathCheckResult) -> Document:
    facts = {"Reference radiator": result.radiator, "Path": path_in_words(result)}
    if result.baseline:
        name = "Replaces the baseline" if result.is_baseline else "Baseline"
        facts[name] = f"job {result.baseline.job} of {result.baseline.recorded_at:%Y-%m-%d}"
    if result.valid_until:
        facts["Valid until"] = f"{result.valid_until:%Y-%m-%d %H:%M %Z}, unless a later check fails"
    sections = [
        Section("Results", [_lines_plot(result), _lines(result)]),
        Section("Trend", list(_trend(result))),
        Section("Method and geometry", list(_method(result))),
    ]
    title = "Baseline of a reference radiator" if result.is_baseline else "Path check"
    return common.report(result, title, facts, sections)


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
        rows.append(Row([common.mhz(frequency_hz), *levels, word(verdict), result.reason[line] or ""], verdict))
    return Table("The radiator's lines", _HEADINGS, rows)


def _trend(result: PathCheckResult) -> Iterator[Block]:
    if len(result.trend) < 2:
        return
    caption = "The checks of this path against this baseline, in their order. This one is the last."
    yield Plot("Trend", caption, partial(_draw_trend, result))
    rows = []
    for point in result.trend[-_TREND_ROWS:]:
        deviations = [number(point.mean_deviation_db), number(point.worst_deviation_db)]
        cells = [str(point.job), f"{point.checked_at:%Y-%m-%d %H:%M}", *deviations, word(point.verdict)]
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
            "Distance": f"{spec['distance_m']:g} m",
            "Radiator height": f"{spec['radiator_height_m']:g} m",
            "Antenna heights": f"{', '.join(f'{height_m:g}' for height_m in heights_m)} m",
            "Polarisation": POLARIZATIONS[spec["polarization"]].lower(),
            "Tolerance": "" if result.is_baseline else f"±{result.tolerance_db:g} dB on every line",
        }
    )


def _lines_plot(result: PathCheckResult) -> Plot:
    if result.is_baseline:
        return Plot("Field of the radiator", "What later checks are compared with.", partial(_draw_field, result))
    return Plot("Deviation from the baseline", "Each line less its baseline.", partial(_draw_deviation, result))


def _draw_field(result: PathCheckResult, figure: Figure) -> None:
    (axes,) = figures.panels(figure, 1, 1, 2.0)
    mhz = floats(result.frequency_hz) / 1e6
    figures.curve(axes, mhz, floats(result.field_dbuv_m), color=COLOURS[0], label="This baseline")
    if result.baseline:
        figures.curve(axes, mhz, floats(result.baseline_dbuv_m), color=COLOURS[1], ls="--", label="The one before")
    figures.mark(
        axes, mhz, floats(result.field_dbuv_m), _are(result, "inconclusive"), label="Inconclusive", **figures.DOUBTFUL
    )
    figures.frequency_axis(axes, result.frequency_hz)
    _finish(figure, axes, "Frequency, MHz", "Field, dBµV/m")


def _draw_deviation(result: PathCheckResult, figure: Figure) -> None:
    axes = _tolerance_panel(result, figure)
    mhz, deviation_db = floats(result.frequency_hz) / 1e6, floats(result.deviation_db)
    figures.curve(axes, mhz, deviation_db, color=COLOURS[0], label="Deviation")
    figures.mark(axes, mhz, deviation_db, _are(result, "fail"), label="Outside", **figures.FAILED)
    figures.mark(axes, mhz, deviation_db, _are(result, "inconclusive"), label="Inconclusive", **figures.DOUBTFUL)
    figures.frequency_axis(axes, result.frequency_hz)
    _finish(figure, axes, "Frequency, MHz", "Deviation, dB")


def _draw_trend(result: PathCheckResult, figure: Figure) -> None:
    axes = _tolerance_panel(result, figure)
    order = np.arange(1.0, len(result.trend) + 1)
    figures.curve(
        axes, order, floats([each.mean_deviation_db for each in result.trend]), color=COLOURS[0], label="Mean"
    )
    worst_db = floats([each.worst_deviation_db for each in result.trend])
    figures.curve(axes, order, worst_db, color=COLOURS[2], ls="--", label="Largest")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(figure, axes, f"Check, from {result.trend[0].checked_at:%Y-%m-%d}", "Deviation, dB")


def _tolerance_panel(result: PathCheckResult, figure: Figure) -> Axes:
    (axes,) = figures.panels(figure, 1, 1, 1.8)
    most_db = result.tolerance_db
    axes.axhspan(-most_db, most_db, color=figures.BAND, lw=0, zorder=0.5, label=f"±{most_db:g} dB")
    for edge_db in (-most_db, most_db):
        axes.axhline(edge_db, color=VERDICT_COLOURS["pass"], lw=0.6)
    return axes


def _are(result: PathCheckResult, verdict: str) -> list[bool]:
    return [each == verdict for each in result.line_verdict]


def _finish(figure: Figure, axes: Axes, across: str, up: str) -> None:
    axes.margins(y=0.15)
    figures.label([axes], 1, across, up)
    figures.legend(figure)
