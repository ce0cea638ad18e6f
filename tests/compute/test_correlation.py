import csv
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from siterack.compute.base import ComputeError, wavenumber
from siterack.compute.correlation import SOURCES, Sites, correlation_db, envelope_db, fields_dbuv_m, source_fields
from siterack.compute.correlation_measured import from_emissions, from_traces
from siterack.compute.correlation_studies import Equipment, coherent_correlation_db, monte_carlo_study, order_study
from siterack.compute.far_limit import far_limit
from siterack.compute.point_sources import ELECTRIC_IMAGE, X, Z, electric, magnetic
from siterack.compute.readings.tables import interpolate
from tests.support.cli import DATA

FINE_HZ = np.arange(30, 1001) * 1e6
FEW_HZ = np.array([30e6, 200e6, 700e6])
STEPPED = [30e6, 230e6, 230e6, 1e9], [30, 30, 37, 37]
vectors = st.tuples(*[st.floats(0.2, 3)] * 3).map(np.array)


def test_the_reference_table():
    with (DATA / "reference" / "single_dipole_correlation.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 96
    for row in rows:
        found = correlation_db([float(row["frequency_mhz"]) * 1e6], row["source"])
        assert found == pytest.approx([float(row["correlation_db"])], abs=0.03)


def test_lees_mean():
    assert correlation_db(FINE_HZ, "electric-x").mean() == pytest.approx(5.3, abs=0.01)


@given(vectors, vectors, st.floats(0.1, 20))
def test_a_source_and_its_image_leave_no_field_along_the_metal(offset, moment, k):
    for radiate, image in ((electric, ELECTRIC_IMAGE), (magnetic, -ELECTRIC_IMAGE)):
        for axis in (X, Z):
            direct = radiate(offset * [1, -1, 1], moment, axis).at(k)
            assert direct == pytest.approx(-radiate(offset, moment * image, axis).at(k))


@pytest.mark.parametrize("source", ["electric-z", "magnetic-z"])
def test_a_z_source_has_a_field_only_on_the_open_site(source):
    far, oats = fields_dbuv_m(FEW_HZ, source)
    assert np.isnan(far).all()
    assert np.isfinite(oats).all()
    with pytest.raises(ComputeError, match="no correlation of its own"):
        correlation_db(FEW_HZ, source)


def test_a_picowatt_gives_the_textbook_field():
    far, _ = fields_dbuv_m([1e9], "electric-y")
    assert 10 ** (far / 20) == pytest.approx(np.sqrt(30 * 1.5) / 3, rel=1e-3)


def test_the_envelope_recovers_a_line_under_ripple():
    line = 40 - FINE_HZ / 1e8
    rippled = line - 12 * np.sin(np.pi * (FINE_HZ - 30e6) / 10e6) ** 2
    assert envelope_db(FINE_HZ, rippled) == pytest.approx(line, abs=1e-6)


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=40))
def test_the_envelope_is_never_below_its_curve(levels):
    assert np.all(envelope_db(FINE_HZ[: len(levels)], levels) >= levels)


def test_the_envelope_fills_the_open_sites_dips_and_so_lowers_the_correlation():
    lowered = correlation_db(FINE_HZ, "electric-y") - correlation_db(FINE_HZ, "electric-y", envelope=True)
    assert lowered.min() > -0.01
    assert lowered.max() > 1


def test_the_order_study_is_what_all_720_orders_give():
    places = 0.5 * (np.random.default_rng(7).random((6, 3)) - 0.5)
    k = wavenumber(FEW_HZ)
    fields = {name: [np.array(source_fields(k, name, place, Sites())) for place in places] for name in SOURCES}
    found = order_study(FEW_HZ, Sites(), Equipment(0.5, seed=7), sets=1)
    for pol, names in (("H", "electric-x magnetic-y magnetic-z"), ("V", "electric-y electric-z magnetic-x")):
        sums = np.array(
            [
                sum(fields[name][order[SOURCES.index(name)]] for name in names.split())
                for order in permutations(range(6))
            ]
        )
        each_db = 20 * np.log10(sums[:, 0] / sums[:, 1])
        assert found[pol].smallest_db == pytest.approx(each_db.min(axis=0))
        assert found[pol].largest_db == pytest.approx(each_db.max(axis=0))
        assert found[pol].correlation_db == pytest.approx((each_db.min(axis=0) + each_db.max(axis=0)) / 2)


def test_the_orders_spread_grows_with_the_equipment():
    small, large = (order_study(FEW_HZ, Sites(), Equipment(size), envelope=True)["H"] for size in (0.02, 0.5))
    assert (small.largest_db - small.smallest_db).max() < 0.2
    assert (large.largest_db - large.smallest_db).max() > 2


@pytest.mark.parametrize(
    ("lit", "row", "like"),
    [
        ("electric-x", 0, "electric-x"),
        ("electric-z", 0, "electric-x"),
        ("electric-y", 1, "electric-y"),
        ("magnetic-y", 0, "magnetic-y"),
        ("magnetic-z", 1, "magnetic-x"),
    ],
)
def test_one_source_on_the_turning_table_gives_the_single_dipoles_correlation(lit, row, like):
    k, strengths = wavenumber(FEW_HZ), np.where(np.array(SOURCES) == lit, 1j, 1e-6)
    found = coherent_correlation_db(k, np.zeros((6, 3)), strengths, Sites(), Sites().scan_heights(k.max()))
    assert found[row] == pytest.approx(correlation_db(FEW_HZ, like), abs=0.01)


