"""Text and tables of a PDF, each character in a font that has it."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby, pairwise
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from siterack.client.reports import fonts
from siterack.client.reports.document import INK, MUTED, RULE, SHADE, VERDICT_TINTS, Facts, Table
from siterack.client.reports.plots import figures

WIDTH = figures.WIDTH_IN * 72
_CELL_SIZE, _PADDING = 7.2, 4.0


@cache
def font(family: str = fonts.LATIN, bold: bool = False) -> str:
    """The name by which ReportLab knows the font."""
    path = fonts.file(family, bold=bold)
    pdfmetrics.registerFont(TTFont(path.stem, str(path)))
    return path.stem


def runs(text: str, bold: bool = False) -> list[tuple[str, str]]:
    """The text in pieces, each with its font."""
    return [(font(family, bold), "".join(run)) for family, run in groupby(fonts.printable(text), fonts.family_of)]


def width(text: str, size: float, bold: bool = False) -> float:
    """Of the longest line."""
    lines = text.split("\n")
    return max(sum(pdfmetrics.stringWidth(run, name, size) for name, run in runs(line, bold)) for line in lines)


def paragraph(text: str, size: float = 8.5, colour: str = INK, bold: bool = False, **style: Any) -> platypus.Paragraph:
    markup = "".join(f'<font name="{name}">{escape(run)}</font>' for name, run in runs(text, bold))
    style |= {"fontName": font(bold=bold), "fontSize": size, "leading": 1.35 * size, "textColor": colour}
    return platypus.Paragraph(markup.replace("\n", "<br/>"), ParagraphStyle("", **style))


def grid(cells: Sequence[list[Any]], widths: Sequence[float], style: list[Any], **more: Any) -> platypus.Table:
    common: list[Any] = [
        ("FONT", (0, 0), (-1, -1), font(), _CELL_SIZE, 1.35 * _CELL_SIZE),
        ("TEXTCOLOR", (0, 0), (-1, -1), INK),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 1.4) for side in ("TOP", "BOTTOM")),
    ]
    return platypus.Table(cells, widths, style=common + style, **{"spaceAfter": 9} | more)


def facts(block: Facts) -> platypus.Table:
    cells = [[paragraph(name, colour=MUTED), paragraph(value)] for name, value in block.pairs]
    return grid(cells, [0.27 * WIDTH, 0.73 * WIDTH], [("LEFTPADDING", (0, 0), (0, -1), 0)])


def table(block: Table) -> platypus.Table:
    """Its caption and headings are repeated on each page."""
    numeric = block.numeric
    gaps = [0.0, *(_PADDING * 1.5 * (before and not this) for before, this in pairwise(numeric))]
    needed = [
        max(width(title, _CELL_SIZE, True), *(width(row.cells[index], _CELL_SIZE) for row in block.rows))
        + 2 * _PADDING
        + gaps[index]
        + 1
        for index, title in enumerate(block.titles)
    ]
    widths = _fitted(needed)

    def cell(text: str, index: int, bold: bool = False) -> str | platypus.Paragraph:
        """A plain string is many times quicker than a paragraph, but has one font and does not wrap."""
        if not bold and widths[index] >= needed[index] and all(fonts.family_of(char) == fonts.LATIN for char in text):
            return fonts.composed(text)
        return paragraph(text, _CELL_SIZE, bold=bold, alignment=2 if numeric[index] else 0)

    caption = [paragraph(block.caption, bold=True), *([paragraph(block.note, 7.5, MUTED)] if block.note else [])]
    cells: list[list[Any]] = [
        [caption, *[""] * (len(widths) - 1)],
        [cell(title, index, bold=True) for index, title in enumerate(block.titles)],
        *([cell(text, index) for index, text in enumerate(row.cells)] for row in block.rows),
    ]
    style: list[Any] = [
        ("SPAN", (0, 0), (-1, 0)),
        ("LEFTPADDING", (0, 0), (-1, 0), 0),
        ("BOTTOMPADDING", (0, 0), (-1, 0), 4),
        ("BACKGROUND", (0, 1), (-1, 1), SHADE),
        ("VALIGN", (0, 1), (-1, 1), "BOTTOM"),
        ("LINEBELOW", (0, 1), (-1, -1), 0.3, RULE),
        *(("LEFTPADDING", (index, 1), (index, -1), _PADDING + gap) for index, gap in enumerate(gaps) if gap),
        *(("ALIGN", (index, 1), (index, -1), "RIGHT") for index, right in enumerate(numeric) if right),
        *(
            ("BACKGROUND", (0, index), (-1, index), VERDICT_TINTS[row.verdict])
            for index, row in enumerate(block.rows, 2)
            if row.verdict != "pass"
        ),
    ]
    may_outgrow_a_page = max(needed) > 4 * WIDTH
    return grid(cells, widths, style, repeatRows=2, spaceBefore=4, splitInRow=int(may_outgrow_a_page))


def _fitted(needed: list[float]) -> list[float]:
    """Widths that fill the page: spare room is shared, and a shortage falls on the widest columns."""
    if (spare := WIDTH - sum(needed)) >= 0:
        return [each + spare / len(needed) for each in needed]
    left, ceiling = WIDTH, WIDTH
    for done, each in enumerate(sorted(needed)):
        if each > (ceiling := left / (len(needed) - done)):
            break
        left -= each
    return [min(each, ceiling) for each in needed]
