"""The stored readings between two facing antennas, as arrays along the job's frequencies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Floats
from siterack.compute.free_space import path_loss_db
from siterack.daemon.procedures.attenuation import direct
from siterack.daemon.procedures.attenuation.ambient import ambient_dbuv
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.sweeps.record import Sweeps, pack, tunings_of
from siterack.daemon.store.records import Reading
from siterack.protocol.specs.free_space import FacingSpec

Flags = NDArray[np.bool_]

CROSSED, ABOVE, BELOW = "crossed_dbuv", "above_dbuv", "below_dbuv"


def as_reading(recorded: Sequence[Sweeps], probes: Mapping[str, Floats], distance_m: float) -> Reading:
    """The raw sweeps; and their levels side by side, since reading hundreds of small arrays back takes long.

    `probes` are the levels that were read with the receive antenna turned or displaced, by their names.
    """
    raw, lit = pack(recorded, distance_m=distance_m), [sweeps.select(source_on=True) for sweeps in recorded]
    arrays = {
        "repeats_dbuv": np.hstack([sweeps.level_dbuv for sweeps in lit]),
        "overloaded": np.hstack([np.full(len(sweeps.measured_hz), sweeps.rows["overload"].any()) for sweeps in lit]),
    }
    if CROSSED in probes:
        arrays["ambient_dbuv"] = np.hstack([ambient_dbuv(sweeps) for sweeps in recorded])
    return Reading(raw.details, {**raw.arrays, **arrays, **probes})


@dataclass(frozen=True)
class Levels:
    """What was received in one set-up."""

    repeats_dbuv: Floats
    """Sweeps × frequencies."""
    overloaded: Flags

    @classmethod
    def of(cls, reading: Reading) -> Self:
        return cls(reading.arrays["repeats_dbuv"].astype(np.float64), reading.arrays["overloaded"])

    @property
    def mean_dbuv(self) -> Floats:
        return np.asarray(self.repeats_dbuv.mean(axis=0))

    def unwanted_dbuv(self, ambient_dbuv: Floats) -> Floats:
        """Ambient and noise; or more, where something has come between the repeats and made them differ."""
        wobble_uv = np.ptp(10 ** (self.repeats_dbuv / 20), axis=0) / 2
        return np.asarray(20 * np.log10(np.maximum(wobble_uv, 10 ** (ambient_dbuv / 20))))


@dataclass(frozen=True)
class PathCheck:
    """What a set-up showed of the path when the source was switched off, and when the receive antenna was turned."""

    ambient_dbuv: Floats
    signal_db: Floats
    """How far the signal stood above that."""
    cross_polar_db: Floats
    """How far the level fell on turning."""
    gains_dbi: Floats
    """What the level says of the two antennas together."""

    @classmethod
    def of(cls, reading: Reading, finished: Finished) -> Self:
        level_dbuv = Levels.of(reading).mean_dbuv
        quiet_dbuv = reading.arrays["ambient_dbuv"]
        frequency_hz = np.concatenate([tuning.wanted_hz for tuning in tunings_of(reading)])
        isotropic_dbuv = joined_dbuv(finished[direct.BEFORE]) - path_loss_db(
            frequency_hz, reading.details["distance_m"]
        )
        return cls(
            ambient_dbuv=quiet_dbuv,
            signal_db=level_dbuv - quiet_dbuv,
            cross_polar_db=level_dbuv - reading.arrays[CROSSED],
            gains_dbi=level_dbuv - isotropic_dbuv,
        )

    def is_dead(self, spec: FacingSpec) -> bool:
        """A cable's open end is a poor antenna, but a sensitive receiver hears it well enough."""
        return bool(np.median(self.gains_dbi) < spec.min_gains_dbi or self.signal_db.max() < spec.min_signal_db)

    def ignores_the_turn(self, spec: FacingSpec) -> Flags:
        """Where a clear signal did not come through two antennas of the same polarisation."""
        return (self.signal_db >= spec.min_signal_db) & (self.cross_polar_db < spec.min_cross_polar_db)

    def slip(self, spec: FacingSpec) -> str | None:
        """What the operator should be told, if most frequencies say that the set-up is wrong."""
        if self.is_dead(spec):
            return "Hardly any signal arrives."
        if np.mean(self.ignores_the_turn(spec)) > 0.5:
            return "The level does not fall when the receive antenna is turned across the transmit antenna."
        return None


@dataclass(frozen=True)
class Direct:
    """The joined cables, from the readings before and after."""

    level_dbuv: Floats
    drift_db: Floats
    overloaded: Flags

    @classmethod
    def of(cls, finished: Finished) -> Self:
        reference, tunings = direct.Reference.of(finished), direct.DirectReading(finished[direct.BEFORE]).tunings
        return cls(
            np.concatenate([reference.level_dbuv(tuning) for tuning in tunings]),
            np.concatenate([reference.drift_db(tuning) for tuning in tunings]),
            np.concatenate([reference.overloaded(tuning) for tuning in tunings]),
        )

    @property
    def largest_drift_db(self) -> float:
        return round(float(self.drift_db[np.abs(self.drift_db).argmax()]), 4)


def joined_dbuv(reading: Reading) -> Floats:
    """The levels of one direct reading."""
    joined = direct.DirectReading(reading)
    return np.concatenate([joined.level_dbuv[tuning] for tuning in joined.tunings])


def header_as_run(header: dict[str, Any], finished: Finished) -> dict[str, Any]:
    """A result's spec omits nothing, so it gets what the planner chose; of its bandwidths, the widest."""
    before = finished[direct.BEFORE]
    sweeps = [tuning.sweep for tuning in tunings_of(before)]
    chosen = {
        "source_dbm": before.details["source_dbm"],
        "attenuation_db": sweeps[0].attenuation_db,
        "rbw_hz": max(sweep.rbw_hz for sweep in sweeps),
    }
    left_open = {key: value for key, value in chosen.items() if header["spec"][key] is None}
    return header | {"spec": header["spec"] | left_open}
