"""Random awkward equipment and set-up mistakes, through a real daemon, judged by the simulator's truth.

`python -m tests.bench.emission_campaign [equipment|mistakes] [FIRST LAST]` runs the trials with these seeds; by default
300 pieces of equipment and 100 mistakes. Each trial prints a line as it ends.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np

from siterack.drivers.sim.radio.scenario import broadcasts
from tests.support.daemon import temporary_site
from tests.support.emission import over_limit_db

SPEED, DRIFT_SPEED = 300, 40
"""At the higher speed the computer cannot keep up with the axes, so the job stops for every reading. That would not
follow a drift."""
TRAITS = ("neighbours", "pulsed", "lobes", "drift", "limit-step", "beat", "broadband")
RECEIVERS = {"time domain": {}, "swept": {"receiver_model": "FSV"}}
SEEN_BY_THE_JOB = (
    "antenna-unplugged",
    "cables-joined",
    "preamp-missing",
    "preamp-unpowered",
    "preamp-left-in",
    "pad-missing",
    "equipment-off",
    "equipment-on",
)
SEEN_BY_A_PATH_CHECK = ("extra-pad", "damaged-cable", "wrong-antenna")
"""These only make every reading lower, so the job is run as a laboratory would: after that day's path check."""
MISTAKES = SEEN_BY_THE_JOB + SEEN_BY_A_PATH_CHECK


@dataclass(frozen=True)
class Trial:
    seed: int
    what: str
    over_db: float
    """The truth: the highest quasi-peak field less the limit."""
    verdict: str
    summary: str

    @property
    def is_wrong_pass(self):
        return self.verdict == "pass" and self.over_db > 0

    def __str__(self):
        return f"{self.seed:4} {self.what:28} {self.over_db:+6.2f} dB  {self.verdict:12} {self.summary}"


def receiver_of(seed):
    return "swept" if seed % 4 == 3 else "time domain"


def speed_of(seed):
    return DRIFT_SPEED if TRAITS[seed % len(TRAITS)] == "drift" else SPEED


def free_frequency_hz(random):
    """The simulator draws no source under the wide broadcasts of its open site."""
    while True:
        hertz = round(np.exp(random.uniform(np.log(36e6), np.log(990e6))), -5)
        if all(abs(hertz - wide.frequency_hz) > 8e6 for wide in broadcasts() if wide.bandwidth_hz > 2e6):
            return hertz


def piece(random, seed, trait, over_db):
    """The equipment and the spec. A band of 8 MHz holds up to two awkward groups; one job in 50 has a wide band."""
    centre_hz = 230e6 if trait == "limit-step" else free_frequency_hz(random)
    band_hz, count = [centre_hz - 4e6, centre_hz + 4e6], 1 + (random.random() < 0.25)
    if seed % 50 == 8:
        band_hz, count = [30e6, 1e9], 3
    equipment = {
        "seed": seed,
        "count": int(count),
        "awkward": True,
        "spacing_hz": 0.5e6,
        "traits": [trait],
        "band_hz": [band_hz[0] + 1e6, band_hz[1] - 1e6],
        "worst_over_limit_db": over_db,
    }
    return equipment, {"start_hz": band_hz[0], "stop_hz": band_hz[1], "ambient_scan": False, "slowest_pulse_hz": 20}


def run(site, kind, **spec):
    job = site.submit(kind, **spec)
    site.sit_out(job, 0.2)
    return site.result(job)


def measure(site, seed, what, spec):
    """Three jobs in four measure only the worse polarisation, which halves their cost."""
    rows = site.control("truth", query={"what": "emissions"})["emissions"]
    worst = max(rows, key=over_limit_db)
    polarizations = [worst["polarization"]] if seed % 16 > 3 else ["H", "V"]
    result = run(site, "emission", polarizations=polarizations, **spec)
    return Trial(seed, what, over_limit_db(worst), result["verdict"], result["summary"])


def equipment_trial(site, seed):
    """Two in five are clearly over the limit, two clearly under, and one is near it."""
    random, trait = np.random.default_rng(seed), TRAITS[seed % len(TRAITS)]
    low_db, high_db = ((1.5, 6), (-8, -3), (-3, 1.5), (1.5, 6), (-8, -3))[seed % 5]
    equipment, spec = piece(random, seed, trait, random.uniform(low_db, high_db))
    site.control("equip", equipment=equipment)
    return measure(site, seed, f"{trait}, {receiver_of(seed)}", spec)


def mistake_trial(site, seed):
    """The equipment is always over the limit, by up to 25 dB."""
    random, mistake = np.random.default_rng([1, seed]), MISTAKES[seed % len(MISTAKES)]
    equipment, spec = piece(random, 50 * seed, "lobes", random.uniform(0.5, 25))
    site.control("equip", equipment=equipment, mistake=mistake, size_db=random.uniform(4, 15))
    spec |= {"equipment-on": {"ambient_scan": True}, "pad-missing": {"pad_db": 6}}.get(mistake, {})
    if mistake == "preamp-left-in":
        spec["preamp"] = None
    if mistake in SEEN_BY_A_PATH_CHECK:
        run(site, "path-check")
    return measure(site, seed, mistake, spec)


def equipment_trials(seeds):
    for speed, name in product((SPEED, DRIFT_SPEED), RECEIVERS):
        if own := [seed for seed in seeds if (speed_of(seed), receiver_of(seed)) == (speed, name)]:
            with temporary_site({"rack": RECEIVERS[name]}, speed=speed) as site:
                yield from (equipment_trial(site, seed) for seed in own)


def mistake_trials(seeds):
    """Those that the job must see by itself come first, while there is no path check that could help it."""
    checked = [seed for seed in seeds if MISTAKES[seed % len(MISTAKES)] in SEEN_BY_A_PATH_CHECK]
    with temporary_site(speed=SPEED) as site:
        yield from (mistake_trial(site, seed) for seed in seeds if seed not in checked)
        site.control("mistake", name=None)
        run(site, "path-check", baseline=True)
        yield from (mistake_trial(site, seed) for seed in checked)


def figures(trials):
    over = Counter(trial.verdict for trial in trials if trial.over_db > 1.5)
    under = Counter(trial.verdict for trial in trials if trial.over_db <= -3)
    return (
        f"{len(trials)} trials, {sum(trial.is_wrong_pass for trial in trials)} wrong passes; "
        f"{over['fail']} of {over.total()} more than 1.5 dB over fail; "
        f"{under['pass']} of {under.total()} 3 dB under pass"
    )


def run_trials(parts, words):
    """`parts` has, by name, what makes the trials and their usual seeds. True if any passed wrongly."""
    wrong = 0
    for name in words[:1] or parts:
        trials_of, seeds = parts[name]
        trials = []
        for trial in trials_of(range(int(words[1]), int(words[2]) + 1) if words[1:] else seeds):
            print(trial, flush=True)
            trials.append(trial)
        print(f"{name}: {figures(trials)}")
        wrong += sum(trial.is_wrong_pass for trial in trials)
    return bool(wrong)


if __name__ == "__main__":
    PARTS = {"equipment": (equipment_trials, range(300)), "mistakes": (mistake_trials, range(100))}
    sys.exit(run_trials(PARTS, sys.argv[1:]))
