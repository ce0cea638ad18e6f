"""Each kind of misreading in other words and layouts: units, geometry, lines that hold data, and gaps."""

import numpy as np
import pytest

from siterack.client.errors import InputError
from siterack.client.files import library_table, read_as, read_table, understand, write_columns
from siterack.compute.readings.tables import interpolate

ROWS = "30,100\n300,1000\n"


@pytest.mark.parametrize(
    ("text", "unit", "values"),
    [
        ("MHz,Limit (µV/m)\n" + ROWS, "dBuV/m", [40, 60]),
        ("MHz,Field strength in microvolts per metre\n" + ROWS, "dBuV/m", [40, 60]),
        ("freq_mhz,limit_uv_m\n" + ROWS, "dBuV/m", [40, 60]),
        ("MHz,E [uV m-1]\n" + ROWS, "dBuV/m", [40, 60]),
        ("MHz,Limit µV/m at 3 m\n" + ROWS, "dBuV/m", [40, 60]),
        ("Frequency,Limit\nMHz,mV/m\n30,0.1\n300,1", "dBuV/m", [40, 60]),
        ("MHz,Limit\n30,100 µV/m\n300,1000 µV/m", "dBuV/m", [40, 60]),
        ("MHz,Limit,Unit\n30,100,uV/m\n300,1000,uV/m", "dBuV/m", [40, 60]),
        ("Limits in microvolts/meter\nMHz,Class B\n" + ROWS, "dBuV/m", [40, 60]),
        ("Class B, limits in uV/m, distance: 3 m\nMHz,Limit\n" + ROWS, "dBuV/m", [40, 60]),
        ("MHz,Limit\n" + ROWS + "All values in µV/m", "dBuV/m", [40, 60]),
        ("Unit: V/m\nMHz,Limit\n30,1e-4\n300,1e-3", "dBuV/m", [40, 60]),
        ("MHz,Level (V)\n30,1e-4\n300,1e-3", "dBuV", [40, 60]),
        ("MHz,Power (mW)\n" + ROWS, "dBm", [20, 30]),
        ("MHz,H (µA/m)\n" + ROWS, "dBuA/m", [40, 60]),
        ("MHz,AF (1/m)\n30,10\n300,100", "dB/m", [20, 40]),
        ("MHz,S21 lin mag\n30,1\n300,0.1", "dB", [0, -20]),
        ("MHz,µV/m,dBµV/m\n30,100,40.1\n300,1000,60.1", "dBuV/m", [40.1, 60.1]),
        ("MHz,dB above 1 microvolt/meter\n30,40\n300,60", "dBuV/m", [40, 60]),
        ("MHz,Level (V),Level (H)\n30,40,1\n300,60,2", None, [40, 60]),
        ("MHz,AF (V)\n30,4\n300,6", None, [4, 6]),
        ("Checked by K. Watts at 10 V/m\nMHz,Antenna A\n30,4\n300,6", None, [4, 6]),
        ("Attenuation (dB): 10\nTrigger level (mV),5\nThreshold (dBm),-60\nMHz,Trace\n30,4\n300,6", None, [4, 6]),
        ("Frequency (MHz),Gain (dBi),AF\n30,1,4\n300,2,6", None, [4, 6]),
        ("MHz,Z (Ω),R,X,Theta,Return loss\n30,50.5,49.5,3.5,9.5,40\n300,51,50,2,9,60", None, [40, 60]),
        ("MHz,Sweep,Level\n30,2,40\n300,3,60", None, [40, 60]),
        ("MHz,Azimuth (deg),Height 1.5 m,Height 2 m\n30,90,40,41\n300,180,60,61", None, [40, 60]),
        ("MHz,Table at 45°,Noise\n30,40,11\n300,60,12", None, [40, 60]),
        ("MHz,10 dB,20 dB\n30,10.1,20.1\n300,10.2,20.2", "dB", [10.1, 10.2]),
        ("MHz,Gain at -30 dBm (dB)\n30,40\n300,60", "dB", [40, 60]),
        ("MHz,X,Y,Z\n30,40,1.5,2.5\n300,60,1.5,2.5", None, [40, 60]),
        ("frequency_m_hz,limit_d_bu_v_m\n30,40\n300,60", "dBuV/m", [40, 60]),
        ("6 dB,kHz\n6.1,30000\n6.2,300000", "dB", [6.1, 6.2]),
        ("MHz,Grenzwert in Mikrovolt/m\n" + ROWS, "dBuV/m", [40, 60]),
        ("MHz,Re(Z),Im(Z),Zmag,S11 (dB)\n30,50.5,1.5,50.6,-20\n300,51,2,51,-21", "dB", [-20, -21]),
        ("MHz,Cable W\n30,4\n300,6\n3 dB bandwidth,5", None, [4, 6]),
        ("Field probe [V/m]\nMHz,Correction\n30,4\n300,6", None, [4, 6]),
        ("x,y\n30,40\n300,60", None, [40, 60]),
        ("Freq.  Level\n30 MHz  0.1 millivolts per meter\n300 MHz  1 millivolts per meter", "dBuV/m", [40, 60]),
        ("Freq.  VSWR  Limit\nGHz        mV/m\n0.03  1.5  0.1\n0.3  1.5  1", "dBuV/m", [40, 60]),
        ("MHz,Margin (dB),Peak (dBuV/m)\n30,4,40\n300,6,60", "dBuV/m", [40, 60]),
    ],
)
def test_unit_and_column(saved, text, unit, values):
    curve = read_table(saved(text))
    assert (curve.frequency_hz.tolist(), curve.unit) == ([30e6, 300e6], unit)
    assert curve.value_db == pytest.approx(values)


