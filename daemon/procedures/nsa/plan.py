"""Site validation: what is measured, and what must be shown before the site can pass."""

from collections.abc import Iterator

from siterack.daemon.procedures.attenuation import shown
from siterack.daemon.procedures.attenuation.measuring.measure import View
from siterack.daemon.procedures.attenuation.transmission import Transmission
from siterack.daemon.procedures.base import Abilities, Finished, Step
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.nsa.independence import factors_are_independent, require_independent
from siterack.daemon.procedures.nsa.validation import Validation
from siterack.protocol.specs import NsaSpec


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> Iterator[Step]:
    """Read the joined cables, scan each band's pair in each geometry, and read the joined cables again."""
    validation = Validation(inputs)
    validation.check_antennas()
    validation.check_tables()
    if not finished:
        require_independent(inputs)
    scans = validation.scans
    site = Transmission(inputs, abilities, finished, scans, validation.ideal_db, _live_view(inputs, validation))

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
    factors_are_independent,
)


def _live_view(inputs: Inputs, validation: Validation) -> View:
    modelled = any(comparison.is_modelled for comparison in validation.comparisons.values())
    quantity = "deviation before mutual coupling, dB" if modelled else "deviation, dB"
    return View(quantity, validation.ideal_db, inputs.spec_as(NsaSpec).tolerance_db)
