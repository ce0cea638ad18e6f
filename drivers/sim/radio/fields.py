"""The phasor sums of the simulated site. They share no code with the evaluation that they put to the test."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.sim.radio.horns import beam
from siterack.drivers.sim.radio.scenario import GIGAHERTZ, Defect, Emitter, RadioScenario, Setup

Floats = NDArray[np.float64]
Phasors = NDArray[np.complex128]

RADIANS_PER_METRE_HZ = 2 * np.pi / 299_792_458
CROSS_POLAR_POWER = 1e-3
BACK_LOBE = 0.15
WALL_BEHIND_M = 1.7
REFLECTOR_SKIRT = 0.05
"""A reflector fades out within this fraction of the frequency at each end of its band."""
ABSORBER_HZ = (150e6, 700e6)
"""Floor absorber does nothing below the first, and takes all above the second."""


def floor_reflection(setup: Setup, frequency_hz: Floats | float) -> Floats | float:
    """What is left of a ground plane's reflection."""
    if not setup.absorber:
        return 1.0
    return np.asarray(np.interp(np.log(frequency_hz), np.log(ABSORBER_HZ), (1.0, 0.0)))


def pair_power(setup: Setup, grounded: bool, frequency_hz: Floats, height_m: Floats, tilt_deg: Floats) -> Floats:
    """The squared field of the transmit antenna along the receive antenna, relative to its far field at 1 m."""
    k = RADIANS_PER_METRE_HZ * frequency_hz
    vertical = setup.tx_polarization == "V"
    distance_m = setup.distance_m + setup.offset_m

    def ray(rise_m: Floats) -> tuple[Floats, Floats]:
        """Its length and its strength."""
        length_m = np.hypot(distance_m, rise_m)
        strength = distance_m**2 / length_m**3 if vertical else 1 / length_m
        for antenna in (setup.tx_antenna, setup.rx_antenna):
            strength = strength * beam(antenna, frequency_hz, rise_m, distance_m)
        return length_m, strength

    direct_m, direct = ray(height_m - setup.tx_height_m)
    if grounded:
        bounced_m, bounced = ray(height_m + setup.tx_height_m)
        bounced = bounced * floor_reflection(setup, frequency_hz) * (1 if vertical else -1)
        power = direct**2 + bounced**2 + 2 * direct * bounced * np.cos(k * (bounced_m - direct_m))
    else:
        near = 1 / (k * direct_m) ** 2
        power = direct**2 * (1 - near + near**2)
    aligned = np.cos(np.radians(tilt_deg - 90 * vertical)) ** 2
    return np.asarray(power * (aligned + CROSS_POLAR_POWER * (1 - aligned)))


def defect_db(defect: Defect | None, setup: Setup, frequency_hz: Floats) -> Floats:
    """The loss that the scatterer causes: flat over its band, and falling off steeply outside."""
    if defect is None or defect.position not in (None, setup.position) or defect.low_hz >= GIGAHERTZ:
        return np.zeros_like(frequency_hz)
    centre_hz = np.sqrt(defect.low_hz * defect.high_hz)
    detuning = np.log(frequency_hz / centre_hz) / (1.1 * np.log(defect.high_hz / centre_hz))
    loss_db = -20 * np.log10(1 - defect.reflection / (1 + detuning**16))
    return np.where((frequency_hz > GIGAHERTZ) & (defect.high_hz > GIGAHERTZ), 0.0, loss_db)


def standing_wave_db(scenario: RadioScenario, setup: Setup, frequency_hz: Floats) -> Floats:
    """What the wall and a reflector above 1 GHz add to the direct wave. Both stand straight behind the source."""

    def reflected(behind_m: float) -> Phasors:
        return np.asarray(-np.exp(-2j * RADIANS_PER_METRE_HZ * frequency_hz * (behind_m - setup.offset_m)))

    wave = np.ones_like(frequency_hz, dtype=complex)
    if scenario.wall_reflection:
        wave = wave + scenario.wall_reflection * (frequency_hz >= GIGAHERTZ) * reflected(WALL_BEHIND_M)
    defect = scenario.defect
    if defect and defect.high_hz > GIGAHERTZ and defect.position in (None, setup.position):
        outside = np.maximum(1 - frequency_hz / defect.low_hz, frequency_hz / defect.high_hz - 1)
        share = np.clip(1 - outside / REFLECTOR_SKIRT, 0, 1)
        if defect.low_hz < GIGAHERTZ:
            share = share * (frequency_hz > GIGAHERTZ)
        wave = wave + defect.reflection * share * reflected(defect.behind_m)
    return np.asarray(20 * np.log10(np.maximum(np.abs(wave), 1e-6)))


