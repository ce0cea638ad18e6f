"""Any two of dipole, biconical and log-periodic as real antennas: factors, site attenuation, and ΔAF_TOT.

The antennas face each other, over a metal ground with no edges or in free space. Each sees `balun_ohm` through a
lossless transformer from 50 Ω. Results have one value for each frequency. Only solving a model imports scipy.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siterack.compute import dipoles
from siterack.compute.base import SPEED_OF_LIGHT_M_S, ComputeError, Floats, Progress, Site, check_distance, wavenumber
from siterack.compute.base import FreeSpace as FreeSpace
from siterack.compute.dipoles import Dipole as Dipole
from siterack.compute.ideal_site import checked_frequencies, free_space_nsa_db, nsa_theory_db
from siterack.compute.wires import limits
from siterack.compute.wires.broadband import Biconical as Biconical
from siterack.compute.wires.broadband import Layout, fed_dipole
from siterack.compute.wires.broadband import LogPeriodic as LogPeriodic
from siterack.compute.wires.correction import correct_pairs
from siterack.compute.wires.resolution import band_top_hz
from siterack.compute.wires.sensitivity import Antenna as Antenna
from siterack.compute.wires.sensitivity import standard_uncertainty_db
from siterack.compute.wires.sweep import Sample, sweep

UNRELIABLE_DB = 2.5
"""Where `coupling_uncertainty_db` is above this, the model is at a narrow resonance, and nothing may rest on it."""

_DIPOLE_GAP_SHARE = 1 / 32  # Of its length, as the segments of the dipoles' own model are.


@dataclass(frozen=True)
class PairResponse:
    """A pair of antennas on a perfect site."""

    tx_af_db: Floats
    rx_af_db: Floats
    mutual_coupling_db: Floats
    """ΔAF_TOT: the site attenuation less both free-space factors and the NSA of point antennas."""
    site_attenuation_db: Floats


def from_dimensions(dimensions: Mapping[str, Any]) -> Antenna:
    """The antenna that a shape's `kind` and keys describe. A key that is None gets its usual value."""
    keys = {key: value for key, value in dimensions.items() if key != "kind" and value is not None}
    match dimensions["kind"]:
        case "dipole":
            return Dipole(keys.get("length_m"), keys["radius_m"], keys["balun_ohm"])
        case "biconical":
            keys.setdefault("widest_at_m", 0.75 * keys["length_m"] / 2)
            return Biconical(**keys)
        case "log-periodic":
            keys.setdefault("mark_m", keys["boom_m"] / 2)
            keys.setdefault("gap_m", min(0.02, keys["shortest_m"] / 5))
            return LogPeriodic(**keys)
    raise ComputeError(f"there is no model of a {dimensions['kind']!r}; give dipole, biconical or log-periodic")


def layout(antenna: Antenna, frequency_hz: float) -> Layout:
    """The antenna's wires. Only a tuned dipole's depend on the frequency."""
    if not isinstance(antenna, Dipole):
        return antenna.layout()
    length_m = antenna.length_m or float(dipoles.resonant_length_m(frequency_hz, antenna.radius_m))
    wire = fed_dipole(length_m, antenna.radius_m, _DIPOLE_GAP_SHARE * length_m)
    return Layout((wire,), antenna.radius_m, antenna.balun_ohm, "dipole", "length_m")


def usual_band_hz(antenna: Antenna) -> tuple[float, float]:
    """The lowest and highest frequency that such an antenna is made for. The model also holds beyond them."""
    if isinstance(antenna, Biconical):
        return SPEED_OF_LIGHT_M_S / antenna.length_m / 10, SPEED_OF_LIGHT_M_S / antenna.length_m
    if isinstance(antenna, LogPeriodic):
        return SPEED_OF_LIGHT_M_S / antenna.longest_m / 2, SPEED_OF_LIGHT_M_S / antenna.shortest_m / 2.5
    return 0.0, math.inf


def theory_db(frequency_hz: ArrayLike, site: Site) -> Floats:
    """The NSA of point antennas on this site."""
    if isinstance(site, FreeSpace):
        return free_space_nsa_db(frequency_hz, site.distance_m)
    return nsa_theory_db(frequency_hz, site)


