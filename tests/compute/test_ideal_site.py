import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.compute.base import ComputeError, Geometry, wavenumber
from siterack.compute.ideal_site import Soil, ed_max_dbuv_m, field_dbuv_m, free_space_nsa_db, nsa_theory_db
from tests.support.site import geometry_of, reference_rows

SITE = Geometry("H", 10, 1)


def logarithmic(low, high):
    return st.floats(0, 1).map(lambda share: min(high, low * (high / low) ** share))


@st.composite
def geometries(draw):
    low, high = sorted(draw(logarithmic(0.05, 30)) for _ in range(2))
    return Geometry(draw(st.sampled_from("HV")), draw(logarithmic(0.1, 1000)), draw(logarithmic(0.05, 30)), low, high)


def test_matches_the_reference_table():
    for row in reference_rows("ideal_site.csv"):
        frequency_hz, geometry = row["frequency_mhz"] * 1e6, geometry_of(row)
        assert ed_max_dbuv_m(frequency_hz, geometry) == pytest.approx(row["ed_max_dbuv_m"], abs=0.01)
        assert nsa_theory_db(frequency_hz, geometry) == pytest.approx(row["nsa_db"], abs=0.01)


@given(geometries(), logarithmic(1e6, 2e9), st.none() | st.builds(Soil, logarithmic(1, 80), logarithmic(1e-5, 10)))
def test_the_maximum_is_the_true_one(geometry, frequency_hz, soil):
    frequencies = frequency_hz * np.array([0.8, 0.9, 1])
    heights = np.geomspace(geometry.scan_low_m, geometry.scan_high_m, 30_000)
    brute_force = field_dbuv_m(frequencies, heights, geometry, soil).max(axis=1)
    assert ed_max_dbuv_m(frequencies, geometry, soil) == pytest.approx(brute_force, abs=0.005)


@pytest.mark.parametrize("geometry", [Geometry("H", 3, 2), Geometry("V", 3, 2.5), Geometry("H", 10, 1, 2.5, 2.5)])
def test_the_maximum_holds_over_a_sweep_with_nulls_and_competing_lobes(geometry):
    frequencies = np.geomspace(30e6, 6e9, 200)
    heights = np.linspace(geometry.scan_low_m, geometry.scan_high_m, 4001)
    brute_force = field_dbuv_m(frequencies, heights, geometry).max(axis=1)
    assert ed_max_dbuv_m(frequencies, geometry) == pytest.approx(brute_force, abs=0.005)


def test_a_result_does_not_depend_on_the_other_frequencies():
    frequencies = np.array([[900e6, 30e6], [455e6, 31e6]])
    singly = [[nsa_theory_db(each, SITE) for each in row] for row in frequencies]
    assert nsa_theory_db(frequencies, SITE) == pytest.approx(np.array(singly), abs=1e-5)
    assert nsa_theory_db([], SITE).shape == (0,)


def test_memory_grows_with_the_frequencies_only():
    frequencies = np.linspace(30e6, 40e9, 100_001)
    tracemalloc.start()
    ed_max_dbuv_m(frequencies, Geometry("H", 100, 50, 1, 100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * frequencies.nbytes


@pytest.mark.parametrize("polarization", "HV")
def test_soil_that_conducts_well_is_metal(polarization):
    geometry, frequencies = Geometry(polarization, 10, 1), [30e6, 300e6, 1e9]
    over_metal = nsa_theory_db(frequencies, geometry)
    assert nsa_theory_db(frequencies, geometry, Soil(1, 1e8)) == pytest.approx(over_metal, abs=0.01)


def test_dry_soil_reflects_nothing_at_the_brewster_angle():
    geometry = Geometry("V", 6, 1)  # tan γ = 2/6 = 1/√9.
    assert field_dbuv_m(100e6, 1, geometry, Soil(9, 0)) == pytest.approx(10 * np.log10(49.2 / 36))


def test_lossy_soil_reflects_as_its_refractive_index_says():
    k = wavenumber(50e6)
    index = np.sqrt(15 - 0.05j / (2 * np.pi * 50e6 * 8.854e-12))
    overhead = abs(np.exp(-2j * k) / 2 + (1 - index) / (1 + index) * np.exp(-4j * k) / 4)
    field = field_dbuv_m(50e6, 3, Geometry("H", 0.001, 1), Soil(15, 0.05))
    assert field == pytest.approx(20 * np.log10(np.sqrt(49.2) * overhead), abs=0.005)


def test_free_space_is_a_site_whose_ground_reflects_nothing_plus_the_near_field():
    assert free_space_nsa_db(1e9, 10) == pytest.approx(nsa_theory_db(1e9, SITE, Soil(1, 0)), abs=0.01)
    assert free_space_nsa_db(30e6, 3) - nsa_theory_db(30e6, Geometry("H", 3, 1), Soil(1, 0)) == pytest.approx(
        0.98, abs=0.01
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nsa_theory_db([30], SITE), "check its unit"),
        (lambda: nsa_theory_db([np.nan], SITE), "check its unit"),
        (lambda: field_dbuv_m(30e6, [-1], SITE), "above the ground"),
        (lambda: free_space_nsa_db(30e6, 0), "distance"),
        (lambda: Soil(0.5, 0), "permittivity"),
        (lambda: Soil(4, -1), "conductivity"),
        (lambda: nsa_theory_db(1e11, Geometry("H", 3, 50, 1, 100), Soil(4, 0)), "too many lobes"),
    ],
)
def test_refuses_impossible_input(call, message):
    with pytest.raises(ComputeError, match=message):
        call()