@pytest.mark.parametrize(
    "text",
    [
        "[[30, 18.2], [100, -1.5], [1000, 23.4]]",
        "(30, 18.2),Remarks\n(100, -1.5),checked\n(1000, 23.4),checked",
        "af = [(30, 18.2), (100, -1.5), (1000, 23.4)]",
        "[\n  (30, 18.2),\n  (100, -1.5),\n  (1000, 23.4),\n]",
        "[30, 18.2]\n[100, -1.5]\n[1000, 23.4]",
        "[[  30.    18.2]\n [ 100.    -1.5]\n [1000.    23.4]]",
        '"(30"," 18.2)"\n"（100"," -1.5）"\n"(1000"," 23.4)"',
        "0.0,1.0\n30,18.2\n100,-1.5\n1000,23.4",
        "{30: 18.2, 100: -1.5, 1000: 23.4}",
        "('MHz', 'dB')\n('30', '18.2')\n('100', '-1.5')\n('1000', '23.4')",
        "(np.float64(30.0), np.float64(18.2))\n(np.float64(100.0), np.float64(-1.5))\n(1000, 23.4)",
        "3.0E+07,1.82E+01,1.0E+08,-1.5E+00,1.0E+09,2.34E+01",
        "Correction 1\n30 18.2 100 -1.5 1000 23.4",
        "MHz;dB\n30;18,2;100;-1,5;1000;23,4;",
        "Frequency (MHz),30,100,1000\nAF (dB/m),18.2,-1.5,23.4",
        ",0,1\n0,30,18.2\n1,100,-1.5\n2,1000,23.4",
        "      0     1\n0    30  18.2\n1   100  -1.5\n2  1000  23.4",
        "Unnamed: 0,MHz,0\n7,30,18.2\n8,100,-1.5\n9,1000,23.4",
        '{"MHz": {"0": 30, "1": 100, "2": 1000}, "dB": {"0": 18.2, "1": -1.5, "2": 23.4}}',
        '{"columns": ["MHz", "dB"], "index": [0, 1, 2], "data": [[30, 18.2], [100, -1.5], [1000, 23.4]]}',
        "TRACE 1 FINAL:\nx-Unit;Hz;\nValues;3;\n2;30000000;18.2;-5.5;;\n1;1e8;-1.5;-9.1;;\n2;1e9;23.4;-3.2;;",
        "x-Unit;Hz;\nQuasi Peak;30000000;18.2;-5.5\nQuasi Peak;1e8;-1.5;-9.1\nAverage;1e9;23.4;-3.2",
        "No.,Frequency (MHz),QuasiPeak (dBµV/m),Limit (dBµV/m),Margin (dB),Bandwidth (kHz),Height (cm),Pol\n"
        "1,1000,23.4,37,13.6,120,100,V\n2,30,18.2,30,11.8,120,250,H\n3,100,-1.5,30,31.5,120,100,V",
        "Resolution (kHz),120\nIF frequency in kHz: 9\n30,18.2\n100,-1.5\n1000,23.4",
        "MHz,Max hold\n30,18.2\n100,-9\n100,-1.5\n1000,23.4",
    ],
)
def test_layout(saved, text):
    curve = read_table(saved(text))
    assert (curve.frequency_hz.tolist(), curve.value_db.tolist()) == ([30e6, 100e6, 1e9], [18.2, -1.5, 23.4])


