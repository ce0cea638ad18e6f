"""The uncertainty budget of a calibration in free space: the laboratory's terms, and the run's own."""

import math

import numpy as np

from siterack.compute import ssm, uncertainty
from siterack.compute.uncertainty import Budget, Term, standard_uncertainty
from siterack.daemon.procedures.free_space.findings import CalibrationFindings
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.procedures.ssm.budget import AMBIENT, DRIFT
from siterack.daemon.procedures.ssm.scheme import repeated

DISTANCE = "distance"
PHASE_CENTRE = "phase centre"


def check_names(inputs: Inputs) -> None:
    laboratory = [term.name for term in inputs.uncertainty.terms]
    if twice := repeated([DISTANCE, PHASE_CENTRE, DRIFT, AMBIENT, *laboratory]):
        raise Refused(f"The budget has two terms called {twice!r}", "Rename one under [uncertainty].")


def budget(found: CalibrationFindings, solution: ssm.Solution) -> Budget:
    laboratory, distance_m = found.inputs.uncertainty, found.inputs.distance_m
    signal_db = np.array([quality.signal_db for quality in found.qualities])
    ambient_db = 20 * np.log10(1 + 10 ** (-signal_db / 20))
    terms = [
        Term(term.name, standard_uncertainty(term.half_width_db, term.distribution), term.common)
        for term in laboratory.terms
    ]
    terms += [
        # The distance is set anew for each pair, since the antennas differ in length.
        Term(DISTANCE, _for_a_length_db(laboratory.distance_m, distance_m), common=False),
        Term(DRIFT, standard_uncertainty(np.abs(found.direct.drift_db) / 2, "rectangular"), common=False),
        Term(AMBIENT, standard_uncertainty(ambient_db, "u-shaped"), common=False),
    ]
    combined = uncertainty.budget(solution, terms)
    if found.spec.reference_point == "aperture":
        return combined
    # An antenna's phase centre is off its mark in both of its pairs, so the whole error falls on its own factor.
    return combined.with_term(PHASE_CENTRE, _for_a_length_db(found.spec.phase_centre_within_m, distance_m))


def _for_a_length_db(half_width_m: float, distance_m: float) -> float:
    return float(standard_uncertainty(20 * math.log10(1 + half_width_m / distance_m), "rectangular"))
