"""A curve as a table of a given kind: the quantity, unit and sign that the kind wants, and its plausible range."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from siterack.client.errors import InputError
from siterack.client.files import units
from siterack.client.files.curve import Curve, Quantity
from siterack.client.files.geometry import Holds
from siterack.client.files.reader import naming, read_table
from siterack.protocol.tables import TableKind
from siterack.protocol.typed import did_you_mean

Sign = Literal["loss", "s21"]

_RIPPLE_DB = 0.5  # How far past zero the reading of a short cable may stray.
_INTERPOLATION_ERROR_DB = 0.01
_FACTOR_OF_0_DBI_AT_1_MHZ = -29.772  # In 50 Ω: 20 lg(√(4π · 376.73 Ω / 50 Ω) / 299.79 m).
_DBI_OF_ZERO = {"dBi": 0.0, "dBd": 2.15}
_DBUV_M_OF_ZERO = {"dBV/m": 120.0, "dBmV/m": 60.0}
_PLAUSIBLE_TOP_HZ = (9e3, 110e9)


class Kind(NamedTuple):
    what: str
    unit: str
    quantities: tuple[Quantity, ...]
    lowest_db: float
    highest_db: float
    geometry: tuple[str, ...] = Holds._fields
    """What it may depend on. The 3 m in a cable's name is no distance."""


_FACTOR = Kind("an antenna factor", "dB/m", ("antenna factor",), -15, 75)
KINDS = {
    "antenna": _FACTOR,
    "maker": _FACTOR,
    "cable": Kind("a cable's loss", "dB", ("loss", "S21", "gain"), -1, 45, ()),
    "preamp": Kind("a preamplifier's gain", "dB", ("gain", "S21", "loss"), -10, 70, ()),
    "coupling": Kind("a coupling correction", "dB", (), -15, 15),
    "reference": Kind("a site attenuation", "dB", ("loss", "S21"), 0, 130),
    "limit": Kind("a limit", "dBuV/m", ("limit",), 5, 100, ("polarization", "distance_m")),
}


def read_as(
    path: Path | str,
    kind: TableKind,
    freq_unit: str | None = None,
    column: str | int | None = None,
    sign: Sign | None = None,
    *,
    value_unit: str | None = None,
    length_m: float | None = None,
    polarization: str | None = None,
    distance_m: float | None = None,
    tx_height_m: float | None = None,
) -> Curve:
    """A curve in the kind's unit, with loss, site attenuation and gain all positive. Raises InputError.

    `length_m` is a cable's, for a file that gives its loss for each length. The rest is as for `read_table`.
    """
    if kind not in KINDS:
        raise InputError(f"the kind of table is {kind!r}; {did_you_mean(kind, KINDS) or 'give ' + ', '.join(KINDS)}")
    wanted = KINDS[kind]
    signed = kind in ("cable", "preamp", "reference")
    if sign not in (None, "loss", "s21") or (sign and not signed):
        raise InputError("--sign is loss or s21, and only for a cable, a preamplifier or a site attenuation")
    curve = read_table(
        path,
        freq_unit,
        column,
        prefer=wanted.quantities or ("antenna factor",),
        value_unit=value_unit,
        polarization=polarization if "polarization" in wanted.geometry else None,
        distance_m=distance_m if "distance_m" in wanted.geometry else None,
        tx_height_m=tx_height_m if "tx_height_m" in wanted.geometry else None,
    )
    with naming(path):
        curve = _converted(_for_length(curve, kind, length_m), wanted)
        _check_kind(curve, kind)
        curve = _as_the_file_interpolates(_without_zero_uncertainty(curve))
        note = f"Read as {wanted.what} in {wanted.unit}"
        if signed:
            sign = sign or _sign(curve, is_gain=kind == "preamp")
            flipped = (sign == "s21") != (kind == "preamp")
            given = "S21" if sign == "s21" else "loss"
            note += f": the file gives {given}, so its sign is {'reversed' if flipped else 'kept'}"
            curve = replace(curve, value_db=0.0 - curve.value_db) if flipped else curve
    holds = Holds(**{name: getattr(curve.holds, name) for name in wanted.geometry})
    return replace(curve, unit=wanted.unit, holds=holds, notes=(*curve.notes, f"{note}."))


def implausible(kind: TableKind, frequency_hz: ArrayLike, value_db: ArrayLike) -> list[str]:
    """What a person should confirm before the table is used: it is more often a wrong unit or column than true."""
    wanted = KINDS[kind]
    hertz, values = np.asarray(frequency_hz, dtype=float), np.asarray(value_db, dtype=float)
    doubts = []
    excess_db = np.nan_to_num(np.maximum(wanted.lowest_db - values, values - wanted.highest_db))
    if excess_db[worst := excess_db.argmax()] > 0:
        doubts.append(
            f"{values[worst]:g} {wanted.unit} at {hertz[worst] / 1e6:g} MHz is implausible for {wanted.what}, "
            f"which is usually from {wanted.lowest_db:g} to {wanted.highest_db:g}"
        )
    if not _PLAUSIBLE_TOP_HZ[0] <= hertz[-1] <= _PLAUSIBLE_TOP_HZ[1]:
        doubts.append(f"a top frequency of {hertz[-1] / 1e6:g} MHz is implausible")
    return doubts


