"""All that a band's readings show, gathered for the verdict."""

from functools import cached_property

from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.emission.above_1ghz import average_search
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB, Band
from siterack.daemon.procedures.emission.judging.finals import Judged, judge_finals
from siterack.daemon.procedures.emission.measuring import path
from siterack.daemon.procedures.emission.second_look import Suspect, second_peaks, suspects
from siterack.daemon.procedures.emission.survey import Survey
from siterack.protocol.base import Polarization
from siterack.protocol.state import Peak


class BandRecord:
    def __init__(self, band: Band, finished: Finished) -> None:
        self.band, self.finished = band, finished
        self.prescans = {p: Survey(band, p, finished) for p in band.polarizations}

    @cached_property
    def second_looks(self) -> dict[Polarization, Survey]:
        return {p: Survey(self.band, p, self.finished, prescan) for p, prescan in self.prescans.items()}

    @property
    def surveys(self) -> list[Survey]:
        return [*self.prescans.values(), *self.second_looks.values()]

    @cached_property
    def judged(self) -> list[Judged]:
        return [reading for survey in self.surveys for reading in judge_finals(survey, self.finished)]

    @property
    def has_failed(self) -> bool:
        return any(reading.final.verdict == "fail" for reading in self.judged)

    @property
    def seeks_pass(self) -> bool:
        """Whether work is still worth its time that can only show that nothing was missed. Of several limits, one can
        still be met after another has failed."""
        band = self.band
        has_others = any(len(lines) > len({line.detector for line in lines}) for lines in band.lines.values())
        return band.spec.thorough_after_failure or has_others or not self.has_failed

    @property
    def unwatched(self) -> list[Judged]:
        """The highest reading of each emission that needs a watch, and has had none."""
        by_emission: dict[tuple[object, ...], list[Judged]] = {}
        for reading in self.judged:
            emission = (reading.candidate_hz, reading.final.polarization, reading.is_second_look)
            by_emission.setdefault(emission, []).append(reading)
        found = []
        for readings in by_emission.values():
            needy = [reading for reading in readings if reading.needs_watch]
            if needy and not any(reading.is_watched for reading in readings):
                found.append(min(needy, key=lambda reading: reading.final.margin_db or 0.0))
        return found

    @cached_property
    def suspects(self) -> list[Suspect]:
        found = []
        for polarization, prescan in self.prescans.items():
            own = [each for each in self.judged if each.final.polarization == polarization and not each.is_second_look]
            found += average_search.suspects(prescan, own) if self.band.is_above_1ghz else suspects(prescan, own)
        return found

    @cached_property
    def uncleared(self) -> list[Suspect]:
        """The ranges that needed a second look, and lack one."""
        needed = [suspect for suspect in self.suspects if suspect.matters]
        return [suspect for suspect in needed if not suspect.is_cleared(self.second_looks[suspect.polarization])]

    @property
    def masked_hz(self) -> list[tuple[float, float]]:
        return [span for p, prescan in self.prescans.items() for span in prescan.masked_hz(self.second_looks[p])]

    @property
    def unread_hz(self) -> list[float]:
        """Peaks near the limit that have no final reading. They are picked anew, since a corrected table can bring
        one up to the limit that the job had no reason to read."""
        found = []
        for survey in self.surveys:
            own = [each for each in self.judged if each.final.polarization == survey.polarization]
            own = [each for each in own if each.is_second_look == survey.is_second_look]
            read_hz = [each.candidate_hz for each in own] + [each.final.frequency_hz for each in own]
            for peak in self._near_the_limit(survey):
                is_read = any(abs(hertz - peak.frequency_hz) <= survey.slack_hz for hertz in read_hz)
                if not is_read and (survey.is_second_look or not self._had_second_look(survey, peak.frequency_hz)):
                    found.append(peak.frequency_hz)
        return found

    @property
    def path_evidence(self) -> str | None:
        """What shows that the receive path was alive."""
        band = self.band
        for prescan in self.prescans.values():
            if moved := path.moved_in_prescan(prescan):
                return moved
        if band.keys.path in self.finished and (moved := path.moved_in_trial(self.finished[band.keys.path])):
            return moved
        return band.valid_path_check.evidence if band.valid_path_check else None

    def _near_the_limit(self, survey: Survey) -> list[Peak]:
        """With the search's own margin, a broadband emission falls into the same peaks as when they were chosen."""
        band = self.band
        if not survey.turns:
            return []
        peaks = second_peaks(survey, self.suspects) if survey.is_second_look else survey.peaks(band.spec.margin_db)
        return [peak for peak in peaks if peak.margin_db <= ALLOWANCE_DB + band.added_db + band.guard_db]

    def _had_second_look(self, prescan: Survey, frequency_hz: float) -> bool:
        """That settles every limit but the peak's."""
        peak_limit_dbuv = self.band.peak_limit_dbuv(frequency_hz, prescan.polarization)
        if prescan.hold_dbuv[prescan.point(frequency_hz)] > peak_limit_dbuv - ALLOWANCE_DB:
            return False
        second = self.second_looks[prescan.polarization]
        own = [suspect for suspect in self.suspects if suspect.polarization == prescan.polarization]
        return any(not suspect.apart_hz(frequency_hz) and suspect.is_cleared(second) for suspect in own)
