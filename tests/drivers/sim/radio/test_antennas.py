"""The radio model between two antennas, against reference tables and its own promises."""

import csv
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from siterack.drivers.sim.radio.scene import Output
from siterack.drivers.sim.radio.tuning import Tuning
from tests.drivers.sim.still import Stage, radio_of, read_dbuv, table_db

BAND = Tuning(30e6, 1000e6, 971, 10e3, 0.1, attenuation_db=0)
IDEAL_SITE = Path(__file__).parents[3] / "data/reference/ideal_site.csv"


def at(frequency_hz, rbw_hz=10e3):
    return Tuning(frequency_hz, frequency_hz, 601, rbw_hz, 1.0, attenuation_db=0)


def attenuation_db(radio, tuning, **setup):
    radio.drive(Output(0.0))
    radio.arrange({"path": "through"})
    direct_dbuv = read_dbuv(radio, tuning)
    radio.arrange({"path": "antennas", **setup})
    return direct_dbuv - read_dbuv(radio, tuning)


def nsa_db(radio, frequency_hz, tx="sim-a", rx="sim-b", **setup):
    least_db = attenuation_db(radio, at(frequency_hz, 100), tx_antenna=tx, rx_antenna=rx, **setup).min()
    factors = (radio.truth({"what": "antenna", "name": name, "frequency_hz": [frequency_hz]}) for name in (tx, rx))
    return least_db - sum(factor["value_db"][0] for factor in factors)


def test_a_height_scan_gives_the_ideal_site():
    stage = Stage()
    radio = radio_of(stage)
    rows = list(csv.DictReader(IDEAL_SITE.read_text().splitlines()))
    assert rows
    for row in rows:
        polarization = row.pop("pol")
        distance_m, tx_height_m, low_m, high_m, frequency_mhz, _, expected_db = map(float, row.values())
        stage.height, stage.rise_m_s, stage.tilt = low_m, high_m - low_m, 90 * (polarization == "V")
        setup = {"distance_m": distance_m, "tx_height_m": tx_height_m, "tx_polarization": polarization}
        assert nsa_db(radio, frequency_mhz * 1e6, **setup) == pytest.approx(expected_db, abs=0.04), row


def test_free_space_keeps_the_near_field():
    kr = 2 * np.pi * 30 / 299.792458 * 3
    expected_db = 32 + 20 * np.log10(3 / 30) - 10 * np.log10(1 - kr**-2 + kr**-4)
    assert nsa_db(radio_of(site="far"), 30e6, distance_m=3) == pytest.approx(expected_db, abs=0.04)


def test_each_frequency_is_seen_at_the_height_of_its_moment():
    moving = attenuation_db(radio_of(Stage(1, rise_m_s=10)), BAND)
    for point, height_m in ((0, 1), (485, 1.5), (970, 2)):
        assert moving[point] == pytest.approx(attenuation_db(radio_of(Stage(height_m)), BAND)[point], abs=0.1)


@pytest.mark.parametrize("distance_m", [3, 10])
@pytest.mark.parametrize("polarization", ["H", "V"])
def test_every_pair_stands_30_db_above_the_noise(distance_m, polarization):
    stage = Stage(tilt=90 * (polarization == "V"))
    radio = radio_of(stage)
    noise_dbuv = np.percentile(read_dbuv(radio, BAND), 99)
    radio.drive(Output(-10.0))
    for tx, rx in combinations(["sim-a", "sim-b", "sim-c", "sim-d", "sim-a-twin"], 2):
        setup = {"tx_antenna": tx, "rx_antenna": rx, "distance_m": distance_m, "tx_polarization": polarization}
        radio.arrange({"path": "antennas", **setup})
        best_dbuv = -np.inf
        for stage.height in np.linspace(1, 4, 13):
            best_dbuv = np.maximum(best_dbuv, read_dbuv(radio, BAND))
        assert best_dbuv.min() > noise_dbuv + 30


