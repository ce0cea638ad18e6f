"""Emission tests at real speed: their accuracy, and their duration beside the dry run's and a stop-and-measure grid's.

The jobs run side by side, since they mostly wait. It takes about 40 minutes.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from itertools import product

import numpy as np

from siterack.drivers.sim.radio.fields import Dipoles
from siterack.drivers.sim.radio.scenario import Emitter, Setup
from tests.support import emission_model
from tests.support.daemon import temporary_site
from tests.support.emission import compare, over_limit_db, true_emissions

SPEED = 1
AWKWARD = {"count": 8, "awkward": True, "traits": ["neighbours", "pulsed", "drift", "lobes"]}
FAILING = [AWKWARD | {"seed": seed, "over_limit_db": [-9, 3], "worst_over_limit_db": 3} for seed in range(6)]
PASSING = [AWKWARD | {"seed": seed, "over_limit_db": [-12, -3], "worst_over_limit_db": -3} for seed in range(6, 8)]
SWEPT = [{"seed": seed} for seed in range(2)]
FRESH_SEEDS = range(100, 120)

# The grid is worked out, not run, from the emulators' own figures and with no time for the software.
SCAN_S = 33 * (0.053 + 0.006) + 0.07
QUASI_PEAK_S = 1 + 1.4
LATE_S, RAMP_S, TURN_S = 0.15, 0.5, 4.0


@dataclass(frozen=True)
class Job:
    took_s: float
    dry_run_s: float
    informed_s: float
    """The dry run that is told how many emissions there are, and how many of them will get a second look."""
    errors_db: list
    near: list
    """The true maxima within 10 dB of the limit, each with its source."""


def measure(equipment, rack=None):
    with temporary_site({"radio": {"equipment": equipment}, "rack": rack or {}}, speed=SPEED) as site:
        sources = [Emitter(**source) for source in site.control("truth", query={"what": "sources"})["sources"]]
        pulsed = 0 if equipment in FAILING else sum(bool(source.repetition_hz) for source in sources)
        known = {"expected_emissions": len(sources), "expected_pulsed": pulsed}
        dry_run, informed = (site.call("job.check", spec={"kind": "emission", **more}) for more in ({}, known))
        site.submit("emission")
        site.sit_out(1, 2.0)
        result = site.result(1)
        took = datetime.fromisoformat(result["finished_at"]) - datetime.fromisoformat(result["started_at"])
        rows = zip([source for source in sources for _ in "HV"], true_emissions(site, result), strict=True)
        near = [(source, row) for source, row in rows if over_limit_db(row) > -10]
        steady = [row for source, row in near if is_promised(source, result) and not has_higher_neighbour(row, near)]
        errors_db = compare(site, result)[0]
        return Job(
            took.total_seconds() * SPEED,
            dry_run["duration_s"],
            informed["duration_s"],
            [errors_db[row["frequency_hz"], row["polarization"]] for row in steady],
            near,
        )


def is_promised(source, result):
    """Not if it drifts, or lies where the result says that it did not search, or is slower than the result assures."""
    is_masked = any(low_hz <= source.frequency_hz <= high_hz for low_hz, high_hz in result["masked_hz"])
    if source.repetition_hz:
        return source.repetition_hz >= result["bands"][0]["slowest_pulse_hz"]
    return not (source.drift_db or is_masked)


def has_higher_neighbour(row, near):
    """Within a bandwidth, where the two read as one."""
    for _, other in near:
        is_close = abs(other["frequency_hz"] - row["frequency_hz"]) < 120e3
        is_higher = other["quasi_peak_dbuv_m"] > row["quasi_peak_dbuv_m"]
        if is_close and is_higher and other["polarization"] == row["polarization"]:
            return True
    return False


def move_s(distance, speed):
    ramped = distance >= speed * RAMP_S
    return LATE_S + (distance / speed + RAMP_S if ramped else 2 * np.sqrt(distance * RAMP_S / speed))


def grid_s(jobs):
    """The quickest even grid that sees each of these maxima within 0.5 dB, with the job's dwell at every stop.

    It has one ambient scan in each polarisation, and for each maximum a move of one metre and a quasi-peak reading.
    """
    near = [each for job in jobs for each in job.near]
    finals_s = len(near) / len(jobs) * (move_s(1, 0.2) + QUASI_PEAK_S)
    grids = []
    for angles, heights in product(range(8, 73), range(4, 32)):
        stop_s = min(move_s(360 / angles, 12), move_s(3 / (heights - 1), 0.2)) + SCAN_S
        grids.append((2 * (angles * heights * stop_s + TURN_S + SCAN_S) + finals_s, angles, heights))
    for seconds, angles, heights in sorted(grids):
        places = np.linspace(1, 4, heights), np.arange(angles)[:, None] * 360 / angles
        if all(row["peak_dbuv_m"] - seen_dbuv_m(source, row, places) <= 0.5 for source, row in near):
            return seconds, f"{360 / angles:.0f}° by {300 / (heights - 1):.0f} cm"
    raise AssertionError("no grid is fine enough")


def seen_dbuv_m(source, row, places):
    fields = Dipoles([source]).field_uv_m(0, Setup(), True, *places, source.frequency_hz)
    return 20 * np.log10(np.abs(fields["HV".index(row["polarization"])]).max())


def dry_runs_on_the_model():
    """Many more pieces than real speed allows: plain ones that pass, and none that the dry run was fitted to."""
    for name, receiver in (("a time-domain scan", emission_model.TIME_DOMAIN), ("a sweep", emission_model.SWEPT)):
        took_s, blind_s, informed_s = np.transpose([emission_model.durations_s(receiver, seed) for seed in FRESH_SEEDS])
        informed, blind = (np.sum(np.abs(each / took_s - 1) <= 0.2) for each in (informed_s, blind_s))
        yield (
            f"`emission` with {name}, no wires: dry runs within 20 %, told the number of pulsed emissions",
            f"{informed} of {len(took_s)}; untold, {blind}, and {blind_s.mean() / took_s.mean() - 1:+.0%} in the mean",
            f"jobs of {took_s.min():.0f} to {took_s.max():.0f} s",
            "all",
            informed == len(took_s),
        )


def rows():
    yield from dry_runs_on_the_model()
    with ThreadPoolExecutor(len(FAILING + PASSING + SWEPT)) as pool:
        scanned = pool.map(measure, FAILING + PASSING)
        swept = list(pool.map(lambda equipment: measure(equipment, {"receiver_model": "FSV"}), SWEPT))
        scanned = list(scanned)
    failing, passing = scanned[: len(FAILING)], scanned[len(FAILING) :]
    base_s, grid = grid_s(scanned)
    for what, jobs, target in (("over the limit", failing, 2), ("under the limit", passing, 0)):
        took_s = [job.took_s for job in jobs]
        mean_s = np.mean(took_s)
        yield (
            f"`emission`, time-domain scan, {len(jobs)} pieces of awkward equipment {what}",
            f"{mean_s:.0f} s ({min(took_s):.0f} to {max(took_s):.0f}), {base_s / mean_s:.2f} × quicker",
            f"{base_s:.0f} s for a grid good to 0.5 dB, {grid}",
            f"at least {target} ×" if target else "none",
            base_s / mean_s >= target,
        )
    for what, jobs in (("over the limit", failing), ("under the limit", passing), ("on a swept analyser", swept)):
        errors_db = [error for job in jobs for error in job.errors_db]
        yield (
            f"`emission`, {what}: maxima within 10 dB of the limit",
            f"{min(errors_db):+.2f} to {max(errors_db):+.2f} dB with the receiver's noise, at {len(errors_db)} of "
            f"{sum(len(job.near) for job in jobs)}; the others drift, lie within a bandwidth of a higher one, "
            "or are stated not to be assured",
            "the simulator's true maxima",
            "none more than 0.5 dB low",
            min(errors_db) >= -0.5,
        )
        blind = [job.dry_run_s / job.took_s - 1 for job in jobs]
        informed = [job.informed_s / job.took_s - 1 for job in jobs]
        yield (
            f"`emission`, {what}: the dry run, told the number of emissions",
            f"{min(informed):+.0%} to {max(informed):+.0%}; untold, {min(blind):+.0%} to {max(blind):+.0%}",
            "the real duration",
            "within 20 %",
            max(np.abs(informed)) <= 0.2,
        )
