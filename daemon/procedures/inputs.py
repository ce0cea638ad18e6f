"""A job's own copy of all that its result depends on, besides the readings. It is stored with the job."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from siterack.compute.base import Floats
from siterack.compute.readings.tables import interpolate, within_gaps
from siterack.daemon.config import Limits, Site, Uncertainty
from siterack.daemon.procedures import fitness
from siterack.protocol.base import Polarization, Position, Reply, Series, Verdict
from siterack.protocol.errors import RpcError
from siterack.protocol.results.path_check import Baseline, ReceivePath, TrendPoint
from siterack.protocol.specs import JobSpec, Spec
from siterack.protocol.tables import StoredTable, Table, TableInfo, TableKind

S = TypeVar("S", bound=JobSpec)

_CHECK_REACH = 1.25


class Refused(RpcError):
    """The job cannot be done as it is specified."""

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__("job-refused", message, remedy)


class Need(Reply):
    """A table of the library that a job uses."""

    kind: TableKind
    reference: str
    optional: bool = False
    """Only compared with, so that it may be absent, expired or short."""


class Copy(Reply):
    need: Need
    stored: StoredTable


class EarlierCurve(Reply):
    polarization: Polarization
    position: Position
    tx_height_m: float
    frequency_hz: list[float]
    deviation_db: Series


class Earlier(Reply):
    """The valid points of an earlier validation of the same site."""

    id: int
    finished_at: datetime
    verdict: Verdict
    curves: list[EarlierCurve]


class ValidCheck(Reply):
    """A path check that passed, and that neither time nor a later check has ended."""

    job: int
    path: ReceivePath
    radiator: str
    checked_at: datetime
    valid_until: datetime
    low_hz: float
    high_hz: float
    worst_deviation_db: float

    def covers(self, start_hz: float, stop_hz: float) -> bool:
        """A comb has no line at every edge of a band, so its lines need only come near."""
        return self.low_hz <= start_hz * _CHECK_REACH and stop_hz <= self.high_hz * _CHECK_REACH

    @property
    def evidence(self) -> str:
        return (
            f"Path check {self.job} of {self.checked_at:%Y-%m-%d %H:%M} found {self.radiator} within "
            f"{abs(self.worst_deviation_db):.2f} dB of its baseline, and is valid until "
            f"{self.valid_until:%Y-%m-%d %H:%M}."
        )


class FailedCheck(Reply):
    """The last word on a path, however old: no check of it has passed since, and no baseline was recorded with it."""

    path: ReceivePath
    evidence: str


class Inputs(Reply):
    spec: Spec
    unattended: bool
    site: Site
    limits: Limits
    uncertainty: Uncertainty
    tables: list[Copy]
    calibrations: dict[str, tuple[date | None, date | None]]
    """By role: when each device was calibrated, and when it is due."""
    overrides: list[str]
    earlier: list[Earlier]
    site_id: str = ""
    simulated: bool | None = None
    """Whether the rack was simulated. Null in a job of the first release."""
    checked_on: date | None = None
    """The day on which the job last started or resumed, when its due dates were checked."""
    baseline: Baseline | None = None
    """This and the next are for a path check."""
    trend: list[TrendPoint] = Field([])
    path_checks: list[ValidCheck] = Field([])
    """The checks of this site and receiver that were valid when the job last started or resumed."""
    failed_path_checks: list[FailedCheck] = Field([])
    notes: list[str] = Field([])
    """What the result is to say of the job's circumstances, such as a clock in doubt."""

    def noting(self, note: str) -> Self:
        return self if note in self.notes else self.model_copy(update={"notes": [*self.notes, note]})

    def spec_as(self, kind: type[S]) -> S:
        assert isinstance(self.spec, kind)
        return self.spec

    @property
    def distance_m(self) -> float:
        return self.spec.distance_m or self.site.distance_m

    def find(self, kind: TableKind, reference: str) -> Table | None:
        """Of several that share an antenna's name, the latest; `factors` chooses by geometry."""
        return next((copy.stored.table for copy in self._copies(kind, reference)), None)

    def table(self, kind: TableKind, reference: str | None) -> Table:
        table = self.find(kind, reference or "")
        assert table, "the dry run copies every table that a procedure needs"
        return table

    def factors(self, reference: str | None, polarization: Polarization, tx_height_m: float) -> Table:
        """An antenna's factors for a geometry. Several tables may share its name."""
        named = [copy.stored for copy in self._copies("antenna", reference or "")]
        geometry = self.geometry(polarization, tx_height_m)
        if chosen := fitness.choose(named, geometry):
            return chosen.table
        if self.is_of_first_release:  # It was measured with this table. The result says that the table does not fit.
            return named[0].table
        raise no_table_for(geometry, named)

    def fitting(
        self, kind: TableKind, references: Sequence[str], polarization: Polarization, tx_height_m: float
    ) -> Table:
        """Of several tables, the one that holds for a geometry; one that names more of it goes first."""
        geometry = self.geometry(polarization, tx_height_m)
        named = [self.table(kind, reference) for reference in references]
        holding = [table for table in named if geometry.suits(table, any_site=True)]
        most = max(map(fitness.conditions_named, holding), default=0)
        best = [table for table in holding if fitness.conditions_named(table) == most]
        if len(best) != 1:
            raise Refused(
                f"{'More than one' if best else 'None'} of the {kind} tables {', '.join(references)} holds for "
                f"{geometry}",
                "Name one table for each geometry, and say in each where it holds.",
            )
        return best[0]

    def geometry(self, polarization: Polarization, tx_height_m: float | None) -> fitness.Use:
        return fitness.Use(polarization, self.distance_m, tx_height_m, self.site.kind)

    @property
    def used(self) -> list[TableInfo]:
        """The tables that the result rests on, without those that it is only compared with."""
        by_title = {copy.stored.info.title: copy.stored.info for copy in self.tables if not copy.need.optional}
        return list(by_title.values())

    @property
    def is_of_first_release(self) -> bool:
        return self.simulated is None

    def made_on_this_site(self) -> list[str]:
        """A sentence, without its full stop, for each table in use that descends from a measurement on this site."""
        sentences = []
        for info in self.used:
            origins = info.ancestry.origins if info.ancestry else []
            if here := [origin for origin in origins if fitness.is_same_site(origin, self.site, self.site_id)]:
                job = f"job {here[0].job}" if here[0].job else "a job"
                sentences.append(f"The {info.title} descends from {job} on this site")
        return sentences

    def path_check(
        self, antenna: str, cables: Sequence[str], preamp: str | None, pad_db: float, start_hz: float, stop_hz: float
    ) -> ValidCheck | None:
        """The valid check of this very path over this band, if there is one. Tables are named as in the spec."""
        path = self.receive_path(antenna, cables, preamp, pad_db)
        of_this_path = [check for check in self.path_checks if check.path == path]
        return next((check for check in of_this_path if check.covers(start_hz, stop_hz)), None)

    def failed_path_check(self, antenna: str, cables: Sequence[str], preamp: str | None, pad_db: float) -> str | None:
        """A few sentences, if this very path failed its latest check."""
        path = self.receive_path(antenna, cables, preamp, pad_db)
        return next((failure.evidence for failure in self.failed_path_checks if failure.path == path), None)

    def receive_path(self, antenna: str, cables: Sequence[str], preamp: str | None, pad_db: float) -> ReceivePath:
        def part(kind: TableKind, reference: str) -> str:
            table = self.table(kind, reference)
            return f"{table.name} ({table.serial})" if table.serial else table.name

        return ReceivePath(
            antenna=part("antenna", antenna),
            cables=sorted(part("cable", cable) for cable in cables),
            preamp=part("preamp", preamp) if preamp else None,
            pad_db=pad_db,
        )

    def _copies(self, kind: TableKind, reference: str) -> list[Copy]:
        return [copy for copy in self.tables if (copy.need.kind, copy.need.reference) == (kind, reference)]


