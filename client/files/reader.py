"""Read one curve from a file of any supported kind."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files import units
from siterack.client.files.choice import choose, listing
from siterack.client.files.curve import Curve, Quantity, Series
from siterack.client.files.formats.grid import Grid, tidy
from siterack.client.files.formats.json_tables import json_document, json_grid
from siterack.client.files.formats.text import text_grid
from siterack.client.files.formats.touchstone import is_touchstone, touchstone_series
from siterack.client.files.formats.workbook import is_workbook, workbook_grids
from siterack.client.files.geometry import Holds
from siterack.client.files.ordering import as_curve
from siterack.client.files.tables.evidence import Given
from siterack.client.files.tables.series import grid_series
from siterack.protocol.documents import decode, read_bytes

MAX_FILE_BYTES = 32 << 20

_FOREIGN = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed"}


def read_table(
    path: Path | str,
    freq_unit: str | None = None,
    column: str | int | None = None,
    *,
    prefer: Sequence[Quantity] = (),
    value_unit: str | None = None,
    polarization: str | None = None,
    distance_m: float | None = None,
    tx_height_m: float | None = None,
) -> Curve:
    """One curve of a text, workbook, Touchstone or JSON file, in decibels. Raises InputError.

    `freq_unit` and `value_unit` serve a file whose headings name none. `column` is a curve's name, or its number from
    1; without it the first curve of a quantity in `prefer` is read, or else the first of all. The geometry chooses
    among the curves, and a file that states another is refused.
    """
    given = _given_units(freq_unit, value_unit)
    with naming(path), np.errstate(over="ignore", invalid="ignore"):  # What overflows ends as a filler, or refused.
        found = _find_series(Path(path), given)
        if not found:
            raise InputError("it holds no table; give rows of a frequency and a value in dB")
        wanted = Holds.only(polarization, distance_m, tx_height_m)
        series = choose(found, None if column is None else str(column), prefer, wanted)
        if series.problem:
            raise InputError(f"{series.place}: {series.problem}" if series.place else series.problem)
        curve = as_curve(series, given.frequency, prefer)
    if len(found) > 1 and column is None:
        choice = f"Read {series.title!r}. --column chooses among {listing(found)}."
        return replace(curve, notes=(choice, *curve.notes))
    return curve


def _given_units(freq_unit: str | None, value_unit: str | None) -> Given:
    given = Given(
        units.only_unit(freq_unit or ""), units.decibel_unit(value_unit or "") or units.linear_unit(value_unit or "")
    )
    if freq_unit and given.frequency not in units.HERTZ:
        raise InputError(f"--freq-unit is {freq_unit[:20]!r}; give Hz, kHz, MHz or GHz")
    if value_unit and not given.value:
        raise InputError(f"--value-unit is {value_unit[:20]!r}; give one such as dB/m, dBi, dBuV, uV/m or dB/100m")
    return given


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _find_series(path: Path, given: Given) -> list[Series]:
    data = read_bytes(path, MAX_FILE_BYTES)
    if is_workbook(data):
        return _sheet_series(workbook_grids(data), given)
    if foreign := next((what for start, what in _FOREIGN.items() if data.startswith(start)), None):
        raise InputError(f"it is {foreign}; save the table as xlsx or CSV")
    text = decode(data)
    if sum("\0" < char < " " and not char.isspace() for char in text[:4096]) > 8:
        raise InputError("it is binary, not a table; export it as CSV or ASCII")
    if (document := json_document(text)) is not None:
        return grid_series(json_grid(document), given)
    if is_touchstone(path.suffix, text):
        return touchstone_series(path.suffix, tidy(text))
    return grid_series(text_grid(text), given)


def _sheet_series(grids: list[Grid], given: Given) -> list[Series]:
    """A sheet that cannot be read stands in the list with its problem, so that it is never silently passed over."""
    found = []
    for grid in grids:
        try:
            found += grid_series(grid, given)
        except InputError as error:
            lines = np.array([row.line for row in grid.rows])
            found.append(Series("", lines, np.empty(0), None, np.zeros(1), place=grid.sheet, problem=str(error)))
    return sorted(found, key=lambda series: series.lines.size < 2)
