"""The planner: the bandwidths and segments that read a list of frequencies well enough, in the least time.

Noise sets the widest bandwidth for each frequency. A narrow filter sweeps slowly and a high frequency must be read at
many heights, so the list is cut into segments, each read by the quicker of one sweep and a sweep a frequency.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from siterack.compute.base import Floats
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.procedures.sweeps.tuning import MAX_TUNINGS, Tuning, grid_tunings, single_tuning

NOISE_CREST_DB = 8.0
"""One sample of noise in a hundred stands this far above the median. A signal is counted from there."""

NARROWEST_HZ = 100.0
"""Below this bandwidth a source's own drift takes it out of the filter."""
POSITION_S = 0.01
"""Reading the axes before and after a sweep."""

_NARROWEST_STEPPED_HZ = 30.0  # A stepped generator is looked for, so its drift matters less.
_USUAL_HZ = 10e3  # A bandwidth is narrowed as far as this wherever that costs no time.
_NO_TIME = 0.05
_LONGEST_SCAN_S = 600.0
_LONGEST_SWEEP_S = 3.0
_MOST_PIECES = 100
_GIVE_UP_DB = 6.0
_MOST_BLOCKS = 12
_MOST_ALONE = 30


@dataclass(frozen=True)
class Demand:
    """What is to be read, and how well."""

    frequency_hz: Sequence[float]
    level_dbuv: Floats
    """The signal that is expected at each frequency."""
    readings: Floats
    """How often each must be read in one scan."""
    travel_s: float
    """How long a scan takes at the least, however quick the sweeps."""
    signal_db: float
    """How far the signal should stand above the noise."""
    attenuation_db: float
    widest_hz: float
    rbw_hz: float | None = None
    """The bandwidth, if it is not the planner's to choose."""


@dataclass(frozen=True)
class _Choice:
    tunings: list[Tuning]
    time_s: float


@dataclass(frozen=True)
class _Filters:
    """For each frequency."""

    bandwidth_hz: Floats
    alone: NDArray[np.bool_]
    """It needs a sweep of its own, whose points are averaged."""


_IMPOSSIBLE = _Choice([], math.inf)


def choose_tunings(demand: Demand, abilities: Abilities) -> list[Tuning]:
    """In order of frequency. Where the wanted signal would make a scan last over ten minutes, less is accepted."""
    signal_db = demand.signal_db
    while True:
        bandwidth_hz = _bandwidths_hz(demand, signal_db, abilities)
        choice = _quickest(
            demand, _Filters(bandwidth_hz, _read_alone(demand, bandwidth_hz, signal_db, abilities)), abilities
        )
        can_widen = demand.rbw_hz is None and bandwidth_hz.min() < _on_offer_hz(demand, abilities)[-1]
        if choice.time_s <= _LONGEST_SCAN_S or not can_widen:
            break
        signal_db -= _GIVE_UP_DB
    if not choice.tunings:
        raise Refused(
            f"These frequencies need more than {MAX_TUNINGS} separate sweeps on this rack",
            "Use fewer, or evenly spaced ones with a tracking source.",
        )
    return [_narrowed_for_free(tuning, demand, abilities) for tuning in choice.tunings]


def reading_s(tuning: Tuning, abilities: Abilities, retuned: bool) -> float:
    """From one reading to the next; `retuned` if the one before was at another tuning."""
    assert abilities.source
    time_s = abilities.receiver.duration_s(tuning.sweep) + POSITION_S
    if retuned:
        time_s += abilities.receiver.overheads.retune_s
    if retuned and tuning.stepped:
        time_s += abilities.source.tune_s
    return time_s


def expected_signal_db(level_dbuv: Floats, rbw_hz: float, attenuation_db: float, abilities: Abilities) -> Floats:
    """How far a level will stand above the receiver's noise."""
    return level_dbuv - abilities.receiver.noise_dbuv(rbw_hz, attenuation_db) - NOISE_CREST_DB


