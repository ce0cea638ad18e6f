"""The emulators keep their instruments' habits, and shrug off nonsense."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.drivers.sim.rf.catalog import RECEIVERS, build_emulators
from siterack.drivers.sim.scenario import Rack
from tests.drivers.sim.rf.panel import Panel
from tests.drivers.sim.still import Stage, radio_of


@pytest.mark.parametrize(("model", "layout"), [("FSV", "<f4"), ("N9020A", ">f4")])
def test_byte_order_after_preset(model, layout):
    reply = Panel(model).raw("FORM REAL,32;:SWE:POIN 1001;:TRAC? TRACE1")
    assert reply[:6] == b"#44004"
    assert -110 < np.median(np.frombuffer(reply[6:-1], layout)) < -70


def test_text_traces_are_awkward():
    assert Panel("DSA815").raw(":TRAC:DATA? TRACE1").startswith(b"#9000009014 -")
    assert Panel("RSA3045").raw(":TRAC:DATA? TRACE1").startswith(b"-")
    assert Panel("SSA3021X").raw(":FORM ASC", ":TRAC:DATA? 1").endswith(b",\0\n")
    assert Panel("8568B").raw("O3;TA;").count(b"\r\n") == 1001


@pytest.mark.parametrize(
    ("model", "commands", "replies"),
    [
        ("ESU", "SWE:POIN 1001|SWE:POIN?", "1251"),
        ("FSV", "BAND:TYPE PULS;RES 10kHz;RES?", "9000"),
        ("FSV", "FREQ:STAR 1e6;SWE:POIN 201;:SYST:ERR?", '-113,"Undefined header"'),
        ("FSW", "BAND:TYPE CISP|BAND:TYPE?", "PULS"),
        ("ESR", "INST:SEL?|*OPT?", "REC B9,B22,K53"),
        ("ZVL", "TRAC? TRACE1|INST:SEL?", "NWA"),
        # The 6 dB definition only renames an ordinary filter. The CISPR filters belong to the standard.
        ("N9038A", "BAND:TYPE DB6|BAND 120KHZ|BAND?", "1.16e+05"),
        ("N9038A", "EMC:STAN CISP|BAND 120KHZ|BAND?", "1.2e+05"),
        ("N9038A", "EMC:STAN CISP|BAND:TYPE DB3|SYST:ERR?", '-221,"Settings conflict"'),
        ("N9038A", "DET:TRAC1 EAV|EMC:STAN?|DET:TRAC1 POS|EMC:STAN?|EMC:STAN NONE|EMC:STAN?", "CISP CISP NONE"),
        ("N9038A", "TRAC? TRACE1|INST:SEL?", "EMI"),
        ("N9010A", "FREQ:CISP:BAND CD|SWE:POIN?|UNIT:POW?", "16167 DBUV"),
        ("N9030B", "*OPT?|INST:CAT?|DET:TRAC1 QPE|DET:TRAC1?", '"526" "SA 1,EMI 141" QPE'),
        ("N9010A", "POW:ATT 14|POW:ATT?", "10"),
        ("N9010B", "POW:ATT 14|POW:ATT?", "14"),
        ("SSA3021X", "DET:TRAC1?", "POSitive"),
        ("SSA3032X Plus", "FILT:TYPE EMI|DET:TRAC1 QPE|DET:TRAC1?|DET:TRAC1 QUAS|DET:TRAC1?", "POS QUAS"),
        ("SSA3032X Plus", "DET:TRAC1 QUAS|DET:TRAC1?|QPD:DWEL:TIME?|FREQ:OFFS?", "POS 0.05 0"),
        ("SSA3021X", "FREQ:OFFS?|SYST:ERR?|SWE:POIN?|TRAC:SWE:STAT?|SWE:MODE?", ""),
        ("SSA3021X", "SYST:OPT?", "Meas EMI TG CAT"),
        ("SVA1032X", "SYST:OPT?|TRAC:DATA? 1", "Meas,EMI,TG,CAT"),
        ("DSA815", "DET POS|DET QPE|DET?|BAND:EMIF:STAT?", "POS 0"),
        ("DSA815", "BAND:EMIF:STAT ON|DET QPE|DET?|SWE:POIN?", "QPEAK"),
        ("DSA832E", "DET QPE|BAND:EMIF:STAT OFF|DET?|BAND:EMIF:STAT?", "QPEAK 1"),
        ("RSA5065", "DET:FUNC?|DET:TRAC1 POS|DET:TRAC1?", "POS"),
    ],
)
def test_dialogues(model, commands, replies):
    assert Panel(model).ask(*commands.split("|")) == replies


@pytest.mark.parametrize(
    ("model", "commands", "with_option", "without"),
    [
        ("FSW", "BAND:TYPE PULS|DET QPE|BAND:TYPE?|DET?", "PULS QPE", "NORM APE"),
        ("FSL", "INP:GAIN:STAT?", "1", ""),
        ("ESR", "OUTP ON|OUTP?|CORR:STAT?", "1 0", ""),
        ("N9038A", "DET:TRAC1 QPE|DET:TRAC1?|EMC:STAN?|POW:GAIN?", "QPE CISP 1", "NORM"),
        ("SSA3021X", "FILT:TYPE EMI|FILT:TYPE?|OUTP?", "EMI 0", "GAUSS"),
        ("DSA832E", "DET QPE|DET?|BAND:EMIF:STAT ON|BAND:EMIF:STAT?", "QPEAK 1", "NORM 0"),
    ],
)
def test_options_that_are_absent(model, commands, with_option, without):
    assert Panel(model).ask(*commands.split("|")) == with_option
    assert Panel(model, options=[]).ask(*commands.split("|")) == without


def test_an_fsl_needs_an_option_for_200_hz():
    assert Panel("FSL").number("BAND:TYPE PULS;RES 200;RES?") == 9000
    assert Panel("FSL", options=["B7"]).number("BAND:TYPE PULS;RES 200;RES?") == 200


def test_keywords_can_come_back_in_their_long_form():
    panel = Panel("FSV")
    panel.emulator.inject("long-keywords")
    assert panel.ask("DET POS", "DET?", "BAND:TYPE?", "DISP:TRAC:MODE?") == "POSitive NORMal WRITe"


def test_a_siglent_keeps_its_reference_level_under_what_the_preamplifier_allows():
    panel, level = Panel("SSA3021X"), "DISP:WIND:TRAC:Y:RLEV"
    assert panel.number("POW:ATT 20", f"{level} 0", f"{level}?") <= -20
    assert panel.number("POW:GAIN OFF", f"{level} 0", f"{level}?") == 0


def test_a_preamplifier_left_on_lowers_the_noise_and_overloads_sooner():
    panel = Panel("FSV")
    sweep = "INIT;*WAI;:TRAC? TRACE1"
    noise_dbm = panel.values("INIT:CONT OFF;:FREQ:STAR 30MHZ;STOP 1GHZ;:INP:ATT 0", sweep).mean()
    assert panel.values("INP:GAIN:STAT OFF", sweep).mean() - noise_dbm == pytest.approx(13, abs=0.3)
    assert panel.ask("SOUR:POW 0;:OUTP ON;:INIT;*WAI;:STAT:QUES:POW:COND?") == "0"
    panel.emulator.inject("preamp-on")
    assert panel.ask("INIT;*WAI;:STAT:QUES:POW:COND?") == "1"


@pytest.mark.parametrize("restart", ["DISP:TRAC:MODE MAXH;:INIT:CONM", "INIT"])
def test_maximum_hold_goes_on_until_it_is_chosen_again_or_initiated(restart):
    panel, trace = Panel("FSL"), "*WAI;:TRAC? TRACE1"
    assert panel.values("INIT:CONT OFF;:DISP:TRAC:MODE MAXH;:OUTP ON;:INIT", trace).min() > -45
    assert panel.values("OUTP OFF;:INIT:CONM", trace).min() > -45
    assert panel.values(restart, trace).max() < -55


def test_a_count_of_sweeps_takes_the_time_of_all_and_holds_their_maximum():
    panel = Panel("FSL")
    one_dbm = panel.values("INIT:CONT OFF;:DET SAMP;:DISP:TRAC:MODE MAXH;:SWE:TIME 1;:INIT;*WAI;:TRAC? TRACE1")
    panel.raw("SWE:COUN 20;:INIT")
    panel.stage.time_s += 7.5
    assert panel.seconds("*WAI") == pytest.approx(20 * 1.015 - 7.5)
    assert (panel.values("TRAC? TRACE1") - one_dbm).mean() == pytest.approx(7.8, abs=0.7)


def test_a_change_of_points_erases_the_trace():
    assert set(Panel("N9020A").values("INIT:CONT OFF;:INIT;*WAI;:SWE:POIN 201;:TRAC? TRACE1")) == {-200}


def test_a_dsa815_answers_nothing_while_it_sweeps_but_obeys():
    sweep = ("INIT:CONT OFF", "SWE:TIME 2", "OUTP ON", "INIT")
    panel = Panel("DSA815")
    assert panel.seconds(*sweep, "OUTP OFF") == 0
    assert not panel.radio.state()["rf_on"]
    assert panel.seconds("STAT:OPER:COND?") == 2.25
    assert Panel("DSA832").ask(*sweep, "STAT:OPER:COND?") == "8"


@pytest.mark.parametrize(("port", "survives"), [("socket", False), ("vxi11", True)])
def test_an_unanswered_query_kills_the_socket_of_a_dsa815_until_a_power_cycle(port, survives):
    panel = Panel("DSA815", port=port)
    assert ("DSA815" in panel.ask("SWE:POIN?", "*IDN?")) == survives
    panel.emulator.repair()
    assert "DSA815" in panel.ask("*IDN?")


@pytest.mark.parametrize(
    ("model", "ratio", "wave", "sweep", "noise_dbm"),
    [
        ("ZNB8", "CALC:PAR:SDEF 'Trc1','S21'", "CALC:PAR:SDEF 'Trc1','B2'", "INIT;*WAI;:CALC:DATA? FDAT", -100),
        ("E5071C", "CALC:PAR:DEF S21", "CALC:PAR:DEF B", "TRIG:SING;*WAI;:CALC:DATA:FDAT?", -90),
    ],
)
def test_with_the_source_off_a_ratio_is_noise_over_noise_but_the_wave_is_true(model, ratio, wave, sweep, noise_dbm):
    panel = Panel(model)
    panel.raw("TRIG:SOUR BUS" if model == "E5071C" else "INIT:CONT OFF", "BAND 1KHZ", "SWE:POIN 1001", "FREQ:SPAN 1KHZ")
    panel.raw("FREQ:CENT 500MHZ")

    def reading(*commands):
        values = panel.values(*commands, sweep)
        return values[:: len(values) // 1001]

    assert np.median(reading(ratio)) == pytest.approx(0, abs=1)
    assert np.std(reading()) > 5
    assert np.median(reading(wave)) == pytest.approx(noise_dbm - 1.3, abs=1)
    assert reading("SOUR:POW -10", "OUTP ON") - reading(ratio) == pytest.approx(-10, abs=0.1)


def test_the_smaller_enas_have_no_plain_wave():
    assert Panel("E5062A").refuses("CALC:PAR:DEF B")


def test_an_ena_sweeps_a_list_of_segments():
    panel = Panel("E5071C")
    assert not panel.refuses("SENS1:SEGM:DATA 5,0,0,0,0,0,2,30E6,30E6,1,35E6,45E6,3", "SWE:TYPE SEGM")
    assert panel.values("FREQ:DATA?").tolist() == [30e6, 35e6, 40e6, 45e6]
    assert len(panel.values("CALC:DATA:SDAT?")) == 8
    assert panel.refuses("SENS1:SEGM:DATA 5,0,0,0,0,0,2,30E6,30E6,1")


def test_an_smb_keeps_to_its_limit_but_states_the_level_that_was_asked_for():
    radio = radio_of()
    generator = build_emulators(Rack(source="rs-smb"), radio, Stage())["source"]
    assert list(generator.handle("POW:LIM -20;:POW 0;:OUTP ON;:POW?")) == [b"0\n"]
    assert radio.state()["highest_level_dbm"] == -20


def test_a_stuck_sweep_never_ends():
    panel = Panel("FSV")
    assert panel.ask("INIT:CONT OFF;:INIT;*OPC;*ESR?", "*WAI;*ESR?") == "0 1"
    panel.emulator.inject("stuck-sweep")
    assert panel.ask("INIT;*OPC?") == ""
    with pytest.raises(ValueError, match="front-panel"):
        panel.emulator.inject("gremlins")


@pytest.mark.parametrize("family", RECEIVERS)
def test_every_model_names_itself_unless_the_scenario_says_otherwise(family):
    for model in RECEIVERS[family].models:
        assert model.removesuffix("000") in Panel(model, family).ask("*IDN?", "ID").upper()
    assert Panel(model, family, identity="Maker,X1,7,1.0").ask("*IDN?", "ID") == "Maker,X1,7,1.0"


@pytest.mark.parametrize(
    ("rack", "choices"),
    [
        ({"receiver": "fsv"}, "rs, keysight-x"),
        ({"receiver_model": "FSQ"}, "ESR, ESRP"),
        ({"source": "smb"}, "tracking, rs-smb"),
        ({"receiver": "hp-856x"}, "rs-smb, keysight-mxg"),
        ({"receiver_model": "ESW"}, "ESW has no tracking generator"),
        ({"receiver": "rs-znb", "source": "rs-smb"}, "only its own source"),
    ],
)
def test_an_impossible_rack_is_refused_with_the_choices(rack, choices):
    with pytest.raises(ValueError, match=choices):
        build_emulators(Rack(**rack), radio_of(), Stage())


HEADERS = (
    "FREQ:STAR FREQ:STOP FREQ:SPAN FREQ:OFFS FREQ:MODE BAND BAND:VID SWE:POIN SWE:TIME SWE:TYPE INIT INIT2 INIT:CONT "
    "OUTP FORM FA SP ST TS DET SCAN:STAR SCAN:STOP SCAN:TDOM SEGM:DATA QPD:DWEL:TIME INST"
)
WORDS = ["", "0", "1", "-1e9", "1e99", "nan", "OFF", "3 GHZ", "REAL", "FFT", "TDOM", "QPE", "RMS", "SAN", "SEGM"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", RECEIVERS)
@given(st.lists(st.tuples(st.sampled_from(HEADERS.split()), st.sampled_from(WORDS) | st.text(max_size=4)), max_size=6))
def test_no_commands_break_an_emulator(family, commands):
    panel = Panel(next(iter(RECEIVERS[family].models)), family, radio={"site": "oats"})
    panel.radio.arrange({"path": "antennas"})
    panel.raw(
        *(" ".join(command) for command in commands), "*WAI", "TRAC? 1", "TA", "CALC:DATA:SDAT?", "CALC:DATA? SDAT"
    )
    assert "SIMULATED" in panel.ask("*IDN?", "ID")
