"""Emissions above 1 GHz: verdicts, accuracy and time on seeded equipment, and the daemon's memory in a job to 18 GHz.

The seeded equipment runs on the model of the site, whose clock does not depend on the computer. The grids are worked
out, not run, with the job's dwell and no time for the software. It takes about five minutes.
"""

from dataclasses import dataclass

import numpy as np

from siterack.drivers.sim.radio.above_1ghz import REFERENCE
from siterack.drivers.sim.radio.fields import Dipoles
from siterack.drivers.sim.radio.scenario import Emitter
from tests.support.daemon import temporary_site
from tests.support.emission import errors_above_1ghz, true_above_1ghz
from tests.support.emission_model import TIME_DOMAIN, ModelSite
from tests.support.process import facts

PIECES = 20
SIZES_M = (0.15, 0.3, 0.6)
WORST_OVER_DB = (-3, 1, -1, -2)
"""Of the drawn sources. The last of each four pieces also gets `bursts_over_the_peak_limit`."""
SPEC = {"start_hz": 1e9, "stop_hz": 6e9, "distance_m": 3.0}
GRID_DEG = np.arange(0.0, 360, 15)
LOOK_S = TIME_DOMAIN.time_domain.time_s(5e9, 0.053, False)
FINAL_S = 2.5


@dataclass(frozen=True)
class Piece:
    size_m: float
    verdict: str
    over_db: float
    exceeds: str
    """The detector that comes closest to its limit, or passes it furthest."""
    errors_db: dict
    """By "peak", "average" and "average of bursts"."""
    took_s: float
    grid_s: float
    fine_grid_s: float
    """At the step that the narrowest lobe needs."""
    grid_losses_db: list
    grid_over_db: float


def bursts_over_the_peak_limit(seed, size_m):
    """By 1 dB, in a lobe of the equipment's full size."""
    random = np.random.default_rng(seed)
    source = {"frequency_hz": round(random.uniform(3.1e9, 5.9e9), -3), "strength_dbuv_m": 75 - 20 * np.log10(10 / 3)}
    return source | {
        "axis": (0, 1, 0),
        "lobe_deg": random.uniform(0, 360),
        "size_m": size_m,
        "on_s": 1e-4,
        "off_s": 5e-3,
    }


def measure(seed):
    size_m = SIZES_M[seed % len(SIZES_M)]
    drawn = {"count": 5, "size_m": size_m, "over_limit_db": [-12, -2], "worst_over_limit_db": WORST_OVER_DB[seed % 4]}
    listed = [bursts_over_the_peak_limit(seed, size_m)] if seed % 4 == 3 else []
    site = ModelSite(seed=seed, equipment={"seed": seed, "sources": listed, "above_1ghz": drawn})
    result = site.run(**SPEC, equipment_size_m=size_m)
    truth = true_above_1ghz(site, result)
    every_source = listed + site.control("truth", query={"what": "sources"})["drawn_above_1ghz"]
    sources = {source["frequency_hz"]: Emitter(**source) for source in every_source}
    errors_db = {"peak": [], "average": [], "average of bursts": []}
    for (frequency_hz, _, detector), error_db in errors_above_1ghz(site, result).items():
        is_bursts = detector == "average" and sources[frequency_hz].off_s
        errors_db["average of bursts" if is_bursts else detector].append(error_db)
    near = [row for row in truth if max(row["over_db"].values()) >= -6]
    losses_db = [grid_loss_db(sources[row["frequency_hz"]], row) for row in near]
    worst = max(near, key=lambda row: max(row["over_db"].values()))["over_db"]
    move_s = site.turntable.speeds.move_s

    def grid_s(stops):
        finals_s = len(result["finals"]) * (move_s(90) + FINAL_S)
        return 2 * (stops * (LOOK_S + move_s(360 / stops)) + LOOK_S) + finals_s

    fine_stops = np.ceil(360 / min(1.15 * result["bands"][0]["narrowest_lobe_deg"], 15))
    times_s = site.seconds, grid_s(len(GRID_DEG)), grid_s(fine_stops)
    grid_over_db = max(max(row["over_db"].values()) - loss for row, loss in zip(near, losses_db, strict=True))
    exceeds = max(worst, key=worst.get)
    return Piece(size_m, result["verdict"], worst[exceeds], exceeds, errors_db, *times_s, losses_db, grid_over_db)


