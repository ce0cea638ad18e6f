"""The simulated antennas for above 1 GHz, and the preamplifier that goes with them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

SQUARE_DEGREES = 27_000
"""Gain times the square of the beamwidth, for a horn with side lobes and some loss."""
SIDE_LOBES_DB = -25.0
HORN_PREAMP = "sim-horn-preamp"


@dataclass(frozen=True)
class Microwave:
    """An antenna whose gain rises with log frequency over its band, and falls steeply outside it."""

    band_hz: tuple[float, float]
    gain_at_ends_dbi: tuple[float, float]
    ripple_phase: float
    has_beam: bool = True

    def factor_db(self, frequency_hz: Floats) -> Floats:
        low_hz, high_hz = self.band_hz
        mismatch = 1 + (0.75 * low_hz / frequency_hz) ** 12 + (frequency_hz / high_hz / 1.3) ** 12
        ripple_db = 0.4 * np.sin(11 * np.log10(frequency_hz / 1e9) + self.ripple_phase)
        gain_dbi = self._smooth_gain_dbi(frequency_hz) + ripple_db - 10 * np.log10(mismatch)
        return np.asarray(isotropic_factor_db(frequency_hz) - gain_dbi)

    def beamwidth_deg(self, frequency_hz: ArrayLike) -> Floats:
        """Between the 3 dB points, alike in both planes."""
        return np.asarray(np.sqrt(SQUARE_DEGREES / 10 ** (self._smooth_gain_dbi(frequency_hz) / 10)))

    def _smooth_gain_dbi(self, frequency_hz: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.log(frequency_hz), np.log(self.band_hz), self.gain_at_ends_dbi))


MICROWAVE = {
    "sim-horn": Microwave((0.8e9, 18e9), (5.5, 13.0), 0.0),
    "sim-horn-2": Microwave((0.8e9, 18e9), (6.2, 12.4), 2.0),
    "sim-horn-3": Microwave((0.8e9, 18e9), (5.0, 13.5), 4.0),
    "sim-horn-40": Microwave((18e9, 40e9), (18.0, 21.0), 1.0),
    "sim-omni": Microwave((0.8e9, 18e9), (0.5, 1.5), 3.0, has_beam=False),
}


def isotropic_factor_db(frequency_hz: Floats) -> Floats:
    """The factor of an antenna of 0 dBi into 50 Ω."""
    wavelength_m = 299_792_458 / frequency_hz
    return np.asarray(10 * np.log10(4 * np.pi * 376.73 / 50 / wavelength_m**2))


def beam(antenna: str, frequency_hz: ArrayLike, aside_m: ArrayLike, ahead_m: ArrayLike) -> Floats | float:
    """What a level antenna takes in of a ray from beside its axis, in voltage. Only a horn has a beam."""
    horn = MICROWAVE.get(antenna)
    if horn is None or not horn.has_beam:
        return 1.0
    off_axis = np.degrees(np.arctan2(aside_m, ahead_m)) / horn.beamwidth_deg(frequency_hz)
    return np.asarray(10 ** (np.maximum(-12 * off_axis**2, SIDE_LOBES_DB) / 20))


def horn_preamp_gain_db(frequency_hz: Floats) -> Floats:
    return np.asarray(
        44 + 0.8 * np.cos(5 * np.log(frequency_hz / 1e9)) - 10 * np.log10(1 + (0.5e9 / frequency_hz) ** 8)
    )


def horn_preamp_noise_figure_db(frequency_hz: Floats) -> Floats:
    return np.asarray(np.interp(frequency_hz, (1e9, 6e9, 18e9, 40e9), (2.0, 2.3, 3.0, 4.5)))
