import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siterack.compute import dipoles, ssm
from siterack.compute.base import SPEED_OF_LIGHT_M_S, ComputeError, Geometry, wavenumber
from siterack.compute.dipoles import Dipole
from siterack.compute.ideal_site import free_space_nsa_db, nsa_theory_db
from siterack.compute.wires.thin_wire import Wire
from siterack.compute.wires.wire_pair import OverGround
from tests.support.site import geometry_of, reference_rows

SITE = Geometry("H", 10, 2)
TUNED = Dipole(None, 0.0015, 100)
wires = st.builds(Dipole, st.floats(0.3, 1.8), st.floats(0.001, 0.005), st.floats(50, 200))


def test_tuned_pairs_match_the_full_wave_solver():
    for row in reference_rows("tuned_dipole_pairs.csv"):
        frequency_hz, dipole = row["frequency_mhz"] * 1e6, Dipole(row["length_m"], row["radius_m"], row["balun_ohm"])
        attenuation_db = dipoles.site_attenuation_db(frequency_hz, dipole, dipole, geometry_of(row))
        assert attenuation_db == pytest.approx(row["site_attenuation_db"], abs=0.25), row
        assert dipoles.free_space_af_db(frequency_hz, dipole) == pytest.approx(row["free_space_af_db"], abs=0.25), row
        assert dipoles.resonant_length_m(frequency_hz, row["radius_m"]) == pytest.approx(row["length_m"], rel=0.015)


@pytest.mark.parametrize("radius_m", [1e-6, 1e-4, 0.003])
def test_a_resonant_dipole_has_no_reactance(radius_m):
    length_m = float(dipoles.resonant_length_m(300e6, radius_m))
    wire = Wire(float(wavenumber(300e6)), length_m, radius_m, 0, 32)
    assert wire.input_impedance_ohm().imag == pytest.approx(0, abs=0.1)
    assert wire.input_impedance_ohm().real == pytest.approx(73, abs=3)


def test_a_thicker_dipole_is_shorter_up_to_the_thickest_allowed():
    lengths_m = [dipoles.resonant_length_m(300e6, radius_m) for radius_m in (0.001, 0.003, 0.005, 0.0083)]
    assert np.all(np.diff(lengths_m) < 0)


def test_a_matched_resonant_dipole_has_the_factor_of_its_textbook_gain():
    frequency_hz = np.array([30e6, 300e6, 1e9])
    expected_db = 20 * np.log10(9.73 * frequency_hz / SPEED_OF_LIGHT_M_S / np.sqrt(1.64))
    assert dipoles.free_space_af_db(frequency_hz, Dipole(None, 0.0005, 72)) == pytest.approx(expected_db, abs=0.03)


@settings(max_examples=25)
@given(wires, wires, st.sampled_from("HV"), st.floats(30e6, 1e9), st.floats(1, 4), st.floats(1, 4), st.floats(1, 10))
def test_reciprocity(one, other, polarization, frequency_hz, height, other_height, distance):
    there = Geometry(polarization, distance, height, other_height, other_height)
    back = Geometry(polarization, distance, other_height, height, height)
    assert dipoles.site_attenuation_db(frequency_hz, one, other, there) == pytest.approx(
        dipoles.site_attenuation_db(frequency_hz, other, one, back), abs=0.001
    )


@settings(max_examples=10)
@given(st.sampled_from("HV"), st.floats(60e6, 600e6), st.floats(0.4, 0.55))
def test_the_result_settles_as_the_mesh_is_refined(polarization, frequency_hz, wavelengths):
    length_m, levels_db = wavelengths * SPEED_OF_LIGHT_M_S / frequency_hz, []
    for segments in (4, 32, 64):
        wire = Wire(float(wavenumber(frequency_hz)), length_m, length_m / 2000, 100, segments)
        levels_db.append(20 * np.log10(OverGround(wire, wire, Geometry(polarization, 3, 2, 1.5)).largest_current_a()))
    coarse, usual, fine = levels_db
    assert abs(usual - fine) < 0.25
    assert abs(usual - fine) < max(0.02, abs(coarse - fine) / 2)