def check(frequency_hz: ArrayLike, tx: Antenna, rx: Antenna, site: Site) -> None:
    """Refuse, without solving the pair, what the model does not hold for. The message names the dimension."""
    frequencies = checked_frequencies(frequency_hz)
    if isinstance(tx, Dipole) and isinstance(rx, Dipole):
        dipoles.check_pair(frequencies, tx, rx, site)
        return
    if not frequencies.size:
        return
    _check_band(frequencies, tx)
    _check_band(frequencies, rx)
    lowest_hz, highest_hz = float(frequencies.min()), float(frequencies.max())
    for end_hz in (lowest_hz, highest_hz):
        sender, receiver = layout(tx, end_hz), layout(rx, end_hz)
        limits.check_place(sender, receiver, site)
        limits.check_effort(sender, receiver, site, float(wavenumber(band_top_hz(np.array(end_hz)))))


def free_space_af_db(frequency_hz: ArrayLike, antenna: Antenna, progress: Progress | None = None) -> Floats:
    """The antenna factor in dB/m, for a plane wave from the front."""
    if isinstance(antenna, Dipole):
        return dipoles.free_space_af_db(frequency_hz, antenna, progress)
    from siterack.compute.wires.antenna import NO_GROUND, Model, Solved

    def solver(band_hz: Floats, top_k: float) -> Callable[[int], Sample]:
        model = Model(antenna.layout(), top_k, NO_GROUND, gap_m=antenna.layout().width_m)

        def solve(index: int) -> Sample:
            solved = Solved(model, float(wavenumber(band_hz[index])))
            return Sample((solved.af_db(),), (solved.resonance_phase(),))

        return solve

    _check_band(checked_frequencies(frequency_hz), antenna)
    return _by_band(frequency_hz, solver, 1, progress)[..., 0]


def pair_response(
    frequency_hz: ArrayLike, tx: Antenna, rx: Antenna, site: Site, progress: Progress | None = None
) -> PairResponse:
    """Both factors, ΔAF_TOT, and the least attenuation over the height scan."""
    if isinstance(tx, Dipole) and isinstance(rx, Dipole):
        coupling_db = mutual_coupling_db(frequency_hz, tx, rx, site, progress)
        tx_af_db = free_space_af_db(frequency_hz, tx)
        rx_af_db = tx_af_db if rx == tx else free_space_af_db(frequency_hz, rx)
    else:
        coupling_db, tx_af_db, rx_af_db = np.moveaxis(_solve_pair(frequency_hz, tx, rx, site, progress), -1, 0)
    attenuation_db = theory_db(frequency_hz, site) + tx_af_db + rx_af_db + coupling_db
    return PairResponse(tx_af_db, rx_af_db, coupling_db, attenuation_db)


def site_attenuation_db(
    frequency_hz: ArrayLike, tx: Antenna, rx: Antenna, site: Site, progress: Progress | None = None
) -> Floats:
    """The least attenuation between the two antennas over the height scan."""
    return pair_response(frequency_hz, tx, rx, site, progress).site_attenuation_db


def mutual_coupling_db(
    frequency_hz: ArrayLike, tx: Antenna, rx: Antenna, site: Site, progress: Progress | None = None
) -> Floats:
    """ΔAF_TOT: the site attenuation less both free-space factors and the NSA of point antennas."""
    if not (isinstance(tx, Dipole) and isinstance(rx, Dipole)):
        return _solve_pair(frequency_hz, tx, rx, site, progress)[..., 0]
    if isinstance(site, FreeSpace):
        return dipoles.free_space_coupling_db(frequency_hz, tx, rx, site.distance_m, progress)
    return dipoles.mutual_coupling_db(frequency_hz, tx, rx, site, progress)


def coupling_uncertainty_db(frequency_hz: ArrayLike, tx: Antenna, rx: Antenna, site: Site) -> Floats:
    """The standard uncertainty of `mutual_coupling_db`, when each dimension may be wrong by up to 5 %."""
    distinct_hz, places = np.unique(checked_frequencies(frequency_hz), return_inverse=True)
    if not distinct_hz.size:
        return distinct_hz
    return standard_uncertainty_db(distinct_hz, tx, rx, partial(mutual_coupling_db, site=site))[places]


def unreliable(frequency_hz: Floats, coupling_db: Floats, tx: Antenna, rx: Antenna, site: Site) -> NDArray[np.bool_]:
    """Where `coupling_db` comes from a narrow resonance of the model, which the real antenna has elsewhere.

    This is quicker than all of `coupling_uncertainty_db`: it tries wrong shapes only where the correction is large.
    """
    suspect = np.abs(coupling_db) > UNRELIABLE_DB * math.sqrt(3)
    if suspect.any():
        suspect[suspect] = coupling_uncertainty_db(frequency_hz[suspect], tx, rx, site) > UNRELIABLE_DB
    return suspect


