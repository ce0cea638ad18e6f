"""The emulators keep their instruments' traps, and shrug off nonsense."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.drivers.sim.emulator import WaitUntil
from siterack.drivers.sim.rf.catalog import RECEIVERS, build_emulators
from siterack.drivers.sim.scenario import Rack
from tests.drivers.rf.still import Stage, radio_of


def emulator_of(family, model=None):
    stage = Stage()
    source = "rs-smb" if family in ("keysight-x", "hp-856x") else "tracking"
    emulator = build_emulators(Rack(receiver=family, receiver_model=model, source=source), radio_of(stage), stage)[
        "receiver"
    ]

    def ask(*commands):
        reply = b""
        for step in (step for command in commands for step in emulator.handle(command)):
            if isinstance(step, WaitUntil):
                stage.time_s = step.site_time_s
            else:
                reply += step
        return reply

    return emulator, ask


@pytest.mark.parametrize(("family", "layout"), [("rs", "<f4"), ("keysight-x", ">f4")])
def test_byte_order_after_preset(family, layout):
    reply = emulator_of(family)[1]("FORM REAL,32;:SWE:POIN 1001;:TRAC? TRACE1")
    assert reply[:6] == b"#44004"
    assert -110 < np.median(np.frombuffer(reply[6:-1], layout)) < -70


def test_text_traces_are_awkward():
    assert emulator_of("rigol-dsa")[1](":TRAC:DATA? TRACE1").startswith(b"#9000009014 -")
    assert emulator_of("siglent-ssa")[1](":FORM ASC", ":TRAC:DATA? 1").endswith(b",\0\n")
    assert emulator_of("hp-856x")[1]("O3;TA;").count(b"\r\n") == 1001


def test_settings_are_rounded_coupled_or_refused():
    assert emulator_of("rs", "ESU")[1]("SWE:POIN 1001;POIN?") == b"1251\n"
    assert emulator_of("rs")[1]("BAND:TYPE PULS;RES 10kHz;RES?") == b"9000\n"
    assert emulator_of("rs")[1]("FREQ:STAR 1e6;SWE:POIN 201;:SYST:ERR?").startswith(b"-113")
    assert emulator_of("rigol-dsa")[1]("DET QPE", "DET?", "BAND:EMIF:STAT?", "SWE:POIN?") == b"QPEAK\n1\n"
    assert emulator_of("siglent-ssa")[1]("FILT:TYPE EMI", "DET:TRAC1 QPE", "DET:TRAC1?") == b"POS\0\n"


def test_a_sweep_takes_its_time_and_a_stuck_one_never_ends():
    emulator, ask = emulator_of("rs")
    assert ask("INIT:CONT OFF;:FREQ:STAR 30MHZ;STOP 1GHZ;:BAND:TYPE PULS;RES 120KHZ;:INIT;*OPC;*ESR?") == b"0\n"
    assert 0.1 <= float(ask("SWE:TIME?")) <= 0.2
    assert ask("*WAI;*ESR?") == b"1\n"
    emulator.inject("stuck-sweep")
    assert ask("INIT;*OPC?") == b""
    with pytest.raises(ValueError, match="front-panel"):
        emulator.inject("gremlins")


HEADERS = "FREQ:STAR FREQ:STOP FREQ:SPAN FREQ:OFFS BAND SWE:POIN SWE:TIME INIT INIT:CONT OUTP FORM FA SP ST TS DET"
ARGUMENTS = st.sampled_from(["", "0", "1", "-1e9", "1e99", "nan", "OFF", "3 GHZ", "REAL"]) | st.text(max_size=4)


@pytest.mark.parametrize("family", RECEIVERS)
@given(st.lists(st.tuples(st.sampled_from(HEADERS.split()), ARGUMENTS), max_size=6))
def test_no_commands_break_an_emulator(family, commands):
    _, ask = emulator_of(family)
    ask(*(" ".join(command) for command in commands), "*WAI", "TRAC? 1", "TA", "CALC:DATA:SDAT?", "CALC:DATA? SDAT")
    assert b"SIMULATED" in ask("*IDN?", "ID")
