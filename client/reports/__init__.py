"""A job's result as a report, a plot or a table."""

from pathlib import Path

from siterack.client.api import AnyResult
from siterack.client.errors import InputError
from siterack.client.files.writer import replace_file, write_columns
from siterack.client.reports import exports
from siterack.protocol.results import NsaResult, PathCheckResult, SsmResult

__all__ = ["write"]

_DRAWN = (".html", ".pdf", ".png")
_TABULAR = (".csv", ".xlsx", ".json")


def write(result: AnyResult, path: Path | str, *, antenna: str | None = None) -> list[str]:
    """Write the report (.html, .pdf), its main plot (.png) or its table (.csv, .xlsx, .json), and return warnings.

    `antenna` picks one antenna of a calibration. The file is replaced whole or not at all. Raises InputError.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in _DRAWN + _TABULAR:
        raise InputError(f"cannot tell the format of {path}; end its name in {', '.join(_DRAWN + _TABULAR)}")
    if antenna is not None:
        result = _only(result, antenna)
    if suffix in _TABULAR:
        write_columns(path, exports.columns(result))
        return exports.warnings(result)
    data, warnings = _drawn(result, suffix)
    replace_file(path, data)
    return warnings


def _only(result: AnyResult, name: str) -> SsmResult:
    if not isinstance(result, SsmResult):
        raise InputError(f"job {result.id} is no antenna calibration; leave out --antenna")
    if not (chosen := [antenna for antenna in result.antennas if antenna.name == name]):
        names = ", ".join(repr(antenna.name) for antenna in result.antennas)
        raise InputError(f"job {result.id} did not calibrate {name!r}; give one of {names}")
    return result.model_copy(update={"antennas": chosen})


def _drawn(result: AnyResult, suffix: str) -> tuple[bytes, list[str]]:
    from siterack.client.reports import emission, fonts, nsa, page, path_check, pdf, ssm
    from siterack.client.reports.plots import figures

    if isinstance(result, NsaResult):
        document = nsa.describe(result)
    elif isinstance(result, PathCheckResult):
        document = path_check.describe(result)
    else:
        document = ssm.describe(result) if isinstance(result, SsmResult) else emission.describe(result)
    if suffix == ".png":
        return figures.png(document), fonts.warnings(document.main_plot.title + document.reference)
    return (pdf if suffix == ".pdf" else page).render(document), fonts.warnings(document.text)
