"""The emission job on each family of receivers: it reads right, or it is refused with the reason."""

import pytest

from tests.support.daemon import refusal
from tests.support.emission import compare

SOURCES = [
    {"frequency_hz": 99.5e6, "strength_dbuv_m": 34},
    {"frequency_hz": 100.5e6, "strength_dbuv_m": 46, "repetition_hz": 100},
]
SPEC = {"start_hz": 99e6, "stop_hz": 101e6, "polarizations": ["H"], "ambient_scan": False, "attenuation_db": 0}


def named(rack):
    return "+".join(map(str, rack.values()))


@pytest.mark.long
@pytest.mark.parametrize(
    "rack",
    [
        {"receiver_model": "ESW", "source": "rs-smb", "positioner": "co3000"},
        {"receiver_model": "ESU", "positioner": "ets-2090"},
        {"receiver_model": "FSL", "positioner": "ncd-tcp"},
        {"receiver": "keysight-x", "receiver_model": "N9038A", "source": "keysight-mxg"},
        {"receiver": "siglent-ssa", "positioner": "ncd-gpib"},
        {"receiver": "rigol-dsa", "receiver_model": "DSA815"},
    ],
    ids=named,
)
def test_a_carrier_and_pulses_are_read_right(open_site, rack):
    site = open_site(scenario={"rack": rack, "radio": {"site": "far", "equipment": {"sources": SOURCES}}}, speed=300)
    site.sit_out(site.submit("emission", **SPEC), 0.1)
    result = site.result(1)
    errors_db, strays = compare(site, result)
    assert (result["verdict"], list(errors_db.values()), strays) == ("fail", pytest.approx([0, 0], abs=0.4), [])
    assert result["bands"][0]["time_domain"] == (rack.get("receiver_model") == "ESW")


@pytest.mark.parametrize(
    ("rack", "spec", "reason"),
    [
        ({"receiver": "keysight-ena"}, {}, "network analyser has no quasi-peak"),
        pytest.param({"receiver": "hp-856x", "source": "hp-8648"}, {}, "no quasi-peak", marks=pytest.mark.long),
        pytest.param(
            {"receiver_model": "FSW", "source": "rs-smb", "receiver_options": []},
            {},
            "option K54",
            marks=pytest.mark.long,
        ),
        pytest.param({"receiver_model": "FSV"}, {"time_domain": True}, "no time-domain scan", marks=pytest.mark.long),
    ],
)
def test_a_receiver_that_cannot_do_it_is_refused_with_the_reason(open_site, rack, spec, reason):
    site = open_site(scenario={"rack": rack})
    assert reason in refusal(site, "job.submit", spec={"kind": "emission", **spec}).message
