"""Which height scans the candidates share, and which of their lobes could be the highest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from siterack.daemon.procedures.emission import patterns
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB, HEIGHT_LOSS_DB, Band
from siterack.daemon.procedures.emission.measuring.route import Pose, reachable_deg
from siterack.daemon.procedures.emission.measuring.scans import Pattern
from siterack.daemon.procedures.emission.patterns import Top, degrees_apart
from siterack.daemon.procedures.emission.survey import Candidate
from siterack.protocol.base import Polarization

_RIVAL_DB = HEIGHT_LOSS_DB + 1.0
_SAME_LOBE_DEG = 25.0
_FLANK_DB = 6.0
"""How far down its flank a lobe may be for a height scan to serve it."""
_TRIED_EVERY_DEG = 5.0
_SAME_HEIGHT_M = 0.5
_LOST_DB = 2.0
_CLOSE_DB = 2.0
_ENOUGH_DB = 0.4
"""Away from the limit, a lobe that cannot be higher than another by more than this gets no reading of its own."""


@dataclass(frozen=True)
class HeightScan:
    """One scan of the mast, which serves several candidates."""

    polarization: Polarization
    angle_deg: float
    frequency_hz: list[float]


@dataclass(frozen=True)
class Lobe:
    """A place at which an emission is to be maximised and read."""

    frequency_hz: float
    polarization: Polarization
    angle_deg: float
    seen_at_m: float
    seen_dbuv: float | None
    """What a turn at `seen_at_m` saw there. None for a frequency that the operator added."""
    height_m: float
    scanned_deg: float | None = None
    """The angle of the height scan that `height_m` comes from, if any."""
    rank: int = 0
    is_placed: bool = False
    """The turn saw it at nearly its best height, and so has found its best angle."""
    is_watched: bool = False
    """It has been read already, so near the limit that a pass needs it maximised closely and watched for drift."""

    @property
    def pose(self) -> Pose:
        return Pose(self.height_m, self.polarization, self.angle_deg)


@dataclass(frozen=True)
class _Direction:
    angle_deg: float
    pattern: Pattern
    level_dbuv: float
    is_top: bool = False


@dataclass(frozen=True)
class _Estimate:
    lobe: Lobe
    level_dbuv: float
    doubt_db: float
    read_dbuv: float
    """The most that a turn or a height scan has really read there."""


def shared_deg(band: Band) -> float:
    """How far the table may turn before a source's best height changes. Up close, its distance changes more."""
    return 40.0 if band.inputs.distance_m >= 5 else 15.0


def share_height_scans(band: Band, candidates: Sequence[Candidate]) -> list[HeightScan]:
    """Few scans in one polarisation, such that each direction in which a candidate could be highest is near one."""
    travel_deg = band.inputs.limits.angle_deg
    tried_deg = np.unique([reachable_deg(angle, travel_deg) for angle in np.arange(0, 360, _TRIED_EVERY_DEG)])
    owners, offsets = [], []
    for candidate in candidates:
        tops = _tops(band, candidate)
        for direction in tops + _flanks(candidate, tops):
            apart_deg = degrees_apart(tried_deg, direction.angle_deg)
            is_high = direction.pattern.at(tried_deg) > direction.level_dbuv - _FLANK_DB
            serves = ((apart_deg <= shared_deg(band)) & is_high) | (apart_deg == apart_deg.min())
            owners.append(candidate)
            offsets.append(np.where(serves, apart_deg, np.nan))
    offset_deg = np.array(offsets).reshape(len(owners), len(tried_deg))
    left = np.ones(len(owners), dtype=bool)
    scans = []
    while left.any():
        # Of the angles that serve the most, the one nearest to them all.
        best = int(np.nansum(1000 - offset_deg[left], axis=0).argmax())
        served = ~np.isnan(offset_deg[:, best])
        hertz = {owners[index].frequency_hz for index in np.flatnonzero(served)}
        scans.append(HeightScan(owners[0].polarization, float(tried_deg[best]), sorted(hertz)))
        left &= ~served
    return scans


def lobes_to_read(band: Band, candidate: Candidate, scanned: Mapping[float, Top]) -> list[Lobe]:
    """The lobe that promises most, and each that could be higher.

    `scanned` holds the candidate's best height and level in each height scan, by the scan's angle.
    """
    tops = _tops(band, candidate)
    if not tops:
        middle_m, angle_deg = sum(band.scan_m) / 2, reachable_deg(0, band.inputs.limits.angle_deg)
        return [Lobe(candidate.frequency_hz, candidate.polarization, angle_deg, middle_m, None, middle_m)]
    estimates = [_estimate(band, candidate, top, scanned) for top in tops]
    highest_dbuv = max(estimate.level_dbuv for estimate in estimates)
    for angle_deg, top in scanned.items():
        is_elsewhere = all(degrees_apart(angle_deg, each.lobe.angle_deg) > _SAME_LOBE_DEG for each in estimates)
        if is_elsewhere and top.level_db > highest_dbuv - _ENOUGH_DB:  # The turns' heights made it look like a flank.
            estimates.append(_estimate(band, candidate, _direction(candidate, angle_deg), scanned))
    best, *others = sorted(estimates, key=lambda estimate: -estimate.level_dbuv)
    # Above 1 GHz the noise on a flat pattern would make a rival of every ripple.
    is_close = any(best.read_dbuv - _CLOSE_DB < limit < best.level_dbuv + _CLOSE_DB for limit in candidate.limits_dbuv)
    to_beat_dbuv = best.level_dbuv - best.doubt_db + _ENOUGH_DB
    if is_close and not band.is_above_1ghz:  # Of unlike sources at one frequency, the estimate can be far too high.
        to_beat_dbuv = best.read_dbuv
    rivals = [other for other in others if other.level_dbuv + other.doubt_db > to_beat_dbuv]
    if candidate.is_unsteady or best.level_dbuv < candidate.limit_dbuv - band.spec.margin_db - 1:
        rivals = []
    return [replace(estimate.lobe, rank=rank) for rank, estimate in enumerate([best, *rivals])]


