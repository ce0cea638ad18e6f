"""The steps that only decide: which peaks, which lobes, and what needs a second look. Each stores its choice."""

from dataclasses import asdict, replace

import numpy as np

from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Run
from siterack.daemon.procedures.emission.judging.record import BandRecord
from siterack.daemon.procedures.emission.lobes import HeightScan, Lobe, lobes_to_read, share_height_scans
from siterack.daemon.procedures.emission.measuring.heights import best_heights
from siterack.daemon.procedures.emission.measuring.route import Pose, pose_of, reachable_deg, route
from siterack.daemon.procedures.emission.patterns import Top
from siterack.daemon.procedures.emission.search import Prescan, Search, SecondLook
from siterack.daemon.procedures.emission.survey import Survey
from siterack.daemon.store.records import Reading
from siterack.protocol.base import Polarization
from siterack.protocol.state import Peak

REVIEW = "Review the list of peaks."
_SAME_PEAK_BANDWIDTHS = 1.5
_SHOWN_POINTS = 1500
_LONGEST_LOOK_S = 90.0


def is_reviewed(search: Search) -> bool:
    return search.band.spec.review_peaks and isinstance(search, Prescan)


def choose_candidates(search: Search, run: Run) -> Reading:
    """The peaks closest to the limit, each polarisation for itself, and the height scans that they share."""
    band = search.band
    surveys = {polarization: search.survey(polarization) for polarization in band.polarizations}
    found = [peak for survey in surveys.values() for peak in search.peaks(survey)]
    found.sort(key=lambda peak: peak.margin_db)
    listed = found[: band.spec.max_peaks]
    edited = None
    if is_reviewed(search):
        _show_band(list(surveys.values()), run)
        edited = _review(search, listed, run)
    chosen = [(peak.frequency_hz, peak.polarization) for peak in listed] if edited is None else edited

    scans: list[HeightScan] = []
    shares_scans = band.scan_m[0] < band.scan_m[1] and not band.is_above_1ghz  # No angle serves two narrow lobes.
    for polarization in band.polarizations if shares_scans else []:
        candidates = [surveys[polarization].candidate(hertz) for hertz, own in chosen if own == polarization]
        scans += share_height_scans(band, [candidate for candidate in candidates if not candidate.is_unsteady])
    here = pose_of(run.rack)
    nearer_end_m = min(band.scan_m, key=lambda end_m: abs(end_m - here.height_m))
    places = [Pose(nearer_end_m, scan.polarization, scan.angle_deg) for scan in scans]
    order = route(here, places, search.abilities.config.motion)
    details = {
        "found": [peak.model_dump() for peak in found],
        "chosen": chosen,
        "edited": edited is not None,
        "height_scans": [asdict(scans[index]) for index in order],
        "boresight": search.abilities.config.motion.boresight,
    }
    return Reading(details)


def choose_lobes(search: Search, run: Run) -> Reading:
    band, lobes = search.band, []
    for polarization in band.polarizations:
        survey = search.survey(polarization)
        scanned: dict[float, dict[float, Top]] = {hertz: {} for hertz, own in search.chosen if own == polarization}
        for scan in search.height_scans:
            if scan.polarization == polarization:
                reading = search.finished[search.keys.height_scan(polarization, scan.angle_deg)]
                for hertz, top in best_heights(band, scan, reading).items():
                    scanned[hertz][scan.angle_deg] = top
        for hertz, tops in scanned.items():
            lobes += lobes_to_read(band, survey.candidate(hertz), tops)
    return _in_order(search, lobes, run)


def choose_watches(search: Search, run: Run) -> Reading:
    """The best lobe of each emission that is just under the limit. A job that has failed has no pass to earn."""
    record, lobes = BandRecord(search.band, search.finished), []
    read = {(lobe.polarization, lobe.frequency_hz, lobe.rank): lobe for lobe in search.lobes}
    for reading in record.unwatched if record.seeks_pass else []:
        final = reading.final
        if reading.is_second_look == isinstance(search, SecondLook):
            low_m, high_m = search.band.scan_m
            lobe = replace(
                read[final.polarization, reading.candidate_hz, reading.rank],
                height_m=min(max(final.height_m, low_m), high_m),
                angle_deg=reachable_deg(final.angle_deg, search.band.inputs.limits.angle_deg),
                scanned_deg=reading.scanned_deg,
            )
            lobes.append(replace(lobe, is_placed=True, is_watched=True))
    return _in_order(search, lobes, run)


def choose_second_look(prescan: Prescan, run: Run) -> Reading:
    """A job that has failed has no pass to earn, so it only seeks the maxima that it still lacks."""
    record, tuner = BandRecord(prescan.band, prescan.finished), prescan.tuner
    chosen = []
    look_s = dict.fromkeys(prescan.band.polarizations, 0.0)
    for suspect in sorted(record.suspects, key=lambda suspect: (not suspect.matters, -suspect.weighted_dbuv)):
        seconds = tuner.cycle_s(tuner.cover(suspect.low_hz, suspect.high_hz, tuner.search_detector, suspect.dwell_s))
        is_wanted = suspect.lacks_maximum or record.seeks_pass
        if is_wanted and look_s[suspect.polarization] + seconds <= _LONGEST_LOOK_S:
            look_s[suspect.polarization] += seconds
            chosen.append(suspect)
    chosen.sort(key=lambda suspect: suspect.low_hz)
    return Reading({"suspects": [asdict(suspect) for suspect in chosen]})


def _in_order(search: Search, lobes: list[Lobe], run: Run) -> Reading:
    """For the least travel."""
    order = route(pose_of(run.rack), [lobe.pose for lobe in lobes], search.abilities.config.motion)
    return Reading({"lobes": [asdict(lobes[index]) for index in order]})


def _show_band(surveys: list[Survey], run: Run) -> None:
    """Publish the highest field of all turns, so that every listed peak stands on the latest trace."""
    band, frequency_hz = surveys[0].band, surveys[0].frequency_hz
    fields_dbuv_m = [survey.hold_dbuv + band.correction_db(frequency_hz, survey.polarization) for survey in surveys]
    starts = spectrum.bucket_starts(frequency_hz, _SHOWN_POINTS)
    highest_dbuv_m = np.maximum.reduceat(np.max(fields_dbuv_m, axis=0), starts)
    limits_dbuv_m = [band.limit_dbuv_m(frequency_hz[starts], survey.polarization) for survey in surveys]
    run.show("peak field, dBµV/m", frequency_hz[starts], highest_dbuv_m, None, np.min(limits_dbuv_m, axis=0))


def _review(search: Search, listed: list[Peak], run: Run) -> list[tuple[float, Polarization]] | None:
    """The operator's list, or None if it stands. A frequency that is added is read in every polarisation."""
    band, text = search.band, REVIEW
    while True:
        edited_hz = run.review(text, sorted(listed, key=lambda peak: peak.frequency_hz))
        if edited_hz is None:
            return None
        if all(band.start_hz <= hertz <= band.stop_hz for hertz in edited_hz):
            break
        text = f"Every frequency must be from {band.name}. {REVIEW}"
    chosen: list[tuple[float, Polarization]] = []
    for hertz in edited_hz:
        near = [peak for peak in listed if abs(peak.frequency_hz - hertz) <= _SAME_PEAK_BANDWIDTHS * band.rbw_hz]
        chosen += [(peak.frequency_hz, peak.polarization) for peak in near]
        if not near:
            chosen += [(round(hertz), polarization) for polarization in band.polarizations]
    return list(dict.fromkeys(chosen))