def at_most_hz(rbw_hz: float, abilities: Abilities) -> float:
    """The receiver's widest bandwidth that is no wider than this; or else its narrowest."""
    widths_hz = abilities.receiver.rbw_hz
    return max((width_hz for width_hz in widths_hz if width_hz <= rbw_hz), default=widths_hz[0])


def _on_offer_hz(demand: Demand, abilities: Abilities) -> list[float]:
    if demand.rbw_hz is not None:
        return [at_most_hz(demand.rbw_hz, abilities)]
    assert abilities.source
    least_hz = NARROWEST_HZ if abilities.source.tracking else _NARROWEST_STEPPED_HZ
    usable_hz = [width_hz for width_hz in abilities.receiver.rbw_hz if least_hz <= width_hz <= demand.widest_hz]
    return usable_hz or [at_most_hz(demand.widest_hz, abilities)]


def _bandwidths_hz(demand: Demand, signal_db: float, abilities: Abilities) -> Floats:
    """For each frequency, the widest bandwidth that leaves its signal so far above the noise; or else the narrowest."""
    on_offer_hz = _on_offer_hz(demand, abilities)
    bandwidth_hz = np.full(len(demand.frequency_hz), on_offer_hz[0])
    for width_hz in on_offer_hz:
        enough = expected_signal_db(demand.level_dbuv, width_hz, demand.attenuation_db, abilities) >= signal_db
        bandwidth_hz[enough] = width_hz
    return bandwidth_hz


def _read_alone(demand: Demand, bandwidth_hz: Floats, signal_db: float, abilities: Abilities) -> NDArray[np.bool_]:
    """Where the bandwidth cannot be narrow enough for the wanted signal, if that is at only a few frequencies."""
    noise_db = 10 * np.log10(bandwidth_hz)
    noisy = expected_signal_db(demand.level_dbuv, 1.0, demand.attenuation_db, abilities) - noise_db < signal_db
    return noisy if noisy.sum() <= _MOST_ALONE else np.zeros_like(noisy)


def _quickest(demand: Demand, filters: _Filters, abilities: Abilities) -> _Choice:
    """One sweep if that keeps up with the mast; otherwise the best cut into segments, by dynamic programming."""
    whole = _swept(demand, slice(0, len(demand.frequency_hz)), filters, abilities, math.inf)
    if len(whole.tunings) == 1:
        (tuning,) = whole.tunings
        whole = replace(whole, time_s=reading_s(tuning, abilities, retuned=False) * demand.readings.max())
        if whole.time_s <= demand.travel_s / 2:
            return whole
    edges = _block_edges(demand, filters.bandwidth_hz)
    best_up_to = {0: _Choice([], 0.0)}
    for before, end in pairwise(edges):
        best = _IMPOSSIBLE
        ways = [(_swept, start) for start in edges if start < end]
        for way, start in [*ways, (_one_by_one, before)]:
            to_beat_s = min(best.time_s, whole.time_s) - best_up_to[start].time_s
            if to_beat_s > 0:
                last = way(demand, slice(start, end), filters, abilities, to_beat_s)
                best = min(best, _joined(best_up_to[start], last), key=lambda choice: choice.time_s)
        best_up_to[end] = best
    return min(whole, best_up_to[edges[-1]], key=lambda choice: choice.time_s)


def _block_edges(demand: Demand, bandwidth_hz: Floats) -> list[int]:
    """The places where a segment may end: spread over log frequency, and where the bandwidth or the step changes."""
    count, frequency_hz = len(bandwidth_hz), demand.frequency_hz
    spread_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], _MOST_BLOCKS // 2 + 1)[1:-1]
    spread = np.searchsorted(frequency_hz, spread_hz)
    narrowest_from_here_hz = np.minimum.accumulate(bandwidth_hz[::-1])[::-1]
    widens = np.flatnonzero(np.diff(narrowest_from_here_hz)) + 1
    narrows = np.flatnonzero(np.diff(np.minimum.accumulate(bandwidth_hz))) + 1
    changes = [*widens.tolist(), *narrows.tolist()][:_MOST_BLOCKS]
    new_step = np.flatnonzero(np.diff(np.round(frequency_hz), 2)) + 1
    steps = new_step.tolist() if len(new_step) <= _MOST_BLOCKS // 3 else []
    return sorted({0, *spread.tolist(), *changes, *steps, count})


