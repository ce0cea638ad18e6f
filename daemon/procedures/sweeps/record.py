"""The raw record of a step: every sweep that was kept, with the axes' positions around it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Floats
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Sweep

ROW = np.dtype(
    [
        ("source_on", "?"),
        ("overload", "?"),
        ("began_s", "f8"),  # From the start of the step until just before the first positions were read.
        ("bracket_s", "f8"),  # From then until just after the second ones were.
        ("height_m", "f8", 2),
        ("angle_deg", "f8", 2),
    ]
)


@dataclass(frozen=True)
class Sweeps:
    """The sweeps made at one tuning."""

    tuning: Tuning
    settings: Sweep
    """As read back."""
    measured_hz: Floats
    """The trace's true frequencies at the points that were kept."""
    rows: NDArray[Any]
    level_dbuv: NDArray[np.float32]
    """Sweeps × frequencies."""

    def select(self, source_on: bool) -> "Sweeps":
        keep = self.rows["source_on"] == source_on
        return Sweeps(self.tuning, self.settings, self.measured_hz, self.rows[keep], self.level_dbuv[keep])

    def bounds(self, axis: str, columns: slice = slice(None)) -> tuple[Floats, Floats]:
        """The least and the most that "height_m" or "angle_deg" can have been at each level's own moment.

        A sweep lies somewhere between its two readings of position, and passes its frequencies at an even pace.
        A level that is the mean of its sweep belongs to all of that.
        """
        span_hz = self.settings.stop_hz - self.settings.start_hz
        along = (self.measured_hz[columns] - self.settings.start_hz) / max(span_hz, 1.0)
        share = np.minimum((self.settings.time_s or 0.0) / self.rows["bracket_s"], 1.0)[:, None]
        if self.tuning.averaged:
            share = np.zeros_like(share)
        before, after = self.rows[axis][:, :1], self.rows[axis][:, 1:]
        earliest = before + (after - before) * along * share
        latest = after - (after - before) * (1 - along) * share
        return np.minimum(earliest, latest), np.maximum(earliest, latest)


def pack(recorded: Sequence[Sweeps], **details: object) -> Reading:
    arrays: dict[str, NDArray[Any]] = {}
    for index, sweeps in enumerate(recorded):
        arrays |= {f"{index}.{name}": getattr(sweeps, name) for name in ("measured_hz", "rows", "level_dbuv")}
    tunings = [{"asked": sweeps.tuning.to_json(), "read_back": asdict(sweeps.settings)} for sweeps in recorded]
    return Reading({"tunings": tunings, **details}, arrays)


def tunings_of(reading: Reading) -> list[Tuning]:
    return [Tuning.from_json(stored["asked"]) for stored in reading.details["tunings"]]


def unpack(reading: Reading) -> Iterator[Sweeps]:
    for index, stored in enumerate(reading.details["tunings"]):
        arrays = (reading.arrays[f"{index}.{name}"] for name in ("measured_hz", "rows", "level_dbuv"))
        yield Sweeps(Tuning.from_json(stored["asked"]), Sweep(**stored["read_back"]), *arrays)
