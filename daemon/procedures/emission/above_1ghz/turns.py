"""Sharing a band out among turns of the table, each with the angular step that its highest frequency needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from siterack.daemon.config import HAND
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.emission.field import Band
from siterack.daemon.procedures.emission.measuring.prescan import Turn
from siterack.daemon.procedures.emission.measuring.tuner import GAP_SHARE, Tuner
from siterack.drivers.roles.rf import Detector, Sweep
from siterack.drivers.roles.speeds import Speeds
from siterack.protocol.base import Polarization

_BLOCK_HZ = 30e6
"""What a time-domain scan takes in at once."""
_SPEED_SHARE = 0.5
"""Of the table's full speed. Faster turns fit their steps better to the frequency, but there are more of them."""
_FILL = 0.98
_USUAL_SHARE, _NARROWEST_SHARE = 0.1, 0.02
"""Of its frequency. A turn takes in the first even if the table must go more slowly, and the second even if it must
stop for each look."""


@dataclass(frozen=True)
class Stretch:
    """Frequencies that are swept alike."""

    low_hz: float
    high_hz: float
    detector: Detector
    dwell_s: float

    def sweeps(self, tuner: Tuner) -> list[Sweep]:
        return tuner.cover(self.low_hz, self.high_hz, self.detector, self.dwell_s)

    def blocks(self) -> Iterator["Stretch"]:
        edges_hz = [*np.arange(self.low_hz, self.high_hz - 1, _BLOCK_HZ).tolist(), self.high_hz]
        for low_hz, high_hz in pairwise(edges_hz):
            yield replace(self, low_hz=low_hz, high_hz=high_hz)


def turns_above_1ghz(
    band: Band, tuner: Tuner, abilities: Abilities, polarization: Polarization, stretches: Sequence[Stretch]
) -> list[Turn]:
    """At each height, as many as it takes for the table to keep moving. The stretches ascend."""
    assert band.coverage
    table = abilities.config.turntable
    speeds = abilities.turntable or abilities.config.motion.turntable_speeds
    # Whoever turns a table by hand should go round once, however long each look then takes.
    parts = [list(stretches)] if table and table.driver == HAND else _parts(band, tuner, stretches, speeds)
    found = []
    for part in filter(None, parts):
        sweeps = tuple(sweep for stretch in part for sweep in stretch.sweeps(tuner))
        found += [Turn(polarization, height_m, sweeps, part[-1].high_hz) for height_m in band.coverage.heights_m]
    return sorted(found, key=lambda turn: turn.height_m)


def _parts(band: Band, tuner: Tuner, stretches: Sequence[Stretch], speeds: Speeds) -> list[list[Stretch]]:
    """Each is as much as the receiver can sweep while the table moves on by one step."""
    parts: list[list[Stretch]] = []
    look_s, usual_speed = 0.0, speeds.at_most(_SPEED_SHARE * speeds.full)
    for stretch in stretches:
        s_per_hz = tuner.cycle_s(stretch.sweeps(tuner)) / (stretch.high_hz - stretch.low_hz)
        for block in stretch.blocks():
            block_s = s_per_hz * (block.high_hz - block.low_hz)
            speed = _FILL * GAP_SHARE * band.angle_step_deg(block.high_hz) / (look_s + block_s)
            share = block.high_hz / parts[-1][0].low_hz - 1 if parts else 0.0
            is_slow, must_stop = speed < usual_speed, speed < speeds.slowest
            if not parts or (is_slow and share > _USUAL_SHARE) or (must_stop and share > _NARROWEST_SHARE):
                parts.append([block])
                look_s = 0.0
            elif block.low_hz > stretch.low_hz:
                parts[-1][-1] = replace(parts[-1][-1], high_hz=block.high_hz)
            else:
                parts[-1].append(block)
            look_s += block_s
    return parts
