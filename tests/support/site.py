"""The reference tables of the ideal site and the dipoles."""

import csv

import numpy as np

from siterack.compute.base import Geometry
from tests.support.cli import DATA

THREE_ANTENNAS = DATA / "reference" / "three_antennas"
PAIR_FILES = [THREE_ANTENNAS / f"pair_{pair}.csv" for pair in (12, 13, 23)]
TRIANGLE = [(0, 1), (0, 2), (1, 2)]


def reference_rows(name):
    with (DATA / "reference" / name).open(newline="") as file:
        return [
            {key: text if key == "pol" else float(text) for key, text in row.items()} for row in csv.DictReader(file)
        ]


def geometry_of(row):
    return Geometry(row["pol"], row["distance_m"], row["tx_height_m"], row["scan_low_m"], row["scan_high_m"])


def true_factors_db():
    """The three antennas' free-space factors: antennas × frequencies."""
    return np.loadtxt(THREE_ANTENNAS / "free_space_af.csv", delimiter=",", skiprows=1)[:, 1:].T
