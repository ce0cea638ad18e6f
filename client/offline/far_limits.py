"""FAR limit lines as library entries: the open-site limit they start from, and the files they are written to."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from siterack.client.errors import InputError
from siterack.client.files import library_table
from siterack.compute.base import Floats, Polarization
from siterack.compute.far_limit import far_limit
from siterack.protocol.documents import explain
from siterack.protocol.limit_lines import BUILT_IN_LIMITS
from siterack.protocol.tables import Table
from siterack.protocol.typed import did_you_mean


def open_site_limit(name: str, distance_m: float | None, freq_unit: str | None) -> tuple[Table, float]:
    """A built-in limit, a library entry in JSON or a table of dBµV/m, and the distance at which it holds."""
    limit = _find(name, freq_unit, distance_m)
    if limit.site == "far":
        raise InputError(f"{name} is not an open-site limit; give one that is, such as cispr32-b-10m")
    if distance_m is not None and limit.distance_m not in (None, distance_m):
        raise InputError(f"{name} holds at {limit.distance_m:g} m; leave out --oats-distance, or give another limit")
    distance_m = limit.distance_m or distance_m
    if distance_m is None:
        raise InputError(f"{name} does not say at what distance it holds; add --oats-distance")
    return limit, distance_m


def derive(
    limit: Table,
    correlation: tuple[Floats, Floats],
    *,
    name: str,
    polarization: Polarization,
    distance_m: float,
    how: str,
    simulated: bool,
) -> Table:
    """The library entry for `limit` plus a correlation, as frequencies and dB; `how` says where that came from."""
    frequency_hz, value_db = far_limit(limit.frequency_hz, np.array(limit.value_db, dtype=np.float64), *correlation)
    return _table(
        f"the limit {name}",
        name=f"{name}-{polarization.lower()}",
        frequency_hz=frequency_hz.tolist(),
        value_db=[None if np.isnan(value) else value for value in value_db.round(3).tolist()],
        polarization=polarization,
        distance_m=distance_m,
        site="far",
        simulated=simulated or limit.simulated,
        note=limit.note,
        derivation=f"Derived, not a standard's limit: {limit.name} plus the correlation {how}.",
    )


def write(tables: Mapping[Polarization, Table], out: str) -> list[Path]:
    """Write DIR/NAME.json if `out` is a folder or ends in a slash, and otherwise PREFIX-h.json and PREFIX-v.json."""
    paths = []
    try:
        is_folder = out.endswith(("/", os.sep)) or Path(out).is_dir()
        for polarization, table in tables.items():
            plain = "".join(char if char.isalnum() or char in "-_." else "_" for char in table.name)
            prefixed = f"{out.removesuffix('.json')}-{polarization.lower()}.json"
            path = Path(out, f"{plain}.json") if is_folder else Path(prefixed)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(table.model_dump_json(exclude_defaults=True) + "\n", encoding="utf-8")
            paths.append(path)
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}; name a writable folder") from None
    return paths


def _find(name: str, freq_unit: str | None, distance_m: float | None) -> Table:
    if line := BUILT_IN_LIMITS.get(name.lower()):
        return line.table()
    path = Path(name)
    if not path.suffix and not path.is_file():
        known = [key for key, line in BUILT_IN_LIMITS.items() if line.site == "oats"]
        fix = did_you_mean(name, known) or f"give a file, or one of {', '.join(known)}"
        raise InputError(f"there is no limit {name[:40]!r}; {fix}")
    table_name = None if path.suffix.lower() == ".json" else path.stem
    table, _ = library_table(path, "limit", table_name, freq_unit, distance_m=distance_m)
    return table


def _table(what: str, **fields: object) -> Table:
    try:
        return Table.model_validate({"kind": "limit", **fields})
    except ValidationError as error:
        raise InputError(f"{what} does not fit the library. {explain(error)}") from None
