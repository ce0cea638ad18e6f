"""A command with a deadline is carried out in time or not at all."""

from tests.support.daemon import refusal


def deadline(site, after_s):
    clock = site.call("clock")
    return clock | {"time_s": clock["time_s"] + after_s}


def test_a_command_past_its_deadline_is_refused_and_audited(shared_site):
    moves = shared_site.control("state")["motion_commands"]
    for late in (deadline(shared_site, 0), deadline(shared_site, 1000) | {"run": "an earlier one"}):
        for method, params in (("mast.move", {"height_m": 3}), ("reset", {})):
            assert refusal(shared_site, method, deadline=late, **params).error == "too-late"
            entry = shared_site.call("audit.list", limit=1)["entries"][0]
            assert (entry["method"], entry["outcome"]) == (method, "too-late")
    assert shared_site.control("state")["motion_commands"] == moves


def test_a_late_retry_learns_what_became_of_the_command(shared_site):
    def resume(after_s):
        return {"method": "queue.resume", "key": "deadline", "deadline": deadline(shared_site, after_s)}

    assert refusal(shared_site, **resume(0)).error == "too-late"
    assert shared_site.call(**resume(1000)) == {}
    assert shared_site.call(**resume(0)) == {}
