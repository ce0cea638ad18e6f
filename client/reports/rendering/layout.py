"""A document as the plain data and the files that both templates read."""

from collections.abc import Mapping
from typing import Any
from unicodedata import east_asian_width

from siterack.client.reports import document as model
from siterack.client.reports.document import Block, Document, Facts, Photographs, Plot, Table
from siterack.client.reports.rendering import drawing
from siterack.protocol.results.document import Image

Data = dict[str, Any]
_STYLE = {
    "ink": model.INK,
    "muted": model.MUTED,
    "rule": model.RULE,
    "shade": model.SHADE,
    "accent": model.ACCENT,
    "violet": model.VIOLET,
}
_LONG_CELL = 22
_LINE = 108
"""How many characters of a table fit across a page, with three for each column's margins."""


class Layout:
    def __init__(self, document: Document, images: Mapping[str, bytes]) -> None:
        self.document = document
        self.files: dict[str, bytes] = {}
        """Plots and images, under the names that `data` gives them."""
        self._images = images
        laboratory = document.laboratory
        self.data: Data = self._part(document) | {
            "name": document.name,
            "laboratory": laboratory.model_dump(include={"name", "address", "accreditation", "footer"}),
            "logo": self._file_of(laboratory.logo) if laboratory.logo else None,
            "draft": model.DRAFT if document.draft else "",
            "simulated": model.SIMULATED if document.simulated else "",
            "incomplete": any(image.sha256 not in images for image in document.images),
            "parts": [self._part(part) for part in document.parts],
            "colours": _STYLE | model.VERDICT_COLOURS,
            "tints": model.VERDICT_TINTS,
        }

    def _part(self, document: Document) -> Data:
        sections = []
        for section in document.sections:
            blocks = [self._block(block, document) for block in section.blocks]
            sections.append({"title": section.title, "blocks": blocks})
        return {
            "title": document.title,
            "number": document.number,
            "reference": document.reference,
            "verdict": document.verdict,
            "summary": document.summary,
            "cautions": list(document.cautions),
            "front": [self._block(block, document) for block in document.front],
            "sections": sections,
        }

    def _block(self, block: Block, document: Document) -> Data:
        match block:
            case Facts():
                return {"kind": "facts", "pairs": block.pairs}
            case Table():
                return _table(block)
            case Plot():
                name = f"plot-{len(self.files)}.svg"
                self.files[name] = drawing.svg(block, document)
                return {"kind": "plot", "file": name, "title": block.title, "caption": block.caption}
            case Photographs():
                images = [{"file": self._file_of(image), "caption": image.caption} for image in block.images]
                return {"kind": "photographs", "images": images}
        return {"kind": "text", "text": block}

    def _file_of(self, image: Image) -> str | None:
        if image.sha256 not in self._images:
            return None
        name = f"{image.sha256}.{'png' if image.media_type == 'image/png' else 'jpeg'}"
        self.files[name] = self._images[image.sha256]
        return name


def _table(table: Table) -> Data:
    lengths = []
    for index, title in enumerate(table.titles):
        texts = [*title.split("\n"), *(row.cells[index] for row in table.rows)]
        lengths.append(max(map(_length, texts)))
    too_wide = sum(lengths) + 3 * len(lengths) > _LINE
    return {
        "kind": "table",
        "caption": table.caption,
        "note": table.note,
        "titles": table.titles,
        "numeric": table.numeric,
        "lengths": lengths,
        "wraps": [too_wide and length > _LONG_CELL for length in lengths],
        "abreast": table.abreast,
        "rows": [{"cells": list(row.cells), "verdict": row.verdict} for row in table.rows],
    }


def _length(text: str) -> int:
    """In Latin letters: a Hangul syllable takes the room of two."""
    return len(text) if text.isascii() else len(text) + sum(east_asian_width(char) == "W" for char in text)
