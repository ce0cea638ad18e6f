"""One table, written as instruments, certificates and people write it."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siterack.client.errors import InputError
from siterack.client.files import read_table

HZ = "30000000,18.2\n100000000,-1.5\n1000000000,23.4\n"
MHZ = "30,18.2\n100,-1.5\n1000,23.4\n"
GHZ = "0.03,18.2\n0.1,-1.5\n1,23.4\n"
SEMICOLONS = HZ.replace(",", ";")
LAYOUTS = {
    "no heading": (MHZ, None),
    "no heading, value first": ("18.2,3e7\n-1.5,1e8\n23.4,1e9", None),
    "no heading, row numbers": ("1,30,18.2\n2,100,-1.5\n3,1000,23.4", None),
    "data frame": (",freq_ghz,level_dbuv_m\n0,0.03,18.2\n1,0.1,-1.5\n2,1,23.4", "dBuV/m"),
    "descending, value first": ("AF [dB(1/m)];f [GHz]\n23,4;1\n-1,5;0,1\n18,2;0,03", "dB/m"),
    "units on a second row": ("Frequency,Level\n(GHz),(dBµV)\n" + GHZ, "dBuV"),
    "units in cells": ("30 MHz, 18.2 dBm\n100MHz, -1.5 dBm\n1 GHz, 23.4 dBm", "dBm"),
    "units in spaced cells": ("30 MHz 18.2 dB\n100 MHz -1.5 dB\n1 GHz 23.4 dB", "dB"),
    "prefixes": ("30M,18.2\n100M,-1.5\n1G,23.4", None),
    "units in prose": ("Frequency in GHz, factors in dB/m\nRBW 120 kHz\n\n" + GHZ, "dB/m"),
    "commented heading": ("# freq GHz  AF dB/m\n" + GHZ.replace(",", " "), "dB/m"),
    "comment like an option line": ("# GHz dB\n" + GHZ.replace(",", " "), "dB"),
    "spaced decimal commas": ("30,0 18,2\n100,0 -1,5\n1000,0 23,4", None),
    "tabs and blanks": ("30\t18.2\n100  -1.5 # checked\n 1000 \t23.4", None),
    "title with two numbers": ("30 MHz to 1000 MHz\n30 18.2\n100 -1.5\n1000 23.4\n3 m distance, horizontal", None),
    "German thousands": ("Frequenz/MHz;Dämpfung/dB\n30;18,2\n100;-1,5\n1.000;23,4", "dB"),
    "French thousands": ("Fréquence (MHz);dB\n30;18,2\n100;−1,5\n1\u202f000;23,4", "dB"),
    "three decimals": ("GHz;dB\n0,030;18,200\n0,100;-1,500\n1,000;23,400", "dB"),
    "quoted": ('"Frequency\n(MHz)","Loss\n(dB)"\n"30","18.2"\n"100","-1.5"\n"1,000","23.4"', "dB"),
    "whole lines quoted": ('"GHz,dBm"\n"0.03,18.2"\n"0.1,-1.5"\n"1,23.4"', "dBm"),
    "first row commented out": ("GHz,dBm\n#0.02,5\n" + GHZ, "dBm"),
    "markdown": ("| GHz | dB |\n|---|---|\n| 0.03 | 18.2 |\n| 0.1 | -1.5 |\n| 1 | 23.4 |", "dB"),
    "Korean": ("주파수(㎓),안테나 인자(㏈/m)\n" + GHZ, "dB/m"),
    "text columns": ("Pol,Date,MHz,dB,Remark\nH,2026-01-02,30,18.2,\nH,2026-01-02,100,-1.5,2\nH,,1000,23.4,ok", "dB"),
    "pages": ("MHz,dB\n30,18.2\nPage 1 of 2\nMHz,dB\n100,-1.5\n#200,9\n1000,23.4\nMean,13.4", "dB"),
    "a unit for each part": ("Freq (MHz),dB\n30,18.2\n100,-1.5\n\nFreq (GHz),dB\n1,23.4", "dB"),
    "side by side": ("MHz,AF (dB/m),,MHz,AF (dB/m)\n30,18.2,,1000,23.4\n100,-1.5,,,", "dB/m"),
    "side by side, no heading": ("30 18.2 1000 23.4\n100 -1.5", None),
    "side by side, across": ("MHz,dB,MHz,dB\n30,18.2,100,-1.5\n1000,23.4,,", "dB"),
    "certificate": (
        "Frequency  Wavelength  Gain(Isotr.)  Gain(Dipole)  Ant.-Factor\nMHz  m  dBi  dBd  dB/m\n"
        "30.00 10.00 -18.4 -20.6 18.20\n100.00 3.00 11.7 9.6 -1.50\n1000.00 0.30 6.8 4.7 23.40",
        "dB/m",
    ),
    "certificate, single blanks": (
        "Frequency (MHz) Gain (dBi) Antenna Factor (dB/m)\n30 -18.4 18.2\n100 11.7 -1.5\n1000 6.8 23.4",
        "dB/m",
    ),
    "certificate, units first": ("MHz,VSWR,dBi,dB/m\n30,2,1,18.2\n100,2,1,-1.5\n1000,2,1,23.4", "dB/m"),
    "R&S trace": (
        "Type;ESR;\nScan 1:\nStart;30000000;Hz\nRF Att;10;dB\nTRACE 1:\nTrace Mode;MAX HOLD;\nx-Unit;Hz;\n"
        f"y-Unit;dBµV/m;\nValues;3;\n{SEMICOLONS}TRACE 2:\ny-Unit;dBm;\nValues;3;\n3e7;1\n1e8;2\n1e9;3",
        "dBuV/m",
    ),
    "R&S transducer": (
        f"sep=;\nType;RS_TransducerFactor;\nYAxisUnit;LEVEL_DBUV_M\nNoOfPoints;3\n{SEMICOLONS}",
        "dB/m",
    ),
    "keyed headings": (
        "[TableHeader]\nName=\tFrequency\tAttenuation\nUnit=\tGHz\tdB\nDetector=\t0\t0\n\n[TableValues]\n"
        + GHZ.replace(",", "\t"),
        "dB",
    ),
    "Keysight correction": (
        'Amplitude Correction\n"Horn"\n""\nA.02.06,N9020A\nP13 EA3 ,01\nFrequency Unit,GHz\nAntenna Unit,dBuV/m\n'
        f"Frequency Interpolation,Linear\nBias,0.00\nOverlap,33500,40000\nDATA\n{GHZ}",
        "dB/m",
    ),
    "Keysight network analyser": (
        "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)\n"
        "3e7,-30,5,18.2,7\n1e8,-30,5,-1.5,7\n1e9,-30,5,23.4,7\nEND",
        "dB",
    ),
    "FieldFox": (f"! DATA Freq,SA Max Hold\n! FREQ UNIT GHz\n! DATA UNIT dBm\nBEGIN\n{GHZ}END", "dBm"),
    "Siglent": (
        f"Machine Module,SSA3021X\nY Axis Unit,dBm\nNumber of Points,3\nRBW,1000,Manual\nTrace Data\n{HZ}",
        "dBm",
    ),
    "Tektronix": (
        "Threshold,,15,dBm,\n[Results]\n,Range,Freq Abs,,Ampl,\n1,C,5e7,Hz,67.3,dBuV\n2,C,4e7,Hz,60.3,dBuV\n"
        f"[Trace]\nScan1 ,,dBuV,-0.005,0.01\nNumberPoints,3\nXUnits,Hz\n{HZ}",
        "dBuV",
    ),
    "JSON rows": ('[{"MHz": 30, "dB": 18.2}, {"MHz": 100, "dB": -1.5}, {"MHz": 1000, "dB": 23.4}]', "dB"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(saved, layout):
    text, unit = LAYOUTS[layout]
    curve = read_table(saved(text))
    assert curve.frequency_hz.tolist() == [30e6, 100e6, 1e9]
    assert curve.value_db.tolist() == [18.2, -1.5, 23.4]
    assert curve.unit == unit


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp437", "mac-roman"])
def test_encoding(saved, encoding):
    curve = read_table(saved(("Freq (GHz),Level (dBµV/m)\n" + GHZ).replace("\n", "\r\n").encode(encoding)))
    assert (curve.frequency_hz[-1], curve.unit) == (1e9, "dBuV/m")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no table"),
        ("MHz,dB\n30,18.2\n100,1O.5\n300,4", "line 3: '1O.5' is not a number"),
        ("30,1O.5\n100,18.2\n300,4", "line 1: '1O.5'"),
        ("MHz,dB\n30,18.2\n1O0,1.5\n300,4", "line 3: '1O0'"),
        ("MHz,dB\nn/a,18.2\n100,1.5\n300,4", "line 2 has a value but no frequency"),
        ("MHz,dB\n#DIV/0!,18.2\n100,1.5\n300,4", "line 2: '#DIV/0!'"),
        ("MHz,dB\nca. 30,18.2\n100,1.5\n300,4", "line 2: 'ca. 30'"),
        ("MHz,dB\n30,18.2\n,1.5\n300,4", "line 3 has a value but no frequency"),
        ("MHz,dB\n30,18.2\n100,1.5\n30", "line 4 holds one number"),
        ("MHz,dB\n30,18,2\n100,1,5", "line 2 .* ambiguous"),
        ("MHz,dB\n30,18.2\n1,000,1.5", "line 3 .* ambiguous"),
        ("30 18.2\n1 000 1.5", "line 2 .* ambiguous"),
        ("MHz;dB\n1,000;18\n2,000;20", "1,000 is ambiguous"),
        ("MHz,dB\n-30,1\n100,2", "outside 0 to 1000 GHz"),
        ("MHz,dB\n" + HZ, "check the frequency and its unit"),
        ("MHz,dB\n30,18.2\n100,1\n100,9\n300,2", "lines 3 and 4 give 1 and 9 at 100 MHz"),
        ("MHz,dB\n30,1\n100,2\n\n30,5\n100,6", "lines 2 and 5"),
        ("y-Unit;V;\n" + SEMICOLONS, "-1.5 cannot be in m?V"),
        ("MHz,Level (mV)\n" + MHZ, "-1.5 cannot be in m?V"),
        ("30 MHz,1 dBm\n40 MHz,2 dBuV", "mixes dBm and dBuV"),
        ("50000,1\n150000,2", "--freq-unit"),
        ("%PDF-1.7", "a PDF"),
        ('{"frequency_hz": [1e6, 2e6], "af_db": [1]}', "does not have 2 items"),
        pytest.param("[" * 100_000, "nests too deeply", id="nesting"),
        pytest.param("x," * 50_000, "characters", id="long line"),
        pytest.param("\n" * 1_000_001, "1,000,000 lines", id="lines"),
        pytest.param(bytes(range(256)), "binary", id="binary"),
    ],
)
def test_refusal_names_the_file_and_the_cause(saved, text, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_table(saved(text))


def test_frequency_unit_option(saved):
    assert read_table(saved(GHZ), "ghz").frequency_hz[-1] == 1e9
    assert "taken as MHz" in read_table(saved(MHZ)).notes[0]
    named = read_table(saved("MHz,dB\n" + MHZ), "GHz")
    assert named.frequency_hz[-1] == 1e9
    assert "--freq-unit is not used" in named.notes[0]
    assert read_table(saved("XStart,9000,Hz\n20.5,9000\n21.5,150000")).frequency_hz[-1] == 150e3


@pytest.mark.parametrize(
    ("text", "values", "note"),
    [
        ("MHz,dB\n30,1\n100,2\n100,2\n300,3", [1, 2, 3], "merged equal"),
        ("MHz,dB\n30,1\n100,2\n100,2.5\n300,3", [1, 2.25, 3], "took the mean"),
        ("MHz,dBm\n30,1\n100,2\n100,9\n300,3", [1, 9, 3], "highest level"),
        ("MHz,dBuV/m\n1000,37\n230,37\n230,30\n30,30", [30, 30, 37, 37], "kept a step"),
        ("MHz,Limit\n30,42\n230,35\n230,42\n1000,42", [42, 35, 42, 42], "kept a step"),
        ("MHz,dB\n100,2\n30,1\n300,3", [1, 2, 3], "out of order"),
        ("MHz,dB\n30,\n100,n/a\n200,-999\n300,3", [np.nan, np.nan, np.nan, 3], "No value in 3 of 4"),
    ],
)
def test_repeats_and_gaps_are_never_silent(saved, text, values, note):
    curve = read_table(saved(text))
    np.testing.assert_array_equal(curve.value_db, values)
    assert note in " ".join(curve.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Start (MHz),Stop (MHz),Limit (dBuV/m)\n30,230,30\n230,1000,37",
        "start_mhz,stop_mhz,start_dbuv_m,stop_dbuv_m\n30,230,30,30\n230,1000,37,37",
        "Frequency (MHz);dBµV/m\n30 – 230;30\n230 to 1 000;37",
        "30 - 230 30\n230 - 1000 37",
        "30,230,30\n230,1000,37",
    ],
)
def test_bands(saved, text):
    curve = read_table(saved(text))
    assert curve.frequency_hz.tolist() == [30e6, 230e6, 230e6, 1e9]
    assert (curve.value_db.tolist(), curve.quantity) == ([30, 30, 37, 37], "limit")


def test_no_limit_between_bands(saved):
    curve = read_table(saved("From MHz,To MHz,Limit\n30,54,40\n68,87,34"))
    np.testing.assert_array_equal(curve.value_db, [40, 40, np.nan, 34, 34])


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (MHz),AF (dB/m),\n,Horizontal,Vertical\n30,1,5\n100,2,6",
        "MHz,pol,dB\n30,horizontal,1\n30,vertical,5\n100,horizontal,2\n100,vertical,6",
        "MHz,Horizontal\n30,1\n100,2\nMHz,Vertical\n30,5\n100,6",
    ],
)
def test_choice_of_curve(saved, text):
    path = saved(text)
    assert read_table(path).value_db.tolist() == [1, 2]
    assert "--column chooses" in read_table(path).notes[0]
    assert read_table(path, column=2).value_db.tolist() == [5, 6]
    assert read_table(path, column="VERTICAL").value_db.tolist() == [5, 6]
    with pytest.raises(InputError, match="matches none"):
        read_table(path, column=3)


def test_unused_trace_is_passed_over(saved):
    assert read_table(saved("Hz,Trace 1,Trace 2\n3e7,-893.01,4\n4e7,-893.01,5")).value_db.tolist() == [4, 5]


@pytest.mark.parametrize(("heading", "expected"), [("U (k=2) dB", 0.5), ("Standard uncertainty", 1.0)])
def test_uncertainty_is_expanded(saved, heading, expected):
    curve = read_table(saved(f"MHz,{heading},AF\n30,±0.5,18.2"))
    assert (curve.value_db.tolist(), curve.uncertainty_db.tolist()) == ([18.2], [expected])


def test_real_and_imaginary_columns(saved):
    curve = read_table(saved("freq[Hz];re:Trc1_S21;im:Trc1_S21;\n3e7;0.06;-0.08;"))
    assert (curve.value_db.tolist(), curve.quantity) == ([pytest.approx(-20)], "S21")


PIECES = [*'\n\n\n,,;\t -#"', "30", "1,000", "2.5", "1e999", "MHz", "dB", "Freq", "start", "stop", "U", "re", "im", "x"]


@settings(max_examples=300)
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=40), suffix=st.sampled_from([".csv", ".csv", ".s1p"]))
def test_any_text_reads_or_gets_a_message(tmp_path_factory, pieces, suffix):
    path = tmp_path_factory.getbasetemp() / f"any{suffix}"
    path.write_text("".join(pieces))
    with suppress(InputError):
        curve = read_table(path)
        assert curve.frequency_hz.size == curve.value_db.size > 0
        assert (np.diff(curve.frequency_hz) >= 0).all()
