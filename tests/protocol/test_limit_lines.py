import csv

import pytest

from siterack.protocol.limit_lines import ALL_LIMITS, BUILT_IN_LIMITS, above_1ghz, for_site, top_of_range_hz
from tests.support.cli import DATA


def test_the_built_in_lines_are_exactly_the_reference_table():
    with (DATA / "reference" / "limits.csv").open(encoding="utf-8") as file:
        expected = [
            (
                f"{row['standard']} class {row['class']}",
                "far" if row["site"] == "FAR" else "oats",
                float(row["distance_m"]),
                row["detector"],
                (float(row["start_mhz"]) * 1e6, float(row["stop_mhz"]) * 1e6),
                (float(row["start_dbuv_m"]), float(row["stop_dbuv_m"])),
                row["evidence"],
            )
            for row in csv.DictReader(file)
        ]
    bands = [
        (
            line.title.partition(" at ")[0],
            line.site,
            line.distance_m,
            line.detector,
            line.frequency_hz[start : start + 2],
            line.value_db[start : start + 2],
            line.evidence,
        )
        for line in BUILT_IN_LIMITS.values()
        for start in range(0, len(line.frequency_hz), 2)
    ]
    assert bands == expected


def test_a_name_tells_the_class_site_and_distance():
    assert {"cispr32-b-10m", "cispr32-b-3m", "cispr32-b-far-3m", "fcc15-b-3m"} <= set(BUILT_IN_LIMITS)
    for name, line in BUILT_IN_LIMITS.items():
        assert name == line.name
        assert name.endswith(f"-{line.distance_m:g}m")
        assert ("-far-" in name) == (line.site == "far")
        assert f"class {name.split('-')[1].upper()} " in line.title


def test_the_lines_above_1_ghz_are_exactly_the_reference_table():
    with (DATA / "reference" / "limits_above_1ghz.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    lines = [line for line in ALL_LIMITS.values() if line.detector != "QP"]
    assert sum(len(line.frequency_hz) // 2 for line in lines) == len(rows)
    for row in rows:
        title = row["standard"] + (f" class {row['class']}," if row["class"] else ",")
        (line,) = [line for line in lines if line.title.startswith(title) and line.detector == row["detector"]]
        first = 2 * line.frequency_hz[::2].index(float(row["start_mhz"]) * 1e6)
        assert line.frequency_hz[first + 1] == float(row["stop_mhz"]) * 1e6
        assert line.value_db[first : first + 2] == (float(row["start_dbuv_m"]), float(row["stop_dbuv_m"]))
        assert line.distance_m == float(row["distance_m"])
        assert row["evidence"] in line.table().note


@pytest.mark.parametrize(
    ("name", "average"),
    [
        ("cispr32-b-10m", "cispr32-b-average-3m"),
        ("cispr32-a-far-3m", "cispr32-a-average-3m"),
        (for_site("cispr32-2019-b", True, 3), "cispr32-2019-b-average-3m"),
        ("fcc15-a-3m", "fcc15-a-average-10m"),
    ],
)
def test_a_quasi_peak_line_names_those_that_carry_it_on(name, average):
    assert [line.name for line in above_1ghz(name)] == [average, average.replace("average", "peak")]
    assert not above_1ghz("cispr11-b-10m")


@pytest.mark.parametrize(
    ("internal_mhz", "cispr_ghz", "fcc_ghz"),
    [(100, 1, 1), (108, 1, 2), (500, 2, 5), (1000, 5, 5), (1100, 5.5, 5.5), (2400, 6, 12), (24000, 6, 40)],
)
def test_the_highest_internal_frequency_sets_the_top_of_the_range(internal_mhz, cispr_ghz, fcc_ghz):
    assert top_of_range_hz(internal_mhz * 1e6, ["cispr32-b"]) == cispr_ghz * 1e9
    assert top_of_range_hz(internal_mhz * 1e6, ["cispr32-b", "fcc15-b"]) == fcc_ghz * 1e9