def test_a_long_reply_on_one_line(saved):
    curve = read_table(saved(",".join(f"{30e6 + 1e5 * point:.6E},-50.5" for point in range(3001))))
    assert (curve.frequency_hz.size, curve.frequency_hz[-1], curve.value_db[-1]) == (3001, 330e6, -50.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MHz,Limit\n30-960,46\n>960,54", "line 3: .* open end"),
        ("MHz,Limit\n30-960,46\n960+,54", "line 3: .* open end"),
        ("MHz,Limit\n30-960,46\n960 and above,54", "line 3: .* open end"),
        ("MHz;Limit\n30-960;46\n960 -;54", "line 3: .* open end"),
        ("MHz,Limit\n30-960,46\n960 MHz 이상,54", "line 3: .* open end"),
        ("30-216 40\n216-960 46\nAbove 960 54", "line 3: .* open end"),
        ("Below 230,30\n230-500,37\n500-1000,37", "line 1: .* open end"),
        ("From (MHz),To (MHz),Limit\n30,960,46\n960,,54", "line 3: .* open end"),
        ("MHz,dB\n30,1\n100 (ref),2\n300,3", r"line 3: '100 \(ref\)' is not a frequency"),
        ("MHz,dB\n800,1.5\n900,2.5\n1,3.5\n1.2,4.5", "line 4: .* one unit"),
        ("MHz;dB\n1.200;4.5\n1.000;3.5\n900;2.5\n800;1.5", "one unit"),
        ("MHz;µV/m\n30;500\n300;1,000", "1,000 is ambiguous"),
        ("MHz,Limit\n30-960,46\nAll other frequencies,54", "line 3: cannot tell the band"),
        ("MHz,Limit (units/m)\n" + ROWS, "not in decibels"),
        ("MHz,Level (V)\n30,40\n300,60", "write Vertical"),
        ("MHz,V\n30,40\n300,60", "not in decibels"),
        ("MHz,Power density (mW/cm2)\n" + ROWS, "not in decibels"),
        ("MHz,Gain (numeric)\n30,2\n300,3", "not in decibels"),
        ("MHz,S21 mag\n30,0.9\n300,0.8", "may be magnitudes"),
        ("Gain (dBi) and antenna factor (dB/m)\n30,2,14\n300,3,15", "--value-unit"),
        ("30,100,300,1000\n18.2,10.1,14.5,23.4", "one row or a whole curve"),
        ("-80.1,-81.5,-79.2,-80.4,-82", "one row or a whole curve"),
    ],
)
def test_refusal(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("MHz,dB\n30,1\n300,3\nMean,2", 4),
        ("MHz,dB\n30,1\nsee note,2\n300,3", 3),
        ("MHz,dB\n30,1\n#100,2\n300,3", 3),
        ("MHz,dB\n#20,2\n30,1\n300,3", 2),
        ("20,none\n30,1\n300,3", 1),
        ("30 1\n100 ref 2\n300 3", 2),
    ],
)
def test_a_line_with_numbers_is_never_dropped_without_a_word(saved, text, line):
    curve = read_table(saved(text))
    assert curve.value_db.tolist() == [1, 3]
    assert f"Line {line}, " in " ".join(curve.notes)


FOUR = "30,11,12,13,14\n300,21,22,23,24"


