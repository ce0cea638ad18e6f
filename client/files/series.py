"""Every curve that a sheet holds."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from siterack.client.errors import InputError
from siterack.client.files import headings, layout
from siterack.client.files.blocks import Block, find_blocks
from siterack.client.files.columns import Column, block_columns, frequencies, in_hertz
from siterack.client.files.curve import Series, magnitude_db
from siterack.client.files.grid import Grid
from siterack.client.files.labels import HERTZ, plain, quantity_of
from siterack.compute.base import Floats

_MINOR_SHARE = 0.25
_MOST_STACKED = 20
_NOT_DECIBELS = "its values are not in decibels; export them on a logarithmic scale"


def grid_series(grid: Grid) -> list[Series]:
    """The main tables' curves first, then those of small tables, such as a list of markers beside a trace."""
    blocks = find_blocks(grid)
    most_rows = max((len(block.rows) for block in blocks), default=0)
    found: list[Series] = []
    passed_over = []
    for block in blocks:
        try:
            for series in _block_series(block, grid.separator):
                _add(found, replace(series, place=" ".join(filter(None, (grid.sheet, series.place)))))
        except InputError as error:
            if len(block.rows) >= _MINOR_SHARE * most_rows and (len(block.rows) > 1 or most_rows == 1):
                raise
            passed_over.append(f"Passed over the numbers from line {block.rows[0].line}: {error}.")
    found = [replace(series, notes=(*series.notes, *passed_over[:3])) for series in found]
    most_points = max((series.lines.size for series in found), default=0)
    fewest = max(_MINOR_SHARE * most_points, min(2, most_points))
    trace_line = next((block.rows[0].line for block in blocks if block.declared_rows), 0)
    minor = [series for series in found if series.lines.size < fewest or series.lines[0] < trace_line]
    return [series for series in found if series not in minor] + [replace(one, secondary=True) for one in minor]


def _block_series(block: Block, separator: str) -> Iterator[Series]:
    columns = block_columns(block, separator)
    for group in layout.groups(columns):
        for series in _group_series(group, columns, block):
            yield from [series] if series.lines.size != len(block.rows) else _unstack(series, columns)


def _group_series(group: layout.Group, columns: list[Column], block: Block) -> Iterator[Series]:
    frequency, unit, notes = frequencies(group.frequency, columns, block)
    unit = unit or headings.stated_frequency_unit(block.above, (frequency[0], frequency[-1]))
    values = _value_columns(group.members)
    if middle := layout.between_bounds(values):
        values = [middle]
        notes.append(f"Column {middle.index + 1} is the value: the other two enclose it, as its bounds.")
    stop_value = values.pop() if group.stop and len(values) == 2 and _are_band_values(values) else None
    if block.skipped_lines:
        notes.append(f"Skipped {len(block.skipped_lines)} line(s) of text from line {block.skipped_lines[0]}.")
    stated = headings.stated_value_unit(block.above)
    titled = None if any(column.label.quantity for column in columns) else headings.titled_quantity(block.above)
    lines = np.array([row.line for row in block.rows])
    for column in values:
        value_unit = column.label.unit or stated
        quantity = column.label.quantity or titled
        if value_unit in ("dB", "dBuV/m") and column.label.quantity == "antenna factor":
            value_unit = "dB/m"
        uncertainty, uncertainty_notes = _uncertainty(column, group.members, values)
        series = Series(
            name=column.label.text or f"column {column.index + 1}",
            lines=lines,
            frequency=frequency,
            frequency_unit=unit,
            value_db=column.values,
            unit=value_unit,
            quantity=quantity if column.label.quantity or titled == "limit" else quantity_of(value_unit) or titled,
            uncertainty_db=uncertainty,
            secondary=column.label.role == "linear",
            problem=_problem(column, value_unit, frequency, block, is_band=group.stop is not None),
            notes=(*notes, *uncertainty_notes),
        )
        if group.stop:
            stops, stop_unit, _ = frequencies(group.stop, columns, block)
            if unit and stop_unit:
                stops = in_hertz(stops, HERTZ[stop_unit] / HERTZ[unit])
            yield _bands(series, stops, (stop_value or column.upper_ends() or column).values)
        elif np.isnan(frequency).any():
            yield _rows_of(series, ~np.isnan(frequency))
        else:
            yield series


def _are_band_values(values: list[Column]) -> bool:
    return layout.are_named_ends(*values) or not any(column.label.text for column in values)


def _value_columns(members: list[Column]) -> list[Column]:
    """Columns of values; a real part and the imaginary part after it make one."""
    values = []
    for column, following in zip(members, [*members[1:], None], strict=False):
        if column.label.role == "real" and following and following.label.role == "imaginary":
            name = re.sub(r"(?i)[ (:_]*(?<![a-z])re(?:al)?(?![a-z])[):]*", "", column.label.text).strip()
            heading = column.label._replace(text=name, role="value", unit="dB")
            magnitude = magnitude_db(np.hypot(column.values, following.values))
            values.append(replace(column, label=heading, values=magnitude, problem=column.problem or following.problem))
        elif column.label.role in ("value", "linear"):
            values.append(column)
    return values


