"""What a site VSWR has found on each line, and what only it must show."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.readings import svswr
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.free_space.levels import Direct, Flags, Levels, PathCheck
from siterack.daemon.procedures.free_space.shown import Findings, Quality
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.svswr import lines
from siterack.daemon.procedures.svswr.lines import Line
from siterack.daemon.procedures.svswr.movement import Move
from siterack.protocol.results import Shown
from siterack.protocol.specs import SvswrSpec


@dataclass(frozen=True)
class MeasuredLine:
    line: Line
    quality: Quality
    moves: list[Move]
    level_dbuv: Floats
    """Positions × frequencies, the nearest position first."""
    svswr_db: Floats
    bounds: svswr.Bounds
    """What the site VSWR can be, given noise, ambient and drift."""

    @classmethod
    def of(cls, line: Line, spec: SvswrSpec, finished: Finished, drift_db: Floats) -> Self:
        check, frequency_hz = PathCheck.of(finished[line.key(line.offsets_m[0])], finished), spec.wanted_hz()
        at = {offset_m: Levels.of(finished[line.key(offset_m)]) for offset_m in spec.offsets_m}
        level_dbuv = np.array([levels.mean_dbuv for levels in at.values()])
        unwanted_dbuv = np.array([levels.unwanted_dbuv(check.ambient_dbuv) for levels in at.values()])
        overloaded = np.any([levels.overloaded for levels in at.values()], axis=0)
        moves = [
            Move.between((start_m, end_m), (at[start_m], at[end_m]), line.distance_m, frequency_hz, check.ambient_dbuv)
            for start_m, end_m in pairwise(line.offsets_m)
        ]
        by_noise = svswr.bounds(level_dbuv, unwanted_dbuv, line.distance_m, spec.offsets_m)
        return cls(
            line,
            Quality(line.title, check, (level_dbuv - unwanted_dbuv).min(axis=0), overloaded),
            moves,
            level_dbuv,
            svswr.svswr_db(level_dbuv, line.distance_m, spec.offsets_m),
            # All of the job's drift may have happened during this line.
            svswr.Bounds(by_noise.least_db - np.abs(drift_db), by_noise.most_db + np.abs(drift_db)),
        )

    @property
    def lost_the_signal(self) -> bool:
        return any(move.lost_the_signal for move in self.moves)

    @property
    def moves_in_doubt(self) -> list[Move]:
        return [move for move in self.moves if move.is_in_doubt]

    def is_too_close_to(self, limit_db: float) -> Flags:
        return (self.bounds.least_db <= limit_db) & (self.bounds.most_db > limit_db)


@dataclass(frozen=True)
class SiteFindings(Findings):
    spec: SvswrSpec
    lines: list[MeasuredLine]

    @classmethod
    def of(cls, inputs: Inputs, finished: Finished) -> Self:
        spec, direct = inputs.spec_as(SvswrSpec), Direct.of(finished)
        measured = [MeasuredLine.of(line, spec, finished, direct.drift_db) for line in lines.lines_in_order(inputs)]
        return cls(spec, direct, [each.quality for each in measured], measured)


def volume_was_covered(found: SiteFindings) -> Shown:
    spec, lacking = found.spec, lines.left_out(found.spec)
    evidence = (
        f"A volume {spec.volume_diameter_m:g} m across and {spec.volume_height_m:g} m high needs these lines: "
        f"{', '.join(lines.needed_locations(spec))}. Each was read at {len(spec.offsets_m)} positions."
    )
    claim = "Every line that the test volume needs was measured"
    return Shown(name="volume-covered", claim=claim, shown=not lacking, evidence=" ".join(lacking) or evidence)


def antenna_was_moved(found: SiteFindings) -> Shown:
    moves = [move for each in found.lines for move in each.moves]
    unmoved = [each for each in found.lines if each.moves_in_doubt]
    evidence = f"The level changed with {sum(move.was_seen for move in moves)} of {len(moves)} moves."
    if unmoved:
        evidence += (
            f" It did not {unmoved[0].moves_in_doubt[0]} on the {unmoved[0].line.title}. Move the transmit antenna "
            "at every prompt; if it was moved, measure at more frequencies or raise wanted_signal_db."
        )
    elif not all(move.was_seen for move in moves):
        evidence += " The others are too short to show in the noise."
    claim = "The transmit antenna was moved from position to position"
    return Shown(name="antenna-moved", claim=claim, shown=not unmoved, evidence=evidence)


def signal_was_never_lost(found: SiteFindings) -> Shown:
    lost = [each.line.title for each in found.lines if each.lost_the_signal]
    largest_db = max(move.typical_db for each in found.lines for move in each.moves)
    evidence = f"No move changed the level at most frequencies by more than {largest_db:.1f} dB."
    if lost:
        evidence = f"On the {lost[0]}, a move changed the level at most frequencies far more than a reflection does. "
        evidence += "Check the transmit antenna's cable and connector."
    claim = "The antennas stayed connected along every line"
    return Shown(name="stayed-connected", claim=claim, shown=not lost, evidence=evidence)


def clear_of_the_limit(found: SiteFindings) -> Shown:
    limit_db = found.spec.limit_db
    undecided = [each.is_too_close_to(limit_db) for each in found.lines]
    evidence = f"With noise, ambient and drift at their worst, no point changes sides of {limit_db:g} dB."
    if np.any(undecided):
        evidence = (
            f"At {found.where(undecided)} noise, ambient or drift could put the site VSWR on either side of "
            f"{limit_db:g} dB. Raise wanted_signal_db, and let the instruments warm up."
        )
    claim = "Noise and drift cannot have decided the verdict"
    return Shown(name="clear-of-limit", claim=claim, shown=not np.any(undecided), evidence=evidence)
