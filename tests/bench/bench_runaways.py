"""How far a failed drive gets before it rests: at real speed, 0.2 m/s and 12°/s, with ramps of 0.5 s.

The drive itself needs 5 cm or 3° to brake. The sites run side by side, since they mostly wait. The rows
on a stepped clock show what is left when the computer is never late.
"""

from concurrent.futures import ThreadPoolExecutor

from tests.support.daemon import temporary_site
from tests.support.faults import repair_and_reset, safe_state
from tests.support.stepped import SteppedSite
from tests.support.waiting import until

FAMILIES = ("emcenter", "ets-2090", "co3000", "ncd-gpib", "ncd-tcp")
SLOW_SWEEPS = {"frequencies": "30:1000:10", "polarizations": ["H"], "scan_m": [1.0, 1.5], "rbw_hz": 10e3}


def _after_fault(site):
    site.status_when(lambda status: status["state"] == "fault")
    state = safe_state(site)
    repair_and_reset(site)
    return state


def _manual_moves(family):
    rack = {"positioner": family, "positioner_quirks": ["table-rpm"] if family == "ncd-tcp" else []}
    with temporary_site({"rack": rack, "motion": {"height_m": 3.5, "angle_deg": 330.0}}, speed=1) as site:
        site.control("inject", device="mast", fault="runaway")
        site.call("mast.move", height_m=4.0)
        past_m = _after_fault(site)["max_height_m"] - 4.0
        site.control("inject", device="turntable", fault="runaway")
        site.call("turntable.move", angle_deg=360)
        past_deg = _after_fault(site)["max_angle_deg"] - 360
        site.control("place", height_m=1.0)
        site.control("inject", device="mast", fault="reversed")
        site.call("mast.move", height_m=2.0)
        backwards_m = 1.0 - _after_fault(site)["min_height_m"]
    return _row(f"Runaway past a limit, {family}", family, past_m, past_deg, backwards_m)


def _row(what, family, past_m, past_deg, backwards_m):
    """It is seen 2 to 3 cm out, up to 2 cm late. An NCD on TCP adds a pause to the look, and one to the stop."""
    worst_cm = 15 if family == "ncd-tcp" else 10
    found = f"{100 * past_m:.1f} cm, {past_deg:.1f}°; the wrong way, {100 * backwards_m:.1f} cm"
    return what, found, "5 cm, 3° to brake", f"under {worst_cm} cm", 100 * past_m < worst_cm


def _stepped_extreme(family, role, fault, goal, key):
    """The state's `key` after each of six runs, whose looks fall at different moments."""
    for run in range(6):
        start = {"height_m": 1.0 if fault == "reversed" else 3.5, "angle_deg": 300.0}
        site = SteppedSite(family, start, quirks=["table-rpm"])
        site.inject(fault, role)
        getattr(site, role).go(goal)
        site.clock.at_s += 0.02 * run
        site.fault_of(site.run)
        yield site.truth()[key]


def _stepped(family):
    past_m = max(_stepped_extreme(family, "mast", "runaway", 4.0, "max_height_m")) - 4.0
    past_deg = max(_stepped_extreme(family, "turntable", "runaway", 360, "max_angle_deg")) - 360
    backwards_m = 1.0 - min(_stepped_extreme(family, "mast", "reversed", 2.0, "min_height_m"))
    return _row(f"The same on a stepped clock, {family}", family, past_m, past_deg, backwards_m)


def _during_sweeps():
    with temporary_site({"rack": {"positioner": "co3000", "receiver_model": "FSL"}}, speed=1) as site:
        site.control("inject", device="mast", fault="runaway")
        site.submit("nsa", **SLOW_SWEEPS)
        until(lambda: site.control("state")["mast_moving"], 300)
        site.sit_out(1)
        past_m = _after_fault(site)["max_height_m"] - 1.5
    return "Runaway during sweeps of seconds", f"{100 * past_m:.1f} cm", "5 cm to brake", "under 10 cm", past_m < 0.1


def _without_the_daemon():
    with temporary_site({"motion": {"height_m": 3.0}}, speed=1) as site:
        site.control("inject", device="mast", fault="missed-target")
        site.call("mast.move", height_m=3.5)
        until(lambda: site.control("state")["mast_moving"])
        site.end(kill=True)
        past_m = safe_state(site)["max_height_m"] - 4.0
    what = "Missed target with the daemon killed: past the limit"
    return what, f"{100 * past_m:.1f} cm", "205 cm without soft limits", "under 7 cm", past_m < 0.07


def rows():
    with ThreadPoolExecutor(len(FAMILIES) + 2) as pool:
        runs = [pool.submit(_manual_moves, family) for family in FAMILIES]
        runs += [pool.submit(_during_sweeps), pool.submit(_without_the_daemon)]
        measured = [run.result() for run in runs]
    return measured + [_stepped(family) for family in FAMILIES]
