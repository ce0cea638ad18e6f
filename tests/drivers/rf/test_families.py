"""The catalogs, and what is particular to one family."""

import io
from dataclasses import replace

import pytest

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import PassingError
from siterack.drivers.links import dialogue
from siterack.drivers.rf import catalog
from siterack.drivers.roles.rf import Sweep
from siterack.drivers.sim.rf import catalog as emulators
from tests.drivers.rf.emulated_rack import BAND, RACKS, rack_of
from tests.support.sim import simulated_rack
from tests.support.waiting import until


def test_every_driver_has_an_emulator_and_is_under_contract():
    assert set(catalog.RECEIVERS) == set(emulators.RECEIVERS) == {rack["receiver"] for rack in RACKS.values()}
    assert set(catalog.SOURCES) == {rack.get("source", "tracking") for rack in RACKS.values()}


@pytest.mark.parametrize(
    ("receiver", "source", "message"),
    [
        ("fsv", "tracking", "rs, keysight-x"),
        ("rs", "smb", "tracking, rs-smb"),
        ("hp-856x", "tracking", "rs-smb, keysight-mxg"),
        ("keysight-x", "tracking", "rs-smb, keysight-mxg"),
        ("rs-znb", "rs-smb", "only its own source"),
    ],
)
def test_an_impossible_rack_is_refused_with_the_choices(receiver, source, message):
    tables = {
        "receiver": DeviceConfig(driver=receiver, link="/dev/never-opened-1"),
        "source": DeviceConfig(driver=source, link="" if source == "tracking" else "/dev/never-opened-2"),
    }
    with pytest.raises(ValueError, match=message):
        build(tables, Clock())


def test_a_strong_signal_overloads_the_mixer():
    with rack_of({"receiver": "rs", "source": "rs-smb"}) as rack:
        rack.source.set_level(10)
        rack.source.tune(100e6)
        rack.source.switch_on()
        for attenuation_db, overload in ((0, True), (10, False)):
            rack.receiver.configure(Sweep(100e6, 100e6, 101, 10e3, attenuation_db))
            assert rack.sweep().overload is overload


def test_rohde_traces_cost_three_messages_and_survive_line_feeds(monkeypatch):
    with rack_of({"timeout_s": 0.5}) as rack:
        rack.restore()
        link, sent = rack.receiver.instrument.link, []
        write = link.write
        monkeypatch.setattr(link, "write", lambda command: (sent.append(command), write(command)))
        rack.receiver.configure(BAND)
        assert not sent
        rack.receiver.configure(replace(BAND, stop_hz=900e6))
        assert [part for part in sent.pop().split(";") if "?" not in part] == [":FREQ:STOP 900000000"]
        rack.assert_reads_true()
        assert len(set(sent)) == 3
        with link.hold() as wire:
            wire.write("TRAC? TRACE1")
            assert b"\n" in wire.read_block()

        rack.inject("receiver", "no-terminator")
        rack.assert_reads_true()


@pytest.mark.long
def test_rohde_normalisation_is_switched_off_and_asked_for_only_with_the_generator_on():
    with rack_of({"receiver": "rs"}) as rack, dialogue.recording(file := io.StringIO()):
        rack.tell(rack.receiver, "CORR:STAT ON")
        rack.restore()
        rack.assert_reads_true()
        rack.source.verify()
    while_off, while_on = file.getvalue().split("OUTP:STAT ON")
    assert "CORR:STAT?" not in while_off
    assert "CORR:STAT?" in while_on


def test_a_lost_start_does_not_pass_off_the_last_trace_as_new(monkeypatch):
    with rack_of({"receiver": "rigol-dsa"}) as rack:
        rack.restore()
        rack.sweep()
        monkeypatch.setattr(rack.receiver, "start_commands", ())
        with pytest.raises(PassingError, match="sweep before"):
            rack.sweep()


def test_siglent_is_given_the_dwell_that_a_pulsed_signal_needs():
    source = {"frequency_hz": 100e6, "strength_dbuv_m": 70, "repetition_hz": 100}
    scenario = {"rack": {"receiver": "siglent-ssa"}, "radio": {"equipment": {"sources": [source]}}}
    with simulated_rack(scenario, 100, ("receiver",)) as (sim, devices):
        sim.control.call("arrange", setup={"path": "equipment", "equipment_on": True})
        levels = []
        for detector in ("peak", "quasi-peak"):
            devices.receiver.configure(Sweep(100e6, 100e6, 751, 120e3, 10, detector, True, 1.0))
            devices.receiver.start()
            until(devices.receiver.done)
            levels.append(devices.receiver.fetch().level_dbuv.max())
    assert levels[0] - levels[1] == pytest.approx(12, abs=0.05)
