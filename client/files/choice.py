"""Which of a file's curves to read: the one that is named, or else the best for the quantity and the geometry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files.curve import FILLER_DB, Quantity, Series
from siterack.client.files.geometry import Holds
from siterack.client.files.units import LINEAR, plain

_MOST_LISTED = 8


class _Drawbacks(NamedTuple):
    """The gravest first."""

    unused: bool
    secondary: bool
    other_quantity: bool
    beside_the_point: bool


def choose(found: list[Series], column: str | None, prefer: Sequence[Quantity], wanted: Holds) -> Series:
    equals = _best(found, prefer) if column is None else _named(found, column)
    fitting = [series for series in equals if not series.holds.contradicts(wanted)]
    if len(fitting) < len(equals):  # Beside a column for another geometry, one that says nothing may be anything.
        fitting = [one for one in fitting if one.holds.matches(wanted) or one.quantity in ("antenna factor", "limit")]
    if not fitting:
        stated = dict.fromkeys(str(series.holds) for series in equals[:_MOST_LISTED] if any(series.holds))
        raise InputError(
            f"it holds for {'; or '.join(stated)}, not for {wanted}; give a table for that, or correct the options"
        )
    most = max(series.holds.matches(wanted) for series in fitting)
    fitting = [series for series in fitting if series.holds.matches(wanted) == most]
    in_doubt = any(len(named) > 1 and asked for named, asked in zip(fitting[0].holds, wanted, strict=True))
    if len(fitting) > 1 and column is not None:
        raise InputError(f"--column {column[:40]!r} matches more than one of its curves; choose among {listing(found)}")
    if len(fitting) > 1 and in_doubt:
        raise InputError(f"no heading says which curve is for {wanted}; choose with --column among {listing(found)}")
    return min(fitting, key=lambda series: (series.unit == LINEAR, series.converted, "s12" in plain(series.name)))


def _best(found: list[Series], prefer: Sequence[Quantity]) -> list[Series]:
    quantities = {series.quantity for series in found}
    in_decibels = [series for series in found if (series.unit or series.quantity) and not series.converted]
    only_reflections = all(series.quantity == "reflection" for series in in_decibels)

    def drawbacks(series: Series) -> _Drawbacks:
        return _Drawbacks(
            unused=bool((np.abs(series.value_db) >= FILLER_DB).all()) and series.unit != LINEAR,
            secondary=series.secondary,
            other_quantity=series.quantity not in prefer,
            beside_the_point=series.quantity == "margin"
            or (series.quantity == "reflection" and not only_reflections)
            or (series.quantity == "gain" and "antenna factor" in quantities),
        )

    least = min(map(drawbacks, found))
    return [series for series in found if drawbacks(series) == least]


def _named(found: list[Series], wanted: str) -> list[Series]:
    words = plain(wanted)
    if words in (numbers := [str(index) for index in range(1, len(found) + 1)]):
        return [found[numbers.index(words)]]
    exact = [series for series in found if words in (plain(series.name), plain(series.title), plain(series.place))]
    partial = [series for series in found if words.replace(" ", "") in plain(series.title).replace(" ", "")]
    if not (matches := exact or ([] if words.isdigit() else partial)):
        raise InputError(f"--column {wanted[:40]!r} matches none of its curves; choose among {listing(found)}")
    return matches


def listing(found: list[Series]) -> str:
    titles = [series.title for series in found]
    listed = [
        f"{index} {series.title[:60]!r}" + (f" from line {series.lines[0]}" if titles.count(series.title) > 1 else "")
        for index, series in enumerate(found[:_MOST_LISTED], 1)
    ]
    return ", ".join(listed) + (f" and {len(found) - _MOST_LISTED} more" if len(found) > _MOST_LISTED else "")
