"""The same answer on every kind of rack."""

import numpy as np
import pytest

from tests.support.daemon import answer_prompts, refusal, true_af_db

RACKS = [
    {"positioner": "co3000", "receiver": "keysight-ena"},
    {"receiver": "rs-znb"},
]
SLOW_RACKS = [
    {"positioner": "ets-2090", "receiver": "hp-856x", "source": "hp-8648"},
    {"positioner": "co3000", "receiver": "keysight-x", "source": "keysight-mxg", "receiver_port": "hislip"},
    {"positioner": "ncd-tcp", "receiver": "rs", "receiver_model": "ESU", "source": "rs-smb", "receiver_port": "vxi11"},
    {"positioner": "ncd-gpib", "receiver": "siglent-ssa"},
    {"receiver": "rigol-dsa"},
]
RELATIVES = [{"receiver": "rs", "receiver_model": model} for model in ("FSL", "ESCI", "FSV3000")]


@pytest.mark.parametrize(
    "rack",
    [*RACKS, *(pytest.param(rack, marks=pytest.mark.long) for rack in SLOW_RACKS + RELATIVES)],
    ids=lambda rack: "+".join(rack.values()),
)
def test_every_rack_finds_the_truth(open_site, rack):
    site = open_site(scenario={"rack": rack}, speed=100)
    spec = {"frequencies": "30,35,140,400,1000"}
    if rack.get("receiver") == "rigol-dsa":  # At the usual 30 dB over its noise it scatters by 0.06 dB rms.
        spec["wanted_signal_db"] = 48

    calibration = site.run("ssm", **spec, store=False)
    for antenna in calibration["antennas"]:
        assert antenna["af_db"] == pytest.approx(
            true_af_db(site, antenna["name"], calibration["frequency_hz"]), abs=0.1
        )
    validation = site.run("nsa", **spec)
    assert (calibration["verdict"], validation["verdict"]) == ("pass", "pass")
    assert np.abs([curve["deviation_db"] for curve in validation["curves"]]).max() < 0.12


@pytest.mark.long
def test_a_sweep_never_crosses_a_band_that_is_not_permitted(open_site):
    site = open_site(
        scenario={"rack": {"receiver": "siglent-ssa"}}, config={"limits": {"bands_mhz": [[30, 108], [137, 400]]}}
    )
    result = site.run("nsa", frequencies="30,50,100,140,333.3,400", polarizations=["H"])

    assert abs(result["worst"]["deviation_db"]) < 0.12
    for tuning in site.call("job.reading", id=1, step="direct-before")["details"]["tunings"]:
        start, stop = tuning["read_back"]["start_hz"], tuning["read_back"]["stop_hz"]
        assert 30e6 <= start < stop <= 108e6 or 137e6 <= start < stop <= 400e6
    assert "may not radiate at 120 MHz" in refusal(site, "job.submit", spec={"kind": "nsa"}).message


@pytest.mark.long
def test_a_mast_moved_by_hand_is_prompted_for(open_site):
    site = open_site(config={"mast": {"driver": "hand"}, "turntable": {"driver": "hand"}}, prompts=True)
    assert site.call("status")["mast"]["height_m"] is None
    job = site.submit("nsa", frequencies="30,200")

    texts = answer_prompts(site, job)
    assert any("Turn the receive antenna vertical." in text for text in texts)
    assert 10 < sum("Set the receive antenna" in text for text in texts) < 30
    assert abs(site.result(job)["worst"]["deviation_db"]) < 0.12
    site.call("turntable.move", angle_deg=90)
    prompt = site.status_when(lambda status: status["prompt"])["prompt"]
    site.call("prompt.answer", id=prompt["id"])
    assert site.status_when(lambda status: status["state"] == "idle")["turntable"]["angle_deg"] == 90
    assert site.control("state")["motion_commands"] == 0
