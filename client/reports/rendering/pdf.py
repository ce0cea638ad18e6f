"""A document as a PDF of A4 pages. Typst reads its words as JSON strings, which it never takes for markup."""

import json
import tempfile
from functools import cache
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any

import typst

from siterack.client.errors import InputError
from siterack.client.reports.rendering import fonts
from siterack.client.reports.rendering.layout import Data, Layout

_ROWS_IN_A_GROUP = 5


def render(layout: Layout) -> bytes:
    """Nothing of the clock or the machine enters the file, so one document always gives the same bytes."""
    issued_at = layout.document.issued_at
    date = issued_at and {"year": issued_at.year, "month": issued_at.month, "day": issued_at.day}
    with tempfile.TemporaryDirectory(prefix="siterack-report-") as folder:
        for name, data in layout.files.items():
            Path(folder, name).write_bytes(data)
        Path(folder, "document.json").write_text(json.dumps(_for_print(layout.data) | {"date": date}))
        template = Path(folder, "report.typ")
        template.write_bytes(files("siterack.client.reports.rendering").joinpath("templates/report.typ").read_bytes())
        try:
            return typst.compile(template, root=Path(folder), font_paths=_fonts(), format="pdf", pdf_tags=False)
        except typst.TypstError as error:
            if "image" not in error.message:
                raise
            raise InputError(f"a photograph or the logo cannot be printed ({error.message}); replace it") from None


@cache
def _fonts() -> typst.Fonts:
    folders = [str(fonts.file(family).parent) for family in (fonts.LATIN, fonts.HANGUL)]
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=folders)


def _for_print(value: Any) -> Any:
    """With only characters that the fonts have, and with the rows of long tables in groups."""
    if isinstance(value, str):
        return fonts.printable(value)
    if isinstance(value, list | tuple):
        return [_for_print(each) for each in value]
    if not isinstance(value, dict):
        return value
    if value.get("abreast", 1) > 1:
        value = value | {"rows": _in_groups(value["rows"])}
    return {key: _for_print(each) for key, each in value.items()}


def _in_groups(rows: list[Data]) -> list[Data]:
    """A rule after every fifth line guides the eye, and fewer cells take Typst less time and memory."""
    groups = []
    for verdict, alike in groupby(rows, lambda row: row["verdict"]):
        lines = [row["cells"] for row in alike]
        for first in range(0, len(lines), _ROWS_IN_A_GROUP):
            columns = zip(*lines[first : first + _ROWS_IN_A_GROUP], strict=True)
            groups.append({"cells": ["\n".join(column) for column in columns], "verdict": verdict})
    return groups
