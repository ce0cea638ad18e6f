"""Drivers written by others must get on with the emulators too."""

from contextlib import contextmanager

import numpy as np
import pytest
from pymeasure.instruments.agilent import Agilent8257D, AgilentE5062A
from pymeasure.instruments.rohdeschwarz import FSL

from siterack.drivers.sim.launch import SimProcess
from tests.drivers.rf.emulated_rack import LEVEL_DBM, through_dbuv


@contextmanager
def opened(kind, sim, role):
    instrument = kind(sim.devices[role]["link"], visa_library="@py", read_termination="\n", write_termination="\n")
    try:
        yield instrument
        assert instrument.check_errors() == []
    finally:
        instrument.adapter.connection.close()


@pytest.mark.filterwarnings("ignore:It is not known whether this device support SCPI")
def test_fsl_sees_the_carrier_of_an_8257d():
    with (
        SimProcess({"rack": {"receiver_model": "FSL", "source": "keysight-mxg"}}, 50) as sim,
        opened(FSL, sim, "receiver") as analyser,
        opened(Agilent8257D, sim, "source") as generator,
    ):
        generator.frequency, generator.power = 150e6, LEVEL_DBM
        generator.enable()
        assert (generator.frequency, generator.power, generator.is_enabled) == (150e6, LEVEL_DBM, True)
        analyser.continuous_sweep_enabled = False
        analyser.freq_start, analyser.freq_stop = "100 MHz", 200e6
        analyser.res_bandwidth, analyser.attenuation, analyser.sweep_time = 90e3, 20, "AUTO"
        assert (analyser.res_bandwidth, analyser.freq_center, analyser.trace_mode) == (100e3, 150e6, "WRIT")
        analyser.single_sweep()
        frequency_hz, level_dbm = analyser.read_trace()
        assert len(level_dbm) == 501
        assert frequency_hz[level_dbm.argmax()] == 150e6
        assert level_dbm.max() + 106.99 == pytest.approx(through_dbuv(150e6), abs=0.03)


def test_e5062a_measures_the_cables():
    with (
        SimProcess({"rack": {"receiver": "keysight-ena", "receiver_model": "E5062A"}}, 50) as sim,
        opened(AgilentE5062A, sim, "receiver") as analyser,
    ):
        channel = analyser.channels[1]
        channel.start_frequency, channel.stop_frequency, channel.scan_points = 30e6, 1e9, 98
        channel.IF_bandwidth, channel.power = 1000, LEVEL_DBM
        channel.traces[1].parameter = "S21"
        analyser.output_enabled = True
        analyser.trigger_source = "BUS"
        analyser.trigger_single()
        analyser.wait_for_complete()
        s21_db, second = channel.data
        assert not second.any()
        np.testing.assert_allclose(s21_db + LEVEL_DBM + 106.99, through_dbuv(channel.frequencies), atol=0.03)
