"""What every receiver and every source must do, through the wires to its emulator."""

from dataclasses import replace

import numpy as np
import pytest

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.rf import Sweep
from tests.drivers.rf.bench import BAND, LEVEL_DBM, RACKS, bench_of, through_dbuv
from tests.support.waiting import until

SPECTRUM = ["FREQ:STAR 40e6", "FREQ:STOP 9e8", "FREQ:OFFS 1e6", "BAND 1e5", "UNIT:POW DBUV", "INIT:CONT ON"]
ROHDE = [*SPECTRUM, "INP:ATT 20", "INP:IMP 75", "DET SAMP", "DISP:TRAC:MODE MAXH", "SWE:POIN 1251", "BAND:TYPE PULS"]
ROHDE += ["DISP:TRAC:Y:RLEV:OFFS 1", "FORM ASC", "INST REC"]
MODERN = [*SPECTRUM, "POW:ATT 20", "CORR:CSET:ALL ON"]
NETWORK = ["FREQ:STAR 40e6", "FREQ:STOP 9e8", "BAND 1e3", "SWE:POIN 11", "AVER ON", "CORR:STAT ON", "FORM:BORD NORM"]
KEYSIGHT = ["DET:TRAC1 SAMP", "TRAC1:TYPE MAXH", "TRAC1:UPD OFF", "SWE:POIN 11", "FORM:BORD NORM", "CORR:SA:GAIN 1"]
MEDDLING = {
    "FSV": ROHDE,
    "ESU": ROHDE,
    "FSV3000": ROHDE,
    "N9038A": [*MODERN, *KEYSIGHT, "DISP:TRAC:Y:RLEV:OFFS 1", "CORR:IMP 75"],
    "SSA3021X": [*MODERN, "DET:TRAC1 SAMP", "TRAC1:MODE MAXH", "FILT:TYPE EMI", "DISP:TRAC:Y:RLEV:OFFS 1"],
    "DSA815": [*MODERN, "DET QPE", "TRAC1:MODE VIEW", "INP:IMP 75", "DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS 1"],
    "8568B": ["FA 40MZ", "FB 900MZ", "RB 100KZ", "AT 20DB", "AUNITS DBUV", "ROFFSET 1DB", "DET SMP"],
    "E5071C": [*NETWORK, "CALC:PAR:DEF S11", "TRIG:SOUR INT", "SWE:TYPE LOG"],
    "ZNB8": [*NETWORK, "CALC:PAR:MEAS 'Trc1','S11'", "INIT:CONT ON", "SWE:TYPE LOG"],
}


@pytest.fixture(scope="module", params=RACKS)
def running(request):
    with bench_of(RACKS[request.param], request.param) as bench:
        yield bench


@pytest.fixture
def bench(running):
    running.call("repair")
    running.call("arrange", setup={"path": "through"})
    running.restore()
    return running


def test_connecting_identifies_and_leaves_the_output_alone(bench):
    for switch, on in ((bench.source.switch_on, True), (bench.source.switch_off, False)):
        switch()
        assert bench.receiver.connect().simulated
        assert bench.source.connect().simulated
        assert bench.source.is_on() is on
        assert bench.call("state")["rf_on"] is on


def test_a_sweep_reads_the_true_level_at_the_points_read_back(bench):
    actual = bench.receiver.configure(BAND)
    assert actual.points in bench.receiver.abilities.points
    assert actual.time_s >= 0.1
    trace = bench.sweep()
    inset_hz = 970e6 / actual.points / 2 if bench.name == "FSV3000" else 0
    np.testing.assert_allclose(trace.frequency_hz, np.linspace(30e6 + inset_hz, 1e9 - inset_hz, actual.points))
    assert trace.overload is (False if bench.receiver.abilities.overload_query else None)
    bench.assert_reads_true()


def test_stepping_in_zero_span_reads_the_source_and_then_only_noise(bench):
    for frequency_hz in (1000e6, 30e6, 433.92e6):
        bench.receiver.configure(Sweep(frequency_hz, frequency_hz, 101, 10e3, time_s=0.02))
        bench.source.tune(frequency_hz)
        assert bench.sweep().level_dbuv == pytest.approx(through_dbuv(frequency_hz), abs=0.04)
    bench.source.switch_off()
    assert -8 < np.median(bench.sweep().level_dbuv) < 4


def test_odd_settings_are_fitted_and_impossible_ones_refused(bench):
    can = bench.receiver.abilities
    actual = bench.receiver.configure(replace(BAND, points=2, rbw_hz=11e3, attenuation_db=500))
    assert (actual.points, actual.rbw_hz, actual.attenuation_db) == (can.points[0], 10e3, can.max_attenuation_db)
    for change in ({"stop_hz": 1e11}, {"start_hz": 2e9}, {"rbw_hz": np.nan}, {"detector": "quasi-peak"}):
        with pytest.raises(DeviceError) as refusal:
            bench.receiver.configure(replace(BAND, **change))
        assert refusal.value.code == "unsupported"
    bench.receiver.verify()


