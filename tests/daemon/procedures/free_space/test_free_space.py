"""The calibration of horns in free space, through the whole daemon."""

import numpy as np
import pytest

from siterack.client import Client, reports
from siterack.client.files.kinds import read_as
from tests.support.records import problems

HORNS = ["sim-horn", "sim-horn-2", "sim-horn-3"]
FEW = {"frequencies": "1000,1500,2200,3200,4500,6000"}


def assert_gains_are_true(site, result):
    for antenna in result["antennas"]:
        query = {"what": "antenna", "name": antenna["name"], "frequency_hz": result["frequency_hz"]}
        truth = site.control("truth", query=query)
        assert antenna["gain_dbi"] == pytest.approx(truth["gain_dbi"], abs=0.1)
        assert antenna["af_db"] == pytest.approx(truth["value_db"], abs=0.1)


def test_three_horns_are_recovered_and_enter_the_library_with_their_ancestry(open_site, tmp_path):
    site = open_site(speed=200)
    result = site.run("free-space", **FEW)
    assert (result["verdict"], result["reference_point"]) == ("pass", "aperture"), result["summary"]
    assert_gains_are_true(site, result)
    first = result["antennas"][0]
    assert first["budget_db"]["distance"][0] == pytest.approx(20 * np.log10(3.02 / 3) / 2, abs=1e-4)
    assert first["uncertainty_db"] == pytest.approx(
        2 * np.linalg.norm([*first["budget_db"].values()], axis=0), abs=1e-3
    )
    stored = site.call("library.get", kind="antenna", name="sim-horn")
    assert stored["table"]["value_db"] == first["af_db"]
    assert "3 m between the apertures" in stored["table"]["derivation"]
    assert stored["info"]["ancestry"]["origins"][0]["job"] == result["id"]
    assert site.call("result.recompute", id=result["id"]) == result

    with Client(site.address) as client:
        reports.write(client.result(result["id"]), tmp_path / "factors.csv", antenna=HORNS[0])
        certificate = reports.describe(client.result(result["id"]))
    assert read_as(tmp_path / "factors.csv", "antenna").value_db.tolist() == first["af_db"]
    assert certificate.title == "Antenna calibration certificate"
    assert all(words in certificate.text for words in ("the aperture", "from 2.31 m", f"{first['gain_dbi'][0]:.2f}"))

    assert "three antennas" in problems(site, "free-space", antennas=HORNS[:2])
    assert "below 800 MHz" in problems(site, "free-space", frequencies="300,1000")
    assert "named twice" in problems(site, "free-space", antennas=[*HORNS, HORNS[0]])
    assert "aperture of 'new'" in problems(site, "free-space", antennas=[*HORNS, "new"])


@pytest.mark.long
def test_only_the_far_field_gets_factors_and_no_slip_reaches_the_library(open_site):
    site = open_site(speed=200)
    for mistake in ("cables-joined", "antenna-unplugged", "not-turned", "absorber-missing"):
        site.control("mistake", name=mistake)
        assert site.run("free-space", **FEW, polarization="V")["verdict"] == "inconclusive", mistake
    site.control("mistake", name="extra-pad", size_db=10)
    assert site.run("free-space", **FEW)["verdict"] == "inconclusive"
    assert site.call("library.get", kind="antenna", name="sim-horn")["info"]["version"] == 1

    site.control("mistake")
    near = {**FEW, "distance_m": 1.5, "reference_point": "phase-centre"}
    assert "From 4500 MHz up" in site.call("job.check", spec={"kind": "free-space", **near})["warnings"][-1]
    result = site.run("free-space", **near)
    assert (result["verdict"], result["far_field_m"][-1]) == ("inconclusive", pytest.approx(2.306, abs=1e-3))
    assert [gain_dbi is None for gain_dbi in result["antennas"][0]["gain_dbi"]] == 4 * [False] + 2 * [True]
    assert "phase centre" in result["antennas"][0]["budget_db"]


@pytest.mark.long
def test_four_antennas_to_18_ghz_on_a_network_analyser(open_site):
    site = open_site(scenario={"rack": {"receiver": "rs-znb", "receiver_model": "ZNA26"}}, speed=200)
    antennas = [*HORNS, "sim-omni"]
    apertures_m = dict.fromkeys(antennas, 0.15)
    result = site.run("free-space", antennas=antennas, aperture_m=apertures_m, frequencies="1000:18000:500")
    assert (result["verdict"], len(result["pairs"])) == ("pass", 6), result["summary"]
    assert_gains_are_true(site, result)
