import csv
import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siterack.compute.base import ComputeError, Geometry
from siterack.compute.ground_plane import Plate, deviation, height_pattern
from siterack.compute.plate.diffraction import FromEdge, single_ray
from siterack.compute.plate_sizing import size_table, smallest_plate
from siterack.protocol.frequencies import parse_frequencies
from tests.support.cli import DATA

STANDARD_HZ = np.array(parse_frequencies("standard"))
FINE_HZ = np.arange(30, 1001) * 1e6
AT_3_M = {pol: Geometry(pol, 3, 1) for pol in "HV"}
polarizations = st.sampled_from("HV")


def reference(name):
    with (DATA / "reference" / name).open() as file:
        return [(pol, *map(float, rest)) for pol, *rest in list(csv.reader(file))[1:]]


def one(frequency_mhz, plate, geometry, method, **options):
    return deviation([frequency_mhz * 1e6], plate, geometry, method, **options).deviation_db[0]


@pytest.mark.parametrize("pol", "HV")
def test_yoons_tables(pol):
    rows = [row[1:] for row in reference("finite_plane_tables.csv") if row[0] == pol]
    widths, lengths = (sorted({row[side] for row in rows}) for side in (0, 1))
    table = size_table(STANDARD_HZ, widths, lengths, AT_3_M[pol])
    assert len(rows) == table.size - 1
    for width, length, paper_db, model_db in rows:
        found = table[widths.index(width), lengths.index(length)]
        assert found == pytest.approx(model_db, abs=0.03)
        if pol == "V" or math.inf in (width, length):
            assert found == pytest.approx(paper_db, abs=0.125 if pol == "V" else 0.05)


@pytest.mark.parametrize("row", reference("finite_plane_full_wave.csv"), ids=str)
def test_full_wave_against_wire_grids_extrapolated_to_a_solid_plate(row):
    pol, width, length, frequency_mhz, expected_db = row
    assert one(frequency_mhz, Plate(width, length), AT_3_M[pol], "auto") == pytest.approx(expected_db, abs=0.1)


@pytest.mark.parametrize(("pol", "plate", "frequency_mhz"), [("V", Plate(8, 8), 30), ("H", Plate(4, 10), 45)])
def test_the_mesh_converges(pol, plate, frequency_mhz):
    *found, finest = (one(frequency_mhz, plate, AT_3_M[pol], "full-wave", refinement=r) for r in (0.5, 1, 2, 3))
    coarse, usual, fine = np.abs(np.array(found) - finest)
    assert fine < usual < min(0.05, coarse)


@settings(max_examples=20)
@given(
    polarizations,
    st.sampled_from(["diffraction", "full-wave"]),
    st.floats(4, 7),
    st.floats(5, 7),
    st.tuples(st.floats(1, 3), st.floats(1, 3)),
    st.floats(30, 70),
)
def test_reciprocity(pol, method, width, length, heights, frequency_mhz):
    there, back = (
        one(frequency_mhz, Plate(width, length), Geometry(pol, 3, tx, rx, rx), method)
        for tx, rx in (heights, heights[::-1])
    )
    assert there == pytest.approx(back, abs=1e-6 if method == "full-wave" else 0.02)


@given(polarizations, st.sampled_from([0.0, 2.0, 7.0]), st.floats(0.5, 5), st.floats(0.5, 4), st.floats(0.6, 20))
def test_the_field_is_continuous_across_the_reflection_boundary(pol, along_m, inside_m, height_m, k):
    """As the observer moves out past an edge the reflected ray vanishes, and the diffracted ray makes up for it."""
    source, boundary_m = FromEdge(inside_m, 1.0), -inside_m * height_m
    lit, dark = (single_ray(k, source, FromEdge(boundary_m + step, height_m), along_m, pol) for step in (1e-7, -1e-7))
    across_m, d2 = inside_m - boundary_m, float(lit.path_m)
    if pol == "V":
        reflected = (1 - ((1 + height_m) / d2) ** 2) / d2
    else:
        reflected = -(1 - (across_m / d2) ** 2 * (along_m > 0)) / d2
    assert complex(lit.amplitude + reflected) == pytest.approx(complex(dark.amplitude), abs=1e-5)


@pytest.mark.parametrize("pol", "HV")
def test_a_growing_plate_tends_to_the_infinite_plane(pol):
    sides = [8, 32, 128, 2048, math.inf]
    worst = size_table(STANDARD_HZ, sides, sides, AT_3_M[pol]).diagonal()
    assert np.all(np.diff(worst) < 0)
    assert worst[-2] < 0.01
    assert worst[-1] == 0


def test_a_growing_plate_tends_to_the_infinite_plane_in_full_wave():
    small, medium, large = (abs(one(30, Plate(side, side), AT_3_M["H"], "full-wave")) for side in (4, 8, 20))
    assert large < medium < small
    assert large < small / 20


