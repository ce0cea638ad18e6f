"""What the fault tests and the long runs share: small jobs, their true results, and recovering as an operator would."""

import numpy as np

from siterack.protocol.errors import RpcError
from tests.support.daemon import true_af_db
from tests.support.waiting import until

SMALL_NSA = {"frequencies": "30,140", "polarizations": ["H"]}
TOLERANCE_DB = 0.15


def error_db(site, result):
    """How far a result is from the simulator's truth. The simulated site is ideal, so its true deviation is zero."""
    if "antennas" in result:
        truth = [true_af_db(site, antenna["name"], result["frequency_hz"]) for antenna in result["antennas"]]
        errors = np.array([antenna["af_db"] for antenna in result["antennas"]], dtype=float) - truth
    else:
        errors = np.array([curve["deviation_db"] for curve in result["curves"]], dtype=float)
    return float(np.abs(errors).max())


def assert_right(site, job):
    """The job ends with the true result, having made each step once. Returns its error in dB."""
    result = site.result(job)
    found_db = error_db(site, result)
    assert found_db < TOLERANCE_DB, f"job {job} is {found_db:.2f} dB out"
    assert result["verdict"] == "pass", result["summary"]
    record = site.call("job.record", id=job)
    assert record["job"]["steps_done"] == len(record["steps"]) - 1  # One reading lists the equipment.
    return found_db


def safe_state(site):
    """The simulator's state, once nothing moves or radiates."""

    def safe():
        state = site.control("state")
        return not (state["moving"] or state["rf_on"]) and state

    return until(safe, 30, "a still and silent site")


def repair_and_reset(site):
    site.control("repair")
    for attempts_left in (2, 1, 0):
        try:
            return site.call("reset")
        except RpcError:  # A fault that was on its way overtook the reset, or a late reply was still to come.
            if not attempts_left:
                raise
    return None


def readings(site, job):
    """Every stored step of a job, whole."""
    return {step: site.call("job.reading", id=job, step=step) for step in site.call("job.record", id=job)["steps"]}
