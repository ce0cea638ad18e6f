"""A file that was dropped on the page, as the library would understand it."""

import re
from collections.abc import AsyncIterator, Mapping
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from siterack.client.errors import InputError
from siterack.client.files import understand
from siterack.client.files.reader import MAX_FILE_BYTES
from siterack.client.web import charts
from siterack.client.web.link import Link
from siterack.protocol import typed
from siterack.protocol.tables import Table
from siterack.protocol.typed_fields import as_typed

TOO_LARGE = f"The file is larger than {MAX_FILE_BYTES >> 20} MiB. Export fewer points or columns."
_READING = ("freq_unit", "column", "value_unit", "sign")
_DETAILS = ("serial", "calibrated_on", "due_on", "note", "polarization", "distance_m", "tx_height_m", "size_m")
_FIELDS = {
    "--freq-unit": "Frequency unit",
    "--value-unit": "Value unit",
    "--column": "Column",
    "--sign": "Sign",
    "--length": "Cable length",
    "--made-on": "Made on",
    "--pol": "Polarisation",
    "--distance": "Distance",
    "--tx-height": "Transmit height",
}
"""The readers' messages name the command line's options; the page has these fields for them."""


async def receive(chunks: AsyncIterator[bytes], folder: Path, file_name: str) -> Path:
    """Of the file's own name only the ending is used, which tells the readers its format."""
    ending = re.search(r"\.[A-Za-z0-9]{1,8}\Z", file_name)
    path, size = folder / f"upload{ending[0] if ending else ''}", 0
    with path.open("wb") as file:
        async for chunk in chunks:
            size += len(chunk)
            if size > MAX_FILE_BYTES:
                raise InputError(TOO_LARGE)
            file.write(chunk)
    return path


def preview(link: Link, path: Path, options: Mapping[str, str]) -> bytes:
    """Nothing is kept: the page sends back the very table that it showed."""
    file_name = options.get("file", "The file")
    given: dict[str, Any] = {key: text.strip() for key, text in options.items() if text.strip()}
    details = as_typed(Table, {key: given[key] for key in _DETAILS if key in given})
    if made_on := given.get("made_on"):
        with link.client() as client:
            details["ancestry"] = {
                "origins": [{"site": client.status().site if made_on.lower() == "here" else made_on}]
            }
    reading = {key: given.get(key) for key in _READING}
    length_m = typed.amount(given["length_m"], "m") if "length_m" in given else None
    try:
        understood = understand(path, given.get("kind"), given.get("name"), length_m=length_m, **reading, **details)
    except InputError as error:
        raise InputError(_for_the_page(str(error)).replace(str(path), file_name)) from None
    return to_json(
        {
            "lines": [_for_the_page(line) for line in (*understood.summary, *understood.notes)],
            "doubts": understood.doubts,
            "chart": charts.of_table(understood.table),
            "table": understood.table,
        }
    )


def _for_the_page(text: str) -> str:
    return re.sub(r"--[a-z-]+", lambda flag: f"“{_FIELDS[flag[0]]}”" if flag[0] in _FIELDS else flag[0], text)
