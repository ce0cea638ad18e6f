"""Wire dipoles as real antennas: factor, resonant length, site attenuation, and what point antennas leave out.

Each dipole sees `balun_ohm` through a lossless transformer from 50 Ω. The ground is metal and has no edges.
Results have one value for each frequency.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import ComputeError, Floats, FreeSpace, Geometry, Progress, Site, wavenumber
from siterack.compute.ideal_site import checked_frequencies, free_space_nsa_db, nsa_theory_db
from siterack.compute.wires import thin_wire, wire_pair
from siterack.compute.wires.correction import correct_pairs
from siterack.compute.wires.numerics import antenna_factor_db, attenuation_db, height_count
from siterack.compute.wires.thin_wire import Wire

_LEAST_RADII = thin_wire.FEWEST_SEGMENTS * thin_wire.RADII_PER_SEGMENT
_MOST_WAVELENGTHS = 10
_RADII_PER_WAVELENGTH = 40
_RADII_PER_WAVELENGTH_TUNED = 120  # On a thicker wire the feed gap's capacitance shifts the resonance.
_TUNED_WAVELENGTHS = 0.49  # Longer than any real wire's resonant length.
_GAPS_PER_LENGTH = 25
_MOST_COUPLINGS = 1e9  # Frequencies × heights × nodes²: minutes of work.


@dataclass(frozen=True)
class Dipole:
    """A straight, centre-fed wire. `length_m` is from tip to tip; None is a dipole retuned at every frequency."""

    length_m: float | None
    radius_m: float
    balun_ohm: float

    def __post_init__(self) -> None:
        if not 1e-6 <= self.radius_m <= 1:
            raise ComputeError(f"the dipole's radius is {self.radius_m:g} m; give one in metres, from 1e-6 to 1")
        if not 1 <= self.balun_ohm <= 1e5:
            raise ComputeError(f"the balun's impedance is {self.balun_ohm:g} Ω; give one from 1 to 100,000 Ω")
        if self.length_m is None:
            return
        if not 0 < self.length_m <= 200:
            raise ComputeError(f"the dipole's length is {self.length_m:g} m; give one above 0 and up to 200 m")
        if self.length_m < _LEAST_RADII * self.radius_m:
            raise ComputeError(
                f"a dipole with a length_m of {self.length_m:g} m and a radius_m of {self.radius_m:g} m is too thick "
                f"for the thin-wire model; give a radius of at most 1/{_LEAST_RADII} of the length, in metres"
            )


def check(frequency_hz: ArrayLike, dipole: Dipole, geometry: Geometry | None = None) -> None:
    """Refuse, without solving anything, a dipole that the model does not hold for at either end of the site."""
    _check_wire(frequency_hz, dipole)
    if geometry is not None:
        _check_place(frequency_hz, dipole, geometry, min(geometry.tx_height_m, geometry.scan_low_m))


def check_pair(frequency_hz: ArrayLike, tx: Dipole, rx: Dipole, site: Site) -> None:
    """The same for two dipoles, each at its own end."""
    for dipole in (tx, rx):
        _check_wire(frequency_hz, dipole)
        _check_distance(_lengths_m(frequency_hz, dipole), site.distance_m)
    if isinstance(site, Geometry):
        _check_place(frequency_hz, tx, site, site.tx_height_m)
        _check_place(frequency_hz, rx, site, site.scan_low_m)


def resonant_length_m(frequency_hz: ArrayLike, radius_m: float, progress: Progress | None = None) -> Floats:
    """The length near half a wavelength at which the dipole's reactance in free space is zero."""
    _check_wire(frequency_hz, Dipole(None, radius_m, 50.0))
    return _sweep(frequency_hz, lambda k: _resonant_length_m(k, radius_m), progress)


def free_space_af_db(frequency_hz: ArrayLike, dipole: Dipole, progress: Progress | None = None) -> Floats:
    """The antenna factor in dB/m, for a plane wave from broadside."""
    _check_wire(frequency_hz, dipole)
    return _sweep(frequency_hz, lambda k: _af_db(_wire(k, dipole)), progress)


def site_attenuation_db(
    frequency_hz: ArrayLike, tx: Dipole, rx: Dipole, geometry: Geometry, progress: Progress | None = None
) -> Floats:
    """The least attenuation between the two dipoles over the height scan."""
    check_pair(frequency_hz, tx, rx, geometry)
    return _sweep(frequency_hz, lambda k: _site_db(_wire(k, tx), _wire(k, rx), geometry), progress)


def mutual_coupling_db(
    frequency_hz: ArrayLike, tx: Dipole, rx: Dipole, geometry: Geometry, progress: Progress | None = None
) -> Floats:
    """ΔAF_TOT: the site attenuation less both free-space factors and the NSA of point antennas."""
    check_pair(frequency_hz, tx, rx, geometry)

    def normalised_db(k: float) -> float:
        sender, receiver = _wire(k, tx), _wire(k, rx)
        return _site_db(sender, receiver, geometry) - _af_db(sender) - _af_db(receiver)

    return _sweep(frequency_hz, normalised_db, progress) - nsa_theory_db(frequency_hz, geometry)


def free_space_coupling_db(
    frequency_hz: ArrayLike, tx: Dipole, rx: Dipole, distance_m: float, progress: Progress | None = None
) -> Floats:
    """ΔAF_TOT in a fully anechoic room, against `free_space_nsa_db`."""
    theory_db = free_space_nsa_db(frequency_hz, distance_m)
    check_pair(frequency_hz, tx, rx, FreeSpace(distance_m))

    def normalised_db(k: float) -> float:
        sender, receiver = _wire(k, tx), _wire(k, rx)
        current_a = wire_pair.free_space_current_a(sender, receiver, distance_m)
        return attenuation_db(sender.load_ohm, receiver.load_ohm, current_a) - _af_db(sender) - _af_db(receiver)

    return _sweep(frequency_hz, normalised_db, progress) - theory_db


