"""One document in any of its formats."""

import hashlib
from collections.abc import Mapping
from functools import cached_property

from siterack.client.errors import InputError
from siterack.client.reports.document import Document
from siterack.client.reports.rendering import drawing, fonts, page, pdf
from siterack.client.reports.rendering.layout import Layout


class Renderer:
    """`images` holds the files of the photographs and the logo, by their SHA-256."""

    def __init__(self, document: Document, images: Mapping[str, bytes]) -> None:
        self._document = document
        self._images = {digest: data for digest, data in images.items() if hashlib.sha256(data).hexdigest() == digest}
        self._warnings: list[str] = []

    @property
    def warnings(self) -> list[str]:
        """Of all that has been rendered."""
        return list(dict.fromkeys(self._warnings))

    def render(self, suffix: str) -> bytes:
        """.html and .pdf give the document, and .png and .svg its main plot."""
        document = self._document
        if suffix == ".html":
            return page.render(self._layout)
        if suffix == ".pdf":
            return pdf.render(self._layout)
        if suffix not in (".png", ".svg"):
            raise InputError(f"a document cannot be written as {suffix!r}; choose .html, .pdf, .png or .svg")
        self._warnings += fonts.warnings(document.main_plot.title + document.reference)
        return drawing.png(document) if suffix == ".png" else drawing.svg(document.main_plot, document)

    @cached_property
    def _layout(self) -> Layout:
        self._warnings += fonts.warnings(self._document.text)
        if any(image.sha256 not in self._images for image in self._document.images):
            self._warnings.append("This copy lacks its photographs or logo; give images=client.images(result).")
        return Layout(self._document, self._images)
