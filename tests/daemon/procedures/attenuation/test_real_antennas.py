"""Biconical and log-periodic antennas through the whole daemon, on a simulated site whose truth is NEC-2's."""

import tomllib

import numpy as np
import pytest

from tests.support.cli import DATA

NAMES = ["one", "two", "three"]
PAIRS = [["one", "two"], ["one", "three"], ["two", "three"]]
GEOMETRIES = [("H", 3, 1), ("V", 3, 1), ("H", 10, 2)]
CASES = [(kind, *geometry) for kind in ("biconical", "log_periodic") for geometry in GEOMETRIES]


def curve(kind, name):
    mhz, value_db = np.loadtxt(DATA / "reference" / kind / name, delimiter=",", skiprows=1).T
    return {"frequency_hz": (mhz * 1e6).tolist(), "value_db": value_db.tolist()}


def shape_of(kind):
    return tomllib.loads((DATA / "reference" / kind / "shape.toml").read_text())


@pytest.mark.long
@pytest.mark.parametrize(("kind", "polarization", "distance_m", "tx_height_m"), CASES)
def test_a_perfect_site_shows_no_deviation_and_gives_free_space_factors(
    open_site, kind, polarization, distance_m, tx_height_m
):
    factors = curve(kind, "free_space_af.csv")
    place = {"distance_m": distance_m, "tx_height_m": tx_height_m}
    truth = curve(kind, f"pair_{polarization}_{distance_m}m_tx{tx_height_m}m.csv") | place
    radio = {
        "antennas": [{"name": name, **factors} for name in NAMES],
        "site_attenuations": [{"pair": pair, "polarization": polarization, **truth} for pair in PAIRS],
    }
    site = open_site(scenario={"radio": radio})
    spec = {"frequency_hz": factors["frequency_hz"], **place}

    if (kind, distance_m) == ("log_periodic", 10):
        spec["max_sampling_loss_db"] = 0.02  # The file's value at 700 MHz is itself 0.25 dB too high.
    shapes = dict.fromkeys(NAMES[:2], shape_of(kind))
    validation = site.run(
        "nsa", tx_antenna="one", rx_antenna="two", polarizations=[polarization], shapes=shapes, **spec
    )
    (measured,) = validation["curves"]
    assert (validation["verdict"], validation["pairs"][0]["correction"]) == ("pass", "model")
    assert np.abs(measured["deviation_db"]).max() < 0.3 < np.abs(measured["coupling_db"]).max()

    shapes = dict.fromkeys(NAMES, shape_of(kind))
    calibration = site.run("ssm", antennas=NAMES, polarization=polarization, shapes=shapes, **spec)
    assert (calibration["verdict"], calibration["correction"]) == ("pass", "model")
    for antenna in calibration["antennas"]:
        assert antenna["af_db"] == pytest.approx(factors["value_db"], abs=0.2)
        assert min(antenna["budget_db"]["antenna model"]) > 0
    stored = site.call("library.get", kind="antenna", name="three")["info"]
    assert (stored["version"], stored["shape"]["kind"], stored["distance_m"]) == (2, shape_of(kind)["kind"], None)


@pytest.mark.long
def test_a_resonance_of_the_model_is_not_taken_for_the_antennas(site):
    """The shape's model resonates at 459 MHz, and the simulated antennas do not."""
    shapes = dict.fromkeys(["sim-lpda", "sim-lpda-2"], shape_of("log_periodic"))
    spec = {"tx_antenna": "sim-lpda", "rx_antenna": "sim-lpda-2", "distance_m": 3, "polarizations": ["H"]}
    result = site.run("nsa", frequencies="400,459,500", shapes=shapes, **spec)

    (measured,) = result["curves"]
    below_db, at_db, above_db = measured["coupling_db"]
    assert min(below_db, above_db) <= at_db <= max(below_db, above_db)
    assert (result["verdict"], measured["coupling_uncertainty_db"][1] > 5) == ("pass", True)
    assert "near a narrow resonance" in result["notes"][1]
