"""Every kind of link against every fault of its wire."""

import itertools
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import serial

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links import dialogue, wire
from tests.support.positioners import SHORT_S, SPEED, recover
from tests.support.sim import drivers_for
from tests.support.waiting import until

NETWORK = ["socket", "vxi11", "hislip", "prologix-tcp"]
SERIAL = [None, "prologix"]
each_port = pytest.mark.parametrize("port", SERIAL + NETWORK)


def failure(action):
    with pytest.raises(PassingError) as error:
        action()
    return error.value


@each_port
def test_a_reply_that_is_split_or_slow_is_read_whole(rack, port):
    site = rack(port=port)
    for fault in ("split", "slow"):
        site.inject(fault)
        assert site.mast.position() == 1.0
    site.inject("surplus")
    assert [site.mast.position(), recover(site.mast, site.turntable.position)] == [1.0, 0.0]


@each_port
@pytest.mark.parametrize("fault", ["late", "missing", "hang"])
def test_a_time_out_closes_the_link_and_its_reply_is_never_used(rack, port, fault):
    site = rack(port=port, timeout_s=SHORT_S)
    recover(site.mast, lambda: None)
    site.inject(fault, match="CP?")
    assert failure(site.mast.position).code == "no-reply"
    assert failure(site.mast.position).code == "link-closed"
    site.place(height_m=2.0)
    assert [recover(site.mast, site.mast.position) for _ in range(3)] == [2.0] * 3


@pytest.mark.parametrize("port", NETWORK)
def test_a_closed_peer_is_noticed_without_waiting_or_spinning(rack, port):
    site = rack(port=port, timeout_s=60)
    site.inject("closed", match="CP?")
    assert failure(site.mast.position).code == "link-lost"
    site.inject("closed", count=None)
    assert failure(site.mast.connect).code in ("link-lost", "unreachable")
    until(lambda: "visa" not in [thread.name for thread in threading.enumerate()], timeout_s=4)
    site.repair()
    site.mast.connect()
    assert site.mast.position() == 1.0


@pytest.mark.parametrize("port", SERIAL)
def test_an_unplugged_adapter_is_found_again_under_its_stable_name(rack, port):
    site = rack(port=port)
    path = Path(site.sim.devices["mast"]["link"])
    before = path.resolve()
    site.inject("unplug")
    assert failure(site.mast.position).code == "link-lost"
    assert failure(site.mast.connect).code == "no-such-port"
    site.repair()
    assert path.resolve() != before
    site.mast.connect()
    assert site.mast.position() == 1.0


@each_port
def test_stop_gets_through_on_a_link_that_died_while_idle(rack, port):
    site = rack(port=port)
    site.mast.seek(5.9)
    site.inject("replug" if port in SERIAL else "closed")
    site.mast.stop()
    until(lambda: not site.truth()["mast_moving"])
    assert site.truth()["height_m"] < 5.9


def stuck_in(pool, site, device):
    """Return once another thread holds the wire to wait for a reply that will never come."""
    site.inject("missing", device=device, count=None, match="CP?")
    axis, began = getattr(site, device), threading.Event()

    def read():
        with axis.link.hold():
            began.set()
            return axis.position()

    future = pool.submit(read)
    assert began.wait(20)
    return future


@each_port
def test_stop_cuts_short_a_read_that_is_stuck(rack, port):
    site = rack(port=port, timeout_s=60)
    before = site.truth()["mast_stops_monotonic_s"]
    with ThreadPoolExecutor() as pool:
        stuck = stuck_in(pool, site, "mast")
        site.mast.stop()
        assert failure(stuck.result).code == "cut-short"
    assert site.truth()["mast_stops_monotonic_s"] != before


@pytest.mark.parametrize("family", ["emcenter", "ets-2090"])
def test_a_stop_waits_for_one_question_of_a_poll_and_not_for_all_three(rack, monkeypatch, family):
    site, sent, stops = rack(family, timeout_s=60), [], []
    monkeypatch.setattr(wire, "PATIENCE_S", 60)

    def note(data):
        sent.append(data.decode().strip().rpartition(":")[2])
        if len(sent) == 1:
            stops.append(pool.submit(site.mast.stop))
            until(lambda: site.mast.link._bus.urgently_wanted)

    monkeypatch.setattr(dialogue, "sent", note)
    with ThreadPoolExecutor() as pool:
        assert site.mast.state().position == 1.0
        stops[0].result()
    assert (sent[:2], sent[-2:]) == (["*OPC?", "ST"], ["CP?", "ERR?"])


