"""A plot as vector graphics on a PDF page: matplotlib draws straight on ReportLab's canvas."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.path import Path
from matplotlib.transforms import Transform
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from siterack.client.reports.document import Document, Plot
from siterack.client.reports.plots import figures

_OPERATORS = {Path.MOVETO: "m", Path.LINETO: "l", Path.CURVE3: "c", Path.CURVE4: "c", Path.CLOSEPOLY: "h"}
_CAPS = {"butt": 0, "round": 1, "projecting": 2}


class PlotFlowable(Flowable):
    """Holds the plot's paths until the page has a place for them."""

    def __init__(self, plot: Plot, document: Document) -> None:
        super().__init__()
        with figures.drawn(plot, document) as figure:
            self.width, self.height = figure.bbox.size
            self._recorder = _Recorder(self.width, self.height)
            figure.draw(self._recorder)

    def draw(self) -> None:
        self.canv.setLineJoin(1)
        for shape in self._recorder.shapes:
            shape.paint(self.canv)


class _Shape:
    def __init__(self, gc: GraphicsContextBase, path: Path, transform: Transform, face: Any) -> None:
        self.outline = "\n".join(_operators(path, transform, simplify=path.should_simplify and face is None))
        self.edge, self.face, self.width = gc.get_rgb(), face, gc.get_linewidth()
        self.dashes, self.cap = gc.get_dashes()[1], _CAPS[gc.get_capstyle()]
        self.clip = box.bounds if (box := gc.get_clip_rectangle()) else None

    def paint(self, canvas: Canvas) -> None:
        stroke = self.width > 0 and self.edge[3] > 0
        fill = self.face is not None and (len(self.face) < 4 or self.face[3] > 0)
        if not self.outline or not (stroke or fill):
            return
        canvas.saveState()
        if self.clip:
            window = canvas.beginPath()
            window.rect(*self.clip)
            canvas.clipPath(window, stroke=0)
        if stroke:
            canvas.setStrokeColorRGB(*self.edge)
            canvas.setLineWidth(self.width)
            canvas.setLineCap(self.cap)
            canvas.setDash([] if self.dashes is None else np.asarray(self.dashes).tolist())
        if fill:
            canvas.setFillColorRGB(*self.face)
        canvas.addLiteral(f"{self.outline} {'B' if stroke and fill else 'S' if stroke else 'f'}")
        canvas.restoreState()


def _operators(path: Path, transform: Transform, *, simplify: bool) -> Iterator[str]:
    """The path in PDF's own words. ReportLab's path object is several times slower at writing the numbers."""
    last = [0.0, 0.0]
    for vertices, code in path.iter_segments(transform, simplify=simplify):
        points = [] if code == Path.CLOSEPOLY else vertices.tolist()
        if code == Path.CURVE3:  # PDF has cubic curves only.
            pairs = zip([*last, *points[2:]], points[:2] * 2, strict=True)
            points = [*((end + 2 * middle) / 3 for end, middle in pairs), *points[2:]]
        yield "%.2f " * len(points) % tuple(points) + _OPERATORS[code]
        last = points[-2:] or last


class _Recorder(RendererBase):
    """The base class reduces markers, collections and letters to paths. One unit is a point."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self._size = (width, height)
        self.shapes: list[_Shape] = []

    def draw_path(self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None) -> None:
        self.shapes.append(_Shape(gc, path, transform, rgbFace))

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size
