"""Numbers, dates and verdicts as reports write them."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime

from siterack.protocol.base import Verdict
from siterack.protocol.results import JobResult

POLARIZATIONS = {"H": "Horizontal", "V": "Vertical"}
WORST_FIRST: tuple[Verdict, ...] = ("fail", "inconclusive", "pass")
NONE = "–"
NOT_STATED = "not stated"
FREQUENCY = ">Frequency\nMHz"


def mhz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.6f}".rstrip("0").rstrip(".")


def span(low_hz: float, high_hz: float) -> str:
    return mhz(low_hz) if low_hz == high_hz else f"{mhz(low_hz)} to {mhz(high_hz)}"


def frequency_range(frequency_hz: Sequence[float]) -> str:
    whole = f"{span(frequency_hz[0], frequency_hz[-1])} MHz"
    return f"{len(frequency_hz):,} from {whole}" if len(frequency_hz) > 1 else whole


def number(value: float | None, form: str = ".2f") -> str:
    if value is None or math.isnan(value):
        return NONE
    return format(value, form.replace(".", "z.")).replace("-", "−")


def word(verdict: Verdict) -> str:
    """Capitals keep the exceptions visible on a monochrome print."""
    return verdict if verdict == "pass" else verdict.upper()


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    present = set(verdicts)
    if "fail" in present:
        return "fail"
    return "inconclusive" if "inconclusive" in present else "pass"


def day(when: date | None) -> str:
    """In UTC, like every time in a report, so that it reads the same wherever it is written."""
    if isinstance(when, datetime):
        when = when.astimezone(UTC).date()
    return when.isoformat() if when else NOT_STATED


def moment(when: datetime) -> str:
    return f"{when.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def days(first: datetime, last: datetime) -> str:
    return day(first) if day(first) == day(last) else f"{day(first)} to {day(last)}"


def document_number(result: JobResult) -> str:
    """A daemon of the first release gives none."""
    return result.document or f"{result.id}-R{result.revision}"


def geometry(result: JobResult) -> dict[str, str]:
    low_m, high_m = result.spec["scan_m"]
    scan = "none, in free space" if result.site_kind == "far" else f"{low_m:g} to {high_m:g} m"
    return {"Distance": f"{result.spec['distance_m']:g} m", "Receive height scan": scan}
