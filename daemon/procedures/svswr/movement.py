"""Whether the transmit antenna was moved. One that stands still reads as a very good site.

A move changes the level: by the longer distance on a perfect site, and by more on a real one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings.svswr import spreading_db
from siterack.daemon.procedures.free_space.levels import Levels

LOST_DB = 20.0
"""No reflection makes a position this much weaker than its neighbour at most frequencies, but an open cable does."""

_SMALL_DB = 0.1  # A step that changes a perfect site's level by less than this need not stand out of the noise.
_MANY_FREQUENCIES, _WIDE_HZ = 10, 500e6
_SAME_DB = 0.02  # At a few frequencies a reflection may all but undo the distance, so only equal levels count there.
_NOISE_IN_CREST = 0.3  # The noise's part along the signal, as a share of the most that was read with the source off.


@dataclass(frozen=True)
class Move:
    """From one position of a line to the next."""

    from_m: float
    to_m: float
    change_db: float
    """The root mean square over frequency, without the noise's part."""
    needed_db: float
    noise_db: float
    """What noise alone could make of `change_db`."""
    expected_db: float
    """On a perfect site."""
    typical_db: float
    """The median change, however signed."""

    @classmethod
    def between(
        cls,
        offsets_m: Sequence[float],
        levels: Sequence[Levels],
        distance_m: float,
        frequency_hz: Sequence[float],
        ambient_dbuv: Floats,
    ) -> Self:
        """`offsets_m` and `levels` are those of the two positions."""
        before, after = levels
        first_db, second_db = after.repeats_dbuv[:2] - before.repeats_dbuv[:2]
        signal = 10 ** ((np.minimum(before.mean_dbuv, after.mean_dbuv) - ambient_dbuv) / 20)
        by_signal_db = np.sqrt(2) * 20 / np.log(10) * _NOISE_IN_CREST / signal
        # The noise of the two sweeps is independent, so it averages out of their product. A clear signal counts most.
        weights = 1 / np.maximum(by_signal_db, _SAME_DB) ** 2
        power = np.average(first_db * second_db, weights=weights)
        variance = np.maximum(by_signal_db**2, np.median((first_db - second_db) ** 2))
        power_by_chance = 4 * np.linalg.norm(weights * variance) / weights.sum()

        expected_db = float(np.ptp(spreading_db(distance_m, offsets_m)))
        is_wide = len(frequency_hz) >= _MANY_FREQUENCIES and frequency_hz[-1] - frequency_hz[0] >= _WIDE_HZ
        return cls(
            from_m=offsets_m[0],
            to_m=offsets_m[1],
            change_db=float(np.sqrt(max(power, 0.0))),
            needed_db=expected_db / 2 if is_wide else min(expected_db / 2, _SAME_DB),
            noise_db=float(np.sqrt(power_by_chance)),
            expected_db=expected_db,
            typical_db=float(np.abs(np.median(after.mean_dbuv - before.mean_dbuv))),
        )

    @property
    def was_seen(self) -> bool:
        return self.change_db >= max(self.needed_db, self.noise_db)

    @property
    def is_too_small_to_see(self) -> bool:
        return not self.was_seen and self.expected_db < min(_SMALL_DB, 2 * self.noise_db)

    @property
    def is_in_doubt(self) -> bool:
        return not (self.was_seen or self.is_too_small_to_see)

    @property
    def lost_the_signal(self) -> bool:
        return self.typical_db > LOST_DB

    def __str__(self) -> str:
        return f"from {100 * self.from_m:g} to {100 * self.to_m:g} cm"
