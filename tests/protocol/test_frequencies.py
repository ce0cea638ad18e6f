import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.protocol.frequencies import parse_frequencies


def test_the_forms_that_people_type():
    assert parse_frequencies("1GHz, 35.5,30 mhz,150kHz,30") == [150e3, 30e6, 35.5e6, 1e9]
    assert parse_frequencies("30:30.3:0.1") == [30e6, 30.1e6, 30.2e6, 30.3e6]
    assert [len(parse_frequencies(text)) for text in ("standard", "30:1000:1", "Standard,33")] == [24, 971, 25]


@pytest.mark.parametrize(
    "text",
    ["", "0", "-30", "nan", "1e999", "30:1000", "100:30:1", "30:1000:0", "1:1e9:1Hz", "30 40", "30:1000:0.01," * 2],
)
def test_what_is_no_list_is_refused(text):
    with pytest.raises(ValueError, match="; "):
        parse_frequencies(text)


@given(st.sets(st.integers(9_000, 10**11), min_size=1))
def test_a_list_reads_back_in_any_unit(hertz):
    for unit, scale in (("", 1e6), ("GHz", 1e9), (" kHz", 1e3)):
        assert parse_frequencies(",".join(f"{hz / scale}{unit}" for hz in hertz)) == sorted(hertz)
