"""Every curve that a sheet holds."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from siterack.client.errors import InputError
from siterack.client.files.curve import Series, magnitude_db
from siterack.client.files.formats.grid import Grid, upright
from siterack.client.files.labels import names_a_reading
from siterack.client.files.tables import bands, layout, stacked, unread
from siterack.client.files.tables.blocks import Block, find_blocks
from siterack.client.files.tables.columns import Column, block_columns, frequencies, in_hertz, thousands_in_doubt
from siterack.client.files.tables.evidence import Evidence, Given
from siterack.client.files.units import HERTZ, plain
from siterack.compute.base import Floats

_MINOR_SHARE = 0.25
_MOST_JOINED = 20


def grid_series(grid: Grid, given: Given) -> list[Series]:
    """The main tables' curves first, then those of small tables, such as a list of markers beside a trace."""
    grid = upright(grid)
    blocks = find_blocks(grid)
    most_rows = max((len(block.rows) for block in blocks), default=0)
    found: list[Series] = []
    passed_over = []
    for block in blocks:
        try:
            if not (curves := list(_block_series(block, grid.separator, given))):
                passed_over.append(f"Passed over the numbers from line {block.rows[0].line}: none are decibels.")
            for series in curves:
                _add(found, replace(series, place=" ".join(filter(None, (grid.sheet, series.place)))))
        except InputError as error:
            if len(block.rows) >= _MINOR_SHARE * most_rows and (len(block.rows) > 1 or most_rows == 1):
                raise
            passed_over.append(f"Passed over the numbers from line {block.rows[0].line}: {error}.")
    found = [replace(series, notes=(*grid.notes, *series.notes, *passed_over[:3])) for series in found]
    most_points = max((series.lines.size for series in found), default=0)
    fewest = max(_MINOR_SHARE * most_points, min(2, most_points))
    trace_line = next((block.rows[0].line for block in blocks if block.declared_rows), 0)
    minor = [series for series in found if series.lines.size < fewest or series.lines[0] < trace_line]
    return [series for series in found if series not in minor] + [replace(one, secondary=True) for one in minor]


def _block_series(block: Block, separator: str, given: Given) -> Iterator[Series]:
    if problem := unread.problem(block.unread, block.key, separator):
        raise InputError(problem)
    columns = block_columns(block, separator)
    evidence = Evidence(block, columns, given)
    for group in layout.groups(columns):
        yield from _group_series(group, columns, block, evidence)


def _group_series(group: layout.Group, columns: list[Column], block: Block, evidence: Evidence) -> Iterator[Series]:
    frequency, unit, notes = frequencies(group.frequency, columns, block)
    unit = evidence.frequency_unit(unit, (frequency[0], frequency[-1]), notes)
    values = _value_columns(group.members)
    if middle := layout.between_bounds(values):
        values = [middle]
        notes.append(f"Column {middle.index + 1} is the value: the other two enclose it, as its bounds.")
    stop_value = values.pop() if group.stop and len(values) == 2 and _are_band_values(values) else None
    stops = _stops(group.stop, unit, columns, block) if group.stop else None
    notes += unread.notes(block.unread)
    lines = np.array([row.line for row in block.rows])
    parts = stacked.parts(frequency, columns)
    for column in values:
        uncertainty, uncertainty_notes = _uncertainty(column, group.members, values)
        as_written = Series(
            name=column.label.text or f"column {column.index + 1}",
            lines=lines,
            frequency=frequency,
            frequency_unit=unit,
            value_db=column.values,
            uncertainty_db=uncertainty,
            secondary=layout.may_count(column) and not all(map(layout.may_count, values)),
            problem=_problem(column, frequency, block, is_band=stops is not None),
            notes=(*notes, *uncertainty_notes),
        )
        series = evidence.explain(as_written, column.label)
        if series.converted:
            series = replace(series, problem=series.problem or thousands_in_doubt(column, block))
        if stops is not None:
            at_stop = replace(as_written, value_db=(stop_value or column.upper_ends() or column).values)
            stop_db = evidence.explain(at_stop, column.label).value_db
        for part in parts:
            if part.is_mixed and not _are_readings(series):
                continue
            curve = replace(_rows_of(series, part.rows), place=part.name, holds=part.holds.otherwise(series.holds))
            if stops is None:
                yield bands.with_gaps(curve, columns)
            elif curve.lines.size:
                yield bands.from_bands(curve, stops[part.rows], stop_db[part.rows])


def _are_readings(series: Series) -> bool:
    return series.quantity in ("level", "margin") or (series.quantity is None and names_a_reading(series.name))


def _stops(column: Column, unit: str | None, columns: list[Column], block: Block) -> Floats:
    """Where bands end, in the unit in which they start."""
    stops, stop_unit, _ = frequencies(column, columns, block)
    return in_hertz(stops, HERTZ[stop_unit] / HERTZ[unit]) if unit and stop_unit else stops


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
        elif column.label.role == "value":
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


def _problem(column: Column, frequency: Floats, block: Block, *, is_band: bool) -> str:
    if len(block.rows) < (block.declared_rows or 0):
        return f"it declares {block.declared_rows} values and holds {len(block.rows)}: it is cut short; export it again"
    if is_band and (lost := unread.lost_band(block.unread, block.rows[0], block.key)):
        return lost
    if (orphans := np.isnan(frequency) & ~np.isnan(column.values)).any():
        return f"line {block.rows[orphans.argmax()].line} has a value but no frequency; add it or remove the line"
    if not is_band and (ranged := next((i for i, found in enumerate(column.numbers) if found.up_to), None)) is not None:
        return f"line {block.rows[ranged].line}: {column.cells[ranged]!r} is not one number; correct it"
    return column.problem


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
    for index, earlier in list(enumerate(found))[-_MOST_JOINED:] if series.lines.size else ():
        if joined := _joined(earlier, series):
            found[index] = joined
            return
    if series.lines.size:
        found.append(series)


def _joined(first: Series, second: Series) -> Series | None:
    beside = (
        first.lines[0] == second.lines[0] and first.name.startswith("column ") and second.name.startswith("column ")
    )
    same_meaning = (first.place, first.unit, first.holds) == (second.place, second.unit, second.holds)
    alike = (first.name == second.name or beside) and same_meaning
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
