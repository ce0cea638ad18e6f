"""The two searches of a band: the prescan with the peak detector, and the second look with the final detector."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from siterack.compute.base import Geometry
from siterack.compute.readings import spectrum
from siterack.compute.readings.prescan_heights import prescan_heights_m, share_out_ranges
from siterack.daemon.procedures.base import Abilities, Finished
from siterack.daemon.procedures.emission.above_1ghz.turns import Stretch, turns_above_1ghz
from siterack.daemon.procedures.emission.field import HEIGHT_LOSS_DB, Band
from siterack.daemon.procedures.emission.keys import Keys
from siterack.daemon.procedures.emission.lobes import HeightScan, Lobe
from siterack.daemon.procedures.emission.measuring.heights import Probe
from siterack.daemon.procedures.emission.measuring.prescan import Turn
from siterack.daemon.procedures.emission.measuring.tuner import AVERAGING_DWELL_S, Tuner
from siterack.daemon.procedures.emission.second_look import Suspect, second_peaks
from siterack.daemon.procedures.emission.survey import Candidate, Survey
from siterack.drivers.roles.rf import Sweep
from siterack.protocol.base import Polarization
from siterack.protocol.state import Peak

_MODELLED_FREQUENCIES = 150
_BLOCK_HZ = 30e6
"""What a time-domain scan takes in at once."""


class Search(ABC):
    """What follows a choice is read from that choice's stored reading, so that a resumed job goes on as it began."""

    name: str
    keys: Keys

    def __init__(self, band: Band, abilities: Abilities, finished: Finished) -> None:
        self.band, self.abilities, self.finished = band, abilities, finished
        self.tuner = Tuner(band, abilities)

    @cached_property
    def turns(self) -> list[Turn]:
        """Up in one polarisation and down in the other."""
        found: list[Turn] = []
        for polarization in reversed(self.band.polarizations):
            turns = self._turns(polarization)
            found += turns[::-1] if found else turns
        return found

    @cached_property
    def height_scans(self) -> list[HeightScan]:
        return [HeightScan(**stored) for stored in self._stored(self.keys.peaks, "height_scans")]

    @cached_property
    def lobes(self) -> list[Lobe]:
        return [Lobe(**stored) for stored in self._stored(self.keys.lobes, "lobes")]

    @cached_property
    def watches(self) -> list[Lobe]:
        return [Lobe(**stored) for stored in self._stored(self.keys.watches, "lobes")]

    @cached_property
    def chosen(self) -> list[tuple[float, Polarization]]:
        return [(hertz, polarization) for hertz, polarization in self._stored(self.keys.peaks, "chosen")]

    @abstractmethod
    def survey(self, polarization: Polarization) -> Survey: ...

    @abstractmethod
    def peaks(self, survey: Survey) -> list[Peak]:
        """Those that deserve a final reading."""

    @abstractmethod
    def probe(self, candidate: Candidate) -> Probe: ...

    @abstractmethod
    def _turns(self, polarization: Polarization) -> list[Turn]: ...

    def _stored(self, key: str, name: str) -> list[Any]:
        return list(self.finished[key].details.get(name, [])) if key in self.finished else []


class Prescan(Search):
    name = "prescan"

    def __init__(self, band: Band, abilities: Abilities, finished: Finished) -> None:
        super().__init__(band, abilities, finished)
        self.keys = band.keys

    def survey(self, polarization: Polarization) -> Survey:
        return Survey(self.band, polarization, self.finished)

    def peaks(self, survey: Survey) -> list[Peak]:
        return survey.peaks(self.band.spec.margin_db)

    def probe(self, candidate: Candidate) -> Probe:
        return Probe(candidate.low_hz, candidate.high_hz, "peak", self.tuner.maximising_dwell_s)

    def _turns(self, polarization: Polarization) -> list[Turn]:
        """If the whole band would hold the turntable back, each height sweeps only the ranges that need it."""
        band, tuner, dwell_s = self.band, self.tuner, self.tuner.prescan_dwell_s
        if band.is_above_1ghz:
            stretch = Stretch(band.start_hz, band.stop_hz, "peak", dwell_s)
            return turns_above_1ghz(band, tuner, self.abilities, polarization, [stretch])
        whole = tuner.cover(band.start_hz, band.stop_hz, "peak", dwell_s)
        is_free = tuner.cycle_s(whole) <= tuner.look_s
        turns = []
        for height_m, ranges_hz in _ranges_hz(band.start_hz, band.stop_hz, band.geometry(polarization)).items():
            parts: list[Sweep] = []
            for low_hz, high_hz in ranges_hz:
                parts += tuner.cover(low_hz, high_hz, "peak", dwell_s)
            is_quicker = not is_free and tuner.cycle_s(parts) < tuner.cycle_s(whole)
            turns.append(Turn(polarization, height_m, tuple(parts if is_quicker else whole)))
        return turns


