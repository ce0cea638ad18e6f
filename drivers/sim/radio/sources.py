"""What radiates on the site, each kind with the voltage that it gives at the receiver."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siterack.drivers.sim.emulator import Mechanics
from siterack.drivers.sim.radio.fields import RADIANS_PER_METRE_HZ, Dipoles, Floats, pair_power
from siterack.drivers.sim.radio.path import Path
from siterack.drivers.sim.radio.reception import CISPR_BANDWIDTH_HZ, Signal, Voltages
from siterack.drivers.sim.radio.scenario import Ambient, Emitter, Setup
from siterack.drivers.sim.radio.tuning import Indices, Tuning, runs

COMB_HZ = np.append(np.arange(30e6, 1000.1e6, 5e6), np.arange(1.1e9, 18.01e9, 100e6))


@dataclass(frozen=True)
class Surroundings:
    """What lies between any source and the receiver."""

    path: Path
    mechanics: Mechanics
    grounded: bool

    def from_generator(self, frequency_hz: Floats) -> Voltages:
        """What arrives of a generator of 1 µV."""
        setup, mast = self.path.setup, self.mechanics
        gain = 10 ** (self.path.generator_db(frequency_hz) / 20)
        if setup.path == "through":
            return lambda _: gain

        def voltages(at_s: Floats) -> Floats:
            power = pair_power(setup, self.grounded, frequency_hz, mast.height_m(at_s), mast.tilt_deg(at_s))
            return np.asarray(gain * np.sqrt(power))

        return voltages


class Broadcasts:
    """The ambients."""

    def __init__(self, ambients: Sequence[Ambient], around: Surroundings) -> None:
        self._ambients, self._around = ambients, around
        self.signals = [
            Signal(each.frequency_hz, flat_hz=each.bandwidth_hz, on_s=each.on_s, off_s=each.off_s) for each in ambients
        ]

    def voltages(self, tuning: Tuning, which: Indices, tuned_hz: Floats) -> Voltages:
        centre_hz = np.array([each.frequency_hz for each in self._ambients])
        level_dbuv = np.array([each.level_dbuv_m for each in self._ambients]) + self._around.path.receive_db(centre_hz)
        share = [min(max(tuning.rbw_hz, each.line_spacing_hz) / each.bandwidth_hz, 1) for each in self._ambients]
        power_uv2 = (np.array(share) * 10 ** (level_dbuv / 10))[which]
        # A wave that arrives 3° above the horizon and its reflection make a standing wave of 6 dB over height.
        radians_per_m = (2 * np.sin(np.radians(3)) * RADIANS_PER_METRE_HZ * centre_hz)[which]

        def voltages(at_s: Floats) -> Floats:
            standing = (5 + 3 * np.cos(radians_per_m * self._around.mechanics.height_m(at_s) + which)) / 8
            return np.asarray(np.sqrt(power_uv2 * standing))

        return voltages


class Radiators:
    """Things on the table. Emitters alike in frequency and timing are one signal, and their fields add in power."""

    def __init__(self, emitters: Sequence[Emitter], around: Surroundings, turning: bool = True) -> None:
        self._around, self._turning = around, turning
        by_signal = grouped(emitters)
        self.signals = list(by_signal)
        self._counts = np.array([len(group) for group in by_signal.values()], dtype=np.intp)
        self._emitters: list[Emitter] = []
        for group in by_signal.values():
            self._emitters += group
        self._dipoles = Dipoles(self._emitters)

    def voltages(self, tuning: Tuning, which: Indices, tuned_hz: Floats) -> Voltages:
        path, site = self._around.path, self._around.mechanics
        entry, emitter = runs((np.cumsum(self._counts) - self._counts)[which], self._counts[which])
        own_hz = np.array([each.frequency_hz for each in self._emitters])[emitter]
        broadband = np.array([each.bandwidth_hz is not None for each in self._emitters])[emitter]
        frequency_hz = np.where(broadband, np.maximum(tuned_hz[entry], 1e6), own_hz)
        gain = 10 ** (path.test_volume_db(frequency_hz) / 20)

        def voltages(moment_s: Floats) -> Floats:
            at_s = moment_s[entry]
            angle_deg = site.angle_deg(at_s) if self._turning else np.zeros(1)
            across, upright = self._dipoles.field_uv_m(
                emitter, path.setup, self._around.grounded, site.height_m(at_s), angle_deg, frequency_hz
            )
            tilt = np.radians(site.tilt_deg(at_s))
            voltage_uv = gain * np.abs(across * np.cos(tilt) + upright * np.sin(tilt))
            return np.asarray(np.sqrt(np.bincount(entry, voltage_uv**2, len(which))))

        return voltages


def signal_of(emitter: Emitter) -> Signal:
    return Signal(
        emitter.frequency_hz,
        repetition_hz=emitter.repetition_hz or 0.0,
        spectrum_hz=(emitter.bandwidth_hz or CISPR_BANDWIDTH_HZ) if emitter.repetition_hz else 0.0,
        drift_db=emitter.drift_db,
        drift_hz=emitter.drift_hz,
        drift_period_s=emitter.drift_period_s,
        on_s=emitter.on_s,
        off_s=emitter.off_s,
        phase=zlib.crc32(repr(emitter.frequency_hz).encode()) / 2**32,
    )


def grouped(emitters: Sequence[Emitter]) -> dict[Signal, list[Emitter]]:
    by_signal: dict[Signal, list[Emitter]] = {}
    for emitter in emitters:
        by_signal.setdefault(signal_of(emitter), []).append(emitter)
    return by_signal


def comb(setup: Setup) -> list[Emitter]:
    """The reference radiator's lines. It stands upright unless it is asked to be horizontal."""
    horizontal = "tx_polarization" in setup.model_fields_set and setup.tx_polarization == "H"
    axis = (1.0, 0.0, 0.0) if horizontal else (0.0, 1.0, 0.0)
    strengths_dbuv_m = 55 + 20 * np.log10(np.clip(COMB_HZ / 100e6, 1, 10))
    return [
        Emitter(frequency_hz=frequency_hz, axis=axis, strength_dbuv_m=strength_dbuv_m)
        for frequency_hz, strength_dbuv_m in zip(COMB_HZ.tolist(), strengths_dbuv_m.tolist(), strict=True)
    ]
