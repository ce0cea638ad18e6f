"""The server against malformed, oversized and flooding requests, from plain ZeroMQ sockets."""

import json
import threading
from contextlib import contextmanager

import pytest
import zmq
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from siterack.protocol.base import MAX_FRAME_BYTES
from siterack.protocol.methods import METHODS
from tests.support.waiting import until


@contextmanager
def plain(site, kind=zmq.DEALER, **options):
    with zmq.Context.instance().socket(kind) as socket:
        for name, value in {"linger": 0, "rcvtimeo": 30_000, **options}.items():
            setattr(socket, name, value)
        socket.connect(site.address)
        yield socket


def request(method, params=None, **members):
    return json.dumps({"jsonrpc": "2.0", "id": 7, "method": method, "params": params or {}} | members).encode()


@pytest.mark.parametrize(
    ("kind", "options", "envelope"),
    [
        (zmq.REQ, {}, []),
        (zmq.REQ, {"req_correlate": 1, "req_relaxed": 1}, []),
        (zmq.DEALER, {}, []),
        (zmq.DEALER, {}, [b""]),
    ],
)
def test_every_kind_of_client_is_served_also_after_a_bad_message(shared_site, kind, options, envelope):
    with plain(shared_site, kind, **options) as socket:
        for frames, member in (
            ([b"a", b"b"] * 50, "error"),
            ([request("status")], "result"),
            ([request("job.list")], "result"),
        ):
            socket.send_multipart([*envelope, *frames])
            *route, reply = socket.recv_multipart()
            assert (route, member in json.loads(reply)) == (envelope, True)


@pytest.mark.parametrize(
    ("frame", "code", "words"),
    [
        (b"", -32700, "not JSON"),
        (b"\xff\xfe GET / HTTP/1.1", -32700, "not JSON"),
        (request("mast.move", {"height_m": float("nan")}), -32700, "not JSON"),
        (b"[" * 100_000, -32700, "not JSON"),
        (b"[%b]" % request("status"), -32600, "batches"),
        (request("status", jsonrpc="1.0"), -32600, "2.0"),
        (request("status", id={}), -32600, "The id"),
        (request("mast.move", [2.0]), -32602, "not an object"),
        (request("status", json.loads('{"a":' * 20 + "1" + "}" * 20)), -32600, "deeper"),
        (request("status", {"a": "x" * MAX_FRAME_BYTES}), -32600, "bytes"),
    ],
    ids=range(10),
)
def test_a_frame_that_is_no_request_gets_a_clear_error(shared_site, frame, code, words):
    with plain(shared_site, zmq.REQ) as socket:
        socket.send(frame)
        error = socket.recv_json()["error"]
    assert (error["code"], words in error["message"], bool(error["data"]["remedy"])) == (code, True, True)


ODD = [None, True, "", "x" * 3000, "\0", "\ud800", -1, 0, 2**53, 10**400, -1e308, 1e308, [], {}, [[]], {"kind": {}}]
ODD += ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "a@99999999999999999999", [1e308, -1e308], [""]]
JUNK = st.sampled_from(ODD) | st.text(max_size=8) | st.floats()


@pytest.mark.long
def test_ten_thousand_malformed_requests_are_each_refused(shared_site):
    """Each drawn value goes into every parameter of every method, beside one that is unknown; and into the frame."""
    places = [
        (name, field) for name, method in METHODS.items() if name != "stop" for field in method.params.model_fields
    ]
    sent = 0
    with plain(shared_site) as socket:

        @settings(max_examples=95, suppress_health_check=list(HealthCheck))
        @given(JUNK, st.binary(max_size=40), st.integers(0, 50))
        def refused(junk, noise, cut):
            nonlocal sent
            frames = [request(name, {field: junk, f"no{noise.hex()}": junk}) for name, field in places]
            frames += [b"\0" + noise, request("status")[:cut], request("mast.move", {"height_m": [junk]})]
            frames += [
                request("job.submit", {"spec": {"kind": kind, "scan_m": [junk]}}) for kind in ("nsa", "ssm", "emission")
            ]
            for _ in range(2):
                for frame in frames:
                    socket.send(frame)
                    assert socket.recv_json()["error"]["code"] != -32603, frame
                    sent += 1
                frames = [frame[:cut] + b"\0" + noise + frame[cut:] for frame in frames]

        refused()
    assert sent >= 10_000
    assert shared_site.call("status")["state"] == "idle"


@pytest.mark.long
def test_no_odd_value_in_a_spec_or_a_query_breaks_the_daemon(shared_site):
    from siterack.protocol.specs import SPECS

    odd = [*ODD, 1e-9, 0.01, 99.0, [0.001, 100], [1, 1], ["sim-a", "sim-a"], {"H": [0.01]}, [1e11], [30e6, 30e6 + 0.1]]
    frames = [
        request("job.check", {"spec": {"kind": kind, name: value}})
        for kind, spec in SPECS.items()
        for name in spec.model_fields
        for value in odd
    ]
    queries = {name: method for name, method in METHODS.items() if method.role == "observer" and name != "stop"}
    frames += [
        request(name, {field: value})
        for name, method in queries.items()
        for field in method.params.model_fields
        for value in odd
    ]
    frames += [request("job.prune", {"before": value}) for value in odd]
    with plain(shared_site) as socket:
        for frame in frames:
            socket.send(frame)
            assert socket.recv_json().get("error", {}).get("code") != -32603, frame[:300]


@pytest.mark.long
def test_a_client_that_floods_and_never_reads_does_not_keep_a_stop_from_the_mast(open_site):
    site, flooding = open_site(speed=1), threading.Event()
    frames = [request("rpc.discover"), request("job.check", {"spec": {"kind": "ssm"}}), b"[" + b"0," * 400_000 + b"0]"]

    def flood():
        with plain(site, sndtimeo=30_000, sndhwm=4, rcvhwm=1) as socket:
            for count in range(20_000):
                socket.send(frames[count % 3])
                if count == 300:
                    flooding.set()
                elif count > 300 and not flooding.is_set():
                    return

    site.call("mast.move", height_m=4)
    (thread := threading.Thread(target=flood)).start()
    assert flooding.wait(60)
    site.call("stop")
    state = until(lambda: not (state := site.control("state"))["mast_moving"] and state)
    still_flooding = thread.is_alive()
    flooding.clear()
    thread.join()
    assert (state["height_m"] < 3.9, still_flooding) == (True, True)
