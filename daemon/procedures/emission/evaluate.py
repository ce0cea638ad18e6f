"""Radiated emissions: each final reading against its limit, and whether anything could have been missed."""

from typing import Any

import numpy as np

from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.emission.field import Field
from siterack.daemon.procedures.emission.plan import AMBIENT, AMBIENT_AGAIN, PEAKS, final_key, shortlist
from siterack.daemon.procedures.emission.prescan import ALLOWANCE_DB, Prescan
from siterack.daemon.procedures.inputs import Inputs, series
from siterack.daemon.procedures.sweeps.record import unpack
from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.daemon.store.records import Reading
from siterack.protocol.base import Verdict
from siterack.protocol.results import EmissionResult, Final, Spectrum
from siterack.protocol.specs import EmissionSpec

_POINTS = 1500
_CLEAR_OF_AMBIENT_DB = 6.0
_JOIN_HZ = 1e6
_NAMED = 12


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> EmissionResult:
    field, picked = Field(inputs), finished[PEAKS].details
    spec = field.spec
    prescans = {p: Prescan(finished, p, field, [AMBIENT, AMBIENT_AGAIN]) for p in field.limits}
    finals = [_final(finished[final_key(hz, p)], prescans[p], field) for hz, p in picked["chosen"]]
    finals.sort(key=lambda final: (final.frequency_hz, final.polarization))
    masked = _joined(sorted(span for prescan in prescans.values() for span in prescan.masked_hz()))
    # Picked anew, since a corrected table can bring a peak up to the limit that the job had no reason to measure.
    skipped = [
        peak
        for peak in shortlist(list(prescans.values()), _added_db(spec) + _guard_db(spec))
        if not any(p == peak.polarization and prescans[p].is_near(hz, peak.frequency_hz) for hz, p in picked["chosen"])
    ]
    doubts = []
    if any(prescan.overload for prescan in prescans.values()):
        doubts.append("The receiver was overloaded in the prescan: raise attenuation_db.")
    if masked:
        spans = [f"{low / 1e6:.1f}-{high / 1e6:.1f}" for low, high in masked]
        doubts.append(f"Ambient, noise or a missing table value could hide an emission at {_listed(spans)} MHz.")
    if skipped:
        hertz = [f"{hz / 1e6:.2f}" for hz in sorted({peak.frequency_hz for peak in skipped})]
        doubts.append(f"Peaks within {ALLOWANCE_DB:g} dB of the limit have no final reading, at {_listed(hertz)} MHz.")
    verdict, summary = _conclude(finals, doubts)
    limits = {limit.name: limit for limit in field.limits.values()}
    notes = [f"The limit {name} is derived. {limit.derivation}" for name, limit in limits.items() if limit.derivation]
    notes += ["The operator edited the list of peaks."] * picked["edited"]
    notes += ["There was no ambient scan: all that was received is put down to the equipment."] * (
        not spec.ambient_scan
    )
    return EmissionResult(
        **header,
        verdict=verdict,
        summary=summary,
        notes=notes,
        limit=", ".join(limits),
        decision_rule=_rule(spec),
        spectra=[_spectrum(prescan) for prescan in prescans.values()],
        finals=finals,
        masked_hz=masked,
    )


