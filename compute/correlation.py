"""A fully anechoic room (FAR) against an open site (OATS), for the six elementary sources (Lee et al.).

The correlation C is the field in the FAR less the largest field over the open site's height scan, in dB.
"""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import ComputeError, Floats, Geometry, Indices, Polarization, wavenumber
from siterack.compute.ideal_site import checked_frequencies
from siterack.compute.point_sources import ELECTRIC_IMAGE, RECEIVED_AXIS, electric, magnetic, scan_peak

Source = Literal["electric-x", "electric-y", "electric-z", "magnetic-x", "magnetic-y", "magnetic-z"]
SOURCES: tuple[Source, ...] = get_args(Source)

_PICOWATT_DB = 10 * math.log10(45)  # 1 pW from a small dipole, at 1 m, in dBµV/m.
_PHASE_STEP_RAD = 0.4
_BLOCK_SIZE = 65_536
_MOST_HEIGHTS, _MOST_FIELDS = 20_000, 20_000_000


@dataclass(frozen=True)
class Sites:
    """The two sites. The equipment's centre and the FAR's antenna are both `height_m` high."""

    height_m: float = 1.0
    far_distance_m: float = 3.0
    oats_distance_m: float = 10.0
    scan_low_m: float = 1.0
    scan_high_m: float = 4.0

    def __post_init__(self) -> None:
        for name, distance_m in (("FAR", self.far_distance_m), ("open site", self.oats_distance_m)):
            if not 0.1 <= distance_m <= 100:
                raise ComputeError(f"the {name}'s distance is {distance_m:g} m; give one from 0.1 to 100 m")
        if not 0.001 <= self.height_m <= 100:
            raise ComputeError(f"the source's height is {self.height_m:g} m; give one above the ground, up to 100 m")
        Geometry("H", self.oats_distance_m, self.height_m, self.scan_low_m, self.scan_high_m)

    def __str__(self) -> str:
        return (
            f"{self.height_m:g} m high, FAR at {self.far_distance_m:g} m, open site at {self.oats_distance_m:g} m "
            f"scanned over {self.scan_low_m:g}-{self.scan_high_m:g} m"
        )

    def scan_heights(self, k: float, reach_m: float = 0.0) -> Floats:
        """Even heights that resolve the lobes of sources within `reach_m` of the centre, up to wavenumber `k`."""
        nearest_m = self.oats_distance_m - reach_m
        rate = k * min(2 * (self.height_m + reach_m) / nearest_m, 2)
        steps = math.ceil((self.scan_high_m - self.scan_low_m) * max(rate / _PHASE_STEP_RAD, 25 / nearest_m, 4))
        if steps > _MOST_HEIGHTS:
            raise ComputeError("the height scan has too many lobes to search; use lower frequencies or a shorter scan")
        return np.linspace(self.scan_low_m, self.scan_high_m, max(steps + 1, 3) if steps else 1)


_USUAL_SITES = Sites()


def received_polarization(source: str) -> Polarization:
    """The polarisation in which a source is received."""
    if source not in SOURCES:
        raise ComputeError(f"the source is {source!r}; give one of {', '.join(SOURCES)}")
    return "H" if source in ("electric-x", "magnetic-y", "magnetic-z") else "V"


def fields_dbuv_m(frequency_hz: ArrayLike, source: Source, sites: Sites = _USUAL_SITES) -> tuple[Floats, Floats]:
    """The fields in the FAR and on the open site of a source that radiates 1 pW in free space.

    A z source points at the FAR's antenna and gives no field there: that one is NaN.
    """
    k = wavenumber(checked_frequencies(frequency_hz)).ravel()
    far, oats = (
        _PICOWATT_DB + 20 * np.log10(np.where(field > 0, field, np.nan))
        for field in source_fields(k, source, np.zeros(3), sites)
    )
    return far, oats


def correlation_db(
    frequency_hz: ArrayLike, source: Source, sites: Sites = _USUAL_SITES, *, envelope: bool = False
) -> Floats:
    """C of one source at the centre. With `envelope`, each field is first smoothed by `envelope_db`."""
    if source in SOURCES and source.endswith("z"):
        raise ComputeError(
            f"{source} points at the FAR's antenna and gives no field there, so it has no correlation of its own; "
            "choose an x or y source, or a study of several sources"
        )
    far, oats = fields_dbuv_m(frequency_hz, source, sites)
    return envelope_db(frequency_hz, far) - envelope_db(frequency_hz, oats) if envelope else far - oats


def envelope_db(frequency_hz: ArrayLike, level_db: ArrayLike, prominence_db: float = 0.001) -> Floats:
    """A natural cubic spline through the local maxima that stand out by `prominence_db`, never below the curve.

    Nothing is extrapolated: before the first maximum and after the last, the curve is its own envelope.
    """
    from scipy.interpolate import CubicSpline

    frequencies, levels = (np.asarray(values, dtype=np.float64).ravel() for values in (frequency_hz, level_db))
    if frequencies.size != levels.size or not np.all(np.diff(frequencies) > 0):
        raise ComputeError("an envelope needs one level at each frequency, and frequencies that ascend")
    peaks = local_maxima(levels, prominence_db)
    if peaks.size < 2:
        return levels
    spline = CubicSpline(frequencies[peaks], levels[peaks], bc_type="natural", extrapolate=False)
    return np.asarray(np.fmax(spline(frequencies), levels), dtype=np.float64)


def local_maxima(level_db: Floats, prominence_db: float) -> Indices:
    """Where the curve peaks by at least `prominence_db`. An end counts if the curve falls away from it."""
    from scipy.signal import find_peaks

    padded = np.pad(level_db, 1, constant_values=np.fmin.reduce(level_db, initial=np.inf))
    return np.asarray(find_peaks(padded, prominence=prominence_db)[0] - 1, dtype=np.intp)


def source_fields(k: Floats, source: Source, place_m: Floats, sites: Sites) -> tuple[Floats, Floats]:
    """|E| in the FAR and its peak on the open site, for a unit source at (x, y, z) from the equipment's centre."""
    axis = RECEIVED_AXIS[received_polarization(source)]
    moment = np.eye(3)["xyz".index(source[-1])]
    radiate, image = (electric, ELECTRIC_IMAGE) if source.startswith("electric") else (magnetic, -ELECTRIC_IMAGE)
    x, y, z = place_m
    heights = sites.scan_heights(k.max(initial=0), float(np.linalg.norm(place_m)))
    if k.size * heights.size > _MOST_FIELDS:
        raise ComputeError("the scan has too many lobes to search at all these frequencies; use fewer or lower ones")
    direct = radiate((-x, heights - (sites.height_m + y), sites.oats_distance_m - z), moment, axis)
    reflected = radiate((-x, heights + (sites.height_m + y), sites.oats_distance_m - z), moment * image, axis)
    parts = np.array_split(k[:, None], 1 + k.size * heights.size // _BLOCK_SIZE)
    oats = np.concatenate([scan_peak(direct.at(part) + reflected.at(part)) for part in parts])
    return np.abs(radiate((-x, -y, sites.far_distance_m - z), moment, axis).at(k)), oats
