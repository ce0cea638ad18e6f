"""The ideal site: a direct and a reflected ray between point antennas, and the NSA that follows from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Complexes, ComputeError, Floats, Geometry, Indices, check_distance, wavenumber

_DIPOLE_FIELD_DB = 10 * math.log10(49.2)  # 1 pW into a half-wave dipole, at 1 m, in dBµV/m.
_NSA_CONSTANT_DB = 20 * math.log10(279.1)
_LOWEST_HZ, _HIGHEST_HZ = 1e3, 1e11

# The search for the maximum tries heights so close that a peak between two of them is at most 0.0043 dB higher.
_PHASE_STEP_RAD = 0.125
_SPREAD_STEP = 0.025  # As a fraction of the length over which the rays' amplitudes change.
_GUIDE_HEIGHTS = 400
_TURN_MARGIN = 1.05  # Covers interpolating between the guide heights.
_BAND_RATIO = 1.5  # The frequencies of one band share their heights.
_BLOCK_SIZE = 65_536  # Fields held at once: bounds the memory and stays in the cache.
_MOST_SOIL_HEIGHTS, _MOST_SOIL_FIELDS = 200_000, 200_000_000


@dataclass(frozen=True)
class Soil:
    """Ground that is not metal: its relative permittivity and its conductivity."""

    permittivity: float
    conductivity_s_m: float

    def __post_init__(self) -> None:
        if not 1 <= self.permittivity <= 1e6:
            raise ComputeError(f"the soil's relative permittivity is {self.permittivity:g}; give one from 1 to 1e6")
        if not 0 <= self.conductivity_s_m <= 1e9:
            raise ComputeError(f"the soil's conductivity is {self.conductivity_s_m:g} S/m; give one from 0 to 1e9")


def field_dbuv_m(frequency_hz: ArrayLike, height_m: ArrayLike, geometry: Geometry, soil: Soil | None = None) -> Floats:
    """E_D, frequencies × receive heights, over metal unless `soil` is given. The geometry's scan is not used."""
    k = wavenumber(checked_frequencies(frequency_hz)).reshape(-1, 1)
    heights = np.asarray(height_m, dtype=np.float64).ravel()
    if not np.all((heights > 0) & np.isfinite(heights)):
        raise ComputeError("a receive height is not above the ground; give heights above 0 m")
    return _DIPOLE_FIELD_DB + 10 * np.log10(_power(k, heights, geometry, soil))


def ed_max_dbuv_m(frequency_hz: ArrayLike, geometry: Geometry, soil: Soil | None = None) -> Floats:
    """The largest E_D over the height scan, within 0.005 dB, in the shape of `frequency_hz`."""
    frequencies = checked_frequencies(frequency_hz)
    k = wavenumber(frequencies).ravel()
    scan = _Scan(geometry, soil)
    if soil is not None:
        scan.check_effort(k)
    largest = np.empty(k.size)
    for members, low_k in _bands(k):
        heights = scan.candidates(low_k, low_k * _BAND_RATIO)
        if soil is None:
            largest[members] = _largest_over_metal(k[members], heights, geometry)
            continue
        for block in _blocks(members.size, heights.size):
            largest[members[block]] = _power(k[members[block], None], heights, geometry, soil).max(axis=1)
    return (_DIPOLE_FIELD_DB + 10 * np.log10(largest)).reshape(frequencies.shape)


def nsa_theory_db(frequency_hz: ArrayLike, geometry: Geometry, soil: Soil | None = None) -> Floats:
    """The normalised site attenuation of the ideal site."""
    return nsa_from_field_db(frequency_hz, ed_max_dbuv_m(frequency_hz, geometry, soil))


def nsa_from_field_db(frequency_hz: ArrayLike, ed_dbuv_m: Floats) -> Floats:
    """The NSA that goes with a field E_D (Shin et al., equation 14)."""
    return _NSA_CONSTANT_DB - 20 * np.log10(checked_frequencies(frequency_hz) / 1e6) - ed_dbuv_m