@pytest.mark.parametrize(
    "text",
    [
        "MHz,AF 3m H,AF 3m V,AF 10m H,AF 10m V\n" + FOUR,
        "f_mhz,af_h_3m,af_v_3m,af_h_10m,af_v_10m\n" + FOUR,
        "Frequency,3 metres,,10 metres,\nMHz,Hor.,Vert.,Hor.,Vert.\n" + FOUR,
        "MHz,HorAF,VerAF\n30,11,14\n300,21,24",
        ",Horizontal,,Vertical,\nFrequency (MHz),Gain (dBi),AF,Gain (dBi),AF\n" + FOUR,
        "Horizontal,,Vertical,\nMHz,dB/m,MHz,dB/m\n30,11,30,14\n300,21,300,24",
        "MHz,H,V\n30,11,14\n300,21,24",
        "MHz,수평,수직\n30,11,14\n300,21,24",
        "MHz,Pol,Distance (m),AF\n30,H,10,13\n300,H,10,23\n30,V,3,12\n300,V,3,22\n30,V,10,14\n300,V,10,24",
        "MHz,Pol,AF\n20,H,13\n200,,23\n30,V,14\n300,,24",
        "Distance: 3 m\nVertical\nMHz,AF\n30,12\n300,22\nDistance: 10 m\nHorizontal\nMHz,AF\n30,13\n300,23\n"
        "Vertical\nMHz,AF\n30,14\n300,24",
        "Horizontal\nMHz,AF\n10,13\n20,23\nVertical\nMHz,AF\n30,14\n300,24",
        "MHz,AF 3 m,AF\n30,11,14\n300,21,24",
    ],
)
def test_the_geometry_chooses_its_curve(saved, text):
    table, _ = library_table(saved(text), "antenna", "x", polarization="V", distance_m=10.0)
    assert (table.frequency_hz, table.value_db) == ([30e6, 300e6], [14, 24])


@pytest.mark.parametrize(
    ("above", "holds"),
    [
        ("Polarization,V\nTest distance,3,m\nAntenna height (cm): 150", ("V", 3, 1.5)),
        ("# pol = h\n# distance_m = 10", ("H", 10, None)),
        ("Calibrated at 3 m, horizontally polarised, transmitting 2 m above ground", ("H", 3, 2)),
        ("Antenna factor, 10 m, vertical", ("V", 10, None)),
        ("3 meter calibration", (None, 3, None)),
        ("Polarisation: H/V\nDistance: 3 m and 10 m", (None, None, None)),
        ("1.3 m biconical with 10 m cable\nReceive height: 1-4 m\nVertical scale,10", (None, None, None)),
        ("Free-space antenna factor, derived from a horizontal measurement at 10 m", (None, None, None)),
        ("Rev. H\nFirmware V 2.1\nSupply: 12 V\nHeight: 520 mm\nDistance correction: 10 dB", (None, None, None)),
    ],
)
def test_what_the_text_states_is_kept(saved, above, holds):
    table, _ = library_table(saved(f"{above}\nMHz,AF (dB/m)\n30,14\n300,24"), "antenna", "x")
    assert (table.polarization, table.distance_m, table.tx_height_m) == holds


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("antenna", "MHz,AF H,Ambient\n30,1,2", "holds for polarisation H"),
        ("antenna", "MHz,AF\n30,1\n300,2\nMeasured at a distance of 3 m", "a distance of 3 m"),
        ("antenna", "Polarisation: horizontal and vertical\nMHz,AF 1,AF 2\n30,1,2", "--column"),
        ("limit", "MHz,Limit 3 m,Level\n30,40,20", "a distance of 3 m"),
        ("limit", "Distance (meters),MHz,Limit\n3,30,40\n3,300,46", "a distance of 3 m"),
        (
            "antenna",
            '{"kind": "antenna", "frequency_hz": [3e7], "value_db": [9], "polarization": "H"}',
            "polarisation H",
        ),
        ("antenna", '{"kind": "cable", "frequency_hz": [3e7], "value_db": [9]}', "holds loss"),
        ("antenna", "Interpolation: cubic spline\nMHz,AF\n30,1\n300,2", "cannot do"),
        ("antenna", "Antenna gain\n30,1\n300,3", "--value-unit dBi"),
        ("antenna", "MHz,Gain (dB)\n30,1", "--value-unit dBi"),
        ("cable", "MHz,Loss (dB/m)\n30,0.1", "--length"),
        ("cable", "Attenuation per 100 feet\nMHz,Loss (dB)\n30,1", "--length"),
    ],
)
def test_a_file_that_says_otherwise_is_refused(saved, kind, text, message):
    with pytest.raises(InputError, match=message):
        read_as(saved(text), kind, polarization="V", distance_m=10.0)


