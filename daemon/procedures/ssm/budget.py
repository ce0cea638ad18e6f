"""A calibration's uncertainty budget: the laboratory's terms, the run's own, and those of what it assumes."""

from collections.abc import Sequence

import numpy as np

from siterack.compute import ssm, uncertainty
from siterack.compute.base import Floats
from siterack.compute.readings.tables import interpolate
from siterack.compute.uncertainty import COVERAGE_FACTOR, KNOWN_ANTENNA, Budget, Term, standard_uncertainty
from siterack.daemon.procedures.attenuation.points import Measured
from siterack.daemon.procedures.attenuation.scans import Scan
from siterack.daemon.procedures.attenuation.shown import Findings
from siterack.daemon.procedures.inputs import Inputs, Refused, values_db
from siterack.daemon.procedures.ssm.scheme import Scheme, repeated
from siterack.protocol.results import Shown
from siterack.protocol.specs import SsmSpec
from siterack.protocol.tables import Table

GEOMETRY = "distance and heights"
DRIFT = "source drift"
AMBIENT = "noise and ambient"
SAMPLING = "height sampling"
IDENTICAL = "antennas taken as identical"
MODEL = "antenna model"
COUPLING_TABLE = "coupling table"


def check_names(inputs: Inputs) -> None:
    own = [GEOMETRY, DRIFT, AMBIENT, SAMPLING, IDENTICAL, MODEL, COUPLING_TABLE, KNOWN_ANTENNA]
    if twice := repeated([*own, *(term.name for term in inputs.uncertainty.terms)]):
        raise Refused(f"The budget has two terms called {twice!r}", "Rename one under [uncertainty].")


def budget(
    inputs: Inputs, scheme: Scheme, measured: Sequence[Measured], solution: ssm.Solution, model_db: Floats | None
) -> Budget:
    """`model_db` is the standard uncertainty of the modelled ΔAF_TOT, if that was applied."""
    spec, frequency_hz = inputs.spec_as(SsmSpec), np.array(scheme.frequency_hz)
    terms = [
        Term(term.name, standard_uncertainty(term.half_width_db, term.distribution), term.common)
        for term in inputs.uncertainty.terms
    ]
    terms += _measured_terms(inputs, measured)
    if model_db is not None:
        terms.append(Term(MODEL, model_db, common=True))
    if scheme.coupling:
        terms.append(Term(COUPLING_TABLE, _standard_db(scheme.coupling, frequency_hz, spec), common=True))
    known_db = {scheme.number[name]: _standard_db(table, frequency_hz, spec) for name, table in scheme.known.items()}
    found = uncertainty.budget(solution, terms, known_db)
    if spec.identical:
        return found.with_term(IDENTICAL, _identical_db(inputs, frequency_hz))
    return found


def unstated(inputs: Inputs) -> list[str]:
    """A sentence for each table that the factors rest on and whose uncertainty is not known everywhere."""
    spec, scheme, sentences = inputs.spec_as(SsmSpec), Scheme(inputs), []
    frequency_hz = np.array(scheme.frequency_hz)
    for table in filter(None, [*scheme.known.values(), scheme.coupling]):
        if count := int(np.isnan(_standard_db(table, frequency_hz, spec)).sum()):
            sentences.append(
                f"The {table.kind} table {table.name} states no uncertainty at {count} of {len(frequency_hz)} "
                "frequencies, so the factors have none there. Add it to the table, or give table_uncertainty_db."
            )
    return sentences


def uncertainty_is_known(found: Findings) -> Shown:
    lacking, given_db = unstated(found.inputs), found.inputs.spec_as(SsmSpec).table_uncertainty_db
    evidence = "Every term of the budget has a value at every frequency that has factors."
    if given_db:
        evidence += f" Where a table states no uncertainty, the job's {given_db:g} dB (k = 2) was taken."
    claim = "The uncertainty is known"
    return Shown(name="uncertainty-known", claim=claim, shown=not lacking, evidence=" ".join(lacking) or evidence)


def _measured_terms(inputs: Inputs, measured: Sequence[Measured]) -> list[Term]:
    points = [each.points for each in measured]
    valid = np.array([each.valid for each in points])
    drift_db = np.where(valid, [each.drift_db for each in points], np.nan)
    signal_db = np.where(valid, [each.signal_db for each in points], np.nan)
    sampling_loss_db = np.where(valid, [each.sampling_loss_db for each in points], np.nan)
    # At worst an unwanted signal adds to ours in amplitude, at any phase.
    ambient_db = 20 * np.log10(1 + 10 ** (-signal_db / 20))
    geometry_db = []
    for pair in measured:
        geometry_db.append(np.concatenate([_geometry_db(scan, inputs) for scan in pair.scans]))
    return [
        Term(GEOMETRY, np.array(geometry_db), common=True),
        Term(DRIFT, standard_uncertainty(np.abs(drift_db) / 2, "rectangular"), common=False),
        Term(AMBIENT, standard_uncertainty(ambient_db, "u-shaped"), common=False),
        Term(SAMPLING, standard_uncertainty(sampling_loss_db, "rectangular"), common=False),
    ]


def _geometry_db(scan: Scan, inputs: Inputs) -> Floats:
    distance_error_m = float(standard_uncertainty(inputs.uncertainty.distance_m, "rectangular"))
    height_error_m = float(standard_uncertainty(inputs.uncertainty.height_m, "rectangular"))
    if scan.free_space:
        return np.full(len(scan.frequency_hz), 20 * np.log10(1 + distance_error_m / scan.geometry.distance_m))
    return uncertainty.geometry_sensitivity_db(scan.frequency_hz, scan.geometry, distance_error_m, height_error_m)


def _standard_db(table: Table, frequency_hz: Floats, spec: SsmSpec) -> Floats:
    """A table's standard uncertainty, NaN where unknown. Nothing measured is exact, so a zero is a blank too."""
    stated_db = np.array(table.uncertainty_db or np.zeros(len(table.value_db)), dtype=np.float64)
    expanded_db = interpolate(table.frequency_hz, np.where(stated_db > 0, stated_db, np.nan), frequency_hz)
    return np.where(np.isnan(expanded_db), spec.table_uncertainty_db or np.nan, expanded_db) / COVERAGE_FACTOR


def _identical_db(inputs: Inputs, frequency_hz: Floats) -> Floats:
    """Both antennas get the mean of their factors, which is half their difference from either."""
    spec = inputs.spec_as(SsmSpec)
    assumed_db = standard_uncertainty(np.full(len(frequency_hz), spec.identical_within_db / 2), "rectangular")
    for kind in ("antenna", "maker"):
        first, second = (inputs.find(kind, name) for name in spec.antennas)
        if first and second:
            listed_db = np.abs(values_db(first, frequency_hz) - values_db(second, frequency_hz))
            assumed_db = np.fmax(assumed_db, standard_uncertainty(listed_db / 2, "rectangular"))
    return assumed_db
