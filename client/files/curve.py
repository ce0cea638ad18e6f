"""Decibels against frequency: as found in a file, and as handed to the caller."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from siterack.client.errors import InputError
from siterack.client.files.geometry import Holds
from siterack.compute.base import Floats

Quantity = Literal["S21", "reflection", "loss", "gain", "antenna factor", "limit", "level", "margin"]

FILLER_DB = 800
"""Instruments fill unused points with -893, -2147, ±1000 or 9.91e37."""

_DBUV_OF_0_DBM = 90 + 10 * math.log10(50)
_DBUV_OF_ZERO = {"dBuV": 0.0, "dBmV": 60.0, "dBV": 120.0, "dBm": _DBUV_OF_0_DBM, "dBW": _DBUV_OF_0_DBM + 30}
LEVEL_UNITS = frozenset(_DBUV_OF_ZERO)


@dataclass(frozen=True, eq=False)
class Curve:
    """One column of a file. Frequencies ascend, and repeat only at a step of a limit line."""

    frequency_hz: Floats
    value_db: Floats
    """Signed as in the file. NaN where a row has no value."""
    uncertainty_db: Floats | None = None
    unit: str | None = None
    quantity: Quantity | None = None
    notes: tuple[str, ...] = ()
    """What was understood or assumed, in sentences for the user."""
    holds: Holds = Holds()  # noqa: RUF009
    """The geometry that the file states."""
    interpolation: str = ""
    """'linear' in frequency, or the words with which the file asks for another kind. Empty for log frequency."""
    simulated: bool = False
    """A column says so, as in the exports of a simulated site."""

    def in_unit(self, unit: str) -> Self:
        """The same levels in another unit of voltage or power, across 50 Ω."""
        if unit == self.unit:
            return self
        if self.unit not in LEVEL_UNITS or unit not in LEVEL_UNITS:
            raise InputError(
                f"cannot convert {self.unit or 'values with no unit'} to {unit}; "
                f"only levels in {', '.join(_DBUV_OF_ZERO)} convert to one another"
            )
        shift_db = _DBUV_OF_ZERO[self.unit] - _DBUV_OF_ZERO[unit]
        note = f"Converted {self.unit} to {unit} across 50 ohms ({shift_db:+.2f} dB)."
        return replace(self, value_db=self.value_db + shift_db, unit=unit, notes=(*self.notes, note))


@dataclass(frozen=True, eq=False)
class Series:
    """One of a file's curves, in the file's own order."""

    name: str
    lines: NDArray[np.int64]
    frequency: Floats
    frequency_unit: str | None
    value_db: Floats
    unit: str | None = None
    quantity: Quantity | None = None
    uncertainty_db: Floats | None = None
    place: str = ""
    """The sheet or group of rows, where the name alone would not tell it from the others."""
    secondary: bool = False
    """Read only on request, or if there is nothing better."""
    problem: str = ""
    """Why it cannot be used. That matters only if it is the one chosen."""
    notes: tuple[str, ...] = ()
    holds: Holds = Holds()  # noqa: RUF009
    interpolation: str = ""
    simulated: bool = False
    converted: bool = False
    """The file has it in a linear unit."""

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.place, self.name)))


def magnitude_db(magnitude: Floats) -> Floats:
    """20 lg of a voltage ratio, and NaN for the zeros that stand for a parameter that was not measured."""
    return 20 * np.log10(np.where(magnitude > 0, magnitude, np.nan))
