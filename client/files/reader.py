"""Read one curve from a file of any supported kind."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files.curve import Curve, Quantity, Series
from siterack.client.files.grid import Grid, json_document, json_grid, text_grid, tidy
from siterack.client.files.labels import HERTZ, only_unit, plain
from siterack.client.files.ordering import FILLER_DB, as_curve
from siterack.client.files.series import grid_series
from siterack.client.files.touchstone import is_touchstone, touchstone_series
from siterack.client.files.workbook import workbook_grids
from siterack.protocol.documents import decode, read_bytes

MAX_FILE_BYTES = 32 << 20

_FOREIGN = {b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook", b"%PDF": "a PDF", b"\x1f\x8b": "compressed"}
_MOST_LISTED = 8


def read_table(
    path: Path | str, freq_unit: str | None = None, column: str | int | None = None, *, prefer: Sequence[Quantity] = ()
) -> Curve:
    """One curve of a text, xlsx, Touchstone or JSON file. Raises InputError.

    `freq_unit` serves a file that names none. `column` is a curve's name, or its number from 1; without it the
    first curve of a quantity in `prefer` is read, or else the first of all.
    """
    unit = only_unit(freq_unit) if freq_unit else None
    if freq_unit and unit not in HERTZ:
        raise InputError(f"--freq-unit is {freq_unit[:20]!r}; give Hz, kHz, MHz or GHz")
    with naming(path):
        found = _find_series(Path(path))
        if not found:
            raise InputError("it holds no table; give rows of a frequency and a value in dB")
        series = _default(found, prefer) if column is None else _named(found, str(column))
        if series.problem:
            raise InputError(f"{series.place}: {series.problem}" if series.place else series.problem)
        curve = as_curve(series, unit, is_limit="limit" in prefer)
    if len(found) > 1 and column is None:
        choice = f"Read {series.title!r}. --column chooses among {_listing(found)}."
        return replace(curve, notes=(choice, *curve.notes))
    return curve


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _find_series(path: Path) -> list[Series]:
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"PK\3\4"):
        return _sheet_series(workbook_grids(data))
    if foreign := next((what for start, what in _FOREIGN.items() if data.startswith(start)), None):
        raise InputError(f"it is {foreign}; save the table as xlsx or CSV")
    text = decode(data)
    if sum("\0" < char < " " and not char.isspace() for char in text[:4096]) > 8:
        raise InputError("it is binary, not a table; export it as CSV or ASCII")
    if (document := json_document(text)) is not None:
        return grid_series(json_grid(document))
    if is_touchstone(path.suffix, text):
        return touchstone_series(path.suffix, tidy(text))
    return grid_series(text_grid(text))


def _sheet_series(grids: list[Grid]) -> list[Series]:
    """A sheet that cannot be read stands in the list with its problem, so that it is never silently passed over."""
    found = []
    for grid in grids:
        try:
            found += grid_series(grid)
        except InputError as error:
            lines = np.array([row.line for row in grid.rows])
            found.append(
                Series("", lines, np.empty(0), None, np.zeros(1), None, None, place=grid.sheet, problem=str(error))
            )
    return sorted(found, key=lambda series: series.lines.size < 2)


def _default(found: list[Series], prefer: Sequence[Quantity]) -> Series:
    has_factor = any(series.quantity == "antenna factor" for series in found)

    def rank(series: Series) -> tuple[bool, ...]:
        unused = bool((np.abs(series.value_db) >= FILLER_DB).all())
        aside = series.quantity == "reflection" or (series.quantity == "gain" and has_factor)
        return unused, series.secondary, series.quantity not in prefer, aside, "s12" in plain(series.name)

    return min(found, key=rank)


def _named(found: list[Series], wanted: str) -> Series:
    words = plain(wanted)
    if words in (numbers := [str(index) for index in range(1, len(found) + 1)]):
        return found[numbers.index(words)]
    exact = [series for series in found if words in (plain(series.name), plain(series.title), plain(series.place))]
    partial = [series for series in found if words.replace(" ", "") in plain(series.title).replace(" ", "")]
    matches = exact or ([] if words.isdigit() else partial)
    if len(matches) != 1:
        how_many = "more than one" if matches else "none"
        raise InputError(f"--column {wanted[:40]!r} matches {how_many} of its curves; choose among {_listing(found)}")
    return matches[0]


def _listing(found: list[Series]) -> str:
    titles = [series.title for series in found]
    listed = [
        f"{index} {series.title[:60]!r}" + (f" from line {series.lines[0]}" if titles.count(series.title) > 1 else "")
        for index, series in enumerate(found[:_MOST_LISTED], 1)
    ]
    return ", ".join(listed) + (f" and {len(found) - _MOST_LISTED} more" if len(found) > _MOST_LISTED else "")
