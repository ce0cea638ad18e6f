import csv

from siterack.protocol.limit_lines import BUILT_IN_LIMITS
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
