"""Antenna calibration: the factors by least squares, their uncertainty, and their entry in the library."""

from collections import Counter
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from siterack.compute import ssm, uncertainty
from siterack.compute.base import ComputeError, Floats
from siterack.compute.uncertainty import Term, standard_uncertainty
from siterack.daemon.procedures.attenuation import dipole_models
from siterack.daemon.procedures.attenuation.points import Attenuations, Points, largest_drift_db
from siterack.daemon.procedures.attenuation.stations import Station
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.inputs import Inputs, series, values_db
from siterack.daemon.procedures.ssm.plan import OWN_TERMS, Scheme
from siterack.protocol.base import Series, Verdict
from siterack.protocol.results import Calibration, SsmPair, SsmResult
from siterack.protocol.specs import SsmSpec
from siterack.protocol.tables import Table


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> SsmResult:
    spec, scheme = inputs.spec_as(SsmSpec), Scheme(inputs)
    frequency_hz, attenuations = np.array(spec.wanted_hz()), Attenuations(finished, spec)
    measured = [attenuations.of(placement, stations) for placement, stations in scheme.placed.items()]
    points = [part for part, _ in measured]
    notes: list[str] = []
    known = {scheme.number[name]: values_db(table, frequency_hz) for name, table in scheme.known.items()}
    for name in scheme.known:
        points[0].doubt(np.isnan(known[scheme.number[name]]), f"the antenna table {name} does not cover it")
    coupling_db, theory_db = _modelled(scheme, spec, offload, notes)
    sums_db = np.array([_sum_db(*each) for each in zip(points, scheme.placed.values(), strict=True)]) - coupling_db
    solution = ssm.solve(scheme.pairs, sums_db, 0.0, scheme.count, known)
    budget = uncertainty.budget(
        solution, _terms(inputs, scheme, points), _known_uncertainty(scheme, frequency_hz, notes)
    )
    corrected = bool(np.any(coupling_db))
    antennas = [
        Calibration(
            name=name,
            af_db=series(solution.af_db[number]),
            uncertainty_db=series(budget.expanded_db[number]),
            budget_db={term: series(part[number]) for term, part in budget.contributions_db.items()},
            correction_db=series(solution.sensitivity[number] @ coupling_db) if corrected else None,
            maker_db=_compared(inputs.find("maker", name), frequency_hz),
            previous_db=_compared(inputs.find("antenna", name), frequency_hz),
            theory_db=series(theory_db[name]) if name in theory_db else None,
        )
        for name, number in ((name, scheme.number[name]) for name in spec.antennas)
    ]
    pairs = [
        SsmPair(**fields, reason=part.reason.tolist(), residual_db=series(residual_db))
        for (part, fields), residual_db in zip(measured, solution.residual_db, strict=True)
    ]
    reason = [next(filter(None, reasons), None) for reasons in zip(*(pair.reason for pair in pairs), strict=True)]
    verdict, summary = _conclude(spec, frequency_hz, reason, solution, budget.expanded_db)
    return SsmResult(
        **header,
        verdict=verdict,
        summary=summary,
        notes=notes + _comparisons(antennas, frequency_hz),
        frequency_hz=frequency_hz.tolist(),
        reason=reason,
        drift_db=largest_drift_db(points),
        antennas=antennas,
        pairs=pairs,
    )


def products(inputs: Inputs, result: SsmResult) -> list[Table]:
    """An inconclusive frequency becomes a hole in the table, which no later job interpolates across."""
    spec, scheme, day = inputs.spec_as(SsmSpec), Scheme(inputs), result.finished_at.date()
    if not spec.store or result.verdict == "fail" or all(result.reason):
        return []
    earlier = {name: inputs.find("antenna", name) or inputs.find("maker", name) for name in spec.antennas}
    return [
        Table(
            kind="antenna",
            name=antenna.name,
            frequency_hz=result.frequency_hz,
            value_db=antenna.af_db,
            uncertainty_db=antenna.uncertainty_db,
            serial=table.serial if (table := earlier[antenna.name]) else "",
            calibrated_on=day,
            due_on=day + timedelta(days=spec.valid_days),
            derivation=f"Standard Site Method, job {result.id}, at {inputs.distance_m:g} m"
            + (", corrected to free space" if antenna.correction_db else ""),
            simulated=result.simulated,
            size_m=scheme.antennas[antenna.name].size_m,
            dipole=scheme.antennas[antenna.name].dipole,
        )
        for antenna in result.antennas
    ]


def _sum_db(points: Points, stations: list[Station]) -> Floats:
    """The pair's two factors added up; NaN where the point is doubtful."""
    parts = zip(stations, np.split(points.measured_hz, len(stations)), strict=True)
    theory_db = np.concatenate([station.theory_db(part_hz) for station, part_hz in parts])
    return np.where(points.sound, points.attenuation_db - theory_db, np.nan)


