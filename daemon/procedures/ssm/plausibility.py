"""Three pairs always have a solution, so a pad too many or a loose connector shows only against what is known."""

from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation.shown import Findings
from siterack.protocol.results import Shown
from siterack.protocol.specs import SsmSpec

_POOR_GAIN_DBI = -4.0
_MATCHED_FROM_HZ = 200e6  # Below this a usual antenna can be electrically small, and have hardly any gain.


@dataclass(frozen=True)
class Factors:
    """One antenna's new factors, and those that its last calibration, its maker and its model give."""

    name: str
    frequency_hz: Floats
    af_db: Floats
    expected_db: list[Floats]

    @property
    def changes_db(self) -> list[float]:
        """From each of the others that shares a frequency with it, in the median."""
        differences_db = [np.abs(self.af_db - other_db) for other_db in self.expected_db]
        return [float(np.nanmedian(each)) for each in differences_db if not np.isnan(each).all()]

    @property
    def best_gain_dbi(self) -> float | None:
        gain_dbi = 20 * np.log10(self.frequency_hz / 1e6) - 29.77 - self.af_db
        telling = (self.frequency_hz >= _MATCHED_FROM_HZ) & ~np.isnan(gain_dbi)
        return float(np.nanmax(gain_dbi)) if telling.any() else None


@dataclass(frozen=True)
class CalibrationFindings(Findings):
    factors: list[Factors]


def factors_are_plausible(found: CalibrationFindings) -> Shown:
    most_db = found.inputs.spec_as(SsmSpec).max_change_db
    plausible, sentences = True, []
    for factors in found.factors:
        if changes_db := factors.changes_db:
            plausible &= min(changes_db) <= most_db
            sentences.append(f"{factors.name} is typically {min(changes_db):.1f} dB from what was known of it.")
        elif (gain_dbi := factors.best_gain_dbi) is not None:
            plausible &= gain_dbi >= _POOR_GAIN_DBI - most_db
            sentences.append(f"Nothing was known of {factors.name}; its gain reaches {gain_dbi:.1f} dBi.")
        else:
            sentences.append(f"There is nothing to compare {factors.name} with.")
    if not plausible:
        sentences.append("Check the antennas, connectors and pads; if all is right, raise max_change_db.")
    claim = "Nothing known of the antennas speaks against their factors"
    return Shown(name="factors-plausible", claim=claim, shown=plausible, evidence=" ".join(sentences))
