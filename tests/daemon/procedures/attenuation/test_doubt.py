"""A doubtful reading never passes: ambients, noise, drift, overload and the operator's slips."""

import numpy as np
import pytest

from tests.support.daemon import attend, refusal, true_af_db

OPEN_SITE = {"radio": {"site": "oats"}}
FEW = "30,250,1000"


def reasons(result):
    return {reason for curve in result["curves"] for reason in curve["reason"]}


def test_ambients_are_escaped_or_the_point_is_inconclusive(open_site):
    result = open_site(scenario=OPEN_SITE).run("nsa", source_dbm=-20, max_shift_percent=0.3)  # Too little to leave TV.

    assert result["verdict"] == "inconclusive"
    for curve in result["curves"]:
        points = {hz / 1e6: index for index, hz in enumerate(curve["frequency_hz"])}
        assert {mhz for mhz, index in points.items() if curve["verdict"][index] != "pass"} == {600}
        assert "ambient" in curve["reason"][points.pop(600)]
        assert max(abs(curve["deviation_db"][index]) for index in points.values()) < 0.2
        assert 90e3 < abs(curve["measured_hz"][points[100]] - 100e6) <= 300e3


def test_a_spoilt_frequency_gets_no_factor_and_leaves_a_hole_in_the_library(open_site):
    site = open_site(scenario=OPEN_SITE)
    result = site.run("ssm", frequencies="100,500,600,700", max_shift_percent=0.3)

    assert (result["verdict"], [bool(reason) for reason in result["reason"]]) == ("inconclusive", [0, 0, 1, 0])
    for antenna in result["antennas"]:
        error_db = np.array(antenna["af_db"], dtype=float) - true_af_db(site, antenna["name"], result["frequency_hz"])
        assert np.isnan(error_db[2])
        assert np.nanmax(np.abs(error_db)) < 0.2
    assert site.call("job.check", spec={"kind": "nsa", "frequencies": "500,700"})["ok"]
    assert "does not cover" in refusal(site, "job.submit", spec={"kind": "nsa", "frequencies": "550"}).message


def test_too_little_signal_is_cured_by_a_narrower_bandwidth(open_site):
    weak = {"name": "weak", "frequency_hz": [30e6, 1e9], "value_db": [10.0, 62.0]}
    site = open_site(scenario={"radio": {"antennas": [weak]}})
    spec = {
        "tx_antenna": "weak",
        "frequencies": "30,40,50,1000",
        "polarizations": ["H"],
        "rbw_hz": 100e3,
        "source_dbm": 0,
    }
    (curve,) = site.run("nsa", **spec)["curves"]

    record = site.call("job.record", id=1)
    tunings = site.call("job.reading", id=1, step=record["steps"][2])["details"]["tunings"]
    assert [tuning["read_back"]["rbw_hz"] for tuning in tunings] == [100e3, 10e3]
    assert curve["verdict"] == ["pass"] * 4
    assert abs(curve["deviation_db"][-1]) < 0.5
    assert site.run("nsa", **spec | {"min_signal_db": 40})["curves"][0]["verdict"][-1] == "inconclusive"


def test_drift_is_reported_and_too_much_is_inconclusive(open_site):
    result = open_site(scenario={"radio": {"drift_db_per_hour": 60}}).run("nsa", frequencies=FEW)
    assert (result["verdict"], result["drift_db"] > 0.5) == ("inconclusive", True)
    assert reasons(result) == {"the direct reading drifted more than 0.5 dB"}


@pytest.mark.parametrize("receiver", ["rs", "rigol-dsa"])
def test_overload_is_inconclusive_with_or_without_a_query_for_it(open_site, receiver):
    site = open_site(
        scenario={"rack": {"receiver": receiver, "source": "rs-smb"}}, config={"limits": {"max_source_dbm": 15}}
    )
    result = site.run("nsa", frequencies="30", polarizations=["H"], source_dbm=15, attenuation_db=0)
    assert result["verdict"] == "inconclusive"
    assert reasons(result) == {"overload: raise attenuation_db or lower source_dbm"}


@pytest.mark.parametrize(
    ("mistake", "hint", "reason"),
    [
        ("cables-joined", "still to be joined", "cables were joined"),
        ("antenna-unplugged", "not to be connected", "noise"),
    ],
)
def test_a_slip_is_pointed_out_and_never_passes(open_site, mistake, hint, reason):
    site = open_site(scenario={"radio": {"mistake": mistake}}, prompts=True)
    job = site.submit("nsa", polarizations=["H"])

    assert hint in attend(site, job)[2]
    result = site.result(job)
    assert set(result["curves"][0]["verdict"]) == {"inconclusive"}
    assert all(reason in found for found in reasons(result))
