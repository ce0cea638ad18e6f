"""What a calibration in free space has found, and what only it must show."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from siterack.compute import free_space, ssm
from siterack.compute.base import Floats
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.free_space import pairs
from siterack.daemon.procedures.free_space.levels import ABOVE, BELOW, Direct, Flags, Levels, PathCheck
from siterack.daemon.procedures.free_space.shown import Findings, Quality
from siterack.daemon.procedures.inputs import Inputs, values_db
from siterack.daemon.procedures.ssm.plausibility import Factors
from siterack.protocol.results import Shown
from siterack.protocol.specs import FreeSpaceSpec

_POOR_GAIN_DBI = -4.0


@dataclass(frozen=True)
class CalibrationFindings(Findings):
    spec: FreeSpaceSpec
    inputs: Inputs
    numbers: list[tuple[int, int]]
    """Each pair's two antennas, counted from 0."""
    attenuation_db: Floats
    """Pairs × frequencies."""
    asymmetry_db: Floats
    """Likewise: how far the levels a little above and below differ, beyond what noise explains."""

    @classmethod
    def of(cls, inputs: Inputs, finished: Finished) -> Self:
        direct, measured = Direct.of(finished), pairs.every_pair(inputs)
        qualities, attenuation_db, asymmetry_db = [], [], []
        for pair in measured:
            reading = finished[pair.stop.key]
            levels, check = Levels.of(reading), PathCheck.of(reading, finished)
            signal_db = levels.mean_dbuv - levels.unwanted_dbuv(check.ambient_dbuv)
            qualities.append(Quality(pair.stop.title, check, signal_db, levels.overloaded))
            attenuation_db.append(direct.level_dbuv - levels.mean_dbuv)
            by_noise_db = 2 * 20 * np.log10(1 + 10 ** (-signal_db / 20))
            asymmetry_db.append(np.maximum(np.abs(reading.arrays[ABOVE] - reading.arrays[BELOW]) - by_noise_db, 0.0))
        numbers = [(pair.tx, pair.rx) for pair in measured]
        return cls(
            inputs.spec_as(FreeSpaceSpec),
            direct,
            qualities,
            inputs,
            numbers,
            np.array(attenuation_db),
            np.array(asymmetry_db),
        )

    def first_doubts(self) -> list[str | None]:
        """For each frequency, why it can have no factors."""
        near = ["too near for the far field" if is_near else None for is_near in pairs.too_near(self.inputs)]
        of_pairs = [self.reasons(quality) for quality in self.qualities]
        return [next(filter(None, reasons), None) for reasons in zip(*of_pairs, near, strict=True)]

    def solve(self, doubts: list[str | None]) -> ssm.Solution:
        doubtful: Flags = np.array([bool(doubt) for doubt in doubts])
        attenuation_db = np.where(doubtful, np.nan, self.attenuation_db)
        return free_space.solve(self.numbers, attenuation_db, self.spec.wanted_hz(), self.inputs.distance_m)

    def known_db(self, name: str) -> dict[str, Floats]:
        """An antenna's factors by its last calibration ("antenna") and by its maker, as far as the library has them."""
        tables = filter(None, [self.inputs.find("antenna", name), self.inputs.find("maker", name)])
        return {table.kind: values_db(table, self.spec.wanted_hz()) for table in tables}


def in_the_far_field(found: CalibrationFindings) -> Shown:
    spec, inputs = found.spec, found.inputs
    lacking = pairs.near_field_warnings(inputs)
    evidence = (
        f"The antennas stood {inputs.distance_m:g} m apart. By {spec.far_field_factor:g} D²/λ the far field begins at "
        f"{pairs.far_field_m(inputs)[-1]:.2f} m at {spec.wanted_hz()[-1] / 1e6:g} MHz."
    )
    claim = "The antennas were in each other's far field"
    return Shown(name="far-field", claim=claim, shown=not lacking, evidence=" ".join(lacking) or evidence)


def floor_did_not_reflect(found: CalibrationFindings) -> Shown:
    """The direct ray is the same a little above and below the axis. A ray from the floor changes its phase."""
    spec = found.spec
    has_factors = np.array([not doubt for doubt in found.first_doubts()])
    asymmetry_db = np.where(has_factors, found.asymmetry_db, 0.0)
    uneven = list(asymmetry_db > spec.max_asymmetry_db)
    evidence = (
        f"With the receive antenna {100 * spec.height_step_m:g} cm higher and lower, the levels differ by up to "
        f"{asymmetry_db.max():.2f} dB beyond their noise; {spec.max_asymmetry_db:g} dB is allowed."
    )
    if np.any(uneven):
        evidence += f" It is more at {found.where(uneven)}. Check the absorber and the antennas' heights and aim."
    claim = "No reflection from the floor showed"
    return Shown(name="no-floor-reflection", claim=claim, shown=not np.any(uneven), evidence=evidence)


def factors_are_plausible(found: CalibrationFindings) -> Shown:
    """Three pairs always have a solution, so a pad too many or a horn badly aimed shows only against what is known."""
    spec, sentences, plausible = found.spec, [], True
    for name, af_db in zip(spec.antennas, found.solve(found.first_doubts()).af_db, strict=True):
        factors = Factors(name, np.array(spec.wanted_hz()), af_db, list(found.known_db(name).values()))
        if factors.changes_db:
            plausible &= min(factors.changes_db) <= spec.max_change_db
            sentences.append(f"{name} is typically {min(factors.changes_db):.1f} dB from its earlier factors.")
        elif factors.best_gain_dbi is not None:
            plausible &= factors.best_gain_dbi >= _POOR_GAIN_DBI - spec.max_change_db
            sentences.append(f"{name} has no earlier factors; its gain reaches {factors.best_gain_dbi:.1f} dBi.")
    if not plausible:
        sentences.append("Check the antennas' aim, the distance and the pads; if all is right, raise max_change_db.")
    evidence = " ".join(sentences) or "There are no factors to compare."
    claim = "Nothing known of the antennas speaks against their factors"
    return Shown(name="factors-plausible", claim=claim, shown=plausible, evidence=evidence)
