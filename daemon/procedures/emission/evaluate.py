"""The result of an emission test: its final readings, its spectra, and what was shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.emission.field import Band, bands
from siterack.daemon.procedures.emission.judging.finals import one_for_each_emission
from siterack.daemon.procedures.emission.judging.record import BandRecord
from siterack.daemon.procedures.emission.judging.shown import MUST_BE_SHOWN, joined, measured_band
from siterack.daemon.procedures.emission.survey import Survey
from siterack.daemon.procedures.inputs import Inputs, series
from siterack.daemon.procedures.verdict import doubts, verdict_of
from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.protocol.results import EmissionResult, Final, Shown, Spectrum

_POINTS = 1500


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> EmissionResult:
    records = [BandRecord(band, finished) for band in bands(inputs)]
    finals = one_for_each_emission([reading for record in records for reading in record.judged])
    shown = [show(records) for show in MUST_BE_SHOWN]
    masked_hz = [span for record in records for span in record.masked_hz]
    masked_hz += [(suspect.low_hz, suspect.high_hz) for record in records for suspect in record.uncleared]
    band = records[0].band
    return EmissionResult(
        **header,
        verdict=verdict_of(any(final.verdict == "fail" for final in finals), shown),
        summary=_summary(finals, shown),
        notes=_notes(records),
        shown=shown,
        limit=", ".join(dict.fromkeys(limit.name for limit in band.limits.values())),
        decision_rule=_rule(band),
        spectra=[_spectrum([record.prescans[p] for record in records]) for p in band.polarizations],
        finals=finals,
        masked_hz=joined(masked_hz),
        bands=[measured_band(record) for record in records],
    )


def _summary(finals: list[Final], shown: list[Shown]) -> str:
    sentences = []
    if failed := sum(final.verdict == "fail" for final in finals):
        sentences.append(f"{failed} of {len(finals)} final readings are over the limit.")
    sentences += doubts(shown)
    if not sentences:
        sentences.append(
            f"All {len(finals)} final readings are under the limit." if finals else "No emission is near the limit."
        )
    if valid := [final for final in finals if final.verdict != "inconclusive"]:
        worst = min(valid, key=lambda final: final.margin_db or 0.0)
        where = f"{worst.frequency_hz / 1e6:.2f} MHz, {POLARIZATIONS[worst.polarization]}"
        sentences.append(f"The worst margin is {worst.margin_db:.2f} dB at {where}.")
    return " ".join(sentences)


def _notes(records: Sequence[BandRecord]) -> list[str]:
    band = records[0].band
    derived = {limit.name: limit.derivation for limit in band.limits.values() if limit.derivation}
    notes = [f"The limit {name} is derived. {derivation}" for name, derivation in derived.items()]
    picked = [record.finished[record.band.keys.peaks].details for record in records]
    if any(details["edited"] for details in picked):
        notes.append("The operator edited the list of peaks.")
    if not band.spec.ambient_scan:
        notes.append("There was no ambient scan: all that was received is put down to the equipment.")
    if len(band.polarizations) == 1:
        notes.append(f"Only the {POLARIZATIONS[band.polarizations[0]]} polarisation was measured.")
    if any(details.get("boresight") for details in picked):
        notes.append(
            "Measured on a bore-sight mast: the antenna tilts towards the equipment, and the heights are those that "
            "its controller computes."
        )
    for corrected in (record.band for record in records if record.band.corrects_phase_centre):
        notes.append(f"From {corrected.name}, the field is corrected for the phase centre of {corrected.antenna.name}.")
    return notes


def _rule(band: Band) -> str:
    spec = band.spec
    stated = f"the expanded uncertainty of {spec.uncertainty_db:g} dB"
    return {
        "simple": "Each quasi-peak field is compared with the limit as it is; uncertainty is not taken into account.",
        "excess": f"Before the comparison, each field is raised by {band.added_db:g} dB: the part of {stated} "
        f"that is above {spec.allowed_uncertainty_db:g} dB.",
        "guard-band": f"A field that is closer to the limit than {stated} is inconclusive.",
    }[spec.decision_rule]


def _spectrum(prescans: Sequence[Survey]) -> Spectrum:
    """Of all bands in one polarisation."""
    polarization = prescans[0].polarization
    frequency_hz = np.concatenate([each.frequency_hz for each in prescans])
    correction_db = np.concatenate([each.band.correction_db(each.frequency_hz, polarization) for each in prescans])
    peak_dbuv_m = np.concatenate([each.hold_dbuv for each in prescans]) + correction_db
    ambient_dbuv_m = np.concatenate([each.ambient_dbuv for each in prescans]) + correction_db
    limit_dbuv_m = prescans[0].band.limit_dbuv_m(frequency_hz, polarization)
    starts = spectrum.bucket_starts(frequency_hz, _POINTS)
    return Spectrum(
        polarization=polarization,
        frequency_hz=frequency_hz[starts].round().tolist(),
        peak_dbuv_m=series(np.maximum.reduceat(peak_dbuv_m, starts), 2),
        ambient_dbuv_m=series(np.maximum.reduceat(ambient_dbuv_m, starts), 2),
        limit_dbuv_m=series(np.minimum.reduceat(limit_dbuv_m, starts), 2),
    )