def test_quasi_peak_works_where_it_is_declared(bench):
    final = Sweep(100e6, 100e6, 101, 120e3, detector="quasi-peak", emi_filter=True, time_s=1.0)
    if "quasi-peak" not in bench.receiver.abilities.detectors:
        with pytest.raises(DeviceError, match="no quasi-peak detector"):
            bench.receiver.configure(final)
        return
    actual = bench.receiver.configure(final)
    assert (actual.rbw_hz, actual.time_s) == (120e3, 1.0)
    bench.source.tune(100e6)
    assert bench.sweep().level_dbuv == pytest.approx(through_dbuv(100e6), abs=0.04)
    assert bench.receiver.configure(BAND).rbw_hz == 10e3


def test_a_running_sweep_leaves_the_link_free_for_switching_off(bench):
    uninterruptible = bench.name == "8568B"
    bench.receiver.configure(replace(BAND, time_s=150 if uninterruptible else 1000))
    bench.receiver.start()
    assert not bench.receiver.done()
    with pytest.raises(PassingError, match="not finished"):
        bench.receiver.fetch()
    bench.source.switch_off()
    assert not bench.call("state")["rf_on"]
    if uninterruptible:
        until(bench.receiver.done)


def test_verify_catches_each_setting_changed_behind_its_back(bench):
    for command in MEDDLING[bench.name]:
        bench.receiver.verify()
        bench.tell(bench.receiver, command)
        with pytest.raises(PassingError) as caught:
            bench.receiver.verify()
        assert caught.value.code == "settings-changed", command
        bench.receiver.connect()
        bench.receiver.configure(BAND)
    bench.assert_reads_true()


def test_a_partial_reconfiguration_does_not_adopt_a_front_panel_change(bench):
    bench.inject("receiver", "front-panel")
    with pytest.raises(PassingError):
        bench.receiver.configure(replace(BAND, stop_hz=900e6))
    bench.restore()
    bench.assert_reads_true()


@pytest.mark.parametrize("fault", ["short-trace", "bad-value"])
def test_a_damaged_trace_is_never_returned(bench, fault):
    bench.inject("receiver", fault)
    with pytest.raises(PassingError):
        bench.sweep()
    bench.call("repair")
    bench.restore()
    bench.assert_reads_true()


def test_overload_is_reported_for_its_own_sweep_only(bench):
    bench.inject("receiver", "overload")
    assert bench.sweep().overload
    bench.call("repair")
    bench.assert_reads_true()


def test_a_garbled_identity_passes_but_another_model_does_not(bench):
    for device in ("receiver", "source"):
        driver = getattr(bench, device)
        bench.inject(device, "garbled")
        with pytest.raises(PassingError):
            driver.connect()
        bench.inject(device, "wrong-model")
        with pytest.raises(DeviceError) as caught:
            driver.connect()
        assert caught.value.code == "wrong-model"
        bench.call("repair")


def test_the_source_refuses_what_it_cannot_give_and_never_rounds_up(bench):
    for level_dbm in (30, -200, np.nan):
        with pytest.raises(DeviceError, match="cannot give"):
            bench.source.set_level(level_dbm)
    assert -5 <= bench.source.set_level(-4.04) <= -4.04
    assert bench.call("state")["highest_level_dbm"] <= -4.04


def test_the_source_notices_a_change_of_level_offset_or_output(bench):
    network = not bench.receiver.abilities.hears_others
    for fault in ("level-changed", "output-off", *(() if network else ("level-offset",))):
        bench.source.verify()
        bench.inject("source", fault)
        with pytest.raises(PassingError, match="reads"):
            bench.source.verify()
        bench.restore()
        bench.assert_reads_true()


def test_a_level_changed_while_off_does_not_go_on_the_air(bench):
    bench.source.switch_off()
    bench.inject("source", "level-changed")
    with pytest.raises(PassingError, match=f"not {LEVEL_DBM:g}"):
        bench.source.switch_on()
    assert not bench.call("state")["rf_on"]


def test_switching_off_reopens_the_link_and_insists_on_confirmation(bench):
    bench.inject("source", "stuck-on")
    with pytest.raises(PassingError, match="output"):
        bench.source.switch_off()
    bench.call("repair")
    bench.source.close()
    bench.inject("source", "garbled")
    bench.source.switch_off()
    assert not bench.call("state")["rf_on"]
