"""The correlation of equipment with several sources: Lee's 720 orders, and a coherent Monte Carlo study."""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siterack.compute.base import ComputeError, Floats, Polarization, Progress, wavenumber
from siterack.compute.correlation import SOURCES, Sites, envelope_db, received_polarization, source_fields
from siterack.compute.ideal_site import checked_frequencies
from siterack.compute.point_sources import (
    ELECTRIC_IMAGE,
    RECEIVED_AXIS,
    Radiation,
    electric,
    magnetic,
    quick_phasor,
    scan_peak,
)

__all__ = ["Equipment", "Extremes", "Population", "monte_carlo_study", "order_study"]

_POLARIZATIONS: tuple[Polarization, ...] = ("H", "V")
_ORDERS = np.array(list(permutations(range(len(SOURCES)))))
_TABLE_ANGLES_RAD = np.radians(np.arange(0, 360, 10))
_CONFIDENCE = 0.95
_BLOCK_SIZE = 131_072
_MOST_ORDER_FIELDS, _MOST_TRIAL_FIELDS = 2e9, 2e10  # A few minutes each.
_MOST_TRIAL_HEIGHTS, _MOST_RESULTS = 2000, 5_000_000


@dataclass(frozen=True)
class Equipment:
    """A cube of side `size_m` about the centre, in which sources take random places drawn from `seed`."""

    size_m: float = 0.5
    seed: int = 1

    def __post_init__(self) -> None:
        if not 0.001 <= self.size_m <= 100:
            raise ComputeError(f"the equipment's size is {self.size_m:g} m; give one from 0.001 to 100 m")
        if not 0 <= self.seed < 2**63:
            raise ComputeError("the seed is out of range; give a whole number from 0 to 2^63 − 1")

    def __str__(self) -> str:
        return f"a {self.size_m:g} m cube, seed {self.seed}"

    @property
    def reach_m(self) -> float:
        return self.size_m * math.sqrt(3) / 2

    def check_fits(self, sites: Sites) -> None:
        if self.size_m / 2 >= sites.height_m:
            raise ComputeError(
                f"a {self.size_m:g} m cube centred {sites.height_m:g} m high reaches the ground; "
                "raise it or make it smaller"
            )
        if self.reach_m > 0.9 * min(sites.far_distance_m, sites.oats_distance_m):
            raise ComputeError(f"a {self.size_m:g} m cube reaches the antenna; make it smaller or the distance larger")


@dataclass(frozen=True)
class Extremes:
    """The smallest and largest C of all orders and sets, and their midpoint."""

    correlation_db: Floats
    smallest_db: Floats
    largest_db: Floats


@dataclass(frozen=True)
class Population:
    """The mean C of random equipment, the 95 % confidence interval of that mean, and where 95 % of the trials lie."""

    correlation_db: Floats
    mean_low_db: Floats
    mean_high_db: Floats
    trial_low_db: Floats
    trial_high_db: Floats


def order_study(
    frequency_hz: ArrayLike,
    sites: Sites,
    equipment: Equipment,
    sets: int = 3,
    progress: Progress | None = None,
    *,
    envelope: bool = False,
) -> dict[Polarization, Extremes]:
    """The six sources take six random places in all 720 orders. A polarisation's field is the mean of its three.

    With `envelope`, each source's field is first smoothed by `envelope_db`.
    """
    frequencies = checked_frequencies(frequency_hz).ravel()
    k = wavenumber(frequencies)
    equipment.check_fits(sites)
    if not 1 <= sets <= 1000:
        raise ComputeError(f"there are {sets} sets of places; give 1 to 1000")
    if sets * 36 * k.size * sites.scan_heights(k.max(initial=0), equipment.reach_m).size > _MOST_ORDER_FIELDS:
        raise ComputeError("this study would take too long; use fewer sets, or fewer or lower frequencies")
    generator = np.random.default_rng(equipment.seed)
    smallest, largest = np.full((2, k.size), np.inf), np.full((2, k.size), -np.inf)
    for number in range(sets):
        fields = np.empty((len(SOURCES), len(SOURCES), 2, k.size))  # Sources × places × sites × frequencies.
        for index, place_m in enumerate(_places(generator, equipment)):
            fields[:, index] = [source_fields(k, source, place_m, sites) for source in SOURCES]
            if progress:
                progress(number * len(SOURCES) + index + 1, sets * len(SOURCES))
        if envelope:
            smooth_db = [envelope_db(frequencies, curve) for curve in 20 * np.log10(fields).reshape(-1, k.size)]
            fields = 10 ** (np.reshape(smooth_db, fields.shape) / 20)
        for row, polarization in enumerate(_POLARIZATIONS):
            received = [index for index, source in enumerate(SOURCES) if received_polarization(source) == polarization]
            for places in np.unique(_ORDERS[:, received], axis=0):  # The other three sources' places do not count.
                far, oats = fields[received, places].mean(axis=0)
                found = 20 * np.log10(far / oats)
                smallest[row], largest[row] = np.minimum(smallest[row], found), np.maximum(largest[row], found)
    return {
        polarization: Extremes((low + high) / 2, low, high)
        for polarization, low, high in zip(_POLARIZATIONS, smallest, largest, strict=True)
    }


