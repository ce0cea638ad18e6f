"""The site as it is set up for a while, and what a receiver reads of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from siterack.drivers.sim.radio.detector import displayed
from siterack.drivers.sim.radio.fields import Floats
from siterack.drivers.sim.radio.reception import Reception, Source, Voltages, gaussian
from siterack.drivers.sim.radio.scenario import Ambient, Emitter
from siterack.drivers.sim.radio.sources import Broadcasts, Radiators, Surroundings, comb
from siterack.drivers.sim.radio.tuning import DBM_IN_DBUV, Tuning

HASTE = (2 * np.log(2) / np.pi) ** 2
"""Of the loss of a Gaussian filter that is swept too quickly."""


@dataclass(frozen=True)
class Output:
    """A generator that is on. Without a frequency it tracks the sweep."""

    level_dbm: float
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Change:
    """What the generator puts out from a moment on. None is off."""

    since_s: float
    output: Output | None


class Scene:
    """What depends only on the set-up and the receiver's settings is worked out once for many sweeps."""

    def __init__(
        self, around: Surroundings, ambients: Sequence[Ambient], emitters: Sequence[Emitter], born_s: float
    ) -> None:
        self._around = around
        setup = around.path.setup
        sources: list[Source] = []
        if setup.path != "through":
            sources.append(Broadcasts(ambients, around))
        if setup.path == "equipment" and setup.radiator:
            sources.append(Radiators(comb(setup), around, turning=False))
        elif setup.path == "equipment" and setup.equipment_on:
            sources.append(Radiators(emitters, around))
        self._reception = lru_cache(64)(lambda tuning: Reception(tuning, sources, born_s))
        self._outer_noise = lru_cache(64)(lambda tuning: around.path.noise_mw_hz(tuning.frequency_hz))
        self._generator = lru_cache(256)(self._generator_voltages)

    def read(
        self, tuning: Tuning, start_s: float, changes: Sequence[Change], drift_db: float, random: np.random.Generator
    ) -> tuple[Floats, bool]:
        """The levels in dBm of a sweep, and whether it overloaded the receiver."""
        steady_uv, pulsed_uv = self._reception(tuning).detect(start_s)
        if self._around.path.setup.path != "equipment" and any(change.output for change in changes):
            generator_uv = self._generator_uv(tuning, start_s, changes) * 10 ** (min(drift_db, 200) / 20)
            steady_uv = _beating(tuning, generator_uv, steady_uv, random)
        steady_uv *= (1 + HASTE * (tuning.haste**2 - 1)) ** -0.25
        return displayed(tuning, steady_uv, pulsed_uv, self._outer_noise(tuning), random)

    def _generator_uv(self, tuning: Tuning, start_s: float, changes: Sequence[Change]) -> Floats:
        moment_s = start_s + tuning.elapsed_s
        voltage_uv = np.zeros(tuning.points)
        for change in changes:
            later, output = moment_s >= change.since_s, change.output
            voltage_uv[later] = 0
            if output and (tuning.tracks or output.frequency_hz is not None):
                level_uv = 10 ** ((output.level_dbm + DBM_IN_DBUV) / 20)
                voltage_uv += later * level_uv * self._generator(tuning, output.frequency_hz)(moment_s)
        return voltage_uv

    def _generator_voltages(self, tuning: Tuning, line_hz: float | None) -> Voltages:
        if line_hz is None:
            return self._around.from_generator(tuning.frequency_hz)
        off_hz = np.maximum(np.abs(tuning.frequency_hz - line_hz) - tuning.bucket_hz / 2, 0)
        response, line = gaussian(off_hz, tuning.width_6db_hz), self._around.from_generator(np.array([line_hz]))
        return lambda at_s: response * line(at_s)


def _beating(tuning: Tuning, generator_uv: Floats, ambient_uv: Floats, random: np.random.Generator) -> Floats:
    """The generator's signal with the ambients in the same filter."""
    if tuning.averages:
        return np.asarray(np.hypot(generator_uv, ambient_uv))
    if tuning.detector == "sample" and ambient_uv.any():
        return np.asarray(np.abs(generator_uv + ambient_uv * np.exp(2j * np.pi * random.random(tuning.points))))
    return generator_uv + ambient_uv
