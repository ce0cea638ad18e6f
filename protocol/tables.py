"""Entries of the daemon's library: antenna factors, losses, gains, limits and reference data."""

from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from siterack.protocol.base import (
    MAX_TABLE_ROWS,
    Day,
    Decibels,
    Id,
    Metres,
    Name,
    Polarization,
    Reply,
    SiteKind,
    Strict,
    Text,
    Word,
)
from siterack.protocol.shapes import DipoleShape as DipoleShape
from siterack.protocol.shapes import Shape

TableKind = Literal["antenna", "maker", "cable", "preamp", "coupling", "reference", "limit"]
LATER_FIELDS = {"shape", "ancestry"}
"""Fields that the first release's `Table` refuses. `library.get` has them in `info` only."""


class Origin(Strict):
    """A job whose readings went into a table, and the site on which it ran."""

    job: Id | None = None
    """Null where only the site is known."""
    site: Word
    site_id: Annotated[Text, Field(max_length=120)] = ""
    """Made up at random for the site's store. It outlasts a change of the site's name."""
    site_kind: SiteKind | None = None


class Ancestry(Strict):
    """Where a measured table's values come from."""

    origins: list[Origin] = Field(min_length=1, max_length=200)
    """The job that made the table; then those that made its parents, their parents, and so on."""
    parents: list[Text] = Field([], max_length=200)
    """The tables that its job used, each as KIND NAME@VERSION."""


class Signature(Reply):
    """Who approved or withdrew something, and when."""

    name: str
    """The person, as given with the command."""
    sender: str
    """The client that sent the command."""
    at: datetime
    reason: str = ""


class Table(Strict):
    """Decibels against frequency. Between rows the value is linear in log frequency; outside them there is none."""

    kind: TableKind
    """antenna: factor in dB/m. maker: the maker's factors for the antenna of the same name. cable: positive loss.
    preamp: positive gain. coupling: ΔAF_TOT. reference: site attenuation on a reference site. limit: dBµV/m."""
    name: Name
    frequency_hz: list[Annotated[float, Field(ge=0, le=1e12)]] = Field(min_length=1, max_length=MAX_TABLE_ROWS)
    """Ascending. Only a limit may repeat a frequency, which makes a step."""
    value_db: list[Decibels | None] = Field(max_length=MAX_TABLE_ROWS)
    """Null leaves a gap, from the row before to the row after."""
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
    shape: Shape | None = None
    """An antenna's dimensions, for its wire model. For a dipole, `dipole` says the same."""
    polarization: Polarization | None = None
    """This and the next three say where the table holds. Null means anywhere."""
    distance_m: Metres | None = None
    tx_height_m: Metres | None = None
    site: SiteKind | None = None
    ancestry: Ancestry | None = None
    """Null for a table that no siterack has measured."""

    @property
    def antenna_shape(self) -> Shape | None:
        return self.shape or self.dipole

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.shape and self.dipole and self.shape != self.dipole:
            raise ValueError("shape and dipole describe two different antennas; give one of them")
        return self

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
    polarization: Polarization | None = None
    distance_m: float | None = None
    tx_height_m: float | None = None
    site: SiteKind | None = None
    shape: Shape | None = None
    ancestry: Ancestry | None = None
    spot: bool = False
    """A calibration at too few frequencies to replace the table before it. It serves only as NAME@VERSION."""
    approval: Signature | None = None
    withdrawal: Signature | None = None

    @property
    def title(self) -> str:
        return f"{self.kind} {self.name}@{self.version}"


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
            **{name: value for name, value in table if name in TableInfo.model_fields},
        )
        return cls(info=info, table=table)
