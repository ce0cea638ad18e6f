"""Each model's top frequency, and the 1 MHz filter with the peak and average detectors."""

import pytest

from siterack.drivers.roles.rf import Sweep
from tests.drivers.rf.emulated_rack import rack_of


@pytest.mark.parametrize(
    ("rack", "receiver_ghz", "source_ghz"),
    [
        ({}, 7, 7),
        pytest.param({"receiver_model": "ESR-3"}, 3.6, 3.6, marks=pytest.mark.long),
        pytest.param({"receiver_model": "ESR-26", "source": "rs-smb"}, 26.5, 6, marks=pytest.mark.long),
        pytest.param({"source": "rs-smb", "source_options": ["SMB-B120"]}, 7, 20, marks=pytest.mark.long),
        pytest.param({"source": "keysight-mxg", "source_options": ["503"]}, 7, 3, marks=pytest.mark.long),
        pytest.param({"receiver": "keysight-ena", "receiver_model": "E5080B"}, 9, 9, marks=pytest.mark.long),
        pytest.param({"receiver": "rs-znb", "receiver_model": "ZNA26"}, 26.5, 26.5, marks=pytest.mark.long),
    ],
)
def test_the_instruments_know_their_top_frequency_and_work_there(rack, receiver_ghz, source_ghz):
    with rack_of(rack) as rack:
        rack.restore()
        can = rack.receiver.abilities
        assert (can.high_hz, rack.source.abilities.high_hz) == (receiver_ghz * 1e9, source_ghz * 1e9)
        rack.receiver.configure(Sweep(can.high_hz - 1e6, can.high_hz, 101, 10e3))
        rack.source.tune(source_ghz * 1e9)
        assert f"to {can.high_hz / 1e6:g} MHz" in can.refusal(Sweep(1e9, can.high_hz + 1e6, 101, 1e6))


@pytest.mark.long
@pytest.mark.parametrize(
    ("receiver", "detectors"),
    [
        ("rs", ("peak", "average", "cispr-average")),
        ("keysight-x", ("peak", "average", "cispr-average")),
        ("siglent-ssa", ("peak", "average")),
    ],
)
def test_every_detector_reads_a_carrier_true_through_the_1_mhz_filter(receiver, detectors):
    with rack_of({"receiver": receiver, "source": "rs-smb"}) as rack:
        rack.restore()
        rack.source.tune(1.4e9)
        for detector in detectors:
            rack.receiver.configure(Sweep(1.4e9, 1.4e9, 101, 1e6, 10, detector, emi_filter=True, time_s=3.0))
            rack.assert_reads_true()


@pytest.mark.long
def test_a_receiver_without_the_filter_or_the_detector_says_which_it_lacks():
    with rack_of({"receiver": "rigol-dsa", "receiver_model": "DSA832"}) as rack:
        rack.restore()
        refusal = rack.receiver.abilities.refusal
        assert "no 6 dB filter of 1000 kHz" in refusal(Sweep(1e9, 2e9, 601, 1e6, emi_filter=True))
        assert "no cispr-average detector" in refusal(Sweep(1e9, 2e9, 601, 120e3, 10, "cispr-average", True))
