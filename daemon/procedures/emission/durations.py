"""How long the steps take. What the equipment will need is not known beforehand, so it is assumed, and said."""

import math
from dataclasses import dataclass, replace

import numpy as np

from siterack.compute.readings import spectrum
from siterack.daemon.procedures.emission.checks import noise_over_clear_db
from siterack.daemon.procedures.emission.field import Band
from siterack.daemon.procedures.emission.judging.shown import assured_pulse_hz
from siterack.daemon.procedures.emission.lobes import shared_deg
from siterack.daemon.procedures.emission.measuring import final
from siterack.daemon.procedures.emission.measuring.heights import Probe, height_cut
from siterack.daemon.procedures.emission.measuring.prescan import AmbientScan, Turn, turn_cut
from siterack.daemon.procedures.emission.measuring.tuner import AVERAGING_DWELL_S, PULSE_DWELL_S
from siterack.daemon.procedures.emission.search import Prescan, Search, SecondLook
from siterack.daemon.procedures.emission.second_look import METER_S, Suspect
from siterack.drivers.roles.rf import Detector, Sweep
from siterack.drivers.roles.speeds import Speeds

_USUAL_EMISSIONS, _USUAL_RANGE = 10, 1000 / 30
_USUALLY_PULSED = 0.2
# These are means over simulated equipment. Of the emissions, in each polarisation:
_SEEN_IN_A_POLARIZATION = 0.85
# For each candidate:
_DIRECTIONS, _LOBES_READ, _WATCHED = 1.7, 1.15, 0.05
# For each final reading:
_ARCS, _OWN_HEIGHT_SCANS = 0.4, 0.05
# For each pulsed emission:
_LOOKED_AT_AGAIN, _READ_AGAIN, _PULSES_HZ = 0.65, 0.3, 220e3
_LOOKED_AT_AGAIN_SWEPT = 0.47
"""Fewer, since a sweep does not meet the slower pulses at all."""


@dataclass(frozen=True)
class Expected:
    emissions: float
    pulsed: float

    @classmethod
    def of(cls, band: Band) -> "Expected":
        """The band's share, as if emissions were spread evenly over log frequency."""
        spec = band.spec
        whole = math.log(spec.stop_hz / spec.start_hz)
        emissions = spec.expected_emissions
        if emissions is None:
            emissions = max(round(_USUAL_EMISSIONS * whole / math.log(_USUAL_RANGE)), spec.expected_pulsed or 0, 1)
        pulsed = round(_USUALLY_PULSED * emissions) if spec.expected_pulsed is None else spec.expected_pulsed
        share = math.log(band.stop_hz / band.start_hz) / whole
        return cls(share * emissions, share * min(pulsed, emissions))


def ambient_s(prescan: Prescan, scan: AmbientScan) -> float:
    seconds = scan.looks * scan.cycle_s
    if scan.heights:
        seconds = max(seconds, scan.heights.duration_s(prescan.abilities.mast, scan.cycle_s))
    return seconds + prescan.abilities.config.motion.polarize_s / 2


def turn_s(search: Search, turn: Turn) -> float:
    """With the way there from the turn before."""
    abilities, turns = search.abilities, search.turns
    index = turns.index(turn)
    way_s = abilities.mast.move_s(turn.height_m - (turns[index - 1].height_m if index else search.band.scan_m[0]))
    if index and turns[index - 1].polarization != turn.polarization:
        way_s += abilities.config.motion.polarize_s
    return way_s + turn_cut(search.band, turn.top_hz).duration_s(_table(search), search.tuner.cycle_s(turn.sweeps))


def height_scan_s(search: Search, candidates: float) -> float:
    """With a usual way there."""
    return _scan_s(search, candidates) + _table(search).move_s(60 if len(search.band.polarizations) > 1 else 90)


