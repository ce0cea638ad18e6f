"""Antenna calibration: the factors by least squares, referred to free space, and their entry in the library."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from siterack.compute import ssm
from siterack.compute.base import ComputeError, Floats
from siterack.compute.uncertainty import Budget
from siterack.daemon.config import Uncertainty
from siterack.daemon.procedures.attenuation import correction
from siterack.daemon.procedures.attenuation.correction import Computed
from siterack.daemon.procedures.attenuation.points import Attenuations, Measured, Points, attenuation_fields
from siterack.daemon.procedures.attenuation.shown import header_as_run, reading_notes, scan_lack
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.inputs import Inputs, series, values_db
from siterack.daemon.procedures.ssm.budget import budget
from siterack.daemon.procedures.ssm.plan import MUST_BE_SHOWN
from siterack.daemon.procedures.ssm.plausibility import CalibrationFindings, Factors, factors_are_plausible
from siterack.daemon.procedures.ssm.scheme import Scheme
from siterack.daemon.procedures.verdict import doubts, verdict_of
from siterack.protocol.base import Series
from siterack.protocol.results import Calibration, Shown, SsmPair, SsmResult
from siterack.protocol.shapes import DipoleShape
from siterack.protocol.specs import SsmSpec
from siterack.protocol.tables import Table


@dataclass(frozen=True)
class _Correction:
    """ΔAF_TOT of every pair, which refers the factors to free space."""

    source: Literal["model", "table", "none"]
    note: str
    coupling_db: Floats
    """Pairs × frequencies."""
    model_standard_db: Floats | None = None
    bound_db: float | None = None


@dataclass(frozen=True)
class _Compared:
    """The factors that were known of an antenna before, at the job's frequencies."""

    maker_db: Floats | None
    previous_db: Floats | None
    modelled_db: Floats | None

    @classmethod
    def of(cls, name: str, inputs: Inputs, scheme: Scheme, computed: Computed) -> "_Compared":
        maker, previous = inputs.find("maker", name), inputs.find("antenna", name)
        modelled_db = computed.get(scheme.factor_models.get(name))
        return cls(
            values_db(maker, scheme.frequency_hz) if maker else None,
            values_db(previous, scheme.frequency_hz) if previous else None,
            modelled_db if isinstance(modelled_db, np.ndarray) else None,
        )

    @property
    def all_db(self) -> list[Floats]:
        return [each for each in (self.maker_db, self.previous_db, self.modelled_db) if each is not None]


def computations(inputs: Inputs) -> list[Callable[[], Any]]:
    return _computations(Scheme(inputs))


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> SsmResult:
    spec, scheme = inputs.spec_as(SsmSpec), Scheme(inputs)
    attenuations, calls = Attenuations(finished, spec), _computations(scheme)
    measured = [attenuations.of(placement, scans) for placement, scans in scheme.placed.items()]
    computed: Computed = dict(zip(calls, offload(calls), strict=True))
    corrected = _correction(spec, scheme, computed)
    _doubt_where_unknown(scheme, measured[0].points)

    compared = {name: _Compared.of(name, inputs, scheme, computed) for name in spec.antennas}
    af_db, frequency_hz = _solve(scheme, measured, corrected).af_db, np.array(scheme.frequency_hz)
    factors = [Factors(name, frequency_hz, af_db[scheme.number[name]], compared[name].all_db) for name in spec.antennas]
    found = CalibrationFindings(inputs, measured, factors)
    shown = [must(found) for must in MUST_BE_SHOWN]
    _doubt_all_if_astray(found)

    solution = _solve(scheme, measured, corrected)
    uncertainty = budget(inputs, scheme, measured, solution, corrected.model_standard_db)
    antennas = [
        _calibration(name, scheme.number[name], solution, uncertainty, corrected, compared[name])
        for name in spec.antennas
    ]
    pairs = [
        SsmPair(**attenuation_fields([each]), residual_db=series(residual_db))
        for each, residual_db in zip(measured, solution.residual_db, strict=True)
    ]
    reasons_by_frequency = zip(*(pair.reason for pair in pairs), strict=True)
    reason = [next(filter(None, reasons), None) for reasons in reasons_by_frequency]
    disagreement = _disagreement(spec, frequency_hz, solution)
    return SsmResult(
        **header_as_run(header, found, finished),
        verdict=verdict_of(bool(disagreement), shown),
        summary=disagreement or _summary(antennas, reason, shown),
        shown=shown,
        notes=[corrected.note, *reading_notes(found), *_comparisons(antennas, frequency_hz)],
        frequency_hz=scheme.frequency_hz,
        reason=reason,
        drift_db=attenuations.drift_db,
        antennas=antennas,
        pairs=pairs,
        correction=corrected.source,
        uncorrected_bound_db=corrected.bound_db,
        default_budget=inputs.uncertainty.terms == Uncertainty().terms,
        geometry_specific=scheme.holds_only_here(corrected=corrected.source != "none"),
    )


