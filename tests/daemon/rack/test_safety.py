"""Limits and stops, as the emulated devices see them."""

import pytest

from siterack.protocol.state import Status
from tests.support.daemon import answer_prompts, flat_table, refusal
from tests.support.faults import assert_right, safe_state
from tests.support.waiting import until


def mid_scan(site):
    until(lambda: (state := site.control("state"))["mast_moving"] and state["rf_on"] and state["height_m"] > 1.2)


def test_the_status_is_what_the_protocol_says(shared_site):
    status = shared_site.call("status")
    assert Status.model_validate(status).model_dump(mode="json") == status


def test_manual_moves_arrive(site):
    site.call("mast.move", height_m=2.5, polarization="V")
    site.call("turntable.move", angle_deg=123.4)
    status = site.status_when(lambda status: not (status["mast"]["moving"] or status["turntable"]["moving"]))

    assert status["mast"] == {"height_m": 2.5, "polarization": "V", "moving": False}
    state = site.control("state")
    assert (state["height_m"], state["polarization"], state["angle_deg"]) == (2.5, "V", pytest.approx(123.4))


def test_a_move_can_be_turned_round_on_its_way(open_site):
    site = open_site(speed=10)
    site.call("mast.move", height_m=4)
    until(lambda: site.control("state")["height_m"] > 1.3)
    site.call("mast.move", height_m=1.1)
    status = site.status_when(lambda status: status["state"] != "moving")
    assert (status["state"], status["mast"]["height_m"]) == ("idle", 1.1)


def test_a_turn_asked_for_on_the_way_down_never_brings_the_tip_near_the_ground(open_site):
    large = {"antenna_size_m": 2.6}
    site = open_site(scenario={"motion": {"height_m": 4.0, **large}}, config={"limits": large}, speed=10)
    site.call("mast.move", height_m=1.0)
    until(lambda: site.control("state")["height_m"] < 3.9)
    assert refusal(site, "mast.move", polarization="V").error == "out-of-limits"
    site.call("mast.move", height_m=1.6, polarization="V")
    status = site.status_when(lambda status: status["state"] != "moving")
    assert status["mast"] == {"height_m": 1.6, "polarization": "V", "moving": False}
    assert site.control("state")["min_tip_clearance_m"] > 0.248


@pytest.mark.long
def test_a_2090_with_all_its_habits_validates_inside_the_limits(open_site):
    offset = {"polarization_offset_m": 0.3}
    motion = offset | {"mast_vertical_limits_m": [1.2, 5.0], "mast_overshoot_m": 0.008}
    site = open_site(scenario={"rack": {"positioner": "ets-2090"}, "motion": motion}, config={"motion": offset})
    assert "from 1.2 to 4 m" in refusal(site, "job.submit", spec={"kind": "nsa"}).message
    assert_right(site, site.submit("nsa", frequencies="30,140", scan_m=[1.2, 4.0]))
    state = site.control("state")
    assert 0.991 < state["min_height_m"] < state["max_height_m"] < 4.009
    assert state["min_tilted_height_m"] > 1.191


@pytest.mark.long
def test_a_stop_that_an_ncd_loses_is_repeated(open_site):
    site = open_site(scenario={"rack": {"positioner": "ncd-tcp"}}, speed=2)
    site.control("inject", device="mast", fault="lost-stops")
    site.call("mast.move", height_m=4.0)
    until(lambda: site.control("state")["mast_moving"])
    site.call("stop")
    assert site.status_when(lambda status: not status["mast"]["moving"])["state"] == "stopped"
    state = site.control("state")
    assert (state["moving"], state["height_m"] < 3.9) == (False, True)


def test_the_antenna_rises_before_it_turns_and_turns_before_it_sinks(open_site):
    site = open_site(config={"limits": {"antenna_size_m": 3.0}})
    for move in ({"height_m": 2, "polarization": "V"}, {"height_m": 1, "polarization": "H"}):
        site.call("mast.move", **move)
        assert site.status_when(lambda status: status["state"] != "moving")["mast"] == move | {"moving": False}
    assert site.control("state")["min_tilted_height_m"] == pytest.approx(2.0, abs=0.01)