@pytest.mark.parametrize("geometry", [Geometry("H", 3, 2), Geometry("V", 3, 1), Geometry("H", 30, 1, 2, 6)])
def test_the_scan_finds_the_largest_current(geometry):
    for frequency_hz in (170e6, 520e6, 1e9):
        wire = Wire(float(wavenumber(frequency_hz)), 0.47 * SPEED_OF_LIGHT_M_S / frequency_hz, 0.0015, 50, 32)
        pair = OverGround(wire, wire, geometry)
        everywhere = pair.current_a(np.linspace(geometry.scan_low_m, geometry.scan_high_m, 1501))
        assert 20 * np.log10(pair.largest_current_a() / everywhere.max()) == pytest.approx(0, abs=0.01)


def test_coupling_is_large_for_long_dipoles_close_together_and_vanishes_for_small_ones():
    assert dipoles.mutual_coupling_db(30e6, TUNED, TUNED, Geometry("H", 3, 2)) == pytest.approx(3.5, abs=0.2)
    small = Dipole(0.05, 0.0002, 50)
    for polarization in "HV":
        coupling_db = dipoles.mutual_coupling_db([300e6, 1e9], small, small, Geometry(polarization, 10, 1))
        assert coupling_db == pytest.approx(0, abs=0.05)
    assert dipoles.free_space_coupling_db([30e6, 300e6], small, small, 3) == pytest.approx(0, abs=0.02)


def test_free_space_is_a_site_whose_ground_is_far_away():
    high = Geometry("V", 3, 100, 100, 100)
    coupling_db = dipoles.free_space_coupling_db(30e6, TUNED, TUNED, 3)
    attenuation_db = coupling_db + 2 * dipoles.free_space_af_db(30e6, TUNED) + free_space_nsa_db(30e6, 3)
    assert attenuation_db == pytest.approx(dipoles.site_attenuation_db(30e6, TUNED, TUNED, high), abs=0.01)


@pytest.mark.parametrize(("pairs", "known"), [([(0, 0), (1, 1)], ()), ([(0, 1)], (0,))])
def test_the_correction_turns_a_plain_result_into_free_space_factors(pairs, known):
    frequency_hz, antennas, steps = np.array([40e6, 110e6]), [TUNED, Dipole(1.3, 0.005, 200)], []
    truth = np.array([dipoles.free_space_af_db(frequency_hz, each) for each in antennas])
    measured = [dipoles.site_attenuation_db(frequency_hz, antennas[i], antennas[j], SITE) for i, j in pairs]
    plain = ssm.solve(pairs, measured, nsa_theory_db(frequency_hz, SITE), 2, {i: truth[i] for i in known}).af_db
    correction = dipoles.ssm_correction_db(frequency_hz, antennas, pairs, SITE, lambda *step: steps.append(step), known)
    assert np.abs(plain - truth).max() > 0.1
    assert plain - correction == pytest.approx(truth)
    assert steps == [(done + 1, 2 * len(pairs)) for done in range(2 * len(pairs))]


@pytest.mark.parametrize(
    ("frequency_hz", "sizes", "geometry", "message"),
    [
        (30e6, (1, 0.05, 50), SITE, "too thick"),
        (30e6, (1, 0, 50), SITE, "radius"),
        (30e6, (-1, 0.001, 50), SITE, "length"),
        (30e6, (1, 0.001, float("nan")), SITE, "balun"),
        (1e9, (1, 0.01, 50), SITE, "too thick .* at 1000 MHz"),
        (1e9, (None, 0.005, 50), SITE, "too thick .* at 1000 MHz"),
        (1e9, (4.8, 0.005, 50), SITE, "too long for the mesh"),
        (30e6, (4.8, 0.005, 50), Geometry("V", 10, 2.75), r"below the ground; raise its centre to at least 2\.5 m"),
        (30e6, (None, 0.005, 50), Geometry("V", 10, 1, 3), "below the ground"),
        (30e6, (4.8, 0.005, 50), Geometry("H", 10, 0.02), "too near the ground"),
        (30e6, (4.8, 0.005, 50), Geometry("H", 0.01, 2), "nearly touch"),
        (np.linspace(30e6, 1e9, 100_001), (1.3, 0.005, 50), SITE, "too long; use fewer"),
    ],
)
def test_refuses_what_the_model_does_not_hold_for(frequency_hz, sizes, geometry, message):
    with pytest.raises(ComputeError, match=message):
        dipoles.check(frequency_hz, Dipole(*sizes), geometry)
    with pytest.raises(ComputeError, match=message):
        dipoles.site_attenuation_db(frequency_hz, Dipole(*sizes), Dipole(*sizes), geometry)