def _uncertainty(column: Column, members: list[Column], values: list[Column]) -> tuple[Floats | None, list[str]]:
    """The first uncertainty column after this value, or the table's only one."""
    stated = [member for member in members if member.label.role == "uncertainty"]
    found = next(
        (member for member in stated if member.index > column.index), stated[0] if len(values) == 1 and stated else None
    )
    if found is None:
        return None, []
    if found.problem:
        return None, [f"The uncertainty is left out: {found.problem}."]
    if re.search(r"k ?= ?1(?![.,]?\d)|standard unc", plain(found.label.text)):
        return 2 * np.abs(found.values), ["The standard uncertainty is doubled, to k = 2."]
    return np.abs(found.values), []


def _problem(column: Column, unit: str | None, frequency: Floats, block: Block, *, is_band: bool) -> str:
    if column.label.role == "linear" or unit == "linear":
        return _NOT_DECIBELS
    if len(block.rows) < (block.declared_rows or 0):
        return f"it declares {block.declared_rows} values and holds {len(block.rows)}: it is cut short; export it again"
    if (orphans := np.isnan(frequency) & ~np.isnan(column.values)).any():
        return f"line {block.rows[orphans.argmax()].line} has a value but no frequency; add it or remove the line"
    if not is_band and (ranged := next((i for i, found in enumerate(column.numbers) if found.up_to), None)) is not None:
        return f"line {block.rows[ranged].line}: {column.cells[ranged]!r} is not one number; correct it"
    return column.problem


def _bands(series: Series, stops: Floats, stop_db: Floats) -> Series:
    """Rows that run from a start to a stop frequency, as their corner points, with a hole where no row holds."""
    points: list[tuple[int, float, float]] = []
    problem = series.problem
    for row in np.argsort(series.frequency).tolist():
        line, start, stop = series.lines[row], series.frequency[row], stops[row]
        if not start <= stop or (points and start < points[-1][1]):
            problem = f"line {line}: the band runs backwards or overlaps another; give one line of bands a table"
        if points and start > points[-1][1]:
            points.append((line, (points[-1][1] + start) / 2, np.nan))
        points += [(line, start, series.value_db[row]), (line, stop, stop_db[row])]
    lines, frequency, value_db = map(np.array, zip(*points, strict=True))
    return replace(
        series,
        lines=lines,
        frequency=frequency,
        value_db=value_db,
        uncertainty_db=None,
        quantity="limit" if series.quantity in (None, "level") else series.quantity,
        problem=problem,
        notes=(*series.notes, "Each row is a band from a start to a stop frequency."),
    )


def _unstack(series: Series, columns: list[Column]) -> list[Series]:
    """Curves that share their frequencies and that a text column tells apart, such as H and V."""
    distinct = np.unique(series.frequency).size
    if distinct > series.frequency.size * 0.6:
        return [series]
    for column in (column for column in columns if column.is_text):
        names = np.array([str(cell)[:40] for cell in column.cells])
        kinds = dict.fromkeys(names.tolist())
        if 1 < len(kinds) <= _MOST_STACKED:
            parts = [replace(_rows_of(series, names == name), place=name) for name in kinds]
            if all(np.unique(part.frequency).size == part.frequency.size > distinct / 2 for part in parts):
                return parts
    return [series]


def _rows_of(series: Series, kept: NDArray[np.bool_]) -> Series:
    return replace(
        series,
        lines=series.lines[kept],
        frequency=series.frequency[kept],
        value_db=series.value_db[kept],
        uncertainty_db=None if series.uncertainty_db is None else series.uncertainty_db[kept],
    )


def _add(found: list[Series], series: Series) -> None:
    """Join a series to an earlier one with the same heading whose frequencies it continues, or else append it."""
    for index, earlier in list(enumerate(found))[-_MOST_STACKED:] if series.lines.size else ():
        if joined := _joined(earlier, series):
            found[index] = joined
            return
    if series.lines.size:
        found.append(series)


def _joined(first: Series, second: Series) -> Series | None:
    beside = (
        first.lines[0] == second.lines[0] and first.name.startswith("column ") and second.name.startswith("column ")
    )
    alike = (first.name == second.name or beside) and (first.place, first.unit) == (second.place, second.unit)
    if not alike or first.lines.size < 2 or (first.frequency_unit is None) != (second.frequency_unit is None):
        return None
    before, after = (in_hertz(part.frequency, HERTZ[part.frequency_unit or "Hz"]) for part in (first, second))
    interleaved = first.lines[0] == second.lines[0] and not np.isin(after, before).any()
    if after.min() < before.max() and not interleaved:
        return None
    uncertainties = [part.uncertainty_db for part in (first, second) if part.uncertainty_db is not None]
    return replace(
        first,
        lines=np.concatenate([first.lines, second.lines]),
        frequency=np.concatenate([before, after]),
        frequency_unit=first.frequency_unit and "Hz",
        value_db=np.concatenate([first.value_db, second.value_db]),
        uncertainty_db=np.concatenate(uncertainties) if len(uncertainties) == 2 else None,
        problem=first.problem or second.problem,
        notes=(*first.notes, *second.notes, "Joined parts of the table whose frequencies follow one another."),
    )
