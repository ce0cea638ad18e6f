"""The simulated site above 1 GHz, against figures that are worked out here by hand."""

import numpy as np
import pytest

from siterack.drivers.sim.radio.scene import Output
from siterack.drivers.sim.radio.tuning import Tuning
from tests.drivers.sim.still import Stage, radio_of, read_dbuv, table_db

HORN = {"path": "equipment", "equipment_on": True, "distance_m": 3, "rx_antenna": "sim-horn", "absorber": True}
HORN |= {"cables": ["sim-horn-cable"], "preamp": "sim-horn-preamp"}
AT_3_M_DB = 20 * np.log10(10 / 3)
OFFSETS_M = np.array([0, 0.02, 0.10, 0.18, 0.30, 0.40])


def field_dbuv_m(radio, frequency_hz, detector="peak"):
    tuning = Tuning(frequency_hz, frequency_hz, 1, 1e6, 1.0, 10, detector, emi_filter=True)
    horn, cable, preamp = (table_db(radio, f"sim-horn{part}", frequency_hz) for part in ("", "-cable", "-preamp"))
    return float(read_dbuv(radio, tuning)[0] + horn + cable - preamp)


def with_source(stage=None, setup=None, scenario=None, **source):
    sources = [{"frequency_hz": 2e9, "strength_dbuv_m": 70} | source]
    radio = radio_of(stage, equipment={"sources": sources}, **scenario or {})
    radio.arrange(HORN | (setup or {}))
    return radio


def transmission_db(radio, frequency_hz, **setup):
    tuning = Tuning(frequency_hz, frequency_hz, 1, 100, 1.0, 0, "rms")
    radio.drive(Output(0.0))
    radio.arrange({"path": "through"})
    through_dbuv = read_dbuv(radio, tuning)[0]
    radio.arrange({"path": "antennas", "distance_m": 3, "rx_antenna": "sim-horn", "absorber": True} | setup)
    return read_dbuv(radio, tuning)[0] - through_dbuv


def test_absorber_leaves_the_free_space_field_and_a_bare_floor_does_not():
    assert field_dbuv_m(with_source(), 2e9) == pytest.approx(70 + AT_3_M_DB, abs=0.1)
    bare = with_source(scenario={"mistake": "absorber-missing"})
    assert abs(field_dbuv_m(bare, 2e9) - 70 - AT_3_M_DB) > 1


def test_a_horn_is_3_db_down_at_half_its_beamwidth():
    width_deg = radio_of().truth({"what": "antenna", "name": "sim-horn", "frequency_hz": 2e9})["beamwidth_deg"][0]
    half = np.radians(width_deg / 2)
    raised = with_source(Stage(height=1 + 3 * np.tan(half)))
    assert field_dbuv_m(raised, 2e9) == pytest.approx(70 + AT_3_M_DB + 20 * np.log10(np.cos(half)) - 3, abs=0.1)


@pytest.mark.parametrize(
    ("timing", "detector", "under_peak_db"),
    [
        ({"on_s": 1e-4, "off_s": 9e-4}, "average", 20),
        ({"on_s": 1e-4, "off_s": 9e-4}, "cispr-average", 20),
        ({"on_s": 1e-4, "off_s": 9e-4}, "rms", 10),
        ({"on_s": 0.1, "off_s": 0.9}, "cispr-average", 9.04),
        ({"repetition_hz": 1000, "bandwidth_hz": 10e6, "strength_dbuv_m": 85}, "average", 60),
    ],
)
def test_the_average_of_a_pulsed_source_is_below_its_peak(timing, detector, under_peak_db):
    radio = with_source(**{"strength_dbuv_m": 75} | timing)
    noise_uv_m = 10 ** (field_dbuv_m(radio, 2.1e9, detector) / 20)
    truth = radio.truth({"what": "emissions-above-1ghz"})["emissions"][0]
    average_dbuv_m = 20 * np.log10(10 ** (field_dbuv_m(radio, 2e9, detector) / 20) - noise_uv_m)
    assert average_dbuv_m == pytest.approx(truth["peak_dbuv_m"] - under_peak_db, abs=0.15)
    if detector == "cispr-average":
        assert truth["average_dbuv_m"] == pytest.approx(average_dbuv_m, abs=0.15)


def test_a_lobe_is_as_narrow_as_the_size_makes_it():
    stage = Stage(tilt=90)
    radio = with_source(stage, frequency_hz=6e9, axis=[0, 1, 0], lobe_deg=0, size_m=0.5)
    on_axis_dbuv_m = field_dbuv_m(radio, 6e9)
    stage.angle = 5.07 / 2
    assert on_axis_dbuv_m - field_dbuv_m(radio, 6e9) == pytest.approx(2.5, abs=0.15)  # 3 dB, on a floor of -16.5 dB.


def test_two_horns_follow_friis():
    radio = radio_of()
    gains_dbi = [
        radio.truth({"what": "antenna", "name": name, "frequency_hz": 3e9})["gain_dbi"][0]
        for name in ("sim-horn", "sim-horn-2")
    ]
    assert transmission_db(radio, 3e9, tx_antenna="sim-horn-2") == pytest.approx(sum(gains_dbi) - 51.53, abs=0.04)


@pytest.mark.parametrize(("frequency_hz", "reflection"), [(2.35e9, 0.4), (4e9, 0.4), (5e9, 0.0)])
def test_a_defect_above_1_ghz_is_a_reflector_of_its_coefficient(frequency_hz, reflection):
    radio = radio_of(defect={"low_hz": 2e9, "high_hz": 4e9, "reflection": 0.4})
    levels_db = [transmission_db(radio, frequency_hz, tx_antenna="sim-omni", offset_m=each) for each in OFFSETS_M]
    phase = 4 * np.pi * frequency_hz / 299_792_458 * (1 - OFFSETS_M)
    expected_db = np.ptp(10 * np.log10(1 + reflection**2 - 2 * reflection * np.cos(phase)))
    assert np.ptp(levels_db + 20 * np.log10(3 + OFFSETS_M)) == pytest.approx(expected_db, abs=0.04)
    assert radio.truth({"what": "svswr", "frequency_hz": frequency_hz})["svswr_db"] == pytest.approx([expected_db])


def test_the_truth_has_the_wall_s_reflection_in_it():
    radio = with_source(scenario={"wall_reflection": 0.3}, frequency_hz=2.03e9)
    truth = radio.truth({"what": "emissions-above-1ghz"})["emissions"][0]
    assert abs(truth["peak_dbuv_m"] - 70 - AT_3_M_DB) > 1
    assert field_dbuv_m(radio, 2.03e9) == pytest.approx(truth["peak_dbuv_m"], abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_drawn_equipment_lies_where_it_was_asked_to(seed):
    radio = radio_of(equipment={"seed": seed, "count": 0, "above_1ghz": {"count": 5, "worst_over_limit_db": 2}})
    rows = radio.truth({"what": "emissions-above-1ghz"})["emissions"]
    over_db = [
        max(row["average_dbuv_m"], row["peak_dbuv_m"] - 20) - (50 if row["frequency_hz"] <= 3e9 else 54) for row in rows
    ]
    assert len(rows) == 10
    assert max(over_db) == pytest.approx(2)
