"""The commands for biconical and log-periodic antennas, their shape files, and their page of the manual."""

import doctest
import re

import pytest

from siterack.compute.antennas import from_dimensions
from siterack.protocol import shapes
from tests.support.cli import ROOT, siterack, siterack_json
from tests.support.site import REFERENCE_PAIRS

BICONICALS, LOG_PERIODICS = REFERENCE_PAIRS[2], REFERENCE_PAIRS[5]
VERTICAL = ("--pol", "V", "--distance", 3, "--tx-height", 1)
PAGE = ROOT / "docs" / "methods-antennas.md"


def shape_file(tmp_path, text):
    (tmp_path / "shape.toml").write_text(text, encoding="utf-8")
    return tmp_path / "shape.toml"


@pytest.mark.parametrize(
    ("pair", "times"), [(BICONICALS, 1), pytest.param(LOG_PERIODICS, 3, marks=pytest.mark.long)], ids=str
)
def test_ssm_corrects_to_free_space(pair, times):
    result = siterack_json("calc", "ssm", *[pair.file] * 3, *VERTICAL, *["--antenna", pair.shape_file] * times)
    for name in ("af1_db", "af2_db", "af3_db"):
        assert result[name] == pytest.approx(pair.af_db, abs=0.2)


def test_ssm_without_a_shape_says_how_wrong_it_can_be():
    assert re.search("No correction .* 2.5 dB", siterack("calc", "ssm", *[BICONICALS.file] * 3, *VERTICAL).stdout)


@pytest.mark.long
def test_ssm_gives_no_factor_where_the_model_resonates(tmp_path):
    (pair := tmp_path / "pair.csv").write_text("Frequency (MHz),Site attenuation (dB)\n400,25.82\n459,28\n")
    printed = siterack("calc", "ssm", pair, pair, pair, "--antenna", LOG_PERIODICS.shape_file).stdout
    assert re.search(r"400 +15\.8.*\n +459 +- +- +-\n.*resonance at 459 MHz", printed)


def test_antenna_pair_gives_the_attenuation_and_its_correction():
    result = siterack_json("calc", "antenna-pair", "--antenna", LOG_PERIODICS.shape_file, *VERTICAL, "--freq", 200)
    assert result == {
        "frequency_hz": [200e6],
        "free_space_af_db": pytest.approx(LOG_PERIODICS.af_db[:1], abs=0.1),
        "site_attenuation_db": pytest.approx(LOG_PERIODICS.attenuation_db[:1], abs=0.1),
        "mutual_coupling_db": pytest.approx(LOG_PERIODICS.coupling_db[:1], abs=0.1),
    }


@pytest.mark.long
def test_a_mixed_pair_is_drawn_with_its_dimensions_and_keeps_to_the_band_of_both(tmp_path):
    pair = ("--antenna", "biconical", "--antenna", LOG_PERIODICS.shape_file)
    result = siterack_json("calc", "antenna-pair", *pair, "--uncertainty", "--drawing", tmp_path / "model.svg")
    assert result["frequency_hz"] == [180e6, 200e6]
    assert result["rx_free_space_af_db"][1] == pytest.approx(LOG_PERIODICS.af_db[0], abs=0.1)
    assert all(0.1 < value < 0.5 for value in result["coupling_uncertainty_db"])
    for label in ("length_m = 1.3", "widest_at_m = 0.4875", "boom_m = 0.72", "mark_m = 0.36"):
        assert label in (tmp_path / "model.svg").read_text(encoding="utf-8")


def test_a_tape_measure_is_enough(tmp_path):
    text = 'kind = "log-periodic"\nlongest_m = "86 cm"\nshortest_m = 0.09\nboom_m = 0.72\nelements = 16\n'
    shape = shapes.read_shape(shape_file(tmp_path, text))
    assert from_dimensions(shapes.dimensions(shape)).mark_m == 0.36
    assert shapes.extent_m(shape, 1e9) == 0.86


def test_a_dipole_may_name_its_kind_but_sends_none(tmp_path):
    shape = shapes.read_shape(shape_file(tmp_path, 'kind = "dipole"\nradius_m = 0.002'))
    assert shape.model_dump() == {"length_m": None, "radius_m": 0.002, "balun_ohm": 50}
    assert shapes.is_tuned(shape)
    assert shapes.extent_m(shape, 30e6) == 4.8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("length_m = 1.3", "kind is missing"),
        ('kind = "horn"', "kind is unknown"),
        ('kind = "biconical"\nlength_m = 1.3', "diameter_m: missing"),
        ('kind = "biconical"\nlength_m = 1.3\ndiameter_m = 0.5\nboom_m = 1', "boom_m: unknown key"),
    ],
)
def test_a_bad_shape_file_names_itself_and_the_key(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"shape.toml: .*{message}"):
        shapes.read_shape(shape_file(tmp_path, text))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("antenna-pair --antenna bicone", "one of biconical, biconical-200"),
        ("antenna-pair --antenna biconical --pol V --tx-height 0.5", "length_m of 1.3 m touches the ground"),
        ("ssm a b c --antenna biconical --antenna biconical", "once for all antennas, or 3 times"),
        ("ssm a b c --antenna biconical --balun 200", "put balun_ohm in the shape's file"),
    ],
)
def test_bad_arguments_get_a_remedy(arguments, message):
    assert message in siterack("calc", *arguments.split(), expect=2).stderr


def test_the_manual_s_shapes_and_example_work(tmp_path):
    examples = re.findall(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    read = [shapes.read_shape(shape_file(tmp_path, text)) for text in examples]
    assert [type(from_dimensions(shapes.dimensions(shape))).__name__ for shape in read] == ["Biconical", "LogPeriodic"]
    result = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert result.attempted
    assert not result.failed
