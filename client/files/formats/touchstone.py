"""Touchstone 1 and 2: the magnitude of each S-parameter."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files.curve import Series, magnitude_db
from siterack.client.files.units import HERTZ, hertz_unit
from siterack.compute.base import Floats

MAX_PORTS = 9

_SUFFIX = re.compile(r"\.(?:s(\d+)p|ts)", re.IGNORECASE)
_OPTIONS = re.compile(
    r"^[ \t]*#(?=.*\bS\b)(?:[ \t]*\b(?:[kmg]?hz|s|db|ma|ri|r[ \t]+[\d.]+)\b){3,4}[ \t]*(?:!|$)", re.I | re.M
)
_NOISE_NUMBERS = 5


@dataclass
class _File:
    options: list[str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    data: list[tuple[int, list[float]]] = field(default_factory=list)
    """Each line's number and numbers."""


def is_touchstone(suffix: str, text: str) -> bool:
    return bool(_SUFFIX.fullmatch(suffix) or _OPTIONS.search(text[:20_000]))


def touchstone_series(suffix: str, text: str) -> list[Series]:
    """S21 first, where there is one."""
    file = _scan(text)
    options = file.options or []
    if other := set(options) & set("yzhg"):
        raise InputError(f"it holds {other.pop().upper()}-parameters; export S-parameters")
    if "mixed-mode order" in file.keywords:
        raise InputError("it holds mixed-mode parameters; export single-ended S-parameters")
    if not file.data:
        return []
    pairs = _order(_ports(suffix, file), file.keywords)
    lines, records = _records(file, 1 + 2 * len(pairs))
    first, second = records[:, 1::2], records[:, 2::2]
    magnitude = np.hypot(first, second) if "ri" in options else first
    decibels = first if "db" in options else magnitude_db(magnitude)
    notes = [] if file.options is not None else ["It has no option line, so it is in GHz, magnitude and angle."]
    if noise := _noise_line(file, lines[-1], records.shape[1]):
        notes.append(f"The noise data from line {noise} is not read.")
    ohms = file.keywords.get("reference", "").split()
    if not ohms and "r" in options:
        ohms = options[options.index("r") + 1 :][:1]
    if not all(re.fullmatch(r"50(?:[.,]0*)?|5\.0*e\+?0*1", ohm) for ohm in ohms):
        notes.append("Its reference impedance is not 50 ohms; the values are not renormalised.")
    frequency_unit = next((unit for unit in map(hertz_unit, options) if unit in HERTZ), "GHz")
    found = [
        Series(
            name=f"S{to}{source}",
            lines=np.array(lines),
            frequency=records[:, 0],
            frequency_unit=frequency_unit,
            value_db=decibels[:, index],
            unit="dB",
            quantity="reflection" if to == source else "S21",
            notes=tuple(notes),
        )
        for index, (to, source) in enumerate(pairs)
    ]
    return sorted(found, key=lambda series: (series.name != "S21", series.quantity != "S21"))


def _noise_line(file: _File, last_record: int, size: int) -> int:
    """The first line after the last record, or 0."""
    for line, numbers in file.data:
        if size <= 0:
            return line
        size -= len(numbers) if line >= last_record else 0
    return 0


def _scan(text: str) -> _File:
    file = _File()
    in_data = True
    for line, written in enumerate(text.split("\n"), 1):
        content = written.partition("!")[0].strip().lower()
        if content.startswith("#"):
            file.options = content[1:].split() if file.options is None else file.options
        elif keyword := re.match(r"\[(.*?)\](.*)", content):
            file.keywords[keyword[1]] = keyword[2].strip()
            in_data = keyword[1] == "network data"
        elif content and in_data:
            file.data.append((line, _numbers(line, content)))
    return file


def _numbers(line: int, content: str) -> list[float]:
    try:
        numbers = [float(word) for word in content.replace(",", " " if "." in content else ".").split()]
    except ValueError:
        numbers = []
    if not numbers:
        raise InputError(f"line {line}: {content[:40]!r} is not a row of numbers; correct it, or start it with !")
    return numbers


def _ports(suffix: str, file: _File) -> int:
    named = _SUFFIX.fullmatch(suffix)
    stated = file.keywords.get("number of ports") or (named and named[1])
    ports = int(stated) if stated and re.fullmatch(r"[0-9]{1,4}", stated) else {3: 1, 9: 2}.get(len(file.data[0][1]), 0)
    if not 1 <= ports <= MAX_PORTS:
        raise InputError(f"cannot tell that it has 1 to {MAX_PORTS} ports; end its name in .s2p or the like")
    return ports


def _order(ports: int, keywords: dict[str, str]) -> list[tuple[int, int]]:
    """The parameters as a record lists them. A triangle of a symmetric matrix is named as the lower one."""
    full = [(row, column) for row in range(1, ports + 1) for column in range(1, ports + 1)]
    shape = keywords.get("matrix format", "full")
    if shape == "lower":
        return [(row, column) for row, column in full if column <= row]
    if shape == "upper":
        return [(column, row) for row, column in full if column >= row]
    by_column = ports == 2 and keywords.get("two-port data order") != "12_21"
    return [(column, row) for row, column in full] if by_column else full


def _records(file: _File, size: int) -> tuple[list[int], Floats]:
    """One record a frequency, however its lines are wrapped. Noise data follows, from a lower frequency again."""
    lines: list[int] = []
    records: list[list[float]] = []
    for index, (line, numbers) in enumerate(file.data):
        if records and len(records[-1]) < size:
            records[-1] += numbers
        elif records and size == 9 and len(numbers) == _NOISE_NUMBERS and numbers[0] <= records[-1][0]:
            if any(len(rest) != _NOISE_NUMBERS for _, rest in file.data[index:]):
                raise InputError(f"line {line} has 5 numbers, not 9, and is no noise data; export the file again")
            break
        else:
            lines.append(line)
            records.append(list(numbers))
        if len(records[-1]) > size:
            break
    unwrapped = len({len(numbers) for _, numbers in file.data}) == 1 and len(file.data[0][1]) != size
    if unwrapped or len(records[-1]) != size or not math.isfinite(sum(record[0] for record in records)):
        raise InputError(
            f"line {lines[-1]} does not begin a frequency's {size} numbers: "
            "the file is cut short, or its name gives the wrong number of ports; export it again"
        )
    declared = file.keywords.get("number of frequencies", "")
    if declared and declared.lstrip("0") != str(len(records)):
        raise InputError(f"it declares {declared[:20]} frequencies and holds {len(records)}; export it again")
    return lines, np.array(records)
