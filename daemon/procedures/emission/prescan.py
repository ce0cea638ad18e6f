"""The wide sweeps of an emission test: what is kept of them, and the peaks that they show."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.emission.field import RBW_HZ, Field
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.store.records import Reading
from siterack.protocol.base import Polarization
from siterack.protocol.state import Peak

RING_LOSS_DB = 4.0
"""How far below its maximum the prescan's heights may see an emission."""
ALLOWANCE_DB = 6.0
"""That, and a margin for sources that are not small."""
_ABOVE_AMBIENT_DB = 3.0
ANGLE_BIN_DEG = 5.0
_DIP_DB = 6.0
_PATTERNS = 400


def reduce(bands: Sequence[Sweeps], limit_dbuv: Floats | None = None) -> Reading:
    """Hundreds of sweeps of 16,000 points would fill a small disk. Kept are the highest level at each frequency,
    every sweep's positions, and with a limit the patterns over angle of the peaks that are closest to it."""
    hold_dbuv = np.concatenate([band.level_dbuv.max(axis=0) for band in bands])
    rows = np.concatenate([band.rows for band in bands])
    arrays = {
        "frequency_hz": np.concatenate([band.measured_hz for band in bands]),
        "hold_dbuv": hold_dbuv,
        "rows": rows,
    }
    if limit_dbuv is not None:
        over_db = hold_dbuv - limit_dbuv
        columns = sorted(sorted(spectrum.prominent_peaks(over_db, _DIP_DB / 2), key=lambda i: -over_db[i])[:_PATTERNS])
        bins = np.unique(np.rint(rows["angle_deg"].mean(axis=1) / ANGLE_BIN_DEG))
        patterns, first = [], 0
        for band in bands:
            own = [column - first for column in columns if 0 <= column - first < len(band.measured_hz)]
            pattern = np.full((len(bins), len(own)), np.nan, dtype=np.float32)
            places = np.searchsorted(bins, np.rint(band.rows["angle_deg"].mean(axis=1) / ANGLE_BIN_DEG))
            np.fmax.at(pattern, places, band.level_dbuv[:, own])
            patterns.append(pattern)
            first += len(band.measured_hz)
        arrays |= {"columns": np.array(columns, dtype=int), "angle_deg": bins * ANGLE_BIN_DEG}
        arrays |= {"pattern_dbuv": np.concatenate(patterns, axis=1)}
    return Reading({"read_back": [asdict(band.settings) for band in bands]}, arrays)


@dataclass(frozen=True)
class Ring:
    """One frequency's level over a turn of the table."""

    height_m: float
    angle_deg: Floats
    level_dbuv: Floats

    @property
    def best_deg(self) -> float:
        return float(self.angle_deg[self.level_dbuv.argmax()])


class Prescan:
    """All wide sweeps in one polarisation, as levels at the receiver."""

    def __init__(self, finished: Finished, polarization: Polarization, field: Field, ambients: Sequence[str]) -> None:
        self.polarization = polarization
        self._rings = [finished[key].arrays for key in finished if key.startswith(f"prescan@{polarization}@")]
        quiet = [finished[key].arrays for name in ambients if (key := f"{name}@{polarization}") in finished]
        self.frequency_hz: Floats = self._rings[0]["frequency_hz"]
        self.step_hz = float(np.diff(self.frequency_hz).max())
        self.correction_db = field.correction_db(self.frequency_hz)
        self.limit_dbuv_m = field.limit_dbuv_m(self.frequency_hz, polarization)
        self.overload = any(arrays["rows"]["overload"].any() for arrays in self._rings + quiet)
        self.hold_dbuv: Floats = np.max([ring["hold_dbuv"] for ring in self._rings], axis=0).astype(np.float64)
        self.ambient_dbuv = self.threshold_dbuv = np.full(len(self.frequency_hz), np.nan)
        if quiet:
            self.ambient_dbuv = np.max([arrays["hold_dbuv"] for arrays in quiet], axis=0).astype(np.float64)
            on, off = (sum(len(arrays["rows"]) for arrays in group) for group in (self._rings, quiet))
            # The highest of n samples of noise grows as ln n, and the prescan takes many more than the ambient scan.
            crest_db = 10 * np.log10(np.log(10 * on * len(self.frequency_hz)) / np.log(2 * off + 1))
            self.threshold_dbuv = np.maximum(
                spectrum.widened(self.ambient_dbuv, 1) + _ABOVE_AMBIENT_DB,
                spectrum.noise_floor_db(self.frequency_hz, self.ambient_dbuv) + crest_db,
            )

    def peaks(self, margin_db: float) -> list[Peak]:
        """What stands out of the ambient and could come within `margin_db` of the limit."""
        field_dbuv_m = self.hold_dbuv + self.correction_db
        over_db = np.where(self.hold_dbuv < self.threshold_dbuv, np.nan, field_dbuv_m - self.limit_dbuv_m)
        return [
            Peak(
                frequency_hz=round(float(self.frequency_hz[index])),
                polarization=self.polarization,
                peak_dbuv_m=round(float(field_dbuv_m[index]), 2),
                margin_db=round(-float(over_db[index]), 2),
            )
            for index in spectrum.prominent_peaks(over_db, _DIP_DB)
            if over_db[index] > -margin_db - ALLOWANCE_DB
        ]

    def masked_hz(self) -> list[tuple[float, float]]:
        """Where an emission over the limit could hide behind ambient or noise, or a table has no value."""
        noise_dbuv = spectrum.noise_floor_db(self.frequency_hz, self.hold_dbuv) + _ABOVE_AMBIENT_DB
        hiding_dbuv = np.where(np.isnan(self.threshold_dbuv), noise_dbuv, self.threshold_dbuv)
        blind = hiding_dbuv + self.correction_db > self.limit_dbuv_m - ALLOWANCE_DB
        blind |= np.isnan(self.correction_db + self.limit_dbuv_m)
        edges = np.flatnonzero(np.diff(blind, prepend=False, append=False)).reshape(-1, 2)
        return [(float(self.frequency_hz[first]), float(self.frequency_hz[last - 1])) for first, last in edges]

    def is_near(self, frequency_hz: Floats | float, other_hz: float) -> Floats:
        return np.asarray(np.abs(frequency_hz - other_hz) <= self.step_hz + RBW_HZ)

    def ambient_at(self, frequency_hz: float) -> tuple[float, float]:
        """The ambient, and the level that stands out of it."""
        near = np.abs(self.frequency_hz - frequency_hz) <= self.step_hz
        return float(self.ambient_dbuv[near].max()), float(self.threshold_dbuv[near].max())

    def strongest_ring(self, frequency_hz: float) -> Ring | None:
        """None if the prescan saw no peak there."""
        rings = []
        for arrays in self._rings:
            near = self.is_near(self.frequency_hz[arrays["columns"]], frequency_hz)
            if near.any():
                level_dbuv = np.fmax.reduce(arrays["pattern_dbuv"][:, near], axis=1).astype(np.float64)
                seen = ~np.isnan(level_dbuv)
                rings.append(Ring(float(arrays["rows"]["height_m"][0, 0]), arrays["angle_deg"][seen], level_dbuv[seen]))
        return max(rings, key=lambda ring: ring.level_dbuv.max(), default=None)
