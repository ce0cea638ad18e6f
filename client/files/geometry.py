"""The polarisation, distance and height for which a heading or a line of text says that a table holds."""

import re
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from siterack.client.files.units import plain, without_decibels

_Value = TypeVar("_Value")

_NOT_AN_ANTENNA = r"(?![ -]?(?:scal|axis|position|unit|div|offset|ref|resol|beam|pattern|plane|field|scan))"
_WORDS = {
    "H": r"\bhori?[sz]\w*+|horizontal\b|\bhor\b|\bh-?pol\w*+|(?<=af )hp\b|수평|水平",
    "V": r"\bverti[ck]\w*+|vertical\b|\bvert\b|\bver\b(?!\W*\d+\.\d)|\bv-?pol\w*+|(?<=af )vp\b|수직|垂直",
}
_LETTER = (
    r"(?:(?<![a-zà-ÿμ?])|(?<=\baf)){}"
    r"(?![a-zà-ÿ]|/m|\d+(?![\d.]* ?m)| ?=|[ -]?(?:field|plane|dir|site|rms))"
)
_DISTANCE = r"distan\w+|\bdist\b|separation|abstand|entfernung|거리|\b[dr] ?="
_HEIGHT = r"height|\bhigh\b|höhe|높이|\bh[1t]? ?=|\btx\b|transmit|above ground"
_OTHER = r"cable|length|\blong\b|\bper\b|\brx\b|receiv|scan|table|\beut\b|size|width|diam|uncert|toler|±|\+/-|/$"
_KEYED = re.compile(  # Distance (m): 3
    rf"({_DISTANCE}|height)[ (\[]*(?:in )?(c?m)?(?:et(?:er|re)s?)?[)\]]?"
    rf"[ :=|]+(\d+(?:[.,]\d+)?)(?: \| (c?m)\b|(?= \| | ?$))"
)
_LENGTH = re.compile(r"(?<![\d.])(\d+(?:[.,]\d+)?)[ -]?(cm|m|met(?:er|re)s?)(?![a-z/])")
_UP_TO = r" ?(?:-|–|~|to|\.\.+) ?"
_USUAL_DISTANCES_M = (1, 3, 5, 10, 30)
_USUAL_HEIGHTS_M = (1.5, 2)


class Holds(NamedTuple):
    """Each field has the values that are named: none, one, or several where the text speaks of more than one."""

    polarization: frozenset[str] = frozenset()
    distance_m: frozenset[float] = frozenset()
    tx_height_m: frozenset[float] = frozenset()

    @classmethod
    def only(cls, polarization: str | None, distance_m: float | None, tx_height_m: float | None) -> "Holds":
        return cls(_one(polarization), _one(distance_m), _one(tx_height_m))

    def otherwise(self, farther: "Holds") -> "Holds":
        """What this leaves open is taken from evidence that is farther away."""
        return Holds(
            self.polarization or farther.polarization,
            self.distance_m or farther.distance_m,
            self.tx_height_m or farther.tx_height_m,
        )

    def together(self, other: "Holds") -> "Holds":
        return Holds(
            self.polarization | other.polarization,
            self.distance_m | other.distance_m,
            self.tx_height_m | other.tx_height_m,
        )

    def contradicts(self, wanted: "Holds") -> bool:
        return any(named and asked and named.isdisjoint(asked) for named, asked in zip(self, wanted, strict=True))

    def matches(self, wanted: "Holds") -> int:
        """How many of the wanted fields it names, and names alone."""
        return sum(bool(asked) and named == asked for named, asked in zip(self, wanted, strict=True))

    def certain(self) -> dict[str, str | float]:
        """The fields that have one value, by their names in a library table."""
        return {name: min(values) for name, values in self._asdict().items() if len(values) == 1}

    def __str__(self) -> str:
        parts = (
            " or ".join(f"polarisation {letter}" for letter in sorted(self.polarization)),
            " or ".join(f"a distance of {metres:g} m" for metres in sorted(self.distance_m)),
            " or ".join(f"a height of {metres:g} m" for metres in sorted(self.tx_height_m)),
        )
        return ", ".join(filter(None, parts))


