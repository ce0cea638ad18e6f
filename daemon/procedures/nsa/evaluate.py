"""Site validation: the deviation from the ideal or the reference site, and the verdict."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import ComputeError, Floats, Geometry
from siterack.daemon.procedures.attenuation import correction
from siterack.daemon.procedures.attenuation.correction import Computed
from siterack.daemon.procedures.attenuation.points import Attenuations, Measured, Points, attenuation_fields
from siterack.daemon.procedures.attenuation.response import UNCONNECTED_DB
from siterack.daemon.procedures.attenuation.scans import Scan
from siterack.daemon.procedures.attenuation.shown import Findings, header_as_run, reading_notes
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.inputs import Inputs, series, values_db
from siterack.daemon.procedures.nsa import history, independence
from siterack.daemon.procedures.nsa.plan import MUST_BE_SHOWN
from siterack.daemon.procedures.nsa.validation import Comparison, Validation
from siterack.daemon.procedures.verdict import doubts, verdict_of
from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.protocol.base import Verdict
from siterack.protocol.results import NsaCurve, NsaResult, Shown, Worst
from siterack.protocol.results.attenuation import PairUsed
from siterack.protocol.specs import NsaSpec
from siterack.protocol.tables import Table


@dataclass(frozen=True)
class _EdgeModel:
    """The deviation that the ground plane's edges cause in one scan. Calling it takes seconds."""

    width_m: float
    length_m: float
    frequency_hz: tuple[float, ...]
    geometry: Geometry

    def __call__(self) -> Floats:
        from siterack.compute.ground_plane import Plate, deviation

        return deviation(np.array(self.frequency_hz), Plate(self.width_m, self.length_m), self.geometry).deviation_db


@dataclass(frozen=True)
class _Compared:
    """One band of a curve."""

    measured: Measured
    nsa_db: Floats
    ideal_db: Floats
    coupling_db: Floats
    model_standard_db: Floats
    """NaN where ΔAF_TOT is not modelled."""

    @property
    def near_resonance(self) -> NDArray[np.bool_]:
        return correction.Modelled(self.coupling_db, self.model_standard_db).near_resonance


def computations(inputs: Inputs) -> list[Callable[[], Any]]:
    return _computations(inputs, Validation(inputs))


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> NsaResult:
    spec, validation = inputs.spec_as(NsaSpec), Validation(inputs)
    attenuations, calls = Attenuations(finished, spec), _computations(inputs, validation)
    computed: Computed = dict(zip(calls, offload(calls), strict=True))
    curves: list[NsaCurve] = []
    compared: list[_Compared] = []
    for comparisons in zip(*validation.bands, strict=True):
        bands = [_compare(each, attenuations.of(each.placement, each.scans), computed) for each in comparisons]
        for band in bands:
            _doubt_if_unconnected(band)
            _doubt_failures_near_resonance(band, spec.tolerance_db)
        curves.append(_curve(inputs, bands, computed))
        compared += bands

    found = Findings(inputs, [band.measured for band in compared])
    resonant_hz = np.concatenate([band.measured.points.frequency_hz[band.near_resonance] for band in compared])
    notes = [*correction.resonance_notes(resonant_hz), *_edge_notes(computed), *reading_notes(found)]
    shown = [must(found) for must in MUST_BE_SHOWN]
    valid_db = history.valid_deviations_db(curves)
    worst = _worst(valid_db, spec.tolerance_db)
    pairs = [_pair_used(band) for band in validation.bands]
    return NsaResult(
        **header_as_run(header, found, finished),
        verdict=verdict_of(any("fail" in curve.verdict for curve in curves), shown),
        summary=_summary(curves, worst, shown, spec.tolerance_db),
        shown=shown,
        notes=_correction_notes(validation, pairs) + notes,
        method="reference" if validation.bands[0][0].reference else "nsa",
        tolerance_db=spec.tolerance_db,
        drift_db=attenuations.drift_db,
        worst=worst,
        curves=curves,
        pairs=pairs,
        own_site_overrides=independence.overrides(inputs),
        history=[change for earlier in inputs.earlier if (change := history.change(valid_db, earlier))],
    )


