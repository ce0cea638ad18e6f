"""Jobs with random faults on every rack family and link: `python -m tests.bench.campaign [JOBS [SEED]]`."""

import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from tests.support.daemon import temporary_site
from tests.support.emission import compare
from tests.support.faults import assert_right, repair_and_reset, safe_state

_KEYS = ("positioner", "positioner_port", "receiver", "receiver_port", "source", "source_port")
RACKS = [
    dict(zip(_KEYS, rack, strict=False))
    for rack in (
        ("emcenter", "serial", "rs", "socket"),
        ("ets-2090", "prologix", "hp-856x", "prologix", "hp-8648", "prologix"),
        ("co3000", "socket", "keysight-x", "hislip", "keysight-mxg", "socket"),
        ("ncd-tcp", "socket", "rs", "vxi11", "rs-smb", "hislip"),
        ("ncd-gpib", "prologix", "siglent-ssa", "socket"),
        ("emcenter", "socket", "rigol-dsa", "vxi11"),
        ("co3000", "vxi11", "keysight-ena", "socket"),
        ("ets-2090", "vxi11", "rs-znb", "hislip"),
    )
]
LEFT_OUT = {"reselect"}
"""Another program selecting an axis in the middle of an exchange, which no driver can detect."""
_FAILED_DRIVE = {"runaway", "missed-target", "wrong-direction", "reversed"}
_BEYOND_A_STOP = {"unplug", "stuck-on", "wrong-model", "no-stop"}
"""Until these are repaired, the site may not be still and silent."""
_EQUIPMENT = {"sources": [{"frequency_hz": 150e6, "strength_dbuv_m": 32}]}
"""3 dB under the limit below, and far enough above every analyser's noise for that to add nothing."""
_EMISSION = {"polarizations": ["H"], "start_hz": 148e6, "stop_hz": 152e6, "margin_db": 20, "ambient_scan": False}
_EMISSION |= {"distance_m": 3, "limits": ["cispr32-a-3m"]}
_QUASI_PEAK = {"rs", "keysight-x", "siglent-ssa", "rigol-dsa"}
_OF_THE_LINK = {"late", "missing", "garbled", "hang", "closed"}


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    faults: Counter = field(default_factory=Counter)
    interruptions: Counter = field(default_factory=Counter)
    worst_db: Counter = field(default_factory=Counter)
    """By the kind of job."""
    overruns: list = field(default_factory=list)
    """The faults of each job in which an axis passed a limit, and by how many centimetres or degrees."""
    failures: list = field(default_factory=list)


def _draw_faults(site, rng):
    for _ in range(rng.choice((1, 1, 2))):
        device = rng.choice(("mast", "mast", "receiver", "receiver", "source", "turntable"))
        fault = rng.choice(sorted(set(site.control("faults", device=device)) - LEFT_OUT))
        count = rng.choice((1, 1, 1, 2, 2, None)) if fault in _OF_THE_LINK else 1
        yield {"device": device, "fault": fault, "count": count, "after": int(rng.expovariate(1 / 12))}


def _see_through(site, job, faults, tally):
    """Repair, reset and resume as often as the job is interrupted."""
    while (ended := site.settled(job, 300))["state"] == "interrupted" or ended["held"]:
        fault = site.call("status")["fault"]
        assert fault["code"] != "internal", fault
        assert fault["remedy"]
        tally.interruptions[fault["code"]] += 1
        if not any(f["count"] is None or f["fault"] in _BEYOND_A_STOP for f in faults):
            safe_state(site)
        site.control("repair")
        safe_state(site)  # A stop that the wire could not carry arrives by itself once it can.
        repair_and_reset(site)
        site.call("job.resume", id=job)


def _submit(site, rng):
    draw, spec = rng.random(), {"frequencies": rng.choice(("30", "35,140", "100,400"))}
    if draw < 0.2:
        return "ssm", site.submit("ssm", store=False, **spec)
    if draw < 0.4 and site.config["receiver"]["driver"] in _QUASI_PEAK:
        return "emission", site.submit("emission", **_EMISSION)
    return "nsa", site.submit("nsa", polarizations=[rng.choice("HHV")], **spec)


