"""Antenna calibration through the whole chain, against the simulator's true factors."""

import csv

import numpy as np
import pytest

from siterack.client import reports
from siterack.protocol.results import NsaResult
from tests.support.cli import DATA
from tests.support.daemon import flat_table, refusal, true_af_db

FEW = "30,100,300,1000"


def shown(result):
    return {item["name"]: item for item in result["shown"]}


def error_db(site, result):
    errors = [np.array(a["af_db"]) - true_af_db(site, a["name"], result["frequency_hz"]) for a in result["antennas"]]
    return np.abs(errors).max()


def test_three_unknown_antennas_are_recovered_and_validate_this_site_only_with_a_reason(site):
    names = ["바이코니컬", "Hörn <b>", "=1+1"]
    result = site.run("ssm", antennas=names, frequencies="30:1000:1")

    assert (result["verdict"], result["simulated"], len(result["frequency_hz"])) == ("pass", True, 971)
    assert error_db(site, result) < 0.15
    assert max(max(pair["sampling_loss_db"]) for pair in result["pairs"]) < 0.1
    assert (result["correction"], result["geometry_specific"]) == ("none", False)
    assert "No correction to free space was made" in result["notes"][0]
    assert "it can reach 1.5 dB" in result["notes"][0]

    spec = {"tx_antenna": names[0], "rx_antenna": names[2], "frequencies": FEW, "polarizations": ["V"]}
    for blank in ({}, {"override_own_site": "  "}):
        assert "override_own_site" in refusal(site, "job.submit", spec={"kind": "nsa", **spec, **blank}).message
    validation = site.run("nsa", override_own_site="A check of stability", **spec)
    assert validation["verdict"] == "pass"
    assert abs(validation["worst"]["deviation_db"]) < 0.3
    assert "A check of stability" in shown(validation)["independent-factors"]["evidence"]
    assert "A check of stability" in " ".join(reports.describe(NsaResult.model_validate(validation)).cautions)


@pytest.mark.long
def test_the_budget_adds_up_and_holds_the_laboratorys_terms(open_site):
    terms = [{"name": "cable flexing", "half_width_db": 0.6, "distribution": "normal-k2"}]
    site = open_site(config={"uncertainty": {"terms": terms}}, scenario={"radio": {"drift_db_per_hour": 3}})
    result = site.run("ssm", frequencies=FEW, max_drift_db=20)  # How far it drifts depends on the computer's speed.

    budget = result["antennas"][0]["budget_db"]
    assert budget["cable flexing"] == pytest.approx([0.3 * np.sqrt(3) / 2] * 4, abs=1e-3)
    assert result["drift_db"] > 0.03
    assert min(budget["source drift"]) > 0.003
    assert result["antennas"][0]["uncertainty_db"] == pytest.approx(
        2 * np.linalg.norm(list(budget.values()), axis=0), abs=1e-3
    )


@pytest.mark.long
def test_four_antennas_leave_residuals_and_a_bad_pair_fails(open_site):
    spoilt = {"pair": ["sim-a", "odd"], "frequency_hz": [30e6], "value_db": [3.0]}
    site = open_site(scenario={"radio": {"couplings": [spoilt]}})

    good = site.run("ssm", antennas=["sim-a", "sim-b", "sim-c", "sim-d"], frequencies=FEW)
    assert (good["verdict"], len(good["pairs"])) == ("pass", 6)
    assert error_db(site, good) < 0.15
    bad = site.run("ssm", antennas=["sim-a", "sim-b", "sim-c", "odd"], frequencies=FEW)
    assert bad["verdict"] == "fail"
    assert max(max(pair["residual_db"]) for pair in bad["pairs"]) == pytest.approx(1.0, abs=0.1)
    assert site.call("library.list", name="odd")["tables"] == []


@pytest.mark.long
def test_one_pair_serves_for_a_known_antenna_or_two_identical_ones(site):
    known = site.call("library.get", kind="antenna", name="sim-b")["table"]
    site.call("library.add", table=known | {"uncertainty_db": [1.0] * len(known["value_db"])})

    against = site.run("ssm", antennas=["new"], known=["sim-b"], frequencies=FEW)
    twins = site.run("ssm", antennas=["sim-a", "sim-a-twin"], identical=True, frequencies=FEW)
    for result in (against, twins):
        assert (result["verdict"], len(result["pairs"])) == ("pass", 1)
        assert error_db(site, result) < 0.15
    assert against["antennas"][0]["budget_db"]["known antenna"] == [0.5] * 4
    assert twins["antennas"][0]["budget_db"]["antennas taken as identical"] == pytest.approx([3**-0.5] * 4, abs=1e-3)
    assert min(twins["antennas"][0]["uncertainty_db"]) > 1.15

    site.call(
        "library.add", table=known | {"uncertainty_db": [1.0 if hz < 200e6 else 0.0 for hz in known["frequency_hz"]]}
    )
    blank = site.call("result.recompute", id=against["id"], latest_tables=True)
    assert (blank["verdict"], shown(blank)["uncertainty-known"]["shown"]) == ("inconclusive", False)
    assert [db is None for db in blank["antennas"][0]["uncertainty_db"]] == [False, False, True, True]
    spec = {"kind": "ssm", "antennas": ["other"], "known": ["sim-b"], "frequencies": FEW}
    assert "states no uncertainty at 2 of 4" in " ".join(site.call("job.check", spec=spec)["warnings"])
    assert not site.call("job.check", spec=spec | {"table_uncertainty_db": 1.5})["warnings"]


