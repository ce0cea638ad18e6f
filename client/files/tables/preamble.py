"""What the text around a table says of it: units, a quantity, and how to interpolate."""

import re
from collections.abc import Iterator, Sequence

from siterack.client.files import labels, units
from siterack.client.files.cells import number
from siterack.client.files.curve import Quantity
from siterack.client.files.formats.grid import Row

_COUNT = re.compile(r"\W*(?:values|rows|(?:(?:num(?:ber)?|no\.?|sweep|trace|data) ?(?:of)? ?)?points)\W+(\d{1,9})\W*")
_SETTING = re.compile(  # A unit with its number after it, as in 'RBW (kHz): 120'.
    r"(?:[kmg]?hz|(?<!\| )db[^\s)\]]*)[)\]]?(?: ?[:=|])+ ?[-+]?\d[\d.,]*+(?! ?m\b)"
    r"|[(\[][^()\[\]]{1,12}[)\]](?: ?[:=|])+ ?[-+]?\d[\d.,e+-]*+(?= \||$)"
)
_NUMBER_CELL = re.compile(r"(?:^|\| )[-+]?[\d.][\d.,e+-]*(?: \||$)")
_OTHER_FREQUENCY = re.compile(r"bw|bandwidth|span|cent|step|offset|marker|start|stop|filter|resol|\bif\b|modul|\brate")
_TITLE = re.compile(r"antenna (?:factor|gain)|\blimit(?: ?line|s)?\b|\bs21\b|(?:cable|insertion) loss")


def declared_rows(above: Sequence[Row]) -> int | None:
    """How many rows the header block promises."""
    counts = (_COUNT.fullmatch(row.words) for row in reversed(above))
    return next((int(count[1]) for count in counts if count), None)


def declared_frequency_unit(text: Sequence[Row], ends: tuple[float, float]) -> str | None:
    """From `x-Unit;Hz`, or from a start or stop setting that equals an end of the table."""
    for words in _about_the_table(text):
        if re.search(r"units?\b", words) and (unit := units.hertz_unit(words)):
            return unit
    for row in text:
        at_an_end = any(found.value in ends for found in map(number, row.cells) if found)
        if at_an_end and re.search("start|stop", row.words) and (unit := units.hertz_unit(row.words)):
            return unit
    return None


def mentioned_frequency_unit(text: Sequence[Row]) -> str | None:
    """From prose such as 'frequency in MHz'."""
    for words in _about_the_table(text):
        has_value_unit = units.decibel_unit(words) or units.linear_unit(words)
        if (labels.names_frequency(words) or has_value_unit or units.only_unit(words)) and (
            unit := units.hertz_unit(words)
        ):
            return unit
    return None


def declared_value_unit(text: Sequence[Row]) -> str | None:
    """From `y-Unit;dBm` and the like."""
    for row in text:
        if setting := re.search(r"units?\b\W*(?:level )?(.*)", row.words):
            unit = units.decibel_unit(setting[1]) or units.linear_unit(units.without_amounts(setting[1]))
            if unit == "dBuV/m" and any(re.search("antenna unit|transducer ?factor", other.words) for other in text):
                return "dB/m"  # Analysers file an antenna factor under the unit of the corrected trace.
            if unit and not (unit in ("V", "W") and len(setting[1]) > 12):
                return unit
    return None


def mentioned_value_units(text: Sequence[Row]) -> list[str]:
    """Units that belong to no number, the nearest first; or else the reference level's."""
    found = []
    for row in text:
        if re.search(r"uncert|accura|toleran|scale|/div|±", row.words):
            continue
        before_numbers = _NUMBER_CELL.split(_SETTING.sub("", row.words))[0]
        for phrase in re.split(r"\band\b|\|", units.without_amounts(before_numbers)):
            found.append(units.decibel_unit(phrase) or _unit_in_prose(phrase))
    levels = [row.words for row in text if re.match(r"\W*ref(?:erence)?\.? ?level(?! ?off)", row.words)]
    return list(dict.fromkeys(filter(None, found))) or list(filter(None, map(units.decibel_unit, levels)))


def _unit_in_prose(phrase: str) -> str | None:
    unit = units.linear_unit(phrase)
    if unit and unit != units.LINEAR and ("/" in unit or re.search(r"\bin |[(\[]", phrase)) and len(unit) > 1:
        return unit
    if re.search(r"\bin (?:volts|watts)\b", phrase):
        return unit
    return units.per_length(phrase) if re.search(r"loss|atten|mpfung|values|\bper \d", phrase) else None


def titled_quantity(above: Sequence[Row]) -> Quantity | None:
    """The quantity, if the first lines name exactly one, in so many words."""
    title = " ".join(row.words for row in above[:5] if len(row.filled) == 1 or " " in row.text)
    named = labels.quantities(" ".join(_TITLE.findall(title)))
    return named[0] if len(named) == 1 else None


def interpolation(text: Sequence[Row]) -> str:
    """'linear' for decibels linear in frequency, the line itself for what siterack cannot do, and else nothing."""
    found = ""
    for words in (row.words for row in text):
        if not re.search(r"interpol|\b[xy][ -]?axis ?scaling", words):
            continue
        is_linear = re.search(r"\blin(?:ear\w*)?\b", words) and not re.search(r"\blog", words)
        if re.search(r"spline|cubic|\bstep|nearest|akima|\b(?:not|no) interpol", words) or (
            is_linear and re.search(r"amplitude|\by[ -]?axis", words) and not re.search(r"\bdb\b|freq", words)
        ):
            return words
        found = "linear" if is_linear else found
    return found


def _about_the_table(text: Sequence[Row]) -> Iterator[str]:
    """The lines less their amounts and settings, and without those that speak of another frequency."""
    for row in text:
        words = units.without_amounts(_SETTING.sub("", row.words))
        if not _OTHER_FREQUENCY.search(words) and not _NUMBER_CELL.search(row.words):
            yield words
