"""The emission job, through the daemon, against the simulator's truth."""

import json

import pytest

from tests.support.cli import siterack
from tests.support.daemon import attend, flat_table, refusal
from tests.support.emission import compare


@pytest.mark.parametrize(("kind", "seed"), [("sac", 0), ("oats", 1)])
def test_emissions_are_found_at_their_maxima_and_no_ambient_is_blamed(open_site, kind, seed):
    equipment = {"seed": seed, "count": 2, "over_limit_db": [-9, -2]}
    site = open_site(scenario={"radio": {"site": kind, "equipment": equipment}}, speed=40)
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


def room(*sources):
    """A fully anechoic room has no height scans, which makes it the quickest site."""
    return {"radio": {"site": "far", "equipment": {"sources": list(sources)}}}


NARROW = {"polarizations": ["H"], "start_hz": 240e6, "stop_hz": 400e6}
AT_THE_LIMIT = 42 - 10.46  # The strength, given at 10 m, that meets the room's limit at 3 m.


def test_one_source_has_the_same_margin_on_both_sites_under_a_derived_limit(open_site, tmp_path):
    sources = [{"frequency_hz": hertz, "strength_dbuv_m": 24} for hertz in (60e6, 500e6)]
    ground, anechoic = (
        open_site(scenario={"radio": {"site": kind, "equipment": {"sources": sources}}}) for kind in ("sac", "far")
    )
    siterack("calc", "far-limit", "--source", "electric-x", "--name", "derived", "--out", tmp_path / "limit")
    anechoic.call("library.add", table=json.loads((tmp_path / "limit-h.json").read_text(encoding="utf-8")))

    ground.submit("emission", polarizations=["H"], margin_db=15)
    derived, usual = anechoic.run("emission", polarizations=["H"], margin_db=15, limits=["derived-h"]), ground.result(1)
    assert len(usual["finals"]) == 2
    assert [f["margin_db"] for f in derived["finals"]] == pytest.approx(
        [f["margin_db"] for f in usual["finals"]], abs=0.5
    )
    assert "is derived" in derived["notes"][0]


def test_pulses_are_weighted_and_the_decision_rule_is_applied(open_site):
    carrier = {"frequency_hz": 300e6, "strength_dbuv_m": AT_THE_LIMIT - 1}
    pulses = {"frequency_hz": 350e6, "strength_dbuv_m": AT_THE_LIMIT + 6, "repetition_hz": 100}
    site = open_site(scenario=room(carrier, pulses))

    for rule, verdict in (("simple", "pass"), ("excess", "fail"), ("guard-band", "inconclusive")):
        result = site.run("emission", decision_rule=rule, uncertainty_db=3, allowed_uncertainty_db=1, **NARROW)
        assert (result["verdict"], [final["verdict"] for final in result["finals"]]) == (verdict, [verdict, "pass"])
    assert [final["margin_db"] for final in result["finals"]] == pytest.approx([1, 6], abs=0.2)
    assert result["finals"][1]["peak_dbuv_m"] == pytest.approx(48, abs=0.2)


def test_the_operator_edits_the_peaks_and_a_dropped_one_near_the_limit_does_not_pass(open_site):
    sources = [{"frequency_hz": hertz, "strength_dbuv_m": AT_THE_LIMIT + db} for hertz, db in ((250e6, -8), (300e6, 2))]
    site = open_site(scenario=room(*sources), prompts=True)
    job, offered = site.submit("emission", review_peaks=True, **NARROW), []

    def edit(prompt):
        offered.extend(round(peak["frequency_hz"], -6) for peak in prompt["peaks"] or [])
        return {"frequency_hz": [250e6, 333e6]} if prompt["peaks"] else {}

    texts = attend(site, job, edit)
    assert (texts[1:], offered) == (["Switch the equipment on.", "Review the list of peaks."], [250e6, 300e6])
    result = site.result(job)
    assert [(round(final["frequency_hz"], -6), final["reason"]) for final in result["finals"]] == [
        (250e6, None),
        (333e6, "also there with the equipment off"),
    ]
    assert (result["verdict"], "no final reading, at 300.0" in result["summary"]) == ("inconclusive", True)


def test_a_shielded_room_runs_unattended_and_noise_or_overload_does_not_pass(open_site):
    site = open_site(scenario=room({"frequency_hz": 300e6, "strength_dbuv_m": 80}), prompts=True)
    spec = {"kind": "emission", **NARROW}
    assert "needs a person" in refusal(site, "job.submit", spec=spec, unattended=True).message

    for attenuation_db, words in ((0, "overloaded"), (50, "could hide")):
        more = {"ambient_scan": False, "attenuation_db": attenuation_db, "max_peaks": 1}
        result = site.result(site.call("job.submit", spec=spec | more, unattended=True)["id"])
        assert (result["verdict"] != "pass", words in result["summary"]) == (True, True), result["summary"]


def test_a_receiver_without_quasi_peak_is_refused(open_site):
    site = open_site(scenario={"rack": {"receiver": "keysight-ena"}})
    assert "quasi-peak" in refusal(site, "job.submit", spec={"kind": "emission"}).message
