"""The reference tables of the ideal site and the antennas."""

import csv
import json
from dataclasses import dataclass

import numpy as np

from siterack.compute import antennas
from siterack.compute.base import FreeSpace, Geometry
from siterack.protocol.shapes import dimensions, read_shape
from tests.support.cli import DATA

THREE_ANTENNAS = DATA / "reference" / "three_antennas"
PAIR_FILES = [THREE_ANTENNAS / f"pair_{pair}.csv" for pair in (12, 13, 23)]
OTHER_ANTENNAS = DATA / "reference" / "other_antennas.json"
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


@dataclass(frozen=True)
class ReferencePair:
    """Two equal antennas on a perfect site, by NEC-2."""

    folder: str
    geometry: Geometry

    def __str__(self):
        return f"{self.folder}-{self.geometry.polarization}-{self.geometry.distance_m}m"

    @property
    def shape_file(self):
        return DATA / "reference" / self.folder / "shape.toml"

    @property
    def file(self):
        at = self.geometry
        return self.shape_file.with_name(f"pair_{at.polarization}_{at.distance_m}m_tx{at.tx_height_m}m.csv")

    @property
    def antenna(self):
        return antennas.from_dimensions(dimensions(read_shape(self.shape_file)))

    @property
    def frequency_hz(self):
        return 1e6 * _column(self.file, 0)

    @property
    def attenuation_db(self):
        return _column(self.file, 1)

    @property
    def af_db(self):
        return _column(self.file.with_name("free_space_af.csv"), 1)

    @property
    def coupling_db(self):
        return self.attenuation_db - 2 * self.af_db - antennas.theory_db(self.frequency_hz, self.geometry)


REFERENCE_PAIRS = [
    ReferencePair(folder, geometry)
    for folder in ("biconical", "log_periodic")
    for geometry in (Geometry("H", 10, 2), Geometry("H", 3, 1), Geometry("V", 3, 1))
]


def _column(path, number):
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, number]


def other_pairs():
    """Each pair of other shapes: its name, both antennas, and rows of a site and NEC-2's values there."""
    heading, *cases = json.loads(OTHER_ANTENNAS.read_text())
    for case in cases:
        rows = [dict(zip(heading["columns"], row, strict=True)) for row in case["rows"]]
        for row in rows:
            row["site"] = FreeSpace(case["distance_m"])
            if case["pol"]:
                heights_m = (case["tx_height_m"], row["rx_height_m"], row["rx_height_m"])
                row["site"] = Geometry(case["pol"], case["distance_m"], *heights_m)
        tx, rx = (antennas.from_dimensions(heading["shapes"][case[end]]) for end in ("tx", "rx"))
        yield f"{case['tx']}-{case['rx']}-{case['pol'] or 'free'}-{case['distance_m']}m", tx, rx, rows
