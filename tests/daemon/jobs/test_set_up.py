"""The rack remembers how it was set up, and its prompts name all that a result is corrected for."""

from dataclasses import replace

import pytest

from siterack.daemon.rack.setup import Setup
from tests.support.daemon import answer_prompts, refusal

NSA = {"frequencies": "100", "polarizations": ["H"], "scan_m": [1, 1]}
EMISSION = {"kind": "emission", "start_hz": 395e6, "stop_hz": 400e6, "polarizations": ["H"], "ambient_scan": False}


@pytest.mark.long
def test_an_unattended_job_runs_only_on_the_set_up_that_it_needs(open_site):
    site = open_site(prompts=True, scenario={"radio": {"equipment": {"sources": []}}})
    assert site.call("job.check", spec=EMISSION, unattended=True)["ok"], "a new rack knows nothing against it"

    nsa = site.submit("nsa", **NSA)
    behind = site.call("job.submit", spec=EMISSION, unattended=True)["id"]
    answer_prompts(site, nsa)
    ended = site.settled(behind)
    assert (ended["state"], ended["steps_done"]) == ("failed", 0)
    assert "last set up otherwise" in ended["message"]

    site.end(kill=True)
    site.start()
    assert "Mount sim-a on the mast" in refusal(site, "job.submit", spec=EMISSION, unattended=True).message

    site.call("site.enter", spec=EMISSION)
    site.status_when(lambda status: status["prompt"])
    site.call("stop")
    site.call("prompt.answer", id=site.status_when(lambda s: s["prompt"]["all_clear"])["prompt"]["id"])
    site.call("reset")
    assert "left unfinished" in refusal(site, "job.submit", spec=EMISSION, unattended=True).message

    site.call("site.enter", spec=EMISSION)
    site.call("prompt.answer", id=site.status_when(lambda status: status["prompt"])["prompt"]["id"])
    site.status_when(lambda status: status["state"] == "idle")
    assert "pad of 6 dB" in refusal(site, "job.submit", spec=EMISSION | {"pad_db": 6.0}, unattended=True).message
    job = site.call("job.submit", spec=EMISSION, unattended=True)["id"]
    assert answer_prompts(site, job) == []
    assert site.settled(job)["state"] == "done"


def test_the_prompt_names_every_part_that_is_corrected_for(shared_site):
    spec = EMISSION | {"cables": ["sim-rx-cable"], "preamp": "sim-preamp", "pad_db": 7.5}
    (text,) = shared_site.call("job.check", spec=spec)["operator_steps"]
    assert "the cable sim-rx-cable, the preamplifier sim-preamp (switched on) and a pad of 7.5 dB" in text


def test_another_antenna_is_tuned_and_set_although_the_figures_stay():
    before = Setup("antennas", "a", "b", 10.0, 2.0, "H", tuned_hz=30e6)
    text = replace(before, tx_antenna="c").instructions(before)
    assert [words in text for words in ("Mount c", "Tune", "2 m high", "horizontal")] == [True] * 4
    assert "mast" not in text
