"""Sweep and transfer times, against the manuals' rules and the times that have been logged."""

import asyncio

import pytest

from siterack.drivers.clock import Clock
from siterack.drivers.sim.ports.endpoint import Conversation, Endpoint
from tests.drivers.sim.rf.panel import Panel

BAND = ("INIT:CONT OFF", "FREQ:STAR 30MHZ", "FREQ:STOP 1GHZ")


def analyser(model, *commands, **keys):
    panel = Panel(model, **keys)
    panel.raw("INST:SEL SAN", *BAND, *commands)
    return panel


@pytest.mark.parametrize("model", ["FSL", "ESU", "N9020A", "SSA3021X", "DSA815"])
def test_a_swept_filter_needs_span_over_bandwidth_squared(model):
    assert analyser(model, "BAND 10KHZ").number("SWE:TIME?") == pytest.approx(9.7)
    assert analyser(model, "BAND 100KHZ").number("SWE:TIME?") == pytest.approx(0.097, rel=0.03)
    assert 9.7 < analyser(model, "BAND 10KHZ").seconds("INIT", "*OPC?") < 10


def test_analogue_filters_are_slower():
    assert 19 < Panel("8568B").seconds("S2;FA 30 MZ;FB 1000 MZ;RB 10 KZ;TS;DONE?") < 29


@pytest.mark.parametrize(
    ("model", "commands", "logged_s"),
    [
        ("N9010A", ("FREQ:STOP 10.03GHZ", "BAND 3MHZ", "BAND:VID 300KHZ"), 0.025),
        ("N9000A", ("FREQ:SPAN 482", "BAND 4.7"), 0.389),
        ("SSA3021X", ("FREQ:STAR 0", "FREQ:STOP 2.1GHZ", "BAND 1MHZ"), 0.216),
        ("ESU", ("FREQ:SPAN 50KHZ", "BAND 100"), 5),
        ("FSL", ("BAND 1MHZ", "BAND:VID 10"), 97),
    ],
)
def test_stated_times(model, commands, logged_s):
    assert analyser(model, *commands).number("SWE:TIME?") == pytest.approx(logged_s, rel=0.01)


@pytest.mark.parametrize(
    ("rbw", "rule", "logged_s"),
    [("100KHZ", "NORM", 0.26), ("30KHZ", "NORM", 0.4), ("10KHZ", "NORM", 1.6), ("10KHZ", "ACC", 4.5)],
)
def test_a_dsa815_from_trigger_to_trace(rbw, rule, logged_s):
    panel = analyser("DSA815", "FREQ:SPAN 147MHZ", f"BAND {rbw}", f"SWE:TIME:AUTO:RUL {rule}")
    assert panel.seconds("INIT", "*OPC?") == pytest.approx(logged_s, rel=0.08)


def test_fft_is_a_type_of_filter_on_the_older_models():
    assert analyser("ESU", "FREQ:SPAN 50KHZ", "BAND:TYPE FFT", "BAND 100").seconds("INIT;*WAI") == pytest.approx(
        0.04, rel=0.1
    )
    assert analyser("FSL").refuses("SWE:TYPE FFT")
    assert analyser("FSV").refuses("BAND:TYPE FFT")


@pytest.mark.parametrize(
    ("model", "swept"), [("ESR", "SWE:TYPE SWE"), ("FSV", "SWE:TYPE SWE"), ("SVA1032X", "SWE:MODE SWE")]
)
def test_fft_ends_when_the_tracking_generator_comes_on(model, swept):
    panel = analyser(model, "BAND 10KHZ")
    assert panel.number("SWE:TIME?") < 0.1
    assert panel.number("OUTP ON", "SWE:TIME?") == pytest.approx(9.7)
    assert panel.number("OUTP OFF", swept, "SWE:TIME?") == pytest.approx(9.7)


def test_with_fft_the_stated_time_is_the_capture_alone():
    panel = analyser("FSW", "BAND 10KHZ", "SWE:TYPE FFT", "SWE:TIME 1")
    assert panel.number("SWE:TIME?") == 1
    assert panel.number("SWE:DUR?") == pytest.approx(28, rel=0.03)
    assert panel.seconds("INIT;*WAI") == pytest.approx(28, rel=0.03)


def test_the_x_series_takes_ffts_only_up_to_210_hz():
    assert analyser("N9020A", "FREQ:SPAN 100KHZ", "BAND 200").number("SWE:TIME?") < 0.01
    assert analyser("N9020A", "FREQ:SPAN 100KHZ", "BAND 220").number("SWE:TIME?") == pytest.approx(1e5 / 220**2)


def test_a_time_that_is_set_too_short_is_obeyed_and_reads_low():
    panel = analyser("FSL", "BAND 10KHZ", "INP:GAIN:STAT OFF", "OUTP ON")
    right_dbm = panel.values("INIT;*WAI;:TRAC? TRACE1")
    assert panel.number("SWE:TIME 0.97;TIME?") == 0.97
    assert (right_dbm - panel.values("INIT;*WAI;:TRAC? TRACE1")).min() > 6


def test_the_scenario_can_slow_the_automatic_sweep_but_not_hurry_it():
    slow = {"sweep_time_s": 2}
    assert analyser("FSL", "BAND 1MHZ", radio=slow).number("SWE:TIME?") == 2
    assert analyser("FSL", "BAND 10KHZ", radio=slow).number("SWE:TIME?") == pytest.approx(9.7)
    assert analyser("FSV", "BAND 10KHZ", radio=slow).seconds("INIT;*WAI") > 1


@pytest.mark.parametrize("model", ["E5071C", "ZNB8"])
def test_a_network_analyser_takes_points_over_bandwidth_whatever_the_span(model):
    panel = analyser(model, "SWE:POIN 1000", "BAND 1KHZ")
    assert panel.number("SWE:TIME?") == panel.number("FREQ:SPAN 1MHZ", "SWE:TIME?") == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("model", "command", "wire_bytes_per_s", "expected_s"),
    [
        ("8568B", "O3;TA", 100e3, 1.0),
        ("FSL", "SWE:POIN 16167;:FORM REAL,32;:TRAC? TRACE1", 100e3, 0.65),
        ("FSL", "SWE:POIN 16167;:FORM REAL,32;:TRAC? TRACE1", 5e6, 0.013),
        ("FSL", "SWE:POIN 16167;:TRAC? TRACE1", 5e6, 0.27),
    ],
)
def test_a_trace_takes_site_time_to_send_and_comes_without_long_gaps(model, command, wire_bytes_per_s, expected_s):
    panel = Panel(model)
    reply = panel.raw(command)
    pieces = Endpoint(panel.emulator, Clock(5), 2.0, wire_bytes_per_s).pieces(reply, [])
    assert 5 * sum(piece.delay_s for piece in pieces) == pytest.approx(expected_s, rel=0.05)
    assert max(piece.delay_s for piece in pieces) <= 0.01
    assert b"".join(piece.data for piece in pieces) == reply
    assert [piece.ends_reply for piece in pieces] == [False] * (len(pieces) - 1) + [True]


def test_replies_keep_their_order_behind_a_slow_one():
    async def exchange():
        received = asyncio.Queue()
        endpoint = Endpoint(Panel("8568B").emulator, Clock(30), 2.0, 100e3)
        Conversation(endpoint, lambda data, _: received.put_nowait(data)).feed(b"TA\nID\n")
        assert received.empty()
        data = b""
        while b"SIMULATED" not in data:
            data += await received.get()
        return data

    assert asyncio.run(exchange()).split(b"\r\n")[1001:] == [b"HP8568B SIMULATED", b""]
