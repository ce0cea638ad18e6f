"""The simulated equipment under test."""

import csv
from pathlib import Path

import numpy as np
import pytest

from siterack.drivers.sim.radio.tuning import Tuning
from tests.drivers.rf.still import Stage, radio_of, read_dbuv, table_db

CORRELATION = Path(__file__).parents[3] / "data/reference/single_dipole_correlation.csv"
SETUP = {"path": "equipment", "equipment_on": True}


def emissions(radio, distance_m=10):
    query = {"what": "emissions", "distance_m": distance_m, "tx_height_m": 1, "scan_m": [1, 4]}
    return radio.truth(query)["emissions"]


def final(frequency_hz, detector="peak", time_s=1.0):
    return Tuning(frequency_hz, frequency_hz, 301, 120e3, time_s, 0, detector, True)


def test_elementary_sources_give_the_reference_correlation():
    rows = list(csv.DictReader(CORRELATION.read_text().splitlines()))
    assert rows
    for row in rows:
        (kind, axis), frequency_hz = row["source"].split("-"), float(row["frequency_mhz"]) * 1e6
        source = {"frequency_hz": frequency_hz, "kind": kind, "axis": [axis == each for each in "xyz"]}
        equipment = {"sources": [source | {"strength_dbuv_m": 75}]}
        tilt = 0 if row["source"] in ("electric-x", "magnetic-y") else 90
        levels = []
        for site, distance_m, rise_m_s in (("far", 3, 0), ("sac", 10, 3)):
            radio = radio_of(Stage(1, rise_m_s, tilt=tilt), site=site, equipment=equipment, preamp_gain_db=0)
            radio.arrange(SETUP | {"distance_m": distance_m})
            levels.append(read_dbuv(radio, final(frequency_hz)).max())
        assert levels[0] - levels[1] == pytest.approx(float(row["correlation_db"]), abs=0.04), row


def test_the_truth_is_what_a_receiver_reads_there():
    stage = Stage()
    radio = radio_of(stage, preamp_gain_db=30, equipment={"seed": 3, "over_limit_db": [30, 35]})
    radio.arrange(SETUP)
    for row in emissions(radio):
        frequency_hz = row["frequency_hz"]
        stage.height, stage.angle, stage.tilt = row["height_m"], row["angle_deg"], 90 * (row["polarization"] == "V")
        factor_db = table_db(radio, "sim-b", frequency_hz) + table_db(radio, "sim-rx-cable", frequency_hz) - 30
        prescan = Tuning(30e6, 1000e6, 1001, 120e3, 0.15, 30, "peak", True)
        nearest = np.abs(prescan.frequency_hz - frequency_hz).argmin()
        assert read_dbuv(radio, prescan)[nearest] + factor_db == pytest.approx(row["peak_dbuv_m"], abs=0.1)
        quasi_peak = Tuning(frequency_hz, frequency_hz, 101, 120e3, 1.0, 30, "quasi-peak", True)
        assert read_dbuv(radio, quasi_peak).max() + factor_db == pytest.approx(row["quasi_peak_dbuv_m"], abs=0.1)


@pytest.mark.parametrize(("distance_m", "allowance_db"), [(10, 0), (3, 10)])
def test_the_default_equipment_is_under_class_b(distance_m, allowance_db):
    rows = emissions(radio_of(), distance_m)
    over_db = [row["quasi_peak_dbuv_m"] - (30 if row["frequency_hz"] <= 230e6 else 37) - allowance_db for row in rows]
    assert len(rows) == 20
    assert -8 < max(over_db) < -2
    assert any(row["peak_dbuv_m"] > row["quasi_peak_dbuv_m"] + 4 for row in rows)


def test_drawn_sources_keep_clear_and_are_the_same_on_every_site():
    site, chamber = (radio_of(site=site, equipment={"seed": 7, "count": 25}) for site in ("oats", "far"))
    frequency_hz = np.unique([row["frequency_hz"] for row in emissions(site)])
    assert set(frequency_hz) == {row["frequency_hz"] for row in emissions(chamber)}
    assert np.diff(frequency_hz).min() >= 1e6
    for ambient in site.truth({"what": "ambients"})["ambients"]:
        assert np.abs(frequency_hz - ambient["frequency_hz"]).min() >= 1e6 + ambient["bandwidth_hz"] / 2


def test_a_short_dwell_reads_low_and_equipment_that_is_off_is_silent():
    sources = [{"frequency_hz": 100e6, "strength_dbuv_m": 80, "repetition_hz": 20}]
    radio = radio_of(equipment={"sources": sources}, preamp_gain_db=0)
    radio.arrange(SETUP)
    peak_dbuv = read_dbuv(radio, final(100e6)).max()
    assert read_dbuv(radio, final(100e6, "quasi-peak")).max() == pytest.approx(peak_dbuv - 21, abs=0.05)
    assert read_dbuv(radio, final(100e6, "quasi-peak", 0.1)).max() < peak_dbuv - 30
    radio.arrange(SETUP | {"equipment_on": False})
    assert read_dbuv(radio, final(100e6)).max() < 10