def in_heading(text: str) -> Holds:
    """A heading or a sheet's name is terse: 'AF V 3m'."""
    words = without_decibels(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    return _named(words, letters=words, terse=True)


def in_text(lines: Iterable[str]) -> Holds:
    """A setting such as 'Distance: 3 m', or a line of a few words, comes before a mention in prose.

    Prose about free-space factors tells how they were measured, not where they hold.
    """
    settings = prose = Holds()
    is_free_space = False
    for line in map(plain, lines):
        is_free_space |= bool(re.search(r"free.?space|freiraum|자유 ?공간", line))
        words = re.sub(r"\b(?:not|except)\b[^.;]*", "", without_decibels(line))
        after_pol = " ".join(re.findall(r"(?:\bpol(?:ari\w+)?\b|편파)(.{0,12})", words))
        is_bare = re.fullmatch(r"(?:\W|af|[hv]\b|\d++ ?m\b)+", words)
        named = _named(words, letters=words if is_bare else after_pol, terse=len(words.split()) < 3)
        if len(words.split()) < 4 or re.search(
            rf"(?:\bpol(?:ari\w+n|arity)?\b|{_DISTANCE}|height)[^:=|]{{0,6}}[:=|]", words
        ):
            settings = settings.together(named)
        else:
            prose = prose.together(named)
    return settings if is_free_space else settings.otherwise(prose)


def _named(words: str, *, letters: str, terse: bool) -> Holds:
    """`letters` is the part in which a lone H or V is a polarisation."""
    polarizations = {
        letter
        for letter, spelt in _WORDS.items()
        if re.search(f"(?:{spelt}){_NOT_AN_ANTENNA}", words) or re.search(_LETTER.format(letter.lower()), letters)
    }
    words = _KEYED.sub(lambda keyed: f"{keyed[1]} {keyed[3]} {keyed[2] or keyed[4] or 'm'}", words)
    may_be_bare = terse or bool(polarizations) or bool(re.search(r"limit|fa[ck]tor|class|calibrat|\baf\b", words))
    distances, heights = _lengths(words, may_be_bare=may_be_bare)
    return Holds(frozenset(polarizations), frozenset(distances), frozenset(heights))


def _lengths(words: str, *, may_be_bare: bool) -> tuple[list[float], list[float]]:
    """Distances and heights, each told by the words beside it, or else by being a usual one."""
    distances: list[float] = []
    heights: list[float] = []
    start = 0
    for length in _LENGTH.finditer(words):
        metres = float(length[1].replace(",", ".")) / (100 if length[2] == "cm" else 1)
        before, rest = words[start : length.start()][-30:], words[length.end() :]
        after = "" if re.match(r" \w+ ?[:=\d]", rest) else rest.lstrip()  # That word belongs to the next number.
        start = length.end()
        is_range = re.search(rf"\d ?m?{_UP_TO}$", words[: length.start()]) or re.match(rf"{_UP_TO}\d", rest)
        is_usual_height = metres in _USUAL_HEIGHTS_M or (metres == 1 and distances and not re.search("and|,", before))
        if is_range or not 0.5 <= metres <= 100:
            continue
        if re.search(rf"(?:{_DISTANCE})\W*(?:of |is )?$", before) or re.match(_DISTANCE, after):
            distances.append(metres)
        elif re.search(_OTHER, before) or re.match(rf"{_OTHER}|chamber|site|room|dipole|bicon|rod", after):
            continue
        elif re.search(_HEIGHT, before) or re.match(_HEIGHT, after) or (may_be_bare and is_usual_height):
            heights.append(metres)
        elif re.search(r"(?:\bat|@|\bbei) ?$", before) or ((may_be_bare or distances) and metres in _USUAL_DISTANCES_M):
            distances.append(metres)
    return distances, heights


def _one(value: _Value | None) -> frozenset[_Value]:
    return frozenset() if value is None else frozenset([value])
