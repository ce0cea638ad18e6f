"""What all plots share: their layout, axes and marks.

Margins are fixed in inches, because an automatic layout draws each figure twice. Only `rendering` imports matplotlib,
which a rack's computer need not have to summarise or export a result.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siterack.client.reports.document import VERDICT_COLOURS
from siterack.compute.base import Floats
from siterack.protocol.base import Series

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH_IN = 7.0
COLOURS = ("#1565b0", "#159a80", "#8a5fbf", "#6b4a2b", "#d26aa8", "#4fb3e0", "#7d8a1e", "#444444")
"""No red and no amber, which mean failed and inconclusive."""
BAND = "#d9ecdf"
FAILED: dict[str, Any] = {
    "marker": "o",
    "ms": 5.5,
    "mew": 0.9,
    "mfc": "none",
    "ls": "",
    "color": VERDICT_COLOURS["fail"],
}
DOUBTFUL: dict[str, Any] = {"marker": "x", "ms": 6, "mew": 1.4, "ls": "", "color": "#d98400"}
DOUBTFUL_SPAN = "#fbdf9d"
UNCERTAINTY = "#c5dcf2"

_LEFT_IN, RIGHT_IN, _TOP_IN, _BOTTOM_IN, _GAP_IN, _LEGEND_ROW_IN = 0.6, 0.17, 0.52, 0.62, 0.42, 0.17
_LEGEND_KEY_CHARS, _LEGEND_ROW_CHARS = 8, 118
_MOST_MARKERS = 60


def panels(figure: Figure, count: int, columns: int, height_in: float, *, polar: bool = False) -> list[Axes]:
    """Size the figure for a grid of equal panels, with room below them for two rows of legend."""
    columns = min(count, columns)
    rows, gap_in = math.ceil(count / columns), _GAP_IN + 0.3 * polar
    top_in, left_in = _TOP_IN + 0.26 * polar, RIGHT_IN if polar else _LEFT_IN
    total_in = top_in + rows * (height_in + gap_in) - gap_in + _BOTTOM_IN + (0.5 if polar else 2) * _LEGEND_ROW_IN
    figure.set_size_inches(WIDTH_IN, total_in)
    width_in = (WIDTH_IN - left_in - RIGHT_IN + _GAP_IN) / columns - _GAP_IN
    found = []
    for row, column in (divmod(index, columns) for index in range(count)):
        x_in, y_in = left_in + column * (width_in + _GAP_IN), total_in - top_in - height_in - row * (height_in + gap_in)
        box = (x_in / WIDTH_IN, y_in / total_in, width_in / WIDTH_IN, height_in / total_in)
        axes = figure.add_axes(box, polar=polar)
        if not polar:
            axes.xaxis.set_label_coords(0.5, -0.2 / height_in)
            axes.yaxis.set_label_coords(-0.38 / width_in, 0.5)
            axes.locator_params(axis="y", nbins=7, steps=(1, 2, 5, 10))
        found.append(axes)
    return found


def label(grid: Sequence[Axes], columns: int, across: str, up: str = "") -> None:
    """Name the quantities along the grid's lower and left edges."""
    for axes in grid[-columns:]:
        axes.set_xlabel(across)
    for axes in grid[::columns] if up else ():
        axes.set_ylabel(up)


