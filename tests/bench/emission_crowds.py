"""Crowds of unlike sources within a few bandwidths of each other, where one is easily taken for another.

`python -m tests.bench.emission_crowds [PART] [FIRST LAST]` runs the trials with these seeds on the model of the
site; by default 525 below 1 GHz and 100 above. Each crowd's worst source is just over its limit, or clearly under.
"""

import sys
from functools import partial

import numpy as np

from tests.bench.emission_campaign import Trial, run_trials
from tests.support.emission import over_limit_db, true_above_1ghz, true_emissions
from tests.support.emission_model import SWEPT, TIME_DOMAIN, ModelSite


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def receiver_of(seed):
    return SWEPT if seed % 4 == 3 else TIME_DOMAIN


def radiator(random, frequency_hz):
    return {
        "frequency_hz": round(frequency_hz, -3),
        "kind": "electric" if random.random() < 0.6 else "magnetic",
        "axis": random.normal(size=3).tolist(),
        "offset_m": random.uniform((-0.3, -0.1, -0.3), (0.3, 0.3, 0.3)).tolist(),
        "lobe_deg": random.uniform(0, 360) if random.random() < 0.8 else None,
        "lobe_width_deg": random.uniform(40, 150),
    }


def habit_below(random):
    """Its name, and the keys that give a source this habit."""
    rate_hz = log_uniform(random, 20, 1000) if random.random() < 0.5 else random.uniform(20, 30)
    drift = {"drift_db": random.uniform(0, 4), "drift_hz": random.uniform(5e3, 60e3)}
    habits = {
        "carrier": {},
        "pulses": {"repetition_hz": rate_hz},
        "broadband": {"repetition_hz": rate_hz, "bandwidth_hz": log_uniform(random, 0.3e6, 3e6)},
        "drift": drift | {"drift_period_s": random.uniform(20, 120)},
    }
    name = str(random.choice(list(habits), p=[0.42, 0.35, 0.1, 0.13]))
    return name, habits[name]


def habit_above(random):
    rate_hz, duty = log_uniform(random, 20, 1000), 10 ** (random.uniform(-30, -4) / 20)
    habits = {
        "carrier": {},
        "bursts": {"on_s": duty / rate_hz, "off_s": (1 - duty) / rate_hz},
        "broadband": {"repetition_hz": rate_hz, "bandwidth_hz": log_uniform(random, 2e6, 15e6)},
    }
    name = str(random.choice(list(habits), p=[0.45, 0.4, 0.15]))
    return name, habits[name]


def at_levels(sources, levels_db, worst_db):
    """Each source with the strength that, alone, puts it at its level against the limit."""
    scaled = []
    for source, level_db in zip(sources, levels_db, strict=True):
        source = source | {"strength_dbuv_m": 20.0}
        scaled.append(source | {"strength_dbuv_m": 20.0 + level_db - worst_db([source])})
    return scaled


def crowd(random, sources, worst_db, is_under):
    """The first is the highest. All are then raised together, since close neighbours add."""
    levels_db = [0.0, *random.uniform(-12, 0, len(sources) - 1)]
    scaled = at_levels(sources, levels_db, worst_db)
    by_db = (random.uniform(-6, -3) if is_under else random.uniform(0.6, 3)) - worst_db(scaled)
    return [source | {"strength_dbuv_m": float(source["strength_dbuv_m"] + by_db)} for source in scaled]


def worst_below_db(spec, sources):
    """A line just beyond the step has the higher limit, so its flank is not counted to those under the lower one."""
    spec = {"distance_m": 10, "equipment_height_m": 1, "scan_m": [1, 4]} | spec
    rows = true_emissions(ModelSite(equipment={"sources": sources}), {"spec": spec})
    lines_hz = [source["frequency_hz"] for source in sources if not source.get("bandwidth_hz")]
    for row in (row for row in rows if row["frequency_hz"] <= 230e6):
        if any(230e6 < hertz < max(230e6, row["highest_frequency_hz"]) + 150e3 for hertz in lines_hz):
            row["combined_quasi_peak_dbuv_m"] = row["quasi_peak_dbuv_m"]
    return max(over_limit_db(row, spec["distance_m"]) for row in rows)


