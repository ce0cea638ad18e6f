"""How JSON becomes a sheet of cells."""

import json
import re
from typing import Any

from siterack.client.errors import InputError
from siterack.client.files.formats.grid import MAX_COLUMNS, MAX_LINES, Grid, Row, as_cell
from siterack.client.files.units import plain

_SETTINGS = ("polarization", "distance_m", "tx_height_m", "unit", "interpolation")
_HEADINGS = {"antenna": "AF", "maker": "AF", "cable": "loss", "reference": "loss", "preamp": "gain", "limit": "limit"}


def json_document(text: str) -> Any:
    """What the text holds if it is JSON, else None. A stored table is taken out of its wrapping."""
    if not re.match(r'\s*(?:\{\s*["}]|\[\s*[\[{])', text):
        return None
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if not re.search(r'"\s*:', text[:10_000]):
            return None  # Rows in brackets, as a program prints them.
        raise InputError(f"line {error.lineno}: the JSON is broken ({error.msg}); export it again") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON nests too deeply or has an endless number; give an object of arrays") from None
    return document["table"] if isinstance(document, dict) and isinstance(document.get("table"), dict) else document


def json_grid(document: Any) -> Grid:
    """An object of equally long arrays, an array of rows, or a data frame as pandas writes it."""
    settings = []
    if isinstance(document, dict) and all(isinstance(document.get(key), list) for key in ("columns", "data")):
        document = [document["columns"], *document["data"]]
    if isinstance(document, dict):
        settings = [[key, document[key]] for key in _SETTINGS if isinstance(document.get(key), str | int | float)]
        if all(isinstance(column, dict) for column in document.values()):
            document = {name: list(column.values()) for name, column in document.items()}
        arrays = {name: array for name, array in document.items() if isinstance(array, list)}
        length = len(arrays.get("frequency_hz") or next(iter(arrays.values()), []))
        if uneven := [name for name in arrays if len(arrays[name]) != length and "_db" in name]:
            raise InputError(f"{uneven[0][:40]!r} does not have {length} items; give one for each frequency")
        names = [name for name in arrays if len(arrays[name]) == length]
        quantity = _HEADINGS.get(plain(str(document.get("kind"))).strip("."), "value")
        headings = [f"{quantity}_db" if name == "value_db" else name for name in names]
        rows = [headings, *zip(*(arrays[name] for name in names), strict=True)]
    elif all(isinstance(record, dict) for record in document):
        names = list(dict.fromkeys(name for record in document[:1000] for name in record))[:MAX_COLUMNS]
        rows = [names]
        for record in document[: MAX_LINES + 1]:
            rows.append([record.get(name) for name in names])
    else:
        rows = [row if isinstance(row, list) else [row] for row in document]
    if len(rows) > MAX_LINES:
        raise InputError(f"it has more than {MAX_LINES:,} rows; export fewer points")
    return Grid([Row(index, list(map(as_cell, row))) for index, row in enumerate([*settings, *rows], -len(settings))])
