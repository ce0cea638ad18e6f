"""A file as an entry of the daemon's library, with what was understood and what a person should confirm."""

import math
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from siterack.client.errors import InputError
from siterack.client.files.formats.json_tables import json_document
from siterack.client.files.geometry import Holds
from siterack.client.files.kinds import KINDS, Sign, implausible, read_as
from siterack.client.files.reader import MAX_FILE_BYTES, naming
from siterack.compute.base import Floats
from siterack.protocol.base import MAX_TABLE_ROWS
from siterack.protocol.documents import decode, explain, read_bytes
from siterack.protocol.tables import Table, TableKind


@dataclass(frozen=True)
class Understood:
    table: Table
    notes: list[str]
    """What was assumed or converted."""

    @property
    def doubts(self) -> list[str]:
        """Each needs a person's confirmation before the table is stored."""
        return implausible(self.table.kind, self.table.frequency_hz, np.array(self.table.value_db, dtype=float))

    @property
    def summary(self) -> list[str]:
        """The quantity, unit and range, the first and last rows, and where the table holds."""
        table, kind = self.table, KINDS[self.table.kind]
        values = [db for db in table.value_db if db is not None] or [math.nan]
        holds = Holds.only(table.polarization, table.distance_m, table.tx_height_m)
        lines = [
            f"Understood {kind.what} of {min(values):.2f} to {max(values):.2f} {kind.unit}, in {len(table.value_db)} "
            f"rows from {table.frequency_hz[0] / 1e6:g} to {table.frequency_hz[-1] / 1e6:g} MHz."
        ]
        for name, row in (("First", 0), ("Last", -1)):
            value = "no value" if table.value_db[row] is None else f"{table.value_db[row]:.2f} {kind.unit}"
            lines.append(f"{name} row: {table.frequency_hz[row] / 1e6:g} MHz, {value}.")
        if any(holds):
            lines.append(f"It holds only for {holds}.")
        if table.simulated:
            lines.append("It is simulated, so no real job will use it.")
        if table.ancestry:
            lines.append(f"It was made on the site {table.ancestry.origins[0].site!r}.")
        return lines


def understand(
    path: Path | str,
    kind: TableKind | None,
    name: str | None,
    freq_unit: str | None = None,
    column: str | int | None = None,
    sign: Sign | None = None,
    *,
    value_unit: str | None = None,
    length_m: float | None = None,
    **details: Any,
) -> Understood:
    """`details` are further fields of Table; None is left out. Those of the geometry also choose the column.

    A JSON file that already holds a Table needs no kind or name. Raises InputError.
    """
    geometry = {field: details.get(field) for field in Holds._fields}
    with naming(path):
        fields = _stored_fields(Path(path))
        if fields and kind not in (None, fields["kind"]) and {kind, str(fields["kind"])} != {"antenna", "maker"}:
            raise InputError(f"it holds a table of kind {str(fields['kind'])[:20]!r}, not {kind}; leave out the kind")
        if fields and (sign or column or value_unit or length_m):
            raise InputError("it is a finished table; leave out --sign, --column, --value-unit and --length")
        if fields.get("ancestry") and details.get("ancestry"):
            raise InputError("it already says where it was made; leave out --made-on")
        for field, wanted in geometry.items():
            if wanted is not None and fields.get(field) not in (None, wanted):
                raise InputError(f"it holds for {field} {str(fields[field])[:20]}, not {wanted}; correct the options")
    notes: list[str] = []
    if not fields:
        if kind is None or name is None:
            raise InputError(f"{path}: give the table a kind ({', '.join(KINDS)}) and a name")
        curve = read_as(path, kind, freq_unit, column, sign, value_unit=value_unit, length_m=length_m, **geometry)
        if curve.frequency_hz.size > MAX_TABLE_ROWS:
            raise InputError(f"{path}: the library takes up to {MAX_TABLE_ROWS:,} rows; export fewer points")
        notes = list(curve.notes)
        fields = {
            "frequency_hz": curve.frequency_hz.tolist(),
            "value_db": _with_nulls(curve.value_db),
            "uncertainty_db": None if curve.uncertainty_db is None else _with_nulls(curve.uncertainty_db),
            "simulated": curve.simulated,
            **curve.holds.certain(),
        }
    name = name and unicodedata.normalize("NFC", name)  # As in job files; a Mac decomposes the names of files.
    given = {key: value for key, value in {"kind": kind, "name": name, **details}.items() if value is not None}
    try:
        return Understood(Table.model_validate(fields | given), notes)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, Table)}") from None


def library_table(
    path: Path | str,
    kind: TableKind | None,
    name: str | None,
    freq_unit: str | None = None,
    column: str | int | None = None,
    sign: Sign | None = None,
    *,
    confirmed: bool = False,
    **details: Any,
) -> tuple[Table, list[str]]:
    """The entry and the notes of `understand`. Values that are implausible are refused unless `confirmed`."""
    understood = understand(path, kind, name, freq_unit, column, sign, **details)
    if understood.doubts and not confirmed:
        raise InputError(f"{path}: {understood.doubts[0]}; check its unit and its column")
    return understood.table, understood.notes


def _stored_fields(path: Path) -> dict[str, Any]:
    document = json_document(decode(read_bytes(path, MAX_FILE_BYTES))) if path.suffix.lower() == ".json" else None
    return document if isinstance(document, dict) and {"kind", "value_db"} <= document.keys() else {}


def _with_nulls(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