def final_s(search: Search, finals: float) -> float:
    """One of so many. The more there are, the shorter is the way to each."""
    band, tuner, mast, table = search.band, search.tuner, search.abilities.mast, _table(search)
    probe, polarizations = _probe(search), len(band.polarizations)
    whole_mast_s, whole_table_s = mast.move_s(band.scan_m[1] - band.scan_m[0]), table.move_s(360)
    each = max(finals / polarizations, 1.0)
    way_s = max(0.5 * math.sqrt(whole_mast_s * whole_table_s / each), 0.4 * whole_table_s / each)
    way_s += search.abilities.config.motion.polarize_s * (polarizations - 1) / max(finals, 1.0)
    tolerance_deg = search.abilities.config.motion.turntable_tolerance_deg
    arc = final.arc(band, math.sqrt(band.start_hz * band.stop_hz), 0.0, tolerance_deg)
    arcs, own_height_scans = (1.0, 1.0) if band.is_above_1ghz else (_ARCS, _OWN_HEIGHT_SCANS)
    arc_s = arcs * (arc.duration_s(table, tuner.cycle_s([probe])) + table.move_s(arc.high))
    if whole_mast_s:
        arc_s += own_height_scans * (_scan_s(search, 1) + whole_mast_s * 0.7)
    sweeps = [
        *tuner.centring((band.start_hz + band.stop_hz) / 2, probe.detector, _dwell_s(search)),
        tuner.spot(band.start_hz, tuner.final_detector, band.spec.dwell_s),
        tuner.spot(band.start_hz, "peak", PULSE_DWELL_S),
    ]
    return way_s + arc_s + tuner.cycle_s(sweeps)


def expected_height_scans_s(search: Search, expected: Expected | None = None) -> float:
    band = search.band
    candidates = _candidates(search, expected) / len(band.polarizations)
    if band.scan_m[0] == band.scan_m[1] or band.is_above_1ghz or not candidates:
        return 0.0
    # Directions fall at random into sectors that one scan serves, and choosing the angles well saves a quarter.
    directions, sectors = _DIRECTIONS * candidates, 0.75 * 360 / (2 * shared_deg(band)) + 0.5
    scans = sectors * (1 - (1 - 1 / sectors) ** directions)
    return float(len(band.polarizations) * scans * height_scan_s(search, directions / scans))


def expected_finals_s(search: Search, expected: Expected | None = None) -> float:
    finals = _LOBES_READ * (len(search.chosen) or _candidates(search, expected))
    return finals * final_s(search, finals)


def watch_s(search: Search) -> float:
    return final_s(search, len(search.watches) or 3) + search.band.spec.watch_s


def expected_watches_s(search: Search, expected: Expected | None = None) -> float:
    return _WATCHED * (len(search.chosen) or _candidates(search, expected)) * watch_s(search)


def expected_second_look_s(prescan: Prescan, expected: Expected | None = None) -> float:
    band, expected = prescan.band, expected or Expected.of(prescan.band)
    if band.is_above_1ghz:
        return _expected_average_search_s(prescan, expected)
    if not (count := math.ceil(expected.pulsed)):
        return 0.0
    suspects = []
    for hertz in np.geomspace(band.start_hz, band.stop_hz, 2 * count + 1)[1::2].tolist():
        for polarization in band.polarizations:
            suspects.append(
                Suspect(polarization, hertz, hertz + _PULSES_HZ, 0.0, 0.0, not prescan.tuner.time_domain, True)
            )
    second = SecondLook(band, prescan.abilities, {}, suspects)
    turns_s = sum(turn_s(second, turn) for turn in second.turns)
    seconds = turns_s + expected_height_scans_s(second) + expected_finals_s(second)
    share = _LOOKED_AT_AGAIN if prescan.tuner.time_domain else _LOOKED_AT_AGAIN_SWEPT
    return share * seconds * expected.pulsed / count


