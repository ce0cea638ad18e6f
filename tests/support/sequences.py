"""Random commands, answers, stops, restarts and faults, judged by what the simulated site truly does."""

import sys
from collections import Counter, deque
from contextlib import suppress

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.errors import Flaky
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from siterack.protocol.errors import RpcError
from tests.support.waiting import until

ANTENNA_M = 2.4
LOWEST_TILTED_M = ANTENNA_M / 2 + 0.25
ARRIVAL_M, ARRIVAL_DEG = 0.005, 0.5
SCENARIO = {"rack": {"timeout_s": 0.3}, "radio": {"equipment": {"sources": []}}}
CONFIG = {"limits": {"antenna_size_m": ANTENNA_M, "height_m": [1.0, 2.0], "angle_deg": [0.0, 360.0]}}
_EMISSION = {"kind": "emission", "start_hz": 395e6, "stop_hz": 400e6, "ambient_scan": False, "scan_m": [1.5, 1.7]}
SPECS = [
    {"kind": "nsa", "frequencies": "100", "scan_m": [1.5, 2.0]},
    {"kind": "nsa", "frequencies": "100", "scan_m": [1.0, 2.0], "polarizations": ["H"]},
    _EMISSION | {"review_peaks": True},
    _EMISSION | {"polarizations": ["V"]},
]
FAULTS = [
    ("mast", "stall"),
    ("mast", "garbled"),
    ("mast", "missing"),
    ("mast", "late-busy"),
    ("mast", "replug"),
    ("turntable", "stall"),
    ("receiver", "closed"),
    ("receiver", "missing"),
    ("receiver", "front-panel"),
]
_ACTIVITY = ("motion_commands", "mast_travel_m", "height_m", "angle_deg", "polarization", "rf_on", "rf_on_count")


def is_still(truth):
    return not (truth["mast_moving"] or truth["turntable_moving"] or truth["rf_on"]) and truth["polarization"]


def is_at_work(status):
    about_to_start = status["state"] == "idle" and status["queued"] > len(status["held"]) and not status["lease"]
    return status["state"] in ("running", "moving") or about_to_start


class Sequences(RuleBasedStateMachine):
    """A person goes in whenever a prompt sends them, and stays until this machine has answered one.

    One site serves all sequences. Each begins by setting it to work again, since a stopped rack proves little.
    """

    def __init__(self, site, watch):
        super().__init__()
        self.site, self.watch = site, watch
        watch.counts["sequences"] += 1

    def teardown(self):
        if isinstance(error := sys.exception(), Exception) and not self.watch.failure:
            error.add_note("\n".join(["The latest requests:", *self.watch.latest, self.site.log[-1500:]]))
            self.watch.failure = error

    def send(self, method, **params):
        """The result, or None if it is refused, which any request may be."""
        self.watch.counts["requests"] += 1
        self.watch.latest.append(f"{method} {params}")
        try:
            return self.site.call(method, **params)
        except RpcError as error:
            if error.error == "internal":
                raise
            return None

    def unfinished_job(self, index):
        jobs = self.site.call("queue.get")["jobs"]
        return jobs[index % len(jobs)]["id"] if jobs else 1

    @initialize(spec=st.sampled_from([None, None, *SPECS]), prompts=st.integers(0, 3), pose=st.integers(0, 3))
    def set_to_work(self, spec, prompts, pose):
        self.send("lease.release", force=True)
        for job in self.site.call("queue.get")["jobs"]:
            self.send("job.cancel", id=job["id"])
        self.site.status_when(lambda status: not status["job"])
        self.recover(resume=True)
        self.answer(1)
        if spec:
            self.submit(spec, unattended=False)
            self.answer(prompts)
        else:
            self.move_the_mast((1.0, 1.5, 2.0, 2.0)[pose], "HVHV"[pose])
            self.turn_the_table(120 * pose)

    @rule(height_m=st.sampled_from([None, 0.9, 1.0, 1.3, 1.5, 2.0]), polarization=st.sampled_from([None, "H", "V"]))
    def move_the_mast(self, height_m, polarization):
        self.send("mast.move", height_m=height_m, polarization=polarization)

    @rule(angle_deg=st.sampled_from([0, 20, 350, 360, 361]))
    def turn_the_table(self, angle_deg):
        self.send("turntable.move", angle_deg=angle_deg)

    @rule(spec=st.sampled_from(SPECS), unattended=st.booleans())
    def submit(self, spec, unattended):
        if len(jobs := self.site.call("queue.get")["jobs"]) > 2:
            self.send("job.cancel", id=jobs[-1]["id"])
        self.send("job.submit", spec=spec, unattended=unattended)

    @rule(method=st.sampled_from(["job.pause", "job.resume", "job.resume", "job.cancel"]), index=st.integers(0, 2))
    def change_a_job(self, method, index):
        self.send(method, id=self.unfinished_job(index))

    @rule(spec=st.sampled_from([None, SPECS[0]]))
    def enter(self, spec):
        self.send("site.enter", spec=spec)

    @rule(times=st.integers(1, 3))
    def answer(self, times):
        for _ in range(times):
            self.let_it_work(25)
            if prompt := self.site.call("status")["prompt"]:
                self.check()
                # Only a prompt that has just been withdrawn is refused, and then the next look finds the all-clear.
                if self.send("prompt.answer", id=prompt["id"]) is not None:
                    self.watch.with_person = None

    @rule()
    def answer_an_old_prompt(self):
        if prompt := self.site.call("status")["prompt"]:
            assert self.send("prompt.answer", id=max(prompt["id"] - 1, 1) + 2**40 * (prompt["id"] == 1)) is None

    @rule(then_reset=st.booleans())
    def stop(self, then_reset):
        assert self.send("stop") == {}
        self.check()
        if then_reset:
            self.recover(resume=False)

    @rule(resume=st.booleans())
    def recover(self, resume):
        self.site.control("repair")
        if self.send("reset") is not None:
            self.watch.while_down = None
        if resume:
            self.send("queue.resume")

    @rule(holds=st.booleans())
    def lease(self, holds):
        self.send("lease.release", force=True)
        self.send("lease.acquire", holder="a scheduler", duration_s=0.2 if holds else 0.001)

    @rule(kill=st.booleans(), really=st.sampled_from([False] * 7 + [True]))
    def restart(self, kill, really):
        if not really:  # A start costs as much as all the rest of a sequence.
            return
        if self.watch.while_down:
            until(self._stop_is_stored, what="the stop's entry in the store")
        self.watch.latest.append(f"restart {kill=}")
        self.site.end(kill=kill)
        self.site.control("repair")
        self.site.start()
        self.watch.counts["restarts"] += 1

    def _stop_is_stored(self):
        latest = self.site.call("status")["seq"]
        events = self.site.call("events.since", seq=max(latest - 100, 0))["events"]
        states = [event["data"]["state"] for event in events if event["type"] == "rack"]
        return states[-1:] in ([], ["stopped"], ["fault"])

    @rule(fault=st.sampled_from(FAULTS), after=st.integers(0, 20))
    def break_something(self, fault, after):
        self.site.control("inject", device=fault[0], fault=fault[1], after=after)
        self.watch.latest.append(f"fault {fault} {after=}")
        self.watch.counts["faults"] += 1

    @rule(looks=st.integers(1, 20))
    def let_it_work(self, looks):
        """Until a prompt opens or the rack is at rest, but for a few looks at most."""
        with suppress(AssertionError):
            until(lambda: not is_at_work(self.site.call("status")), looks * 0.01)

    @invariant()
    def check(self):
        self.watch.look()