def _tops(band: Band, candidate: Candidate) -> list[_Direction]:
    """The lobes that the turns saw so high that they could be the highest, the highest first."""
    found = []
    for pattern in candidate.patterns:
        for top in patterns.lobes(pattern.angle_deg, pattern.level_dbuv):
            if top.level_db > candidate.level_dbuv - _RIVAL_DB:
                found.append(_Direction(top.position, pattern, top.level_db, is_top=True))
    kept: list[_Direction] = []
    same_lobe_deg = band.angle_step_deg(candidate.frequency_hz) if band.is_above_1ghz else _SAME_LOBE_DEG
    for direction in sorted(found, key=lambda direction: -direction.level_dbuv):
        if all(degrees_apart(direction.angle_deg, other.angle_deg) > same_lobe_deg for other in kept):
            kept.append(direction)
    is_far_below = candidate.level_dbuv < candidate.limit_dbuv - band.spec.margin_db - HEIGHT_LOSS_DB / 2
    return kept[:1] if candidate.is_unsteady or is_far_below else kept


def _flanks(candidate: Candidate, tops: list[_Direction]) -> list[_Direction]:
    """Where the verdict hangs on it: the other directions in which a better height could pass the limit."""
    near_dbuv = [limit for limit in candidate.limits_dbuv if -ALLOWANCE_DB < candidate.level_dbuv - limit < 1.0]
    if not near_dbuv:
        return []
    found: list[_Direction] = []
    for angle_deg in np.arange(0.0, 360.0, 2 * _TRIED_EVERY_DEG).tolist():
        direction = _direction(candidate, angle_deg)
        is_new = all(degrees_apart(angle_deg, other.angle_deg) > 2 * _SAME_LOBE_DEG for other in tops + found)
        if is_new and direction.level_dbuv > min(near_dbuv) - HEIGHT_LOSS_DB:
            found.append(direction)
    return found


def _direction(candidate: Candidate, angle_deg: float) -> _Direction:
    pattern = max(candidate.patterns, key=lambda pattern: float(pattern.at(angle_deg)))
    return _Direction(angle_deg, pattern, float(pattern.at(angle_deg)))


def _missed_db(band: Band, candidate: Candidate, direction: _Direction) -> float:
    """How much higher a lobe can be than the turn saw it: the more, the more steeply the looks beside it fall."""
    step_deg = band.angle_step_deg(candidate.frequency_hz)
    beside_dbuv = direction.pattern.at(direction.angle_deg + np.array([-step_deg, step_deg]))
    between_heights_db = 0.0 if band.scan_m[0] == band.scan_m[1] else 1.0
    return min(max(direction.level_dbuv - float(beside_dbuv.min()), 0.0) / 3 + between_heights_db, HEIGHT_LOSS_DB)


def _estimate(band: Band, candidate: Candidate, direction: _Direction, scanned: Mapping[float, Top]) -> _Estimate:
    """A lobe's level at its best height: the nearest height scan's, and what the turn gained from there."""
    pattern, (low_m, high_m) = direction.pattern, band.scan_m
    angle_deg = reachable_deg(direction.angle_deg, band.inputs.limits.angle_deg)
    seen_at_m = min(max(pattern.height_m, low_m), high_m)
    seen_dbuv = round(direction.level_dbuv, 2)
    lobe = Lobe(candidate.frequency_hz, candidate.polarization, angle_deg, seen_at_m, seen_dbuv, seen_at_m)
    if band.is_above_1ghz:
        doubt_db = _missed_db(band, candidate, direction) / 2
        lobe = replace(lobe, scanned_deg=angle_deg if low_m == high_m else None)
        return _Estimate(lobe, direction.level_dbuv + doubt_db, doubt_db, seen_dbuv)
    if low_m == high_m:
        return _Estimate(replace(lobe, scanned_deg=angle_deg), direction.level_dbuv, _ENOUGH_DB, seen_dbuv)
    nearest_deg = min(scanned, key=lambda scan_deg: float(degrees_apart(scan_deg, angle_deg)), default=None)
    if nearest_deg is not None and degrees_apart(nearest_deg, angle_deg) <= shared_deg(band) + 1:
        top, there_dbuv = scanned[nearest_deg], float(pattern.at(nearest_deg))
        gain_db = max(direction.level_dbuv - there_dbuv, 0.0)
        if top.level_db > there_dbuv - _LOST_DB:
            height_m = round(min(max(top.position, low_m), high_m), 3)
            is_placed = direction.is_top and abs(height_m - seen_at_m) < _SAME_HEIGHT_M
            lobe = replace(lobe, height_m=height_m, scanned_deg=nearest_deg, is_placed=is_placed)
            read_dbuv = max(top.level_db, seen_dbuv)
            return _Estimate(lobe, max(top.level_db + gain_db, read_dbuv), 0.1 + gain_db / 10, read_dbuv)
    return _Estimate(lobe, direction.level_dbuv + HEIGHT_LOSS_DB / 2, HEIGHT_LOSS_DB / 2, seen_dbuv)
