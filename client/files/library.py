"""A file as a table of a given kind: the right unit, the right sign, and the form that the daemon's library takes."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import ValidationError

from siterack.client.errors import InputError
from siterack.client.files.curve import Curve, Quantity
from siterack.client.files.grid import json_document
from siterack.client.files.reader import MAX_FILE_BYTES, naming, read_table
from siterack.compute.base import Floats
from siterack.protocol.base import MAX_TABLE_ROWS
from siterack.protocol.documents import decode, explain, read_bytes
from siterack.protocol.tables import Table, TableKind

Sign = Literal["loss", "s21"]

_RIPPLE_DB = 0.5  # How far past zero the reading of a short cable may stray.


class _Kind(NamedTuple):
    what: str
    unit: str
    quantities: tuple[Quantity, ...]


_KINDS = {
    "antenna": _Kind("an antenna factor", "dB/m", ("antenna factor",)),
    "maker": _Kind("an antenna factor", "dB/m", ("antenna factor",)),
    "cable": _Kind("a cable's loss", "dB", ("loss", "S21", "gain")),
    "preamp": _Kind("a preamplifier's gain", "dB", ("gain", "S21", "loss")),
    "coupling": _Kind("a coupling correction", "dB", ()),
    "reference": _Kind("a site attenuation", "dB", ("loss", "S21")),
    "limit": _Kind("a limit", "dBuV/m", ("limit",)),
}


def read_as(
    path: Path | str,
    kind: TableKind,
    freq_unit: str | None = None,
    column: str | int | None = None,
    sign: Sign | None = None,
) -> Curve:
    """A curve whose unit suits the kind, with loss, site attenuation and gain all positive. Raises InputError."""
    if kind not in _KINDS:
        raise InputError(f"the kind of table is {kind!r}; give one of {', '.join(_KINDS)}")
    signed = kind in ("cable", "preamp", "reference")
    if sign not in (None, "loss", "s21") or (sign and not signed):
        raise InputError("--sign is loss or s21, and only for a cable, a preamplifier or a site attenuation")
    curve = read_table(path, freq_unit, column, prefer=_KINDS[kind].quantities)
    with naming(path):
        _check_kind(curve, kind)
        if kind != "limit" and (repeated := np.diff(curve.frequency_hz) == 0).any():
            raise InputError(
                f"it steps at {curve.frequency_hz[repeated.argmax()] / 1e6:g} MHz, "
                "as only a limit may; keep one of the two rows"
            )
        note = f"Read as {_KINDS[kind].what} in {_KINDS[kind].unit}"
        if signed:
            sign = sign or _sign(curve, is_gain=kind == "preamp")
            flipped = (sign == "s21") != (kind == "preamp")
            given = "S21" if sign == "s21" else "loss"
            note += f": the file gives {given}, so its sign is {'reversed' if flipped else 'kept'}"
            curve = replace(curve, value_db=0.0 - curve.value_db) if flipped else curve
    return replace(curve, unit=_KINDS[kind].unit, notes=(*curve.notes, f"{note}."))


def _check_kind(curve: Curve, kind: TableKind) -> None:
    what, unit, quantities = _KINDS[kind]
    fix = "check the file and the kind, or choose with --column"
    if kind == "coupling" and curve.unit in (None, "dB", "dB/m"):
        quantities = ("antenna factor",)  # ΔAF_TOT is headed like one.
    elif curve.unit not in (None, "dB", unit):
        raise InputError(f"its values are in {curve.unit}, but {what} is in {unit}; {fix}")
    if curve.quantity not in (None, *quantities) and (kind, curve.quantity) != ("limit", "level"):
        raise InputError(f"it holds {curve.quantity}, not {what}; {fix}")
    if np.isnan(curve.value_db).all():
        raise InputError(f"none of its rows has a value; {fix}")


def _sign(curve: Curve, *, is_gain: bool) -> Sign:
    """By the heading where the values bear it out, else by the values: a cable does not amplify."""
    low, middle, high = np.nanpercentile(curve.value_db, (0, 50, 100))
    as_s21 = curve.quantity in ("S21", "gain")
    if is_gain:
        if middle > 0 and curve.quantity != "loss":
            return "s21"
        if middle < 0 and curve.quantity == "loss":
            return "loss"
    elif as_s21:
        if middle <= _RIPPLE_DB:
            return "s21"
    elif low >= -_RIPPLE_DB and middle >= 0:
        return "loss"
    elif high <= _RIPPLE_DB:
        return "s21"
    headed = f"is headed {curve.quantity} and " if curve.quantity else ""
    raise InputError(
        f"it {headed}runs from {low:g} to {high:g} dB, which leaves its sign in doubt; "
        "give --sign loss if positive values weaken the signal, or --sign s21 if they strengthen it"
    )


def library_table(
    path: Path | str,
    kind: TableKind | None,
    name: str | None,
    freq_unit: str | None = None,
    column: str | int | None = None,
    sign: Sign | None = None,
    **details: Any,
) -> tuple[Table, list[str]]:
    """A library entry, and notes on what was understood. `details` are further fields of Table; None is left out.

    A JSON file that already holds a Table needs no kind or name.
    """
    with naming(path):
        fields = _stored_fields(Path(path))
        if fields and kind not in (None, fields["kind"]) and {kind, str(fields["kind"])} != {"antenna", "maker"}:
            raise InputError(f"it holds a table of kind {str(fields['kind'])[:20]!r}, not {kind}; leave out the kind")
        if fields and (sign or column):
            raise InputError("it is a finished table; leave out --sign and --column")
    notes: list[str] = []
    if not fields:
        if kind is None or name is None:
            raise InputError(f"{path}: give the table a kind ({', '.join(_KINDS)}) and a name")
        curve = read_as(path, kind, freq_unit, column, sign)
        if curve.frequency_hz.size > MAX_TABLE_ROWS:
            raise InputError(f"{path}: the library takes up to {MAX_TABLE_ROWS:,} rows; export fewer points")
        notes = list(curve.notes)
        fields = {
            "frequency_hz": curve.frequency_hz.tolist(),
            "value_db": _with_nulls(curve.value_db),
            "uncertainty_db": None if curve.uncertainty_db is None else _with_nulls(curve.uncertainty_db),
        }
    given = {key: value for key, value in {"kind": kind, "name": name, **details}.items() if value is not None}
    try:
        return Table.model_validate(fields | given), notes
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None


def _stored_fields(path: Path) -> dict[str, Any]:
    document = json_document(decode(read_bytes(path, MAX_FILE_BYTES))) if path.suffix.lower() == ".json" else None
    return document if isinstance(document, dict) and {"kind", "value_db"} <= document.keys() else {}


def _with_nulls(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
