"""Antenna calibration by the Standard Site Method: what is measured, and what must be shown for a certificate."""

from collections.abc import Iterator

from siterack.daemon.procedures.attenuation import shown
from siterack.daemon.procedures.attenuation.measuring.measure import View
from siterack.daemon.procedures.attenuation.transmission import Transmission
from siterack.daemon.procedures.base import Abilities, Finished, Step
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.ssm import budget, plausibility
from siterack.daemon.procedures.ssm.scheme import Scheme


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> Iterator[Step]:
    """Read the joined cables, scan each pair of antennas, and read the joined cables again."""
    scheme = Scheme(inputs)
    scheme.check_antennas()
    scheme.check_tables()
    budget.check_names(inputs)
    scans = scheme.scans
    site = Transmission(inputs, abilities, finished, scans, scheme.expected_db, View())

    yield site.direct_reading()
    for scan in scans:
        yield site.height_scan(scan)
    yield site.direct_reading_again()


MUST_BE_SHOWN = (
    shown.path_was_alive,
    shown.above_noise_and_ambient,
    shown.no_overload,
    shown.no_drift,
    shown.heights_covered,
    shown.all_corrections_known,
    budget.uncertainty_is_known,
    plausibility.factors_are_plausible,
)
