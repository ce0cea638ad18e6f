"""The result of an emission test: its final readings, its spectra, and what was shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Finished, Offload
from siterack.daemon.procedures.emission.checks import remarks
from siterack.daemon.procedures.emission.field import Band, bands
from siterack.daemon.procedures.emission.judging.finals import one_for_each_emission, worst
from siterack.daemon.procedures.emission.judging.record import BandRecord
from siterack.daemon.procedures.emission.judging.shown import MUST_BE_SHOWN, joined, measured_band
from siterack.daemon.procedures.inputs import Inputs, series
from siterack.daemon.procedures.verdict import doubts, verdict_of
from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.protocol.base import Polarization, Series
from siterack.protocol.results import EmissionResult, Final, Shown, Spectrum
from siterack.protocol.results.emission import JudgedLimit

_POINTS = 1500


def evaluate(inputs: Inputs, finished: Finished, offload: Offload, header: dict[str, Any]) -> EmissionResult:
    records = [BandRecord(band, finished) for band in bands(inputs)]
    finals = one_for_each_emission([reading for record in records for reading in record.judged])
    shown = [show(records) for show in MUST_BE_SHOWN]
    masked_hz = [span for record in records for span in record.masked_hz]
    masked_hz += [(suspect.low_hz, suspect.high_hz) for record in records for suspect in record.uncleared]
    band, limits = records[0].band, _judged_limits(records, finals)
    result = EmissionResult(
        **header,
        verdict=verdict_of(any(final.verdict == "fail" for final in finals), shown),
        summary=_summary(finals, shown, limits),
        notes=_notes(inputs, records),
        shown=shown,
        limit=", ".join(dict.fromkeys(limit.name for limit in limits)),
        limits=limits,
        decision_rule=_rule([record.band for record in records]),
        spectra=[_spectrum(records, p) for p in band.polarizations],
        finals=finals,
        masked_hz=joined(masked_hz),
        bands=[measured_band(record) for record in records],
    )
    return result.with_no_limit_passed() if doubts(shown) else result


def _judged_limits(records: Sequence[BandRecord], finals: list[Final]) -> list[JudgedLimit]:
    found: dict[tuple[str, str, float], JudgedLimit] = {}
    for band in (record.band for record in records):
        for line in band.all_lines:
            key = (line.name, line.detector)
            own = [each for final in finals for each in final.comparisons if (each.limit, each.detector) == key]
            margins_db = [each.margin_db for each in own if each.margin_db is not None]
            found[*key, line.scaled_db] = JudgedLimit(
                name=line.name,
                detector=line.detector,
                verdict=worst(own).verdict if own else "pass",
                worst_margin_db=min(margins_db, default=None),
                scaled_db=line.scaled_db,
                polarizations=[p for p, lines in band.lines.items() if any(line.name == each.name for each in lines)],
                frequency_hz=line.table.frequency_hz,
                limit_dbuv_m=line.table.value_db,
            )
    return list(found.values())


def _summary(finals: list[Final], shown: list[Shown], limits: list[JudgedLimit]) -> str:
    sentences = []
    if failed := sum(final.verdict == "fail" for final in finals):
        sentences.append(f"{failed} of {len(finals)} final readings are over the limit.")
        if len(limits) > 1:
            sentences.append(f"Exceeded: {', '.join(limit.name for limit in limits if limit.verdict == 'fail')}.")
    sentences += doubts(shown)
    if not sentences:
        sentences.append(
            f"All {len(finals)} final readings are under the limit." if finals else "No emission is near the limit."
        )
    if valid := [final for final in finals if final.verdict != "inconclusive"]:
        closest = min(valid, key=lambda final: final.margin_db or 0.0)
        where = f"{closest.frequency_hz / 1e6:.2f} MHz, {POLARIZATIONS[closest.polarization]}"
        detector = "" if closest.detector == "quasi-peak" else f", with the {closest.detector} detector"
        sentences.append(f"The worst margin is {closest.margin_db:.2f} dB at {where}{detector}.")
    return " ".join(sentences)


def _notes(inputs: Inputs, records: Sequence[BandRecord]) -> list[str]:
    band = records[0].band
    derived = {line.name: line.table.derivation for record in records for line in record.band.all_lines}
    notes = [f"The limit {name} is derived. {derivation}" for name, derivation in derived.items() if derivation]
    notes += remarks(inputs)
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


def _rule(all_bands: Sequence[Band]) -> str:
    """One sentence for up to 1 GHz, and one for above."""
    rules = {band.is_above_1ghz: _rule_in(band) for band in all_bands}
    if len(set(rules.values())) == 1:
        return rules.popitem()[1]
    return f"Up to 1 GHz: {rules[False]} Above 1 GHz: {rules[True]}"


def _rule_in(band: Band) -> str:
    fields = "peak and each average field" if band.is_above_1ghz else "quasi-peak field"
    stated = f"the expanded uncertainty of {band.uncertainty_db:g} dB"
    return {
        "simple": f"Each {fields} is compared with the limit as it is; uncertainty is not taken into account.",
        "excess": f"Before the comparison, each field is raised by {band.added_db:g} dB: the part of {stated} "
        f"that is above {band.allowed_uncertainty_db:g} dB.",
        "guard-band": f"A field that is closer to the limit than {stated} is inconclusive.",
    }[band.spec.decision_rule]


def _spectrum(records: Sequence[BandRecord], polarization: Polarization) -> Spectrum:
    """Of all bands in one polarisation."""
    of_bands = [_fields_dbuv_m(record, polarization) for record in records]
    frequency_hz = np.concatenate([record.prescans[polarization].frequency_hz for record in records])
    starts = spectrum.bucket_starts(frequency_hz, _POINTS)

    def column(name: str, in_a_bucket: np.ufunc) -> Series:
        return series(in_a_bucket.reduceat(np.concatenate([fields[name] for fields in of_bands]), starts), 2)

    passes_1ghz = records[-1].band.is_above_1ghz
    return Spectrum(
        polarization=polarization,
        frequency_hz=frequency_hz[starts].round().tolist(),
        peak_dbuv_m=column("peak", np.maximum),
        ambient_dbuv_m=column("ambient", np.maximum),
        limit_dbuv_m=column("limit", np.minimum),
        peak_limit_dbuv_m=column("peak limit", np.minimum) if passes_1ghz else [],
        average_dbuv_m=column("average", np.fmax) if passes_1ghz else [],
    )


def _fields_dbuv_m(record: BandRecord, polarization: Polarization) -> dict[str, Floats]:
    band, prescan = record.band, record.prescans[polarization]
    frequency_hz = prescan.frequency_hz
    correction_db, nothing = band.correction_db(frequency_hz, polarization), np.full(len(frequency_hz), np.nan)
    peak_limits = [line.at(frequency_hz) for line in band.lines[polarization] if line.detector == "peak"]
    return {
        "peak": prescan.hold_dbuv + correction_db,
        "ambient": prescan.ambient_dbuv + correction_db,
        "limit": band.limit_dbuv_m(frequency_hz, polarization),
        "peak limit": np.fmin.reduce([nothing, *peak_limits]),
        "average": record.second_looks[polarization].hold_dbuv + correction_db if band.is_above_1ghz else nothing,
    }
