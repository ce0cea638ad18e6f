"""A document as a PDF of A4 pages."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, CondPageBreak, Flowable, Frame, HRFlowable, KeepTogether, PageTemplate

from siterack.client.reports import document as model
from siterack.client.reports import pdf_text
from siterack.client.reports.document import ACCENT, MUTED, Block, Document, Facts, Plot, Section, Table
from siterack.client.reports.pdf_plot import PlotFlowable
from siterack.client.reports.pdf_text import WIDTH, font, paragraph

_LEFT, _MARGIN, _FOOT, _SMALL = (A4[0] - WIDTH) / 2, 54.0, 32.0, 7.0
_PAGE_COUNT = "pages"


class _CountingCanvas(Canvas):
    """Each page refers to a form that holds the number of pages, which is known only at the end."""

    def save(self) -> None:
        count = self.getPageNumber() - 1
        self.beginForm(_PAGE_COUNT)
        self.setFont(font(), _SMALL)
        self.setFillColor(MUTED)
        self.drawString(_LEFT + WIDTH - 10, _FOOT, str(count))
        self.endForm()
        super().save()


def render(document: Document) -> bytes:
    data = io.BytesIO()
    frame = Frame(_LEFT, _MARGIN, WIDTH, A4[1] - 2 * _MARGIN, 0, 0, 0, 0)
    template = BaseDocTemplate(
        data,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[frame], onPage=partial(_margins, document))],
        title=f"{document.title} · {document.reference}",
        author="",
        subject="",
        creator="siterack",
        lang="en-GB",
        initialFontName=font(),
    )
    story = list(_front(document))
    for number, section in enumerate(document.sections, 1):
        story += _section(number, section, document)
    template.build([*story, paragraph("End of the report.", 7.5, MUTED, spaceBefore=8)], canvasmaker=_CountingCanvas)
    return data.getvalue()


def _margins(document: Document, canvas: Canvas, _: Any) -> None:
    canvas.saveState()
    if document.simulated:
        canvas.setFillColor(model.VIOLET)
        canvas.rect(_LEFT, A4[1] - 42, WIDTH, 15, stroke=0, fill=1)
        canvas.setFillColor("white")
        canvas.setFont(font(bold=True), 8.5)
        canvas.drawCentredString(A4[0] / 2, A4[1] - 37.5, model.SIMULATED)
    canvas.setStrokeColor(model.RULE)
    canvas.setLineWidth(0.5)
    canvas.line(_LEFT, _FOOT + 11, _LEFT + WIDTH, _FOOT + 11)
    canvas.setFillColor(MUTED)
    footer = f"{document.title} · {document.reference}"
    while pdf_text.width(footer, _SMALL) > WIDTH - 70:
        footer = footer[:-4] + "…"
    line = canvas.beginText(_LEFT, _FOOT)
    for name, run in pdf_text.runs(footer):
        line.setFont(name, _SMALL)
        line.textOut(run)
    canvas.drawText(line)
    canvas.setFont(font(), _SMALL)
    canvas.drawRightString(_LEFT + WIDTH - 10, _FOOT, f"Page {canvas.getPageNumber()} of ")
    canvas.doForm(_PAGE_COUNT)
    canvas.restoreState()


def _front(document: Document) -> Iterator[Flowable]:
    colour = model.VERDICT_COLOURS[document.verdict]
    yield paragraph(document.title, 19, ACCENT, bold=True)
    yield paragraph(document.reference, colour=MUTED, spaceAfter=10)
    verdict = [paragraph(document.verdict.upper(), 15, colour, bold=True), paragraph(document.summary, 9)]
    style = [
        ("BACKGROUND", (0, 0), (0, 0), model.VERDICT_TINTS[document.verdict]),
        ("LINEBEFORE", (0, 0), (0, 0), 4, colour, "butt"),
        *((f"{side}PADDING", (0, 0), (0, 0), room) for side, room in (("LEFT", 12), ("TOP", 6), ("BOTTOM", 8))),
    ]
    yield pdf_text.grid([[verdict]], [WIDTH], style)
    for caution in document.cautions:
        yield paragraph(caution, 8, bold=True, spaceAfter=6)
    yield pdf_text.facts(document.facts)


def _section(number: int, section: Section, document: Document) -> Iterator[Flowable]:
    heading: list[Flowable] = [
        paragraph(f"{number}\xa0\xa0{section.title}", 11.5, ACCENT, bold=True, spaceBefore=10),
        HRFlowable(width="100%", thickness=0.6, color=ACCENT, spaceAfter=6),
    ]
    for block in section.blocks:
        parts, heading = [*heading, *_block(block, document)], []
        if isinstance(block, Table) and len(block.rows) > 12:
            yield CondPageBreak(170)
            yield from parts
        else:
            yield KeepTogether(parts)


def _block(block: Block, document: Document) -> list[Flowable]:
    match block:
        case Plot():
            return [PlotFlowable(block, document), paragraph(block.caption, 7.5, MUTED, spaceBefore=3, spaceAfter=12)]
        case Table():
            return [pdf_text.table(block)]
        case Facts():
            return [pdf_text.facts(block)]
    return [paragraph(block, spaceAfter=6)]