def legend(figure: Figure) -> None:
    """One legend for all panels, with each label once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    in_one_row = sum(len(name) + _LEGEND_KEY_CHARS for name in entries) <= _LEGEND_ROW_CHARS
    columns = len(entries) if in_one_row else math.ceil(len(entries) / 2)
    anchor = (0.5, 0.16 / figure.get_figheight())
    figure.legend(
        entries.values(), entries, loc="lower center", bbox_to_anchor=anchor, ncols=columns, columnspacing=1.4
    )


def frequency_axis(axes: Axes, frequency_hz: Sequence[float]) -> None:
    """A logarithmic axis in MHz, with plain numbers."""
    low, high = frequency_hz[0] / 1e6, frequency_hz[-1] / 1e6
    room = (high / low) ** 0.015 if high > low else 1.1
    low, high = low / room, high * room
    axes.set_xlim(low, high)
    if high > 4 * low:
        steps = [1, 3] if high > 50 * low else [1, 2, 3, 5]
        if high > 300 * low:
            steps = [1]
        ticks = np.outer(10.0 ** np.arange(-3, 6), steps).ravel()
    else:
        axes.locator_params(axis="x", nbins=5)
        ticks = axes.get_xticks()
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:.9g}" for tick in ticks])
    axes.minorticks_off()


def tolerance(axes: Axes, most_db: float) -> None:
    """A band about zero."""
    axes.axhspan(-most_db, most_db, color=BAND, lw=0, zorder=0.5, label=f"±{most_db:g} dB")
    for edge_db in (-most_db, most_db):
        axes.axhline(edge_db, color=VERDICT_COLOURS["pass"], lw=0.6)


class DoubtfulRun(NamedTuple):
    """Neighbouring points that are inconclusive for the same reason."""

    low_hz: float
    high_hz: float
    points: int
    reason: str


def doubtful_runs(frequency_hz: Sequence[float], reasons: Sequence[str | None]) -> Iterator[DoubtfulRun]:
    for reason, run in groupby(range(len(reasons)), reasons.__getitem__):
        if reason:
            indices = list(run)
            yield DoubtfulRun(frequency_hz[indices[0]], frequency_hz[indices[-1]], len(indices), reason)


def floats(series: Series | Sequence[float]) -> Floats:
    """NaN where there is no value, which breaks a line."""
    return np.array(series, dtype=float)


def _alone(values: Floats) -> NDArray[np.bool_]:
    """The points that have no neighbour to be joined to, and that a line would therefore not show."""
    present = np.pad(~np.isnan(values), 1)
    return np.asarray(present[1:-1] & ~present[:-2] & ~present[2:])


def curve(axes: Axes, mhz: Floats, values: Floats, *, points: bool = True, **look: Any) -> None:
    """A line, with its points marked if they are wanted and few."""
    marked = _alone(values) | (points and mhz.size <= _MOST_MARKERS)
    axes.plot(mhz, values, marker="o" if marked.any() else "", ms=2.2, markevery=marked.tolist(), **look)


def mark(axes: Axes, mhz: Floats, values: Floats, chosen: ArrayLike, **look: Any) -> None:
    """Mark the chosen points, but of those that would hide each other only one."""
    shown = np.flatnonzero(np.asarray(chosen) & ~np.isnan(values))
    if shown.size:
        across = np.log(mhz[shown] / mhz[0]) / (np.log(mhz[-1] / mhz[0]) or 1)
        shown = shown[np.unique(np.round(across * 120), return_index=True)[1]]
        axes.plot(mhz[shown], values[shown], zorder=4, **look)


def band(axes: Axes, mhz: Floats, low: Floats, high: Floats, **look: Any) -> None:
    axes.fill_between(mhz, low, high, linewidth=0, zorder=0.5, **look)
    if (alone := _alone(low)).any():
        axes.vlines(mhz[alone], low[alone], high[alone], color=look["color"], linewidth=6, zorder=0.5)


def shade(axes: Axes, spans_hz: Sequence[tuple[float, float]], name: str) -> None:
    """Shade ranges of frequency from top to bottom. The outline keeps a narrow one visible."""
    if spans_hz:
        bars = [(low / 1e6, (high - low) / 1e6) for low, high in spans_hz]
        look: dict[str, Any] = {"color": DOUBTFUL_SPAN, "linewidth": 2, "zorder": 0.8, "label": name}
        limits = axes.get_ylim()
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), **look)
        axes.set_ylim(limits)


def same_scale(grid: list[Axes]) -> None:
    limits = np.array([axes.get_ylim() for axes in grid])
    for axes in grid:
        axes.set_ylim(limits.min(), limits.max())
