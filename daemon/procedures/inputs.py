"""A job's own copy of all that its result depends on, besides the readings. It is stored with the job."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats
from siterack.compute.readings.tables import interpolate
from siterack.daemon.config import Limits, Site, Uncertainty
from siterack.protocol.base import Polarization, Position, Reply, Series, Verdict
from siterack.protocol.errors import RpcError
from siterack.protocol.specs import JobSpec, Spec
from siterack.protocol.tables import StoredTable, Table, TableKind

S = TypeVar("S", bound=JobSpec)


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
    """The sound points of an earlier validation of the same site."""

    id: int
    finished_at: datetime
    verdict: Verdict
    curves: list[EarlierCurve]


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

    def spec_as(self, kind: type[S]) -> S:
        assert isinstance(self.spec, kind)
        return self.spec

    @property
    def distance_m(self) -> float:
        return self.spec.distance_m or self.site.distance_m

    def find(self, kind: TableKind, reference: str) -> Table | None:
        copies = (copy for copy in self.tables if (copy.need.kind, copy.need.reference) == (kind, reference))
        return next((copy.stored.table for copy in copies), None)

    def table(self, kind: TableKind, reference: str | None) -> Table:
        table = self.find(kind, reference or "")
        assert table, "the dry run copies every table that a procedure needs"
        return table

    def fitting(
        self, kind: TableKind, references: Sequence[str], polarization: Polarization, tx_height_m: float
    ) -> Table:
        """Of several tables, the one that holds for a geometry; one that names more of it goes first."""
        wanted = {"polarization": polarization, "distance_m": self.distance_m, "tx_height_m": tx_height_m}
        ranked = [
            (sum(getattr(table, name) is not None for name in wanted), table)
            for table in (self.table(kind, reference) for reference in references)
            if all(getattr(table, name) in (None, value) for name, value in wanted.items())
        ]
        best = [table for rank, table in ranked if rank == max(rank for rank, _ in ranked)]
        if len(best) != 1:
            raise Refused(
                f"{'More than one' if best else 'None'} of the {kind} tables {', '.join(references)} holds for "
                f"polarisation {polarization} at {self.distance_m:g} m, {tx_height_m:g} m high",
                "Name one table for each geometry, and say in each where it holds.",
            )
        return best[0]


def values_db(table: Table, frequency_hz: ArrayLike) -> Floats:
    """The table's values, and NaN where it has none."""
    return interpolate(table.frequency_hz, np.array(table.value_db, dtype=np.float64), frequency_hz)


def require_cover(table: Table, frequency_hz: ArrayLike) -> None:
    wanted = np.asarray(frequency_hz, dtype=np.float64)
    if len(missing := wanted[np.isnan(values_db(table, wanted))]):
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
