"""Several limits from one measurement, and limits at another distance."""

import pytest

from siterack.daemon.procedures.inputs import Refused
from siterack.protocol.tables import Table
from tests.support.emission_model import ModelSite

SPEC = {"start_hz": 140e6, "stop_hz": 260e6, "distance_m": 3.0, "polarizations": ["H"], "ambient_scan": False}
BOTH = ["cispr32-b-3m", "fcc15-b-3m"]


def site_with(**levels_dbuv_m):
    """With a carrier of each level at 3 m. It is free space, but calls itself a chamber so that its limits hold."""
    sources = [
        {"frequency_hz": float(name.removeprefix("mhz")) * 1e6, "strength_dbuv_m": level - 10.46}
        for name, level in levels_dbuv_m.items()
    ]
    site = ModelSite(site="far", equipment={"sources": sources})
    site.config = site.config.model_copy(update={"site": site.config.site.model_copy(update={"kind": "sac"})})
    return site


def verdicts(result):
    return [limit["verdict"] for limit in result["limits"]]


@pytest.mark.parametrize(
    ("levels", "expected"),
    [({"mhz150": 42}, ["fail", "pass"]), ({"mhz250": 46.6}, ["pass", "fail"]), ({"mhz150": 38}, ["pass", "pass"])],
)
def test_each_limit_gets_its_own_verdict_and_the_job_the_worst(levels, expected):
    result = site_with(**levels).run(**SPEC, limits=BOTH)
    assert (verdicts(result), result["verdict"]) == (expected, min(expected))
    (final,) = result["finals"]
    assert [comparison["limit"] for comparison in final["comparisons"]] == BOTH
    assert final["margin_db"] == min(comparison["margin_db"] for comparison in final["comparisons"])


def test_candidates_are_chosen_for_every_limit():
    site = site_with(mhz150=31)
    assert not site.run(**SPEC, limits=["cispr32-a-3m"], margin_db=5.0)["finals"]
    assert len(site.run(**SPEC, limits=["cispr32-a-3m", "cispr32-b-3m"], margin_db=5.0)["finals"]) == 1


def test_a_line_for_one_polarisation_still_takes_the_place_of_the_general_one():
    site = site_with(mhz150=42)
    table = {"kind": "limit", "frequency_hz": [30e6, 1e9], "distance_m": 3.0}
    site.own_tables = {"lenient": Table(name="lenient", value_db=[50.0, 50.0], polarization="H", **table)}
    result = site.run(**SPEC, limits=["cispr32-b-3m", "lenient"])
    assert (result["verdict"], result["limit"]) == ("pass", "lenient")


@pytest.mark.parametrize("name", ["fcc15-a-10m", "fcc15-a-3m"])
def test_a_limit_is_scaled_only_when_the_spec_says_so(name):
    site = site_with(mhz150=53)
    with pytest.raises(Refused) as refused:
        site.steps(**SPEC, limits=[name])
    assert "scale_limits" in refused.value.remedy
    result = site.run(**SPEC, limits=[name], scale_limits=True)
    assert (result["finals"][0]["limit_dbuv_m"], result["limits"][0]["scaled_db"]) == (53.98, 10.46)
    assert "The limit fcc15-a-10m is for 10 m. It is scaled by +10.46 dB to 3 m" in " ".join(result["notes"])


def test_a_line_for_another_distance_is_never_passed_over_in_silence():
    result = site_with(mhz150=38).run(**SPEC, limits=["cispr32-b-3m", "fcc15-a-10m"])
    assert result["limit"] == "cispr32-b-3m"
    assert "The limit fcc15-a-10m is for 10 m, and is not judged." in result["notes"]


def test_a_test_at_10_m_goes_on_at_the_distance_of_the_limits_above_1_ghz():
    def set_ups(**more):
        steps = ModelSite().steps(stop_hz=2e9, ambient_scan=False, **more)
        return list(
            dict.fromkeys((step.setup.rx_antenna, step.setup.distance_m, step.setup.absorber) for step in steps)
        )

    assert set_ups() == [("sim-a", 10, False), ("sim-horn", 3, True)]
    assert set_ups(scale_limits=True)[1] == ("sim-horn", 10, True)
