"""Where a horn must look: at which heights, given its beam, and how often in a turn, given the equipment's lobes."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from siterack.compute.base import Floats
from siterack.protocol.specs import EmissionSpec

_LIGHT_M_S = 299_792_458.0
_APERTURE_LOBE = 0.886
"""The 3 dB width of an evenly lit aperture's lobe, in radians, times its size in wavelengths."""
_STEP_IN_LOBES = 1.15
"""Looks this far apart see a lobe at most 4 dB down. Where heights cost up to 1 dB too, they are one lobe apart."""
_GAIN_TIMES_SQUARE_DEGREES = 20_000
"""About half of a lossless beam's 41,253, since a horn's beam is narrower in one plane than in the other."""
_WIDEST_BEAM_DEG = 120.0
_ISOTROPIC_DB = 29.77
_ROUNDING_M = 1e-6


def estimated_beamwidth_deg(frequency_hz: Floats, factor_db: Floats) -> float:
    """The narrowest in a band, from the gain that the antenna's factors stand for."""
    gains_dbi = 20 * np.log10(frequency_hz / 1e6) - _ISOTROPIC_DB - factor_db
    highest_dbi = float(np.nan_to_num(gains_dbi, nan=0.0).max())
    return min(math.sqrt(_GAIN_TIMES_SQUARE_DEGREES / 10 ** (highest_dbi / 10)), _WIDEST_BEAM_DEG)


@dataclass(frozen=True)
class Coverage:
    size_m: float
    beam_height_m: float
    """What the beam spans at the equipment, between its 3 dB points."""
    scan_m: tuple[float, float]
    """Equal ends are one height."""
    takes_all_in: bool
    """Whether all of the equipment comes into the beam."""
    widest_step_deg: float

    @classmethod
    def of(cls, spec: EmissionSpec, distance_m: float, beamwidth_deg: float, must_scan: bool) -> Self:
        """One height if the beam takes in the equipment from there; otherwise a scan over the equipment's height."""
        beam_m = 2 * distance_m * math.tan(math.radians(beamwidth_deg / 2))
        half_m, middle_m = (spec.equipment_tall_m or spec.equipment_size_m) / 2, spec.equipment_height_m
        bottom_m, top_m = max(middle_m - half_m, 0.0), middle_m + half_m

        def within_scan(height_m: float) -> float:
            return round(min(max(height_m, spec.scan_m[0]), spec.scan_m[1]), 3)

        def takes_all_in(low_m: float, high_m: float) -> bool:
            return max(low_m - bottom_m, top_m - high_m) <= beam_m / 2 + _ROUNDING_M

        scan_m = (within_scan(middle_m), within_scan(middle_m))
        if must_scan:
            scan_m = (spec.scan_m[0], spec.scan_m[1])
        elif not takes_all_in(*scan_m):
            scan_m = (within_scan(bottom_m), within_scan(top_m))
        return cls(spec.equipment_size_m, beam_m, scan_m, takes_all_in(*scan_m), spec.angle_step_deg)

    @property
    def heights_m(self) -> list[float]:
        """The prescan's: at most half a beam apart, so that it sees each source within 1 dB of its best."""
        low_m, high_m = self.scan_m
        count = math.ceil((high_m - low_m) / (self.beam_height_m / 2)) + 1
        return [round(height_m, 2) for height_m in np.linspace(low_m, high_m, count).tolist()]

    def lobe_deg(self, frequency_hz: float) -> float:
        """The narrowest that something of the equipment's size can radiate."""
        return math.degrees(_APERTURE_LOBE * _LIGHT_M_S / frequency_hz / self.size_m)

    def angle_step_deg(self, frequency_hz: float) -> float:
        lobes = _STEP_IN_LOBES if self.scan_m[0] == self.scan_m[1] else 1.0
        return min(lobes * self.lobe_deg(frequency_hz), self.widest_step_deg)
