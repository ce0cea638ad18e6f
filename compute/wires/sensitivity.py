"""How far a modelled ΔAF_TOT can be trusted when the antennas' dimensions are known to 5 %."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from siterack.compute.base import ComputeError, Floats
from siterack.compute.dipoles import Dipole
from siterack.compute.wires.broadband import Biconical, LogPeriodic
from siterack.compute.wires.sweep import spaced

Antenna = Dipole | Biconical | LogPeriodic

_SMALLER, _LARGER = 0.95, 1.05
_EITHER = (_SMALLER, _LARGER)  # For a dimension that moves a narrow resonance, whose effect is not linear.
_WRONG_BY: dict[type[Antenna], dict[str, tuple[float, ...]]] = {
    Dipole: {"length_m": (_SMALLER,), "balun_ohm": (_SMALLER,)},
    Biconical: {"length_m": _EITHER, "diameter_m": (_SMALLER,), "widest_at_m": (_SMALLER,), "balun_ohm": (_SMALLER,)},
    LogPeriodic: {"longest_m": _EITHER, "shortest_m": _EITHER, "boom_m": _EITHER, "mark_m": (_SMALLER,)},
}
_REMAINDER_DB = {Dipole: 0.05, Biconical: 0.08, LogPeriodic: 0.15}
"""The standard uncertainty from the other dimensions, and from the model's own difference to NEC-2."""
_STEP = 0.03  # Wrong shapes are solved at frequencies at least this share apart.


def standard_uncertainty_db(
    frequency_hz: Floats, tx: Antenna, rx: Antenna, coupling_db: Callable[[Floats, Antenna, Antenna], Floats]
) -> Floats:
    """At ascending frequencies. Each dimension's error is rectangular, and the same in two antennas of one kind."""
    right_db = coupling_db(frequency_hz, tx, rx)
    tried = spaced(frequency_hz, _STEP)
    tried_hz = frequency_hz[tried]
    variance = np.zeros(len(tried))
    for kind in dict.fromkeys((type(tx), type(rx))):
        for key, factors in _WRONG_BY[kind].items():
            largest_db = np.zeros(len(tried))
            for factor in factors:
                with suppress(ComputeError):  # An impossible antenna is not the one that stands there.
                    wrong_db = coupling_db(tried_hz, _scaled(tx, kind, key, factor), _scaled(rx, kind, key, factor))
                    largest_db = np.maximum(largest_db, np.abs(wrong_db - right_db[tried]))
            variance += (largest_db / math.sqrt(3)) ** 2
    # A resonance so narrow that it falls between the frequencies tried is surely elsewhere in the real antenna.
    narrow_db = right_db - np.interp(frequency_hz, tried_hz, right_db[tried])
    remainder_db = max(_REMAINDER_DB[type(tx)], _REMAINDER_DB[type(rx)])
    return np.asarray(np.sqrt(np.interp(frequency_hz, tried_hz, variance) + narrow_db**2 + remainder_db**2))


def _scaled(antenna: Antenna, kind: type[Antenna], key: str, factor: float) -> Antenna:
    if not isinstance(antenna, kind) or getattr(antenna, key) is None:
        return antenna
    change: dict[str, Any] = {key: factor * getattr(antenna, key)}
    return replace(antenna, **change)
