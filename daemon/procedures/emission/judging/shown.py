"""What an emission test must show before it can pass."""

from collections.abc import Iterable, Sequence

import numpy as np

from siterack.daemon.procedures.emission.above_1ghz.coverage import Coverage
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB
from siterack.daemon.procedures.emission.judging.record import BandRecord
from siterack.daemon.procedures.emission.measuring.scans import Scan
from siterack.daemon.procedures.emission.measuring.tuner import floor_dwell_s
from siterack.drivers.roles.rf import DBM_IN_DBUV
from siterack.protocol.results import Shown
from siterack.protocol.results.emission import MeasuredBand

Records = Sequence[BandRecord]

_ROUNDING = 0.999
_SAFE_MIXER_DBM = -15.0
_NOISE_DOUBT_DB = 1.5
_JOIN_HZ = 1e6
_NAMED = 12


def path_was_alive(records: Records) -> Shown:
    evidence, lacks = [], []
    for record in records:
        if failed := record.band.failed_path_check:
            lacks.append(failed)
        elif found := record.path_evidence:
            evidence.append(found)
        else:
            lacks.append(
                f"Nothing shows that the receive path works from {record.band.name}: no signal moved with the antenna "
                "or the table, and no path check is valid. Check the connections and that the equipment is on; if it "
                "is really so quiet, run a path-check job first."
            )
    return _shown("path-alive", "The receive path was alive", evidence, lacks)


def watched_long_enough(records: Records) -> Shown:
    evidence, lacks = [], []
    for record in records:
        band, measured = record.band, measured_band(record)
        evidence.append(
            f"From {band.name}, each frequency was watched for {1e3 * measured.dwell_s:.3g} ms at least every "
            f"{measured.angle_step_deg:g}°: pulses that repeat at {measured.slowest_pulse_hz:g} Hz or faster cannot "
            "have been missed, and slower ones can."
        )
        if band.coverage:
            evidence.append(_coverage_in_words(band.coverage, band.stop_hz))
        # Repeated sweeps in maximum hold add up towards the floor, though they make no pulse certain.
        directions = 360 / band.spec.angle_step_deg
        watched_s = min(turn.dwell_s * max(turn.looks / directions, 1) for turn in _turns(record))
        if watched_s < _ROUNDING * floor_dwell_s(band):
            lacks.append(
                f"From {band.name}, the prescan was faster than {band.spec.scan_s_per_ghz:g} s/GHz: repeat it."
            )
        if (wanted_hz := band.spec.slowest_pulse_hz) and measured.dwell_s * wanted_hz < _ROUNDING:
            lacks.append(f"From {band.name}, the receiver's dwell was too short for pulses at {wanted_hz:g} Hz.")
    return _shown("watched", "Every direction was watched for long enough", evidence, lacks)


def candidates_explained(records: Records) -> Shown:
    judged = [reading for record in records for reading in record.judged]
    lacks = []
    if unread := [hertz for record in records for hertz in record.unread_hz]:
        lacks.append(f"Peaks within {ALLOWANCE_DB:g} dB of the limit have no final reading, at {_at(unread)} MHz.")
    if fallen := [reading.candidate_hz for reading in judged if reading.is_unexplained]:
        lacks.append(
            f"The final reading is well below what the search saw, at {_at(fallen)} MHz: keep the equipment in one "
            "operating mode, or raise watch_s."
        )
    if unsure := [each for each in judged if each.final.verdict == "inconclusive" and not each.is_unexplained]:
        lacks.append(f"Final readings are inconclusive at {_at(each.final.frequency_hz for each in unsure)} MHz.")
    unwatched = [reading.candidate_hz for record in records for reading in record.unwatched]
    if unwatched and all(record.seeks_pass for record in records):
        lacks.append(
            f"Readings just under the limit were not watched for drift, at {_at(unwatched)} MHz: repeat the job."
        )
    evidence = f"Each peak within {ALLOWANCE_DB:g} dB of the limit has a final reading that accounts for it."
    return _shown("candidates-explained", "Every candidate was explained", [evidence], lacks)