def _modelled(scheme: Scheme, spec: SsmSpec, offload: Offload, notes: list[str]) -> tuple[Floats, dict[str, Floats]]:
    """Each pair's ΔAF_TOT if all antennas are dipoles, else zeros; and the modelled factor of each dipole."""
    pairs = list(scheme.placed.values()) if scheme.modelled else []
    dipoles = {
        name: partial(dipole_models.free_space_af_db, scheme.antennas[name], spec.wanted_hz())
        for name in spec.antennas
        if scheme.antennas[name].dipole
    }
    values = offload([*(partial(dipole_models.coupling_db, stations) for stations in pairs), *dipoles.values()])
    coupling, factors = values[: len(pairs)], dict(zip(dipoles, values[len(pairs) :], strict=True))
    theory_db = {name: af_db for name, af_db in factors.items() if not isinstance(af_db, ComputeError)}
    if failure := next((value for value in coupling if isinstance(value, ComputeError)), None):
        notes.append(f"The factors are not corrected to free space: {failure}.")
    elif coupling:
        notes.append("The factors are corrected to free space with a thin-wire model of the dipoles.")
        return np.array(coupling), theory_db
    return np.zeros((len(scheme.pairs), len(spec.wanted_hz()))), theory_db


def _terms(inputs: Inputs, scheme: Scheme, points: list[Points]) -> list[Term]:
    def measured(name: str) -> Floats:
        return np.array([np.where(part.sound, getattr(part, name), np.nan) for part in points])

    laboratory = inputs.uncertainty
    errors_m = [float(standard_uncertainty(m, "rectangular")) for m in (laboratory.distance_m, laboratory.height_m)]
    geometry_db = [np.concatenate([_geometry_db(s, *errors_m) for s in group]) for group in scheme.placed.values()]
    # At worst an unwanted signal adds to ours in amplitude, at any phase.
    ambient_db = 20 * np.log10(1 + 10 ** (-measured("signal_db") / 20))
    own = (
        (np.array(geometry_db), True),
        (standard_uncertainty(np.abs(measured("drift_db")) / 2, "rectangular"), False),
        (standard_uncertainty(ambient_db, "u-shaped"), False),
        (standard_uncertainty(measured("sampling_loss_db"), "rectangular"), False),
    )
    return [
        *(Term(t.name, standard_uncertainty(t.half_width_db, t.distribution), t.common) for t in laboratory.terms),
        *(Term(name, *term) for name, term in zip(OWN_TERMS, own, strict=True)),
    ]


def _geometry_db(station: Station, distance_error_m: float, height_error_m: float) -> Floats:
    if station.free_space:
        return np.full(len(station.frequency_hz), 20 * np.log10(1 + distance_error_m / station.geometry.distance_m))
    return uncertainty.geometry_sensitivity_db(station.frequency_hz, station.geometry, distance_error_m, height_error_m)


def _known_uncertainty(scheme: Scheme, frequency_hz: Floats, notes: list[str]) -> dict[int, Floats]:
    found = {}
    for name, table in scheme.known.items():
        if table.uncertainty_db:
            expanded_db = values_db(table.model_copy(update={"value_db": table.uncertainty_db}), frequency_hz)
            found[scheme.number[name]] = expanded_db / uncertainty.COVERAGE_FACTOR
        else:
            notes.append(f"The table of {name} states no uncertainty, so the budget is too small by that much.")
    return found


def _compared(table: Table | None, frequency_hz: Floats) -> Series | None:
    return series(values_db(table, frequency_hz)) if table else None


def _comparisons(antennas: list[Calibration], frequency_hz: Floats) -> list[str]:
    notes = []
    for antenna in antennas:
        for what, other in (("the maker's table", antenna.maker_db), ("its previous calibration", antenna.previous_db)):
            change_db = np.array(antenna.af_db, dtype=float) - np.array(other or np.nan, dtype=float)
            if not np.isnan(change_db).all():
                at = np.nanargmax(np.abs(change_db))
                notes.append(
                    f"{antenna.name} differs from {what} by at most {change_db[at]:+.2f} dB, "
                    f"at {frequency_hz[at] / 1e6:g} MHz."
                )
    return notes


def _conclude(
    spec: SsmSpec, frequency_hz: Floats, reason: list[str | None], solution: ssm.Solution, expanded_db: Floats
) -> tuple[Verdict, str]:
    residual_db = np.nan_to_num(np.abs(solution.residual_db)).max(axis=0)
    if residual_db.max() > spec.max_residual_db:
        where = f"{residual_db.max():.2f} dB at {frequency_hz[residual_db.argmax()] / 1e6:g} MHz"
        return "fail", f"The pairs disagree: a residual of {where} is more than {spec.max_residual_db:g} dB."
    if doubts := Counter(filter(None, reason)):
        counted = f"{doubts.total()} of {len(reason)} frequencies"
        return "inconclusive", f"{counted} are inconclusive and have no factors ({doubts.most_common(1)[0][0]})."
    widest_db = np.nan_to_num(expanded_db).max()
    return "pass", (
        f"Calibrated {', '.join(spec.antennas)} at {len(reason)} frequencies, "
        f"with an expanded uncertainty of at most {widest_db:.2f} dB (k = 2)."
    )
