"""The levels along one line of a site VSWR, from one saved trace for each position."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from siterack.client.errors import InputError
from siterack.client.files import Curve, read_table
from siterack.client.files.curve import LEVEL_UNITS
from siterack.client.files.reader import naming
from siterack.client.offline.shared_rows import SharedRows, repeats, shared_rows

_NO_LEVELS = ("reflection", "antenna factor", "limit", "margin")


def read_line(paths: Sequence[Path], freq_unit: str | None, column: str | None) -> SharedRows:
    """Levels, S21 or attenuations, all of one kind. The rows are in one unit, and higher for a stronger signal."""
    curves = [read_table(path, freq_unit, column, prefer=["level", "S21", "loss"]) for path in paths]
    comparable = []
    for path, curve in zip(paths, curves, strict=True):
        with naming(path):
            comparable.append(_as_level(_in_unit_of(curves[0], curve, paths[0])))
    _require_one_direction(paths, curves)
    rows = shared_rows(paths, comparable, "position", "level")
    return replace(rows, notes=rows.notes + repeats(paths, rows))


def _in_unit_of(first: Curve, curve: Curve, first_path: Path) -> Curve:
    if first.unit in LEVEL_UNITS and curve.unit in LEVEL_UNITS:
        assert first.unit
        return curve.in_unit(first.unit)
    if curve.unit != first.unit:
        raise InputError(
            f"it is in {curve.unit or 'no stated unit'}, and {first_path} in {first.unit or 'no stated unit'}; "
            "save every position in the same way"
        )
    return curve


def _as_level(curve: Curve) -> Curve:
    if curve.quantity in _NO_LEVELS:
        raise InputError(f"it holds no received level, but: {curve.quantity}; choose another curve with --column")
    if not _is_attenuation(curve):
        return curve
    return replace(curve, value_db=-curve.value_db, notes=(*curve.notes, "It gives a loss, so its sign is reversed."))


def _is_attenuation(curve: Curve) -> bool:
    """An analyser may head its negative S21 "insertion loss"."""
    return curve.quantity == "loss" and bool((curve.value_db > 0).any())


def _require_one_direction(paths: Sequence[Path], curves: Sequence[Curve]) -> None:
    for path, curve in zip(paths, curves, strict=True):
        if _is_attenuation(curve) != _is_attenuation(curves[0]):
            raise InputError(f"only one of {paths[0]} and {path} gives a loss; save every position in the same way")
