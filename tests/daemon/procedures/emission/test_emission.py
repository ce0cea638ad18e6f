"""The emission job, through the daemon, against the simulator's truth."""

import json
import shutil

import pytest

from siterack.daemon.store.database import FILE_NAME
from tests.support.cli import DATA, siterack
from tests.support.daemon import answer_prompts, flat_table, refusal
from tests.support.emission import compare, shown

SPEED = 300


@pytest.mark.long
@pytest.mark.parametrize(("kind", "seed"), [("sac", 0), ("oats", 1)])
def test_emissions_are_found_at_their_maxima_and_no_ambient_is_blamed(open_site, kind, seed):
    equipment = {"seed": seed, "count": 2, "over_limit_db": [-9, -2]}
    site = open_site(scenario={"radio": {"site": kind, "equipment": equipment}}, speed=SPEED)
    # With no attenuation in a chamber, noise adds least to the readings. Broadcasts would overload the receiver.
    site.sit_out(site.submit("emission", attenuation_db=0 if kind == "sac" else 10))
    result = site.result(1)
    errors_db, blamed = compare(site, result)
    assert max(map(abs, errors_db.values())) < 0.5, errors_db
    assert not blamed
    # Broadcasts over the limit could hide an emission, so the open site cannot pass.
    assert (result["verdict"], bool(result["masked_hz"])) == (
        ("inconclusive", True) if kind == "oats" else ("pass", False)
    )


@pytest.mark.long
def test_a_corrected_antenna_table_gives_a_new_result_without_measuring(open_site):
    sources = [{"frequency_hz": 150e6, "strength_dbuv_m": 20}]
    site = open_site(scenario={"radio": {"equipment": {"sources": sources}}}, speed=SPEED)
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


@pytest.mark.long
def test_one_source_has_the_same_margin_on_both_sites_under_a_derived_limit(open_site, tmp_path):
    sources = [{"frequency_hz": hertz, "strength_dbuv_m": 24} for hertz in (60e6, 500e6)]
    ground, anechoic = (
        open_site(scenario={"radio": {"site": kind, "equipment": {"sources": sources}}}, speed=SPEED)
        for kind in ("sac", "far")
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


@pytest.mark.long
def test_pulses_are_weighted_and_the_decision_rule_is_applied(open_site):
    carrier = {"frequency_hz": 300e6, "strength_dbuv_m": AT_THE_LIMIT - 1}
    pulses = {"frequency_hz": 350e6, "strength_dbuv_m": AT_THE_LIMIT + 6, "repetition_hz": 100}
    site = open_site(scenario=room(carrier, pulses), speed=SPEED)

    for rule, verdict in (("simple", "pass"), ("excess", "fail"), ("guard-band", "inconclusive")):
        result = site.run("emission", decision_rule=rule, uncertainty_db=3, allowed_uncertainty_db=1, **NARROW)
        assert (result["verdict"], [final["verdict"] for final in result["finals"]]) == (verdict, [verdict, "pass"])
    assert [final["margin_db"] for final in result["finals"]] == pytest.approx([1, 6], abs=0.2)
    assert result["finals"][1]["peak_dbuv_m"] == pytest.approx(48, abs=0.2)


@pytest.mark.long
def test_the_operator_edits_the_peaks_and_a_dropped_one_near_the_limit_does_not_pass(open_site):
    sources = [{"frequency_hz": hertz, "strength_dbuv_m": AT_THE_LIMIT + db} for hertz, db in ((250e6, -8), (300e6, 2))]
    site = open_site(scenario=room(*sources), prompts=True, speed=SPEED)
    job, offered = site.submit("emission", review_peaks=True, **NARROW), []

    def edit(prompt):
        offered.extend(round(peak["frequency_hz"], -6) for peak in prompt["peaks"] or [])
        return {"frequency_hz": [250e6, 333e6]} if prompt["peaks"] else {}

    texts = answer_prompts(site, job, edit)
    assert (texts[1:], offered) == (["Switch the equipment on.", "Review the list of peaks."], [250e6, 300e6])
    result = site.result(job)
    assert [(round(final["frequency_hz"], -6), final["reason"]) for final in result["finals"]] == [
        (250e6, None),
        (333e6, "also there with the equipment off"),
    ]
    assert (result["verdict"], "no final reading, at 300.0" in result["summary"]) == ("inconclusive", True)


@pytest.mark.long
def test_a_shielded_room_runs_unattended_and_noise_or_overload_does_not_pass(open_site):
    site = open_site(scenario=room({"frequency_hz": 300e6, "strength_dbuv_m": 80}), prompts=True, speed=SPEED)
    spec = {"kind": "emission", **NARROW}
    assert "needs a person" in refusal(site, "job.submit", spec=spec, unattended=True).message

    for attenuation_db, words in ((0, "overloaded"), (50, "could hide")):
        more = {"ambient_scan": False, "attenuation_db": attenuation_db, "max_peaks": 1}
        result = site.result(site.call("job.submit", spec=spec | more, unattended=True)["id"])
        assert (result["verdict"] != "pass", words in result["summary"]) == (True, True), result["summary"]


@pytest.mark.long
def test_two_antennas_make_one_result_and_each_is_mounted_once(open_site):
    sources = [{"frequency_hz": hertz, "strength_dbuv_m": 23} for hertz in (197e6, 203e6)]
    site = open_site(scenario=room(*sources), prompts=True, speed=SPEED)
    bands = [
        {"stop_hz": 200e6, "antenna": "sim-bicon"},
        {"stop_hz": 1e9, "antenna": "sim-lpda", "pad_db": 3.0, "cables": []},
    ]
    job = site.submit("emission", bands=bands, start_hz=195e6, stop_hz=205e6, polarizations=["H"])
    texts = answer_prompts(site, job)
    result = site.result(job)

    assert [("sim-bicon" in text, "sim-lpda" in text) for text in texts] == [(1, 0), (0, 0), (0, 1), (0, 0)]
    assert ("pad of 3 dB" in texts[2], "sim-rx-cable" in texts[2]) == (True, False)
    assert [final["antenna"] for final in result["finals"]] == ["sim-bicon", "sim-lpda"]
    assert [(band["start_hz"], band["stop_hz"]) for band in result["bands"]] == [(195e6, 200e6), (200e6, 205e6)]
    errors_db, _ = compare(site, result, within_db=30)
    assert (result["verdict"], list(errors_db.values())) == ("pass", pytest.approx([0, 0], abs=0.4))


@pytest.mark.long
def test_factors_follow_the_polarisation_and_a_log_periodics_phase_centre_is_corrected_on_request(open_site):
    site = open_site(scenario=room({"frequency_hz": 300e6, "strength_dbuv_m": 22, "axis": [1, 1, 0]}), speed=SPEED)
    shape = {"kind": "log-periodic", "longest_m": 0.5, "shortest_m": 0.12, "boom_m": 0.6, "elements": 12}
    for polarization, factor_db in (("H", 14.0), ("V", 15.0)):
        site.call("library.add", table=flat_table("antenna", "ours", factor_db, shape=shape, polarization=polarization))
    spec = {"antenna": "ours", "cables": [], "preamp": "sim-preamp", "start_hz": 299e6, "stop_hz": 301e6}

    finals = site.run("emission", phase_centre=True, ambient_scan=False, **spec)["finals"]
    # At 300 MHz the longest element receives, 0.3 m behind the mark: 20 lg(3.3 / 3) is 0.83 dB.
    assert {final["polarization"]: final["correction_db"] for final in finals} == {"H": -15.17, "V": -14.17}


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"phase_centre": True}, "log-periodic shape"),
        ({"bands": [{"stop_hz": 200e6, "antenna": "sim-bicon"}]}, "No band reaches 1000 MHz"),
        ({"bands": [{"stop_hz": 400e6, "antenna": "sim-bicon"}, {"stop_hz": 1e9, "antenna": "sim-lpda"}]}, "not cover"),
        ({"bands": [{"stop_hz": 1e9, "antenna": "sim-lpda"}, {"stop_hz": 2e8, "antenna": "sim-bicon"}]}, "in order"),
        ({"scan_s_per_ghz": 0.5}, "scan_s_per_ghz"),
    ],
)
def test_a_spec_that_cannot_be_measured_is_refused(shared_site, spec, cause):
    assert cause in refusal(shared_site, "job.submit", spec={"kind": "emission", **spec}).message


