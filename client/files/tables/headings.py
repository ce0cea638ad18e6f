"""A table's column headings, from the lines above it."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from siterack.client.files import labels, units
from siterack.client.files.cells import is_number, number
from siterack.client.files.formats.grid import Row
from siterack.client.files.formats.text import split
from siterack.client.files.geometry import in_heading

_SETTING = re.compile(r"(?:\w+[ -]){0,2}\w*(?:units?|interpolation|scal(?:e|ing))\b(?! ?[)\]])")
_HEADING_SPLITS = (
    r"\s*\t\s*|\s{2,}",
    r"\s*[,;]\s*",
    r"\s+(?![(\[/]|in\b|per\b|(?<=dB )(?:[uµμ][VA]|m\^?[-⁻]))(?<!/ )(?<!\bin )(?<!\bper )",
    r"(?<=[)\]])\s+(?![(\[])",
    r"(?:(?<=[)\]])|(?<=Hz)|(?<=dB)|(?<=dB/m)|(?<=dBi)|(?<=dBm))\s+(?![(\[])",
)
_AXIS = re.compile(r"^x\b|start|stop|from|\b(?:to|end|low\w*|high\w*|upper|von|bis|range|band|\w*bw)\b|bandw")
_NEAREST = 4


class Headings(NamedTuple):
    names: list[str]
    rows: list[Row]
    """The lines that they stand on."""


def headings(above: Sequence[Row], separator: str, width: int) -> Headings:
    """One heading a column, from the last rows above a table, with a row of names joined to a row of units.

    Rows of numbers that were commented out do not part a table from its headings.
    """
    if keyed := _keyed(above[-12:], width):
        return Headings(keyed, [row for row in above[-12:] if str(row.cells[0]).lower() in ("name=", "unit=")])
    found: list[list[str]] = []
    rows = []
    above = [row for row in above[-100:] if not re.match(r"\s*(?:[#!%]+|//)\s*[\d.]+[,;\s]+[-+]?\d", row.text)]
    for row in reversed(above[-_NEAREST - 2 :]):
        cells = _heading_cells(row, separator, width)
        if cells is None:
            if found or any(map(is_number, row.cells[1:2] if separator != " " else ())):
                break
            continue
        if found and not _stands_over(cells, found[0]):
            break
        found.insert(0, cells)
        rows.append(row)
        if any(map(labels.names_frequency, cells)) or (cells[0] and not any(map(units.only_unit, cells))):
            break
    for upper, lower in pairwise(found):
        _spread(upper, lower)
    if rows and _heads_groups(rows[-1]) and len(found) > 1:
        found[0] = _carried_right(rows[-1], width)
    elif rows and (higher := above[: above.index(rows[-1])]) and _heads_groups(higher[-1]):
        found.insert(0, _carried_right(higher[-1], width))
        rows.append(higher[-1])
    return Headings([" ".join(filter(None, parts)) for parts in zip_longest(*found, fillvalue="")], rows)


def _carried_right(row: Row, width: int) -> list[str]:
    carried, latest = [], ""
    for index in range(width):
        latest = str(row.at(index)) or latest
        carried.append(latest)
    return carried


def _heads_groups(row: Row) -> bool:
    """Whether it only names the geometries of the columns below it, as in 'Horizontal, , Vertical'."""
    named = [in_heading(str(cell)) for cell in row.cells if cell != ""]
    return all(map(any, named)) and any(len(set(filter(None, field))) > 1 for field in zip(*named, strict=True))


def _stands_over(upper: list[str], lower: list[str]) -> bool:
    """Whether a line is the upper half of the headings, rather than a title or a setting with commas in it."""
    if all(units.only_unit(cell) or not cell for cell in lower) and not re.match(r"pol|dist", units.plain(upper[0])):
        return not any(upper[len(lower) :]) or labels.names_frequency(upper[0])
    over_hertz = [name for name, unit in zip(upper, lower, strict=False) if units.only_unit(unit) in units.HERTZ]
    return all(not name or labels.names_frequency(name) or _AXIS.search(units.plain(name)) for name in over_hertz)


def _spread(upper: list[str], lower: list[str]) -> None:
    """A merged cell heads the columns to its right too."""
    upper += [""] * (len(lower) - len(upper))
    for index in range(1, len(lower)):
        spans = labels.label(upper[index - 1]).role == "value" and labels.label(lower[index]).role == "value"
        if spans and lower[index] and lower[index - 1] and not upper[index] and not units.only_unit(lower[index]):
            upper[index] = upper[index - 1]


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
    if _SETTING.match(units.plain(filled[0])):
        return None
    amounts = [found for found in map(number, cells) if found]
    if not amounts:
        return cells
    # Numbers name columns, as angles or attenuators do, only beside the heading of the frequencies.
    axes = [labels.label(cell) for cell in filled if not is_number(cell) and labels.label(cell).role == "frequency"]
    if not axes or not (units.plain(axes[0].text).startswith("f") or units.only_unit(axes[0].text)):
        return None
    are_decibels = all(found.unit and found.unit not in units.HERTZ for found in amounts)
    return cells if are_decibels or (axes[0].unit and axes[0].text == filled[0]) else None


def _tell_something(parts: list[str]) -> bool:
    """Whether words are headings, not prose that happens to have one word a column."""
    roles = [labels.label(part).role for part in parts]
    return roles.count("frequency") in range(1, len(parts)) and not (
        len(parts) == 2 and units.only_unit(parts[1]) in units.HERTZ
    )
