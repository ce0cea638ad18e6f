"""Each column's quantity and unit, from the nearest evidence: its heading, a unit row, the options, the preamble."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from siterack.client.files import units
from siterack.client.files.curve import LEVEL_UNITS, Quantity, Series
from siterack.client.files.formats.grid import Row
from siterack.client.files.labels import Label
from siterack.client.files.tables import preamble
from siterack.client.files.tables.blocks import Block
from siterack.client.files.tables.columns import Column

_GAIN_UNITS = ("dBi", "dBd")
_MOST_VOLTS = 25  # More than any receiver survives.


class Given(NamedTuple):
    """Units from the options."""

    frequency: str | None = None
    value: str | None = None


class Evidence:
    """What holds for all the columns of one table."""

    def __init__(self, block: Block, columns: list[Column], given: Given) -> None:
        headings = [column.label for column in columns if column.label.role == "value"]
        self._text, self._headings, self._given = block.text, headings, given
        self._declared = preamble.declared_value_unit(block.text)
        self._mentioned = preamble.mentioned_value_units(block.text)
        named = any(heading.quantity for heading in headings)
        self._titled = None if named else preamble.titled_quantity(block.above)
        self._holds = block.holds
        in_columns = [Row(0, [column.label.text, column.cells[0]]) for column in columns if column.is_text]
        self._simulated = any(units.plain(str(row.cells[1])) == "simulated" for row in in_columns)
        self._interpolation = preamble.interpolation([*block.text, *in_columns])

    def frequency_unit(self, own: str | None, ends: tuple[float, float], notes: list[str]) -> str | None:
        if unit := own or preamble.declared_frequency_unit(self._text, ends):
            return unit
        mentioned = preamble.mentioned_frequency_unit(self._text)
        if self._given.frequency and mentioned not in (None, self._given.frequency):
            notes.append(f"The text around the table mentions {mentioned}, but --freq-unit comes first.")
        return self._given.frequency or mentioned

    def explain(self, series: Series, heading: Label) -> Series:
        """The series with its quantity, its unit and where it holds, and with its values in decibels."""
        heading = self._volts_or_vertical(heading)
        unit, problem = self._unit(heading)
        quantity = heading.quantity or (self._titled if self._titled == "limit" else _quantity_of(unit) or self._titled)
        if quantity == "antenna factor" and unit in ("dB", "dBuV/m"):
            unit = "dB/m"
        notes = series.notes
        if self._given.value not in (None, unit):
            notes += ("The file names its own unit, so --value-unit is not used.",)
        return _in_decibels(
            replace(
                series,
                unit=unit,
                quantity=quantity,
                holds=heading.holds.otherwise(self._holds),
                interpolation=self._interpolation,
                simulated=self._simulated,
                problem=series.problem or problem,
                notes=notes,
            )
        )

    def _volts_or_vertical(self, heading: Label) -> Label:
        """A lone V is a polarisation beside an H, or where other evidence rules out volts."""
        if heading.unit != "V" or heading.holds.polarization != {"V"}:
            return heading
        beside_h = any("H" in other.holds.polarization for other in self._headings)
        stated = [self._declared, self._given.value, *self._mentioned]
        if beside_h or heading.quantity or self._titled or any(unit not in (None, "V") for unit in stated):
            return heading._replace(unit=None)
        is_volts = "V" in stated or len(heading.text) > 1
        return heading._replace(
            unit="V" if is_volts else units.LINEAR, holds=heading.holds._replace(polarization=frozenset())
        )

    def _unit(self, heading: Label) -> tuple[str | None, str]:
        """The unit, and why it cannot be told if so. Farther evidence may say which kind of a plain dB it is."""
        quantity = heading.quantity or self._titled
        declared = self._declared if _can_be_in(heading.quantity, self._declared) else None
        near = heading.unit or declared
        if near == "dB":
            finer = [self._given.value] if _is_a_kind_of_db(self._given.value) else []
            finer += [unit for unit in self._mentioned if _is_a_kind_of_db(unit) and _can_be_in(quantity, unit)]
            is_named = quantity or self._given.value or (finer and finer[0] not in ("dB/m", *_GAIN_UNITS))
            return (finer[0] if finer and is_named and self._given.value != "dB" else "dB"), ""
        if near or self._given.value:
            return near or self._given.value, ""
        possible = [unit for unit in self._mentioned if _can_be_in(heading.quantity, unit)]
        if not heading.quantity and re.search("corr|fa[ck]tor", units.plain(heading.text)):
            possible = [unit for unit in possible if _quantity_of(unit) != "level" or not units.is_linear(unit)]
        telling = [unit for unit in possible if unit != "dB"]
        if any(map(_changes_values, telling)) and (len(telling) > 1 or not _can_be_in(quantity, telling[0])):
            named = " and ".join(telling if len(telling) > 1 else [telling[0], str(quantity)])
            return None, f"its text names {named}, and no heading tells which this column is; give --value-unit"
        return next(iter(filter(_changes_values, telling)), possible[0] if possible else self._shared(heading)), ""

    def _shared(self, heading: Label) -> str | None:
        """The unit of the one other column that has one, if this is more of the same."""
        named = {(other.unit, other.quantity) for other in self._headings if other.unit and other.unit != "V"}
        if len(named) != 1:
            return None
        unit, quantity = named.pop()
        if heading.quantity:
            return unit if heading.quantity == quantity else None
        return unit if any(heading.holds) or (_quantity_of(unit) == "level" and not units.is_linear(unit)) else None


def _quantity_of(unit: str | None) -> Quantity | None:
    """What a unit alone gives away."""
    if conversion := units.conversion(unit):
        unit = conversion.unit
    if unit in LEVEL_UNITS or unit in ("dBuV/m", "dBmV/m", "dBV/m"):
        return "level"
    if unit == "dB/m":
        return "antenna factor"
    if unit in _GAIN_UNITS:
        return "gain"
    return "loss" if units.length_m(unit) else None


def _can_be_in(quantity: Quantity | None, unit: str | None) -> bool:
    implied = _quantity_of(unit)
    if quantity is None or implied in (None, quantity):
        return True
    return (quantity, implied) == ("limit", "level") or (quantity, unit) in (
        ("antenna factor", "dBuV/m"),
        ("loss", "dB/m"),
    )


def _is_a_kind_of_db(unit: str | None) -> bool:
    return unit in _GAIN_UNITS or bool(units.length_m(unit))


def _changes_values(unit: str) -> bool:
    return units.is_linear(unit) or (_is_a_kind_of_db(unit) and unit != "dB/m")


def _in_decibels(series: Series) -> Series:
    values = series.value_db
    is_s_parameter = series.quantity in ("S21", "reflection") and "loss" not in series.name.lower()
    if series.unit is None and is_s_parameter and ((values > 0) & (values <= 1)).all():
        return replace(
            series, problem="its values may be magnitudes, not decibels; put (dB) or (linear) in the heading"
        )
    if not units.is_linear(series.unit):
        return series
    conversion = units.Conversion("dB", 20, 0) if is_s_parameter else units.conversion(series.unit)
    series = replace(series, converted=True)
    if series.problem or not conversion:
        unknown = "its values are not in decibels, nor in a unit that converts; head it dBuV, volts or the like"
        return replace(series, problem=series.problem or unknown)
    if series.unit == "V" and (values > _MOST_VOLTS).any():
        return replace(series, problem="these values are not in decibels if V is volts; write Vertical if it is not")
    if (negative := values < 0).any():
        line, value = series.lines[negative.argmax()], values[negative.argmax()]
        return replace(series, problem=f"line {line}: {value:g} cannot be in {series.unit}; correct the unit")
    decibels = conversion.per_decade * np.log10(np.where(values > 0, values, np.nan)) + conversion.offset_db
    note = f"Converted from {series.unit} to {conversion.unit}."
    return replace(series, value_db=decibels, unit=conversion.unit, notes=(*series.notes, note))