def ssm_correction_db(
    frequency_hz: ArrayLike,
    dipoles: Sequence[Dipole],
    pairs: Sequence[tuple[int, int]],
    geometry: Geometry,
    progress: Progress | None = None,
    known: Collection[int] = (),
) -> Floats:
    """Antennas × frequencies: subtract it from a plain SSM result to get free-space factors.

    The first antenna of each pair transmits. `known` antennas entered the solution with free-space factors.
    """
    return correct_pairs(
        dipoles,
        pairs,
        known,
        check=lambda tx, rx: check_pair(frequency_hz, tx, rx, geometry),
        coupling_db=lambda tx, rx, report: mutual_coupling_db(frequency_hz, tx, rx, geometry, report),
        progress=progress,
    )


def _sweep(frequency_hz: ArrayLike, value: Callable[[float], float], progress: Progress | None) -> Floats:
    k = np.asarray(wavenumber(frequency_hz))
    values = np.empty(k.size)
    for index, each in enumerate(k.ravel().tolist()):
        values[index] = value(each)
        if progress is not None:
            progress(index + 1, k.size)
    return values.reshape(k.shape)


def _wire(k: float, dipole: Dipole) -> Wire:
    length_m = _resonant_length_m(k, dipole.radius_m) if dipole.length_m is None else dipole.length_m
    return Wire(k, length_m, dipole.radius_m, dipole.balun_ohm, thin_wire.segments_for(k, length_m, dipole.radius_m))


def _resonant_length_m(k: float, radius_m: float) -> float:
    """The reactance is so nearly straight in the length that a parabola through three lengths finds its zero."""
    lengths_m = 2 * math.pi / k * np.array([0.45, 0.47, 0.49])
    segments = thin_wire.segments_for(k, lengths_m[0], radius_m)
    reactances = [Wire(k, each, radius_m, 0.0, segments).input_impedance_ohm().imag for each in lengths_m]
    return float(np.linalg.solve(np.vander(reactances), lengths_m)[-1])


def _af_db(wire: Wire) -> float:
    current_a = abs(wire.response(2, folded=True).drive.sum())
    return antenna_factor_db(wire.load_ohm, current_a)


def _site_db(tx: Wire, rx: Wire, geometry: Geometry) -> float:
    return attenuation_db(tx.load_ohm, rx.load_ohm, wire_pair.OverGround(tx, rx, geometry).largest_current_a())


def _lengths_m(frequency_hz: ArrayLike, dipole: Dipole) -> Floats:
    """The length at each frequency, or a little more for a tuned dipole."""
    wavelength_m = 2 * np.pi / np.ravel(wavenumber(frequency_hz))
    return _TUNED_WAVELENGTHS * wavelength_m if dipole.length_m is None else np.full_like(wavelength_m, dipole.length_m)


def _check_wire(frequency_hz: ArrayLike, dipole: Dipole) -> None:
    highest_hz = checked_frequencies(frequency_hz).max(initial=1.0)
    wavelength_m = 2 * math.pi / float(wavenumber(highest_hz))
    radii = _RADII_PER_WAVELENGTH_TUNED if dipole.length_m is None else _RADII_PER_WAVELENGTH
    if radii * dipole.radius_m > wavelength_m:
        raise ComputeError(
            f"a radius_m of {dipole.radius_m:g} m is too thick for the thin-wire model at {highest_hz / 1e6:g} MHz; "
            f"give at most {wavelength_m / radii:.3g} m (1/{radii} wavelength), or lower frequencies"
        )
    if dipole.length_m is not None and dipole.length_m > _MOST_WAVELENGTHS * wavelength_m:
        raise ComputeError(
            f"a dipole with a length_m of {dipole.length_m:g} m is too long for the mesh at {highest_hz / 1e6:g} MHz; "
            f"give at most {_MOST_WAVELENGTHS * wavelength_m:.3g} m ({_MOST_WAVELENGTHS} wavelengths), "
            "or lower frequencies"
        )


def _check_distance(lengths_m: Floats, distance_m: float) -> None:
    least_m = lengths_m.max(initial=0.0) / _GAPS_PER_LENGTH
    if distance_m < least_m:
        raise ComputeError(f"dipoles {distance_m:g} m apart nearly touch; give a distance above {least_m:.3g} m")


def _check_place(frequency_hz: ArrayLike, dipole: Dipole, geometry: Geometry, height_m: float) -> None:
    lengths_m = _lengths_m(frequency_hz, dipole)
    _check_distance(lengths_m, geometry.distance_m)
    longest_m = lengths_m.max(initial=0.0)
    clearance_m = float(wire_pair.clearance_m(longest_m, height_m, geometry))
    lacking_m = longest_m / _GAPS_PER_LENGTH / 2 - clearance_m
    if lacking_m > 0:
        raise ComputeError(
            f"a dipole with a length_m of {longest_m:.3g} m, centred at {height_m:g} m, "
            f"{'reaches below' if clearance_m < 0 else 'is too near'} the ground; "
            f"raise its centre to at least {math.ceil(100 * (height_m + lacking_m)) / 100:g} m"
        )
    k = np.ravel(wavenumber(frequency_hz))
    nodes = wire_pair.node_count(k, lengths_m, wire_pair.nearest_m(lengths_m, height_m, geometry))
    if np.sum(height_count(k, geometry) * nodes**2) > _MOST_COUPLINGS:
        raise ComputeError("the dipole model would take too long; use fewer or lower frequencies, or a shorter scan")
