"""Receiver mode and its time-domain scan."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.rf.receivers.time_domain import on_the_steps
from siterack.drivers.roles.rf import Sweep
from tests.drivers.rf.emulated_rack import BAND, rack_of

SCAN = Sweep(30e6, 1e9, 0, 120e3, emi_filter=True, time_domain=True, dwell_s=0.0501)
PULSED_HZ = 433.92e6
PULSED = {"equipment": {"sources": [{"frequency_hz": PULSED_HZ, "strength_dbuv_m": 80, "repetition_hz": 20}]}}


@pytest.fixture(scope="module", params=["ESR", *(pytest.param(m, marks=pytest.mark.long) for m in ("ESW", "ESRP"))])
def running(request):
    source = "rs-smb" if request.param == "ESW" else "tracking"
    with rack_of({"receiver": "rs", "receiver_model": request.param, "source": source}, radio=PULSED) as rack:
        yield rack


@pytest.fixture
def rack(running):
    running.call("repair")
    running.source.switch_off()
    running.receiver.connect()
    running.call("arrange", setup={"path": "equipment", "equipment_on": True})
    return running


def test_no_scan_misses_a_20_hz_pulse_and_quasi_peak_weighs_it(rack):
    actual = rack.receiver.configure(SCAN)
    assert (actual.points, actual.dwell_s) == (32334, 0.051)
    assert actual.time_s == rack.receiver.abilities.sweep_time_s(SCAN) == pytest.approx(33 * 0.057)
    peaks_dbuv = []
    for _ in range(4):
        trace = rack.sweep()
        assert trace.frequency_hz[trace.level_dbuv.argmax()] == pytest.approx(PULSED_HZ, abs=30e3)
        peaks_dbuv.append(trace.level_dbuv.max())
    assert np.ptp(peaks_dbuv) < 0.5
    rack.receiver.configure(replace(SCAN, start_hz=433.02e6, stop_hz=435e6, detector="quasi-peak", dwell_s=2))
    assert peaks_dbuv[0] - rack.sweep().level_dbuv.max() == pytest.approx(21, abs=1)
    rack.receiver.verify()
    rack.source.verify()


def test_analyser_mode_is_whole_again_after_a_scan(rack):
    rack.receiver.configure(replace(SCAN, stop_hz=60e6))
    rack.sweep()
    rack.call("arrange", setup={"path": "through"})
    rack.receiver.configure(BAND)
    assert rack.ask("INST:SEL?") == "SAN"
    rack.source.connect()
    rack.radiate()
    rack.assert_reads_true()


def test_verify_catches_each_scan_setting_changed_behind_its_back(rack):
    table = ["STAR 4e7", "STOP 9e8", "BAND:RES 9e3", "INP:ATT 20", "INP:ATT:AUTO ON", "INP:GAIN ON", "TDOM 0.05"]
    for command in ["INST SAN", "FREQ:MODE SCAN", "DET AVER", "UNIT:POW DBUV", *(f"SCAN:{each}" for each in table)]:
        rack.receiver.configure(SCAN)
        rack.tell(rack.receiver, command)
        with pytest.raises(PassingError, match="reads"):
            rack.receiver.verify()
        rack.receiver.connect()


def test_an_overload_in_a_scan_is_reported(rack):
    rack.receiver.configure(replace(SCAN, stop_hz=60e6))
    assert rack.sweep().overload is False
    rack.inject("receiver", "overload")
    assert rack.sweep().overload


@pytest.mark.parametrize(
    "change",
    [{"dwell_s": None}, {"dwell_s": np.nan}, {"emi_filter": False}, {"stop_hz": 30e6}, {"rbw_hz": 200}],
    ids=str,
)
def test_an_impossible_scan_is_refused(rack, change):
    with pytest.raises(DeviceError) as refusal:
        rack.receiver.configure(replace(SCAN, **change))
    assert refusal.value.code == "unsupported"


def test_a_point_added_at_the_stop_frequency_is_not_lost():
    sweep, levels = Sweep(30e6, 30.07e6, 3, 120e3), np.array([1.0, 2, 3, 9])
    assert on_the_steps(sweep, levels).tolist() == [1, 2, 9]
    assert len(on_the_steps(replace(sweep, stop_hz=30.06e6), levels)) == 4


def test_a_sweep_that_the_first_release_stored_still_loads():
    stored = {"start_hz": 30e6, "stop_hz": 1e9, "points": 625, "rbw_hz": 10e3, "attenuation_db": 10.0}
    assert Sweep(**stored, detector="peak", emi_filter=False, time_s=None) == BAND
    assert Sweep(**asdict(SCAN)) == SCAN
