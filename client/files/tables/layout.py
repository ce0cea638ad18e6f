"""Which of a table's columns are frequencies, and which values go with them."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files.tables.columns import Column, is_ordered
from siterack.client.files.units import plain

_MOST_DB = 400
_WIDEST_BOUNDS_DB = 10
_START = re.compile(r"start|from|\b(?:low(?:er)?|min|von)\b")
_COUNTER = re.compile(r"(?:scan|sweep|run|marker|rank|count|seq|channel|pass|subrange|order)\w{,5}")
_STOP = re.compile(r"stop|\b(?:end|to|high(?:er)?|upper|max|bis)\b")


class Group(NamedTuple):
    """A frequency column, the one where its bands end if rows are bands, and the columns that depend on it."""

    frequency: Column
    stop: Column | None
    members: list[Column]


def groups(columns: list[Column]) -> list[Group]:
    """One group, or several if frequency and value columns alternate across the page."""
    columns = [column for column in columns if not column.is_text]
    axes = [column for column in columns if column.label.role == "frequency"] or _guess_frequencies(columns)
    rest = [column for column in columns if column not in axes and not _is_row_number(column, axes[0])]
    if len(axes) == 2 and _are_band_edges(*axes):
        return [Group(axes[0], axes[1], rest)]
    if len(axes) == 1:
        return [Group(axes[0], axes[0].upper_ends(), rest)]
    values_first = not any(column.index > axes[-1].index for column in rest)
    edges = [axis.index for axis in axes]
    spans = pairwise([-1, *edges] if values_first else [-1, *edges[1:], np.inf])
    found = []
    for axis, (low, high) in zip(axes, spans, strict=True):
        found.append(Group(axis, None, [column for column in rest if low <= column.index < high]))
    return found


def _guess_frequencies(columns: list[Column]) -> list[Column]:
    """With no heading to go by: a column too large for decibels, else the first that is in order."""
    possible = [
        column
        for column in columns
        if column.label.role == "value"
        if not column.label.unit and not column.label.quantity and column.present.size
        if column.present.min() >= 0 and column.present.max() < 1e13
    ]
    if not possible:
        raise InputError("no column holds frequencies; head one 'Frequency (MHz)'")
    large = [column for column in possible if column.present.max() > _MOST_DB]
    ordered = [column for column in possible if is_ordered(column.values) and np.ptp(column.present) > 0]
    is_numbered = len(columns) > 2 and len(ordered) > 1 and _counts(ordered[0])
    if is_numbered and (ordered[0].values[0] == 0 or ordered[1].present.max() >= 100):
        return ordered[1:2]
    if len(columns) > 2 and _are_band_edges(*columns[:2]):
        return columns[:2]
    if len(columns) % 2 == 0 and len(columns) > 2 and all(_follows(*pair) for pair in pairwise(columns[::2])):
        return columns[::2]
    return (large or ordered or possible)[:1]


def _follows(left: Column, right: Column) -> bool:
    """Whether the right column repeats the left one's frequencies, goes on where they end, or fits between."""
    if min(left.present.size, right.present.size) == 0 or not (is_ordered(left.values) and is_ordered(right.values)):
        return False
    goes_on = 0 <= left.present[0] < left.present[-1] <= right.present[0]
    across = np.column_stack([left.values, right.values]).ravel()
    fits_between = left.present.size > 2 and (np.diff(across[~np.isnan(across)]) > 0).all()
    return bool(goes_on or fits_between) or np.array_equal(left.present, right.present)


def _counts(column: Column) -> bool:
    return bool(column.values[0] in (0, 1) and (np.diff(column.values) == 1).all())


def _is_row_number(column: Column, frequency: Column) -> bool:
    is_named = _COUNTER.fullmatch(plain(column.label.text)) and 1 in column.present
    return may_count(column) and bool(is_named or (column.index < frequency.index and _counts(column)))


def may_count(column: Column) -> bool:
    """Small whole numbers under a heading that promises no decibels: the number of a scan, a trace or a marker."""
    if column.label.unit or column.label.quantity or any(column.label.holds) or not column.present.size:
        return False
    is_small = 0 <= column.present.min() <= 9 and column.present.max() <= max(column.values.size, 9)
    return bool(is_small and (column.present % 1 == 0).all() and (column.values.size > 1 or column.values[0] < 2))


def _are_band_edges(start: Column, stop: Column) -> bool:
    meet = start.values.size > 1 and np.array_equal(start.values[1:], stop.values[:-1])
    return meet or are_named_ends(start, stop)


def are_named_ends(start: Column, stop: Column) -> bool:
    return bool(_START.search(plain(start.label.text)) and _STOP.search(plain(stop.label.text)))


def between_bounds(values: list[Column]) -> Column | None:
    """Of three columns, the one that the other two closely enclose in every row, lower bound before upper."""
    if len(values) != 3:
        return None
    for middle in values:
        lower, upper = (column for column in values if column is not middle)
        named = are_named_ends(lower, upper)
        enclosed = (lower.values <= middle.values) & (middle.values <= upper.values)
        close = upper.values - lower.values <= _WIDEST_BOUNDS_DB
        if (named or not any(column.label.text for column in values)) and (enclosed & close).all():
            return middle
    return None