class SecondLook(Search):
    name = "second look"

    def __init__(
        self, band: Band, abilities: Abilities, finished: Finished, suspects: Sequence[Suspect] | None = None
    ) -> None:
        super().__init__(band, abilities, finished)
        self.keys = band.keys.second_look
        self.suspects = suspects or [Suspect(**stored) for stored in self._stored(band.keys.suspects, "suspects")]

    def survey(self, polarization: Polarization) -> Survey:
        return Survey(self.band, polarization, self.finished, Survey(self.band, polarization, self.finished))

    def peaks(self, survey: Survey) -> list[Peak]:
        return second_peaks(survey, self.suspects)

    def probe(self, candidate: Candidate) -> Probe:
        hertz = candidate.frequency_hz
        suspect = min(self._suspects(candidate.polarization), key=lambda each: each.apart_hz(hertz))
        low_hz, high_hz = candidate.low_hz, candidate.high_hz
        if self.tuner.steps(detector := self.tuner.search_detector):
            if candidate.is_at_step:
                hertz = self.survey(candidate.polarization).highest_hz(low_hz, high_hz)
            low_hz = high_hz = hertz
        return Probe(low_hz, high_hz, detector, max(suspect.dwell_s, AVERAGING_DWELL_S), suspect.pause_s)

    def _turns(self, polarization: Polarization) -> list[Turn]:
        """At those of the prescan's heights that each range needs."""
        band, suspects, turns = self.band, self._suspects(polarization), []
        if band.is_above_1ghz:
            stretches = [Stretch(each.low_hz, each.high_hz, "average", each.dwell_s) for each in suspects]
            return turns_above_1ghz(band, self.tuner, self.abilities, polarization, stretches)
        geometry = band.geometry(polarization)
        heights_m = list(_ranges_hz(band.start_hz, band.stop_hz, geometry))
        ranges_hz = [(suspect.low_hz, suspect.high_hz) for suspect in suspects]
        needed_m = share_out_ranges(ranges_hz, heights_m, geometry, HEIGHT_LOSS_DB)
        for height_m in heights_m:
            sweeps = []
            for suspect, own_m in zip(suspects, needed_m, strict=True):
                if height_m in own_m:
                    sweeps += self.tuner.cover(suspect.low_hz, suspect.high_hz, "quasi-peak", suspect.dwell_s)
            if sweeps:
                turns.append(Turn(polarization, height_m, tuple(sweeps)))
        return turns

    def _suspects(self, polarization: Polarization) -> list[Suspect]:
        return [suspect for suspect in self.suspects if suspect.polarization == polarization]


@lru_cache(64)
def _ranges_hz(low_hz: float, high_hz: float, geometry: Geometry) -> dict[float, list[tuple[float, float]]]:
    """The prescan's heights, each with the ranges of frequency that need it."""
    frequency_hz = np.geomspace(low_hz, high_hz, _MODELLED_FREQUENCIES)
    heights_m = prescan_heights_m(frequency_hz, geometry, HEIGHT_LOSS_DB)
    block_hz = _BLOCK_HZ if high_hz - low_hz > 4 * _BLOCK_HZ else (high_hz - low_hz) / 4
    edges_hz = [*np.arange(low_hz, high_hz - block_hz / 10, block_hz).tolist(), high_hz]
    needed_m = share_out_ranges(list(pairwise(edges_hz)), heights_m, geometry, HEIGHT_LOSS_DB)
    ranges_hz = {}
    for height_m in heights_m:
        if blocks := spectrum.runs(np.array([height_m in own_m for own_m in needed_m])):
            ranges_hz[height_m] = [(edges_hz[run.start], edges_hz[run.stop]) for run in blocks]
    return ranges_hz
