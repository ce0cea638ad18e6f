"""Limit lines that are given as bands, or as points with gaps between them."""

from dataclasses import replace

import numpy as np

from siterack.client.files.curve import Series
from siterack.client.files.tables.columns import Column
from siterack.compute.base import Floats


def from_bands(series: Series, stops: Floats, stop_db: Floats) -> Series:
    """Rows that run from a start to a stop frequency, as their corner points, with a gap where no row holds."""
    points: list[tuple[int, float, float]] = []
    problem = series.problem
    for row in np.argsort(series.frequency, kind="stable").tolist():
        line, start, stop = series.lines[row], series.frequency[row], stops[row]
        if np.isnan(stop):
            problem = f"line {line}: the band has an open end; give both its ends"
        elif not start <= stop or (points and start < points[-1][1]):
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


def with_gaps(series: Series, columns: list[Column]) -> Series:
    """Analysers give each point of a limit a 1 if it is connected to the one before, and else a 0."""
    for column in columns:
        is_named = "connect" in column.label.text.lower()
        is_flag = series.quantity == "limit" and not column.label.text and set(column.values.tolist()) == {0, 1}
        if (is_named or is_flag) and column.values.size == series.lines.size:
            parted = np.array([str(cell).lower() in ("0", "0.0", "no", "false", "off") for cell in column.cells])
            after = np.flatnonzero(parted[1:] & (np.diff(series.frequency) != 0)) + 1
            between = (series.frequency[after - 1] + series.frequency[after]) / 2
            return replace(
                series,
                lines=np.insert(series.lines, after, series.lines[after]),
                frequency=np.insert(series.frequency, after, between),
                value_db=np.insert(series.value_db, after, np.nan),
                uncertainty_db=None,
            )
    return series
