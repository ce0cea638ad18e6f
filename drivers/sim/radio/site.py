"""The simulated site's radio side: what reaches the receiver, moment by moment."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import Mechanics
from siterack.drivers.sim.radio import equipment
from siterack.drivers.sim.radio.fields import RADIANS_PER_METRE_HZ, Dipoles, defect_db, pair_power
from siterack.drivers.sim.radio.parts import PAD_DB, Floats, Parts, cable_db
from siterack.drivers.sim.radio.scenario import Emitter, RadioScenario, Setup, broadcasts
from siterack.drivers.sim.radio.tuning import DBM_IN_DBUV, Tuning

FREE_SPACE_DB = 20 * float(np.log10(279.1 / np.sqrt(49.2)))
"""Site attenuation at 1 m and 1 MHz between antennas whose factors are 0 dB."""
PREAMP_NOISE_DBM_HZ = -172.0

Signal = Callable[[Floats], Floats]
"""From the moments at which the points of a sweep are taken to the power at each, in µV²."""


@dataclass(frozen=True)
class Output:
    """A generator that is on. Without a frequency it tracks the sweep."""

    level_dbm: float
    frequency_hz: float | None = None


@dataclass
class Acquisition:
    """A sweep that has begun, and the generator's output from each moment of it on."""

    tuning: Tuning
    setup: Setup
    start_s: float
    outputs: list[tuple[float, Output | None]] = field(default_factory=list)

    @property
    def end_s(self) -> float:
        return self.start_s + self.tuning.time_s


