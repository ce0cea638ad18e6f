"""Waiting for sweeps: in site time, without false faults, and without holding up a stop."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from siterack.daemon.config import Limits
from siterack.daemon.rack.interlock import Interlock, Interrupted
from siterack.daemon.rack.radio import Doubtful, Radio, Tone
from siterack.daemon.status import Facts, LiveStatus
from siterack.drivers.clock import Clock
from tests.drivers.rf.emulated_rack import BAND, LEVEL_DBM, rack_of
from tests.support.waiting import until

SPEED = 100


def radio_of(rack, speed=SPEED):
    status = LiveStatus(Facts(site="Test"))
    interlock = Interlock(status, Clock(speed))
    radio = Radio(rack.receiver, rack.source, Limits(), interlock, status)
    interlock.brakes = radio.brakes
    radio.confirm_off()
    radio.prepare()
    return radio, interlock


@pytest.fixture(scope="module")
def rack():
    with rack_of({"receiver": "rs", "timeout_s": 20}, speed=SPEED) as rack:
        yield rack


def test_a_sweep_that_would_be_overdue_in_real_time_is_overdue_in_a_hurried_test(rack, monkeypatch):
    radio, _ = radio_of(rack)
    radio.tune(replace(BAND, time_s=280), Tone(LEVEL_DBM))
    start = rack.receiver.start
    monkeypatch.setattr(rack.receiver, "start", lambda: min(start(), 0.1))
    with pytest.raises(Doubtful) as caught:
        radio.sweep()
    assert caught.value.__cause__.code == "sweep-overdue"
    assert not rack.call("state")["rf_on"]


def test_a_start_that_a_busy_computer_delivers_late_is_no_fault(rack):
    radio, _ = radio_of(rack)
    radio.tune(replace(BAND, rbw_hz=30e3), Tone(LEVEL_DBM))
    radio.sweep()
    simulator = rack.sim._process
    simulator.send_signal(signal.SIGSTOP)
    threading.Timer(0.3, simulator.send_signal, [signal.SIGCONT]).start()  # 30 s of site time.
    radio.sweep()
    radio.fetch()
    radio.verify()


@pytest.mark.parametrize("receiver", ["rs", "siglent-ssa", "rigol-dsa", "keysight-ena"])
@pytest.mark.long
def test_a_stop_switches_the_source_off_in_a_long_sweep_and_work_goes_on_afterwards(receiver, monkeypatch):
    with rack_of({"receiver": receiver}, speed=SPEED) as rack, ThreadPoolExecutor() as pool:
        radio, interlock = radio_of(rack)
        radio.tune(replace(BAND, time_s=600), Tone(LEVEL_DBM))
        started, start = threading.Event(), rack.receiver.start
        monkeypatch.setattr(rack.receiver, "start", lambda: (start(), started.set())[0])
        sweeping = pool.submit(radio.sweep)
        assert started.wait(30)
        interlock.interrupt()
        until(lambda: not rack.call("state")["rf_on"])
        rack.assert_still_sweeping()
        assert isinstance(sweeping.exception(), Interrupted)

        interlock.await_brakes()
        assert interlock.begin()
        radio.tune(BAND, Tone(LEVEL_DBM))
        radio.sweep()
        radio.fetch()
        radio.verify()