def below_1ghz(seed):
    """The sources, their habits, and the spec. One crowd in six stands at the limit's step, and two in seven at 3 m."""
    random = np.random.default_rng([2, seed])
    centre_hz = 230e6 if seed % 6 == 5 else round(log_uniform(random, 40e6, 990e6), -5)
    polarization = "HV"[seed % 2 if seed % 8 < 4 else 1 - seed % 2]
    spec = {"start_hz": centre_hz - 4e6, "stop_hz": centre_hz + 4e6, "polarizations": [polarization]}
    if seed % 7 > 4:
        spec |= {"distance_m": 3, "limits": ["cispr32-b-3m"]}
    reach_hz = random.choice([100e3, 250e3, 500e3])
    habits = [habit_below(random) for _ in range(random.integers(2, 5))]
    sources = [radiator(random, centre_hz + random.uniform(-reach_hz, reach_hz)) | keys for _, keys in habits]
    worst_db = partial(worst_below_db, spec)
    return (
        crowd(random, sources, worst_db, seed % 5 == 4 and centre_hz != 230e6),
        [name for name, _ in habits],
        spec,
        worst_db,
    )


def wide(seed):
    """Broadband pulses over up to half their frequency, with a carrier or other pulses somewhere under them."""
    random = np.random.default_rng([4, seed])
    centre_hz = round(random.uniform(200e6, 260e6) if seed % 3 == 2 else log_uniform(random, 45e6, 750e6), -5)
    width_hz = centre_hz * random.uniform(0.05, 0.5)
    spec = {"start_hz": round(0.7 * centre_hz), "stop_hz": round(1.3 * centre_hz), "polarizations": ["HV"[seed % 2]]}
    name, keys = habit_below(random)
    sources = [
        radiator(random, centre_hz) | {"repetition_hz": log_uniform(random, 20, 1000), "bandwidth_hz": width_hz},
        radiator(random, centre_hz + random.uniform(-0.5, 0.5) * width_hz) | keys,
    ]
    if seed % 8 >= 6:
        sources.reverse()
    worst_db = partial(worst_below_db, spec)
    return crowd(random, sources, worst_db, seed % 5 == 4), ["wide", name], spec, worst_db


def above_1ghz(seed):
    """The truth here is that of each source alone, which a crowd can only exceed. So none is put under the limit."""
    random = np.random.default_rng([3, seed])
    centre_hz = 3e9 if seed % 6 == 5 else round(random.uniform(1.1e9, 5.9e9), -6)
    polarization, size_m = "HV"[seed % 2 if seed % 8 < 4 else 1 - seed % 2], random.choice([0.15, 0.3, 0.6])
    spec = {"start_hz": centre_hz - 30e6, "stop_hz": centre_hz + 30e6, "polarizations": [polarization]}
    spec |= {"distance_m": 3.0, "equipment_size_m": float(size_m)}
    reach_hz = random.choice([1e6, 2e6, 5e6])
    habits = [habit_above(random) for _ in range(random.integers(2, 5))]
    sources = []
    for _, keys in habits:
        source = radiator(random, centre_hz + random.uniform(-reach_hz, reach_hz)) | keys
        offset_m = (random.uniform(-0.3, 0.3, 3) * size_m).tolist()
        sources.append(source | {"offset_m": offset_m, "size_m": size_m * random.uniform(1 / 3, 1)})
    band = {"distance_m": 3.0, "antenna": "sim-horn", "scan_m": [1, 1]} | spec
    geometry = {"spec": {"equipment_height_m": 1}, "bands": [band]}

    def worst_db(listed):
        rows = true_above_1ghz(ModelSite(equipment={"sources": listed}), geometry)
        return max(max(row["over_db"].values()) for row in rows if row["polarization"] == polarization)

    return crowd(random, sources, worst_db, False), [name for name, _ in habits], spec, worst_db


def measure(draw, seed):
    """The site, the result and the trial."""
    sources, habits, spec, worst_db = draw(seed)
    site = ModelSite(TIME_DOMAIN if draw is wide else receiver_of(seed), seed=seed, equipment={"sources": sources})
    result = site.run(**spec, ambient_scan=False, slowest_pulse_hz=20)
    return site, result, Trial(seed, " ".join(habits), worst_db(sources), result["verdict"], result["summary"])


def trials(draw, seeds):
    return (measure(draw, seed)[-1] for seed in seeds)


PARTS = {
    "below": (partial(trials, below_1ghz), range(1000, 1500)),
    "wide": (partial(trials, wide), range(25)),
    "above": (partial(trials, above_1ghz), range(100)),
}

if __name__ == "__main__":
    sys.exit(run_trials(PARTS, sys.argv[1:]))
