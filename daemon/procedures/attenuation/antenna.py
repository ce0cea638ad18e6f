"""What a job knows of an antenna besides its factors."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from itertools import combinations
from typing import Any

from siterack.daemon.procedures.inputs import Refused
from siterack.protocol import shapes
from siterack.protocol.results import Calibration, FreeSpaceResult, SsmResult
from siterack.protocol.shapes import Shape
from siterack.protocol.tables import Table


@dataclass(frozen=True)
class Antenna:
    name: str
    size_m: float | None = None
    shape: Shape | None = None
    serial: str = ""

    @classmethod
    def described(cls, name: str, tables: Iterable[Table | None], shape: Shape | None = None) -> "Antenna":
        """With the first size, shape and serial number that the tables give."""
        known = [table for table in tables if table]
        size_m = next((table.size_m for table in known if table.size_m), None)
        shape = shape or next((table.antenna_shape for table in known if table.antenna_shape), None)
        return cls(name, size_m, shape, next((table.serial for table in known if table.serial), ""))

    @property
    def tuned(self) -> bool:
        return shapes.is_tuned(self.shape)

    def extent_m(self, frequency_hz: float, usual_m: float) -> float:
        """From tip to tip: the larger of what the shape and the table say, or else the site's usual size."""
        if not self.shape:
            return self.size_m or usual_m
        shaped_m = shapes.extent_m(self.shape, frequency_hz)
        return shaped_m if self.tuned else max(shaped_m, self.size_m or 0.0)

    def calibrated(
        self, result: SsmResult | FreeSpaceResult, calibration: Calibration, valid_days: int, **more: Any
    ) -> Table:
        """Its new factors, for the library. An inconclusive frequency becomes a gap, which no later job bridges."""
        day = result.finished_at.date()
        return Table(
            kind="antenna",
            name=self.name,
            serial=self.serial,
            size_m=self.size_m,
            frequency_hz=result.frequency_hz,
            value_db=calibration.af_db,
            uncertainty_db=calibration.uncertainty_db,
            calibrated_on=day,
            due_on=day + timedelta(days=valid_days),
            simulated=result.simulated,
            **more,
        )


def require_distinct(antennas: Iterable[Antenna]) -> None:
    """One antenna cannot be at both ends, so one end would get the wrong factors."""
    for first, second in combinations(antennas, 2):
        if first.name == second.name:
            raise Refused(
                f"The antenna {first.name!r} is named for both ends", "Name the two antennas that will be mounted."
            )
        if _plain(first.serial) and _plain(first.serial) == _plain(second.serial):
            raise Refused(
                f"{first.name!r} and {second.name!r} are one antenna: both have the serial number {first.serial}",
                "Name two different antennas, or correct the serial number in the library.",
            )


def _plain(serial: str) -> str:
    """Without case, blanks and punctuation. "n/a" and the like are no serial number."""
    plain = "".join(filter(str.isalnum, serial)).casefold()
    return "" if plain in ("na", "none", "unknown") else plain
