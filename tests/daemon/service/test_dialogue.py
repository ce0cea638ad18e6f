"""`siterackd --check --dialogue`: a file that a laboratory can send in."""

import pytest

from tests.support.daemon import toml
from tests.support.service import beside, siterackd

OTHER_RACKS = [
    {"receiver": "keysight-x", "source": "keysight-mxg"},
    {"receiver": "siglent-ssa"},
    {"receiver": "rigol-dsa"},
    {"receiver": "hp-856x", "source": "hp-8648"},
    {"receiver": "keysight-ena"},
    {"receiver": "rs-znb"},
]


def recorded(site, path, expect):
    site.config_path.write_text(toml(site.config))
    printed = beside(site, "--check", "--dialogue", path, expect=expect)
    state = site.control("state")
    assert (state["motion_commands"], state["highest_level_dbm"]) == (0, None)
    assert str(path) in printed
    return path.read_text()


@pytest.mark.long
def test_every_device_is_recorded_also_after_one_that_fails(open_site, tmp_path):
    rack = {"receiver": "rs", "receiver_model": "ESR", "timeout_s": 0.5}
    site = open_site(scenario={"rack": rack}, config={"mast": {"link": "/nowhere/serial"}}, start=False)
    text = recorded(site, path := tmp_path / "dialogue.txt", expect=3)
    _, mast, turntable, receiver, source = text.split("# The ")
    assert "[no-such-port]" in mast
    assert "SIMULATED" in turntable
    assert "< Rohde&Schwarz,ESR-7,SIMULATED" in receiver
    assert "gave 3334 points" in receiver
    assert "SOUR:POW" in source

    assert "exists already" in beside(site, "--check", "--dialogue", path, expect=2)
    assert path.read_text() == text
    assert "goes with --check" in siterackd("--sim", "--dialogue", tmp_path / "other.txt", expect=2)


@pytest.mark.long
@pytest.mark.parametrize("rack", OTHER_RACKS, ids=lambda rack: rack["receiver"])
def test_each_family_sweeps_for_the_record_and_survives_the_questions(open_site, tmp_path, rack):
    site = open_site(scenario={"rack": rack | {"timeout_s": 1}}, start=False)
    text = recorded(site, tmp_path / "dialogue.txt", expect=0)
    assert text.count("# Trying") == text.count("# It took") >= 2


@pytest.mark.long
def test_the_dialogue_shows_which_query_a_receiver_leaves_unanswered(open_site, tmp_path):
    rack = {"receiver": "rs", "receiver_model": "FSL", "timeout_s": 0.5}
    site = open_site(scenario={"rack": rack}, config={"receiver": {"treat_as": "FSV-7"}}, start=False)
    assert "did not answer 'SWE:TYPE?'" in recorded(site, tmp_path / "dialogue.txt", expect=3)