def grid_loss_db(source, row):
    angles_deg = np.append(GRID_DEG, row["angle_deg"])
    fields = Dipoles([source]).field_uv_m(0, REFERENCE, True, np.ones(1), angles_deg, source.frequency_hz)
    *on_grid, at_top = np.abs(fields["HV".index(row["polarization"])])
    return 20 * np.log10(at_top / max(on_grid))


def equipment_rows():
    pieces = [measure(seed) for seed in range(PIECES)]
    over = [piece for piece in pieces if piece.over_db > 0]
    wrong = sum(piece.verdict == ("pass" if piece.over_db > 0 else "fail") for piece in pieces)
    by_peak = sum(piece.exceeds == "peak" for piece in over)
    yield (
        f"1 to 6 GHz, {PIECES} pieces; {by_peak} over the peak limit and {len(over) - by_peak} over the average one",
        f"{wrong} wrong verdicts, {sum(piece.verdict == 'inconclusive' for piece in pieces)} inconclusive",
        f"a 15° grid passes {sum(piece.grid_over_db <= 0 for piece in over)} of the {len(over)} that are over",
        "none wrong",
        not wrong,
    )
    losses_db = np.concatenate([piece.grid_losses_db for piece in pieces])
    low = np.sum(losses_db > 0.5)
    missed = f"the grid is over 0.5 dB low on {low} of {len(losses_db)}, by up to {losses_db.max():.1f} dB"
    for what in pieces[0].errors_db:
        errors_db = np.concatenate([piece.errors_db[what] for piece in pieces])
        yield (
            f"The {what}, where it is within 6 dB of its limit",
            f"{errors_db.min():+.2f} to {errors_db.max():+.2f} dB with the noise, at {len(errors_db)} maxima",
            missed,
            "within 0.5 dB",
            np.abs(errors_db).max() <= 0.5,
        )
    for size_m in SIZES_M:
        own = [(piece.took_s, piece.grid_s, piece.fine_grid_s) for piece in pieces if piece.size_m == size_m]
        took_s, grid_s, fine_grid_s = np.mean(own, axis=0)
        yield (
            f"Time for equipment {size_m:g} m wide",
            f"{took_s:.0f} s",
            f"{grid_s:.0f} s for the grid; {grid_s + 2 * len(GRID_DEG) * LOOK_S:.0f} s with both detectors; "
            f"{fine_grid_s:.0f} s at the step that the lobes need",
            "no slower",
            took_s <= grid_s,
        )


def memory_row():
    equipment = {"count": 0, "above_1ghz": {"count": 8, "band_hz": [1.02e9, 17.9e9], "over_limit_db": [-8, -3]}}
    scenario = {"rack": {"receiver_model": "ESR-26", "source": "rs-smb"}, "radio": {"equipment": equipment}}
    with temporary_site(scenario, speed=200) as site:
        site.sit_out(site.submit("emission", **SPEC | {"stop_hz": 18e9}, limits=["fcc15-b"], equipment_size_m=0.3))
        memory_mib, result = facts(site.process.pid)["VmHWM"] / 1024, site.result(1)
        errors_db = list(errors_above_1ghz(site, result).values())
    read = f"{result['verdict']}, finals {min(errors_db):+.2f} to {max(errors_db):+.2f} dB"
    return f"The daemon's memory, 1 to 18 GHz ({read})", f"{memory_mib:.0f} MiB", "", "under 200 MiB", memory_mib < 200


def rows():
    yield from equipment_rows()
    yield memory_row()
