"""The emission job, through the daemon, against the simulator's truth."""

import pytest

from tests.support.daemon import flat_table, refusal
from tests.support.emission import compare


@pytest.mark.parametrize(("kind", "seed"), [("sac", 0), ("oats", 1)])
def test_emissions_are_found_at_their_maxima_and_no_ambient_is_blamed(open_site, kind, seed):
    site = open_site(scenario={"radio": {"site": kind, "equipment": {"seed": seed}}})
    result = site.run("emission")
    errors_db, blamed = compare(site, result)
    assert max(map(abs, errors_db.values())) < 0.5, errors_db
    assert not blamed
    # Broadcasts over the limit could hide an emission, so the open site cannot pass.
    assert (result["verdict"], bool(result["masked_hz"])) == (
        ("inconclusive", True) if kind == "oats" else ("pass", False)
    )


def test_a_corrected_antenna_table_gives_a_new_result_without_measuring(open_site):
    sources = [{"frequency_hz": 150e6, "strength_dbuv_m": 20}]
    site = open_site(scenario={"radio": {"equipment": {"sources": sources}}})
    site.call("library.add", table=flat_table("antenna", "ours", 12.0))
    first = site.run("emission", antenna="ours", polarizations=["H"], start_hz=140e6, stop_hz=160e6, margin_db=20)
    sweeps = site.control("state")["sweeps"]
    assert site.call("result.recompute", id=1)["finals"] == first["finals"]
    site.call("library.add", table=flat_table("antenna", "ours", 13.5))
    (after,) = site.call("result.recompute", id=1, latest_tables=True)["finals"]
    assert after["margin_db"] == pytest.approx(first["finals"][0]["margin_db"] - 1.5, abs=0.011)
    assert site.control("state")["sweeps"] == sweeps


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"limits": ["cispr32-b-3m"]}, "at 10 m"),
        ({"limits": ["cispr32-b-far-3m"], "distance_m": 3}, "fully anechoic room"),
    ],
)
def test_a_limit_for_another_distance_or_site_is_refused(shared_site, spec, cause):
    assert cause in refusal(shared_site, "job.submit", spec={"kind": "emission", **spec}).message