def _final(reading: Reading, prescan: Prescan, field: Field) -> Final:
    *_, centring, dwelling = unpack(reading)
    frequency_hz, spec, pattern = dwelling.settings.start_hz, field.spec, reading.details["pattern"]
    peak_dbuv, reading_dbuv = float(centring.level_dbuv.max()), float(dwelling.level_dbuv.max())
    correction_db = float(field.correction_db(frequency_hz))
    limit_dbuv_m = float(field.limit_dbuv_m(frequency_hz, prescan.polarization))
    margin_db = limit_dbuv_m - reading_dbuv - correction_db
    left_db = margin_db - _added_db(spec)
    ambient_dbuv, threshold_dbuv = prescan.ambient_at(frequency_hz)
    verdict: Verdict = "pass" if left_db >= 0 else "fail"
    reason = None
    if np.isnan(margin_db):
        verdict, reason = "inconclusive", "a table does not cover it"
    elif centring.rows["overload"].any() or dwelling.rows["overload"].any():
        verdict, reason = "inconclusive", "overload: raise attenuation_db"
    elif abs(left_db) < _guard_db(spec):
        verdict, reason = "inconclusive", "within the uncertainty of the limit"
    elif (peak_dbuv if verdict == "pass" else reading_dbuv) - ambient_dbuv < _CLEAR_OF_AMBIENT_DB:
        # What is under the limit with the ambient in it is under the limit without. Over it, a carrier may have set
        # the quasi-peak reading even where pulses stand far above it.
        verdict = "pass" if verdict == "pass" else "inconclusive"
        same = peak_dbuv < threshold_dbuv
        reason = "also there with the equipment off" if same else "ambient or noise adds to the reading"
    levels = {
        "reading_dbuv": reading_dbuv,
        "correction_db": correction_db,
        "peak_dbuv_m": peak_dbuv + correction_db,
        "quasi_peak_dbuv_m": reading_dbuv + correction_db,
        "limit_dbuv_m": limit_dbuv_m,
        "margin_db": margin_db,
    }
    return Final(
        **dict(zip(levels, series(list(levels.values()), 2), strict=True)),
        frequency_hz=frequency_hz,
        polarization=prescan.polarization,
        angle_deg=round(float(dwelling.rows["angle_deg"][0, 0]) % 360, 1),
        height_m=float(dwelling.rows["height_m"][0, 0]),
        verdict=verdict,
        reason=reason,
        pattern_angle_deg=[] if np.isnan(correction_db) else pattern["angle_deg"],
        pattern_dbuv_m=[]
        if np.isnan(correction_db)
        else [round(db + correction_db, 2) for db in pattern["level_dbuv"]],
    )


def _added_db(spec: EmissionSpec) -> float:
    return max(spec.uncertainty_db - spec.allowed_uncertainty_db, 0.0) if spec.decision_rule == "excess" else 0.0


def _guard_db(spec: EmissionSpec) -> float:
    return spec.uncertainty_db if spec.decision_rule == "guard-band" else 0.0


def _rule(spec: EmissionSpec) -> str:
    stated = f"the expanded uncertainty of {spec.uncertainty_db:g} dB"
    return {
        "simple": "Each quasi-peak field is compared with the limit as it is; uncertainty is not taken into account.",
        "excess": f"Before the comparison, each field is raised by {_added_db(spec):g} dB: the part of {stated} "
        f"that is above {spec.allowed_uncertainty_db:g} dB.",
        "guard-band": f"A field that is closer to the limit than {stated} is inconclusive.",
    }[spec.decision_rule]


def _spectrum(prescan: Prescan) -> Spectrum:
    starts = spectrum.bucket_starts(prescan.frequency_hz, _POINTS)
    peak, ambient = (
        series(np.maximum.reduceat(level_dbuv + prescan.correction_db, starts), 2)
        for level_dbuv in (prescan.hold_dbuv, prescan.ambient_dbuv)
    )
    return Spectrum(
        polarization=prescan.polarization,
        frequency_hz=prescan.frequency_hz[starts].round().tolist(),
        peak_dbuv_m=peak,
        ambient_dbuv_m=ambient,
        limit_dbuv_m=series(np.minimum.reduceat(prescan.limit_dbuv_m, starts), 2),
    )


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for low_hz, high_hz in spans:
        if joined and low_hz - joined[-1][1] < _JOIN_HZ:
            joined[-1] = (joined[-1][0], max(high_hz, joined[-1][1]))
        else:
            joined.append((low_hz, high_hz))
    return joined


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_NAMED]) + (f" and {len(items) - _NAMED} more" if len(items) > _NAMED else "")


def _conclude(finals: list[Final], doubts: list[str]) -> tuple[Verdict, str]:
    failed, unsure = (sum(final.verdict == word for final in finals) for word in ("fail", "inconclusive"))
    sentences = [f"{failed} of {len(finals)} final readings are over the limit."] * bool(failed)
    sentences += [f"{unsure} of {len(finals)} final readings are inconclusive."] * bool(unsure) + doubts
    verdict: Verdict = "fail" if failed else "inconclusive" if sentences else "pass"
    if not sentences:
        sentences = [
            f"All {len(finals)} final readings are under the limit." if finals else "No emission is near the limit."
        ]
    if sound := [final for final in finals if final.verdict != "inconclusive"]:
        worst = min(sound, key=lambda final: final.margin_db or 0.0)
        where = f"{worst.frequency_hz / 1e6:.2f} MHz, {POLARIZATIONS[worst.polarization]}"
        sentences.append(f"The worst margin is {worst.margin_db:.2f} dB at {where}.")
    return verdict, " ".join(sentences)