class Dipoles:
    """Emitters as arrays, so that one pass gives the fields of all of them."""

    def __init__(self, emitters: Sequence[Emitter]) -> None:
        self._magnetic = np.array([each.kind == "magnetic" for each in emitters], dtype=float)
        self._moment = np.array([_moment(each) for each in emitters]).reshape(-1, 3).T
        self._offset_m = np.array([each.offset_m for each in emitters]).reshape(-1, 3).T
        most_lobes = max((len(each.all_lobes) for each in emitters), default=0)
        self._bare = np.array([not each.all_lobes for each in emitters], dtype=float)
        self._lobe_angle, self._lobe_sharpness, self._lobe_height = np.zeros((3, most_lobes, len(emitters)))
        for column, emitter in enumerate(emitters):
            for row, lobe in enumerate(emitter.all_lobes):
                self._lobe_angle[row, column] = np.radians(lobe.angle_deg)
                self._lobe_sharpness[row, column] = np.log(2) / 2 / (1 - np.cos(np.radians(lobe.width_deg / 2)))
                self._lobe_height[row, column] = 10 ** (lobe.level_db / 20) - BACK_LOBE

    def field_uv_m(
        self,
        which: Any,
        setup: Setup,
        grounded: bool,
        height_m: Floats,
        angle_deg: Floats,
        frequency_hz: Floats | float,
    ) -> tuple[Phasors, Phasors]:
        """The horizontal and vertical peak field at the mast, of the emitters that the index `which` picks."""
        k, magnetic = np.asarray(RADIANS_PER_METRE_HZ * frequency_hz), self._magnetic[which]
        px, py, pz = self._moment[:, which]
        x, y, z = self._offset_m[:, which]
        angle = np.radians(angle_deg)
        cos, sin = np.cos(angle), np.sin(angle)
        px, pz = px * cos + pz * sin, pz * cos - px * sin
        across, along = -(x * cos + z * sin), setup.distance_m - (z * cos - x * sin)
        y = y + setup.tx_height_m
        ex, ey = _radiate(k, magnetic, (px, py, pz), (across, height_m - y, along))
        taken_in = beam(setup.rx_antenna, frequency_hz, np.hypot(across, height_m - y), along)
        ex, ey = ex * taken_in, ey * taken_in
        floor = floor_reflection(setup, frequency_hz)
        if grounded and np.any(floor):
            taken_in = floor * beam(setup.rx_antenna, frequency_hz, np.hypot(across, height_m + y), along)
            sign = 2 * magnetic - 1
            image = _radiate(k, magnetic, (sign * px, -sign * py, sign * pz), (across, height_m + y, along))
            ex, ey = ex + image[0] * taken_in, ey + image[1] * taken_in
        pattern = self._pattern(which, angle)
        return ex * pattern, ey * pattern

    def _pattern(self, which: Any, angle: Floats) -> Floats:
        """The strongest lobe towards the mast, or 1 for a bare dipole."""
        pattern = np.maximum(self._bare[which], BACK_LOBE)
        for towards, sharpness, height in zip(self._lobe_angle, self._lobe_sharpness, self._lobe_height, strict=True):
            lobe = height[which] * np.exp(sharpness[which] * (np.cos(angle - towards[which]) - 1))
            pattern = np.maximum(pattern, BACK_LOBE + lobe)
        return np.asarray(pattern)


def _moment(emitter: Emitter) -> Floats:
    """Its far field at 1 m, along its axis."""
    return np.asarray(np.array(emitter.axis) / np.linalg.norm(emitter.axis) * 10 * 10 ** (emitter.strength_dbuv_m / 20))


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
