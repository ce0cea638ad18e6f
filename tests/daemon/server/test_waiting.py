"""No request waits for the rack, or for another client's request."""

import threading

import pytest
import zmq

from siterack.daemon.server.request_threads import MAX_WAITING, MAX_WAITING_EACH, RequestThreads
from tests.support.daemon import refusal
from tests.support.waiting import until


def test_a_reset_is_answered_while_a_job_has_the_rack(open_site):
    site = open_site(prompts=True)
    job = site.submit("nsa", frequencies="100")
    prompt = site.status_when(lambda status: status["prompt"])["prompt"]
    assert site.call("reset") == {}
    assert (site.call("status")["prompt"], site.call("job.get", id=job)["state"]) == (prompt, "waiting")


@pytest.mark.long
def test_a_reset_that_waits_for_a_silent_device_holds_nothing_else_up(open_site):
    site = open_site(scenario={"rack": {"timeout_s": 10}})
    site.call("stop")
    site.control("inject", device="receiver", fault="missing", count=None)
    with zmq.Context() as context, context.socket(zmq.DEALER) as other:
        other.linger = 0
        other.connect(site.address)
        other.send_json({"jsonrpc": "2.0", "id": 1, "method": "reset"})
        until(lambda: site.control("state")["faults_struck"])
        assert refusal(site, "result.recompute", id=1).error == "not-found"
        assert site.call("queue.get")["jobs"] == []
        assert not other.poll(0)
    site.end(kill=True)


def test_a_slow_request_holds_up_only_its_own_client():
    threads, release, done = RequestThreads(), threading.Event(), []
    threads.place_for(b"slow", "job.check").run(release.wait)
    threads.place_for(b"slow", "job.get").run(lambda: done.append("slow"))
    threads.place_for(b"other", "job.get").run(lambda: done.append("other"))
    assert until(lambda: done) == ["other"]
    release.set()
    until(lambda: done == ["other", "slow"])
    threads.close(1.0)


def test_a_flood_of_resets_leaves_room_for_other_requests():
    threads = RequestThreads()
    for number in range(MAX_WAITING):
        threads.place_for(b"%d" % (number // MAX_WAITING_EACH), "reset").run(lambda: None)
    assert threads.place_for(b"late", "reset") is None
    assert threads.place_for(b"late", "prompt.answer")
    threads.close(1.0)


def test_a_command_with_bad_parameters_is_audited_without_its_token(shared_site):
    refusal(shared_site, "mast.move", height="tall", lease="secret")
    entry = shared_site.call("audit.list", limit=1)["entries"][0]
    assert (entry["method"], entry["outcome"], entry["params"]) == ("mast.move", "bad-params", '{"height": "tall"}')
