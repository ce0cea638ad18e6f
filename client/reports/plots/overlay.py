"""The plot of a comparison: the runs over each other, and their differences from the first."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from siterack.client.reports.document import MUTED, VERDICT_COLOURS, Plot
from siterack.client.reports.plots import figures
from siterack.client.reports.plots.figures import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from siterack.client.reports.comparison import Match

_MOST_CURVES = 4
_LEAST_RANGE_DB = 0.5
_DASHES = ("-", "--", "-.", ":")


def plot(matches: Sequence[Match], names: Sequence[str]) -> Plot:
    title, shown = f"{matches[0].curves[0].quantity} in {len(names)} runs", matches
    if len(matches) > _MOST_CURVES:
        shown = sorted(matches, key=lambda match: -match.largest_db)[:_MOST_CURVES]
        title += f": the {_MOST_CURVES} of {len(matches)} curves that differ most"
    caption = f"Each run, and each later one less {names[0].lower()}."
    if matches[0].curves[0].backdrop:
        caption += " The lines are the prescans, and the marks are the levels that are compared."
    return Plot(title, caption, partial(_draw, shown, names))


def _draw(matches: Sequence[Match], names: Sequence[str], figure: Figure) -> None:
    columns = 1 if len(matches) == 1 else 2
    grid = figures.panels(figure, 2 * len(matches), columns, 1.7 if len(matches) <= 2 else 1.15)
    for match, runs, differences in zip(matches, grid[::2], grid[1::2], strict=True):
        _runs(runs, match, names)
        _differences(differences, match, names)
        widest = match.curves[0].backdrop or match.curves[0]
        for axes in (runs, differences):
            axes.margins(y=0.12)
            if widest.frequency_hz.size:
                figures.frequency_axis(axes, widest.frequency_hz.tolist())
    figures.label(grid, columns, "Frequency, MHz")
    figures.legend(figure)


def _runs(axes: Axes, match: Match, names: Sequence[str]) -> None:
    first = match.curves[0]
    for run, (curve, name) in enumerate(zip(match.curves, names, strict=True)):
        mhz, colour = curve.frequency_hz / 1e6, COLOURS[run]
        if backdrop := curve.backdrop:
            axes.plot(backdrop.frequency_hz / 1e6, backdrop.value_db, color=colour, lw=0.5, alpha=0.7)
            axes.plot(mhz, curve.value_db, "D", ms=3.5, color=colour, label=name, zorder=4)
        else:
            figures.curve(axes, mhz, curve.value_db, color=colour, ls=_DASHES[run % len(_DASHES)], label=name)
    whole = first.backdrop or first
    if whole.limit_db is not None:
        label = f"Limit of {names[0].lower()}"
        axes.plot(whole.frequency_hz / 1e6, whole.limit_db, color=VERDICT_COLOURS["fail"], label=label)
    if first.tolerance_db:
        figures.tolerance(axes, first.tolerance_db)
    axes.set_title(match.name)
    axes.set_ylabel(f"{first.quantity}, {first.unit}")


def _differences(axes: Axes, match: Match, names: Sequence[str]) -> None:
    mhz = match.frequency_hz / 1e6
    axes.axhline(0, color=MUTED, lw=0.6)
    axes.update_datalim([(1, -_LEAST_RANGE_DB), (1, _LEAST_RANGE_DB)], updatex=False)
    for run, difference_db in enumerate(match.differences_db, 1):
        if match.curves[0].backdrop:
            axes.plot(mhz, difference_db, "D", ms=3.5, color=COLOURS[run])
        else:
            figures.curve(axes, mhz, difference_db, color=COLOURS[run], ls=_DASHES[run % len(_DASHES)])
    if match.uncertainties_db:
        spread_db, label = match.uncertainties_db[-1], f"En within ±1 for {names[-1].lower()}"
        figures.band(axes, mhz, -spread_db, spread_db, color=figures.UNCERTAINTY, label=label)
    axes.set_title(f"Difference from {names[0].lower()}, dB")
