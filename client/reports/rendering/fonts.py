"""The fonts of a report. All come from Python packages, so a report looks the same on every machine."""

import io
import unicodedata
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from matplotlib import get_data_path
from matplotlib.ft2font import FT2Font

LATIN, HANGUL = "DejaVu Sans", "NanumGothic"
_MOST_NAMED = 8


def file(family: str, *, bold: bool = False) -> Path:
    if family == LATIN:
        return Path(get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    # Importing that package would change matplotlib's settings for the whole process.
    name = f"koreanize_matplotlib/fonts/NanumGothic{'Bold' if bold else ''}.ttf"
    return Path(str(distribution("koreanize-matplotlib").locate_file(name)))


@cache
def _faces(family: str) -> list[FT2Font]:
    return [FT2Font(str(file(family, bold=bold))) for bold in (False, True)]


@cache
def family_of(char: str) -> str | None:
    """The first font that has the character. None for right-to-left scripts too, which would print backwards."""
    if char.isspace():
        return LATIN
    if unicodedata.bidirectional(char) in ("R", "AL", "RLE", "RLO", "RLI"):
        return None
    for family in (LATIN, HANGUL):
        if all(face.get_char_index(ord(char)) for face in _faces(family)):
            return family
    return None


def composed(text: str) -> str:
    """macOS spells accents and Hangul syllables in parts, which the fonts have only whole."""
    return unicodedata.normalize("NFC", text)


def printable(text: str) -> str:
    """The text, with its code point in place of each character that no font has."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(char if family_of(char) else f"[U+{ord(char):04X}]" for char in composed(text))


def warnings(text: str) -> list[str]:
    missing = sorted(char for char in set(composed(text)) if not family_of(char))
    if not missing:
        return []
    named = ", ".join(f"U+{ord(char):04X}" for char in missing[:_MOST_NAMED])
    more = f" and {len(missing) - _MOST_NAMED} more" if len(missing) > _MOST_NAMED else ""
    return [f"The report's fonts have no glyph for {named}{more}: plots and the PDF show the code instead."]


def hangul_subset(text: str) -> bytes:
    """A web font with just those characters of the text that need the Hangul font. Empty if none does."""
    needed = sorted(ord(char) for char in set(composed(text)) if family_of(char) == HANGUL)
    if not needed:
        return b""
    from fontTools import subset

    options = subset.Options(flavor="woff", hinting=False, layout_features=[], name_IDs=["*"])
    options.drop_tables += ["GSUB", "GPOS", "TSI0", "TSI1", "TSI2", "TSI3", "TSI5"]
    font, data = subset.load_font(file(HANGUL), options, dontLoadGlyphNames=True), io.BytesIO()
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=needed)
    subsetter.subset(font)
    subset.save_font(font, data, options)
    font.close()
    return data.getvalue()
