"""A plot in its frame, as SVG or PNG."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from matplotlib import font_manager, style
from matplotlib.figure import Figure

from siterack.client.reports.document import INK, MUTED, RULE, SIMULATED, VERDICT_COLOURS, VIOLET, Document, Plot
from siterack.client.reports.plots.figures import RIGHT_IN, WIDTH_IN
from siterack.client.reports.rendering import fonts

_LONGEST_TITLE = 48
_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings belong to the whole process.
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
    with _ONE_AT_A_TIME, style.context(["default", _STYLE]):
        figure = Figure(figsize=(WIDTH_IN, 4), dpi=72)
        plot.draw(figure)
        for axes in figure.axes:
            if title := fonts.printable(axes.get_title("left")):
                axes.set_title(_shortened(title), family=_families(title))
        top, left = figure.get_figheight() - 0.2, 0.06
        _write(figure, left, top, plot.title, 5.4, size=9.5, weight="bold")
        _write(figure, left, 0.06, document.reference, 4.7, size=6, color=MUTED)
        if document.simulated:
            box = {"facecolor": VIOLET, "edgecolor": "none", "pad": 3}
            _write(figure, WIDTH_IN - 0.21, top, SIMULATED, 2, ha="right", weight="bold", color="white", bbox=box)
        yield figure


def png(document: Document) -> bytes:
    data = io.BytesIO()
    with drawn(document.main_plot, document) as figure:
        if document.verdict:
            verdict = f"{'Draft verdict' if document.draft else 'Verdict'}: {document.verdict.upper()}"
            colour = VERDICT_COLOURS[document.verdict]
            _write(figure, WIDTH_IN - RIGHT_IN, 0.06, verdict, 2, ha="right", weight="bold", color=colour)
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


def _families(text: str) -> list[str]:
    return _with_hangul() if fonts.HANGUL in map(fonts.family_of, text) else [fonts.LATIN]


def _shortened(title: str) -> str:
    return title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}…"


def _write(figure: Figure, x_in: float, y_in: float, text: str, room_in: float, **look: Any) -> None:
    """One line, cut short where it would outgrow its room."""
    text = fonts.printable(text)
    line = figure.text(x_in / WIDTH_IN, y_in / figure.get_figheight(), text, family=_families(text), **look)
    while len(text) > 30 and (excess := line.get_window_extent().width / figure.dpi / room_in) > 1:
        text = text[: int(len(text) / excess) - 2] + "…"
        line.set_text(text)
