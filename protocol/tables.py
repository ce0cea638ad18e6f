"""Entries of the daemon's library: antenna factors, losses, gains, limits and reference data."""

from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import (
    MAX_TABLE_ROWS,
    Day,
    Decibels,
    Metres,
    Name,
    Polarization,
    Reply,
    SiteKind,
    Strict,
    Text,
)

TableKind = Literal["antenna", "maker", "cable", "preamp", "coupling", "reference", "limit"]


class DipoleShape(Strict):
    """An antenna that is a thin-wire dipole, so that its mutual coupling can be computed."""

    length_m: Metres | None = None
    """Tip to tip. Null for a dipole that is tuned to each frequency."""
    radius_m: Annotated[float, Field(gt=0, le=0.1)]
    balun_ohm: Annotated[float, Field(gt=0, le=1000)] = 50.0


class Table(Strict):
    """Decibels against frequency. Between rows the value is linear in log frequency; outside them there is none."""

    kind: TableKind
    """antenna: factor in dB/m. maker: the maker's factors for the antenna of the same name. cable: positive loss.
    preamp: positive gain. coupling: ΔAF_TOT. reference: site attenuation on a reference site. limit: dBµV/m."""
    name: Name
    frequency_hz: list[Annotated[float, Field(ge=0, le=1e12)]] = Field(min_length=1, max_length=MAX_TABLE_ROWS)
    """Ascending. Only a limit may repeat a frequency, which makes a step."""
    value_db: list[Decibels | None] = Field(max_length=MAX_TABLE_ROWS)
    """Null leaves a hole, from the row before to the row after."""
    uncertainty_db: list[Annotated[float, Field(ge=0, le=100)] | None] | None = Field(None, max_length=MAX_TABLE_ROWS)
    """Expanded uncertainty, k = 2."""
    serial: Text = ""
    calibrated_on: Day | None = None
    due_on: Day | None = None
    """The last day on which the calibration holds."""
    note: Text = ""
    derivation: Text = ""
    """How the table was computed, if it was. Reports repeat it."""
    simulated: bool = False
    size_m: Metres | None = None
    """An antenna's extent from tip to tip, for its clearance above the ground."""
    dipole: DipoleShape | None = None
    polarization: Polarization | None = None
    """This and the next three say where a coupling, reference or limit table holds. Null means anywhere."""
    distance_m: Metres | None = None
    tx_height_m: Metres | None = None
    site: SiteKind | None = None

    @model_validator(mode="after")
    def _rows_agree(self) -> Self:
        for column in (self.value_db, self.uncertainty_db):
            if column is not None and len(column) != len(self.frequency_hz):
                raise ValueError(f"{len(self.frequency_hz)} frequencies have {len(column)} values; give one for each")
        for before, after in pairwise(self.frequency_hz):
            if after < before or (after == before and self.kind != "limit"):
                raise ValueError(f"{after / 1e6:g} MHz follows {before / 1e6:g} MHz; give ascending frequencies")
        return self


class TableInfo(Reply):
    """One version of a table, without its rows."""

    kind: TableKind
    name: str
    version: int
    """From 1. A limit line that comes with siterack has 0."""
    added_at: datetime | None = None
    rows: int
    low_hz: float
    high_hz: float
    serial: str = ""
    calibrated_on: date | None = None
    due_on: date | None = None
    note: str = ""
    derivation: str = ""
    simulated: bool = False


class StoredTable(Reply):
    """One version of a table."""

    info: TableInfo
    table: Table

    @classmethod
    def of(cls, table: Table, version: int, added_at: datetime | None) -> Self:
        info = TableInfo(
            version=version,
            added_at=added_at,
            rows=len(table.frequency_hz),
            low_hz=table.frequency_hz[0],
            high_hz=table.frequency_hz[-1],
            **table.model_dump(include=set(TableInfo.model_fields)),
        )
        return cls(info=info, table=table)