@pytest.mark.parametrize(
    ("method", "params", "error", "words"),
    [
        ("mast.move", {"height_m": 4.01}, "out-of-limits", "from 1 to 4 m"),
        ("mast.move", {"height_m": -1}, "out-of-limits", "from 1 to 4 m"),
        ("mast.move", {"height_m": "2"}, "bad-params", "height_m"),
        ("mast.move", {"height": 2}, "bad-params", "height"),
        ("mast.move", {}, "bad-params", "no target"),
        ("turntable.move", {"angle_deg": 361}, "out-of-limits", "from 0 to 360"),
        ("mast.mvoe", {}, "unknown-method", "mast.move"),
        ("status", {"verbose": True}, "bad-params", "verbose"),
        ("job.get", {"id": 99}, "not-found", "no job 99"),
        ("job.submit", {"spec": {"kind": "nsa", "scan_m": [1, 5]}}, "job-refused", "5 m is outside"),
        ("job.submit", {"spec": {"kind": "nsa", "source_dbm": 5}}, "job-refused", "above the site's limit"),
        ("job.submit", {"spec": {"kind": "nsa", "source_dbm": -90}}, "job-refused", "cannot send"),
        ("job.submit", {"spec": {"kind": "nsa", "frequencies": "20"}}, "job-refused", "may not radiate"),
        ("job.submit", {"spec": {"kind": "nsa", "frequencies": "5"}}, "job-refused", "does not cover"),
        ("job.submit", {"spec": {"kind": "nsa", "frequencies": "low"}}, "bad-params", "not a frequency"),
        ("job.submit", {"spec": {"kind": "nsa", "frequencies": "30:1000:0.01"}}, "bad-params", "10,001"),
        ("job.submit", {"spec": {"kind": "nsa", "frequencies": "30:1000:0.1", "volume": True}}, "job-refused", "Split"),
        ("job.submit", {"spec": {"kind": "nsa", "tx_antenna": "nobody"}}, "job-refused", "sim-a"),
        ("job.submit", {"spec": {"kind": "nsa", "label": "two\nlines"}}, "bad-params", "one line"),
        ("job.submit", {"spec": {"kind": "tea"}}, "bad-params", "nsa"),
        ("library.add", {"table": flat_table("limit", "cispr32-b-10m", 0)}, "bad-params", "comes with siterack"),
    ],
)
def test_a_bad_request_gets_its_cause_and_fix_and_nothing_moves(shared_site, method, params, error, words):
    refused = refusal(shared_site, method, **params)
    assert refused.error == error
    assert words in f"{refused.message} {refused.remedy}"
    assert shared_site.call("status")["state"] == "idle"
    assert shared_site.control("state")["motion_commands"] == 0


def test_stop_in_a_scan_halts_the_mast_turns_rf_off_and_lasts_until_reset(open_site):
    site = open_site(speed=15)
    job, queued = site.submit("nsa", polarizations=["H"], frequencies="30,100"), site.submit("nsa")
    mid_scan(site)
    site.call("stop")

    state = safe_state(site)
    assert state["height_m"] < 3.9
    assert site.settled(job)["state"] == "interrupted"
    status = site.status_when(lambda status: not status["mast"]["moving"])
    assert (status["state"], status["rf_on"], status["mast"]["height_m"]) == (
        "stopped",
        False,
        pytest.approx(state["height_m"], abs=0.002),
    )
    for method, params in (
        ("mast.move", {"height_m": 2}),
        ("job.resume", {"id": job}),
        ("job.submit", {"spec": {"kind": "nsa"}}),
    ):
        assert refusal(site, method, **params).error == "latched"

    site.end()
    site.start()
    assert site.call("status")["state"] == "stopped"
    site.call("reset")
    assert (site.call("status")["state"], site.call("job.get", id=queued)["held"]) == ("idle", True)
    site.call("job.cancel", id=queued)
    assert site.control("state")["motion_commands"] == state["motion_commands"]
    site.call("job.resume", id=job)
    assert site.result(job)["verdict"] == "pass"
    steps = [event["data"]["step"] for event in site.call("events.since")["events"] if event["type"] == "step"]
    assert len(steps) == len(set(steps)) == 3


@pytest.mark.parametrize(("method", "state"), [("job.pause", "paused"), ("job.cancel", "cancelled")])
def test_setting_a_running_job_aside_makes_the_rack_safe_and_needs_no_reset(open_site, method, state):
    site = open_site(speed=15)
    job = site.submit("nsa")
    mid_scan(site)
    assert refusal(site, "mast.move", height_m=2).error == "busy"

    assert site.call(method, id=job)["state"] == state
    assert safe_state(site)["height_m"] < 3.9
    site.status_when(lambda status: status["state"] == "idle")
    assert site.call("job.get", id=job)["state"] == state
    site.call("mast.move", height_m=1.5)
    assert site.status_when(lambda status: status["state"] != "moving")["mast"]["height_m"] == 1.5


def test_the_operator_is_asked_what_the_dry_run_listed_with_the_site_safe(open_site):
    site = open_site(prompts=True)
    dry_run = site.call("job.check", spec={"kind": "ssm"})
    job = site.submit("ssm", frequencies="30")
    prompt = site.status_when(lambda status: status["prompt"])["prompt"]
    assert site.call("job.get", id=job)["state"] == "waiting"
    assert refusal(site, "prompt.answer", id=prompt["id"] + 1).error == "not-found"

    def within_reach(prompt):
        if "on the mast" in prompt["text"] or "Join" in prompt["text"]:
            assert site.control("state")["height_m"] == 1.0
        return {}

    assert answer_prompts(site, job, within_reach) == dry_run["operator_steps"]
    assert [step.count("Mount") for step in dry_run["operator_steps"]] == [0, 2, 1, 1, 0]
    assert 45 < dry_run["duration_s"] < 75
    assert "needs a person" in refusal(site, "job.submit", spec={"kind": "ssm"}, unattended=True).message


def test_an_expired_calibration_blocks_unless_overridden_on_the_record(open_site):
    site = open_site(config={"receiver": {"due_on": "2020-01-31"}})
    site.call("library.add", table=flat_table("antenna", "old", 10.0, due_on="2021-06-30"))
    spec = {"tx_antenna": "old", "frequencies": "30", "polarizations": ["H"]}

    problems = site.call("job.check", spec={"kind": "nsa", **spec})["problems"]
    assert ["receiver expired on 2020-01-31" in problems[0], "old expired on 2021-06-30" in problems[1]] == [True] * 2
    assert refusal(site, "job.submit", spec={"kind": "nsa", **spec}).error == "job-refused"
    overrides = site.run("nsa", override_expired="a trial only", **spec)["overrides"]
    assert [text.endswith("a trial only") for text in overrides] == [True, True]
