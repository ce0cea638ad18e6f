"""The few heights of a prescan, at one of which any small source over a ground plane is seen near its maximum."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siterack.compute.base import Floats, Geometry, wavenumber

SOURCE_OFFSETS_M = (-0.2, 0.0, 0.2, 0.4)
"""Where in the equipment a source may sit, around its reference height."""
_TILTS_DEG = (0, 30, 50, 65, 75, 82, 90, 98, 105, 115, 130, 150)
"""The elevation at which it radiates most. Near 90° it sends nothing along the ground, and is seen only from above."""
_MODELLED_EVERY = 0.02  # Of the frequency.
_MOST_TRIED = 4
_ROUNDS = 6

Losses = NDArray[np.float32]
"""Sources at frequencies × heights: how far below its maximum over the scan each is seen, in decibels."""


def prescan_heights_m(frequency_hz: ArrayLike, geometry: Geometry, loss_db: float) -> list[float]:
    """Few heights, such that at one of them any small source comes within `loss_db` of its maximum over the scan."""
    height_m = _scan_heights_m(geometry)
    losses_db = _losses_db(frequency_hz, height_m, geometry)
    chosen: list[int] = []
    while not chosen or _worst_db(losses_db, chosen) > loss_db:
        evenly = np.linspace(0, len(height_m) - 1, 2 * len(chosen) + 3)[1::2].astype(int).tolist()
        starts = [[*chosen, _best_further(losses_db, chosen)], evenly]
        chosen = min((_improved(losses_db, start) for start in starts), key=lambda each: _worst_db(losses_db, each))
    return sorted(set(height_m[chosen].tolist()))


def share_out_ranges(
    ranges_hz: Sequence[tuple[float, float]], heights_m: list[float], geometry: Geometry, loss_db: float
) -> list[list[float]]:
    """For each range of frequencies, as few of `heights_m` as see it within `loss_db`; all, if no fewer do.

    Where there is a choice, the work is spread evenly over the heights that are in use already.
    """
    options = [_fewest_heights(low_hz, high_hz, heights_m, geometry, loss_db) for low_hz, high_hz in ranges_hz]
    load_hz = np.zeros(len(heights_m))
    chosen: dict[int, list[int]] = {}
    for index in sorted(range(len(options)), key=lambda index: len(options[index])):
        chosen[index] = min(options[index], key=lambda heights: (np.sum(load_hz[heights] == 0), load_hz[heights].sum()))
        load_hz[chosen[index]] += ranges_hz[index][1] - ranges_hz[index][0]
    return [np.take(heights_m, chosen[index]).tolist() for index in range(len(options))]


def _improved(losses_db: Losses, heights: list[int]) -> list[int]:
    """Each height in turn is put where it does most, given the others."""
    for _ in range(_ROUNDS):
        before = heights
        for _ in before:
            heights = [*heights[1:], _best_further(losses_db, heights[1:])]
        if heights == before:
            break
    return heights


def _best_further(losses_db: Losses, heights: list[int]) -> int:
    so_far_db = losses_db[:, heights].min(axis=1, initial=np.inf, keepdims=True)
    return int(np.minimum(losses_db, so_far_db).max(axis=0).argmin())


def _worst_db(losses_db: Losses, heights: list[int]) -> float:
    return float(losses_db[:, heights].min(axis=1).max())


def _fewest_heights(
    low_hz: float, high_hz: float, heights_m: list[float], geometry: Geometry, loss_db: float
) -> list[list[int]]:
    """Each of the smallest sets that will do, as indices."""
    frequency_hz = np.geomspace(low_hz, high_hz, 2 + int(np.log(high_hz / low_hz) / _MODELLED_EVERY))
    losses_db = _losses_db(frequency_hz, np.array(heights_m), geometry)
    every = list(range(len(heights_m)))
    for count in range(1, min(len(heights_m), _MOST_TRIED + 1)):
        tried = [list(heights) for heights in combinations(every, count)]
        if enough := [heights for heights in tried if _worst_db(losses_db, heights) <= loss_db]:
            return enough
    return [every]


def _scan_heights_m(geometry: Geometry) -> Floats:
    count = round((geometry.scan_high_m - geometry.scan_low_m) / 0.05) + 1
    return np.linspace(geometry.scan_low_m, geometry.scan_high_m, count).round(3)


def _losses_db(frequency_hz: ArrayLike, height_m: Floats, geometry: Geometry) -> Losses:
    losses_db = []
    for offset_m in SOURCE_OFFSETS_M:
        source_m = max(geometry.tx_height_m + offset_m, 0.05)
        highest_db = _field_db(frequency_hz, _scan_heights_m(geometry), source_m, geometry).max(axis=1, keepdims=True)
        losses_db.append(highest_db - _field_db(frequency_hz, height_m, source_m, geometry))
    return np.concatenate(losses_db, dtype=np.float32)


def _field_db(frequency_hz: ArrayLike, height_m: Floats, source_m: float, geometry: Geometry) -> Floats:
    """The direct ray and the one from the ground: tilts at frequencies × heights, with no unit."""
    k, tilt = wavenumber(frequency_hz).reshape(-1, 1), np.radians(_TILTS_DEG).reshape(-1, 1, 1)

    def ray(rise_m: Floats) -> NDArray[np.complex128]:
        length_m, elevation = np.hypot(geometry.distance_m, rise_m), np.arctan2(rise_m, geometry.distance_m)
        received = np.cos(elevation) if geometry.polarization == "V" else 1.0
        return np.asarray(np.cos(elevation - tilt) * (received * np.exp(-1j * k * length_m) / length_m))

    reflection = 1.0 if geometry.polarization == "V" else -1.0
    field = ray(height_m - source_m) + reflection * ray(-height_m - source_m)
    return np.asarray(20 * np.log10(np.abs(field).reshape(-1, len(height_m)) + 1e-12))