def _swept(demand: Demand, part: slice, filters: _Filters, abilities: Abilities, to_beat_s: float) -> _Choice:
    """A stretch of the list in as few sweeps as the instruments allow."""
    if filters.alone[part].any():
        return _IMPOSSIBLE
    rbw_hz = float(filters.bandwidth_hz[part].min())
    tunings = grid_tunings(demand.frequency_hz[part], rbw_hz, demand.attenuation_db, abilities)
    return _timed(demand, part, _short_sweeps(tunings, abilities), abilities, to_beat_s)


def _short_sweeps(tunings: Iterable[Tuning], abilities: Abilities) -> Iterator[Tuning]:
    """Some analysers heed nothing during a sweep, not even the command to switch their generator off."""
    for tuning in tunings:
        sweep, wanted_hz = tuning.sweep, tuning.wanted_hz
        pieces = min(math.ceil(abilities.receiver.sweep_time_s(sweep) / _LONGEST_SWEEP_S), _MOST_PIECES)
        if pieces == 1:
            yield tuning
            continue
        edges_hz = np.linspace(wanted_hz[0], wanted_hz[-1], pieces + 1)[1:-1]
        for piece_hz in np.split(np.array(wanted_hz), np.searchsorted(wanted_hz, edges_hz)):
            yield from grid_tunings(piece_hz.tolist(), sweep.rbw_hz, sweep.attenuation_db, abilities)


def _one_by_one(demand: Demand, part: slice, filters: _Filters, abilities: Abilities, to_beat_s: float) -> _Choice:
    tunings = (
        single_tuning(frequency_hz, 0.0, rbw_hz, demand.attenuation_db, abilities)
        for frequency_hz, rbw_hz in zip(demand.frequency_hz[part], filters.bandwidth_hz[part].tolist(), strict=True)
    )
    return _timed(demand, part, tunings, abilities, to_beat_s)


def _timed(demand: Demand, part: slice, tunings: Iterable[Tuning], abilities: Abilities, to_beat_s: float) -> _Choice:
    """What reading a stretch at these tunings costs in one scan. Gives up once that is too much."""
    taken, time_s, first = [], 0.0, part.start
    for tuning in tunings:
        last = first + len(tuning.wanted_hz)
        time_s += reading_s(tuning, abilities, retuned=True) * float(demand.readings[first:last].max())
        taken.append(tuning)
        if time_s >= to_beat_s or len(taken) > MAX_TUNINGS:
            return _IMPOSSIBLE
        first = last
    return _Choice(taken, time_s)


def _joined(first: _Choice, second: _Choice) -> _Choice:
    tunings, time_s = first.tunings + second.tunings, first.time_s + second.time_s
    return _Choice(tunings, time_s) if len(tunings) <= MAX_TUNINGS and time_s < math.inf else _IMPOSSIBLE


def _narrowed_for_free(tuning: Tuning, demand: Demand, abilities: Abilities) -> Tuning:
    """A narrower filter lets in less noise and fewer ambients, so it is taken where the sweep is no slower for it."""
    allowed_s = reading_s(tuning, abilities, retuned=False) * (1 + _NO_TIME)
    for rbw_hz in _on_offer_hz(demand, abilities):
        if not _USUAL_HZ <= rbw_hz < tuning.sweep.rbw_hz:
            continue
        if tuning.stepped:
            narrower = single_tuning(tuning.wanted_hz[0], 0.0, rbw_hz, demand.attenuation_db, abilities)
        else:
            narrower = replace(tuning, sweep=replace(tuning.sweep, rbw_hz=rbw_hz))
        if reading_s(narrower, abilities, retuned=False) <= allowed_s:
            return narrower
    return tuning
