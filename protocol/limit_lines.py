"""The emission limit lines that come with siterack, each with the evidence it rests on."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Literal

from siterack.protocol.tables import Table


@dataclass(frozen=True)
class LimitLine:
    """A limit in dBµV/m, linear in log frequency between rows. Two rows at one frequency make a step."""

    name: str
    title: str
    site: Literal["oats", "far"] | None
    """`oats` is any site with a ground plane, a semi-anechoic chamber included. Above 1 GHz every site is made free
    space, so there is none."""
    distance_m: float
    detector: str
    """QP, PK or AV."""
    frequency_hz: tuple[float, ...]
    value_db: tuple[float, ...]
    evidence: str

    def table(self) -> Table:
        return Table(
            kind="limit",
            name=self.name,
            frequency_hz=list(self.frequency_hz),
            value_db=list(self.value_db),
            distance_m=self.distance_m,
            site=self.site,
            note=f"{self.title}. Evidence: {self.evidence}.",
        )


_SECOND_HAND = "second-hand"
_FCC_TEXT = "47 CFR 15.109 (2011 text)"
_FAR_EVIDENCE = "levels second-hand; break and log-frequency slope not confirmed"
_CISPR_EDGES_MHZ = (30, 230, 1000)
_FCC_EDGES_MHZ = (30, 88, 216, 960, 1000)


def _band_ends_hz(edges_mhz: tuple[int, ...]) -> tuple[float, ...]:
    return tuple(mhz * 1e6 for mhz in edges_mhz for _ in range(2))[1:-1]


def _flat(
    name: str, title: str, distance_m: float, edges_mhz: tuple[int, ...], levels: tuple[float, ...], evidence: str
) -> LimitLine:
    """An open-site limit with one level in each band."""
    return LimitLine(
        name=f"{name}-{distance_m}m",
        title=f"{title} at {distance_m} m",
        site="oats",
        distance_m=float(distance_m),
        detector="QP",
        frequency_hz=_band_ends_hz(edges_mhz),
        value_db=tuple(float(level) for level in levels for _ in range(2)),
        evidence=evidence,
    )


def _lines() -> Iterator[LimitLine]:
    for name, title, edges_mhz, at_10_m, at_3_m in (
        ("cispr32-b", "CISPR 32 class B", _CISPR_EDGES_MHZ, (30, 37), (40, 47)),
        ("cispr32-a", "CISPR 32 class A", _CISPR_EDGES_MHZ, (40, 47), (50, 57)),
        ("cispr11-b", "CISPR 11 group 1 class B", _CISPR_EDGES_MHZ, (30, 37), (40, 47)),
        ("cispr11-a", "CISPR 11 group 1 class A <=20 kVA", _CISPR_EDGES_MHZ, (40, 47), (50, 57)),
        ("cispr11-a-over-20kva", "CISPR 11 group 1 class A >20 kVA", (30, 1000), (50,), (60,)),
    ):
        yield _flat(name, title, 10, edges_mhz, at_10_m, _SECOND_HAND)
        yield _flat(name, title, 3, edges_mhz, at_3_m, _SECOND_HAND)
    yield _flat("fcc15-b", "FCC 15.109 class B", 3, _FCC_EDGES_MHZ, (40, 43.52, 46.02, 53.98), _FCC_TEXT)
    yield _flat("fcc15-a", "FCC 15.109 class A", 10, _FCC_EDGES_MHZ, (39.08, 43.52, 46.44, 49.54), _FCC_TEXT)
    for grade, levels in (("B", (42.0, 35.0, 42.0, 42.0)), ("A", (52.0, 45.0, 52.0, 52.0))):
        name, title = f"cispr32-{grade.lower()}-far-3m", f"CISPR 32 class {grade} at 3 m in a fully anechoic room"
        yield LimitLine(name, title, "far", 3.0, "QP", _band_ends_hz(_CISPR_EDGES_MHZ), levels, _FAR_EVIDENCE)
    yield _flat("cispr22-b", "CISPR 22 class B", 10, _CISPR_EDGES_MHZ, (30, 37), "Lee et al. Table 1")


BUILT_IN_LIMITS: Mapping[str, LimitLine] = MappingProxyType({line.name: line for line in _lines()})
"""The quasi-peak lines of 30 to 1000 MHz. `ALL_LIMITS` has every line."""

_AMENDED = "cispr32-2019-"
_PEAK_OVER_AVERAGE_DB = 20.0


def _pair(
    family: str, title: str, distance_m: float, edges_mhz: tuple[int, ...], averages: tuple[float, ...], evidence: str
) -> Iterator[LimitLine]:
    """The average line above 1 GHz, and the peak line over it."""
    peaks = tuple(round(level + _PEAK_OVER_AVERAGE_DB, 2) for level in averages)
    for word, detector, levels in (("average", "AV", averages), ("peak", "PK", peaks)):
        line = _flat(f"{family}-{word}", f"{title}, {word} in 1 MHz,", distance_m, edges_mhz, levels, evidence)
        yield replace(line, site=None, detector=detector)


def _later_lines() -> Iterator[LimitLine]:
    stepped = "second-hand; editions before A1:2019"
    level = "inferred from second-hand accounts of the amendment; not confirmed"
    for grade, low, high in (("B", 50, 54), ("A", 56, 60)):
        name = grade.lower()
        yield from _pair(f"cispr32-{name}", f"CISPR 32 class {grade}", 3, (1000, 3000, 6000), (low, high), stepped)
        yield from _pair(f"{_AMENDED}{name}", f"CISPR 32 A1:2019 class {grade}", 3, (1000, 6000), (high,), level)
    fcc = f"{_FCC_TEXT} and 15.35(b) (2017 text)"
    yield from _pair("fcc15-b", "FCC 15.109 class B", 3, (1000, 40000), (53.98,), fcc)
    yield from _pair("fcc15-a", "FCC 15.109 class A", 10, (1000, 40000), (49.54,), fcc)
    general = "47 CFR 15.209 (2018 text) and 15.35(b) (2017 text)"
    yield from _pair("fcc15-209", "FCC 15.209", 3, (1000, 40000), (53.98,), general)
    for line in BUILT_IN_LIMITS.values():
        if line.name.startswith("cispr32-"):
            name, title = line.name.replace("cispr32-", _AMENDED), line.title.replace("32", "32 A1:2019")
            yield replace(line, name=name, title=title, evidence=f"taken to be as before A1:2019: {line.evidence}")


ALL_LIMITS: Mapping[str, LimitLine] = MappingProxyType({**BUILT_IN_LIMITS, **{x.name: x for x in _later_lines()}})


def above_1ghz(name: str) -> list[LimitLine]:
    """The average and the peak line that carry a built-in quasi-peak line on, if there are any."""
    family = re.sub(r"(-far)?-[0-9.]+m$", "", name)
    return _family(f"{family}-average") + _family(f"{family}-peak")


def needs_height_scan(name: str) -> bool:
    """Whether a line's standard scans the antenna's height above 1 GHz, however small the equipment."""
    return name.startswith(_AMENDED)


def top_of_range_hz(highest_internal_hz: float, limits: Sequence[str]) -> float:
    """How far to measure. Up to 500 MHz, CISPR 32 counts the end of a row to that row and the FCC to both."""
    is_fcc = any(name.startswith("fcc") for name in limits)
    for end_hz, top_hz in ((108e6, 1e9), (500e6, 2e9)):
        if highest_internal_hz < end_hz or (highest_internal_hz == end_hz and not is_fcc):
            return top_hz
    return min(max(5 * highest_internal_hz, 5e9), 40e9 if is_fcc else 6e9)


def scaling_db(from_m: float, to_m: float) -> float:
    """What a limit gains at another distance, by 20 dB a decade."""
    return round(20 * math.log10(from_m / to_m), 2)


def for_site(name: str, is_far: bool, distance_m: float) -> str:
    """A built-in limit that is named without its distance, such as cispr32-b, in full. Any other name stays."""
    family = f"{name}-far" if is_far and _family(f"{name}-far") else name
    return f"{family}-{distance_m:g}m" if _family(family) else name


def built_in(name: str) -> Table | None:
    """A limit by its full name. At a distance that has no line of its own, the nearest is scaled by 20 dB a decade."""
    if not (nearest := line_behind(name)):
        return None
    if nearest.name == name:
        return nearest.table()
    distance_m = float(name.rpartition("-")[2].removesuffix("m"))
    shift_db = scaling_db(nearest.distance_m, distance_m)
    scaled = {
        "name": name,
        "distance_m": distance_m,
        "value_db": [round(level + shift_db, 2) for level in nearest.value_db],
        "derivation": f"{nearest.name} {shift_db:+.2f} dB, by 20 dB a decade of distance. "
        f"Check that your standard allows measuring at {distance_m:g} m.",
    }
    return nearest.table().model_copy(update=scaled)


def line_behind(name: str) -> LimitLine | None:
    """The line of this full name, or the one from which it is scaled."""
    named = re.fullmatch(r"(.+)-([1-9][0-9]?(?:\.[0-9]{1,3})?)m", name)
    if not named or not (lines := _family(named[1])):
        return None
    return min(lines, key=lambda line: abs(math.log(line.distance_m / float(named[2]))))


def _family(name: str) -> list[LimitLine]:
    return [line for line in ALL_LIMITS.values() if line.name.rpartition("-")[0] == name]
