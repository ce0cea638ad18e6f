"""The steps of an emission test: each with its key, its title, its set-up and how long it will take."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from siterack.daemon.procedures.base import Run, Step
from siterack.daemon.procedures.emission import checks, choices, durations
from siterack.daemon.procedures.emission.judging.record import BandRecord
from siterack.daemon.procedures.emission.lobes import HeightScan, Lobe
from siterack.daemon.procedures.emission.measuring import path
from siterack.daemon.procedures.emission.measuring.final import FinalReading
from siterack.daemon.procedures.emission.measuring.heights import scan_height
from siterack.daemon.procedures.emission.measuring.prescan import AmbientScan, Turn, make_turn
from siterack.daemon.procedures.emission.ranges import GIGAHERTZ
from siterack.daemon.procedures.emission.search import Prescan, Search
from siterack.daemon.rack.setup import POLARIZATIONS
from siterack.daemon.store.records import Reading


def ambient_scans(prescan: Prescan, again: bool = False) -> Iterator[Step]:
    band = prescan.band
    scan, off = AmbientScan(band, prescan.tuner), band.setup(equipment_on=False)
    for polarization in band.polarizations[::-1] if again else band.polarizations:
        key, title = band.keys.ambient(polarization, again), f"ambient scan, {POLARIZATIONS[polarization]}"
        step = _step(prescan, key, title, durations.ambient_s(prescan, scan), partial(scan.measure, polarization))
        yield replace(step, setup=off)


def full_turn(search: Search, turn: Turn) -> Step:
    key = search.keys.turn(turn.polarization, turn.height_m, turn.top_hz)
    title = f"{search.name}, {POLARIZATIONS[turn.polarization]}, {turn.height_m:g} m"
    if turn.top_hz:
        title += f", to {turn.top_hz / 1e9:.2f} GHz"
    measure = partial(make_turn, search.band, search.tuner, turn)
    return _step(search, key, title, durations.turn_s(search, turn), measure)


def choose_candidates(search: Search) -> Step:
    """Until a choice is made, its step stands for the time of all that will follow from it."""
    measure = partial(choices.choose_candidates, search)
    step = _step(search, search.keys.peaks, "peak list", durations.expected_height_scans_s(search), measure)
    asks = choices.REVIEW if choices.is_reviewed(search) else None
    warning = durations.assumptions(search) if isinstance(search, Prescan) and not search.finished else None
    return replace(step, asks=asks, warning=warning)


def shared_height_scan(search: Search, scan: HeightScan) -> Step:
    def measure(run: Run) -> Reading:
        survey = search.survey(scan.polarization)
        probes = [search.probe(survey.candidate(hertz)) for hertz in scan.frequency_hz]
        return scan_height(search.band, search.tuner, scan, probes, run)

    key = search.keys.height_scan(scan.polarization, scan.angle_deg)
    title = f"height scan, {POLARIZATIONS[scan.polarization]}, {scan.angle_deg:g}°"
    return _step(search, key, title, durations.height_scan_s(search, len(scan.frequency_hz)), measure)


def choose_lobes(search: Search) -> Step:
    measure = partial(choices.choose_lobes, search)
    return _step(search, search.keys.lobes, "choice of lobes", durations.expected_finals_s(search), measure)


def maximise_and_read(search: Search, lobe: Lobe) -> Step:
    key = search.keys.final(lobe.polarization, lobe.frequency_hz, lobe.rank)
    seconds = durations.final_s(search, len(search.lobes))
    return _step(search, key, f"final reading, {_named(lobe)}", seconds, partial(_read, search, lobe))


def choose_watches(search: Search) -> Step:
    measure = partial(choices.choose_watches, search)
    return _step(search, search.keys.watches, "choice of watches", durations.expected_watches_s(search), measure)


def watch_near_limit(search: Search, lobe: Lobe) -> Step:
    key, seconds = search.keys.watch(lobe.polarization, lobe.frequency_hz), durations.watch_s(search)
    return _step(search, key, f"watching {_named(lobe)}", seconds, partial(_read, search, lobe))


def try_receive_path(prescan: Prescan) -> Step:
    """Listen to the preamplifier's noise, and move the strongest signal if nothing has shown the path alive yet."""

    def measure(run: Run) -> Reading:
        band, record = prescan.band, BandRecord(prescan.band, prescan.finished)
        details: dict[str, Any] = {}
        surveys = list(record.prescans.values())
        if band.preamp and band.spec.check_preamp:
            details |= path.read_noise(prescan.tuner, surveys, run)
        signals = [] if record.path_evidence else [each for one in surveys for each in path.strongest_signals(one)]
        if signals:
            strongest = max(signals, key=lambda signal: (not signal.is_unsteady, signal.level_dbuv))
            details |= path.try_signal(band, prescan.tuner, strongest, run)
        return Reading(details)

    step = _step(prescan, prescan.keys.path, "receive path", 2.0, measure)
    return step if prescan.finished else replace(step, warning=checks.foreseen_doubts(prescan.band, prescan.abilities))


def choose_second_look(prescan: Prescan) -> Step:
    measure, seconds = partial(choices.choose_second_look, prescan), durations.expected_second_look_s(prescan)
    return _step(prescan, prescan.keys.suspects, "choice of a second look", seconds, measure)


def _read(search: Search, lobe: Lobe, run: Run) -> Reading:
    survey = search.survey(lobe.polarization)
    return FinalReading(run, search.tuner, survey, lobe, search.probe(survey.candidate(lobe.frequency_hz))).measure()


def _named(lobe: Lobe) -> str:
    return f"{lobe.frequency_hz / 1e6:.2f} MHz, {POLARIZATIONS[lobe.polarization]}"


def _step(search: Search, key: str, title: str, duration_s: float, measure: Callable[[Run], Reading]) -> Step:
    band = search.band
    if band.spec.bands or band.spec.stop_hz > GIGAHERTZ:
        title = f"{band.antenna.name}: {title}"
    return Step(key, title, band.setup(equipment_on=True), duration_s, measure, band.antenna_size_m)
