"""The simulated site's radio side, as the instruments and the control port use it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import Mechanics
from siterack.drivers.sim.radio.above_1ghz import REFERENCE, draw_above_1ghz, true_maxima
from siterack.drivers.sim.radio.detector import displayed
from siterack.drivers.sim.radio.equipment import draw
from siterack.drivers.sim.radio.fields import Floats, standing_wave_db
from siterack.drivers.sim.radio.horns import MICROWAVE, isotropic_factor_db
from siterack.drivers.sim.radio.parts import Parts
from siterack.drivers.sim.radio.path import Path
from siterack.drivers.sim.radio.scenario import Emitter, Equipment, Mistake, RadioScenario, Setup, broadcasts
from siterack.drivers.sim.radio.scene import Change, Output, Scene
from siterack.drivers.sim.radio.sources import Surroundings
from siterack.drivers.sim.radio.truth import Survey
from siterack.drivers.sim.radio.tuning import Tuning

SVSWR_OFFSETS_M = (0.0, 0.02, 0.10, 0.18, 0.30, 0.40)


@dataclass
class Acquisition:
    """A sweep that has begun, and the generator's output from each moment of it on."""

    tuning: Tuning
    scene: Scene
    start_s: float
    changes: list[Change]

    @property
    def end_s(self) -> float:
        return self.start_s + self.tuning.time_s


