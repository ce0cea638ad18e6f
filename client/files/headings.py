"""The lines above a table: its column headings, and the units and counts that a header block states."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from siterack.client.files import labels
from siterack.client.files.cells import is_number, number
from siterack.client.files.curve import Quantity
from siterack.client.files.grid import Row, split

_SETTING = re.compile(r"(?:\w+[ -]){0,2}\w*(?:units?|interpolation|scal(?:e|ing))\b(?! ?[)\]])")
_COUNT = re.compile(r"\W*(?:values|rows|(?:(?:num(?:ber)?|no\.?|sweep|trace|data) ?(?:of)? ?)?points)\W+(\d{1,9})\W*")
_HEADING_SPLITS = (
    r"\s*\t\s*|\s{2,}",
    r"\s*[,;]\s*",
    r"\s+(?![(\[/]|in\b)(?<!/ )(?<!\bin )",
    r"(?<=[)\]])\s+(?![(\[])",
    r"(?:(?<=[)\]])|(?<=Hz)|(?<=dB)|(?<=dB/m)|(?<=dBi)|(?<=dBm))\s+(?![(\[])",
)
_NEAREST = 4


def headings(above: Sequence[Row], separator: str, width: int) -> list[str]:
    """One heading a column, from the last rows above a table, with a row of names joined to a row of units.

    Rows of numbers that were commented out do not part a table from its headings.
    """
    if keyed := _keyed(above[-12:], width):
        return keyed
    found: list[list[str]] = []
    above = [row for row in above[-100:] if not re.match(r"\s*(?:[#!%]+|//)\s*[\d.]+[,;\s]+[-+]?\d", row.text)]
    for row in reversed(above[-_NEAREST - 2 :]):
        cells = _heading_cells(row, separator, width)
        if cells is None:
            if found or any(map(is_number, row.cells[1:2] if separator != " " else ())):
                break
            continue
        found.insert(0, cells)
        if any(map(labels.names_frequency, cells)) or (cells[0] and not any(map(labels.only_unit, cells))):
            break
    return [" ".join(filter(None, parts)) for parts in zip_longest(*found, fillvalue="")]


def _keyed(above: Sequence[Row], width: int) -> list[str]:
    """Headings given as `Name=` and `Unit=` lines with one entry a column."""
    keyed = {str(row.cells[0]).lower(): list(map(str, row.cells[1 : width + 1])) for row in above}
    names, units = keyed.get("name=", []), keyed.get("unit=", [])
    return [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)] if len(names) == len(units) else []


def _heading_cells(row: Row, separator: str, width: int) -> list[str] | None:
    text = re.sub(r"^\s*(?:[#!%]+|//)", "", row.text)
    cells = [str(cell) for cell in (split(text, separator) if row.text else row.cells)]
    if row.text and (separator == " " or len(cells) == 1):
        splits = (re.split(pattern, text.replace('"', " ").strip()) for pattern in _HEADING_SPLITS)
        cells = next((parts for parts in splits if len(parts) == width and _tell_something(parts)), [])
    filled = [cell for cell in cells if re.search(r"\w", cell)]
    if len(filled) < 2 and not (filled and not cells[0] and len(cells) > 1):
        return None
    first = labels.label(filled[0])
    if _SETTING.match(labels.plain(filled[0])):
        return None
    numbered_columns = first.role == "frequency" and first.unit and labels.plain(first.text).startswith("f")
    return None if any(map(is_number, cells)) and not numbered_columns else cells


def _tell_something(parts: list[str]) -> bool:
    """Whether words are headings, not prose that happens to have one word a column."""
    roles = [labels.label(part).role for part in parts]
    return roles.count("frequency") in range(1, len(parts)) and not (
        len(parts) == 2 and labels.only_unit(parts[1]) in labels.HERTZ
    )


def declared_rows(above: Sequence[Row]) -> int | None:
    """How many rows the header block promises."""
    counts = (_COUNT.fullmatch(_words(row)) for row in reversed(above))
    return next((int(count[1]) for count in counts if count), None)


def stated_frequency_unit(above: Sequence[Row], ends: tuple[float, float]) -> str | None:
    """From `x-Unit;Hz`, from 'frequency in MHz', or from a start or stop setting that equals an end of the table."""
    for row in reversed(above):
        words = labels.without_amounts(" | ".join(map(str, row.cells)) if not row.text else row.text)
        if re.search(r"bw|bandwidth|span|cent|step|offset|marker|start|stop", words):
            continue
        named = "unit" in words or (labels.names_frequency(words) and not any(map(is_number, row.cells)))
        if (named or (labels.hertz_unit(words) and labels.decibel_unit(words))) and (unit := labels.hertz_unit(words)):
            return unit
    for row in reversed(above):
        at_an_end = any(found.value in ends for found in map(number, row.cells) if found)
        if at_an_end and re.search("start|stop", _words(row)) and (unit := labels.hertz_unit(_words(row))):
            return unit
    return None


def stated_value_unit(above: Sequence[Row]) -> str | None:
    """From `y-Unit;dBm`, else a unit that follows no number, else the reference level's. 'linear' if not in dB."""
    for words in map(_words, reversed(above)):
        if setting := re.search(r"units?\b\W*(.*)", words):
            unit = labels.decibel_unit(setting[1])
            if unit == "dBuV/m" and any(re.search("antenna unit|transducer ?factor", _words(row)) for row in above):
                return "dB/m"  # Analysers file an antenna factor under the unit of the corrected trace.
            if unit or labels.is_linear_unit(setting[1].removeprefix("level ")):
                return unit or "linear"
    for text in _texts_after_no_number(above):
        if unit := labels.decibel_unit(labels.without_amounts(text)):
            return unit
    levels = (
        words for words in map(_words, reversed(above)) if re.match(r"\W*ref(?:erence)?\.? ?level(?! ?off)", words)
    )
    return next(filter(None, map(labels.decibel_unit, levels)), None)


def titled_quantity(above: Sequence[Row]) -> Quantity | None:
    """The quantity, if the first lines name exactly one, in so many words."""
    title = " ".join(_words(row) for row in above[:5] if sum(cell != "" for cell in row.cells) == 1 or " " in row.text)
    named = labels.quantities(
        " ".join(re.findall(r"antenna factor|\blimit(?: ?line)?\b|\bs21\b|(?:cable|insertion) loss", title))
    )
    return named[0] if len(named) == 1 else None


def _texts_after_no_number(above: Sequence[Row]) -> Iterator[str]:
    for row in reversed(above):
        if re.search(r"uncert|accura|toleran|scale|/div|±", _words(row)):
            continue
        for cell in row.cells:
            if is_number(cell):
                break
            yield str(cell)


def _words(row: Row) -> str:
    return labels.plain(" ".join(cell if isinstance(cell, str) else f"{cell:.15g}" for cell in row.cells[:20]))