def products(inputs: Inputs, result: SsmResult) -> list[Table]:
    spec, scheme = inputs.spec_as(SsmSpec), Scheme(inputs)
    if not spec.store or result.verdict == "fail" or all(result.reason):
        return []
    over_ground = result.geometry_specific and inputs.site.kind != "far"
    derivation = f"Standard Site Method, job {result.id}, at {inputs.distance_m:g} m"
    if result.correction != "none":
        derivation += ", corrected to free space"
    tables = []
    for calibration in result.antennas:
        antenna = scheme.antennas[calibration.name]
        dipole = antenna.shape if isinstance(antenna.shape, DipoleShape) else None
        tables.append(
            antenna.calibrated(
                result,
                calibration,
                spec.valid_days,
                derivation=derivation,
                dipole=dipole,
                shape=None if dipole else antenna.shape,
                distance_m=inputs.distance_m if result.geometry_specific else None,
                polarization=spec.polarization if over_ground else None,
                tx_height_m=spec.tx_height_m if over_ground else None,
            )
        )
    return tables


def _computations(scheme: Scheme) -> list[Callable[[], Any]]:
    return [*scheme.pair_models, *dict.fromkeys(scheme.factor_models.values())]


def _doubt_where_unknown(scheme: Scheme, points: Points) -> None:
    for table in filter(None, [*scheme.known.values(), scheme.coupling]):
        uncovered = np.isnan(values_db(table, scheme.frequency_hz))
        points.doubt(uncovered, f"the {table.kind} table {table.name} does not cover it")


def _doubt_all_if_astray(found: CalibrationFindings) -> None:
    """A doubt about a whole scan or antenna leaves no factors, which would otherwise displace good ones."""
    for each in filter(scan_lack, found.measured):
        each.points.doubt(each.points.valid, "the level did not follow the antenna as it must in this geometry")
    if not factors_are_plausible(found).shown:
        points = found.measured[0].points
        points.doubt(points.valid, "the factors are too far from what is known of the antennas; see max_change_db")


def _calibration(
    name: str, number: int, solution: ssm.Solution, uncertainty: Budget, corrected: _Correction, compared: _Compared
) -> Calibration:
    correction_db = solution.sensitivity[number] @ corrected.coupling_db
    return Calibration(
        name=name,
        af_db=series(solution.af_db[number]),
        uncertainty_db=series(uncertainty.expanded_db[number]),
        budget_db={term: series(part[number]) for term, part in uncertainty.contributions_db.items()},
        correction_db=None if corrected.source == "none" else series(correction_db),
        maker_db=_optional_series(compared.maker_db),
        previous_db=_optional_series(compared.previous_db),
        theory_db=_optional_series(compared.modelled_db),
    )


