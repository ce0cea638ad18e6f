"""Results as reports, plots and tables. Nothing here prints or needs a daemon, but for `project.results_of`."""

from collections.abc import Mapping
from pathlib import Path

from siterack.client.api import AnyResult
from siterack.client.errors import InputError
from siterack.client.files.writer import replace_file, write_columns
from siterack.client.reports.comparison import Comparison, compare
from siterack.client.reports.document import Document
from siterack.client.reports.kinds import kind_of
from siterack.client.reports.kinds.base import Columns
from siterack.client.reports.kinds.ssm import one_antenna
from siterack.client.reports.report import describe

__all__ = ["columns", "compare", "describe", "file_stem", "write", "write_comparison", "write_document"]

_DRAWN = (".html", ".pdf", ".png", ".svg")
_TABULAR = (".csv", ".xlsx", ".json")


def write(
    result: AnyResult, path: Path | str, *, antenna: str | None = None, images: Mapping[str, bytes] | None = None
) -> list[str]:
    """Write the report (.html, .pdf), its main plot (.png, .svg) or its table (.csv, .xlsx, .json); return warnings.

    `antenna` picks one antenna of a calibration. `images` is `Client.images(result)`: the photographs and the logo.
    The file is replaced whole or not at all. Raises InputError.
    """
    tabular = _is_tabular(Path(path))
    if antenna is not None:
        result = one_antenna(result, antenna)
    if tabular:
        write_columns(path, columns(result))
        return kind_of(result).table_warnings(result)
    return write_document(describe(result), [Path(path)], images)


def write_comparison(comparison: Comparison, path: Path | str) -> list[str]:
    """In the same formats as `write`."""
    if _is_tabular(Path(path)):
        write_columns(path, comparison.columns())
        return []
    return write_document(comparison.document(), [Path(path)])


def write_document(document: Document, paths: list[Path], images: Mapping[str, bytes] | None = None) -> list[str]:
    """Several formats at once, with each plot drawn only once."""
    from siterack.client.reports.rendering import Renderer

    renderer = Renderer(document, images or {})
    for path in paths:
        replace_file(path, renderer.render(path.suffix.lower()))
    return renderer.warnings


def columns(result: AnyResult) -> Columns:
    """The exported table."""
    found = kind_of(result).columns(result)
    return found | {"data": ["simulated" if result.simulated else "measured"] * len(found["frequency_hz"])}


def file_stem(result: AnyResult) -> str:
    stem = f"{result.kind}-{result.id}"
    return f"{stem}-r{result.revision}" if result.revision > 1 else stem


def _is_tabular(path: Path) -> bool:
    if path.suffix.lower() not in _DRAWN + _TABULAR:
        raise InputError(f"cannot tell the format of {path}; end its name in {', '.join(_DRAWN + _TABULAR)}")
    return path.suffix.lower() in _TABULAR
