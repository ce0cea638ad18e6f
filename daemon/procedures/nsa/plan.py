"""Site validation: what is measured, and in which order."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation import dipole_models
from siterack.daemon.procedures.attenuation.stations import Antenna, Placement, Station, stations_for
from siterack.daemon.procedures.attenuation.transmission import Transmission, View
from siterack.daemon.procedures.base import Abilities, Finished, Step
from siterack.daemon.procedures.inputs import Inputs, Need, Refused, require_cover, values_db
from siterack.protocol.base import Position
from siterack.protocol.specs import NsaSpec
from siterack.protocol.tables import Table

_VOLUME_HEIGHTS_M = {"H": [1.0, 2.0], "V": [1.0, 1.5]}
_FREE_SPACE_HEIGHTS_M = [1.0, 1.5, 2.0]


def needs(spec: NsaSpec) -> list[Need]:
    if not (spec.tx_antenna and spec.rx_antenna):
        raise Refused("The job does not name both antennas", "Give tx_antenna and rx_antenna, or set [defaults.nsa].")
    return [
        *(Need(kind="antenna", reference=r, optional=bool(spec.reference)) for r in (spec.tx_antenna, spec.rx_antenna)),
        *(Need(kind="coupling", reference=reference) for reference in spec.coupling),
        *(Need(kind="reference", reference=reference) for reference in spec.reference),
    ]


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> list[Step]:
    spec, placed = inputs.spec_as(NsaSpec), placements(inputs)
    for placement, stations in placed.items():
        for table in tables_for(inputs, placement):
            require_cover(table, spec.wanted_hz())
        if is_modelled(spec, placement):
            dipole_models.check(stations)
    modelled = is_modelled(spec, next(iter(placed)))
    quantity = "deviation before mutual coupling, dB" if modelled else "deviation, dB"
    view = View(quantity, partial(_expected_db, inputs), spec.tolerance_db)
    return Transmission(inputs, abilities, finished, view).steps(_in_order(list(placed.values())))


def placements(inputs: Inputs) -> dict[Placement, list[Station]]:
    """Each costs the operator a trip. The stand moves least often, and the mast turns only once at each position."""
    spec = inputs.spec_as(NsaSpec)
    tx, rx = (
        Antenna.described((reference or "").partition("@")[0], [inputs.find("antenna", reference or "")])
        for reference in (spec.tx_antenna, spec.rx_antenna)
    )
    wanted_hz, polarizations = spec.wanted_hz(), list(dict.fromkeys(spec.polarizations))
    found = []
    positions: list[Position] = spec.positions if spec.volume else ["centre"]
    for position in dict.fromkeys(positions):
        for polarization in polarizations:
            usual_m = _FREE_SPACE_HEIGHTS_M if inputs.site.kind == "far" else _VOLUME_HEIGHTS_M[polarization]
            heights_m = spec.volume_heights_m.get(polarization, usual_m) if spec.volume else [spec.tx_height_m]
            found += [Placement(tx, rx, polarization, height_m, position) for height_m in heights_m]
        polarizations.reverse()
    return {placement: stations_for(placement, wanted_hz, inputs) for placement in found}


def tables_for(inputs: Inputs, placement: Placement) -> list[Table]:
    """The reference site's attenuation alone; or both antennas' factors, then ΔAF_TOT if the laboratory gives it."""
    spec, geometry = inputs.spec_as(NsaSpec), (placement.polarization, placement.tx_height_m)
    if spec.reference:
        return [inputs.fitting("reference", spec.reference, *geometry)]
    tables = [inputs.table("antenna", spec.tx_antenna), inputs.table("antenna", spec.rx_antenna)]
    return [*tables, inputs.fitting("coupling", spec.coupling, *geometry)] if spec.coupling else tables


def is_modelled(spec: NsaSpec, placement: Placement) -> bool:
    """Whether ΔAF_TOT comes from the thin-wire model."""
    return not (spec.coupling or spec.reference) and dipole_models.are_dipoles(placement.tx, placement.rx)


def _expected_db(inputs: Inputs, station: Station) -> Floats:
    frequency_hz = np.array(station.frequency_hz)
    listed_db: Floats = np.sum([values_db(table, frequency_hz) for table in tables_for(inputs, station.placement)], 0)
    return listed_db if inputs.spec_as(NsaSpec).reference else listed_db + station.theory_db(frequency_hz)


def _in_order(placed: Sequence[list[Station]]) -> list[Station]:
    """Tuned dipoles are retuned once for each frequency, and go through the placements back and forth."""
    by_frequency = zip(*placed, strict=True)
    return [station for turn, group in enumerate(by_frequency) for station in group[:: -1 if turn % 2 else 1]]