def free_space_nsa_db(frequency_hz: ArrayLike, distance_m: float) -> Floats:
    """The NSA of a fully anechoic room, with the near-field terms of a small dipole."""
    frequencies = checked_frequencies(frequency_hz)
    check_distance(distance_m)
    near = (wavenumber(frequencies) * distance_m) ** -2
    nsa_db: Floats = 32.0 + 20 * np.log10(distance_m * 1e6 / frequencies) - 10 * np.log10(1 - near + near**2)
    return nsa_db


def checked_frequencies(frequency_hz: ArrayLike) -> Floats:
    """The frequencies as an array, refusing any that the site models cannot have been meant for."""
    frequencies = np.asarray(frequency_hz, dtype=np.float64)
    outside = frequencies[~((frequencies >= _LOWEST_HZ) & (frequencies <= _HIGHEST_HZ))]
    if outside.size:
        raise ComputeError(f"a frequency is {outside[0]:g} Hz, outside 1 kHz to 100 GHz; check its unit")
    return frequencies


class _Rays:
    """The two rays at each receive height: their amplitudes before reflection, and how much longer the second is."""

    def __init__(self, height_m: Floats, geometry: Geometry) -> None:
        distance, tx_height = geometry.distance_m, geometry.tx_height_m
        self.d1, self.d2 = np.hypot(distance, height_m - tx_height), np.hypot(distance, height_m + tx_height)
        self.extra_m = 4 * tx_height * height_m / (self.d1 + self.d2)  # d2 − d1, free of cancellation.
        self.direct, self.reflected = 1 / self.d1, 1 / self.d2
        if geometry.polarization == "V":
            self.direct, self.reflected = distance**2 / self.d1**3, distance**2 / self.d2**3


def _power(k: Floats, height_m: Floats, geometry: Geometry, soil: Soil | None) -> Floats:
    """E_D²/49.2 for a column of wavenumbers and a row of heights."""
    rays = _Rays(height_m, geometry)
    reflection: float | Complexes = -1.0 if geometry.polarization == "H" else 1.0
    if soil is not None:
        permittivity = soil.permittivity - 60j * (2 * np.pi / k) * soil.conductivity_s_m
        sine = (geometry.tx_height_m + height_m) / rays.d2
        root = np.sqrt(permittivity - 1 + sine**2)
        facing = sine if geometry.polarization == "H" else permittivity * sine
        reflection = (facing - root) / (facing + root)
    power: Floats = np.abs(rays.direct + rays.reflected * reflection * np.exp(-1j * k * rays.extra_m)) ** 2
    return power


def _largest_over_metal(k: Floats, height_m: Floats, geometry: Geometry) -> Floats:
    """The largest `_power` for each wavenumber, as (a − b)² + 4ab·sin² or cos² of half the phase.

    That form has no cancellation, so single precision, whose sine is several times quicker, is good to 0.0005 dB
    on a site under 150 wavelengths across.
    """
    rays = _Rays(height_m[:, None], geometry)
    precision = np.float32 if k.max() * rays.d2[-1, 0] < 1000 else np.float64
    floor = ((rays.direct - rays.reflected) ** 2).astype(precision)
    swing = (4 * rays.direct * rays.reflected).astype(precision)
    half_extra, wavenumbers = (rays.extra_m / 2).astype(precision), k.astype(precision)
    wave = np.sin if geometry.polarization == "H" else np.cos
    largest = np.empty(k.size)
    for block in _blocks(k.size, height_m.size):
        power = half_extra * wavenumbers[block]
        wave(power, out=power)
        power *= power
        power *= swing
        power += floor
        largest[block] = power.max(axis=0)
    return largest