def _solve(scheme: Scheme, measured: Sequence[Measured], corrected: _Correction) -> ssm.Solution:
    """AF_tx + AF_rx = A − NSA − ΔAF_TOT for each pair. A doubtful point leaves its frequency without factors."""
    points = [each.points for each in measured]
    sums_db = np.array([np.where(each.valid, each.attenuation_db - each.theory_db, np.nan) for each in points])
    known_db = {scheme.number[name]: values_db(table, scheme.frequency_hz) for name, table in scheme.known.items()}
    return ssm.solve(scheme.pairs, sums_db - corrected.coupling_db, 0.0, scheme.count, known_db)


def _correction(spec: SsmSpec, scheme: Scheme, computed: Computed) -> _Correction:
    if table := scheme.coupling:
        coupling_db = np.tile(values_db(table, scheme.frequency_hz), (len(scheme.pairs), 1))
        return _Correction(
            "table", f"The factors are corrected to free space with the table {table.name}.", coupling_db
        )
    if spec.geometry_specific:
        return _no_correction(scheme, "the job asks for factors that hold for its own geometry")
    if not scheme.is_modelled:
        lack = correction.without_shape(*scheme.antennas.values())
        return _no_correction(scheme, f"{lack} and the job names no coupling table")
    models = []
    for placement, scans in scheme.placed.items():
        model = correction.modelled(scans, computed, scheme.share_to_correct(placement))
        if isinstance(model, ComputeError):
            return _no_correction(scheme, str(model))
        models.append(model)
    note = "The factors are corrected to free space with a thin-wire model of the antennas."
    near_resonance = np.any([model.near_resonance for model in models], axis=0)
    note = " ".join([note, *correction.resonance_notes(np.array(scheme.frequency_hz)[near_resonance])])
    # A dimension that is wrong is wrong in every pair, so the pairs share one error: that of the least sure.
    standard_db = np.max([model.standard_db for model in models], axis=0)
    return _Correction("model", note, np.array([model.coupling_db for model in models]), standard_db)


def _no_correction(scheme: Scheme, why: str) -> _Correction:
    """Each of three antennas takes half of a pair's ΔAF_TOT, and one against a known antenna all of it."""
    bound_db = correction.uncorrected_bound_db(scheme.scans) * (1.0 if scheme.known else 0.5)
    note = (
        f"No correction to free space was made, since {why}. For a biconical or log-periodic antenna it can reach "
        f"{bound_db:.1f} dB in this geometry, which the uncertainty does not include."
    )
    return _Correction("none", note, np.zeros((len(scheme.pairs), len(scheme.frequency_hz))), bound_db=bound_db)


def _optional_series(values: Floats | None) -> Series | None:
    return None if values is None else series(values)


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


def _disagreement(spec: SsmSpec, frequency_hz: Floats, solution: ssm.Solution) -> str | None:
    residual_db = np.nan_to_num(np.abs(solution.residual_db)).max(axis=0)
    if residual_db.max() <= spec.max_residual_db:
        return None
    where = f"{residual_db.max():.2f} dB at {frequency_hz[residual_db.argmax()] / 1e6:g} MHz"
    return f"The pairs disagree: a residual of {where} is more than {spec.max_residual_db:g} dB."


def _summary(antennas: list[Calibration], reason: list[str | None], shown: list[Shown]) -> str:
    if reasons := Counter(filter(None, reason)):
        counted = f"{reasons.total()} of {len(reason)} frequencies"
        return f"{counted} are inconclusive and have no factors ({reasons.most_common(1)[0][0]})."
    if not_shown := doubts(shown):
        return " ".join(not_shown)
    widest_db = np.array([antenna.uncertainty_db for antenna in antennas], dtype=float).max()
    return (
        f"Calibrated {', '.join(antenna.name for antenna in antennas)} at {len(reason)} frequencies, "
        f"with an expanded uncertainty of at most {widest_db:.2f} dB (k = 2)."
    )