def _computations(inputs: Inputs, validation: Validation) -> list[Callable[[], Any]]:
    edges = [model for scan in validation.scans if (model := _edge_model(inputs, scan))]
    return [*validation.pair_models, *dict.fromkeys(edges)]


def _edge_model(inputs: Inputs, scan: Scan) -> _EdgeModel | None:
    width_m, length_m = inputs.site.plate_width_m, inputs.site.plate_length_m
    if not (width_m and length_m) or scan.free_space or scan.placement.position != "centre":
        return None
    return _EdgeModel(width_m, length_m, scan.frequency_hz, scan.geometry)


def _compare(comparison: Comparison, measured: Measured, computed: Computed) -> _Compared:
    """NSA = A − AF_tx − AF_rx − ΔAF_TOT, against the ideal site's; or A itself, against the reference site's."""
    points = measured.points
    coupling_db, standard_db = np.zeros_like(points.measured_hz), np.full_like(points.measured_hz, np.nan)
    if comparison.reference:
        reference_db = _listed_db(comparison.reference, points)
        return _Compared(measured, points.attenuation_db, reference_db, coupling_db, standard_db)
    tx_db, rx_db = (_listed_db(table, points) for table in comparison.factors)
    if comparison.coupling:
        coupling_db = _listed_db(comparison.coupling, points)
    elif comparison.is_modelled:
        model = correction.modelled(comparison.scans, computed, comparison.share_to_correct)
        if isinstance(model, ComputeError):
            points.doubt(points.valid, f"mutual coupling cannot be computed: {model}")
        else:
            coupling_db, standard_db = model.coupling_db, model.standard_db
    nsa_db = points.attenuation_db - tx_db - rx_db - coupling_db
    return _Compared(measured, nsa_db, points.theory_db, coupling_db, standard_db)


def _doubt_if_unconnected(band: _Compared) -> None:
    """What a cable's open end picks up moves with the mast too, and must not fail the site."""
    points, deviation_db = band.measured.points, band.nsa_db - band.ideal_db
    if np.median(np.nan_to_num(deviation_db)) > UNCONNECTED_DB:
        points.unconnected[:] = True
        points.doubt(points.unconnected, "far too weak for these antennas: it is leakage or noise")


def _doubt_failures_near_resonance(band: _Compared, tolerance_db: float) -> None:
    outside = np.abs(band.nsa_db - band.ideal_db) > tolerance_db
    reason = "outside the tolerance where the antennas themselves may resonate; give a coupling table"
    band.measured.points.doubt(outside & band.near_resonance, reason)


def _listed_db(table: Table, points: Points) -> Floats:
    """A table's values where the points were read. A shift may cross its last row, which the job's own cannot."""
    shifted_db = values_db(table, points.measured_hz)
    listed_db = np.where(np.isnan(shifted_db), values_db(table, points.frequency_hz), shifted_db)
    points.doubt(np.isnan(listed_db), f"the {table.kind} table {table.name} does not cover it")
    return listed_db


def _curve(inputs: Inputs, bands: Sequence[_Compared], computed: Computed) -> NsaCurve:
    nsa_db = np.concatenate([band.nsa_db for band in bands])
    ideal_db = np.concatenate([band.ideal_db for band in bands])
    standard_db = np.concatenate([band.model_standard_db for band in bands])
    valid = np.concatenate([band.measured.points.valid for band in bands])
    within = np.abs(nsa_db - ideal_db) <= inputs.spec_as(NsaSpec).tolerance_db
    verdicts: list[Verdict] = np.select([~valid, within], ["inconclusive", "pass"], "fail").tolist()
    edges = [computed.get(_edge_model(inputs, scan)) for band in bands for scan in band.measured.scans]
    has_edges = all(isinstance(edge_db, np.ndarray) for edge_db in edges)
    return NsaCurve(
        **attenuation_fields([band.measured for band in bands]),
        nsa_db=series(nsa_db),
        theory_db=series(ideal_db),
        deviation_db=series(nsa_db - ideal_db),
        coupling_db=series(np.concatenate([band.coupling_db for band in bands])),
        coupling_uncertainty_db=None if np.isnan(standard_db).all() else series(2 * standard_db),
        edge_deviation_db=series(np.hstack(edges)) if has_edges else None,  # type: ignore[arg-type]
        verdict=verdicts,
    )


