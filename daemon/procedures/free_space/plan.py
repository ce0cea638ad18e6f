"""Antenna calibration in free space: what is measured, and what must be shown for a certificate."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from siterack.daemon.procedures.attenuation import direct
from siterack.daemon.procedures.base import Abilities, Finished, Run, Step
from siterack.daemon.procedures.free_space import budget, findings, pairs, shown
from siterack.daemon.procedures.free_space.levels import Levels, PathCheck, joined_dbuv
from siterack.daemon.procedures.free_space.link import Link
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.store.records import Reading
from siterack.protocol.specs import FreeSpaceSpec

_USUAL_GAINS_DBI = 12.0


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> Iterator[Step]:
    """Read the joined cables, then each pair of antennas, and the joined cables again."""
    pairs.require_free_space(inputs)
    budget.check_names(inputs)
    stops = [pair.stop for pair in pairs.every_pair(inputs)]
    link = Link(inputs, abilities, finished, stops, _USUAL_GAINS_DBI)

    yield link.direct_reading()
    for stop in stops:
        yield link.level_at(stop, partial(_inspect, inputs.spec_as(FreeSpaceSpec), finished))
    yield link.direct_reading_again()


MUST_BE_SHOWN = (
    shown.path_was_alive,
    shown.above_noise_and_ambient,
    shown.no_overload,
    shown.no_drift,
    findings.in_the_far_field,
    findings.floor_did_not_reflect,
    findings.factors_are_plausible,
)


def _inspect(spec: FreeSpaceSpec, finished: Finished, reading: Reading, run: Run) -> str | None:
    attenuation_db = joined_dbuv(finished[direct.BEFORE]) - Levels.of(reading).mean_dbuv
    run.show("attenuation, dB", np.array(spec.wanted_hz()), attenuation_db)
    return PathCheck.of(reading, finished).slip(spec)
