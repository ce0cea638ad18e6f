"""Framing and opening, against small servers that send exactly the bytes in question."""

import importlib.util
import io
import socket
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links import dialogue, transport
from siterack.drivers.links.base import Framing
from siterack.drivers.links.bus import Bus
from siterack.drivers.links.pool import LinkPool
from tests.support.waiting import until


def link_to(link, timeout_s=10, **keys):
    return LinkPool().factory(DeviceConfig(driver="any", link=link, timeout_s=timeout_s, **keys))(Framing())


@contextmanager
def answering(*pieces, after_s=0, **keys):
    """A link to a server that answers its first command with `pieces`."""
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as connection, suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.recv(1000)
                time.sleep(after_s)
                for piece in pieces:
                    connection.sendall(piece)
                while connection.recv(1000):
                    pass

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        link = link_to(f"tcpip::127.0.0.1::{server.getsockname()[1]}::socket", **keys)
        try:
            yield link
        finally:
            link.close()
            thread.join(20)


def block(payload):
    return b"#%d%d" % (len(str(len(payload))), len(payload)) + payload


@given(st.lists(st.sampled_from(b"\n\r#\0\xff1"), max_size=40).map(bytes), st.integers(0, 50), st.booleans())
def test_a_block_is_read_by_its_length_however_it_arrives(payload, cut, terminated):
    reply = block(payload) + b"\n" * terminated
    with answering(reply[:cut], reply[cut:]) as link, link.hold(urgent=True) as wire:
        wire.write("TRAC?")
        assert wire.read_block(terminated) == payload


def test_a_long_block_arrives_whole():
    payload = bytes(range(256)) * 2000
    with answering(block(payload) + b"\n") as link, link.hold(urgent=True) as wire:
        wire.write("TRAC?")
        assert wire.read_block() == payload


@pytest.mark.parametrize("reply", [b"1.5,2.5\n", b"#x12\n", b"#0ab\n", b"#9999999999", b"#12abcd\n"])
def test_a_malformed_block_is_a_passing_fault(reply):
    with answering(reply) as link, link.hold(urgent=True) as wire:
        wire.write("TRAC?")
        with pytest.raises(PassingError, match="garbled"):
            wire.read_block()


def test_a_reply_without_end_is_given_up():
    with (
        answering(b"x" * (17 << 20)) as link,
        link.hold(urgent=True) as wire,
        pytest.raises(PassingError, match="garb"),
    ):
        wire.query("*IDN?")


@pytest.mark.parametrize("form", ["::{}::SOCKET", ",{}::inst0::INSTR", "::hislip0,{}::INSTR"])
@pytest.mark.parametrize("listening", [False, True])
def test_a_port_where_nothing_answers_is_not_an_open_link(form, listening):
    with socket.socket() as mine:
        mine.bind(("127.0.0.1", 0))
        if listening:
            mine.listen()
        link = link_to("TCPIP::127.0.0.1" + form.format(mine.getsockname()[1]), timeout_s=0.1)
        with pytest.raises(PassingError) as error, link.hold(urgent=True) as wire:
            wire.query("*IDN?")
    assert error.value.code == ("no-reply" if listening and "SOCKET" in form else "unreachable")


def test_something_other_than_a_prologix_is_named():
    with answering(b"ERROR 1\n", timeout_s=0.1, prologix_address=8) as link, pytest.raises(PassingError) as error:
        link.open()
    assert error.value.code == "no-adapter"


def test_a_file_is_not_a_serial_port(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(PassingError, match="does not work as a serial port"):
        link_to(str(tmp_path / "file")).open()
    assert (tmp_path / "file").read_text() == "kept"


@pytest.mark.skipif(any(map(importlib.util.find_spec, ("gpib", "gpib_ctypes"))), reason="a GPIB library is installed")
def test_a_missing_gpib_library_is_named():
    with pytest.raises(DeviceError) as error:
        link_to("GPIB0::8::INSTR").open()
    assert (error.value.code, "linux-gpib" in error.value.remedy) == ("no-gpib-library", True)


def test_an_urgent_owner_goes_ahead_of_those_who_wait():
    bus, order = Bus(), []

    def take(urgent):
        bus.acquire(urgent)
        order.append(urgent)
        bus.release()

    bus.acquire(False)
    threads = [threading.Thread(target=take, args=[urgent]) for urgent in (False, False, False, True)]
    for thread in threads:
        thread.start()
    until(lambda: bus.urgently_wanted)
    bus.release()
    for thread in threads:
        thread.join()
    assert order == [True, False, False, False]


def test_slow_work_is_waited_for_in_that_hold_only():
    with answering(b"1\n", after_s=0.6, timeout_s=0.3) as link:
        link.open()
        with link.hold() as wire:
            wire.allow(30)
            assert wire.query("*OPC?") == "1"
        with pytest.raises(PassingError, match=r"within 0\.3 s"), link.hold() as wire:
            wire.query("*OPC?")


def test_time_in_which_the_computer_was_busy_does_not_run_a_deadline_down(monkeypatch):
    now_s = 0.0
    monkeypatch.setattr(transport, "time", SimpleNamespace(monotonic=lambda: now_s))
    deadline = transport.Deadline(2.0)
    now_s = 60.0
    deadline.check()
    while now_s < 61.8:
        now_s += 0.01
        deadline.check()
    now_s += 0.09
    deadline.check()
    now_s += 0.05
    with pytest.raises(TimeoutError):
        deadline.check()


def test_commands_without_a_reply_are_paced_and_so_is_a_stop():
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = link_to(f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET", command_gap_s=0.1)
        link.open()
        began_s = time.monotonic()
        for urgent in (False, False, True):
            with link.hold(urgent) as wire:
                wire.write("GO")
        assert time.monotonic() - began_s >= 0.2
        link.close()


@pytest.mark.parametrize(
    ("link", "keys", "bytes_per_s"),
    [
        ("TCPIP::analyser::INSTR", {}, 1e6),
        ("TCPIP::gateway::gpib0,18::INSTR", {}, 100e3),
        ("GPIB0::18::INSTR", {}, 100e3),
        ("TCPIP::adapter::1234::SOCKET", {"prologix_address": 18}, 100e3),
        ("/dev/never-opened", {"baud": 19200}, 1920),
    ],
)
def test_a_link_knows_how_slow_it_is(link, keys, bytes_per_s):
    assert link_to(link, **keys).speed.bytes_per_s == bytes_per_s


def test_the_dialogue_shows_every_byte_and_every_failure():
    file = io.StringIO()
    with answering(b"\0ok\xff\r\n") as link, dialogue.recording(file):
        with pytest.raises(PassingError), link.hold(urgent=True) as wire:
            wire.query("*IDN?")
        dialogue.received(b"x" * 5000)
    sent, received, failure, long = (line[10:] for line in file.getvalue().splitlines())
    assert (sent, received) == (r"> *IDN?\n", r"< \x00ok\xff\r\n")
    assert failure.endswith("[garbled-reply]")
    assert long.endswith("x ... (5000 bytes)")