class Radio:
    """A sweep is worked out when it has ended, from the record of where the axes were, so no time is ever missed."""

    def __init__(self, scenario: RadioScenario, mechanics: Mechanics, clock: Clock) -> None:
        self.scenario = scenario
        self._mechanics = mechanics
        self._clock = clock
        self._born_s = clock.now()
        self._random = np.random.default_rng(scenario.seed)
        self._parts = Parts(scenario)
        self._grounded = scenario.site != "far"
        usual = broadcasts() if scenario.site == "oats" else []
        self._ambients = usual if scenario.ambients is None else scenario.ambients
        self._equipment = scenario.equipment
        self._drawn: list[Emitter] | None = None
        self._drawn_above: list[Emitter] | None = None
        self._asked = Setup()
        self._mistake = Mistake(name=scenario.mistake, size_db=scenario.mistake_db)
        self._scene = self._new_scene()
        self._output: Output | None = None
        self._latest: Acquisition | None = None
        self._sweeps = 0
        self._rf_on_count = 0
        self._highest_dbm: float | None = None
        self._radiated_hz: tuple[float, ...] = ()

    def arrange(self, setup: dict[str, Any]) -> None:
        """Set the site up. A key that is missing or None takes its default."""
        self._asked = Setup.model_validate({key: value for key, value in setup.items() if value is not None})
        self._scene = self._new_scene()

    def mistake(self, name: str | None = None, size_db: float | None = None) -> None:
        """From now on every set-up has this mistake in it, or none."""
        size_db = self.scenario.mistake_db if size_db is None else size_db
        self._mistake = Mistake.model_validate({"name": name, "size_db": size_db})
        self._scene = self._new_scene()

    def equip(self, equipment: dict[str, Any], mistake: str | None = None, size_db: float | None = None) -> None:
        """Put other equipment on the table, with a mistake in the set-up or with none."""
        wanted = Equipment.model_validate(equipment)
        drawn, drawn_above = draw(wanted, broadcasts() + self._ambients), draw_above_1ghz(wanted)
        self.mistake(mistake, size_db)
        self._equipment, self._drawn, self._drawn_above = wanted, drawn, drawn_above
        self._scene = self._new_scene()

    def describe(self) -> dict[str, Any]:
        return {"site": self.scenario.site, "tables": self._parts.tables()}

    def truth(self, query: dict[str, Any]) -> dict[str, Any]:
        match query:
            case {"what": "antenna", "name": str(name), "frequency_hz": frequency_hz}:
                return self._true_antenna(name, np.array(frequency_hz, float, ndmin=1))
            case {"what": "svswr", "frequency_hz": frequency_hz}:
                return self._true_svswr(query.get("position", "front"), np.array(frequency_hz, float, ndmin=1))
            case {"what": "emissions-above-1ghz"}:
                given = {key: query[key] for key in ("distance_m", "tx_height_m", "rx_antenna") if key in query}
                setup = Setup.model_validate(REFERENCE.model_dump() | given)
                low_m, high_m = _scan_m(query.get("scan_m", (setup.tx_height_m, setup.tx_height_m)))
                emitters = self._emitters() + self._emitters_above()
                return {"emissions": true_maxima(emitters, self.scenario, setup, low_m, high_m)}
            case {"what": "emissions"}:
                setup = Setup.model_validate({key: query[key] for key in ("distance_m", "tx_height_m") if key in query})
                low_m, high_m = _scan_m(query.get("scan_m", (1.0, 4.0)))
                return {"emissions": Survey(self._emitters(), setup, self._grounded, low_m, high_m).rows()}
            case {"what": "sources"}:
                return {
                    "sources": [emitter.model_dump() for emitter in self._emitters()],
                    "drawn_above_1ghz": [emitter.model_dump() for emitter in self._emitters_above()],
                }
            case {"what": "ambients"}:
                return {"ambients": [ambient.model_dump() for ambient in self._ambients]}
        raise ValueError(
            '"what" must be "antenna" (with "name" and "frequency_hz"), "svswr" (with "frequency_hz"), "emissions", '
            '"emissions-above-1ghz", "sources" or "ambients"'
        )

    def state(self) -> dict[str, Any]:
        """The generator now, and the extremes of all that it has ever put out."""
        return {
            "rf_on": self._output is not None,
            "rf_on_count": self._rf_on_count,
            "highest_level_dbm": self._highest_dbm,
            "lowest_frequency_hz": min(self._radiated_hz, default=None),
            "highest_frequency_hz": max(self._radiated_hz, default=None),
            "sweeps": self._sweeps,
        }

    def drive(self, output: Output | None) -> None:
        """Set what the generator puts out from now on: None is off."""
        if output == self._output:
            return
        if self._output is None:
            self._rf_on_count += 1
        self._output = output
        running = self._latest if self._latest and self._clock.now() < self._latest.end_s else None
        if running:
            running.changes.append(Change(self._clock.now(), output))
        self._note_output(running.tuning if running else None)

    def begin(self, tuning: Tuning, start_s: float) -> Acquisition:
        self._sweeps += 1
        self._note_output(tuning)
        self._latest = Acquisition(tuning, self._scene, start_s, [Change(-np.inf, self._output)])
        return self._latest

    def finish(self, sweep: Acquisition) -> tuple[Floats, bool]:
        """The levels in dBm of a sweep that has ended, and whether it overloaded the receiver."""
        drift_db = self.scenario.drift_db_per_hour * (sweep.start_s - self._born_s) / 3600
        return sweep.scene.read(sweep.tuning, sweep.start_s, sweep.changes, drift_db, self._random)

    def reference_dbm(self, sweep: Acquisition) -> Floats:
        """What a network analyser's reference receiver read: the source, or its own noise while that was off."""
        tuning = sweep.tuning
        level_dbm = noise_dbm = np.zeros(tuning.points)
        if not all(change.output for change in sweep.changes):
            noise_dbm, _ = displayed(tuning, level_dbm, level_dbm, 0.0, self._random)
        for change in sweep.changes:
            later = sweep.start_s + tuning.elapsed_s >= change.since_s
            level_dbm = np.where(later, change.output.level_dbm if change.output else noise_dbm, level_dbm)
        return level_dbm

    def _true_antenna(self, name: str, frequency_hz: Floats) -> dict[str, Any]:
        factor_db, horn = self._parts.factor_db(name, frequency_hz), MICROWAVE.get(name)
        return {
            "value_db": factor_db.tolist(),
            "gain_dbi": (isotropic_factor_db(frequency_hz) - factor_db).tolist(),
            "beamwidth_deg": horn.beamwidth_deg(frequency_hz).tolist() if horn and horn.has_beam else None,
        }

    def _true_svswr(self, position: str, frequency_hz: Floats) -> dict[str, Any]:
        points = [Setup.model_validate({"position": position, "offset_m": offset_m}) for offset_m in SVSWR_OFFSETS_M]
        levels_db = [standing_wave_db(self.scenario, point, frequency_hz) for point in points]
        return {"svswr_db": np.ptp(levels_db, axis=0).tolist()}

    def _new_scene(self) -> Scene:
        path = Path(self.scenario, self._parts, self._asked, self._mistake)
        emitters = self._emitters() + self._emitters_above() if path.setup.path == "equipment" else []
        return Scene(Surroundings(path, self._mechanics, self._grounded), self._ambients, emitters, self._born_s)

    def _emitters(self) -> list[Emitter]:
        if self._drawn is None:
            self._drawn = draw(self._equipment, broadcasts() + self._ambients)
        return self._drawn

    def _emitters_above(self) -> list[Emitter]:
        if self._drawn_above is None:
            self._drawn_above = draw_above_1ghz(self._equipment)
        return self._drawn_above

    def _note_output(self, tuning: Tuning | None) -> None:
        if self._output is None:
            return
        level_dbm, frequency_hz = self._output.level_dbm, self._output.frequency_hz
        self._highest_dbm = level_dbm if self._highest_dbm is None else max(self._highest_dbm, level_dbm)
        swept_hz = (tuning.start_hz, tuning.stop_hz) if tuning else ()
        if seen_hz := self._radiated_hz + (swept_hz if frequency_hz is None else (frequency_hz,)):
            self._radiated_hz = (min(seen_hz), max(seen_hz))


def _scan_m(heights_m: Sequence[float]) -> tuple[float, float]:
    low_m, high_m = sorted(heights_m)
    if not 0 < low_m <= high_m < 10:
        raise ValueError("scan_m is two heights between 0 and 10 m")
    return low_m, high_m
