"""Site validation: the deviation from the ideal or the reference site, and the verdict."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from siterack.compute.base import ComputeError, Floats
from siterack.daemon.procedures.attenuation import dipole_models
from siterack.daemon.procedures.attenuation.points import Attenuations, Points, largest_drift_db
from siterack.daemon.procedures.attenuation.stations import Placement, Station
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.inputs import Earlier, EarlierCurve, Inputs, series, values_db
from siterack.daemon.procedures.nsa import plan as nsa
from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.protocol.base import Verdict
from siterack.protocol.results import Change, NsaCurve, NsaResult, Worst
from siterack.protocol.specs import NsaSpec

Placed = dict[Placement, list[Station]]


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> NsaResult:
    spec, placed = inputs.spec_as(NsaSpec), nsa.placements(inputs)
    attenuations = Attenuations(finished, spec)
    coupling, edges = _modelled(inputs, placed, offload)
    curves, all_points = [], []
    for placement, stations in placed.items():
        points, measured = attenuations.of(placement, stations)
        if isinstance(edge_db := edges.get(placement), np.ndarray):
            measured["edge_deviation_db"] = series(edge_db)
        curves.append(_curve(inputs, stations, points, measured, coupling.get(placement)))
        all_points.append(points)
    worst = _worst(curves, spec.tolerance_db)
    verdict, summary = _conclude(curves, worst, spec.tolerance_db)
    return NsaResult(
        **header,
        verdict=verdict,
        summary=summary,
        notes=_notes(curves, coupling, edges),
        method="reference" if spec.reference else "nsa",
        tolerance_db=spec.tolerance_db,
        drift_db=largest_drift_db(all_points),
        worst=worst,
        curves=curves,
        history=[change for earlier in inputs.earlier if (change := _change(curves, earlier))],
    )


def as_earlier(result: NsaResult) -> Earlier:
    """What a later validation is compared with."""
    return Earlier(id=result.id, finished_at=result.finished_at, verdict=result.verdict, curves=_sound(result.curves))


def _modelled(inputs: Inputs, placed: Placed, offload: Offload) -> tuple[dict[Placement, Any], dict[Placement, Any]]:
    """ΔAF_TOT of dipoles, and the deviation that the ground plane's edges cause; or for each, why not."""
    spec, site = inputs.spec_as(NsaSpec), inputs.site
    geometries = {(p.polarization, p.tx_height_m): stations for p, stations in placed.items()}
    coupled = geometries if nsa.is_modelled(spec, next(iter(placed))) else {}
    calls = [partial(dipole_models.coupling_db, stations) for stations in coupled.values()]
    edged = []
    if site.plate_width_m and site.plate_length_m and site.kind != "far":
        edged = [placement for placement in placed if placement.position == "centre"]
        calls += [partial(_edge_db, site.plate_width_m, site.plate_length_m, placed[p]) for p in edged]
    values = offload(calls)
    by_geometry = dict(zip(coupled, values, strict=False))
    coupling = {p: by_geometry[p.polarization, p.tx_height_m] for p in placed if coupled}
    return coupling, dict(zip(edged, values[len(coupled) :], strict=True))


def _edge_db(width_m: float, length_m: float, stations: Sequence[Station]) -> Floats:
    from siterack.compute.ground_plane import Plate, deviation

    plate = Plate(width_m, length_m)
    return np.concatenate([deviation(np.array(s.frequency_hz), plate, s.geometry).deviation_db for s in stations])


def _curve(inputs: Inputs, stations: list[Station], points: Points, measured: dict[str, Any], model: Any) -> NsaCurve:
    spec, at_hz = inputs.spec_as(NsaSpec), points.measured_hz
    listed_db = []
    for table in nsa.tables_for(inputs, stations[0].placement):
        shifted_db = values_db(table, at_hz)  # A shift may cross the table's last row, which the job's own cannot.
        listed_db.append(np.where(np.isnan(shifted_db), values_db(table, points.frequency_hz), shifted_db))
        points.doubt(np.isnan(listed_db[-1]), f"the {table.kind} table {table.name} does not cover it")
    if isinstance(model, ComputeError):
        points.doubt(points.sound, f"mutual coupling cannot be computed: {model}")
    coupling_db = (
        model if isinstance(model, np.ndarray) else listed_db[2] if spec.coupling and not spec.reference else 0 * at_hz
    )
    if spec.reference:
        nsa_db, theory_db = points.attenuation_db, listed_db[0]
    else:
        nsa_db = points.attenuation_db - listed_db[0] - listed_db[1] - coupling_db
        parts = zip(stations, np.split(at_hz, len(stations)), strict=True)
        theory_db = np.concatenate([station.theory_db(part_hz) for station, part_hz in parts])
    deviation_db = nsa_db - theory_db
    judged = zip(points.sound.tolist(), (np.abs(deviation_db) <= spec.tolerance_db).tolist(), strict=True)
    return NsaCurve(
        **measured,
        nsa_db=series(nsa_db),
        theory_db=series(theory_db),
        deviation_db=series(deviation_db),
        coupling_db=series(coupling_db),
        reason=points.reason.tolist(),
        verdict=["inconclusive" if not sound else "pass" if within else "fail" for sound, within in judged],
    )


