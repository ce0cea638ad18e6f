"""Antenna calibration in free space: factors and gains by least squares, and their entry in the library."""

from typing import Any

import numpy as np

from siterack.compute import free_space, ssm
from siterack.daemon.config import Uncertainty
from siterack.daemon.procedures.base import Finished, Offload, Procedure
from siterack.daemon.procedures.free_space import pairs
from siterack.daemon.procedures.free_space.budget import budget
from siterack.daemon.procedures.free_space.findings import (
    CalibrationFindings,
    factors_are_plausible,
    floor_did_not_reflect,
)
from siterack.daemon.procedures.free_space.levels import header_as_run
from siterack.daemon.procedures.free_space.plan import MUST_BE_SHOWN, plan
from siterack.daemon.procedures.inputs import Inputs, series
from siterack.daemon.procedures.verdict import doubts, verdict_of
from siterack.daemon.rack.setup import REFERENCE_POINTS
from siterack.protocol.results import FreeSpaceResult, Shown
from siterack.protocol.results.free_space import FreeSpacePair, GainCalibration
from siterack.protocol.specs import FreeSpaceSpec
from siterack.protocol.tables import Table

_IMPLAUSIBLE = "the factors are too far from what is known of the antennas"


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> FreeSpaceResult:
    found = CalibrationFindings.of(inputs, finished)
    shown, reasons = [must(found) for must in MUST_BE_SHOWN], found.first_doubts()
    if not factors_are_plausible(found).shown:  # They would otherwise displace good ones.
        reasons = [reason or _IMPLAUSIBLE for reason in reasons]
    if not floor_did_not_reflect(found).shown:  # It spoils a level most where it changes least with height.
        reasons = [reason or "the floor reflects, or the antennas are badly aimed" for reason in reasons]
    solution = found.solve(reasons)
    antennas, disagreement = _calibrations(found, solution), _disagreement(found.spec, solution)
    return FreeSpaceResult(
        **header_as_run(header, finished),
        verdict=verdict_of(bool(disagreement), shown),
        summary=disagreement or _summary(antennas, reasons, shown),
        shown=shown,
        notes=[_reference_note(inputs)],
        distance_m=inputs.distance_m,
        reference_point=found.spec.reference_point,
        frequency_hz=found.spec.wanted_hz(),
        far_field_m=pairs.far_field_m(inputs).round(4).tolist(),
        reason=reasons,
        drift_db=found.direct.largest_drift_db,
        antennas=antennas,
        pairs=_pairs(found, solution),
        default_budget=inputs.uncertainty.terms == Uncertainty().terms,
    )


def products(inputs: Inputs, result: FreeSpaceResult) -> list[Table]:
    """Reports repeat a table's derivation, and so its distance."""
    spec = inputs.spec_as(FreeSpaceSpec)
    if not spec.store or result.verdict == "fail" or all(result.reason):
        return []
    between = f"{result.distance_m:g} m between the {REFERENCE_POINTS[spec.reference_point]}"
    derivation, note = f"Three antennas in free space, job {result.id}, with {between}", _reference_note(inputs)
    return [
        antenna.calibrated(result, calibration, spec.valid_days, shape=antenna.shape, derivation=derivation, note=note)
        for antenna, calibration in zip(pairs.antennas(inputs), result.antennas, strict=True)
    ]


def _calibrations(found: CalibrationFindings, solution: ssm.Solution) -> list[GainCalibration]:
    uncertainty, calibrations = budget(found, solution), []
    for number, antenna in enumerate(pairs.antennas(found.inputs)):
        known_db = {kind: series(af_db) for kind, af_db in found.known_db(antenna.name).items()}
        calibration = GainCalibration(
            name=antenna.name,
            aperture_m=pairs.aperture_m(antenna, found.spec),
            af_db=series(solution.af_db[number]),
            gain_dbi=series(free_space.gain_dbi(found.spec.wanted_hz(), solution.af_db[number])),
            uncertainty_db=series(uncertainty.expanded_db[number]),
            budget_db={term: series(part[number]) for term, part in uncertainty.contributions_db.items()},
            maker_db=known_db.get("maker"),
            previous_db=known_db.get("antenna"),
        )
        calibrations.append(calibration)
    return calibrations


def _pairs(found: CalibrationFindings, solution: ssm.Solution) -> list[FreeSpacePair]:
    return [
        FreeSpacePair(
            tx_antenna=found.spec.antennas[tx],
            rx_antenna=found.spec.antennas[rx],
            attenuation_db=series(found.attenuation_db[row]),
            signal_db=series(found.qualities[row].signal_db),
            residual_db=series(solution.residual_db[row]),
        )
        for row, (tx, rx) in enumerate(found.numbers)
    ]


def _reference_note(inputs: Inputs) -> str:
    point = inputs.spec_as(FreeSpaceSpec).reference_point
    note = f"The distance of {inputs.distance_m:g} m was measured between the {REFERENCE_POINTS[point]}"
    if point == "aperture":
        return f"{note}. The factors and gains hold for that distance from the aperture, and include mismatch."
    return f"{note}. The factors and gains refer to them at any far-field distance, and include mismatch."


def _disagreement(spec: FreeSpaceSpec, solution: ssm.Solution) -> str | None:
    residual_db = np.nan_to_num(np.abs(solution.residual_db)).max(axis=0)
    worst = int(residual_db.argmax())
    if residual_db[worst] <= spec.max_residual_db:
        return None
    return (
        f"The pairs disagree by {residual_db[worst]:.2f} dB at {spec.wanted_hz()[worst] / 1e6:g} MHz, "
        f"which is more than {spec.max_residual_db:g} dB."
    )


def _summary(antennas: list[GainCalibration], reasons: list[str | None], shown: list[Shown]) -> str:
    if lacking := doubts(shown):
        without = len(reasons) - reasons.count(None)
        return " ".join([f"{without} of {len(reasons)} frequencies have no factors.", *lacking])
    widest_db = np.array([antenna.uncertainty_db for antenna in antennas], dtype=float).max()
    return (
        f"Calibrated {', '.join(antenna.name for antenna in antennas)} in free space at {len(reasons)} frequencies, "
        f"with an expanded uncertainty of at most {widest_db:.2f} dB (k = 2)."
    )


PROCEDURE = Procedure(pairs.needs, plan, evaluate, products, warnings=pairs.near_field_warnings)
