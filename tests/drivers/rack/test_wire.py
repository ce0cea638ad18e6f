"""Framing and opening, against small servers that send exactly the bytes in question."""

import importlib.util
import socket
import threading
from contextlib import contextmanager, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Framing
from siterack.drivers.links.bus import Bus
from siterack.drivers.links.pool import LinkPool
from tests.support.waiting import until


def link_to(link, timeout_s=10, **keys):
    return LinkPool().factory(DeviceConfig(driver="any", link=link, timeout_s=timeout_s, **keys))(Framing())


@contextmanager
def answering(*pieces, **keys):
    """A link to a server that answers its first command with `pieces`."""
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as connection, suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.recv(1000)
                for piece in pieces:
                    connection.sendall(piece)
                connection.recv(1)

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