class _Scan:
    """Chooses the heights at which the maximum may lie.

    Over metal the field never exceeds the sum of the rays' amplitudes, and equals it once in every turn of their
    phase. That sum has a single peak, so only the one turn over which it is highest needs searching.

    A place on the mast is counted in steps: one step changes the rays' phase or amplitudes by as much as is allowed.
    """

    def __init__(self, geometry: Geometry, soil: Soil | None) -> None:
        self._is_metal = soil is None
        self._height_m = _guide_heights_m(geometry, soil)
        rays = _Rays(self._height_m, geometry)
        self._extra_m = rays.extra_m

        scale_m = rays.d1 if soil is None else np.minimum(rays.d1, self._height_m + geometry.tx_height_m)
        self._spread_steps = np.diff(self._height_m, prepend=geometry.scan_low_m) / scale_m / _SPREAD_STEP
        self._phase_steps_per_k = np.diff(rays.extra_m, prepend=rays.extra_m[0]) / _PHASE_STEP_RAD

        # The span of the extra path over the strongest height, over the strongest two, and so on.
        strongest_first = np.argsort(-(rays.direct + rays.reflected), kind="stable")
        self._least_extra_m = np.minimum.accumulate(rays.extra_m[strongest_first])
        self._most_extra_m = np.maximum.accumulate(rays.extra_m[strongest_first])

    def candidates(self, low_k: float, high_k: float) -> Floats:
        """Heights, a step apart, that hold the maximum for every wavenumber between the two."""
        steps = np.cumsum(np.hypot(self._spread_steps, high_k * self._phase_steps_per_k))
        first, last = steps[0], steps[-1]
        turn_m = _TURN_MARGIN * 2 * np.pi / low_k
        has_a_whole_turn = self._extra_m[-1] - self._extra_m[0] > turn_m
        if self._is_metal and has_a_whole_turn:
            first, last = np.interp(self._strongest_turn_m(turn_m), self._extra_m, steps)
        count = max(1, math.ceil(last - first))
        wanted_steps = first + (last - first) / count * np.arange(count + 1)
        heights: Floats = np.interp(wanted_steps, steps, self._height_m)
        return heights

    def _strongest_turn_m(self, turn_m: float) -> list[float]:
        """The extra path at each end of the turn of phase over which the rays are strongest."""
        enough = np.searchsorted(self._most_extra_m - self._least_extra_m, turn_m)
        at_peak_m = self._least_extra_m[0]
        start_m = max(self._least_extra_m[enough], at_peak_m - turn_m)
        end_m = min(self._most_extra_m[enough], at_peak_m + turn_m)
        return [start_m, end_m]

    def check_effort(self, k: Floats) -> None:
        """Over soil the whole scan is searched: refuse what would take minutes."""
        heights = self._spread_steps.sum() + k * self._phase_steps_per_k.sum()
        if heights.max(initial=0) > _MOST_SOIL_HEIGHTS or heights.sum() > _MOST_SOIL_FIELDS:
            raise ComputeError(
                "over soil, this scan has too many lobes to search at all these frequencies; "
                "use fewer or lower frequencies, or a shorter scan"
            )


def _guide_heights_m(geometry: Geometry, soil: Soil | None) -> Floats:
    """Heights between which the rays can be interpolated. They are closest where the antennas are level."""
    low_m, high_m, tx_height_m = geometry.scan_low_m, geometry.scan_high_m, geometry.tx_height_m
    lowest, highest = np.arcsinh((np.array([low_m, high_m]) - tx_height_m) / geometry.distance_m)
    height_m = tx_height_m + geometry.distance_m * np.sinh(np.linspace(lowest, highest, _GUIDE_HEIGHTS))
    if soil is not None:  # The reflection changes with the grazing angle, fastest where that is small.
        near_grazing_m = np.geomspace(low_m + tx_height_m, high_m + tx_height_m) - tx_height_m
        height_m = np.union1d(height_m, near_grazing_m)
    return np.asarray(height_m.clip(low_m, high_m))


def _bands(k: Floats) -> Iterator[tuple[Indices, float]]:
    """The members and lower edge of each band. Edges are fixed, so no result depends on what else was asked for."""
    band = np.floor(np.log(k) / math.log(_BAND_RATIO)).astype(np.int8)
    for number in range(band.min(initial=127), band.max(initial=-127) + 1):
        if (members := (band == number).nonzero()[0]).size:
            yield members, _BAND_RATIO**number


def _blocks(frequency_count: int, height_count: int) -> Iterator[slice]:
    size = max(1, _BLOCK_SIZE // height_count)
    return (slice(start, start + size) for start in range(0, frequency_count, size))