def _pair_used(band: Sequence[Comparison]) -> PairUsed:
    first = band[0]
    pair = PairUsed(
        tx_antenna=first.placement.tx.name,
        rx_antenna=first.placement.rx.name,
        low_hz=first.scans[0].frequency_hz[0],
        high_hz=first.scans[-1].frequency_hz[-1],
        correction="table" if first.coupling else "not-needed",
    )
    if any(comparison.is_modelled for comparison in band):
        return pair.model_copy(update={"correction": "model"})
    uncorrected: list[Scan] = []
    for comparison in band:
        if comparison.share_to_correct:
            uncorrected += comparison.scans
    if uncorrected:
        bound_db = correction.uncorrected_bound_db(uncorrected)
        return pair.model_copy(update={"correction": "none", "uncorrected_bound_db": bound_db})
    return pair


def _worst(valid_db: dict[history.Point, float], tolerance_db: float) -> Worst | None:
    if not valid_db:
        return None
    point = max(valid_db, key=lambda each: abs(valid_db[each]))
    margin_db = round(tolerance_db - abs(valid_db[point]), 4)
    return Worst(margin_db=margin_db, deviation_db=valid_db[point], **point._asdict())


def _summary(curves: Sequence[NsaCurve], worst: Worst | None, shown: list[Shown], tolerance_db: float) -> str:
    counts = Counter(verdict for curve in curves for verdict in curve.verdict)
    total, sentences = counts.total(), []
    if counts["fail"]:
        sentences.append(f"{counts['fail']} of {total} points are outside ±{tolerance_db:g} dB.")
    if counts["inconclusive"]:
        reasons = Counter[str]()
        for curve in curves:
            reasons.update(filter(None, curve.reason))
        reason = max(reasons, key=lambda each: reasons[each])
        sentences.append(f"{counts['inconclusive']} of {total} points are inconclusive ({reason}).")
    elif not counts["fail"]:
        sentences += doubts(shown)
    if counts["pass"] == total:
        sentences.append(f"All {total} points are within ±{tolerance_db:g} dB.")
    if worst:
        sentences.append(
            f"The worst margin is {worst.margin_db:.2f} dB at {worst.frequency_hz / 1e6:g} MHz, "
            f"{POLARIZATIONS[worst.polarization]}, {worst.position}, {worst.tx_height_m:g} m high."
        )
    return " ".join(sentences)


def _correction_notes(validation: Validation, pairs: Sequence[PairUsed]) -> list[str]:
    notes = []
    for band, pair in zip(validation.bands, pairs, strict=True):
        names, placement = f"{pair.tx_antenna} and {pair.rx_antenna}", band[0].placement
        if pair.correction == "model":
            notes.append(f"ΔAF_TOT was computed for each geometry with a thin-wire model of {names}.")
        elif pair.correction == "none":
            notes.append(
                f"No correction was made for mutual coupling and the antennas' size, since "
                f"{correction.without_shape(placement.tx, placement.rx)} and the job names no coupling table. "
                f"With a biconical or log-periodic pair it can reach {pair.uncorrected_bound_db:.1f} dB here, "
                "which then appears as deviation or hides as much."
            )
    return notes


def _edge_notes(computed: Computed) -> list[str]:
    failures = [value for call, value in computed.items() if isinstance(call, _EdgeModel)]
    return sorted({f"The edges' effect is not shown: {why}." for why in failures if isinstance(why, ComputeError)})
