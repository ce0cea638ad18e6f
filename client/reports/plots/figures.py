"""What all plots share: their style, their frame, and their rendering.

Margins are fixed in inches, because an automatic layout draws each figure twice.
"""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike, NDArray

from siterack.client.reports import fonts
from siterack.client.reports.document import INK, MUTED, RULE, SIMULATED, VERDICT_COLOURS, VIOLET, Document, Plot
from siterack.compute.base import Floats
from siterack.protocol.base import Series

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

_LEFT_IN, _RIGHT_IN, _TOP_IN, _BOTTOM_IN, _GAP_IN, _LEGEND_ROW_IN = 0.6, 0.17, 0.52, 0.62, 0.42, 0.17
_LEGEND_KEY_CHARS, _LEGEND_ROW_CHARS = 8, 118
_MOST_MARKERS = 60
_STYLE = {
    "font.size": 7.5,
    "text.parse_math": False,
    "text.color": INK,
    "text.hinting": "none",
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": "line",
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.4,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "svg.hashsalt": "siterack",
}


@contextmanager
def drawn(plot: Plot, document: Document) -> Iterator[Figure]:
    """The figure, to be rendered inside the context. A user's own matplotlib settings have no effect on it."""
    with style.context(["default", _STYLE]):
        figure = Figure(figsize=(WIDTH_IN, 4), dpi=72)
        plot.draw(figure)
        top, left = figure.get_figheight() - 0.2, 0.06
        _write(figure, left, top, plot.title, 5.4, size=9.5, weight="bold")
        _write(figure, left, 0.06, document.reference, 5.2, size=6, color=MUTED)
        if document.simulated:
            box = {"facecolor": VIOLET, "edgecolor": "none", "pad": 3}
            _write(figure, WIDTH_IN - 0.21, top, SIMULATED, 2, ha="right", weight="bold", color="white", bbox=box)
        yield figure


def png(document: Document) -> bytes:
    data = io.BytesIO()
    with drawn(document.main_plot, document) as figure:
        verdict, colour = f"Verdict: {document.verdict.upper()}", VERDICT_COLOURS[document.verdict]
        _write(figure, WIDTH_IN - _RIGHT_IN, 0.06, verdict, 2, ha="right", weight="bold", color=colour)
        figure.savefig(data, format="png", dpi=150)
    return data.getvalue()


def svg(plot: Plot, document: Document) -> bytes:
    """Its letters are outlines, so that it needs no font."""
    data = io.BytesIO()
    with drawn(plot, document) as figure:
        figure.savefig(data, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return data.getvalue()


@cache
def _with_hangul() -> list[str]:
    """Entered by hand, since the bold file calls itself semibold, which matplotlib would log at each use."""
    name = f"siterack {fonts.HANGUL}"
    for weight in ("normal", "bold"):
        path = str(fonts.file(fonts.HANGUL, bold=weight == "bold"))
        font_manager.fontManager.ttflist.append(font_manager.FontEntry(path, name=name, weight=weight, size="scalable"))
    return [fonts.LATIN, name]


def _write(figure: Figure, x_in: float, y_in: float, text: str, room_in: float, **look: Any) -> None:
    """One line, cut short where it would outgrow its room."""
    text = fonts.printable(text)
    family = _with_hangul() if fonts.HANGUL in map(fonts.family_of, text) else [fonts.LATIN]
    line = figure.text(x_in / WIDTH_IN, y_in / figure.get_figheight(), text, family=family, **look)
    while len(text) > 30 and (excess := line.get_window_extent().width / figure.dpi / room_in) > 1:
        text = text[: int(len(text) / excess) - 2] + "…"
        line.set_text(text)


def panels(figure: Figure, count: int, columns: int, height_in: float, *, polar: bool = False) -> list[Axes]:
    """Size the figure for a grid of equal panels, with room below them for two rows of legend."""
    columns = min(count, columns)
    rows, gap_in = math.ceil(count / columns), _GAP_IN + 0.3 * polar
    top_in, left_in = _TOP_IN + 0.26 * polar, _RIGHT_IN if polar else _LEFT_IN
    total_in = top_in + rows * (height_in + gap_in) - gap_in + _BOTTOM_IN + (0.5 if polar else 2) * _LEGEND_ROW_IN
    figure.set_size_inches(WIDTH_IN, total_in)
    width_in = (WIDTH_IN - left_in - _RIGHT_IN + _GAP_IN) / columns - _GAP_IN
    found = []
    for row, column in (divmod(index, columns) for index in range(count)):
        x_in, y_in = left_in + column * (width_in + _GAP_IN), total_in - top_in - height_in - row * (height_in + gap_in)
        box = (x_in / WIDTH_IN, y_in / total_in, width_in / WIDTH_IN, height_in / total_in)
        axes = figure.add_axes(box, polar=polar)
        if not polar:
            axes.xaxis.set_label_coords(0.5, -0.2 / height_in)
            axes.yaxis.set_label_coords(-0.38 / width_in, 0.5)
            axes.yaxis.set_major_locator(MaxNLocator(7, steps=(1, 2, 5, 10)))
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
    axes.set_xscale("log")
    steps = (1,) if high > 300 * low else (1, 3) if high > 50 * low else (1, 2, 3, 5)
    ticks = (
        np.outer(10.0 ** np.arange(-3, 6), steps).ravel() if high > 4 * low else MaxNLocator(4).tick_values(low, high)
    )
    axes.set_xticks([tick for tick in ticks if low <= tick <= high])
    axes.xaxis.set_major_formatter(FormatStrFormatter("%.9g"))
    axes.xaxis.set_minor_locator(NullLocator())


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