def nothing_masked(records: Records) -> Shown:
    lacks = []
    if masked := joined(span for record in records for span in record.masked_hz):
        lacks.append(f"Ambient, noise or a missing table value could hide an emission at {_spans(masked)} MHz.")
    if covered := joined((each.low_hz, each.high_hz) for record in records for each in record.uncleared):
        lacks.append(
            f"Pulsed or unsteady emissions could hide a higher reading at {_spans(covered)} MHz, which no second look "
            f"with the {_either(record for record in records if record.uncleared)} detector has cleared."
        )
    evidence = [f"Ambient and noise stayed {ALLOWANCE_DB:g} dB under the limit."]
    for record in records:
        if searched := joined((each.low_hz, each.high_hz) for each in record.suspects if each.matters):
            evidence.append(f"The {record.band.detector} detector searched under the peaks at {_spans(searched)} MHz.")
    return _shown("nothing-masked", "Nothing could hide an emission", evidence, lacks)


def no_overload(records: Records) -> Shown:
    surveys = [survey for record in records for survey in record.surveys]
    scans = [scan for survey in surveys for scan in survey.turns + survey.ambients]
    mixer_dbm = max(np.nanmax(scan.hold_dbuv) - scan.settings[0].attenuation_db for scan in scans) - DBM_IN_DBUV
    lacks = []
    if any(scan.rows["overload"].any() for scan in scans):
        lacks.append("The receiver was overloaded in the prescan: raise attenuation_db.")
    elif any(reading.is_overloaded for record in records for reading in record.judged):
        lacks.append("The receiver was overloaded in a final reading: raise attenuation_db.")
    evidence = "The receiver reported no overload."
    if not all(scan.details.get("tells_overload", True) for scan in scans):
        evidence = f"The receiver cannot report an overload; the highest level at its mixer was {mixer_dbm:.0f} dBm."
        if mixer_dbm > _SAFE_MIXER_DBM:
            lacks.append(f"{evidence} It may have been overloaded: raise attenuation_db.")
    return _shown("no-overload", "The receiver was not overloaded", [evidence], lacks)


def corrections_belong(records: Records) -> Shown:
    """A preamplifier that is missing or has no supply makes every reading far too low. Its noise goes with it."""
    evidence, lacks = [], []
    for record in records:
        band = record.band
        parts = [band.antenna.name, *(cable.name for cable in band.cables)]
        if band.preamp:
            parts.append(band.preamp.name)
        if band.path.pad_db:
            parts.append(f"a pad of {band.path.pad_db:g} dB")
        evidence.append(f"From {band.name}, the set-up and the corrections both name {', '.join(parts)}.")
        if not band.preamp:
            continue
        short_db, is_telling = _noise_lacking_db(record)
        if short_db <= _NOISE_DOUBT_DB:
            unsure = f"The noise could not show whether {band.preamp.name} works."
            evidence.append(f"The noise of {band.preamp.name} was there." if is_telling else unsure)
        else:
            lacks.append(
                f"From {band.name}, the noise is {short_db:.0f} dB less than {band.preamp.name} must give: "
                "see that it is fitted and has its supply, or leave it out of the job."
            )
    return _shown("corrections-belong", "Every correction belongs to what was connected", evidence, lacks)


MUST_BE_SHOWN = (
    path_was_alive,
    watched_long_enough,
    candidates_explained,
    nothing_masked,
    no_overload,
    corrections_belong,
)