def _sound(curves: Sequence[NsaCurve]) -> list[EarlierCurve]:
    return [
        EarlierCurve(
            polarization=curve.polarization,
            position=curve.position,
            tx_height_m=curve.tx_height_m,
            frequency_hz=curve.frequency_hz,
            deviation_db=[None if why else db for db, why in zip(curve.deviation_db, curve.reason, strict=True)],
        )
        for curve in curves
    ]


def _worst(curves: Sequence[NsaCurve], tolerance_db: float) -> Worst | None:
    sound = (
        (deviation_db, frequency_hz, curve)
        for curve in _sound(curves)
        for frequency_hz, deviation_db in zip(curve.frequency_hz, curve.deviation_db, strict=True)
        if deviation_db is not None
    )
    if not (found := max(sound, key=lambda point: abs(point[0]), default=None)):
        return None
    deviation_db, frequency_hz, curve = found
    return Worst(
        margin_db=round(tolerance_db - abs(deviation_db), 4),
        deviation_db=deviation_db,
        frequency_hz=frequency_hz,
        polarization=curve.polarization,
        position=curve.position,
        tx_height_m=curve.tx_height_m,
    )


def _conclude(curves: Sequence[NsaCurve], worst: Worst | None, tolerance_db: float) -> tuple[Verdict, str]:
    """One sound point outside the tolerance fails the site, whatever the doubtful ones would have shown."""
    counts = Counter(verdict for curve in curves for verdict in curve.verdict)
    total, sentences = counts.total(), []
    if counts["fail"]:
        sentences.append(f"{counts['fail']} of {total} points are outside ±{tolerance_db:g} dB.")
    if counts["inconclusive"]:
        reason = Counter(why for curve in curves for why in curve.reason if why).most_common(1)[0][0]
        sentences.append(f"{counts['inconclusive']} of {total} points are inconclusive ({reason}).")
    sentences = sentences or [f"All {total} points are within ±{tolerance_db:g} dB."]
    if worst:
        sentences.append(
            f"The worst margin is {worst.margin_db:.2f} dB at {worst.frequency_hz / 1e6:g} MHz, "
            f"{POLARIZATIONS[worst.polarization]}, {worst.position}, {worst.tx_height_m:g} m high."
        )
    return "fail" if counts["fail"] else "inconclusive" if counts["inconclusive"] else "pass", " ".join(sentences)


def _change(curves: Sequence[NsaCurve], earlier: Earlier) -> Change | None:
    def by_point(of: Sequence[EarlierCurve]) -> dict[tuple[Any, ...], float]:
        return {
            (hz, curve.polarization, curve.position, curve.tx_height_m): db
            for curve in of
            for hz, db in zip(curve.frequency_hz, curve.deviation_db, strict=True)
            if db is not None
        }

    then = by_point(earlier.curves)
    changes = {point: db - then[point] for point, db in by_point(_sound(curves)).items() if point in then}
    if not changes:
        return None
    largest = max(changes, key=lambda point: abs(changes[point]))
    return Change(
        id=earlier.id,
        finished_at=earlier.finished_at,
        verdict=earlier.verdict,
        points=len(changes),
        rms_change_db=round(float(np.sqrt(np.mean(np.square(list(changes.values()))))), 4),
        largest_change_db=round(changes[largest], 4),
        frequency_hz=largest[0],
        polarization=largest[1],
    )


def _notes(curves: Sequence[NsaCurve], coupling: dict[Placement, Any], edges: dict[Placement, Any]) -> list[str]:
    notes = {f"The edges' effect is not shown: {why}." for why in edges.values() if isinstance(why, ComputeError)}
    if coupling:
        notes.add("ΔAF_TOT was computed with a thin-wire model of the two dipoles.")
    pairs = (pair for curve in curves for pair in zip(curve.frequency_hz, curve.measured_hz, strict=True))
    if shifted := sum(abs(wanted - measured) > 100 for wanted, measured in pairs):
        notes.add(f"{shifted} points were read at a shifted frequency, to escape ambient signals.")
    return sorted(notes)
