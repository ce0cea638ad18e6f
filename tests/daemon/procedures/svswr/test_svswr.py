"""Site VSWR through the whole daemon: known sites, the operator's slips, and the prompts."""

import re

import numpy as np
import pytest

from siterack.client import Client, reports
from siterack.client.files import read_table
from tests.support.daemon import answer_prompts
from tests.support.records import QUICK_NSA, problems
from tests.support.waiting import until

OFFSETS_M = np.array([0, 0.02, 0.10, 0.18, 0.30, 0.40])
FEW = {"frequencies": "1100,2450,5900"}
ONE_LINE = {"locations": ["front"], "polarizations": ["V"]}


def reflector(reflection, **more):
    return {"radio": {"defect": {"low_hz": 2e9, "high_hz": 4e9, "reflection": reflection, **more}}}


def standing_wave_db(frequency_hz, reflection):
    """In front of a wall 1 m behind the nearest position, by the law of cosines."""
    phase = 4 * np.pi * np.outer(1.0 - OFFSETS_M, frequency_hz) / 299_792_458
    return np.ptp(10 * np.log10(1 + reflection**2 - 2 * reflection * np.cos(phase)), axis=0)


def not_shown(result):
    return {item["name"] for item in result["shown"] if not item["shown"]}


def test_a_reflector_reads_as_calculated_and_the_perfect_lines_under_a_tenth_of_a_decibel(open_site, tmp_path):
    site = open_site(scenario=reflector(0.4, position="left"), speed=200)
    result = site.run("svswr", distance_m=3, frequencies="2300,2900,3600", polarizations=["V"])
    left, *others = result["lines"]
    assert [line["location"] for line in result["lines"]] == ["left", "front", "top", "right"]
    expected_db = standing_wave_db(result["frequency_hz"], 0.4)
    assert left["svswr_db"] == result["svswr_db"] == pytest.approx(expected_db, abs=0.1)
    assert left["verdict"] == ["fail" if each_db > 6 else "pass" for each_db in expected_db]
    assert max(max(line["svswr_db"]) for line in others) < 0.1
    assert (result["verdict"], result["worst"]["location"], not_shown(result)) == ("fail", "left", set())
    assert site.call("result.recompute", id=result["id"]) == result

    with Client(site.address) as client:
        reports.write(client.result(result["id"]), tmp_path / "table.csv")
        text = reports.describe(client.result(result["id"])).text
    assert all(words in text for words in ("Left V", f"{left['svswr_db'][0]:.2f}", "1.5 m across", "FAIL"))
    assert read_table(tmp_path / "table.csv", column="svswr_db").value_db.tolist() == result["svswr_db"]

    assert "ends at 7000 MHz" in problems(site, "svswr", frequencies="1000,8000")
    assert "6500 MHz" in problems(site, "svswr", frequencies="1000,6500")
    assert "both ends" in problems(site, "svswr", tx_antenna="sim-horn")
    assert "5 m" in problems(site, "svswr", volume_height_m=5)


@pytest.mark.long
@pytest.mark.parametrize("rack", [{}, {"receiver": "rs-znb"}, {"source": "rs-smb"}], ids=str)
def test_a_perfect_site_passes(open_site, rack):
    result = open_site(scenario={"rack": rack}, speed=200).run("svswr", distance_m=3, **FEW)
    assert (result["verdict"], len(result["lines"])) == ("pass", 8), result["summary"]
    assert max(result["svswr_db"]) < 0.1
    assert "spot check" in result["summary"]


@pytest.mark.long
def test_no_slip_passes_or_fails_a_site(open_site):
    site = open_site(speed=200)
    assert not_shown(site.run("svswr", **FEW, **ONE_LINE)) == {"volume-covered"}
    slips = {
        "not-moved": "antenna-moved",
        "not-turned": "path-alive",
        "cables-joined": "path-alive",
        "antenna-unplugged": "path-alive",
    }
    for mistake, lacking in slips.items():
        site.control("mistake", name=mistake)
        result = site.run("svswr", **FEW, **ONE_LINE)
        assert lacking in not_shown(result), mistake
        assert (result["verdict"], result["svswr_db"]) == ("inconclusive", [None] * 3), mistake
    site.control("mistake")
    noisy = site.run("svswr", **FEW, **ONE_LINE, source_dbm=-40, rbw_hz=100e3)
    assert (noisy["verdict"], noisy["svswr_db"][-1]) == ("inconclusive", None)
    assert "above-noise" in not_shown(noisy)


@pytest.mark.long
def test_drift_is_not_taken_for_the_site(open_site):
    result = open_site(scenario={"radio": {"drift_db_per_hour": 300}}, speed=200).run(
        "svswr", **FEW, **ONE_LINE, limit_db=0.5
    )
    assert (result["verdict"], "no-drift" in not_shown(result)) == ("inconclusive", True)


@pytest.mark.long
def test_each_move_is_asked_for_once_a_slip_is_put_right_and_a_killed_job_resumes(open_site):
    site = open_site(prompts=True, speed=200)
    spec = {**FEW, "volume_height_m": 0.8, "volume_bottom_m": 0.8}
    planned = site.call("job.check", spec={"kind": "svswr", **spec})["operator_steps"]
    marks_cm = [int(found[1]) for text in planned if (found := re.search(r"antenna at the (\d+) cm", text))]
    assert marks_cm == 3 * [0, 2, 10, 18, 30, 40, 30, 18, 10, 2, 0]
    assert sum("Turn the transmit antenna" in text for text in planned) == 1 + 3
    assert all(words in planned[1] for words in ("Lay absorber", "sim-omni", "sim-horn", "left line", "3.82 m"))

    job = site.submit("svswr", **spec)
    for text in planned[:4]:
        prompt = until(lambda: site.call("status")["prompt"])
        assert prompt["text"] == text
        site.control("mistake", name="not-moved" if " 2 cm" in text else None)
        site.call("prompt.answer", id=prompt["id"])
        if " 2 cm" in text:
            prompt = until(lambda: site.call("status")["prompt"])
            assert "had not been moved" in prompt["text"]
            site.control("mistake")
            site.call("prompt.answer", id=prompt["id"])
    until(lambda: site.call("status")["prompt"])
    site.end(kill=True)
    site.start()
    site.call("job.resume", id=job)
    again, *rest = [text for text in answer_prompts(site, job) if " cm " in text or text in planned]
    assert "at the 18 cm mark" in again
    assert rest == planned[5:]
    assert site.result(job)["verdict"] == "pass"

    next_steps = site.call("job.check", spec={"kind": "nsa", **QUICK_NSA})["operator_steps"]
    assert sum("Take the absorber off" in text for text in next_steps) == 1
