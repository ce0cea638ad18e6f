"""A known table, written in random layouts, units and spellings, gives the same numbers or a refusal."""

import math
import random
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siterack.client.errors import InputError
from siterack.client.files import read_as


class Unit(NamedTuple):
    kind: str
    names: tuple[str, ...]
    spellings: tuple[str, ...]
    write: object = lambda mhz, db: db


LIMIT, FACTOR = ("Limit", "Class B limit", "Field strength"), ("AF", "Antenna factor", "Factor")
UNITS = [
    Unit("limit", LIMIT, ("dBuV/m", "dBµV/m", "dB(µV/m)", "dB µV/m", "DBUV/M")),
    Unit("limit", LIMIT, ("µV/m", "uV/m", "microvolts/meter", "μV per metre"), lambda mhz, db: 10 ** (db / 20)),
    Unit("limit", LIMIT, ("mV/m", "millivolts per meter"), lambda mhz, db: 10 ** (db / 20 - 3)),
    Unit("limit", LIMIT, ("dBV/m",), lambda mhz, db: db - 120),
    Unit("antenna", FACTOR, ("dB/m", "dB(1/m)", "dB m-1", "dB")),
    Unit("antenna", FACTOR, ("1/m",), lambda mhz, db: 10 ** (db / 20)),
    Unit("antenna", ("Gain", "Isotropic gain"), ("dBi",), lambda mhz, db: 20 * math.log10(mhz) - db - 29.772),
    Unit("cable", ("Loss", "Attenuation", "Insertion loss"), ("dB",)),
    Unit("cable", ("S21", "Transmission"), ("dB",), lambda mhz, db: -db),
]
HERTZ = {"Hz": 1e6, "kHz": 1e3, "MHz": 1, "GHz": 1e-3, "mhz": 1}
BESIDE = {"Phase (deg)": 37.5, "Z (ohm)": 49.5, "VSWR": 1.5, "Height (cm)": 150, "Scan": 1, "U (dB)": 0.5}
TITLES = ["", "Certificate 2026-014", "RBW (kHz): 120", "Attenuation (dB): 10", "30 MHz to 1 GHz", "Serial no. 100 234"]
FOOTERS = ["", "END", "Page 1 of 1", "Checked on 2026-03-01 at 23 °C"]


def pick(rng, *choices):
    return rng.choice(choices)


def number_writer(rng, separator):
    mark = "." if separator == "," else pick(rng, ".", ",")
    form = pick(rng, "{:.9g}", "{:.8E}", "{:.8f}", *([] if separator in ", " else ["{:,.9g}"]))
    return lambda value: form.format(value).translate(str.maketrans(".,", ",." if mark == "," else ".,"))


def column(name, unit, cells, place):
    """Two lines of heading, and the cells."""
    if place == "cell":
        return [name, "", *(f"{cell} {unit}" for cell in cells)]
    if place == "text":
        return [name, "", *cells]
    return [name, unit, *cells] if place == "row" else [place.format(name, unit), "", *cells]


def table_from(seed):
    rng = random.Random(seed)
    mhz = [half / 2 for half in sorted(rng.sample(range(60, 12_000), rng.randint(2, 6)))]
    decibels = [rng.randint(60, 440) / 10 for _ in mhz]
    unit, hertz = pick(rng, *UNITS), pick(rng, *HERTZ)
    name, spelling = pick(rng, *unit.names), pick(rng, *unit.spellings)
    separator = pick(rng, ",", ";", "\t", " ", " | ")
    write, place = number_writer(rng, separator), pick(rng, "{} ({})", "{} [{}]", "{} in {}", "row", "cell", "text")
    values = [write(unit.write(*row)) for row in zip(mhz, decibels, strict=True)]
    polarization = pick(rng, "", "", " vertical", " V") if unit.kind != "cable" else ""
    columns = [
        column(pick(rng, "Frequency", "Freq.", "f"), hertz, [write(f * HERTZ[hertz]) for f in mhz], place),
        column(name + polarization, spelling, values, place),
    ]
    if polarization:
        other = " H" if polarization == " V" else " horizontal"
        columns.append(column(name + other, spelling, [write(unit.write(f, 25.5)) for f in mhz], place))
    for heading in rng.sample(list(BESIDE), rng.randint(0, 2)):
        columns.append([heading, "", *[write(BESIDE[heading])] * len(mhz)])
    names, units, *rows = zip(*rng.sample(columns, len(columns)), strict=True)
    lines = [pick(rng, *TITLES), f"Frequency in {hertz} and values in {spelling}" if place == "text" else ""]
    between = "   " if separator == " " else separator
    lines += [between.join(row) for row in (names, units, *rows[:: pick(rng, 1, -1)]) if any(row)]
    text = pick(rng, "\n", "\r\n").join([*lines, pick(rng, *FOOTERS)])
    return text, pick(rng, "utf-8", "utf-8-sig", "utf-16"), unit.kind, mhz, decibels


def check(path, examples):
    refused = []

    @settings(max_examples=examples)
    @given(st.integers(0, 2**32).map(table_from))
    def same_numbers_or_a_refusal(table):
        text, encoding, kind, mhz, decibels = table
        path.write_bytes(text.encode(encoding))
        try:
            curve = read_as(path, kind, polarization="V")
        except InputError:
            refused.append(text)
            return
        assert curve.frequency_hz / 1e6 == pytest.approx(mhz), text
        assert curve.value_db == pytest.approx(decibels, abs=1e-3), text

    same_numbers_or_a_refusal()
    assert len(refused) < examples / 5, "refusing everything is no way to pass"


def test_never_other_numbers(tmp_path):
    check(tmp_path / "table.csv", 100)


@pytest.mark.long
def test_never_other_numbers_in_thousands_of_tables(tmp_path):
    check(tmp_path / "table.csv", 2000)
