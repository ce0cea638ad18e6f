"""How a spec's frequency range falls into bands, and the tables that these need."""

from dataclasses import dataclass, replace

from siterack.daemon.procedures.emission import limit_lines
from siterack.daemon.procedures.inputs import Need, Refused
from siterack.protocol.results.emission import LimitDetector
from siterack.protocol.specs import EmissionSpec
from siterack.protocol.specs.emission import AS_THE_JOB, EmissionBand

GIGAHERTZ = 1e9


@dataclass(frozen=True)
class ReceivePath:
    """All between the field and the receiver, as references to the library."""

    antenna: str
    cables: tuple[str, ...]
    preamp: str | None
    pad_db: float


@dataclass(frozen=True)
class Range:
    start_hz: float
    stop_hz: float
    path: ReceivePath
    distance_m: float | None
    beamwidth_deg: float | None

    @property
    def is_above_1ghz(self) -> bool:
        return self.start_hz >= GIGAHERTZ

    @property
    def limit_detectors(self) -> tuple[LimitDetector, ...]:
        return ("average", "peak") if self.is_above_1ghz else ("quasi-peak",)


def ranges(spec: EmissionSpec) -> list[Range]:
    """The spec's bands within its frequency range. Neighbours that are set up alike are one, except across 1 GHz."""
    found: list[Range] = []
    for band in _listed_bands(spec):
        start_hz, stop_hz = found[-1].stop_hz if found else spec.start_hz, min(band.stop_hz, spec.stop_hz)
        new = Range(start_hz, stop_hz, _path(spec, band), band.distance_m, band.beamwidth_deg)
        if found and replace(new, start_hz=found[-1].start_hz, stop_hz=start_hz) == found[-1]:
            found[-1] = replace(found[-1], stop_hz=max(start_hz, stop_hz))
        elif stop_hz > start_hz:
            found.append(new)
    split = []
    for each in found:
        if each.start_hz < GIGAHERTZ < each.stop_hz:
            split += [replace(each, stop_hz=GIGAHERTZ), replace(each, start_hz=GIGAHERTZ)]
        else:
            split.append(each)
    return split


def needs(spec: EmissionSpec) -> list[Need]:
    wanted = []
    for each in ranges(spec):
        wanted.append(Need(kind="antenna", reference=each.path.antenna))
        wanted += [Need(kind="cable", reference=cable) for cable in each.path.cables]
        if each.path.preamp:
            wanted.append(Need(kind="preamp", reference=each.path.preamp))
        for detector in each.limit_detectors:
            wanted += [Need(kind="limit", reference=limit) for limit in limit_lines.references(spec, detector)]
    return wanted


def _listed_bands(spec: EmissionSpec) -> list[EmissionBand]:
    """`bands`, or else `antenna`; and after them, from 1 GHz up, the `horns`."""
    listed = list(spec.bands)
    if not listed and spec.antenna:
        listed = [EmissionBand(stop_hz=GIGAHERTZ if spec.horns else spec.stop_hz, antenna=spec.antenna)]
    reached_hz = max(listed[-1].stop_hz if listed else 0.0, spec.start_hz)
    if reached_hz >= GIGAHERTZ:
        listed += [horn for horn in spec.horns if horn.stop_hz > reached_hz]
    if not (listed and (spec.limits or spec.average_limits or spec.peak_limits)):
        raise Refused("The job lacks its antenna or its limits", "Give both, or set [defaults.emission].")
    if listed[-1].stop_hz < spec.stop_hz:
        raise Refused(
            f"No band reaches {spec.stop_hz / 1e6:g} MHz: the last ends at {listed[-1].stop_hz / 1e6:g} MHz",
            "Add a band, or lower the job's stop_hz.",
        )
    return listed


def _path(spec: EmissionSpec, band: EmissionBand) -> ReceivePath:
    cables: list[str] = []
    for cable in band.cables:
        cables += spec.cables if cable == AS_THE_JOB else [cable]
    return ReceivePath(
        antenna=band.antenna,
        cables=tuple(cables),
        preamp=spec.preamp if band.preamp == AS_THE_JOB else band.preamp,
        pad_db=spec.pad_db if band.pad_db is None else band.pad_db,
    )