def test_the_length_in_a_cables_name_is_no_distance(saved):
    assert library_table(saved("MHz,Loss 3 m (dB)\n30,1"), "cable", "x")[0].distance_m is None


@pytest.mark.parametrize(
    ("heading", "loss_db"), [("dB/100m", 1), ("Loss (dB per 100 ft)", 3.2808), ("Loss (dB/m)", 100), ("dB/km", 0.1)]
)
def test_a_loss_for_each_length_is_scaled(saved, heading, loss_db):
    assert read_as(saved(f"MHz,{heading}\n30,10"), "cable", length_m=10).value_db == pytest.approx([loss_db], abs=1e-4)


@pytest.mark.parametrize(
    ("text", "unit"), [("MHz,dBi\n100,2.15", None), ("MHz,Gain (dBd)\n100,0", None), ("MHz,Gain (dB)\n100,2.15", "dBi")]
)
def test_a_half_wave_dipoles_gain_gives_its_factor(saved, text, unit):
    assert read_as(saved(text), "antenna", value_unit=unit).value_db == pytest.approx([8.08], abs=0.005)


def test_linear_interpolation_is_followed(saved):
    curve = read_as(saved("Interpolation;LIN\nMHz;AF\n30;10\n1000;30\n2000;\n3000;35"), "antenna")
    wanted_hz = np.linspace(30e6, 1e9, 500)
    stored_db = interpolate(curve.frequency_hz, curve.value_db, [*wanted_hz, 1.5e9])
    assert stored_db == pytest.approx([*np.linspace(10, 30, 500), np.nan], abs=0.011, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        "MHz,Limit\n30,41\n87,41\n87,n/a\n109,9.91e37\n109,44\n300,44",
        "MHz,Limit\n300,44\n109,44\n87,999\n87,41\n30,41",
        "MHz,Limit,Connected\n30,41,0\n87,41,1\n109,44,0\n300,44,1",
        "Limit\nFrequency Unit,MHz\nDATA\n30,41,0\n87,41,1\n109,44,0\n300,44,1",
    ],
)
def test_no_limit_holds_in_a_gap(saved, text):
    curve = read_as(saved(text), "limit")
    limit_db = interpolate(curve.frequency_hz, curve.value_db, [50e6, 100e6, 200e6])
    np.testing.assert_array_equal(limit_db, [41, np.nan, 44])


@pytest.mark.parametrize(("kind", "value"), [("limit", 190), ("limit", 0), ("cable", 80), ("antenna", 107)])
def test_an_implausible_value_needs_confirming(saved, kind, value):
    path = saved(f"MHz,Value\n30,20\n300,{value}")
    with pytest.raises(InputError, match=f"{value} dB.* at 300 MHz is implausible"):
        library_table(path, kind, "x")
    assert library_table(path, kind, "x", confirmed=True)[0].value_db == [20, value]


def test_a_blank_or_zero_uncertainty_is_unknown(saved):
    understood = understand(saved("MHz,AF,U (dB)\n30,1,0.5\n40,2,\n50,3,0"), "antenna", "x")
    assert understood.table.uncertainty_db == [0.5, None, None]
    assert "unknown" in " ".join(understood.notes)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("data", ["simulated", "measured"])
def test_an_export_of_a_simulated_site_stays_simulated(tmp_path, suffix, data):
    write_columns(path := tmp_path / f"af.{suffix}", {"frequency_hz": [3e7, 3e8], "af_db": [9, 12], "data": [data] * 2})
    assert library_table(path, "antenna", "x")[0].simulated == (data == "simulated")


def test_the_options_come_before_prose_but_after_a_unit_row(saved):
    assert read_table(saved("Frequency in kHz\n30,1\n300,2"), "MHz").frequency_hz[0] == 30e6
    assert read_table(saved("x-Unit;kHz\n30;1\n300;2"), "MHz").frequency_hz[0] == 30e3
    assert read_table(saved("Levels in dBm\n30,1\n300,2"), value_unit="dBµV").unit == "dBuV"
    assert read_table(saved("MHz,dBm\n30,1\n300,2"), value_unit="dBµV").unit == "dBm"
