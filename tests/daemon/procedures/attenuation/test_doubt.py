"""A doubtful reading never passes: ambients, noise, drift, overload and the operator's slips."""

import numpy as np
import pytest

from tests.support.daemon import answer_prompts, flat_table, refusal, true_af_db

OPEN_SITE = {"radio": {"site": "oats"}}
FEW = "30,250,1000"


def reasons(result):
    return {reason for curve in result["curves"] for reason in curve["reason"]}


def not_shown(result):
    return {item["name"] for item in result["shown"] if not item["shown"]}


@pytest.mark.long
def test_ambients_are_escaped_or_the_point_is_inconclusive(open_site):
    result = open_site(scenario=OPEN_SITE).run("nsa", source_dbm=-20, max_shift_percent=0.3)  # Too little to leave TV.

    assert (result["verdict"], not_shown(result)) == ("inconclusive", {"above-noise"})
    for curve in result["curves"]:
        points = {hz / 1e6: index for index, hz in enumerate(curve["frequency_hz"])}
        assert {mhz for mhz, index in points.items() if curve["verdict"][index] != "pass"} == {600}
        assert "ambient" in curve["reason"][points.pop(600)]
        assert max(abs(curve["deviation_db"][index]) for index in points.values()) < 0.2
        assert 90e3 < abs(curve["measured_hz"][points[100]] - 100e6) <= 300e3


@pytest.mark.long
def test_a_spoilt_frequency_gets_no_factor_and_leaves_a_gap_in_the_library(open_site):
    site = open_site(scenario=OPEN_SITE)
    result = site.run("ssm", antennas=["x", "y", "z"], frequencies="400,500,600,700", max_shift_percent=0.3)

    assert (result["verdict"], [bool(reason) for reason in result["reason"]]) == ("inconclusive", [0, 0, 1, 0])
    for antenna in result["antennas"]:
        error_db = np.array(antenna["af_db"], dtype=float) - true_af_db(site, antenna["name"], result["frequency_hz"])
        assert np.isnan(error_db[2])
        assert np.nanmax(np.abs(error_db)) < 0.2
    spec = {"kind": "nsa", "tx_antenna": "x", "override_own_site": "a test"}
    assert site.call("job.check", spec=spec | {"frequencies": "500,700"})["ok"]
    assert "does not cover" in refusal(site, "job.submit", spec=spec | {"frequencies": "550"}).message


@pytest.mark.long
def test_too_little_signal_is_cured_by_a_narrower_bandwidth(open_site):
    hertz = [30e6, 40e6, 50e6, 1e9]
    weak = {"name": "weak", "frequency_hz": hertz, "value_db": [10.0, 10.0, 10.0, 58.0]}
    site = open_site(scenario={"radio": {"antennas": [weak]}})
    spec = {"tx_antenna": "weak", "frequency_hz": hertz, "polarizations": ["H"]}

    planned = site.run("nsa", **spec)
    assert planned["verdict"] == "pass"
    assert planned["curves"][0]["rbw_hz"][-1] <= 300 < planned["curves"][0]["rbw_hz"][0]
    assert abs(planned["worst"]["deviation_db"]) < 0.15

    given = site.run("nsa", rbw_hz=10e3, source_dbm=-10, attenuation_db=0, **spec)
    assert (given["verdict"], given["curves"][0]["rbw_hz"]) == ("pass", [10e3, 10e3, 10e3, 1e3])
    assert (given["spec"]["source_dbm"], given["spec"]["attenuation_db"]) == (-10, 0)
    assert any("1 points were too close" in note for note in given["notes"])


@pytest.mark.long
def test_antennas_that_are_weaker_than_foreseen_get_narrower_bandwidths_before_the_scan(open_site):
    short = {"name": "short", "frequency_hz": [30e6, 100e6], "value_db": [30.0, 8.0]}
    site = open_site(scenario={"radio": {"antennas": [short]}})
    site.call("library.add", table=flat_table("antenna", "short", 8.0))
    (curve,) = site.run("nsa", tx_antenna="short", frequencies="30:100:10", polarizations=["H"])["curves"]

    assert min(curve["signal_db"]) > 29
    assert curve["deviation_db"] == pytest.approx(true_af_db(site, "short", curve["frequency_hz"]) - 8, abs=0.15)


@pytest.mark.long
def test_the_planner_attenuates_more_when_the_joined_cables_overload_the_receiver(open_site):
    rack = {"receiver": "rigol-dsa", "source": "rs-smb"}
    site = open_site(scenario={"rack": rack}, config={"limits": {"max_source_dbm": 18}})
    result = site.run("nsa", frequencies="30", polarizations=["H"], source_dbm=18)
    assert (result["verdict"], result["spec"]["attenuation_db"]) == ("pass", 20)


@pytest.mark.long
def test_noise_does_not_lift_the_maximum_at_a_given_bandwidth(site):
    """One reading scatters by 0.1 dB here, and the highest of many would be 0.3 dB too high."""
    given = {"rbw_hz": 10e3, "source_dbm": -10, "attenuation_db": 10}
    result = site.run("nsa", frequencies="30,35,40,1000", polarizations=["H"], **given)
    assert abs(result["worst"]["deviation_db"]) < 0.12


@pytest.mark.long
def test_drift_is_reported_and_too_much_is_inconclusive(open_site):
    result = open_site(scenario={"radio": {"drift_db_per_hour": 60}}).run("nsa", frequencies=FEW, source_dbm=-20)
    assert (result["verdict"], result["drift_db"] > 0.5) == ("inconclusive", True)
    assert not_shown(result) == {"no-drift"}
    assert reasons(result) == {"the direct reading drifted more than 0.5 dB"}


@pytest.mark.long
@pytest.mark.parametrize("receiver", ["rs", "rigol-dsa"])
def test_overload_is_inconclusive_with_or_without_a_query_for_it(open_site, receiver):
    site = open_site(
        scenario={"rack": {"receiver": receiver, "source": "rs-smb"}}, config={"limits": {"max_source_dbm": 15}}
    )
    result = site.run("nsa", frequencies="30", polarizations=["H"], source_dbm=15, attenuation_db=0)
    assert result["verdict"] == "inconclusive"
    assert "no-overload" in not_shown(result)
    assert reasons(result) == {"overload: raise attenuation_db or lower source_dbm"}


@pytest.mark.parametrize(
    ("mistake", "hint", "reason"),
    [
        ("cables-joined", "still to be joined", "cables were joined"),
        ("antenna-unplugged", "not to be connected", "noise"),
    ],
)
@pytest.mark.long
def test_a_slip_is_pointed_out_and_never_passes(open_site, mistake, hint, reason):
    site = open_site(scenario={"radio": {"mistake": mistake}}, prompts=True)
    job = site.submit("nsa", polarizations=["H"])

    assert hint in answer_prompts(site, job)[2]
    result = site.result(job)
    assert set(result["curves"][0]["verdict"]) == {"inconclusive"}
    assert "path-alive" in not_shown(result)
    assert all(reason in found for found in reasons(result))
