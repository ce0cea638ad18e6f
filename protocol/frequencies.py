"""Frequency lists as people type them."""

import math

from siterack.protocol.typed import amount, items

MAX_FREQUENCIES = 100_001
"""The longest list that is parsed. Jobs have a lower limit of their own."""

STANDARD_MHZ = (30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180, 200, 250, 300, *range(400, 1001, 100))
SWEPT_MHZ = (*range(30, 100), *range(100, 500, 5), *range(500, 1001, 10))

_NAMED = {"standard": STANDARD_MHZ, "swept": SWEPT_MHZ}
_FORMS = "write 'standard', 'swept', a list such as 30,35.5,1GHz or a range such as 30:1000:1 (MHz unless suffixed)"


def parse_frequency(text: str) -> float:
    """One frequency in Hz, from a number in MHz or with a unit."""
    try:
        hertz = round(amount(text, "mhz") * 1e6, 3)
    except ValueError:
        hertz = 0.0
    if not 0 < hertz < math.inf:
        raise ValueError(f"{text.strip()[:40]!r} is not a frequency above zero; {_FORMS}")
    return hertz


def parse_frequencies(text: str) -> list[float]:
    """Distinct frequencies in Hz, ascending, from names, numbers and start:stop:step ranges between commas."""
    found: list[float] = []
    for part in items(text) or [""]:
        if named := _NAMED.get(part.lower()):
            found += [mhz * 1e6 for mhz in named]
        elif ":" in part:
            found += _parse_range(part)
        else:
            found.append(parse_frequency(part))
        if len(found) > MAX_FREQUENCIES:
            raise ValueError(f"the list has more than {MAX_FREQUENCIES:,} frequencies; use a larger step")
    return sorted(set(found))


def _parse_range(text: str) -> list[float]:
    fields = text.split(":")
    if len(fields) != 3:
        raise ValueError(f"{text.strip()[:40]!r} is not start:stop:step; {_FORMS}")
    start, stop, step = map(parse_frequency, fields)
    if stop < start:
        raise ValueError(f"the range {text.strip()[:40]!r} ends below its start; swap the two")
    steps = (stop - start) / step + 1e-9
    if steps >= MAX_FREQUENCIES:
        raise ValueError(f"{text.strip()[:40]!r} has more than {MAX_FREQUENCIES:,} frequencies; use a larger step")
    return [round(start + index * step, 3) for index in range(int(steps) + 1)]