@pytest.mark.long
def test_factors_that_nothing_known_bears_out_are_not_stored(open_site):
    site = open_site(scenario={"radio": {"mistake": "extra-pad", "mistake_db": 20}})
    result = site.run("ssm", frequencies=FEW)
    assert (result["verdict"], shown(result)["factors-plausible"]["shown"]) == ("inconclusive", False)

    site.control("mistake", name="antenna-unplugged")
    result = site.run("ssm", antennas=["x", "y", "z"], frequencies="300,1000")
    assert result["verdict"] == "inconclusive"
    assert [table["version"] for table in site.call("library.list", name="sim-a")["tables"]] == [1]
    assert site.call("library.list", name="x")["tables"] == []


@pytest.mark.long
def test_plain_factors_from_close_by_serve_only_their_geometry_and_a_table_frees_them(site):
    near = {"frequencies": FEW, "distance_m": 3, "tx_height_m": 1}
    assert site.run("ssm", antennas=["x", "y", "z"], **near)["geometry_specific"]
    spec = {"kind": "nsa", "tx_antenna": "x", "rx_antenna": "y", "override_own_site": "a test", **near}
    assert site.call("job.check", spec=spec | {"polarizations": ["H"]})["ok"]
    assert not site.call("job.check", spec=spec | {"polarizations": ["V"]})["ok"]

    site.call("library.add", table=flat_table("coupling", "ours", 1.0, uncertainty_db=[0.4, 0.4]))
    shapes = {name: {"kind": "biconical", "length_m": 1.3, "diameter_m": 0.5} for name in "uvw"}
    result = site.run(
        "ssm", antennas=list("uvw"), coupling=["ours"], shapes=shapes, **near | {"frequencies": "100,200"}
    )
    assert (result["correction"], result["geometry_specific"]) == ("table", False)
    assert result["antennas"][0]["correction_db"] == [0.5, 0.5]
    assert result["antennas"][0]["budget_db"]["coupling table"] == [0.1, 0.1]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"antennas": ["a", "b"]}, "do not determine"),
        ({"antennas": list("abcd"), "pairs": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]}, "do not determine"),
        ({"antennas": ["a", "b", "a"]}, "named twice"),
        ({"antennas": list("abc"), "pairs": [["a", "z"]]}, "not among"),
        ({"antennas": list("abc"), "dipoles": {n: {"length_m": 1, "radius_m": 0.1} for n in "abc"}}, "thick"),
    ],
)
def test_an_impossible_scheme_is_refused(shared_site, spec, words):
    assert words in refusal(shared_site, "job.submit", spec={"kind": "ssm", **spec}).message


@pytest.mark.long
def test_a_calibration_is_a_new_dated_version_and_old_results_keep_theirs(site):
    site.call("library.add", table=flat_table("maker", "sim-a", 10.0, serial="S-17"))
    before = site.run("nsa", frequencies=FEW)
    result = site.run("ssm", frequencies=FEW, valid_days=10)

    antenna = result["antennas"][0]
    assert antenna["maker_db"] == [10.0] * 4
    assert antenna["previous_db"] == pytest.approx(antenna["af_db"], abs=0.15)
    stored = site.call("library.get", kind="antenna", name="sim-a@2")
    assert (stored["info"]["version"], stored["table"]["value_db"]) == (2, antenna["af_db"])
    assert stored["info"]["calibrated_on"] == result["finished_at"][:10]
    soon = {"kind": "nsa", "tx_antenna": "sim-a@2", "frequencies": FEW, "override_own_site": "a test"}
    assert "is due on" in " ".join(site.call("job.check", spec=soon)["warnings"])
    assert site.call("result.recompute", id=before["id"]) == before
    assert site.call("result.recompute", id=result["id"], latest_tables=True) == result


@pytest.mark.long
def test_dipoles_are_corrected_to_the_full_wave_solvers_free_space_factors(open_site):
    """The simulated pairs are given a full-wave solver's attenuations, so the job must undo the real coupling."""
    from siterack.compute.base import Geometry
    from siterack.compute.ideal_site import nsa_theory_db

    def columns(name):
        with (DATA / "reference" / "three_antennas" / name).open() as file:
            return np.array(list(csv.reader(file))[1:], dtype=float)[::8].T

    mhz, *af_db = columns("free_space_af.csv")
    hertz, theory_db = (mhz * 1e6).tolist(), nsa_theory_db(mhz * 1e6, Geometry("H", 10, 2))
    radio = {"antennas": [], "couplings": []}
    for i, j in ((0, 1), (1, 2), (2, 0)):
        coupling_db = columns(f"pair_{min(i, j) + 1}{max(i, j) + 1}.csv")[1] - af_db[i] - af_db[j] - theory_db
        radio["antennas"].append({"name": f"d{i}", "frequency_hz": hertz, "value_db": af_db[i].tolist()})
        radio["couplings"].append({"pair": [f"d{i}", f"d{j}"], "frequency_hz": hertz, "value_db": coupling_db.tolist()})
    site = open_site(scenario={"radio": radio, "rack": {"source": "rs-smb"}})
    shapes = [(1.3, 0.005), (1.15, 0.004), (1.0, 0.003)]
    dipoles = {f"d{i}": {"length_m": m, "radius_m": r, "balun_ohm": 200} for i, (m, r) in enumerate(shapes)}

    result = site.run(
        "ssm",
        antennas=list(dipoles)[::-1],  # So that the same antenna of each pair transmits as in the solver.
        dipoles=dipoles,
        frequency_hz=hertz,
        max_sampling_loss_db=0.03,
    )
    assert result["verdict"] == "pass"
    assert error_db(site, result) < 0.1
    assert np.abs([antenna["correction_db"] for antenna in result["antennas"]]).max() > 0.1
    assert result["antennas"][-1]["theory_db"] == pytest.approx(af_db[0], abs=0.25)
    assert site.call("library.get", kind="antenna", name="d0")["table"]["dipole"] == dipoles["d0"]
