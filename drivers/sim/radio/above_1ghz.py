"""The equipment's emissions above 1 GHz: drawing them at random, and the most that a perfect search could read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from siterack.drivers.sim.radio.detector import meter_peak
from siterack.drivers.sim.radio.fields import Dipoles, standing_wave_db
from siterack.drivers.sim.radio.reception import CISPR_BANDWIDTH_HZ
from siterack.drivers.sim.radio.scenario import GIGAHERTZ, Emitter, Equipment, RadioScenario, Setup
from siterack.drivers.sim.radio.sources import grouped
from siterack.drivers.sim.radio.truth import FLOOR_UV_M, POLARIZATIONS

BANDWIDTH_HZ = 1e6
PEAK_ALLOWANCE_DB = 20.0
SPACING_HZ = 30e6
"""Between drawn sources, and from the step in the limit."""
LIMIT_STEP_HZ = 3e9
REFERENCE = Setup(path="equipment", distance_m=3.0, rx_antenna="sim-horn", absorber=True)
"""Where drawn sources have the levels that were asked for, with the horn at the equipment's height."""


def average_limit_dbuv_m(frequency_hz: float) -> float:
    """CISPR 32 class B at 3 m, carried on past 6 GHz."""
    return 50.0 if frequency_hz <= LIMIT_STEP_HZ else 54.0


def true_maxima(
    emitters: Sequence[Emitter], scenario: RadioScenario, setup: Setup, low_m: float, high_m: float
) -> list[dict[str, Any]]:
    """For each oscillator above 1 GHz and each polarisation, what a noiseless 1 MHz receiver reads of it alone."""
    heights_m = np.linspace(low_m, high_m, int(np.ceil((high_m - low_m) / 0.02)) + 1)
    rows = []
    for group in grouped([each for each in emitters if each.frequency_hz > GIGAHERTZ]).values():
        first = group[0]
        angles_deg = np.arange(0.0, 360)
        for emitter in group:
            angles_deg = np.append(angles_deg, [lobe.angle_deg % 360 for lobe in emitter.all_lobes])
        place = (setup, scenario.site != "far", heights_m, angles_deg[:, None], first.frequency_hz)
        power = np.sum([np.abs(Dipoles([emitter]).field_uv_m(0, *place)) ** 2 for emitter in group], axis=0)
        gain_db = float(standing_wave_db(scenario, setup, np.array(first.frequency_hz))) + _wider_filter_db(first)
        for polarization, powers in zip(POLARIZATIONS, power, strict=True):
            row, column = np.unravel_index(powers.argmax(), powers.shape)
            peak_dbuv_m = 10 * float(np.log10(max(powers[row, column], FLOOR_UV_M**2))) + gain_db
            rows.append(
                {
                    "frequency_hz": first.frequency_hz,
                    "polarization": polarization,
                    "peak_dbuv_m": peak_dbuv_m,
                    "average_dbuv_m": peak_dbuv_m + 20 * float(np.log10(_average_weight(first))),
                    "angle_deg": float(angles_deg[row]),
                    "height_m": float(heights_m[column]),
                    "lobe_width_deg": min((lobe.width_deg for lobe in first.all_lobes), default=None),
                    "bandwidth_hz": first.bandwidth_hz,
                    "trait": first.trait,
                }
            )
    return rows


def _wider_filter_db(emitter: Emitter) -> float:
    """How much more of broadband pulses 1 MHz takes in than 120 kHz."""
    return 20 * float(np.log10(min(emitter.bandwidth_hz or CISPR_BANDWIDTH_HZ, BANDWIDTH_HZ) / CISPR_BANDWIDTH_HZ))


def _average_weight(emitter: Emitter) -> float:
    """The CISPR average as a fraction of the peak."""
    weight = 1.0
    if emitter.repetition_hz:
        weight = emitter.repetition_hz / min(emitter.bandwidth_hz or CISPR_BANDWIDTH_HZ, BANDWIDTH_HZ)
    if emitter.off_s:
        weight *= max(emitter.on_s / (emitter.on_s + emitter.off_s), float(meter_peak(emitter.on_s)))
    return weight


def draw_above_1ghz(equipment: Equipment) -> list[Emitter]:
    """Carriers, bursts and broadband pulses. Equipment whose sources are listed gets none unless it asks for them."""
    wanted = equipment.above_1ghz
    usual_count = round(0.4 * equipment.count) if equipment.sources is None else 0
    random = np.random.default_rng([equipment.seed, 1])
    taken_hz, emitters = [LIMIT_STEP_HZ], []
    for number in range(usual_count if wanted.count is None else wanted.count):
        taken_hz.append(_free_frequency_hz(random, wanted.band_hz, taken_hz))
        emitter = _source(random, equipment, taken_hz[-1])
        range_db = wanted.over_limit_db or equipment.over_limit_db
        over_db = random.uniform(min(range_db), max(range_db))
        if (worst_db := wanted.worst_over_limit_db) is not None:
            over_db = min(over_db, worst_db) if number else worst_db
        strength_dbuv_m = emitter.strength_dbuv_m + over_db - _over_limits_db(emitter)
        emitters.append(emitter.model_copy(update={"strength_dbuv_m": strength_dbuv_m}))
    return sorted(emitters, key=lambda emitter: emitter.frequency_hz)


def _free_frequency_hz(random: np.random.Generator, band_hz: tuple[float, float], taken_hz: list[float]) -> float:
    for _ in range(1000):
        frequency_hz = round(_log_uniform(random, *band_hz), -3)
        if all(abs(frequency_hz - other_hz) >= SPACING_HZ for other_hz in taken_hz):
            return frequency_hz
    raise ValueError("no room for the sources above 1 GHz: lower above_1ghz.count, or widen its band_hz")


def _source(random: np.random.Generator, equipment: Equipment, frequency_hz: float) -> Emitter:
    """Seven in ten have a lobe, of a part that is a third to all of the equipment's size."""
    size_m = equipment.above_1ghz.size_m
    keys: dict[str, Any] = {
        "frequency_hz": frequency_hz,
        "kind": "electric" if random.random() < 0.6 else "magnetic",
        "axis": tuple(random.normal(size=3)),
        "offset_m": tuple(random.uniform(-0.3, 0.3, 3) * size_m),
    }
    if random.random() < 0.7:
        keys |= {"lobe_deg": random.uniform(0, 360), "size_m": size_m * random.uniform(1 / 3, 1)}
    rate_hz, timing = _log_uniform(random, equipment.slowest_pulse_hz, 1000), random.random()
    if timing < 0.35:
        duty = 10 ** (random.uniform(-30, -4) / 20)
        keys |= {"on_s": duty / rate_hz, "off_s": (1 - duty) / rate_hz, "trait": "pulsed"}
    elif timing < 0.5:
        keys |= {"repetition_hz": rate_hz, "bandwidth_hz": _log_uniform(random, 2e6, 15e6), "trait": "broadband"}
    return Emitter(**keys)


def _over_limits_db(emitter: Emitter) -> float:
    """By how much it exceeds the average limit or the peak limit, whichever is more."""
    rows = true_maxima([emitter], RadioScenario(), REFERENCE, REFERENCE.tx_height_m, REFERENCE.tx_height_m)
    level_dbuv_m: float = max(max(row["average_dbuv_m"], row["peak_dbuv_m"] - PEAK_ALLOWANCE_DB) for row in rows)
    return level_dbuv_m - average_limit_dbuv_m(emitter.frequency_hz)


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.clip(np.exp(random.uniform(np.log(low), np.log(high))), low, high))
