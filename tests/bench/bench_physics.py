"""Yoon's tables, the 720-order study and a full-wave plate, each beside the plain way of doing it."""

import csv
import time
import tracemalloc
from itertools import permutations

import numpy as np

from siterack.compute.base import Geometry, wavenumber
from siterack.compute.correlation import SOURCES, Sites, source_fields
from siterack.compute.correlation_studies import Equipment, order_study
from siterack.compute.ground_plane import Plate, deviation
from siterack.compute.plate.full_wave import mesh_for
from siterack.compute.plate_sizing import size_table
from siterack.protocol.frequencies import parse_frequencies
from tests.support.cli import DATA

STANDARD_HZ = np.array(parse_frequencies("standard"))
FINE_HZ = np.array(parse_frequencies("30:1000:1"))
SAMPLED_ORDERS = 10


def timed(work):
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def yoons_tables():
    with (DATA / "reference" / "finite_plane_tables.csv").open() as file:
        cells = {
            (row["pol"], float(row["width_m"]), float(row["length_m"])): float(row["model_db"])
            for row in csv.DictReader(file)
        }

    def as_tables():
        found = {}
        for pol in "HV":
            widths, lengths = (sorted({cell[side] for cell in cells if cell[0] == pol}) for side in (1, 2))
            table = size_table(STANDARD_HZ, widths, lengths, Geometry(pol, 3, 1))
            found |= {(pol, widths[row], lengths[column]): value for (row, column), value in np.ndenumerate(table)}
        return found

    found, ours = timed(as_tables)
    _, theirs = timed(
        lambda: [deviation(STANDARD_HZ, Plate(*sides), Geometry(pol, 3, 1), "diffraction") for pol, *sides in cells]
    )
    error = max(abs(found[cell] - expected) for cell, expected in cells.items())
    return (
        f"Yoon's two tables, {len(cells)} plates",
        f"{ours:.2f} s, error {error:.3f} dB",
        f"{theirs:.2f} s plate by plate",
        "≤ 2 s, error ≤ 0.03 dB",
        bool(ours <= 2 and error <= 0.03),
    )


def orders():
    _, ours = timed(lambda: order_study(FINE_HZ, Sites(), Equipment(), sets=3))
    k, places = wavenumber(FINE_HZ), np.random.default_rng(1).uniform(-0.25, 0.25, (6, 3))
    _, sample = timed(
        lambda: [
            source_fields(k, source, places[place], Sites())
            for order in list(permutations(range(6)))[:SAMPLED_ORDERS]
            for source, place in zip(SOURCES, order, strict=True)
        ]
    )
    baseline = f"{sample * 3 * 720 / SAMPLED_ORDERS:.0f} s order by order (scaled from {SAMPLED_ORDERS})"
    return "720 orders × 3 sets × 971 frequencies", f"{ours:.2f} s", baseline, "≤ 2 s", ours <= 2


def full_wave():
    plate, geometry = Plate(8, 8), Geometry("V", 3, 1)
    tracemalloc.start()
    _, ours = timed(lambda: deviation([90e6], plate, geometry, "full-wave"))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    size = mesh_for(float(wavenumber(90e6)), plate, geometry).unknowns
    peak_bytes += 16 * size**2  # LAPACK's copy of the matrix is not traced.
    matrix = np.random.default_rng(1).random((4 * size, 4 * size)) + 1j
    _, theirs = timed(lambda: np.linalg.solve(matrix, matrix[0]))
    return (
        "Full wave, 8 m × 8 m at 90 MHz",
        f"{ours:.2f} s, {peak_bytes / 1e6:.0f} MB of arrays",
        f"{theirs:.2f} s only to factorise a matrix of that mesh without symmetry",
        "≤ 3 s, < 1 GB",
        ours <= 3 and peak_bytes < 1e9,
    )


def rows():
    deviation([1e8], Plate(8, 8), Geometry("V", 3, 1), "diffraction")  # Imports scipy.
    yield yoons_tables()
    yield orders()
    yield full_wave()