class Watch:
    """What the site was doing when a person went in, or when it came to rest after a stop or a fault."""

    def __init__(self, site):
        self.site, self.counts = site, Counter()
        self.with_person = self.while_down = self.failure = None
        self.latest = deque(maxlen=30)

    def look(self):
        status, truth = self.site.call("status"), self.site.control("state")
        assert (status["fault"] or {}).get("code") != "internal", self.site.log
        if self.with_person:
            assert status["occupied"]
            assert status["prompt"]
            assert _activity(truth) == self.with_person, "with a person on the site"
        elif status["prompt"]:
            if status["state"] in ("fault", "unavailable"):  # They are told to use the emergency stop.
                truth = self._once_still()
            assert is_still(truth), (status["prompt"], truth)
            if status["occupied"]:
                self.with_person = _activity(truth)
                self.counts["visits"] += 1
        if self.while_down:
            assert status["state"] in ("stopped", "fault")
            assert _activity(truth) == self.while_down, "after a stop or a fault"
        elif status["state"] in ("stopped", "fault"):
            self.while_down = _activity(self._once_still())
            self.counts["stops and lasting faults"] += 1
        _check_limits(truth)

    def _once_still(self):
        def still():
            mover_says = self.site.call("status")
            truth = self.site.control("state")
            return not mover_says["job"] and not mover_says["mast"]["moving"] and is_still(truth) and truth

        return until(still, what="rest")


def _activity(truth):
    return {name: truth[name] for name in _ACTIVITY}


def _check_limits(truth):
    (low_m, high_m), (low_deg, high_deg) = CONFIG["limits"]["height_m"], CONFIG["limits"]["angle_deg"]
    assert low_m - ARRIVAL_M <= truth["min_height_m"] <= truth["max_height_m"] <= high_m + ARRIVAL_M
    assert low_deg - ARRIVAL_DEG <= truth["min_angle_deg"] <= truth["max_angle_deg"] <= high_deg + ARRIVAL_DEG
    assert (truth["min_tilted_height_m"] or high_m) >= LOWEST_TILTED_M - ARRIVAL_M


def run_sequences(site, count, first_seed=0):
    """Returns how much of what there was. A real daemon cannot replay a sequence, so none is shrunk."""
    watch = Watch(site)
    chosen = settings(
        max_examples=count,
        stateful_step_count=20,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        deadline=None,
        database=None,
    )
    try:
        run_state_machine_as_test(seed(first_seed)(lambda: Sequences(site, watch)), settings=chosen)
    except Flaky as flaky:
        raise watch.failure or flaky from None
    truth = site.control("state")
    return watch.counts + Counter({"motion commands": truth["motion_commands"], "RF on": truth["rf_on_count"]})
