from datetime import date

import pytest

from siterack.client.errors import InputError
from siterack.client.files import library_table, read_table


@pytest.mark.parametrize(
    ("kind", "heading", "values", "sign", "said"),
    [
        ("cable", "Loss (dB)", (1, 3), None, "loss, so its sign is kept"),
        ("cable", "S21 (dB)", (-1, -3), None, "S21, so its sign is reversed"),
        ("cable", "Loss (dB)", (-1, -3), None, "reversed"),
        ("cable", "dB", (-1, -3), None, "reversed"),
        ("cable", "S21 (dB)", (1, 3), "loss", "kept"),
        ("preamp", "S21 (dB)", (1, 3), None, "kept"),
        ("preamp", "Attenuation (dB)", (-1, -3), None, "reversed"),
        ("reference", "S21", (-1, -3), None, "reversed"),
        ("antenna", "Factor (dB)", (1, 3), None, "antenna factor in dB/m"),
        ("coupling", "ΔAF_TOT (dB)", (1, 3), None, "coupling"),
    ],
)
def test_values_end_positive(saved, kind, heading, values, sign, said):
    table, notes = library_table(saved(f"MHz,{heading}\n30,{values[0]}\n100,{values[1]}"), kind, "x", sign=sign)
    assert (table.frequency_hz, table.value_db) == ([30e6, 100e6], [1, 3])
    assert said in notes[-1]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("cable", "MHz,S21\n30,20\n100,21", "--sign"),
        ("cable", "MHz,dB\n30,-2\n100,3", "--sign"),
        ("preamp", "MHz,dB\n30,-2\n100,-3", "--sign"),
        ("cable", "MHz,dB/m\n30,2", "in dB/m, but a cable's loss is in dB"),
        ("cable", "MHz,S11 (dB)\n30,-20", "holds reflection"),
        ("antenna", "MHz,Loss (dB)\n30,2", "holds loss"),
        ("antenna", "MHz,dB/m\n30,", "none of its rows"),
        ("antenna", "MHz,dB/m\n30,1\n40,1\n40,5\n50,5", "steps at 40 MHz"),
        ("limit", "MHz,dBm\n30,-50", "in dBm"),
        (None, "MHz,dB\n30,1", "a kind"),
    ],
)
def test_contradiction_is_refused(saved, kind, text, message):
    with pytest.raises(InputError, match=message):
        library_table(saved(text), kind, "x")


def test_kind_picks_the_column_and_keeps_steps(saved):
    path = saved("MHz,Peak (dBuV/m),Limit (dBuV/m)\n30,1,42\n230,2,35\n230,2,42\n1000,3,43")
    assert library_table(path, "limit", "x")[0].value_db == [42, 35, 42, 43]


def test_finished_table_loads_as_it_is(saved):
    path = saved("MHz,AF,Uncertainty\n30,1,0.5\n40,,\n50,2,0.6")
    table, _ = library_table(path, "antenna", "안테나", serial="7", due_on=date(2027, 1, 2), size_m=None)
    assert (table.value_db, table.uncertainty_db) == ([1, None, 2], [0.5, None, 0.6])
    stored = saved(table.model_dump_json(), "table.json")
    assert library_table(stored, None, None) == (table, [])
    assert read_table(stored).uncertainty_db[0] == 0.5
    with pytest.raises(InputError, match="kind 'antenna', not cable"):
        library_table(stored, "cable", None)
    with pytest.raises(InputError, match="size_m: it must be greater than 0"):
        library_table(stored, None, None, size_m=-1.0)


def test_levels_convert(saved):
    assert read_table(saved("MHz,dBm\n30,0")).in_unit("dBuV").value_db[0] == pytest.approx(106.9897, abs=1e-4)
    with pytest.raises(InputError, match="cannot convert dBuV/m to dBm"):
        read_table(saved("MHz,dBuV/m\n30,0")).in_unit("dBm")