def monte_carlo_study(
    frequency_hz: ArrayLike, sites: Sites, equipment: Equipment, trials: int = 200, progress: Progress | None = None
) -> dict[Polarization, Population]:
    """Each trial sums the six sources coherently, with random places, amplitudes and phases, on a turning table.

    Amplitudes are uniform from 0 to 1. Both sites take the largest field over the table's angles, 10° apart.
    """
    from scipy.special import stdtrit

    k = wavenumber(checked_frequencies(frequency_hz)).ravel()
    equipment.check_fits(sites)
    if not 10 <= trials <= 100_000:
        raise ComputeError(f"there are {trials} trials; give 10 to 100,000")
    heights = sites.scan_heights(k.max(initial=0), equipment.reach_m)
    fields = trials * k.size * heights.size * _TABLE_ANGLES_RAD.size * 2 * len(SOURCES)
    if fields > _MOST_TRIAL_FIELDS or heights.size > _MOST_TRIAL_HEIGHTS or trials * k.size > _MOST_RESULTS:
        raise ComputeError("this study would take too long; use fewer trials, or fewer or lower frequencies")
    generator = np.random.default_rng(equipment.seed)
    found = np.empty((trials, 2, k.size))
    for trial in range(trials):
        places_m = _places(generator, equipment)
        strengths = generator.random(len(SOURCES)) * np.exp(2j * np.pi * generator.random(len(SOURCES)))
        found[trial] = coherent_correlation_db(k, places_m, strengths, sites, heights)
        if progress:
            progress(trial + 1, trials)
    tail = (1 - _CONFIDENCE) / 2
    mean, half = found.mean(axis=0), stdtrit(trials - 1, 1 - tail) * found.std(axis=0, ddof=1) / math.sqrt(trials)
    low, high = np.quantile(found, [tail, 1 - tail], axis=0)
    return {
        polarization: Population(mean[row], mean[row] - half[row], mean[row] + half[row], low[row], high[row])
        for row, polarization in enumerate(_POLARIZATIONS)
    }


def coherent_correlation_db(
    k: Floats, places_m: Floats, strengths: NDArray[np.complex128], sites: Sites, height_m: Floats
) -> Floats:
    """C of one piece of equipment on the turning table, (H, V) × wavenumbers. Rows follow `SOURCES`."""
    x, y, z = _turned(places_m)
    moments = _turned(np.tile(np.eye(3), (2, 1)))
    far = _radiation((-x, -y, sites.far_distance_m - z), moments, 1)
    direct = _radiation((-x, height_m - (sites.height_m + y), sites.oats_distance_m - z), moments, 1)
    images = moments * ELECTRIC_IMAGE[:, None, None, None]
    reflected = _radiation((-x, height_m + (sites.height_m + y), sites.oats_distance_m - z), images, -1)
    parts = np.array_split(k, min(k.size, 1 + k.size * direct[0].far.size // _BLOCK_SIZE) or 1)
    ratios = []
    for part in parts:
        in_far = scan_peak(_total(part, far, strengths))
        on_open_site = scan_peak(_total(part, direct, strengths) + _total(part, reflected, strengths))
        ratios.append(in_far.max(axis=-1) / on_open_site.max(axis=-1))  # The largest over the table's angles.
    return np.asarray(20 * np.log10(np.concatenate(ratios, axis=1)))


def _places(generator: np.random.Generator, equipment: Equipment) -> Floats:
    return equipment.size_m * (generator.random((len(SOURCES), 3)) - 0.5)


def _turned(vectors: Floats) -> Floats:
    """Vectors at each angle of the table: (x, y, z) × sources × angles × 1."""
    x, y, z = vectors.T[..., None]
    cosine, sine = np.cos(_TABLE_ANGLES_RAD), np.sin(_TABLE_ANGLES_RAD)
    return np.array(np.broadcast_arrays(x * cosine + z * sine, y, z * cosine - x * sine))[..., None]


def _radiation(offset_m: tuple[Floats, Floats, Floats], moments: Floats, magnetic_sign: int) -> list[Radiation]:
    """For H and for V, the three electric and three magnetic sources' terms: sources × angles × heights."""
    electric_m, magnetic_m = [part[:3] for part in offset_m], [part[3:] for part in offset_m]
    radiation = []
    for axis in RECEIVED_AXIS.values():
        of_electric = electric(electric_m, moments[:, :3], axis)
        of_magnetic = magnetic(magnetic_m, magnetic_sign * moments[:, 3:], axis)
        terms = [np.concatenate(both, dtype=np.float32) for both in zip(of_electric, of_magnetic, strict=True)]
        radiation.append(Radiation._make(terms))
    return radiation


def _total(k: Floats, radiation: list[Radiation], strengths: NDArray[np.complex128]) -> NDArray[np.complex64]:
    """The sources' sum, (H, V) × wavenumbers × angles × heights, in single precision for speed."""
    column = k.astype(np.float32)[:, None, None, None]
    waves = quick_phasor(column * radiation[0].distance_m)
    waves *= strengths.astype(np.complex64)[:, None, None]
    shape, totals = np.empty_like(waves), []
    for terms in radiation:
        shape.real, shape.imag = terms.far - terms.near / column**2, terms.middle / -column
        totals.append((shape * waves).sum(axis=1))
    return np.array(totals)