def no_table_for(geometry: fitness.Use, named: Sequence[StoredTable]) -> Refused:
    held = "; ".join(f"version {stored.info.version} for {fitness.conditions(stored.table)}" for stored in named)
    return Refused(
        f"No table of the antenna {named[0].info.name!r} holds for {geometry}: the library has {held}",
        "Add its factors for this geometry under the same name, or change the job's geometry.",
    )


def values_db(table: Table, frequency_hz: ArrayLike) -> Floats:
    """The table's values, and NaN where it has none: outside its rows, beside a null, or in too wide a gap."""
    found_db = interpolate(table.frequency_hz, np.array(table.value_db, dtype=np.float64), frequency_hz)
    return np.where(_in_wide_gap(table, frequency_hz), np.nan, found_db)


def _in_wide_gap(table: Table, frequency_hz: ArrayLike) -> NDArray[np.bool_]:
    too_wide = fitness.wide_gaps(table)
    if not too_wide.any():
        return np.zeros(np.shape(frequency_hz), dtype=bool)
    return within_gaps(table.frequency_hz, too_wide, frequency_hz)


def require_cover(table: Table, frequency_hz: ArrayLike) -> None:
    wanted = np.asarray(frequency_hz, dtype=np.float64)
    in_gap = wanted[_in_wide_gap(table, wanted)]
    missing = np.setdiff1d(wanted[np.isnan(values_db(table, wanted))], in_gap)
    if len(in_gap) and not len(missing):
        above = int(np.searchsorted(table.frequency_hz, in_gap[0]))
        raise Refused(
            f"The {table.kind} table {table.name!r} has no row between {table.frequency_hz[above - 1] / 1e6:g} and "
            f"{table.frequency_hz[above] / 1e6:g} MHz, which is too wide a gap to interpolate across",
            "Add a table with more rows, or measure only at its frequencies.",
        )
    if len(missing):
        where = f"{missing[0] / 1e6:g}" + (f" to {missing[-1] / 1e6:g}" if len(missing) > 1 else "")
        raise Refused(
            f"The {table.kind} table {table.name!r} runs from {table.frequency_hz[0] / 1e6:g} to "
            f"{table.frequency_hz[-1] / 1e6:g} MHz and does not cover {len(missing)} of the job's frequencies, "
            f"at {where} MHz",
            "Choose other frequencies, or add a table that covers them.",
        )


def series(values: ArrayLike, digits: int = 4) -> Series:
    """Numbers for a result: rounded, with None for what is not finite."""
    array = np.round(np.asarray(values, dtype=np.float64), digits) + 0.0
    finite = np.isfinite(array)
    listed: Series = (array if finite.all() else np.where(finite, array.astype(object), None)).tolist()  # type: ignore[call-overload]
    return listed