def test_stop_cuts_short_another_device_on_the_same_gpib_bus(rack):
    site = rack("ets-2090", timeout_s=60)
    with ThreadPoolExecutor() as pool:
        stuck = stuck_in(pool, site, "turntable")
        site.mast.stop()
        assert failure(stuck.result).code == "cut-short"
    assert site.mast.position() == 1.0


def test_a_stop_that_is_never_confirmed_does_not_hold_up_the_next(rack):
    site = rack(timeout_s=60)
    site.inject("missing", device="turntable", match="ST")
    site.inject("power-loss", device="turntable", match="ST")  # Shows when the table's stop has arrived.
    site.turntable.seek(390)
    with ThreadPoolExecutor() as pool:
        unconfirmed = pool.submit(site.turntable.stop)
        until(lambda: not site.truth()["turntable_moving"])
        site.mast.stop()
        unconfirmed.result(20)


@pytest.mark.parametrize("family", ["emcenter", "ets-2090", "ncd-tcp"])
def test_threads_sharing_a_wire_never_get_each_others_replies(rack, family):
    site = rack(family)
    with ThreadPoolExecutor(4) as pool:
        readings = pool.map(lambda axis: axis.position(), [site.mast, site.turntable] * 100)
        assert list(readings) == [1.0, 0.0] * 100


@pytest.mark.parametrize("port", ["socket", "vxi11", "hislip"])
def test_a_wall_clock_running_backwards_does_not_stretch_a_time_out(rack, port, monkeypatch):
    site = rack(port=port, timeout_s=SHORT_S)
    recover(site.mast, lambda: None)
    site.inject("missing")
    hours = itertools.count(time.time(), -3600)
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: next(hours))
        failure(site.mast.position)
    assert recover(site.mast, site.mast.position) == 1.0


def test_a_wall_clock_leaping_forwards_does_not_fail_a_slow_reply(rack, monkeypatch):
    site = rack(port="socket")
    site.inject("slow")
    hours = itertools.count(time.time(), 3600)
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: next(hours))
        assert site.mast.position() == 1.0


def test_a_prologix_is_asked_again_for_a_reply_that_outlasts_its_read(rack):
    site = rack(port="prologix")
    site.inject("late")  # Later than the adapter waits, but within this link's time-out.
    assert site.mast.position() == 1.0
    site.inject("no-eoi")
    assert [site.mast.position(), site.turntable.position()] == [1.0, 0.0]


def test_a_serial_port_has_one_owner(rack):
    site = rack()
    with drivers_for(site.sim, SPEED, ["mast"]) as second:
        assert failure(second.mast.connect).code == "port-busy"
    assert site.mast.position() == 1.0


def test_a_port_without_permission_says_so(rack, monkeypatch):
    site = rack()
    site.mast.close()

    def refuse(_port):  # Tests may run as root, whom no file mode stops.
        raise serial.SerialException(13, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    error = failure(site.mast.connect)
    assert (error.code, "dialout" in error.remedy) == ("no-permission", True)


def test_no_descriptor_leaks_in_reconnecting(rack):
    masts = [rack(port=port).mast for port in ("socket", "vxi11", "hislip")]
    before = len(list(Path("/proc/self/fd").iterdir()))
    for mast in masts * 10:
        mast.close()
        mast.connect()
    assert len(list(Path("/proc/self/fd").iterdir())) <= before


def test_a_command_cannot_smuggle_in_another(rack):
    with rack().mast.link.hold() as wire, pytest.raises(DeviceError, match="cannot be sent"):
        wire.write("1A:CP?\r1A:SK 300")


def test_gpib_board_through_a_stand_in_for_linux_gpib(rack):
    site = rack(port="socket")
    folder = Path(__file__).with_name("linux_gpib")
    port = site.sim.devices["mast"]["link"].split("::")[2]
    environment = os.environ | {"GPIB_DEVICE_PORT": port}
    run = subprocess.run([sys.executable, folder / "use.py"], env=environment, capture_output=True, text=True)
    assert run.stdout.split() == ["1.0", "no-reply", "100.0", "CM", "no-gpib-board"], run.stderr
