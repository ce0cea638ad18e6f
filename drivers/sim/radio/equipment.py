"""The simulated equipment under test: drawing its sources, and their true maxima."""

from typing import Any

import numpy as np

from siterack.drivers.sim.radio.fields import Dipoles
from siterack.drivers.sim.radio.parts import Floats
from siterack.drivers.sim.radio.scenario import Ambient, Emitter, Equipment, Setup

METER_TIME_S = 0.1
FLOOR_UV_M = 1e-5
"""A field that vanishes by symmetry is reported as this, since JSON has no infinity."""


def quasi_peak_db(emitter: Emitter, dwell_s: float = 10.0) -> float:
    """The quasi-peak reading relative to the peak: the pulse weighting, and a critically damped meter's rise."""
    if emitter.repetition_hz is None:
        return 0.0
    weighting_db = np.interp(np.log(emitter.repetition_hz), np.log([20, 100, 1000]), [-21, -12, -4])
    settled = dwell_s / METER_TIME_S
    return float(weighting_db + 20 * np.log10(max(1 - (1 + settled) * np.exp(-settled), 1e-9)))


def draw(equipment: Equipment, ambients: list[Ambient]) -> list[Emitter]:
    """The equipment's sources. They depend on no site, so that one piece can be measured on several."""
    if equipment.sources is not None:
        return equipment.sources
    random = np.random.default_rng(equipment.seed)
    taken = [(ambient.frequency_hz, ambient.bandwidth_hz / 2) for ambient in ambients]
    emitters = []
    for _ in range(equipment.count):
        frequency_hz = _free_frequency_hz(random, taken, equipment.spacing_hz)
        taken.append((frequency_hz, 0.0))
        limit_dbuv_m = 30 if frequency_hz <= 230e6 else 37
        target_dbuv_m = limit_dbuv_m + random.uniform(min(equipment.over_limit_db), max(equipment.over_limit_db))
        emitters.append(_scaled(_random_emitter(random, frequency_hz), target_dbuv_m))
    return sorted(emitters, key=lambda emitter: emitter.frequency_hz)


def _free_frequency_hz(random: np.random.Generator, taken: list[tuple[float, float]], spacing_hz: float) -> float:
    for _ in range(1000):
        frequency_hz = round(float(np.exp(random.uniform(np.log(31e6), np.log(995e6)))), -3)
        if all(abs(frequency_hz - centre_hz) >= half_hz + spacing_hz for centre_hz, half_hz in taken):
            return frequency_hz
    raise ValueError("the ambients leave no room for the equipment's sources: lower its count or spacing_hz")


def _random_emitter(random: np.random.Generator, frequency_hz: float) -> Emitter:
    directive = frequency_hz > 200e6 and random.random() < 0.6
    return Emitter(
        frequency_hz=frequency_hz,
        kind="electric" if random.random() < 0.6 else "magnetic",
        axis=tuple(random.normal(size=3)),
        offset_m=tuple(random.uniform((-0.3, -0.1, -0.3), (0.3, 0.3, 0.3))),
        lobe_deg=random.uniform(0, 360) if directive else None,
        lobe_width_deg=random.uniform(50, 120),
        repetition_hz=float(np.exp(random.uniform(np.log(20), np.log(1000)))) if random.random() < 0.3 else None,
    )


def _scaled(emitter: Emitter, target_dbuv_m: float) -> Emitter:
    angle_deg, height_m = np.arange(0.0, 360, 10)[:, None], np.linspace(1, 4, 16)
    fields = Dipoles([emitter]).field_uv_m(0, Setup(), True, height_m, angle_deg)
    found_dbuv_m = 20 * np.log10(np.abs(fields).max()) + quasi_peak_db(emitter)
    return emitter.model_copy(update={"strength_dbuv_m": float(emitter.strength_dbuv_m + target_dbuv_m - found_dbuv_m)})


def maxima(emitter: Emitter, setup: Setup, grounded: bool, low_m: float, high_m: float) -> list[dict[str, Any]]:
    """The largest field over a full turn and the height scan, for each polarisation."""
    dipoles = Dipoles([emitter])
    angles_deg = np.arange(0.0, 360, 3)
    heights_m = np.linspace(low_m, high_m, int(np.ceil((high_m - low_m) / 0.04)) + 1)

    def strongest(field_uv_m: Floats, angle_deg: Floats, height_m: Floats) -> tuple[float, float, float]:
        row, column = np.unravel_index(field_uv_m.argmax(), field_uv_m.shape)
        return float(field_uv_m[row, column]), float(angle_deg[row]), float(height_m[column])

    found = []
    coarse = dipoles.field_uv_m(0, setup, grounded, heights_m, angles_deg[:, None])
    for index, polarization in enumerate("HV"):
        _, angle_deg, height_m = strongest(np.abs(coarse[index]), angles_deg, heights_m)
        near_deg = angle_deg + np.linspace(-3, 3, 25)
        near_m = np.clip(height_m + np.linspace(-0.04, 0.04, 17), low_m, high_m)
        fine = dipoles.field_uv_m(0, setup, grounded, near_m, near_deg[:, None])[index]
        field_uv_m, angle_deg, height_m = strongest(np.abs(fine), near_deg, near_m)
        peak_dbuv_m = float(20 * np.log10(max(field_uv_m, FLOOR_UV_M)))
        found.append(
            {
                "frequency_hz": emitter.frequency_hz,
                "polarization": polarization,
                "peak_dbuv_m": peak_dbuv_m,
                "quasi_peak_dbuv_m": peak_dbuv_m + quasi_peak_db(emitter),
                "angle_deg": angle_deg % 360,
                "height_m": height_m,
            }
        )
    return found
