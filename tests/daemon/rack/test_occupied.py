"""Nothing moves or radiates with a person on the site, as the simulated site sees it."""

from dataclasses import replace

import pytest

from siterack.daemon.rack.setup import Setup
from tests.support.daemon import answer_prompts, refusal
from tests.support.waiting import until

QUICK = {"frequencies": "100", "polarizations": ["H"]}


def prompt_of(site, **wanted):
    def matches(status):
        return status["prompt"] and wanted.items() <= status["prompt"].items()

    return site.status_when(matches)["prompt"]


def activity(site):
    state = site.control("state")
    return state["motion_commands"], state["highest_level_dbm"], state["sweeps"]


def test_only_an_answer_ends_an_occupied_site(open_site):
    site = open_site(prompts=True, scenario={"motion": {"height_m": 2.0}})
    token = site.call("lease.acquire", holder="scheduler")["token"]
    first, second = (site.call("job.submit", spec={"kind": "nsa", **QUICK}, lease=token)["id"] for _ in range(2))
    asked = prompt_of(site, job=first)
    site.control("place", height_m=3.0)  # So that the next job would begin by lowering the mast.
    before = activity(site)

    def restart():
        site.end(kill=True)
        site.start()

    for attempt in (
        lambda: site.call("job.pause", id=first, lease=token),
        lambda: site.call("job.resume", id=first, lease=token),
        lambda: site.call("job.cancel", id=first, lease=token),
        lambda: site.call("lease.release", lease=token),
        lambda: (site.call("stop"), site.call("reset")),
        restart,
        lambda: site.call("queue.resume"),
    ):
        attempt()
        all_clear = prompt_of(site, all_clear=True)
        assert site.status_when(lambda status: not status["job"])["occupied"]
        assert "on the site" in refusal(site, "mast.move", height_m=2, lease=token).message
        assert refusal(site, "prompt.answer", id=asked["id"]).error == "not-found"
        assert activity(site) == before

    assert site.call("job.get", id=second)["state"] == "queued"
    site.call("prompt.answer", id=all_clear["id"])
    assert prompt_of(site, job=second)["id"] > all_clear["id"] > asked["id"]
    assert site.control("state")["height_m"] == 1.0


@pytest.mark.long
def test_a_kill_at_a_prompt_leaves_the_site_occupied_and_it_can_be_cleared_while_stopped(open_site):
    site = open_site(prompts=True)
    site.submit("nsa", **QUICK)
    asked = prompt_of(site)
    site.end(kill=True)
    site.start()
    site.call("stop")
    status = site.call("status")
    assert (status["state"], status["occupied"], status["prompt"]["all_clear"]) == ("stopped", True, True)
    assert "Somebody may be on the site" in status["message"]
    assert status["prompt"]["id"] > asked["id"]
    site.call("prompt.answer", id=status["prompt"]["id"])
    site.end(kill=True)
    site.start()
    assert not site.call("status")["occupied"]


def test_somebody_can_go_in_unasked_but_not_past_a_moving_axis(open_site):
    site = open_site(speed=1)
    site.call("mast.move", height_m=4)
    assert refusal(site, "site.enter").error == "busy"
    site.call("stop")
    site.call("reset")
    site.status_when(lambda status: not status["mast"]["moving"])
    site.call("site.enter")
    before = activity(site)
    job = site.submit("nsa", **QUICK)
    assert refusal(site, "turntable.move", angle_deg=10).error == "busy"
    assert (site.call("job.get", id=job)["state"], activity(site)) == ("queued", before)
    site.call("prompt.answer", id=site.call("status")["prompt"]["id"])
    site.status_when(lambda status: status["job"])


def test_a_prompt_to_turn_the_table_waits_for_the_mast(open_site):
    site = open_site(config={"turntable": {"driver": "hand"}}, speed=15, prompts=True)
    site.call("mast.move", height_m=4, polarization="V")
    site.status_when(lambda status: status["mast"]["polarization"] != "H")
    site.call("turntable.move", angle_deg=90)
    assert prompt_of(site)["text"] == "Turn the table to 90.0°."
    state = site.control("state")
    assert (state["mast_moving"], state["height_m"], state["polarization"]) == (False, 4.0, "V")


def test_a_stop_while_the_motors_are_braked_for_a_prompt_ends_the_move(open_site):
    site = open_site(config={"turntable": {"driver": "hand"}}, speed=0.2, prompts=True)
    stops = site.control("state")["mast_stops_monotonic_s"]
    site.call("turntable.move", angle_deg=90)
    until(lambda: site.control("state")["mast_stops_monotonic_s"] != stops)
    site.call("stop")
    site.status_when(lambda status: not status["turntable"]["moving"])
    site.call("reset")


@pytest.mark.parametrize("change", [{"position": "front"}, {"distance_m": 3.0}, {"rx_antenna": "c"}, {"pad_db": 3.0}])
def test_what_takes_a_person_to_the_mast_lowers_it(change):
    before = Setup("antennas", "a", "b", 10.0, 1.0, "H")
    assert replace(before, **change).needs_mast_lowered(before)
    assert not replace(before, tx_polarization="V", tx_height_m=2.0).needs_mast_lowered(before)


def test_the_mast_is_down_whenever_it_is_to_be_carried(open_site):
    site = open_site(prompts=True)
    heights_m = []

    def note_height(prompt):
        if "position" in prompt["text"]:
            heights_m.append(site.control("state")["height_m"])
        return {}

    job = site.submit("nsa", **QUICK, volume=True, positions=["centre", "front"], volume_heights_m={"H": [1.0]})
    answer_prompts(site, job, note_height)
    assert heights_m == [1.0, 1.0]


def test_every_prompt_for_an_axis_without_a_motor_says_where_all_of_them_are_to_stand(open_site):
    site = open_site(config={"mast": {"driver": "hand"}, "turntable": {"driver": "hand"}}, prompts=True)

    def do(method, **params):
        site.call(method, **params)
        prompt = prompt_of(site)
        site.call("prompt.answer", id=prompt["id"])
        site.status_when(lambda status: status["state"] == "idle")
        return prompt["text"]

    assert do("mast.move", height_m=2) == "Set the receive antenna 2.000 m high."
    assert do("turntable.move", angle_deg=30) == "Turn the table to 30.0°. Leave the antenna 2.000 m high."
    do("site.enter")
    site.status_when(lambda status: status["mast"]["height_m"] is None and status["turntable"]["angle_deg"] is None)
    assert do("turntable.move", angle_deg=30) == "Turn the table to 30.0°."


@pytest.mark.long
def test_a_hand_mast_is_set_again_after_a_pause(open_site):
    site = open_site(config={"mast": {"driver": "hand"}}, prompts=True)
    job = site.submit("nsa", **QUICK, scan_m=[1.0, 1.5])
    while "horizontal" not in (prompt := prompt_of(site))["text"] or "transmit" in prompt["text"]:
        site.call("prompt.answer", id=prompt["id"])
    site.call("prompt.answer", id=prompt["id"])
    site.call("job.pause", id=job)
    site.status_when(lambda status: not status["job"])
    assert site.call("status")["mast"]["polarization"] is None
    site.control("place", polarization="V", height_m=3.0)
    site.call("job.resume", id=job)
    assert any(text.startswith("Turn the receive antenna horizontal") for text in answer_prompts(site, job))
    assert site.result(job)["curves"][0]["signal_db"][0] > 20
