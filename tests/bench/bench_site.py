"""E_D^max at 10,001 frequencies against a numpy broadcast over a 1 cm grid."""

import time
import timeit
from functools import partial

import numpy as np

from siterack.compute.base import Geometry, wavenumber
from siterack.compute.ideal_site import ed_max_dbuv_m

FREQUENCY_HZ = np.linspace(30e6, 1e9, 10_001)
GEOMETRIES = (Geometry("H", 10, 1), Geometry("H", 3, 2), Geometry("V", 3, 1.5))


def broadcast(geometry, step_m=0.01):
    """One real cosine for each frequency and height, worked in place, and one logarithm for each frequency."""
    distance, tx_height = geometry.distance_m, geometry.tx_height_m
    height = np.arange(geometry.scan_low_m, geometry.scan_high_m + step_m / 2, step_m)
    d1, d2 = np.hypot(distance, height - tx_height), np.hypot(distance, height + tx_height)
    a, b = (1 / d1, -1 / d2) if geometry.polarization == "H" else (distance**2 / d1**3, distance**2 / d2**3)
    power = np.outer(wavenumber(FREQUENCY_HZ), d2 - d1)
    np.cos(power, out=power)
    power *= 2 * a * b
    power += a * a + b * b
    return 10 * np.log10(49.2 * power.max(axis=1))


def cpu_seconds(work, repeat):
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeat))


def rows():
    for geometry in GEOMETRIES:
        search = partial(ed_max_dbuv_m, FREQUENCY_HZ, geometry)
        ours, theirs = cpu_seconds(search, 30), cpu_seconds(partial(broadcast, geometry), 7)
        error = np.abs(search() - broadcast(geometry, 0.002)).max()
        yield (
            f"E_D^max, 10,001 frequencies, {geometry.polarization} at {geometry.distance_m:g} m",
            f"{ours * 1e3:.1f} ms ({theirs / ours:.1f} × quicker), error {error:.4f} dB",
            f"{theirs * 1e3:.1f} ms",
            "10 × quicker, error ≤ 0.005 dB",
            bool(theirs >= 10 * ours and error <= 0.005),
        )