class Radio:
    """Signals add in power. What depends only on the settings and the set-up is worked out once for many sweeps."""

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
        self._setup = Setup()
        self._output: Output | None = None
        self._latest: Acquisition | None = None
        self._sweeps = 0
        self._highest_dbm: float | None = None
        self._radiated_hz: tuple[float, ...] = ()
        self._from_generator = lru_cache(256)(self._generator_signal)
        self._from_others = lru_cache(256)(self._other_signals)

    def arrange(self, setup: dict[str, Any]) -> None:
        """Rig the site. A key that is missing or None takes its default."""
        self._setup = Setup.model_validate({key: value for key, value in setup.items() if value is not None})
        if self.scenario.mistake == "cables-joined":
            self._setup = Setup(path="through")

    def describe(self) -> dict[str, Any]:
        return {"site": self.scenario.site, "tables": self._parts.tables()}

    def truth(self, query: dict[str, Any]) -> dict[str, Any]:
        match query:
            case {"what": "antenna", "name": str(name), "frequency_hz": frequency_hz}:
                return {"value_db": self._parts.factor_db(name, np.array(frequency_hz, float, ndmin=1)).tolist()}
            case {"what": "emissions"}:
                setup = Setup.model_validate({key: query[key] for key in ("distance_m", "tx_height_m") if key in query})
                low_m, high_m = sorted(query.get("scan_m", (1.0, 4.0)))
                found = (equipment.maxima(each, setup, self._grounded, low_m, high_m) for each in self._emitters)
                return {"emissions": [row for rows in found for row in rows]}
            case {"what": "ambients"}:
                return {"ambients": [ambient.model_dump() for ambient in self._ambients]}
        raise ValueError('"what" must be "antenna" (with "name" and "frequency_hz"), "emissions" or "ambients"')

    def state(self) -> dict[str, Any]:
        """The generator now, and the extremes of all that it has ever put out."""
        return {
            "rf_on": self._output is not None,
            "highest_level_dbm": self._highest_dbm,
            "lowest_frequency_hz": min(self._radiated_hz, default=None),
            "highest_frequency_hz": max(self._radiated_hz, default=None),
            "sweeps": self._sweeps,
        }

    def drive(self, output: Output | None) -> None:
        """Set what the generator puts out from now on: None is off."""
        if output == self._output:
            return
        self._output = output
        running = self._latest if self._latest and self._clock.now() < self._latest.end_s else None
        if running:
            running.outputs.append((self._clock.now(), output))
        self._note_output(running.tuning if running else None)

    def begin(self, tuning: Tuning, start_s: float) -> Acquisition:
        self._sweeps += 1
        self._note_output(tuning)
        self._latest = Acquisition(tuning, self._setup, start_s, [(start_s, self._output)])
        return self._latest

    def finish(self, sweep: Acquisition) -> tuple[Floats, bool]:
        """The levels in dBm of a sweep that has ended, and whether it overloaded the receiver."""
        tuning, setup = sweep.tuning, sweep.setup
        moment_s = sweep.start_s + tuning.elapsed_s
        power_uv2 = np.zeros(tuning.points)
        if setup.path == "through" or self.scenario.mistake != "antenna-unplugged":
            drift_db = self.scenario.drift_db_per_hour * (sweep.start_s - self._born_s) / 3600
            for since_s, output in sweep.outputs:
                later = moment_s >= since_s
                power_uv2[later] = 0
                if output and setup.path != "equipment":
                    gain = self._from_generator(tuning, setup, output.frequency_hz)(moment_s)
                    power_uv2 += later * gain * 10 ** (min(output.level_dbm + drift_db + DBM_IN_DBUV, 300) / 10)
            for signal in self._from_others(tuning, setup):
                power_uv2 += signal(moment_s)
        gain_db = self.scenario.preamp_gain_db if setup.path == "equipment" else 0
        outer_dbm_hz = PREAMP_NOISE_DBM_HZ + gain_db - cable_db(tuning.frequency_hz) if gain_db else -np.inf
        return tuning.detect(power_uv2, outer_dbm_hz, self._random)

    def _note_output(self, tuning: Tuning | None) -> None:
        if self._output is None:
            return
        level_dbm, frequency_hz = self._output.level_dbm, self._output.frequency_hz
        self._highest_dbm = level_dbm if self._highest_dbm is None else max(self._highest_dbm, level_dbm)
        swept_hz = (tuning.start_hz, tuning.stop_hz) if tuning else ()
        if seen_hz := self._radiated_hz + (swept_hz if frequency_hz is None else (frequency_hz,)):
            self._radiated_hz = (min(seen_hz), max(seen_hz))

    @cached_property
    def _emitters(self) -> list[Emitter]:
        return equipment.draw(self.scenario.equipment, broadcasts() + self._ambients)

    def _receive_db(self, setup: Setup, frequency_hz: Floats) -> Floats:
        """From the field at the receive antenna to the voltage at the receiver."""
        gain_db = self.scenario.preamp_gain_db if setup.path == "equipment" else -PAD_DB
        return gain_db - cable_db(frequency_hz) - self._parts.mounted_db(setup.rx_antenna, frequency_hz, setup.tuned_hz)

    def _generator_signal(self, tuning: Tuning, setup: Setup, line_hz: float | None) -> Signal:
        """What arrives of a generator of 1 µV."""
        frequency_hz, response = tuning.frequency_hz, np.ones(tuning.points)
        if line_hz is not None:
            frequency_hz = np.array([line_hz])
            _, point, passed = tuning.passed(frequency_hz)
            response = np.bincount(point, passed, tuning.points).astype(float)
        lead_db = cable_db(frequency_hz) + PAD_DB
        if setup.path == "through":
            through = response * 10 ** (-2 * lead_db / 10)
            return lambda _: through
        loss_db = (
            lead_db
            + self._parts.mounted_db(setup.tx_antenna, frequency_hz, setup.tuned_hz)
            + (FREE_SPACE_DB - 20 * np.log10(frequency_hz / 1e6))
            + self._parts.coupling_db(setup, frequency_hz)
            + defect_db(self.scenario.defect, setup, frequency_hz)
            - self._receive_db(setup, frequency_hz)
        )
        gain = response * 10 ** (-loss_db / 10)
        mast = self._mechanics
        return lambda at_s: (
            gain * pair_power(setup, self._grounded, frequency_hz, mast.height_m(at_s), mast.tilt_deg(at_s))
        )

    def _other_signals(self, tuning: Tuning, setup: Setup) -> list[Signal]:
        ambients = self._ambient_signal(tuning, setup) if setup.path != "through" and self._ambients else None
        emissions = self._equipment_signal(tuning, setup) if setup.path == "equipment" and setup.equipment_on else None
        return [signal for signal in (ambients, emissions) if signal]

    def _ambient_signal(self, tuning: Tuning, setup: Setup) -> Signal | None:
        columns = [
            (each.frequency_hz, each.bandwidth_hz, each.level_dbuv_m, each.line_spacing_hz, each.on_s, each.off_s)
            for each in self._ambients
        ]
        centre_hz, width_hz, level_dbuv_m, spacing_hz, on_s, off_s = np.array(columns).T
        which, point, passed = tuning.passed(centre_hz, width_hz)
        if not len(which):
            return None
        share = np.minimum(np.maximum(tuning.rbw_hz, spacing_hz) / width_hz, 1)
        power = passed * (share * 10 ** ((level_dbuv_m + self._receive_db(setup, centre_hz)) / 10))[which]
        # A wave that arrives 3° above the horizon and its reflection make a standing wave of 6 dB over height.
        radians_per_m = (2 * np.sin(np.radians(3)) * RADIANS_PER_METRE_HZ * centre_hz)[which]
        on_s, period_s = on_s[which], (on_s + off_s)[which]

        def signal(moment_s: Floats) -> Floats:
            at_s = moment_s[point]
            standing = (5 + 3 * np.cos(radians_per_m * self._mechanics.height_m(at_s) + which)) / 8
            on_air = (at_s - self._born_s) % period_s < on_s
            return np.bincount(point, power * standing * on_air, tuning.points).astype(float)

        return signal

    def _equipment_signal(self, tuning: Tuning, setup: Setup) -> Signal | None:
        centre_hz = np.array([emitter.frequency_hz for emitter in self._emitters])
        which, point, passed = tuning.passed(centre_hz)
        if not len(which):
            return None
        gain_db = self._receive_db(setup, centre_hz)
        if tuning.detector == "quasi-peak":
            gain_db += [equipment.quasi_peak_db(emitter, tuning.dwell_s) for emitter in self._emitters]
        gain = passed * 10 ** (gain_db[which] / 10)

        def signal(moment_s: Floats) -> Floats:
            at_s, site = moment_s[point], self._mechanics
            ex, ey = self._dipoles.field_uv_m(which, setup, self._grounded, site.height_m(at_s), site.angle_deg(at_s))
            tilt = np.radians(site.tilt_deg(at_s))
            field_uv_m = np.abs(ex * np.cos(tilt) + ey * np.sin(tilt))
            return np.bincount(point, gain * field_uv_m**2, tuning.points).astype(float)

        return signal

    @cached_property
    def _dipoles(self) -> Dipoles:
        return Dipoles(self._emitters)
