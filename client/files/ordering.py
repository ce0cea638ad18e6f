"""From a series as the file has it to a curve: in Hz, ascending, and with each frequency once."""

from collections.abc import Sequence

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files.curve import FILLER_DB, Curve, Quantity, Series
from siterack.client.files.labels import names_a_reading
from siterack.client.files.tables.columns import in_hertz
from siterack.client.files.units import HERTZ
from siterack.compute.base import Floats

_HIGHEST_HZ = 1e12
_AGREEMENT_DB = 1.0


def as_curve(series: Series, freq_unit: str | None, prefer: Sequence[Quantity]) -> Curve:
    notes = list(series.notes)
    frequency_hz = in_hertz(series.frequency, HERTZ[_frequency_unit(series, freq_unit, notes)])
    if (wrong := ~((frequency_hz >= 0) & (frequency_hz <= _HIGHEST_HZ))).any():
        line, hertz = series.lines[wrong.argmax()], frequency_hz[wrong.argmax()]
        raise InputError(f"line {line}: {hertz:g} Hz is outside 0 to 1000 GHz; check the frequency and its unit")
    value_db = np.where(np.abs(series.value_db) < FILLER_DB, series.value_db, np.nan)
    if (gaps := np.isnan(value_db)).any():
        if gaps.all() and not np.isnan(series.value_db).all():
            raise InputError(f"{series.title!r} holds no decibels, only fillers or other numbers; choose with --column")
        notes.append(f"No value in {gaps.sum()} of {gaps.size} rows, the first on line {series.lines[gaps.argmax()]}.")
    order = np.arange(frequency_hz.size)[:: -1 if frequency_hz[0] > frequency_hz[-1] else 1]
    if (np.diff(frequency_hz[order]) < 0).any():
        _refuse_a_change_of_unit(series)
        notes.append("The rows were out of order, and are sorted.")
    order = order[np.argsort(frequency_hz[order], kind="stable")]
    frequency_hz, value_db = frequency_hz[order], value_db[order]
    uncertainty_db = None if series.uncertainty_db is None else series.uncertainty_db[order]
    kept = _settle_repeats(series, frequency_hz, value_db, series.lines[order].tolist(), prefer, notes)
    return Curve(
        frequency_hz[kept],
        value_db[kept],
        None if uncertainty_db is None else uncertainty_db[kept],
        series.unit,
        series.quantity,
        tuple(dict.fromkeys(notes)),
        series.holds,
        series.interpolation,
        series.simulated,
    )


def _refuse_a_change_of_unit(series: Series) -> None:
    """800, 900, 1.000 is in order only if the last is a thousand, or in GHz. Sorting it would hide that."""
    for step in (1, -1):
        frequency, lines = series.frequency[::step], series.lines[::step]
        falls = np.flatnonzero(np.diff(frequency) < 0)
        before, after = frequency[falls], frequency[falls + 1]
        if 0 < falls.size <= 2 and ((before <= 1000 * after) & (1000 * after <= 10 * before)).all():
            raise InputError(
                f"line {lines[falls[0] + 1]}: {after[0]:g} stands next to {before[0]:g}, in order only if it means "
                f"{1000 * after[0]:g}; write all frequencies in one unit and with no thousands mark, or sort the rows"
            )


def _frequency_unit(series: Series, given: str | None, notes: list[str]) -> str:
    if series.frequency_unit:
        if given and given != series.frequency_unit:
            notes.append("The file names its own frequency unit, so --freq-unit is not used.")
        return series.frequency_unit
    if given:
        return given
    top = series.frequency.max()
    if top >= 1e6:
        return "Hz"
    if 100 <= top <= 40_000:
        notes.append(f"No frequency unit is named: taken as MHz, up to {top:g}. If that is wrong, give --freq-unit.")
        return "MHz"
    raise InputError(f"it names no frequency unit, and a top frequency of {top:g} does not tell; give --freq-unit")


def _settle_repeats(
    series: Series,
    frequency_hz: Floats,
    value_db: Floats,
    lines: list[int],
    prefer: Sequence[Quantity],
    notes: list[str],
) -> list[int] | slice:
    """The rows to keep. A merged value is written into `value_db`."""
    _, starts, counts = np.unique(frequency_hz, return_index=True, return_counts=True)
    if starts.size == frequency_hz.size:
        return slice(None)
    kept = starts.tolist()
    is_limit = "limit" in prefer or series.quantity == "limit"
    may_be_trace = series.quantity is None and (not prefer or "level" in prefer)
    is_trace = series.quantity == "level" or (may_be_trace and (not series.unit or names_a_reading(series.name)))
    few = 2 * (counts > 1).sum() <= counts.size
    done: dict[str, list[float]] = {}
    for start, count in zip(starts[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True):
        rows = slice(start, start + count)
        values = list(dict.fromkeys(value for value in value_db[rows].tolist() if value == value))
        ends = value_db[[start, start + count - 1]]
        if len(values) == 1 and np.isnan(ends).sum() == 1 and is_limit:
            action, value_db[start : start + 2] = "kept the edge of a gap", ends
            kept.append(start + 1)
        elif len(values) < 2:
            action, value_db[start] = "merged equal rows", values[0] if values else np.nan
        elif len(values) == 2 and (is_limit or _is_stair(value_db, rows)):
            action, (value_db[start], value_db[start + 1]) = "kept a step", values
            kept.append(start + 1)
        elif is_trace and few:
            action, value_db[start] = "kept the highest level", max(values)
        elif max(values) - min(values) <= _AGREEMENT_DB:
            action, value_db[start] = "took the mean", sum(values) / len(values)
        else:
            raise InputError(
                f"lines {lines[start]} and {lines[start + count - 1]} give {min(values):g} and {max(values):g} at "
                f"{frequency_hz[start] / 1e6:g} MHz; keep one, or put each curve in a column of its own"
            )
        done.setdefault(action, []).append(frequency_hz[start] / 1e6)
    for action, at_mhz in done.items():
        more = f" and {len(at_mhz) - 1} more" if len(at_mhz) > 1 else ""
        notes.append(f"Repeated frequency at {at_mhz[0]:g} MHz{more}: {action}.")
    return sorted(kept)


def _is_stair(value_db: Floats, rows: slice) -> bool:
    """Level on both sides, as only a limit line is."""
    if rows.start == 0 or rows.stop == value_db.size:
        return False
    return bool(value_db[rows.start - 1] == value_db[rows.start] and value_db[rows.stop] == value_db[rows.stop - 1])
