"""The plots of a path check."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from siterack.client.reports.document import Plot
from siterack.client.reports.plots import figures
from siterack.client.reports.plots.figures import COLOURS, floats
from siterack.protocol.results import PathCheckResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def trend(result: PathCheckResult) -> Plot:
    caption = "The checks of this path against this baseline, in their order. This one is the last."
    return Plot("Trend", caption, partial(_draw_trend, result))


def lines(result: PathCheckResult) -> Plot:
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
    axes.locator_params(axis="x", integer=True)
    _finish(figure, axes, f"Check, from {result.trend[0].checked_at:%Y-%m-%d}", "Deviation, dB")


def _tolerance_panel(result: PathCheckResult, figure: Figure) -> Axes:
    (axes,) = figures.panels(figure, 1, 1, 1.8)
    figures.tolerance(axes, result.tolerance_db)
    return axes


def _are(result: PathCheckResult, verdict: str) -> list[bool]:
    return [each == verdict for each in result.line_verdict]


def _finish(figure: Figure, axes: Axes, across: str, up: str) -> None:
    axes.margins(y=0.15)
    figures.label([axes], 1, across, up)
    figures.legend(figure)
