"""The simulated equipment under test."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from siterack.drivers.sim.radio.scenario import Trait
from siterack.drivers.sim.radio.tuning import Tuning
from tests.drivers.sim.still import Stage, emissions, field_dbuv_m, radio_of, read_dbuv, zero_span

CORRELATION = Path(__file__).parents[3] / "data/reference/single_dipole_correlation.csv"
SETUP = {"path": "equipment", "equipment_on": True}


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
            trace = read_dbuv(radio, zero_span(frequency_hz, "rms"))
            levels.append(trace.max() if rise_m_s else trace.mean())
        assert levels[0] - levels[1] == pytest.approx(float(row["correlation_db"]), abs=0.04), row


def test_the_truth_is_what_a_receiver_reads_there():
    stage = Stage()
    radio = radio_of(stage, equipment={"seed": 3, "over_limit_db": [30, 35]})
    radio.arrange(SETUP)
    for row in emissions(radio):
        frequency_hz = row["frequency_hz"]
        stage.height, stage.angle, stage.tilt = row["height_m"], row["angle_deg"], 90 * (row["polarization"] == "V")
        slow_sweep = Tuning(frequency_hz - 1e6, frequency_hz + 1e6, 3, 120e3, 20, 20, "peak", True)
        reading_dbuv_m = field_dbuv_m(radio, slow_sweep)[1]
        assert -0.02 < reading_dbuv_m - row["peak_dbuv_m"] < noise_error_db(row["peak_dbuv_m"])
        reading_dbuv_m = field_dbuv_m(radio, replace(zero_span(frequency_hz, "quasi-peak"), attenuation_db=20)).max()
        assert -0.02 < reading_dbuv_m - row["quasi_peak_dbuv_m"] < noise_error_db(row["quasi_peak_dbuv_m"])


def noise_error_db(field_dbuv_m):
    """The most that a noise peak of 30 dBµV/m can add."""
    return 0.03 + 20 * np.log10(1 + 10 ** ((30 - field_dbuv_m) / 20))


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


def over_limit_db(row):
    return row["combined_quasi_peak_dbuv_m"] - (30 if row["frequency_hz"] <= 230e6 else 37)


@pytest.mark.parametrize("trait", get_args(Trait))
def test_a_perfect_search_of_awkward_equipment_reads_the_margin_that_was_asked_for(trait):
    """The search is made with the emulated receiver, which shares no sums with the truth."""
    stage = Stage()
    equipment = {"seed": 1, "count": 1, "awkward": True, "traits": [trait], "worst_over_limit_db": 30}
    radio = radio_of(stage, equipment=equipment)
    radio.arrange(SETUP)
    rows = emissions(radio)
    worst = max(rows, key=over_limit_db)
    assert {row["trait"] for row in rows} == {trait}
    assert over_limit_db(worst) == pytest.approx(30, abs=1e-6)
    half_hz = max((worst["highest_frequency_hz"] - worst["lowest_frequency_hz"]) / 2, 150e3)
    band_hz = (worst["frequency_hz"] - half_hz, worst["frequency_hz"] + half_hz)
    scan = Tuning(*band_hz, 41, 120e3, 1.5, 10, "quasi-peak", True, segments=1, capture_s=1.5, stepped=True)
    stage.tilt, highest_dbuv_m = 90 * (worst["polarization"] == "V"), -np.inf
    for row in [row for row in rows if row["polarization"] == worst["polarization"]]:
        stage.height, stage.angle = row["height_m"], row["angle_deg"]
        for start_s in np.arange(0, 120, 2.3):
            highest_dbuv_m = max(highest_dbuv_m, field_dbuv_m(radio, scan, start_s).max())
    # Two sources together may peak between the places where each does alone, which this search leaves out.
    missed_db = 1.5 if len(rows) > 2 else 0.1
    assert -missed_db < highest_dbuv_m - worst["combined_quasi_peak_dbuv_m"] < 0.1


def test_awkward_equipment_is_seeded_and_keeps_to_its_band_and_its_pulse_rates():
    equipment = {"count": 6, "awkward": True, "band_hz": [200e6, 260e6], "slowest_pulse_hz": 50}
    one, again, other = (radio_of(equipment=equipment | {"seed": seed}) for seed in (5, 5, 6))
    sources = one.truth({"what": "sources"})["sources"]
    assert sources == again.truth({"what": "sources"})["sources"] != other.truth({"what": "sources"})["sources"]
    assert all(199e6 < source["frequency_hz"] < 261e6 for source in sources)
    assert min(source["repetition_hz"] or 1000 for source in sources) >= 50
    assert -15.1 < max(map(over_limit_db, emissions(one))) < -3.5


def test_lobes_have_their_own_strengths():
    stage = Stage(tilt=90)
    lobes = [{"angle_deg": 40, "level_db": -3, "width_deg": 30}, {"angle_deg": 220, "width_deg": 30}]
    source = {"frequency_hz": 400e6, "axis": [0, 1, 0], "strength_dbuv_m": 70, "lobes": lobes}
    radio = radio_of(stage, site="far", equipment={"sources": [source]})
    radio.arrange(SETUP)
    for stage.angle, expected_dbuv_m in ((220, 70), (235, 67.5), (40, 67), (310, 53.5)):
        assert field_dbuv_m(radio, zero_span(400e6, "rms")).mean() == pytest.approx(expected_dbuv_m, abs=0.1)
    assert emissions(radio)[1]["angle_deg"] == pytest.approx(220, abs=0.3)


def test_other_equipment_can_be_put_on_a_running_site_and_bad_equipment_changes_nothing():
    radio = radio_of(site="far", equipment={"count": 0})
    radio.arrange(SETUP)
    radio.equip({"sources": [{"frequency_hz": 400e6, "strength_dbuv_m": 70}]}, mistake="extra-pad", size_db=4)
    for equipment, mistake, cause in [
        ({"count": 100, "band_hz": [300e6, 310e6]}, None, "no room"),
        ({"traits": ["limit-step"], "band_hz": [300e6, 310e6]}, None, "230 MHz"),
        ({"sources": [{"frequency_hz": 1e8, "bandwidth_hz": 1e6}]}, None, "repetition_hz"),
        ({"count": 0}, "gremlins", "antenna-unplugged"),
    ]:
        with pytest.raises(ValueError, match=cause):
            radio.equip(equipment, mistake)
    assert field_dbuv_m(radio, zero_span(400e6, "rms")).mean() == pytest.approx(66, abs=0.03)