def uncorrected_bound_db(site: Site) -> float:
    """How large ΔAF_TOT gets with the usual antennas, and so how wrong an NSA can be without it.

    The image in the ground gives a part that stays at any distance; the rest falls as the antennas move apart.
    """
    if isinstance(site, FreeSpace):
        return math.ceil(10 * 11 / site.distance_m) / 10
    return math.ceil(10 * (2.2 + 8 / site.distance_m)) / 10


def ssm_correction_db(
    frequency_hz: ArrayLike,
    antennas: Sequence[Antenna],
    pairs: Sequence[tuple[int, int]],
    site: Site,
    progress: Progress | None = None,
    known: Collection[int] = (),
) -> Floats:
    """Antennas × frequencies: subtract it from a plain SSM result to get free-space factors.

    The first antenna of each pair transmits. `known` antennas entered the solution with free-space factors.
    """
    return correct_pairs(
        antennas,
        pairs,
        known,
        check=lambda tx, rx: check(frequency_hz, tx, rx, site),
        coupling_db=lambda tx, rx, report: mutual_coupling_db(frequency_hz, tx, rx, site, report),
        progress=progress,
    )


def phase_centre_correction_db(frequency_hz: ArrayLike, antenna: Antenna, distance_m: float) -> Floats:
    """Add it to a field that was measured with the antenna's mark at `distance_m`, to get the field at that distance.

    A log-periodic antenna receives with the element that is half a wavelength long. Other antennas need nothing.
    """
    half_wave_m = SPEED_OF_LIGHT_M_S / checked_frequencies(frequency_hz) / 2
    check_distance(distance_m)
    if not isinstance(antenna, LogPeriodic):
        return np.zeros_like(half_wave_m)
    if distance_m <= antenna.mark_m:
        raise ComputeError(
            f"the log-periodic antenna's mark_m of {antenna.mark_m:g} m puts its tip beyond the source, "
            f"{distance_m:g} m away; check both"
        )
    behind_tip_m = np.interp(half_wave_m, [antenna.shortest_m, antenna.longest_m], [0, antenna.boom_m])
    return np.asarray(20 * np.log10((distance_m + behind_tip_m - antenna.mark_m) / distance_m))


def _check_band(frequency_hz: Floats, antenna: Antenna) -> None:
    if isinstance(antenna, Dipole):
        dipoles.check(frequency_hz, antenna)
    elif frequency_hz.size:
        limits.check_band(antenna.layout(), float(frequency_hz.min()), float(frequency_hz.max()))


def _solve_pair(frequency_hz: ArrayLike, tx: Antenna, rx: Antenna, site: Site, progress: Progress | None) -> Floats:
    """In a new last axis: ΔAF_TOT, and the transmitting and the receiving antenna's factors."""
    check(frequency_hz, tx, rx, site)
    from siterack.compute.wires.pair import Pair

    tuned = any(isinstance(antenna, Dipole) and antenna.length_m is None for antenna in (tx, rx))

    def solver(band_hz: Floats, top_k: float) -> Callable[[int], Sample]:
        nsa_db = theory_db(band_hz, site)

        def pair_at(hz: float) -> Pair:
            return Pair(layout(tx, hz), layout(rx, hz), site, top_k)

        shared = None if tuned else pair_at(band_hz[0])

        def solve(index: int) -> Sample:
            sample = (shared or pair_at(band_hz[index])).solve(float(wavenumber(band_hz[index])))
            attenuation_db, tx_af_db, rx_af_db = sample.values_db
            return replace(sample, values_db=(attenuation_db - tx_af_db - rx_af_db - nsa_db[index], tx_af_db, rx_af_db))

        return solve

    return _by_band(frequency_hz, solver, 3, progress)


def _by_band(
    frequency_hz: ArrayLike,
    solver: Callable[[Floats, float], Callable[[int], Sample]],
    value_count: int,
    progress: Progress | None,
) -> Floats:
    """Sweep each band with the solver for its frequencies and its top wavenumber. The values are in a new last axis."""
    distinct_hz, places = np.unique(checked_frequencies(frequency_hz), return_inverse=True)
    values_db = np.empty((distinct_hz.size, value_count))
    tops_hz = band_top_hz(distinct_hz)
    for top_hz in np.unique(tops_hz):
        members = np.flatnonzero(tops_hz == top_hz)
        band_hz = distinct_hz[members]
        values_db[members] = sweep(band_hz, solver(band_hz, float(wavenumber(top_hz))))
        if progress is not None:
            progress(int(members[-1]) + 1, distinct_hz.size)
    return values_db[places]
