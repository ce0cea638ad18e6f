"""Curves that share a table's columns, and that another column tells apart, such as rows marked H and V."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from siterack.client.files.geometry import Holds, in_heading, in_text
from siterack.client.files.tables.columns import Column
from siterack.client.files.units import plain
from siterack.compute.base import Floats

_MOST_PARTS = 20
_GEOMETRY = re.compile(r"\bpol|편파|h/v|\bdist|(?:tx|transmit\w*|source) (?:antenna )?height")


class Part(NamedTuple):
    name: str
    rows: NDArray[np.bool_]
    holds: Holds = Holds()
    is_mixed: bool = False
    """Rows of several geometries, as a list of final readings may have, but a table of factors may not."""


def parts(frequency: Floats, columns: list[Column]) -> list[Part]:
    present = ~np.isnan(frequency)
    distinct = np.unique(frequency).size
    geometry = [column for column in columns if _states_geometry(column)]
    by_geometry = _split(geometry, present)
    if len(by_geometry) == 1:
        whole = by_geometry[0]._replace(name="")
    elif distinct <= frequency.size * 0.6 and by_geometry:
        return by_geometry
    elif by_geometry:
        holds = Holds()
        for part in by_geometry:
            holds = holds.together(part.holds)
        return [Part("", present, holds, is_mixed=True), *by_geometry]
    else:
        whole = Part("", present)
    for column in columns if distinct <= frequency.size * 0.6 else ():
        named = _split([column], present) if column.is_text else []
        if len(named) > 1 and all(np.unique(frequency[p.rows]).size == p.rows.sum() > distinct / 2 for p in named):
            return [part._replace(holds=part.holds.otherwise(whole.holds)) for part in named]
    return [whole]


def _states_geometry(column: Column) -> bool:
    if not (column.is_text or column.label.role == "other"):
        return False
    is_polarization = column.is_text and all(in_heading(str(cell)).polarization for cell in column.cells[:20])
    return is_polarization or bool(_GEOMETRY.search(plain(column.label.text)))


def _split(columns: list[Column], present: NDArray[np.bool_]) -> list[Part]:
    """One part for each combination of the columns' cells. An empty cell repeats the one above."""
    rows: list[tuple[str, ...]] = []
    above = ("",) * len(columns)
    for cells in zip(*(column.cells for column in columns), strict=True):
        above = tuple(str(cell)[:40] or last for cell, last in zip(cells, above, strict=True))
        rows.append(above)
    kinds = dict.fromkeys(rows)
    found = []
    for kind in kinds if len(kinds) <= _MOST_PARTS else ():
        holds = Holds()
        for column, cell in zip(columns, kind, strict=True):
            holds = holds.otherwise(in_text([f"{column.label.text}: {cell}"])).otherwise(in_heading(cell))
        found.append(Part(" ".join(kind), np.array([row == kind for row in rows]) & present, holds))
    return found