def test_monte_carlo_repeats_with_its_seed_and_its_interval_narrows():
    few, again, many, other = (
        monte_carlo_study(FEW_HZ[:2], Sites(), Equipment(seed=seed), trials)["V"]
        for seed, trials in ((1, 20), (1, 20), (2, 180), (3, 20))
    )
    assert np.array_equal(few.correlation_db, again.correlation_db)
    assert not np.array_equal(few.correlation_db, other.correlation_db)
    assert np.all(many.mean_high_db - many.mean_low_db < (few.mean_high_db - few.mean_low_db) / 2)
    assert np.all((few.mean_low_db < many.mean_high_db) & (many.mean_low_db < few.mean_high_db))
    assert np.all(np.diff([many.trial_low_db, many.mean_low_db, many.mean_high_db, many.trial_high_db], axis=0) > 0)


def test_repeats_give_welchs_interval():
    far, oats = [45.0, 45.6, 44.9], [40.2, 39.1, 40.0, 39.7]
    found = from_traces([([1e8], [level]) for level in far], [([1e8], [level]) for level in oats])
    low, high = stats.ttest_ind(far, oats, equal_var=False).confidence_interval()
    assert found.correlation_db - found.uncertainty_db == pytest.approx([low])
    assert found.correlation_db + found.uncertainty_db == pytest.approx([high])
    assert found.far_spread_db == pytest.approx([np.std(far, ddof=1)])


def test_one_run_has_no_spread_and_traces_meet_where_they_overlap():
    found = from_traces([([3e7, 1e8, 2e8], [50, 50, 50])], [([5e7, 2e8], [40, 44])])
    assert found.frequency_hz.tolist() == [1e8, 2e8]
    assert found.correlation_db == pytest.approx([8, 6])
    assert np.isnan([found.far_spread_db, found.oats_spread_db, found.uncertainty_db]).all()


def test_comb_traces_are_compared_by_their_lines_and_not_their_noise():
    noise = np.random.default_rng(1).normal(10, 1, (2, FINE_HZ.size))
    far, oats = np.where(FINE_HZ % 50e6 == 0, [[55.0], [50.0]], noise)
    found = from_traces([(FINE_HZ, far)], [(FINE_HZ, oats)], envelope=True)
    assert (found.frequency_hz[0], found.frequency_hz[-1]) == (50e6, 1e9)
    assert found.correlation_db == pytest.approx(5)


def test_emissions_are_paired_by_frequency():
    found = from_emissions([([300e6, 100e6, 200e6], [47, 45, 46])], [([100.05e6, 201e6, 299.9e6], [40, 40, 40])])
    assert found.frequency_hz.tolist() == [100e6, 300e6]
    assert found.correlation_db.tolist() == [5, 7]


@given(st.lists(st.integers(20, 1200), min_size=2, max_size=20, unique=True).map(sorted), st.floats(0, 1))
def test_a_far_limit_is_the_limit_plus_the_correlation_everywhere(megahertz, fraction):
    known_hz = np.array([*sorted({*megahertz, 229, 231})]) * 1e6
    known_db = 5 + 3 * np.sin(known_hz / 1e7)
    rows_hz, rows_db = far_limit(*STEPPED, known_hz, known_db)
    assert (rows_hz[0], rows_hz[-1]) == (max(30e6, known_hz[0]), min(1e9, known_hz[-1]))
    assert np.diff(rows_db[rows_hz == 230e6]) == pytest.approx([7])
    at = [230e6, rows_hz[0] + fraction * (rows_hz[-1] - rows_hz[0])]
    expected = interpolate(*STEPPED, at) + interpolate(known_hz, known_db, at)
    assert interpolate(rows_hz, rows_db, at) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: Sites(height_m=-1), "above the ground"),
        (lambda: Sites(far_distance_m=float("nan")), "FAR's distance"),
        (lambda: Sites(scan_low_m=5), "downwards"),
        (lambda: correlation_db(FEW_HZ, "electric"), "give one of"),
        (lambda: correlation_db([30], "electric-x"), "check its unit"),
        (lambda: envelope_db([2e8, 1e8], [1, 2]), "ascend"),
        (lambda: Equipment(seed=-1), "seed"),
        (lambda: Equipment(size_m=0), "size"),
        (lambda: order_study(FEW_HZ, Sites(), Equipment(2)), "reaches the ground"),
        (lambda: order_study(FEW_HZ, Sites(far_distance_m=0.4), Equipment()), "reaches the antenna"),
        (lambda: order_study(FEW_HZ, Sites(), Equipment(), sets=0), "sets"),
        (lambda: order_study(FINE_HZ * 10, Sites(), Equipment(), sets=1000), "too long"),
        (lambda: monte_carlo_study(FEW_HZ, Sites(), Equipment(), 1), "trials"),
        (lambda: monte_carlo_study(FINE_HZ, Sites(), Equipment(), 10_000), "too long"),
        (lambda: from_traces([], [([1e8], [1])]), "both sites"),
        (lambda: from_traces([([1e8], [1])], [([2e8], [1])]), "in common"),
        (lambda: from_traces([(FEW_HZ, [1, 2, 1])], [(FEW_HZ, [1, 2, 1])], envelope=True), "no envelope"),
        (lambda: far_limit(*STEPPED, [2e9], [5]), "inside the limit"),
    ],
)
def test_refusals(work, message):
    with pytest.raises(ComputeError, match=message):
        work()
