"""What real instruments are known to do, and would stop or spoil a job if a driver did not expect it."""

import io
from dataclasses import replace

import numpy as np
import pytest

from siterack.drivers.errors import DeviceError
from siterack.drivers.links import dialogue
from siterack.drivers.roles.rf import Sweep
from siterack.drivers.sim.launch import SimProcess
from tests.drivers.rf.emulated_rack import BAND, LEVEL_DBM, QUASI_PEAK, rack_of, through_dbuv
from tests.support.sim import drivers_for

SCAN = Sweep(30e6, 1e9, 0, 120e3, emi_filter=True, time_domain=True, dwell_s=0.01)


@pytest.mark.parametrize(
    ("keys", "sweep", "reason"),
    [
        pytest.param(
            {"receiver": "keysight-x", "receiver_model": "N9020A", "source": "rs-smb"},
            replace(QUASI_PEAK, detector="peak"),
            "the N9020A has no 6 dB filter without option EMC",
        ),
        pytest.param(
            {"receiver": "rs", "receiver_model": "ESRP", "receiver_options": ["B9"]},
            SCAN,
            "the ESRP-7 has no time-domain scan without option K53",
        ),
        pytest.param(
            {"receiver": "rs", "receiver_model": "FSW", "receiver_options": [], "source": "rs-smb"},
            QUASI_PEAK,
            "the FSW-26 has no quasi-peak detector without option K54",
            marks=pytest.mark.long,
        ),
        pytest.param(
            {"receiver": "rs", "receiver_model": "FSL"},
            replace(QUASI_PEAK, rbw_hz=200),
            "the FSL-6 has no 6 dB filter of 0.2 kHz",
            marks=pytest.mark.long,
        ),
        pytest.param(
            {"receiver": "siglent-ssa", "receiver_options": ["TG"]},
            QUASI_PEAK,
            "the SSA3021X has no quasi-peak detector without option EMI",
            marks=pytest.mark.long,
        ),
        pytest.param(
            {"receiver": "rigol-dsa", "receiver_options": ["TG"]},
            QUASI_PEAK,
            "the DSA815 has no quasi-peak detector without option EMI",
            marks=pytest.mark.long,
        ),
    ],
    ids=["EMC", "K53", "K54", "B7", "Siglent", "Rigol"],
)
def test_a_missing_option_is_named_before_use_and_hinders_nothing_else(keys, sweep, reason):
    with rack_of(keys) as rack:
        with pytest.raises(DeviceError) as refusal:
            rack.receiver.configure(sweep)
        assert (refusal.value.code, str(refusal.value)) == ("unsupported", reason)
        assert rack.receiver.abilities.refusal(sweep) == reason
        rack.restore()
        rack.assert_reads_true()


@pytest.mark.parametrize(
    "receiver", ["rigol-dsa", *(pytest.param(name, marks=pytest.mark.long) for name in ("rs", "siglent-ssa"))]
)
def test_a_missing_tracking_generator_is_named_with_no_query_left_unanswered(receiver):
    tracking = {"driver": "tracking", "link": ""}
    with (
        SimProcess({"rack": {"receiver": receiver, "source": "rs-smb"}}, 100) as sim,
        drivers_for(sim, 100, ("receiver", "source"), source=tracking) as devices,
    ):
        for attempt in (devices.source.switch_off, devices.source.connect):
            with pytest.raises(DeviceError) as caught:
                attempt()
            assert caught.value.code == "no-generator"
        assert devices.receiver.connect().simulated


def test_a_dsa815_is_asked_nothing_in_a_sweep_and_yet_switched_off():
    with rack_of({"receiver": "rigol-dsa"}) as rack:
        rack.restore()
        rack.source.switch_off()
        rack.receiver.configure(replace(BAND, time_s=1500))
        with dialogue.recording(file := io.StringIO()):
            rack.receiver.start()
            assert not rack.receiver.done()
            rack.source.switch_off()
        assert "?" not in file.getvalue()
        assert "OUTP:STAT OFF" in file.getvalue()
        assert rack.receiver.silent_s() > 0


@pytest.mark.parametrize(
    ("keys", "within_db"),
    [
        ({"receiver": "rs-znb"}, 0.5),
        pytest.param({"receiver": "keysight-ena"}, 0.5, marks=pytest.mark.long),
        pytest.param({"receiver": "keysight-ena", "receiver_model": "E5062A"}, 6, marks=pytest.mark.long),
    ],
    ids=["ZNB", "E5071C", "E5062A"],
)
def test_a_network_analyser_hears_an_ambient_at_its_level_with_the_source_off(keys, within_db):
    sweep = Sweep(100e6, 100e6 + 100, 101, 1e3)
    ambient = {"radio": {"ambients": [{"frequency_hz": 100e6, "level_dbuv_m": 90, "bandwidth_hz": 1}]}}
    levels_dbuv = []
    for rack_keys, detector in ((keys, "peak"), ({"receiver": "rs"}, "sample")):
        with rack_of(rack_keys, **ambient) as rack:
            rack.call("arrange", setup={"path": "antennas", "tx_antenna": "sim-a", "rx_antenna": "sim-b"})
            rack.source.switch_off()
            rack.receiver.configure(replace(sweep, detector=detector))
            levels_dbuv.append(np.median(rack.sweep().level_dbuv))
    assert levels_dbuv[0] == pytest.approx(levels_dbuv[1], abs=within_db)


def test_a_sweep_time_that_changes_with_the_generator_is_known_for_each_state():
    """A relative that is driven as a model without FFT sweeps is never told not to take them."""
    with (
        SimProcess({"rack": {"receiver": "rs", "receiver_model": "FSV"}}, 100) as sim,
        drivers_for(sim, 100, ("receiver", "source"), receiver={"treat_as": "fsl-6"}) as devices,
    ):
        receiver, source = devices.receiver, devices.source
        identity = receiver.connect()
        assert (identity.model, identity.treated_as) == ("FSV-7", "FSL-6")
        source.connect()
        source.set_level(LEVEL_DBM)
        receiver.configure(BAND)
        assert receiver.start() < 1
        source.switch_on()
        assert receiver.start() == pytest.approx(9.7, abs=0.1)
        source.switch_off()
        receiver.verify()


@pytest.mark.long
def test_a_long_trace_on_gpib_outlasts_the_time_out_in_real_time():
    with rack_of({"receiver": "rs", "receiver_port": "prologix", "timeout_s": 0.8}, speed=1) as rack:
        rack.restore()
        rack.receiver.configure(Sweep(30e6, 1e9, 32001, 100e3, detector="sample"))
        trace = rack.sweep()
    assert np.mean(trace.level_dbuv - through_dbuv(trace.frequency_hz)) == pytest.approx(0, abs=0.02)
