"""What a calibration consists of: its antennas, the pairs that are measured, and how they are corrected."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from siterack.compute import ssm
from siterack.compute.base import ComputeError, Floats
from siterack.daemon.procedures.attenuation import correction
from siterack.daemon.procedures.attenuation.antenna import Antenna, require_distinct
from siterack.daemon.procedures.attenuation.scans import Placement, Scan, back_and_forth, scans_for
from siterack.daemon.procedures.inputs import Inputs, Need, Refused, require_cover, values_db
from siterack.protocol.specs import SsmSpec
from siterack.protocol.tables import Table

_NEAR_FREE_SPACE_M = 10.0  # Horizontal at this distance or more, plain factors are close to those of free space.


class _Pair(NamedTuple):
    tx: str
    rx: str


def needs(spec: SsmSpec) -> list[Need]:
    return [
        *(Need(kind="antenna", reference=name, optional=True) for name in spec.antennas),
        *(Need(kind="maker", reference=name, optional=True) for name in spec.antennas),
        *(Need(kind="antenna", reference=reference) for reference in spec.known),
        *(Need(kind="coupling", reference=reference) for reference in spec.coupling),
    ]


class Scheme:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._spec = inputs, inputs.spec_as(SsmSpec)
        spec = self._spec
        known = [inputs.factors(reference, spec.polarization, spec.tx_height_m) for reference in spec.known]
        names = [*spec.antennas, *(table.name for table in known)]
        _check_names(spec, names)
        self.known = {table.name: table for table in known}
        self.antennas = {name: self._antenna(name) for name in names}
        self.number = {name: max(index - spec.identical, 0) for index, name in enumerate(names)}
        """Each antenna's number among the unknowns of the equations."""
        self.count = len(names) - spec.identical
        self.frequency_hz = spec.wanted_hz()
        self.placed = {each: scans_for(each, self.frequency_hz, inputs) for each in self._placements(names)}
        self.pairs = [(self.number[each.tx.name], self.number[each.rx.name]) for each in self.placed]

    @property
    def scans(self) -> list[Scan]:
        return back_and_forth(self.placed.values())

    @property
    def coupling(self) -> Table | None:
        """The laboratory's ΔAF_TOT, which holds for every pair."""
        return correction.laboratory_table(self._inputs, self._spec.coupling, next(iter(self.placed)))

    @property
    def is_modelled(self) -> bool:
        all_have_shapes = all(antenna.shape for antenna in self.antennas.values())
        return all_have_shapes and not (self._spec.coupling or self._spec.geometry_specific)

    @property
    def pair_models(self) -> list[correction.PairModel]:
        return list(dict.fromkeys(map(correction.PairModel.of, self.scans))) if self.is_modelled else []

    @property
    def factor_models(self) -> dict[str, correction.FactorModel]:
        shaped = [self.antennas[name] for name in self._spec.antennas if self.antennas[name].shape]
        frequency_hz = tuple(self.frequency_hz)
        return {each.name: correction.FactorModel(frequency_hz, correction.wire_model(each)) for each in shaped}

    def share_to_correct(self, placement: Placement) -> float:
        pair = (placement.tx.name, placement.rx.name)
        return correction.share_to_correct(self.known[name] for name in pair if name in self.known)

    def holds_only_here(self, corrected: bool) -> bool:
        """Whether the factors are good for this job's geometry alone."""
        if self._spec.geometry_specific is not None:
            return self._spec.geometry_specific
        vertical = self._spec.polarization == "V" and self._inputs.site.kind != "far"
        return not corrected and (vertical or self._inputs.distance_m < _NEAR_FREE_SPACE_M)

    def check_antennas(self) -> None:
        require_distinct(self.antennas.values())
        try:
            ssm.check_pairs(self.count, self.pairs, [self.number[name] for name in self.known])
        except ComputeError:
            raise Refused(
                "These antennas and pairs do not determine every factor",
                "Measure three antennas against each other, or each against a known one, or set identical for two.",
            ) from None
        if self._spec.identical and len({self.antennas[name].shape for name in self._spec.antennas} - {None}) > 1:
            raise Refused(
                "The two antennas have different shapes, so they are not identical", "Measure a third with them."
            )

    def check_tables(self) -> None:
        """Refuse what the tables and shapes do not allow."""
        for table in filter(None, [*self.known.values(), self.coupling]):
            require_cover(table, self.frequency_hz)
        for model in self.pair_models:
            model.check()

    def expected_db(self, scan: Scan) -> Floats:
        """A scan's site attenuation by what the library says of its antennas; NaN where it says nothing."""
        pair = (scan.placement.tx, scan.placement.rx)
        tx_db, rx_db = (self._listed_af_db(antenna.name, scan.frequency_hz) for antenna in pair)
        return scan.ideal_nsa_db + tx_db + rx_db

    def _listed_af_db(self, name: str, frequency_hz: Sequence[float]) -> Floats:
        af_db = np.full(len(frequency_hz), np.nan)
        for table in self._tables(name):
            af_db = np.where(np.isnan(af_db), values_db(table, frequency_hz), af_db)
        return af_db

    def _tables(self, name: str) -> list[Table]:
        """What the library has of an antenna, the most telling first."""
        tables = [self.known.get(name), self._inputs.find("antenna", name), self._inputs.find("maker", name)]
        return [table for table in tables if table]

    def _antenna(self, name: str) -> Antenna:
        return Antenna.described(name, self._tables(name), self._spec.shapes.get(name) or self._spec.dipoles.get(name))

    def _placements(self, names: list[str]) -> list[Placement]:
        spec, antennas = self._spec, self.antennas
        asked = [_Pair(*pair) for pair in spec.pairs or combinations(names, 2)]
        telling = [pair for pair in asked if not (pair.tx in self.known and pair.rx in self.known)]
        return [
            Placement(antennas[tx], antennas[rx], spec.polarization, spec.tx_height_m) for tx, rx in _in_order(telling)
        ]


def repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)


def _check_names(spec: SsmSpec, names: list[str]) -> None:
    if not spec.antennas:
        raise Refused("The job names no antenna to calibrate", "Give antennas, or set [defaults.ssm].")
    if twice := repeated(names):
        raise Refused(f"The antenna {twice!r} is named twice", "Name each once, under antennas or under known.")
    if spec.identical and len(spec.antennas) != 2:
        raise Refused("identical is for exactly two antennas", "Name two, or leave identical out.")
    paired = [name for pair in spec.pairs for name in pair]
    for name in [*paired, *spec.shapes, *spec.dipoles]:
        if name not in names:
            raise Refused(f"{name!r} is not among the job's antennas", f"Use only {', '.join(names)}.")
    if twice := repeated([*spec.shapes, *spec.dipoles]):
        raise Refused(f"{twice!r} has a shape under both shapes and dipoles", "Give it once.")
    if any(first == second for first, second in spec.pairs):
        raise Refused("An antenna is paired with itself", "Name two different antennas in each pair.")


def _in_order(pairs: list[_Pair]) -> list[_Pair]:
    """Changing the receive antenna means lowering the mast, so each stays as long as it can."""
    left = list({frozenset(pair): pair for pair in pairs}.values())
    ordered: list[_Pair] = []
    while left:
        rx = Counter(name for pair in left for name in pair).most_common(1)[0][0]
        partners = [pair.tx if pair.rx == rx else pair.rx for pair in left if rx in pair]
        on_the_stand = ordered[-1].tx if ordered else None
        partners.sort(key=lambda tx: tx != on_the_stand)
        ordered += [_Pair(tx, rx) for tx in partners]
        left = [pair for pair in left if rx not in pair]
    return ordered
