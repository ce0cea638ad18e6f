"""Lines in or beside a table that are not among its rows: none that holds a number is dropped without a word."""

import re

from siterack.client.files.cells import is_number
from siterack.client.files.formats.grid import Row
from siterack.client.files.units import plain

_OPEN_END = re.compile(
    r"(?:f ?)?(?:above|over|beyond|from|below|under|up ?to|\w+ than|ab|über|bis|unter|[<>≥≤]=?) ?\d"
    r"|[\d.,]+ ?(?:[kmg]?hz)? ?(?:(?:[+~-]|\.\.+|to|and|or|&) ?(?:$|above|up|higher|over|below|inf|∞)"
    r"|이상|초과|이하|미만)"
)
_MEANT_AS_FREQUENCY = re.compile(
    r"(?!\d+[./-]\d+[./-]\d+)(?:ca\.?|approx\.?|about|[~≈(])? ?\d[\d.,]*+(?! (?![kmg]?hz)[a-z])"
)


def open_band(row: Row) -> str:
    """The complaint about a row such as 'Above 960, 54', or nothing."""
    texts = [str(cell) for cell in row.cells[:-1] if not is_number(cell)] + [" ".join(map(str, row.cells[:-1]))]
    if any(map(is_number, row.cells[1:])) and any(_OPEN_END.match(plain(text)) for text in texts):
        return f"line {row.line}: the band in {_shown(row)} has an open end; give both its ends, as in 960-1000"
    return ""


def problem(unread: list[Row], key: int, separator: str) -> str:
    """Why the table cannot be used: one of these lines is meant as a row, and its frequency cannot be read."""
    for row in (row for row in unread if not row.is_comment):
        if complaint := open_band(row):
            return complaint
        frequency = row.at(key)
        is_garbled = not is_number(frequency) and _MEANT_AS_FREQUENCY.match(plain(str(frequency)))
        if is_garbled and is_number(row.at(key + 1)) and (separator != " " or len(row.cells) == 2):
            return f"line {row.line}: {str(frequency)[:40]!r} is not a frequency; correct it, or start the line with #"
    return ""


def lost_band(unread: list[Row], first: Row, key: int) -> str:
    """Among bands, a value beside any other words is one more band, such as 'All other frequencies'."""
    for row in unread:
        is_like_a_row = row.line > first.line and len(row.cells) == len(first.cells) and not row.is_comment
        if is_like_a_row and not is_number(row.at(key)) and any(map(is_number, row.cells[key + 1 :])):
            return f"line {row.line}: cannot tell the band in {_shown(row)}; give both its ends, or start it with #"
    return ""


def notes(unread: list[Row]) -> list[str]:
    if not unread:
        return []
    first = min(unread, key=lambda row: (not any(map(is_number, row.cells)), row.line))
    more = f", nor {len(unread) - 1} more in or beside the table" if len(unread) > 1 else ""
    return [f"Line {first.line}, {_shown(first)}, is not read as a row{more}."]


def _shown(row: Row) -> str:
    return repr((row.text.strip() or row.words)[:40])
