"""The receive path is what was set up, mistakes included."""

from typing import get_args

import numpy as np
import pytest

from siterack.drivers.sim.radio.scenario import MistakeName
from siterack.drivers.sim.radio.scene import Output
from siterack.drivers.sim.radio.tuning import Tuning
from tests.drivers.sim.still import Stage, field_dbuv_m, radio_of, read_dbuv, zero_span

AT_HZ = 410e6
CABLE_DB = 0.2 + 1.8 * 0.41**0.5
USUAL = {"path": "equipment", "equipment_on": True, "cables": ["sim-rx-cable"], "preamp": "sim-preamp"}


def level_dbuv(mistake=None, at_hz=AT_HZ, **setup):
    """Of a strong source, or away from it of the noise."""
    radio = radio_of(site="far", equipment={"sources": [{"frequency_hz": AT_HZ, "strength_dbuv_m": 85}]})
    radio.arrange(USUAL | setup)
    radio.mistake(mistake)
    return read_dbuv(radio, zero_span(at_hz, "rms")).mean()


@pytest.mark.parametrize(
    ("mistake", "setup", "change_db"),
    [
        (None, {"cables": None, "preamp": None}, 0),
        (None, {"preamp": None}, -30),
        (None, {"cables": ["one", "two"], "pad_db": 6}, -6 - CABLE_DB),
        (None, {"cables": [], "preamp": None}, CABLE_DB - 30),
        ("preamp-missing", {}, -30),
        ("preamp-unpowered", {}, -55),
        ("preamp-left-in", {"preamp": None}, 0),
        ("extra-pad", {}, -10),
        ("pad-missing", {"pad_db": 6}, 0),
        ("damaged-cable", {}, -10),
        ("equipment-on", {"equipment_on": False}, 0),
    ],
)
def test_the_level_follows_the_parts(mistake, setup, change_db):
    assert level_dbuv(mistake, **setup) - level_dbuv() == pytest.approx(change_db, abs=0.03)


def test_equipment_that_is_off_or_not_connected_is_silent():
    noise_dbuv = level_dbuv(at_hz=500e6)
    assert level_dbuv(equipment_on=False) == pytest.approx(noise_dbuv, abs=0.2)
    assert level_dbuv("equipment-off") == pytest.approx(noise_dbuv, abs=0.2)
    assert level_dbuv("cables-joined") < noise_dbuv - 8


def test_the_noise_shows_a_dead_preamplifier_but_not_an_unplugged_antenna_or_a_pad():
    noise_dbuv = level_dbuv(at_hz=500e6)
    for mistake in ("preamp-missing", "preamp-unpowered"):
        assert level_dbuv(mistake, 500e6) < noise_dbuv - 8
    for mistake in ("antenna-unplugged", "extra-pad"):
        assert level_dbuv(mistake, 500e6) == pytest.approx(noise_dbuv, abs=0.1)
    assert 40 < level_dbuv() - level_dbuv("antenna-unplugged") < 55


def test_the_wrong_antenna_is_deaf_in_part_of_the_range_only():
    radio = radio_of(Stage(2))
    radio.drive(Output(0.0))
    radio.arrange({"path": "antennas"})
    band = Tuning(50e6, 500e6, 2, 1e3, 1, detector="rms")
    right_dbuv = read_dbuv(radio, band)
    radio.mistake("wrong-antenna")
    low_db, high_db = right_dbuv - read_dbuv(radio, band)
    assert low_db > 30
    assert abs(high_db) < 2


@pytest.mark.parametrize("mistake", get_args(MistakeName))
def test_a_mistake_lasts_through_set_ups_until_it_is_ended(mistake):
    band = Tuning(30e6, 1e9, 98, 1e3, 1, detector="rms")
    readings = {}
    for name, radio in {"right": radio_of(Stage(2)), "wrong": radio_of(Stage(2), mistake=mistake)}.items():
        radio.drive(Output(0.0))
        radio.arrange({"path": "through"})
        direct_dbuv = read_dbuv(radio, band)
        radio.arrange({"path": "antennas"})
        readings[name] = direct_dbuv - read_dbuv(radio, band)
    shows = mistake in ("cables-joined", "antenna-unplugged", "wrong-antenna", "extra-pad", "pad-missing")
    assert (np.abs(readings["wrong"] - readings["right"]).max() > 5) == shows
    radio.mistake(None)
    radio.arrange({"path": "through"})
    direct_dbuv = read_dbuv(radio, band)
    radio.arrange({"path": "antennas"})
    np.testing.assert_allclose(direct_dbuv - read_dbuv(radio, band), readings["right"], atol=0.1)


@pytest.mark.parametrize("polarization", [None, "V", "H"])
def test_the_comb_replaces_the_equipment_and_is_the_same_at_any_time_and_angle(polarization):
    stage = Stage(tilt=0 if polarization == "H" else 90)
    radio = radio_of(stage, site="far", equipment={"sources": [{"frequency_hz": 102.5e6, "strength_dbuv_m": 70}]})
    radio.arrange(USUAL | {"radiator": "sim-comb", "tx_polarization": polarization})
    band = Tuning(30e6, 1000e6, 389, 120e3, 0.5, 0, emi_filter=True)
    first = field_dbuv_m(radio, band)
    assert first[::2] == pytest.approx(55 + 20 * np.log10(np.maximum(band.frequency_hz[::2] / 1e8, 1)), abs=0.3)
    assert (first[::2][1:] - first[1::2]).min() > 40
    stage.angle = 77
    assert field_dbuv_m(radio, band, 1e5)[::2] == pytest.approx(first[::2], abs=0.1)


def test_the_comb_does_not_overload_at_3_m():
    radio = radio_of(Stage(1, tilt=90))
    radio.arrange(USUAL | {"radiator": "sim-comb", "distance_m": 3})
    _, overloaded = radio.finish(radio.begin(Tuning(30e6, 1000e6, 389, 120e3, 0.5, 0, emi_filter=True), 0.0))
    assert not overloaded
