"""Antenna calibration by the Standard Site Method: which pairs are measured, and in which order."""

from collections import Counter
from itertools import combinations

from siterack.compute import ssm
from siterack.compute.base import ComputeError
from siterack.daemon.procedures.attenuation import dipole_models
from siterack.daemon.procedures.attenuation.stations import Antenna, Placement, Station, stations_for
from siterack.daemon.procedures.attenuation.transmission import Transmission, View
from siterack.daemon.procedures.base import Abilities, Finished, Step
from siterack.daemon.procedures.inputs import Inputs, Need, Refused, require_cover
from siterack.protocol.specs import SsmSpec

OWN_TERMS = ("distance and heights", "source drift", "noise and ambient", "height sampling")
"""The terms of the budget that the run itself gives."""


def needs(spec: SsmSpec) -> list[Need]:
    return [
        *(Need(kind="antenna", reference=name, optional=True) for name in spec.antennas),
        *(Need(kind="maker", reference=name, optional=True) for name in spec.antennas),
        *(Need(kind="antenna", reference=reference) for reference in spec.known),
    ]


class Scheme:
    """The antennas and the pairs of a job, and each antenna's number among the unknowns of the equations."""

    def __init__(self, inputs: Inputs) -> None:
        spec = inputs.spec_as(SsmSpec)
        self.known = {table.name: table for table in (inputs.table("antenna", ref) for ref in spec.known)}
        names = [*spec.antennas, *self.known]
        _check_names(spec, names)
        self.antennas = {
            name: Antenna.described(
                name,
                [self.known.get(name), inputs.find("antenna", name), inputs.find("maker", name)],
                spec.dipoles.get(name),
            )
            for name in names
        }
        self.number = {name: max(index - spec.identical, 0) for index, name in enumerate(names)}
        self.count = len(names) - spec.identical
        asked = [(a, b) for a, b in spec.pairs or combinations(names, 2) if not (a in self.known and b in self.known)]
        placements = [
            Placement(self.antennas[tx], self.antennas[rx], spec.polarization, spec.tx_height_m)
            for tx, rx in _in_order(asked)
        ]
        wanted_hz = spec.wanted_hz()
        self.placed = {placement: stations_for(placement, wanted_hz, inputs) for placement in placements}
        self.pairs = [(self.number[p.tx.name], self.number[p.rx.name]) for p in self.placed]
        self.modelled = dipole_models.are_dipoles(*self.antennas.values())


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> list[Step]:
    scheme = Scheme(inputs)
    try:
        ssm.check_pairs(scheme.count, scheme.pairs, [scheme.number[name] for name in scheme.known])
    except ComputeError:
        raise Refused(
            "These antennas and pairs do not determine every factor",
            "Measure three antennas against each other, or each against a known one, or set identical for two.",
        ) from None
    for table in scheme.known.values():
        require_cover(table, inputs.spec_as(SsmSpec).wanted_hz())
    if twice := _repeated([*OWN_TERMS, "known antenna", *(term.name for term in inputs.uncertainty.terms)]):
        raise Refused(f"The budget has two terms called {twice!r}", "Rename one under [uncertainty].")
    stations: list[Station] = []
    for turn, group in enumerate(scheme.placed.values()):
        if scheme.modelled:
            dipole_models.check(group)
        stations += group[:: -1 if turn % 2 else 1]
    return Transmission(inputs, abilities, finished, View()).steps(stations)


def _check_names(spec: SsmSpec, names: list[str]) -> None:
    if not spec.antennas:
        raise Refused("The job names no antenna to calibrate", "Give antennas, or set [defaults.ssm].")
    if twice := _repeated(names):
        raise Refused(f"The antenna {twice!r} is named twice", "Name each once, under antennas or under known.")
    if spec.identical and len(spec.antennas) != 2:
        raise Refused("identical is for exactly two antennas", "Name two, or leave identical out.")
    for name in [name for pair in spec.pairs for name in pair] + list(spec.dipoles):
        if name not in names:
            raise Refused(f"{name!r} is not among the job's antennas", f"Use only {', '.join(names)}.")
    if any(first == second for first, second in spec.pairs):
        raise Refused("An antenna is paired with itself", "Name two different antennas in each pair.")


def _repeated(names: list[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)


def _in_order(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """As (transmit, receive). Changing the receive antenna means lowering the mast, so each stays as long as it can."""
    left = list({frozenset(pair): pair for pair in pairs}.values())
    ordered: list[tuple[str, str]] = []
    while left:
        rx = Counter(name for pair in left for name in pair).most_common(1)[0][0]
        partners = [a if b == rx else b for a, b in left if rx in (a, b)]
        partners.sort(key=lambda tx: not (ordered and tx == ordered[-1][0]))
        ordered += [(tx, rx) for tx in partners]
        left = [pair for pair in left if rx not in pair]
    return ordered