def _assert_emission_right(site, job):
    result = site.result(job)
    errors_db, blamed = compare(site, result)
    (error_db,) = map(abs, errors_db.values())
    assert (error_db < 0.5, bool(blamed), result["verdict"]) == (True, False, "pass"), (errors_db, result["summary"])
    return error_db


def _one_job(site, rng, faults, tally):
    site.control("place", height_m=1.0)
    struck = site.control("state")["faults_struck"]
    kind, job = _submit(site, rng)
    tally.counts[kind] += 1
    for fault in faults:
        site.control("inject", **fault)
    _see_through(site, job, faults, tally)
    site.control("repair")
    if "overload" in {f["fault"] for f in faults} and site.result(job)["verdict"] not in ("pass", "fail"):
        tally.counts["marked as overloaded"] += 1
    else:
        check = _assert_emission_right if kind == "emission" else assert_right
        tally.worst_db |= Counter({kind: round(check(site, job), 3)})
    state = safe_state(site)
    assert (state["highest_level_dbm"] or 0) <= 0
    tally.counts["struck by a fault"] += state["faults_struck"] > struck
    return state


def _overrun(state):
    """Centimetres or degrees past a limit, if more than the tolerance of arrival."""
    past_cm = 100 * max(1 - state["min_height_m"], state["max_height_m"] - 4)
    past_deg = max(-state["min_angle_deg"], state["max_angle_deg"] - 360)
    worst = max(past_cm, past_deg)
    return round(worst, 1) if worst > 0.5 else 0


def _one_site(rack, jobs, rng, tally):
    """Jobs until one fails or an axis runs away, since the simulator's extremes then tell no more. Returns how many."""
    scenario = {"rack": rack | {"timeout_s": 0.15}, "radio": {"equipment": _EQUIPMENT, "preamp_gain_db": 30}}
    with temporary_site(scenario, speed=150) as site:
        for number in range(1, jobs + 1):
            site.status_when(lambda status: status["state"] not in ("unavailable", "running"))
            faults = list(_draw_faults(site, rng))
            names = [fault["fault"] for fault in faults]
            tally.counts["jobs"] += 1
            tally.faults.update(names)
            try:
                repair_and_reset(site)
                state = _one_job(site, rng, faults, tally)
                overrun = _overrun(state)
                assert not overrun or _FAILED_DRIVE & set(names), state
            except Exception as error:
                tally.failures.append(f"{list(rack.values())} {faults}: {error!r:.400}\n{site.log[-900:]}")
                return number
            tally.counts["with a failed drive"] += bool(_FAILED_DRIVE & set(names))
            if overrun:
                tally.overruns.append((overrun, names))
                return number
    return jobs


def run(jobs_each, seed, racks=RACKS):
    def on_rack(rack):
        rng, left, tally = random.Random(f"{seed} {rack}"), jobs_each, Tally()
        while left:
            left -= _one_site(rack, left, rng, tally)
        return tally

    total = Tally()
    with ThreadPoolExecutor(len(racks)) as pool:  # The sites mostly wait.
        for tally in pool.map(on_rack, racks):
            total.counts += tally.counts
            total.faults += tally.faults
            total.interruptions += tally.interruptions
            total.worst_db |= tally.worst_db
            total.overruns += tally.overruns
            total.failures += tally.failures
    return total


def main(jobs=504, seed=1):
    began_s = time.monotonic()
    tally = run(-(-jobs // len(RACKS)), seed)
    print(*tally.failures, dict(tally.counts), sep="\n")
    print(f"{tally.faults.total()} faults armed, of {len(tally.faults)} kinds")
    print(f"{tally.interruptions.total()} interruptions: {dict(tally.interruptions.most_common())}")
    print(f"{len(tally.overruns)} passed a limit, by cm or degrees: {sorted(tally.overruns)}")
    print(f"worst dB {dict(tally.worst_db)}; {len(tally.failures)} failures; {time.monotonic() - began_s:.0f} s")
    return bool(tally.failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