def test_the_described_tables_follow_the_truth():
    radio = radio_of(antennas=[{"name": "mine", "frequency_hz": [20e6, 2e9], "value_db": [5, 25]}])
    frequency_hz = np.geomspace(20e6, 1100e6, 777)
    for name in ("sim-a", "sim-b", "sim-c", "sim-d", "sim-a-twin", "sim-dipole-1", "mine"):
        truth = radio.truth({"what": "antenna", "name": name, "frequency_hz": frequency_hz.tolist()})
        np.testing.assert_allclose(table_db(radio, name, frequency_hz), truth["value_db"], atol=0.01)
    one, again, other = (radio.truth({"what": "antenna", "name": name, "frequency_hz": [1e8]}) for name in "xxy")
    assert one == again != other


def test_a_defect_shows_in_its_band_and_at_its_position():
    good, bad = radio_of(Stage(2)), radio_of(Stage(2), defect={"position": "left"})
    deviation_db = attenuation_db(bad, BAND, position="left") - attenuation_db(good, BAND)
    mhz = BAND.frequency_hz / 1e6
    assert deviation_db[(mhz >= 180) & (mhz <= 320)].min() > 4
    assert np.abs(deviation_db[(mhz <= 160) | (mhz >= 360)]).max() < 1
    assert np.abs(attenuation_db(bad, BAND) - attenuation_db(good, BAND))[mhz < 600].max() < 0.1


def test_dipoles_need_tuning_and_couple():
    coupling = {"pair": ["sim-d", "sim-c"], "frequency_hz": [1e8], "value_db": [1.5]}
    radio = radio_of(Stage(2), couplings=[coupling])
    plain_db, dipoles = nsa_db(radio, 30e6), ("sim-dipole-1", "sim-dipole-2")
    coupling_db = table_db(radio, "sim-dipole-coupling", 30e6)
    assert nsa_db(radio, 30e6, *dipoles, tuned_hz=30e6) - plain_db == pytest.approx(coupling_db, abs=0.03)
    assert nsa_db(radio, 30e6, *dipoles, tuned_hz=40e6) - plain_db > 15
    assert nsa_db(radio, 30e6, "sim-c", "sim-d") - plain_db == pytest.approx(1.5, abs=0.03)


def test_some_ambients_can_be_escaped_and_one_cannot():
    radio = radio_of(Stage(1, rise_m_s=3), site="oats")
    radio.arrange({"path": "antennas"})

    def margin_db(frequency_hz, rbw_hz=10e3):
        radio.drive(None)
        ambient_dbuv = read_dbuv(radio, at(frequency_hz, rbw_hz)).max()
        radio.drive(Output(-10.0))
        return read_dbuv(radio, at(frequency_hz, rbw_hz)).max() - ambient_dbuv

    for frequency_hz in (45e6, 90e6, 100e6, 160e6, 900e6):
        assert margin_db(frequency_hz) < 16
        assert margin_db(frequency_hz + 300e3) > 30
    assert max(margin_db(600e6 + shift_hz, 100) for shift_hz in (-1e6, 0, 1e6)) < 16
    radio.drive(None)
    assert read_dbuv(radio, at(45e6), start_s=1).min() > read_dbuv(radio, at(45e6), start_s=4).max() + 30


def test_the_source_drifts():
    radio = radio_of(drift_db_per_hour=2)
    radio.drive(Output(-10.0))
    assert np.mean(read_dbuv(radio, BAND, 1800) - read_dbuv(radio, BAND)) == pytest.approx(1, abs=0.01)


def test_the_output_is_followed_within_a_sweep_and_its_extremes_are_kept():
    stage = Stage()
    radio = radio_of(stage)
    radio.drive(Output(-3.0))
    sweep = radio.begin(BAND, 0.0)
    stage.time_s = 0.05
    radio.drive(None)
    level_dbm, _ = radio.finish(sweep)
    assert level_dbm[:480].min() > -25
    assert level_dbm[490:].max() < -90
    extremes = {"highest_level_dbm": -3, "lowest_frequency_hz": 30e6, "highest_frequency_hz": 1e9}
    assert radio.state() == {"rf_on": False, "rf_on_count": 1, "sweeps": 1, **extremes}


