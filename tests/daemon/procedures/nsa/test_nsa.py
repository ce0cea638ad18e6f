"""Site validation through the whole chain. The simulated site is ideal unless it is given a defect."""

import numpy as np
import pytest

from siterack.compute import dipoles, ground_plane
from siterack.compute.base import Geometry
from tests.support.daemon import flat_table, refusal

FEW = "30,250,1000"
MUST_BE_SHOWN = {"path-alive", "above-noise", "no-overload", "no-drift", "heights-covered", "independent-factors"}


def largest_deviation_db(result):
    return max(np.abs(curve["deviation_db"]).max() for curve in result["curves"])


@pytest.mark.parametrize(
    "specs",
    [
        [{"distance_m": 3, "frequencies": "swept"}, {}],
        pytest.param([{"distance_m": 5}, {"distance_m": 30, "scan_m": [2, 6]}], marks=pytest.mark.long),
    ],
    ids=["3 and 10 m", "5 and 30 m"],
)
def test_a_good_site_passes_at_every_distance(open_site, specs):
    site = open_site(config={"limits": {"height_m": [1, 6], "max_source_dbm": -2}})
    for spec in specs:
        result = site.run("nsa", **spec)
        assert (result["verdict"], [curve["polarization"] for curve in result["curves"]]) == ("pass", ["H", "V"])
        assert largest_deviation_db(result) < 0.12
        assert {item["name"] for item in result["shown"] if item["shown"] and item["evidence"]} >= MUST_BE_SHOWN
        assert "No correction was made" in result["notes"][0]
        assert result["spec"]["source_dbm"] == site.control("state")["highest_level_dbm"] <= -2
        for curve in result["curves"]:
            assert max(curve["sampling_loss_db"]) < 0.1
            heights = curve["patterns"][-1]["height_m"]
            assert [heights[0], heights[-1]] == pytest.approx(result["spec"]["scan_m"], abs=0.012)


def test_a_defect_fails_the_site_where_it_lies(open_site):
    site = open_site(scenario={"radio": {"defect": {"low_hz": 180e6, "high_hz": 320e6}}})
    result = site.run("nsa", frequencies="swept")

    assert result["verdict"] == "fail"
    for curve in result["curves"]:
        verdicts = dict(zip(curve["frequency_hz"], curve["verdict"], strict=True))
        assert {verdict for hz, verdict in verdicts.items() if 200e6 <= hz <= 300e6} == {"fail"}
        assert {verdict for hz, verdict in verdicts.items() if not 160e6 < hz < 360e6} == {"pass"}
    assert 180e6 <= result["worst"]["frequency_hz"] <= 320e6
    assert site.run("nsa", frequencies=FEW, tolerance_db=10)["verdict"] == "pass"


@pytest.mark.long
def test_a_volume_names_the_position_of_its_worst_point(open_site):
    site = open_site(scenario={"radio": {"defect": {"position": "left"}}}, speed=150)
    result = site.run("nsa", volume=True, frequencies="30,250")

    geometries = {(curve["position"], curve["polarization"], curve["tx_height_m"]) for curve in result["curves"]}
    assert len(geometries) == 20
    assert {geometry[1:] for geometry in geometries} == {("H", 1), ("H", 2), ("V", 1), ("V", 1.5)}
    assert {curve["position"] for curve in result["curves"] if "fail" in curve["verdict"]} == {"left"}
    assert (result["worst"]["position"], result["worst"]["frequency_hz"]) == ("left", 250e6)
    assert "250 MHz" in result["summary"]


@pytest.mark.long
def test_a_fully_anechoic_room_has_three_heights_and_no_scan(open_site):
    site = open_site(scenario={"radio": {"site": "far"}})
    result = site.run("nsa", volume=True, positions=["centre", "front"])

    assert (result["verdict"], len(result["curves"])) == ("pass", 12)
    assert largest_deviation_db(result) < 0.05
    assert all(set(curve["peak_height_m"]) == {curve["tx_height_m"]} for curve in result["curves"])
    assert "rose or turned" in result["shown"][0]["evidence"]


def test_one_antenna_is_never_at_both_ends(open_site):
    site = open_site()
    site.call("library.add", table=flat_table("antenna", "one", 10.0, serial="9163-0042"))
    site.call("library.add", table=flat_table("antenna", "two", 10.0, serial="9163 0042 "))
    for tx, rx in (("sim-a", "sim-a"), ("sim-a", "sim-a@1"), ("one", "two")):
        message = refusal(site, "job.submit", spec={"kind": "nsa", "tx_antenna": tx, "rx_antenna": rx}).message
        assert "both ends" in message or "are one antenna" in message
    spec = {"kind": "ssm", "antennas": ["one"], "known": ["two"]}
    assert "are one antenna" in refusal(site, "job.submit", spec=spec).message