def measured_band(record: BandRecord) -> MeasuredBand:
    band, turns = record.band, _turns(record)
    dwell_s = min(turn.dwell_s for turn in turns)
    return MeasuredBand(
        start_hz=band.start_hz,
        stop_hz=band.stop_hz,
        antenna=band.antenna.name,
        cables=[cable.name for cable in band.cables],
        preamp=band.preamp.name if band.preamp else None,
        pad_db=band.path.pad_db,
        phase_centre=band.corrects_phase_centre,
        time_domain=all(turn.settings[0].time_domain for turn in turns),
        dwell_s=float(f"{dwell_s:.3g}"),
        slowest_pulse_hz=assured_pulse_hz(dwell_s),
        angle_step_deg=max(turn.widest_gap_deg for turn in turns),
        distance_m=band.inputs.distance_m,
        rbw_hz=band.rbw_hz,
        detector=record.judged[0].read_with if record.judged else band.detector,
        scan_m=band.scan_m,
        absorber=band.needs_absorber,
        beam_height_m=round(band.coverage.beam_height_m, 2) if band.coverage else None,
        narrowest_lobe_deg=round(band.coverage.lobe_deg(band.stop_hz), 2) if band.coverage else None,
    )


def assured_pulse_hz(dwell_s: float) -> float:
    """Rounded up to two figures."""
    unit_hz = 10.0 ** (np.floor(np.log10(1 / dwell_s)) - 1)
    return round(float(np.ceil(1 / dwell_s / unit_hz - 1e-9) * unit_hz), 4)


def joined(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    result: list[tuple[float, float]] = []
    for low_hz, high_hz in sorted(spans):
        if result and low_hz - result[-1][1] < _JOIN_HZ:
            result[-1] = (result[-1][0], max(high_hz, result[-1][1]))
        else:
            result.append((low_hz, high_hz))
    return result


def _coverage_in_words(coverage: Coverage, top_hz: float) -> str:
    low_m, high_m = coverage.scan_m
    heights = f"stayed at {low_m:g} m" if low_m == high_m else f"scanned from {low_m:g} to {high_m:g} m"
    return (
        f"The step was {coverage.angle_step_deg(top_hz):.1f}° at {top_hz / 1e6:g} MHz, for the lobes of equipment "
        f"up to {coverage.size_m:g} m wide. The beam spans {coverage.beam_height_m:.2f} m at the equipment, and the "
        f"antenna {heights}."
    )


def _either(records: Iterable[BandRecord]) -> str:
    return " or ".join(dict.fromkeys(record.band.detector for record in records))


def _turns(record: BandRecord) -> list[Scan]:
    return [turn for prescan in record.prescans.values() for turn in prescan.turns]


def _noise_lacking_db(record: BandRecord) -> tuple[float, bool]:
    """How far the noise is below the least that the path can give, and whether the receiver's own lets that be seen."""
    prescan, key = next(iter(record.prescans.values())), record.band.keys.path
    read = record.finished[key].details if key in record.finished else {}
    if "noise_dbuv" not in read:
        return float(np.median(np.nan_to_num(prescan.thermal_dbuv - prescan.mean_noise_dbuv))), False
    thermal_dbuv = float(prescan.thermal_dbuv[prescan.point(read["noise_hz"])])
    return float(np.nan_to_num(thermal_dbuv - read["noise_dbuv"])), thermal_dbuv > read[
        "own_noise_dbuv"
    ] + _NOISE_DOUBT_DB


def _shown(name: str, claim: str, evidence: list[str], lacks: list[str]) -> Shown:
    return Shown(name=name, claim=claim, shown=not lacks, evidence=" ".join(lacks or evidence))


def _at(frequency_hz: Iterable[float]) -> str:
    return _listed([f"{hertz / 1e6:.2f}" for hertz in sorted(frequency_hz)])


def _spans(spans_hz: Sequence[tuple[float, float]]) -> str:
    return _listed([f"{low / 1e6:.1f}-{high / 1e6:.1f}" for low, high in spans_hz])


def _listed(items: list[str]) -> str:
    items = list(dict.fromkeys(items))
    return ", ".join(items[:_NAMED]) + (f" and {len(items) - _NAMED} more" if len(items) > _NAMED else "")
