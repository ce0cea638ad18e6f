"""The Python client against a daemon that goes away and comes back."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from siterack.client import Client, NoReply, RpcError
from siterack.protocol.specs import NsaSpec
from tests.support.faults import SMALL_NSA
from tests.support.waiting import until


@pytest.mark.long
def test_a_request_outlives_a_restart_and_a_listener_misses_no_event(site):
    with Client(site.address, timeout_s=60) as client, Client(site.address) as listener, ThreadPoolExecutor() as pool:

        def listen():
            for event in listener.events(since=0, timeout_s=60):
                yield event
                if event.type == "job" and (event.data["id"], event.data["state"]) == (2, "done"):
                    return

        heard = pool.submit(list, listen())
        client.wait(client.submit(NsaSpec(**SMALL_NSA)).id)
        site.end(kill=True)
        submitted = pool.submit(client.submit, {"kind": "nsa", **SMALL_NSA})
        site.start()
        assert client.wait(submitted.result().id).verdict == "pass"
        assert [job.id for job in client.jobs()] == [2, 1]
        numbers = [event.seq for event in heard.result() if event.type != "sweep"]
    assert numbers == list(range(1, len(numbers) + 1))


@pytest.mark.long
def test_a_retried_move_moves_once_also_after_a_restart(site):
    with Client(site.address) as client:
        client.call("mast.move", height_m=2, key="once")
        assert client.wait_for_axes().mast.height_m == pytest.approx(2, abs=0.005)
        client.move_mast(1.5)
        client.wait_for_axes()
        site.end(kill=True)
        site.start()
        site.status_when(lambda status: status["state"] == "idle")
        commands = site.control("state")["motion_commands"]
        client.call("mast.move", height_m=2, key="once")
        assert client.wait_for_axes().mast.height_m == pytest.approx(1.5, abs=0.005)
        assert site.control("state")["motion_commands"] == commands
        with pytest.raises(RpcError, match="key"):
            client.call("mast.move", height_m=3, key="once")


def test_a_request_that_timed_out_is_not_carried_out_later(open_site):
    site = open_site(start=False)
    with Client(site.address, timeout_s=0.2) as client:
        with pytest.raises(NoReply, match="is siterackd running"):
            client.move_mast(3)
        site.start()
        client.timeout_s = 30
        until(lambda: client.status().state == "idle")
        assert client.call("audit.list")["entries"] == []
