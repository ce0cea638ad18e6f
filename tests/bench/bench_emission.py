"""Emission tests against the simulator's truth, and their duration beside a stop-and-sweep grid."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial
from itertools import product

import numpy as np

from siterack.drivers.sim.radio import equipment
from siterack.drivers.sim.radio.fields import Dipoles
from siterack.drivers.sim.radio.scenario import Equipment, Setup, broadcasts
from tests.support.daemon import temporary_site
from tests.support.emission import compare

SEEDS = range(20)
NEAR = {"count": 10, "over_limit_db": [-9, -1]}
SWEEP_S, LATE_S, RAMP_S, TURN_S, QUIET_S = 0.135, 0.15, 0.5, 4.0, 8.0


def measure(radio, speed):
    """The errors, the finals that blame the equipment wrongly, and the job's duration in site time."""
    with temporary_site({"radio": radio}, speed=speed) as site:
        site.submit("emission")
        site.sit_out(1)
        result = site.result(1)
        took = datetime.fromisoformat(result["finished_at"]) - datetime.fromisoformat(result["started_at"])
        return *compare(site, result), took.total_seconds() * speed


def move_s(distance, speed):
    ramped = distance >= speed * RAMP_S
    return LATE_S + (distance / speed + RAMP_S if ramped else 2 * np.sqrt(distance * RAMP_S / speed))


def grid_s(error_db):
    """The quickest even grid that finds every level of all the seeds within `error_db`, from the kinematics.

    It needs the same quiet sweeps, and for each peak one move of a tenth of a turn or a metre, and the dwell.
    """
    emitters = [e for seed in SEEDS for e in equipment.draw(Equipment(seed=seed, **NEAR), broadcasts())]
    true_db = np.array([max(m["peak_dbuv_m"] for m in equipment.maxima(e, Setup(), True, 1, 4)) for e in emitters])
    grids = []
    for angles, heights in product(range(8, 73, 2), range(4, 32)):
        step_s = min(move_s(360 / angles, 12), move_s(3 / (heights - 1), 0.2)) + SWEEP_S
        grids.append(
            (2 * angles * heights * step_s + 2 * TURN_S + QUIET_S + 10 * (move_s(1, 0.2) + 1), angles, heights)
        )
    for seconds, angles, heights in sorted(grids):
        where = np.linspace(1, 4, heights), np.arange(angles)[:, None] * 360 / angles
        fields = Dipoles(emitters).field_uv_m(np.arange(len(emitters))[:, None, None], Setup(), True, *where)
        if (true_db - 20 * np.log10(np.abs(fields).max(axis=(0, 2, 3)))).max() <= error_db:
            return seconds, f"{360 / angles:.0f}° by {300 / (heights - 1):.0f} cm"
    raise AssertionError("no grid is fine enough")


def rows():
    """The timed runs go at real speed, since a faster simulator would magnify the software's share; so side by side."""
    for site, where, speed in (("oats", "on the open site", 40), ("sac", "in the chamber", 1)):
        radios = [{"site": site, "equipment": {"seed": seed, **NEAR}} for seed in SEEDS]
        with ThreadPoolExecutor(2 if site == "oats" else len(radios)) as pool:
            errors, blamed, took_s = zip(*pool.map(partial(measure, speed=speed), radios), strict=True)
        errors_db, wrong = np.abs([error for each in errors for error in each.values()]), sum(map(len, blamed))
        yield (
            f"`emission`, {len(radios)} pieces of equipment {where}",
            f"{np.isfinite(errors_db).sum()} of {len(errors_db)} found, within {errors_db.max():.2f} dB; "
            f"{wrong} ambients blamed",
            "the simulator's true maxima",
            "all, 0.5 dB, none",
            errors_db.max() <= 0.5 and not wrong,
        )
    mean_s = np.mean(took_s)  # In the chamber.
    for what, error_db, target in (("as accurate", errors_db.max(), 3), ("within 0.5 dB", 0.5, 0)):
        base_s, grid = grid_s(min(error_db, 0.5))
        yield (
            f"`emission`, 10 peaks, against a grid {what}",
            f"{mean_s:.0f} s ({min(took_s):.0f} to {max(took_s):.0f}), {base_s / mean_s:.2f} × quicker",
            f"{base_s:.0f} s, {grid}",
            f"at least {target} ×" if target else "none",
            base_s / mean_s >= target,
        )
