"""What people type, through a job file, `--set` and a model of nested tables."""

from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field

from siterack.client.errors import InputError
from siterack.client.job_files import read_spec
from siterack.protocol import typed
from siterack.protocol.base import Hertz, Metres, Span, Strict
from siterack.protocol.typed_fields import validated

SPELLINGS = [
    ("nsa", "distance_m", "3m", 3),
    ("nsa", "distance_m", "110 cm", 1.1),
    ("nsa", "tx_height_m", "1,5 m", 1.5),
    ("nsa", "scan_m", "1-4", [1, 4]),
    ("nsa", "scan_m", "1:4", [1, 4]),
    ("nsa", "scan_m", "100 to 400 cm", [1, 4]),
    ("nsa", "scan_m", "1m – 4m", [1, 4]),
    ("nsa", "scan_m", "2 m", [2, 2]),
    ("nsa", "polarizations", "h,v", ["H", "V"]),
    ("nsa", "polarizations", "Vertical", ["V"]),
    ("nsa", "rbw_hz", "10k", 10e3),
    ("nsa", "source_dbm", "-10 dBm", -10),
    ("nsa", "tolerance_db", "3 dB", 3),
    ("ssm", "polarization", "vertical", "V"),
    ("ssm", "valid_days", "30 days", 30),
    ("emission", "start_hz", "30M", 30e6),
    ("emission", "stop_hz", "1 GHz", 1e9),
    ("emission", "dwell_s", "1500 ms", 1.5),
]


@pytest.mark.parametrize(("kind", "key", "text", "value"), SPELLINGS)
def test_a_job_file_and_set_take_the_same_spellings(tmp_path, kind, key, text, value):
    assert read_spec(kind, [f"{key}={text}"])[key] == value
    for written in (f'"{text}"', f"{text}  # unquoted"):
        (tmp_path / "job.toml").write_text(f'kind = "{kind}"\n{key} = {written}\n', encoding="utf-8")
        assert read_spec(str(tmp_path / "job.toml"))[key] == value


@pytest.mark.parametrize(
    ("kind", "setting", "expected"),
    [
        ("emission", "preamp=none", {"preamp": None}),
        ("emission", "preamp=", {"preamp": None}),
        ("emission", "cables=none", {"cables": []}),
        ("emission", "cables=a, 7", {"cables": ["a", "7"]}),
        ("emission", 'cables=["a,b"]', {"cables": ["a,b"]}),
        ("emission", "label=none", {"label": "none"}),
        ("emission", "label=[3 m]", {"label": "[3 m]"}),
        ("emission", "start_mhz=50", {"start_hz": 50e6}),
        ("emission", "stop_mhz=0.5 GHz", {"stop_hz": 500e6}),
        ("emission", "ambient_scan=no", {"ambient_scan": False}),
        ("emission", "decision_rule=Guard band", {"decision_rule": "guard-band"}),
        ("nsa", "positions=center,Left", {"positions": ["centre", "left"]}),
        ("nsa", "scan_m=[100 cm,4m]", {"scan_m": [1, 4]}),
        ("nsa", "polarizations=[v, h]", {"polarizations": ["V", "H"]}),
        ("nsa", "scan_m=1,4", {"scan_m": [1, 4]}),
        ("nsa", "frequency_hz=30M,1G", {"frequency_hz": [30e6, 1e9]}),
        ("nsa", "volume_heights_m.v=1m,150cm", {"volume_heights_m": {"V": [1, 1.5]}}),
    ],
)
def test_set(kind, setting, expected):
    assert read_spec(kind, [setting]) == {"kind": kind, **expected}


@pytest.mark.parametrize(
    ("job", "setting", "message"),
    [
        ("nsa", "tolerence_db=3", "did you mean 'tolerance_db'"),
        ("nsa", "distance=3", "did you mean 'distance_m'"),
        ("nsa", "distance_m=3 MHz", "distance_m: cannot read '3 MHz'.*150 cm"),
        ("nsa", "distance_m=1,500", "ambiguous"),
        ("nsa", "distance_m=inf", "finite"),
        ("nsa", "source_dbm=90 dBuV", "cannot read"),
        ("nsa", "volume_heights_m.H=100,150 cm", "give each number its unit"),
        ("nsa", "scan_m=4-1", "ambiguous|lower end first"),
        ("nsa", "positions=frnt", "did you mean 'front'"),
        ("ssm", "polarization=h,v", "give H or V"),
        ("emision", "label=x", "did you mean 'emission'"),
    ],
)
def test_a_mistake_gets_its_fix(job, setting, message):
    with pytest.raises(InputError, match=message):
        read_spec(job, [setting])


class Rod(Strict):
    kind: Literal["rod"]
    length_m: Metres


class Loop(Strict):
    kind: Literal["loop"]
    diameter_m: Metres


class Band(Strict):
    stop_hz: Hertz
    shape: Rod | Loop | None = None


class Plan(Strict):
    bands: list[Band] = Field([])
    angle_deg: Span | None = None
    bands_mhz: list[Span] = Field([])


def test_any_model_gets_it_from_its_fields():
    band = {"stop_mhz": 200, "shape": {"kind": "loop", "diameter_m": "60 cm"}}
    plan = validated(Plan, {"bands": [band], "angle_deg": "-180-180°", "bands_mhz": "30-200, 300 MHz-1 GHz"})
    assert plan.bands == [Band(stop_hz=200e6, shape=Loop(kind="loop", diameter_m=0.6))]
    assert (plan.angle_deg, plan.bands_mhz) == ([-180, 180], [[30, 200], [300, 1000]])
    with pytest.raises(ValueError, match=r"bands\[0\].stop_hs: unknown key; did you mean 'stop_hz'"):
        validated(Plan, {"bands": [{"stop_hs": 1e9}]})
    with pytest.raises(ValueError, match="give each end its unit"):
        validated(Plan, {"bands_mhz": "30-1 GHz"})
    with pytest.raises(ValueError, match="given twice"):
        validated(Band, {"stop_hz": 1e9, "stop_mhz": 200})


@given(st.integers(1, 10_000), st.sampled_from([("mm", 1), ("cm", 10), ("m", 1000)]), st.sampled_from(["", " "]))
def test_a_length_is_exact_in_any_unit(millimetres, unit, blank):
    assert typed.amount(f"{millimetres / unit[1]}{blank}{unit[0]}", "m") == millimetres / 1000