def test_the_dry_run_says_what_it_assumes_and_foresees_noise(shared_site):
    dry_run = shared_site.call("job.check", spec={"kind": "emission", "attenuation_db": 30, "expected_emissions": 4})
    warnings = " ".join(dry_run["warnings"])
    assert all(words in warnings for words in ("assume 4 emissions", "at 20 Hz or faster", "lower attenuation_db"))


@pytest.mark.long
def test_jobs_that_the_first_release_began_are_finished(open_site):
    """One was paused after its ambient scan, and one after the first of two final readings."""
    sources = [
        {"frequency_hz": 149e6, "strength_dbuv_m": 22},
        {"frequency_hz": 151e6, "strength_dbuv_m": 27, "axis": [0, 0, 1]},
    ]
    site = open_site(scenario={"radio": {"equipment": {"sources": sources}}}, start=False, speed=SPEED)
    site.state_dir.mkdir()
    shutil.copy(DATA / "emission" / "paused-under-format-1.db", site.state_dir / FILE_NAME)
    site.start()
    for job in (1, 2):
        site.call("job.resume", id=job)
        result = site.result(job)
        assert list(compare(site, result)[0].values()) == pytest.approx([0, 0], abs=0.4)
        assert all(shown(result).values()), result["summary"]


@pytest.mark.long
def test_axes_that_are_moved_by_hand_find_the_maximum(open_site):
    scenario = room({"frequency_hz": 300e6, "strength_dbuv_m": 24, "lobe_deg": 20})
    by_hand = {"driver": "hand"}
    site = open_site(scenario=scenario, config={"mast": by_hand, "turntable": by_hand}, speed=SPEED)
    result = site.run("emission", **NARROW)
    assert (result["verdict"], *compare(site, result, 30)[0].values()) == ("pass", pytest.approx(0, abs=0.4))
