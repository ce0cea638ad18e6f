"""What a report says, whatever it is rendered to. Every string is plain text: the renderers keep it so."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from siterack.protocol.base import Verdict
from siterack.protocol.results.document import Image, Letterhead

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIMULATED = "SIMULATED DATA"
DRAFT = "DRAFT: NOT APPROVED FOR ISSUE"
INK, MUTED, RULE, SHADE, ACCENT, VIOLET = "#1c2430", "#566170", "#c9d0d9", "#f1f4f7", "#17406d", "#7b2d9b"
VERDICT_COLOURS = {"pass": "#1b7340", "fail": "#b9222a", "inconclusive": "#9a5b00"}
VERDICT_TINTS = {"pass": "#e8f5ed", "fail": "#fce9e9", "inconclusive": "#fff3d6"}


class Row(NamedTuple):
    cells: Sequence[str]
    verdict: Verdict = "pass"
    """Any other tints the row. A cell says it in words too."""


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[str]
    """A heading that begins with '>' is that of a column of numbers. A line break parts a name from its unit."""
    rows: Sequence[Row]
    note: str = ""
    abreast: int = 1
    """A long table of a few numbers runs down this many columns of a page."""

    @property
    def titles(self) -> list[str]:
        return [heading.removeprefix(">") for heading in self.headings]

    @property
    def numeric(self) -> list[bool]:
        return [heading.startswith(">") for heading in self.headings]


@dataclass(frozen=True)
class Facts:
    """Named values. One that is empty is left out."""

    given: dict[str, str]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return [(name, value) for name, value in self.given.items() if value]


@dataclass(frozen=True)
class Plot:
    title: str
    """Users' text may stand here and in the titles of its panels, and nowhere else in a plot."""
    caption: str
    draw: Callable[["Figure"], None]


@dataclass(frozen=True)
class Photographs:
    images: Sequence[Image]


Block = str | Facts | Table | Plot | Photographs


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    number: str
    """Unique to this content. Empty for a working paper, such as a comparison."""
    reference: str
    """What it is about, in one line, under the title and on every plot."""
    verdict: Verdict | None
    summary: str
    simulated: bool
    cautions: Sequence[str]
    front: Sequence[Block]
    """The rest of the first page."""
    sections: Sequence[Section]
    laboratory: Letterhead = field(default_factory=Letterhead)
    issued_at: datetime | None = None
    parts: Sequence["Document"] = ()
    """The reports that a project's report binds together."""

    @property
    def draft(self) -> bool:
        return bool(self.number) and self.issued_at is None

    @property
    def name(self) -> str:
        return f"{self.title} {self.number}".strip()

    @property
    def blocks(self) -> Iterator[Block]:
        """Its own, without those of its parts."""
        yield from self.front
        for section in self.sections:
            yield from section.blocks

    @property
    def main_plot(self) -> Plot:
        return next(block for block in self.blocks if isinstance(block, Plot))

    @property
    def images(self) -> list[Image]:
        found = [self.laboratory.logo] if self.laboratory.logo else []
        for block in self.blocks:
            if isinstance(block, Photographs):
                found += block.images
        for part in self.parts:
            found += part.images
        return found

    @property
    def text(self) -> str:
        """All its words, to tell which glyphs it needs."""
        laboratory = self.laboratory
        words = [laboratory.name, laboratory.address, laboratory.accreditation, laboratory.footer]
        words += [self.name, self.reference, self.summary, *self.cautions]
        words += [section.title for section in self.sections]
        words += map(_text, self.blocks)
        words += [part.text for part in self.parts]
        return " ".join(words)


def _text(block: Block) -> str:
    match block:
        case Facts():
            return " ".join(f"{name} {value}" for name, value in block.pairs)
        case Table():
            rows = (" ".join(row.cells) for row in block.rows)
            return " ".join([block.caption, block.note, *block.headings, *rows])
        case Plot():
            return f"{block.title} {block.caption}"
        case Photographs():
            return " ".join(image.caption for image in block.images)
    return block
