"""What every receiver and every source must do, through the wires to its emulator."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.rf import Sweep
from tests.drivers.rf.emulated_rack import BAND, LEVEL_DBM, QUASI_PEAK, RACKS, rack_of, through_dbuv
from tests.support.waiting import until

SPECTRUM = ["FREQ:STAR 40e6", "FREQ:STOP 9e8", "FREQ:OFFS 1e6", "BAND 1e5", "UNIT:POW DBUV", "INIT:CONT ON"]
ROHDE = [*SPECTRUM, "INP:ATT 20", "INP:IMP 75", "DET SAMP", "DISP:TRAC:MODE MAXH", "SWE:POIN 1251", "BAND:TYPE PULS"]
ROHDE += ["DISP:TRAC:Y:RLEV:OFFS 1", "FORM ASC"]
MODERN = [*SPECTRUM, "POW:ATT 20", "POW:GAIN ON", "CORR:CSET:ALL ON"]
FIRST_SIGLENT = [command for command in MODERN if "OFFS" not in command]
NETWORK = ["FREQ:STAR 40e6", "FREQ:STOP 9e8", "BAND 1e3", "SWE:POIN 11", "AVER ON", "CORR:STAT ON", "FORM:BORD NORM"]
KEYSIGHT = ["DET:TRAC1 SAMP", "TRAC1:TYPE MAXH", "TRAC1:UPD OFF", "SWE:POIN 11", "FORM:BORD NORM", "CORR:SA:GAIN 1"]
MEDDLING = {
    "ESR": [*ROHDE, "INST REC", "INP:GAIN:STAT ON", "SWE:TYPE FFT"],
    "ESU": ROHDE,
    "FSV3000": ROHDE,
    "N9038A": [*MODERN, *KEYSIGHT, "DISP:TRAC:Y:RLEV:OFFS 1", "CORR:IMP 75", "EMC:STAN CISP"],
    "SSA3021X": [*FIRST_SIGLENT, "DET:TRAC1 SAMP", "TRAC1:MODE MAXH", "FILT:TYPE EMI", "DISP:TRAC:Y:RLEV:OFFS 1"],
    "DSA815": [
        *MODERN,
        "DET SAMP",
        "BAND:EMIF:STAT ON",
        "TRAC1:MODE VIEW",
        "INP:IMP 75",
        "DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS 1",
    ],
    "8568B": ["FA 40MZ", "FB 900MZ", "RB 100KZ", "AT 20DB", "AUNITS DBUV", "ROFFSET 1DB", "DET SMP"],
    "E5071C": [*NETWORK, "CALC:PAR:DEF S11", "TRIG:SOUR INT", "SWE:TYPE LOG"],
    "ZNB8": [*NETWORK, "CALC:PAR:MEAS 'Trc1','S11'", "INIT:CONT ON", "SWE:TYPE LOG"],
}


@pytest.fixture(scope="module", params=RACKS)
def running(request):
    with rack_of(RACKS[request.param], request.param) as rack:
        yield rack


@pytest.fixture
def rack(running):
    running.call("repair")
    running.call("arrange", setup={"path": "through"})
    running.restore()
    return running


def test_connecting_identifies_and_leaves_the_output_alone(rack):
    for switch, on in ((rack.source.switch_on, True), (rack.source.switch_off, False)):
        switch()
        assert rack.receiver.connect().simulated
        assert rack.source.connect().simulated
        assert rack.source.is_on() is on
        assert rack.call("state")["rf_on"] is on


def test_a_sweep_reads_the_true_level_at_the_points_read_back(rack):
    actual = rack.receiver.configure(BAND)
    assert actual.points in rack.receiver.abilities.points
    assert actual.time_s >= (9.7 if rack.receiver.abilities.hears_others else 0.06)
    trace = rack.sweep()
    assert rack.receiver.abilities.bin_centres is (rack.name == "FSV3000")
    inset_hz = 970e6 / actual.points / 2 if rack.name == "FSV3000" else 0
    np.testing.assert_allclose(trace.frequency_hz, np.linspace(30e6 + inset_hz, 1e9 - inset_hz, actual.points))
    assert trace.overload is (False if rack.receiver.abilities.overload_query else None)
    rack.assert_reads_true()


def test_stepping_in_zero_span_reads_the_source_and_then_only_noise(rack):
    for frequency_hz in (1000e6, 30e6, 433.92e6):
        rack.receiver.configure(Sweep(frequency_hz, frequency_hz, 101, 10e3, time_s=0.02))
        rack.source.tune(frequency_hz)
        assert rack.sweep().level_dbuv == pytest.approx(through_dbuv(frequency_hz), abs=rack.tolerance_db())
    rack.source.switch_off()
    can = rack.receiver.abilities
    assert -3 < np.median(rack.sweep().level_dbuv) - can.noise_dbuv(10e3, 10) < 8


def test_odd_settings_are_fitted_and_impossible_ones_refused(rack):
    can = rack.receiver.abilities
    actual = rack.receiver.configure(replace(BAND, points=2, rbw_hz=11e3, attenuation_db=500))
    assert (actual.points, actual.rbw_hz, actual.attenuation_db) == (can.points[0], 10e3, can.max_attenuation_db)
    for change in ({"stop_hz": 1e11}, {"start_hz": 2e9}, {"rbw_hz": np.nan}, {"detector": "quasi-peak"}):
        with pytest.raises(DeviceError) as refusal:
            rack.receiver.configure(replace(BAND, **change))
        assert refusal.value.code == "unsupported"
    rack.receiver.verify()


def test_quasi_peak_works_where_it_is_declared(rack):
    if "quasi-peak" not in rack.receiver.abilities.detectors:
        with pytest.raises(DeviceError, match="no quasi-peak detector"):
            rack.receiver.configure(QUASI_PEAK)
        return
    assert rack.receiver.configure(replace(QUASI_PEAK, detector="peak")).rbw_hz == 120e3
    rack.receiver.configure(BAND)
    actual = rack.receiver.configure(QUASI_PEAK)
    assert (actual.rbw_hz, actual.time_s) == (120e3, 1.0)
    rack.source.tune(100e6)
    assert rack.sweep().level_dbuv == pytest.approx(through_dbuv(100e6), abs=rack.tolerance_db())
    assert rack.receiver.configure(BAND).rbw_hz == 10e3


def test_keywords_may_come_back_long(rack):
    if rack.name == "8568B":
        pytest.skip("It has no long keywords.")
    rack.inject("receiver", "long-keywords")
    rack.restore()
    rack.assert_reads_true()
    if "quasi-peak" in rack.receiver.abilities.detectors:
        rack.receiver.configure(QUASI_PEAK)


def test_estimates_agree_with_the_times_that_it_states_with_the_source_on_or_off(rack):
    rack.assert_times_are_as_estimated()
    rack.source.switch_off()
    rack.assert_times_are_as_estimated()


def test_a_time_too_short_for_the_filter_is_lengthened_and_reads_true(rack):
    rack.receiver.configure(replace(BAND, time_s=0.02))
    rack.assert_reads_true()


def test_overwriting_a_setting_does_not_hide_that_sweeps_were_made_with_it_wrong(rack):
    rack.sweep()
    rack.tell(rack.receiver, "RB 30KZ" if rack.name == "8568B" else "BAND 3e4")
    rack.sweep()
    with pytest.raises(PassingError, match="bandwidth reads"):
        rack.receiver.configure(replace(BAND, rbw_hz=3e3))


def test_a_running_sweep_leaves_the_link_free_for_switching_off(rack):
    uninterruptible = rack.name in ("8568B", "DSA815")
    rack.receiver.configure(replace(BAND, time_s=250 if uninterruptible else 1000))
    rack.receiver.start()
    assert not rack.receiver.done()
    with pytest.raises(PassingError, match="not finished"):
        rack.receiver.fetch()
    with ThreadPoolExecutor() as pool:
        confirmed = pool.submit(rack.source.switch_off)
        until(lambda: not rack.call("state")["rf_on"])
        rack.assert_still_sweeping()
        confirmed.result()
    if uninterruptible:
        until(rack.receiver.done)


def test_verify_catches_each_setting_changed_behind_its_back(rack):
    for command in MEDDLING[rack.name]:
        rack.receiver.verify()
        rack.tell(rack.receiver, command)
        with pytest.raises(PassingError) as caught:
            rack.receiver.verify()
        assert caught.value.code == "settings-changed", command
        rack.receiver.connect()
        rack.receiver.configure(BAND)
    rack.assert_reads_true()


def test_a_partial_reconfiguration_does_not_adopt_a_front_panel_change(rack):
    rack.inject("receiver", "front-panel")
    with pytest.raises(PassingError):
        rack.receiver.configure(replace(BAND, stop_hz=900e6))
    rack.restore()
    rack.assert_reads_true()


@pytest.mark.parametrize("fault", ["short-trace", "bad-value"])
def test_a_damaged_trace_is_never_returned(rack, fault):
    rack.inject("receiver", fault)
    with pytest.raises(PassingError):
        rack.sweep()
    rack.call("repair")
    rack.restore()
    rack.assert_reads_true()


def test_overload_is_reported_for_its_own_sweep_only(rack):
    rack.inject("receiver", "overload")
    assert rack.sweep().overload
    rack.call("repair")
    rack.assert_reads_true()


def test_a_garbled_identity_passes_but_another_model_does_not(rack):
    for device in ("receiver", "source"):
        driver = getattr(rack, device)
        rack.inject(device, "garbled")
        with pytest.raises(PassingError):
            driver.connect()
        rack.inject(device, "wrong-model")
        with pytest.raises(DeviceError) as caught:
            driver.connect()
        assert caught.value.code == "wrong-model"
        rack.call("repair")


def test_the_source_refuses_what_it_cannot_give_and_never_rounds_up(rack):
    for level_dbm in (30, -200, np.nan):
        with pytest.raises(DeviceError, match="cannot give"):
            rack.source.set_level(level_dbm)
    assert -5 <= rack.source.set_level(-4.04) <= -4.04
    assert rack.call("state")["highest_level_dbm"] <= -4.04


def test_the_source_notices_a_change_of_level_offset_or_output(rack):
    network = not rack.receiver.abilities.hears_others
    for fault in ("level-changed", "output-off", *(() if network else ("level-offset",))):
        rack.source.verify()
        rack.inject("source", fault)
        with pytest.raises(PassingError, match="reads"):
            rack.source.verify()
        rack.restore()
        rack.assert_reads_true()


def test_a_level_changed_while_off_does_not_go_on_the_air(rack):
    rack.source.switch_off()
    rack.inject("source", "level-changed")
    with pytest.raises(PassingError, match=f"not {LEVEL_DBM:g}"):
        rack.source.switch_on()
    assert not rack.call("state")["rf_on"]


def test_switching_off_reopens_the_link_and_insists_on_confirmation(rack):
    rack.inject("source", "stuck-on")
    with pytest.raises(PassingError, match="output"):
        rack.source.switch_off()
    rack.call("repair")
    rack.source.close()
    rack.inject("source", "garbled")
    rack.source.switch_off()
    assert not rack.call("state")["rf_on"]