def _expected_average_search_s(prescan: Prescan, expected: Expected) -> float:
    """Under pulses, and wherever the peak detector's noise is likely to be too high for the average limit."""
    band, frequency_hz = prescan.band, np.linspace(prescan.band.start_hz, prescan.band.stop_hz, 100)
    is_noisy = noise_over_clear_db(band, prescan.abilities, frequency_hz, with_peaks=True) > 0
    suspects, count = [], math.ceil(expected.pulsed)
    for polarization in band.polarizations:
        pulses = Suspect(polarization, 0.0, 0.0, 0.0, 0.0, False, True, AVERAGING_DWELL_S)
        for hertz in np.geomspace(band.start_hz, band.stop_hz, 2 * count + 1)[1::2].tolist():
            suspects.append(replace(pulses, low_hz=hertz, high_hz=hertz + 2 * band.rbw_hz))
        noise = replace(pulses, average_dwell_s=prescan.tuner.prescan_dwell_s)
        for run in spectrum.runs(is_noisy):
            if run.stop - run.start > 1:
                suspects.append(replace(noise, low_hz=frequency_hz[run.start], high_hz=frequency_hz[run.stop - 1]))
    if not suspects:
        return 0.0
    second = SecondLook(band, prescan.abilities, {}, sorted(suspects, key=lambda suspect: suspect.low_hz))
    return sum(turn_s(second, turn) for turn in second.turns) + expected_finals_s(second)


def assumptions(prescan: Prescan) -> str:
    """For the dry run: what the duration takes for granted, and what the dwell costs."""
    band, expected = prescan.band, Expected.of(prescan.band)

    def follow_up_s(emissions: float, pulsed: float) -> float:
        assumed = Expected(emissions, pulsed)
        first_s = expected_height_scans_s(prescan, assumed) + expected_finals_s(prescan, assumed)
        return first_s + expected_watches_s(prescan, assumed) + expected_second_look_s(prescan, assumed)

    assumed_s = follow_up_s(expected.emissions, expected.pulsed)
    each_s = follow_up_s(expected.emissions + 1, expected.pulsed) - assumed_s
    pulsed_s = follow_up_s(expected.emissions, expected.pulsed + 1) - assumed_s
    prescan_s = sum(turn_s(prescan, turn) for turn in prescan.turns)
    emissions = f"{expected.emissions:.2g} emission" + ("" if expected.emissions == 1 else "s")
    text = (
        f"From {band.name}, the prescan takes {_words(prescan_s)} and is sure of pulses that repeat at "
        f"{assured_pulse_hz(prescan.tuner.prescan_dwell_s):g} Hz or faster (slowest_pulse_hz). The {_words(assumed_s)} "
        f"after it assume {emissions} near the limit, {expected.pulsed:.2g} of them pulsed "
        f"(expected_emissions, expected_pulsed). Another adds about {_words(each_s)}, and if it is pulsed about "
        f"{_words(pulsed_s)} more. A reading that drifts just under the limit can add several minutes."
    )
    if prescan.tuner.time_domain and expected.pulsed and not (band.spec.thorough_after_failure or band.is_above_1ghz):
        text += f" Equipment that fails takes about {_words(expected_second_look_s(prescan))} less."
    return text


def _candidates(search: Search, expected: Expected | None) -> float:
    band = search.band
    if isinstance(search, SecondLook):
        return sum(_SEEN_IN_A_POLARIZATION if suspect.lacks_maximum else _READ_AGAIN for suspect in search.suspects)
    emissions = (expected or Expected.of(band)).emissions
    return min(_SEEN_IN_A_POLARIZATION * emissions * len(band.polarizations), band.spec.max_peaks)


def _scan_s(search: Search, candidates: float) -> float:
    band, probe = search.band, _probe(search)
    cycle_s = search.tuner.cycle_s([probe])
    if candidates > 1:
        cycle_s = candidates * (cycle_s + search.tuner.receiver.overheads.retune_s)
    usual_hz = band.start_hz * (band.stop_hz / band.start_hz) ** (candidates / (candidates + 1))
    return height_cut(band, band.polarizations[0], usual_hz).duration_s(search.abilities.mast, cycle_s)


def _probe(search: Search) -> Sweep:
    band = search.band
    detector: Detector = search.tuner.search_detector if isinstance(search, SecondLook) else "peak"
    return Probe(band.start_hz, band.start_hz + 5 * band.rbw_hz, detector, _dwell_s(search)).sweep(search.tuner)


def _dwell_s(search: Search) -> float:
    if not isinstance(search, SecondLook):
        return search.tuner.maximising_dwell_s
    return AVERAGING_DWELL_S if search.band.is_above_1ghz else METER_S


def _table(search: Search) -> Speeds:
    return search.abilities.turntable or search.abilities.config.motion.turntable_speeds


def _words(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
