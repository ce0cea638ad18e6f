"""The phasor sums of the simulated site. They share no code with the evaluation that they put to the test."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.sim.radio.parts import Floats
from siterack.drivers.sim.radio.scenario import Defect, Emitter, Setup

Phasors = NDArray[np.complex128]

RADIANS_PER_METRE_HZ = 2 * np.pi / 299_792_458
CROSS_POLAR_POWER = 1e-3
BACK_LOBE = 0.15


def pair_power(setup: Setup, grounded: bool, frequency_hz: Floats, height_m: Floats, tilt_deg: Floats) -> Floats:
    """The squared field of the transmit antenna along the receive antenna, relative to its far field at 1 m."""
    k = RADIANS_PER_METRE_HZ * frequency_hz
    vertical = setup.tx_polarization == "V"
    direct_m = np.hypot(setup.distance_m, height_m - setup.tx_height_m)
    direct = setup.distance_m**2 / direct_m**3 if vertical else 1 / direct_m
    if grounded:
        bounced_m = np.hypot(setup.distance_m, height_m + setup.tx_height_m)
        bounced = setup.distance_m**2 / bounced_m**3 if vertical else -1 / bounced_m
        power = direct**2 + bounced**2 + 2 * direct * bounced * np.cos(k * (bounced_m - direct_m))
    else:
        near = 1 / (k * direct_m) ** 2
        power = direct**2 * (1 - near + near**2)
    aligned = np.cos(np.radians(tilt_deg - 90 * vertical)) ** 2
    return np.asarray(power * (aligned + CROSS_POLAR_POWER * (1 - aligned)))


def defect_db(defect: Defect | None, setup: Setup, frequency_hz: Floats) -> Floats:
    """The loss that the scatterer causes: flat over its band, and falling off steeply outside."""
    if defect is None or defect.position not in (None, setup.position):
        return np.zeros_like(frequency_hz)
    centre_hz = np.sqrt(defect.low_hz * defect.high_hz)
    detuning = np.log(frequency_hz / centre_hz) / (1.1 * np.log(defect.high_hz / centre_hz))
    return np.asarray(-20 * np.log10(1 - defect.reflection / (1 + detuning**16)))


class Dipoles:
    """Emitters as arrays, so that one pass gives the fields of all of them."""

    def __init__(self, emitters: list[Emitter]) -> None:
        rows = [
            (
                RADIANS_PER_METRE_HZ * each.frequency_hz,
                each.kind == "magnetic",
                *(np.array(each.axis) / np.linalg.norm(each.axis) * 10 * 10 ** (each.strength_dbuv_m / 20)),
                *each.offset_m,
                np.radians(each.lobe_deg or 0),
                0 if each.lobe_deg is None else np.log(2) / 2 / (1 - np.cos(np.radians(each.lobe_width_deg / 2))),
            )
            for each in emitters
        ]
        self._columns = np.array(rows, dtype=float).reshape(-1, 10).T

    def field_uv_m(
        self, which: Any, setup: Setup, grounded: bool, height_m: Floats, angle_deg: Floats
    ) -> tuple[Phasors, Phasors]:
        """The horizontal and vertical peak field at the mast, of the emitters that the index `which` picks."""
        k, magnetic, px, py, pz, x, y, z, lobe, sharpness = self._columns[:, which]
        angle = np.radians(angle_deg)
        cos, sin = np.cos(angle), np.sin(angle)
        px, pz = px * cos + pz * sin, pz * cos - px * sin
        across, along = -(x * cos + z * sin), setup.distance_m - (z * cos - x * sin)
        y = y + setup.tx_height_m
        ex, ey = _radiate(k, magnetic, (px, py, pz), (across, height_m - y, along))
        if grounded:
            sign = 2 * magnetic - 1
            image = _radiate(k, magnetic, (sign * px, -sign * py, sign * pz), (across, height_m + y, along))
            ex, ey = ex + image[0], ey + image[1]
        pattern = BACK_LOBE + (1 - BACK_LOBE) * np.exp(sharpness * (np.cos(angle - lobe) - 1))
        return ex * pattern, ey * pattern


def _radiate(
    k: Floats, magnetic: Floats, moment: tuple[Floats, ...], ray_m: tuple[Floats, ...]
) -> tuple[Phasors, Phasors]:
    px, py, pz = moment
    r = np.sqrt(ray_m[0] ** 2 + ray_m[1] ** 2 + ray_m[2] ** 2)
    x, y, z = (part / r for part in ray_m)
    near = -1j / (k * r)
    wave = np.exp(-1j * k * r) / r
    across = (1 - magnetic) * (1 + near + near * near)
    radial = (1 - magnetic) * (x * px + y * py + z * pz) * (1 + 3 * near * (1 + near))
    curl = magnetic * (1 + near)
    return (
        wave * (across * px - radial * x + curl * (y * pz - z * py)),
        wave * (across * py - radial * y + curl * (z * px - x * pz)),
    )