def _for_length(curve: Curve, kind: TableKind, length_m: float | None) -> Curve:
    per_m = units.length_m(curve.unit) if kind == "cable" else None
    if length_m is None and per_m:
        raise InputError(f"its values are in {curve.unit}, but a cable's loss is in dB; give its length with --length")
    if length_m is None:
        return curve
    if not per_m or not 0 < length_m <= 1000:
        raise InputError("--length, of up to 1000 m, is for a cable whose loss is given for each length; leave it out")
    note = f"Scaled from {curve.unit} to {length_m:g} m, without the connectors' loss."
    share = length_m / per_m
    uncertainty_db = None if curve.uncertainty_db is None else curve.uncertainty_db * share
    scaled = replace(curve, value_db=curve.value_db * share, uncertainty_db=uncertainty_db)
    return replace(scaled, unit="dB", quantity="loss", notes=(*curve.notes, note))


def _converted(curve: Curve, wanted: Kind) -> Curve:
    """A gain as an antenna factor, and a field strength in dBµV/m."""
    if wanted is _FACTOR and curve.unit in _DBI_OF_ZERO and curve.frequency_hz[0] > 0:
        gain_dbi = curve.value_db + _DBI_OF_ZERO[curve.unit]
        value_db = 20 * np.log10(curve.frequency_hz / 1e6) - gain_dbi + _FACTOR_OF_0_DBI_AT_1_MHZ
        note = f"Converted from a gain in {curve.unit}, in 50 ohms: AF = 20 lg(f/MHz) - gain/dBi - 29.77."
        return replace(curve, value_db=value_db, unit="dB/m", quantity="antenna factor", notes=(*curve.notes, note))
    if wanted.unit == "dBuV/m" and curve.unit in _DBUV_M_OF_ZERO:
        value_db, note = curve.value_db + _DBUV_M_OF_ZERO[curve.unit], f"Converted from {curve.unit} to dBuV/m."
        return replace(curve, value_db=value_db, unit="dBuV/m", notes=(*curve.notes, note))
    return curve


def _without_zero_uncertainty(curve: Curve) -> Curve:
    """No calibration is exact: a zero is what a spreadsheet made of a blank."""
    if curve.uncertainty_db is None:
        return curve
    uncertainty_db = np.where(curve.uncertainty_db == 0, np.nan, curve.uncertainty_db)
    unknown = (np.isnan(uncertainty_db) & ~np.isnan(curve.value_db)).sum()
    notes = [f"The uncertainty is blank or zero in {unknown} row(s): it is unknown there."] if unknown else []
    return replace(curve, uncertainty_db=uncertainty_db, notes=(*curve.notes, *notes))


def _as_the_file_interpolates(curve: Curve) -> Curve:
    """Tables are linear in log frequency. Where a file asks for linear frequency, rows are added along its lines."""
    if not curve.interpolation:
        return curve
    if curve.interpolation != "linear":
        raise InputError(
            f"it asks for {curve.interpolation[:60]!r}, which siterack cannot do; add rows, and remove that line"
        )
    low_hz, high_hz = np.maximum(curve.frequency_hz[:-1], 1), np.maximum(curve.frequency_hz[1:], 1)
    # Over a step h in ln f, a chord misses by h²/8 of the second derivative, which is largest at the upper end.
    curvature_db = np.nan_to_num(np.abs(np.diff(curve.value_db))) * high_hz / np.maximum(high_hz - low_hz, 1)
    steps = np.ceil(np.log(high_hz / low_hz) * np.sqrt(curvature_db / (8 * _INTERPOLATION_ERROR_DB)))
    places = [np.arange(curve.frequency_hz.size, dtype=float)]  # Row numbers; an added row has a fraction.
    for row in np.flatnonzero(steps > 1):
        between_hz = np.geomspace(low_hz[row], high_hz[row], int(steps[row]) + 1)[1:-1]
        places.append(row + (between_hz - low_hz[row]) / (high_hz[row] - low_hz[row]))
    place = np.sort(np.concatenate(places))
    note = f"The file interpolates linearly in frequency: {place.size - places[0].size} rows are added to follow it."
    return replace(
        curve,
        frequency_hz=np.interp(place, places[0], curve.frequency_hz).round(3),
        value_db=np.interp(place, places[0], curve.value_db),
        uncertainty_db=None if curve.uncertainty_db is None else np.interp(place, places[0], curve.uncertainty_db),
        interpolation="",
        notes=(*curve.notes, note),
    )


def _check_kind(curve: Curve, kind: TableKind) -> None:
    what, unit, quantities, *_ = KINDS[kind]
    fix = "check the file and the kind, or choose with --column"
    if kind == "coupling" and curve.unit in (None, "dB", "dB/m"):
        quantities = ("antenna factor",)  # ΔAF_TOT is headed like one.
    elif curve.unit not in (None, "dB", unit):
        raise InputError(f"its values are in {curve.unit}, but {what} is in {unit}; {fix}")
    if curve.quantity == "gain" and unit == "dB/m":
        fix = "if that is in dBi, give --value-unit dBi, and it is converted"
    if curve.quantity not in (None, *quantities) and (kind, curve.quantity) != ("limit", "level"):
        raise InputError(f"it holds {curve.quantity}, not {what}; {fix}")
    if np.isnan(curve.value_db).all():
        raise InputError(f"none of its rows has a value; {fix}")
    if kind != "limit" and (repeated := np.diff(curve.frequency_hz) == 0).any():
        megahertz = curve.frequency_hz[repeated.argmax()] / 1e6
        raise InputError(f"it steps at {megahertz:g} MHz, as only a limit may; keep one of the two rows")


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
