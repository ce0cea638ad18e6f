"""What a report says, whatever it is rendered to. Every string is plain text: the renderers escape it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.figure import Figure

from siterack.protocol.base import Verdict

SIMULATED = "SIMULATED DATA"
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
    """The only place in a plot for users' text."""
    caption: str
    draw: Callable[[Figure], None]


Block = str | Facts | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    reference: str
    """The job, its revision, the day and the site, for every page and plot."""
    verdict: Verdict
    summary: str
    simulated: bool
    cautions: Sequence[str]
    facts: Facts
    sections: Sequence[Section]

    @property
    def main_plot(self) -> Plot:
        return next(block for section in self.sections for block in section.blocks if isinstance(block, Plot))

    @property
    def text(self) -> str:
        """All its words, to tell which glyphs it needs."""
        blocks = [self.facts, *(block for section in self.sections for block in (section.title, *section.blocks))]
        return " ".join([self.title, self.reference, self.summary, *self.cautions, *map(_text, blocks)])


def _text(block: Block) -> str:
    match block:
        case Facts():
            return " ".join(part for pair in block.pairs for part in pair)
        case Table():
            cells = (cell for row in block.rows for cell in row.cells)
            return " ".join([block.caption, block.note, *block.headings, *cells])
        case Plot():
            return f"{block.title} {block.caption}"
    return block
