"""From the receiver's level to field strength, and to the limit that it is held against."""

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats
from siterack.daemon.procedures.inputs import Inputs, Need, Refused, require_cover, values_db
from siterack.protocol.base import Polarization
from siterack.protocol.specs import EmissionSpec
from siterack.protocol.tables import Table

RBW_HZ = 120e3


def needs(spec: EmissionSpec) -> list[Need]:
    if not (spec.antenna and spec.limits):
        raise Refused("The job lacks its antenna or its limits", "Give both, or set [defaults.emission].")
    return [
        Need(kind="antenna", reference=spec.antenna),
        *(Need(kind="cable", reference=cable) for cable in spec.cables),
        *([Need(kind="preamp", reference=spec.preamp)] if spec.preamp else []),
        *(Need(kind="limit", reference=limit) for limit in spec.limits),
    ]


class Field:
    def __init__(self, inputs: Inputs) -> None:
        self.spec = spec = inputs.spec_as(EmissionSpec)
        self.antenna = inputs.table("antenna", spec.antenna)
        self.limits = {p: inputs.fitting("limit", spec.limits, p, spec.equipment_height_m) for p in spec.polarizations}
        self._site = inputs.site.kind
        self._terms: list[tuple[int, Table]] = [(1, self.antenna)]
        self._terms += [(1, inputs.table("cable", cable)) for cable in spec.cables]
        self._terms += [(-1, inputs.table("preamp", spec.preamp))] if spec.preamp else []

    def check(self) -> None:
        frequency_hz = np.geomspace(self.spec.start_hz, self.spec.stop_hz, 2000)
        for table in [*(table for _, table in self._terms), *self.limits.values()]:
            require_cover(table, frequency_hz)
        for limit in self.limits.values():
            if limit.site and (limit.site == "far") != (self._site == "far"):
                meant = "a fully anechoic room" if limit.site == "far" else "a site with a ground plane"
                raise Refused(f"The limit {limit.name!r} is for {meant}", "Choose one for this kind of site.")

    def correction_db(self, frequency_hz: ArrayLike) -> Floats:
        """What is added to a reading."""
        terms_db = [sign * values_db(table, frequency_hz) for sign, table in self._terms]
        return np.asarray(np.sum(terms_db, axis=0) + self.spec.pad_db)

    def limit_dbuv_m(self, frequency_hz: ArrayLike, polarization: Polarization) -> Floats:
        return values_db(self.limits[polarization], frequency_hz)