def test_bad_requests_are_refused():
    with pytest.raises(ValueError, match="distance"):
        radio_of().arrange({"distance": 3})
    with pytest.raises(ValueError, match="emissions"):
        radio_of().truth({"what": "else"})
    with pytest.raises(ValueError, match="below high_hz"):
        radio_of(defect={"low_hz": 400e6})


@pytest.mark.parametrize(("name", "low_hz", "high_hz"), [("sim-bicon", 30e6, 300e6), ("sim-lpda-2", 200e6, 1e9)])
def test_an_antenna_for_a_band_has_a_table_for_that_band_only(name, low_hz, high_hz):
    radio, frequency_hz = radio_of(), np.geomspace(low_hz, high_hz, 99)
    truth = radio.truth({"what": "antenna", "name": name, "frequency_hz": frequency_hz.tolist()})
    np.testing.assert_allclose(table_db(radio, name, frequency_hz), truth["value_db"], atol=0.01)
    (table,) = (table for table in radio.describe()["tables"] if table["name"] == name)
    assert table["frequency_hz"][0] > 30e6 or table["frequency_hz"][-1] < 1e9
    assert max(radio.truth({"what": "antenna", "name": name, "frequency_hz": [30e6, 1e9]})["value_db"]) > 45


@pytest.mark.parametrize("polarization", ["H", "V"])
def test_a_given_site_attenuation_is_the_least_of_a_scan_in_its_own_geometry_only(polarization):
    frequency_hz, value_db = [30e6, 70e6, 200e6], [44.5, 14.77, 30.21]
    geometry = {"distance_m": 3, "tx_height_m": 1}
    given = {"pair": ["x", "y"], "polarization": polarization, "frequency_hz": frequency_hz, "value_db": value_db}
    stage = Stage(1, rise_m_s=3, tilt=90 * (polarization == "V"))
    radio, plain = radio_of(stage, site_attenuations=[given | geometry]), radio_of(stage)
    setup = {"tx_antenna": "y", "rx_antenna": "x", "tx_polarization": polarization, **geometry}
    for one_hz, one_db in zip(frequency_hz, value_db, strict=True):
        assert attenuation_db(radio, at(one_hz, 100), **setup).min() == pytest.approx(one_db, abs=0.03)
    for other in ({"distance_m": 10}, {"tx_height_m": 2}, {"tx_antenna": "z"}):
        here, there = (attenuation_db(each, at(70e6, 100), **setup | other).min() for each in (radio, plain))
        assert here == pytest.approx(there, abs=0.03)


def test_an_ambient_beats_with_the_source():
    ambient = {"frequency_hz": 100e6, "bandwidth_hz": 1e3, "level_dbuv_m": 60}
    radio = radio_of(Stage(2), ambients=[ambient])
    radio.arrange({"path": "antennas"})
    ambient_uv = 10 ** (read_dbuv(radio, at(100e6)).mean() / 20)
    quiet = radio_of(Stage(2))
    quiet.arrange({"path": "antennas"})
    for each in (radio, quiet):
        each.drive(Output(0.0))
    source_uv = 10 ** (read_dbuv(quiet, at(100e6)).mean() / 20)
    assert 0.05 < ambient_uv / source_uv < 0.5
    assert read_dbuv(radio, at(100e6)).mean() == pytest.approx(20 * np.log10(source_uv + ambient_uv), abs=0.03)
    sampled_dbuv = read_dbuv(radio, replace(at(100e6), detector="sample"))
    assert sampled_dbuv.min() == pytest.approx(20 * np.log10(source_uv - ambient_uv), abs=0.1)
