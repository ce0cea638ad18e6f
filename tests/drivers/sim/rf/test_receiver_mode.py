"""The receiver mode of the Rohde & Schwarz EMI receivers."""

import pytest

from tests.drivers.sim.rf.panel import Panel

PULSES = {"frequency_hz": 300e6, "strength_dbuv_m": 70, "repetition_hz": 20}
SCAN = "INST:SEL REC;:INIT2:CONT OFF;:SCAN1:STAR 30MHZ;STOP 1GHZ;BAND:RES 120KHZ"


def receiver(*commands, model="ESR", **keys):
    panel = Panel(model, radio={"site": "far", "equipment": {"sources": [PULSES]}}, **keys)
    panel.radio.arrange({"path": "equipment", "equipment_on": True})
    assert not panel.refuses(SCAN, *commands)
    return panel


@pytest.mark.parametrize("model", ["ESR", "ESRP", "ESW"])
def test_a_time_domain_scan_has_four_points_a_bandwidth_and_cannot_miss_pulses_within_its_dwell(model):
    panel = receiver("FREQ:MODE TDOM", "SCAN:TDOM 50MS", model=model)
    trace = panel.values("INIT2;*WAI;:TRAC? TRACE1")
    assert len(trace) == 32334
    assert trace.argmax() == (300e6 - 30e6) / 30e3


def test_scan_times():
    assert 0.33 < receiver("FREQ:MODE TDOM", "SCAN:TDOM 10MS").seconds("INIT2;*WAI") < 1
    assert receiver("FREQ:MODE TDOM", "SCAN:TDOM 1", "DET QPE").seconds("INIT2;*WAI") == pytest.approx(80, rel=0.02)
    assert 200 < receiver("FREQ:MODE SCAN", "SCAN1:TIME 10MS").seconds("INIT2;*WAI") < 220


def test_a_stepped_scan_takes_its_step_and_a_time_domain_scan_its_own():
    panel = receiver("SCAN1:STOP 31.2MHZ")
    assert len(panel.values("INIT2;*WAI;:TRAC? TRACE1")) == 26
    assert len(panel.values("SCAN1:STEP 60KHZ;:INIT2;*WAI;:TRAC? TRACE1")) == 21
    assert len(panel.values("FREQ:MODE TDOM;:INIT2;*WAI;:TRAC? TRACE1")) == 41


@pytest.mark.parametrize(("model", "options"), [("ESRP", ["B9"]), ("ESR", ["B9"]), ("ESU", None)])
def test_the_time_domain_scan_needs_its_option(model, options):
    panel = receiver(model=model, options=options)
    assert panel.refuses("FREQ:MODE TDOM")
    assert panel.ask("FREQ:MODE?") == "SCAN"


def test_each_trace_has_its_detector():
    panel = receiver("FREQ:MODE TDOM", "SCAN1:STAR 299.7MHZ;STOP 301MHZ", "SCAN:TDOM 1")
    assert panel.refuses("TRAC? TRACE2")
    peak = panel.values("DET2 QPE;:INIT2;*WAI;:TRAC? TRACE1")
    assert peak.max() - panel.values("TRAC? TRACE2").max() == pytest.approx(21, abs=0.05)


def test_the_meters_answer_in_a_fixed_order():
    panel = receiver("FREQ:CENT 300MHZ", "DET:REC QPE,POS", "BAND:AUTO OFF", "BAND 120000", "SWE:TIME 1", model="ESU")
    peak, quasi_peak = panel.values("INIT;*WAI;:TRAC? SING")
    assert peak - quasi_peak == pytest.approx(21, abs=0.05)


def test_the_modes_keep_their_own_settings_and_an_analyser_has_only_one():
    panel = receiver("DET QPE")
    assert panel.ask("INST:SEL SAN", "DET?", "INST:SEL REC", "DET?") == "APE QPE"
    assert panel.refuses("INST:SEL SAN", "INIT2")
    assert panel.refuses("INST:SEL REC", "SCAN1:BAND:RES 200", "INIT2")
    assert Panel("FSV").refuses("INST:SEL REC")