@pytest.mark.long
def test_auto_changes_over_and_a_long_list_gives_what_single_frequencies_give():
    plate, geometry, calls = Plate(8, 8), AT_3_M["V"], []
    frequency_hz = np.concatenate([np.linspace(1e9, 400e6, 600), np.linspace(30e6, 90e6, 241)])
    found = deviation(frequency_hz, plate, geometry, progress=lambda *step: calls.append(step))
    assert found.method == ["diffraction"] * 600 + ["full-wave"] * 241
    assert calls == [(done, len(calls)) for done in range(1, len(calls) + 1)]
    for index in (7, 333, 599, 611, 700, 777):
        alone = one(frequency_hz[index] / 1e6, plate, geometry, "auto")
        assert found.deviation_db[index] == pytest.approx(alone, abs=0.03)
    assert 90e6 < found.changeover_hz < 400e6
    full, rays = (one(found.changeover_hz / 1e6, plate, geometry, method) for method in ("full-wave", "diffraction"))
    assert found.changeover_difference_db == pytest.approx(full - rays, abs=0.01)


def test_a_large_plate_and_a_long_list_need_little_memory():
    deviation([1e8], Plate(60, 60), Geometry("V", 30, 1))
    tracemalloc.start()
    found = deviation(np.linspace(30e6, 1e9, 10_001), Plate(60, 60), Geometry("V", 30, 1))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 50e6
    assert set(found.method) == {"diffraction"}
    assert found.changeover_hz is None
    assert np.isfinite(found.deviation_db).all()


@pytest.mark.parametrize(("frequency_mhz", "method"), [(60, "full-wave"), (900, "diffraction")])
def test_a_height_pattern_peaks_where_the_deviation_says(frequency_mhz, method):
    pattern = height_pattern(frequency_mhz * 1e6, Plate(8, 8), AT_3_M["V"])
    assert pattern.method == method
    assert pattern.infinite_db.max() == pytest.approx(0, abs=0.03)
    assert -pattern.plate_db.max() == pytest.approx(one(frequency_mhz, Plate(8, 8), AT_3_M["V"], "auto"), abs=0.03)


def test_the_standard_frequencies_miss_a_peak():
    assert size_table(STANDARD_HZ, 14, 14, AT_3_M["V"]) < 1
    assert size_table(FINE_HZ, 14, 14, AT_3_M["V"]) == pytest.approx(1.18, abs=0.01)


def test_the_smallest_plate_is_the_one_that_trying_every_size_finds():
    frequency_hz, widths, lengths = FINE_HZ[:200:2], np.arange(2, 21, 2), np.arange(6, 21, 2)
    worst = np.max([size_table(frequency_hz, widths, lengths, each) for each in AT_3_M.values()], axis=0)
    found = smallest_plate(frequency_hz, 1.0, list(AT_3_M.values()), step_m=2, largest_m=20)
    assert found.plate.width_m * found.plate.length_m == np.outer(widths, lengths)[worst <= 1].min()
    assert found.worst_db <= 1


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: Plate(0, 8), "width is 0 m"),
        (lambda: Plate(8, math.nan), "length is nan"),
        (lambda: Plate(-math.inf, 8), "width is -inf"),
        (lambda: deviation([3e7], Plate(8, 3), AT_3_M["H"]), "stand off"),
        (lambda: deviation([0], Plate(8, 8), AT_3_M["H"]), "check its unit"),
        (lambda: deviation([3e7], Plate(8, 8), AT_3_M["H"], "exact"), "give auto"),
        (lambda: deviation([3e7], Plate(8, 8), AT_3_M["H"], refinement=0), "refinement"),
        (lambda: deviation([3e7], Plate(8, math.inf), AT_3_M["H"], "full-wave"), "infinite side"),
        (lambda: deviation(STANDARD_HZ, Plate(8, 8), AT_3_M["H"], "full-wave"), "at 1000 MHz is too large"),
        (lambda: height_pattern(1e9, Plate(8, 8), AT_3_M["H"], "full-wave"), "too large"),
        (lambda: deviation(FINE_HZ[:70], Plate(4, 170), AT_3_M["H"], "full-wave", lambda *_: 1 / 0), "too long"),
        (lambda: deviation(np.linspace(1e10, 1e11, 20_000), Plate(8, 8), AT_3_M["H"]), "too many lobes"),
        (lambda: size_table(STANDARD_HZ, [8], [2, 8], AT_3_M["H"]), "stand off"),
        (lambda: size_table(STANDARD_HZ, [], [8], AT_3_M["H"]), "0 widths"),
        (lambda: size_table(FINE_HZ, range(4, 250), range(4, 250), AT_3_M["H"]), "too long"),
        (lambda: smallest_plate(STANDARD_HZ, 0, [AT_3_M["V"]]), "bound"),
        (lambda: smallest_plate(STANDARD_HZ, 1, [AT_3_M["V"]], step_m=0), "step"),
        (lambda: smallest_plate(STANDARD_HZ, 1, [AT_3_M["V"]], largest_m=4), "no side"),
        (lambda: smallest_plate(STANDARD_HZ, 0.1, [AT_3_M["V"]], largest_m=8), "no plate"),
    ],
)
def test_refusals(work, message):
    with pytest.raises(ComputeError, match=message):
        work()