@pytest.mark.long
def test_the_reference_site_method_needs_no_antenna_factors(open_site):
    pair = {"tx_antenna": "one", "rx_antenna": "two", "frequencies": FEW}
    ideal, flawed = open_site(), open_site(scenario={"radio": {"defect": {}}})
    for name in ("one", "two"):
        ideal.call("library.add", table=flat_table("antenna", name, 10.0))
    for curve in ideal.run("nsa", **pair)["curves"]:
        rows = {"frequency_hz": curve["frequency_hz"], "value_db": curve["site_attenuation_db"]}
        flawed.call(
            "library.add",
            table={"kind": "reference", "name": curve["polarization"], "polarization": curve["polarization"], **rows},
        )

    result = flawed.run("nsa", reference=["H", "V"], **pair)
    assert result["method"] == "reference"
    for curve in result["curves"]:
        assert curve["verdict"] == ["pass", "fail", "pass"]
        assert curve["deviation_db"][::2] == pytest.approx([0, 0], abs=0.15)
    assert (
        "None of the reference tables"
        in refusal(flawed, "job.submit", spec={"kind": "nsa", "reference": ["H"]}).message
    )


@pytest.mark.long
def test_tuned_dipoles_are_retuned_kept_off_the_ground_and_corrected(site):
    spec = {"tx_antenna": "sim-dipole-1", "rx_antenna": "sim-dipole-2", "frequencies": "30,60,300"}
    steps = site.call("job.check", spec={"kind": "nsa", **spec})["operator_steps"]
    assert [step.count("Tune the dipoles") for step in steps] == [0, 1, 0, 1, 0, 1, 0, 0]

    result = site.run("nsa", coupling=["sim-dipole-coupling"], **spec)
    assert largest_deviation_db(result) < 0.12
    assert result["curves"][1]["coupling_db"][0] == pytest.approx(2.5, abs=0.01)
    assert result["curves"][1]["patterns"][0]["height_m"][0] == pytest.approx(2.65, abs=0.01)

    modelled = site.run("nsa", polarizations=["H"], **spec)["curves"][0]
    dipole = dipoles.Dipole(None, 0.002, 73.0)
    expected_db = dipoles.mutual_coupling_db(modelled["frequency_hz"], dipole, dipole, Geometry("H", 10, 1))
    assert modelled["coupling_db"] == pytest.approx(expected_db, abs=1e-3)


@pytest.mark.long
def test_a_long_dipole_stays_protected_after_its_job_and_a_restart(site):
    spec = {"tx_antenna": "sim-dipole-1", "rx_antenna": "sim-dipole-2", "coupling": ["sim-dipole-coupling"]}
    site.run("nsa", frequencies="30", **spec)
    site.end()
    site.start()

    assert site.control("state")["min_tilted_height_m"] >= 2.64
    assert "2.65 m or higher" in refusal(site, "mast.move", height_m=2.0, polarization="V").remedy
    assert "2.65 m or higher" in refusal(site, "mast.move", polarization="V").remedy


@pytest.mark.long
def test_the_plates_edges_are_shown_and_never_judged(open_site):
    site = open_site(config={"site": {"plate_width_m": 4, "plate_length_m": 6, "distance_m": 3}})
    result = site.run("nsa", frequencies="30,300", polarizations=["H"], tolerance_db=0.5)

    expected = ground_plane.deviation(np.array([30e6, 300e6]), ground_plane.Plate(4, 6), Geometry("H", 3, 1))
    assert result["curves"][0]["edge_deviation_db"] == pytest.approx(expected.deviation_db, abs=1e-3)
    assert (result["verdict"], np.abs(expected.deviation_db).max() > 0.5) == ("pass", True)


@pytest.mark.long
def test_a_corrected_table_gives_a_new_result_without_measuring_and_shows_in_the_history(site):
    first = site.run("nsa", frequencies=FEW)
    sweeps = site.control("state")["sweeps"]
    table = site.call("library.get", kind="antenna", name="sim-a")["table"]
    site.call("library.add", table=table | {"value_db": [value + 5 for value in table["value_db"]]})

    assert site.call("result.recompute", id=first["id"]) == first
    corrected = site.call("result.recompute", id=first["id"], latest_tables=True)
    assert (corrected["revision"], corrected["verdict"]) == (2, "fail")
    assert corrected["readings_sha256"] == first["readings_sha256"]
    assert corrected["curves"][0]["nsa_db"] == pytest.approx(np.array(first["curves"][0]["nsa_db"]) - 5, abs=1e-3)
    assert site.call("result.get", id=first["id"], revision=1) == first
    assert site.call("result.recompute", id=first["id"]) == site.call("result.get", id=first["id"]) == corrected
    assert site.control("state")["sweeps"] == sweeps

    (change,) = site.run("nsa", frequencies="250,500", tx_antenna="sim-a@1")["history"]
    assert (change["id"], change["points"], change["frequency_hz"]) == (first["id"], 2, 250e6)
    assert change["largest_change_db"] == pytest.approx(5, abs=0.15)
