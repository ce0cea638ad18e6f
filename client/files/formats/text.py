"""How text becomes a sheet of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from siterack.client.errors import InputError
from siterack.client.files.cells import Cell, is_number, number
from siterack.client.files.formats.grid import MAX_CELLS, MAX_COLUMNS, MAX_LINES, MAX_OTHER_LINES, Grid, Row, tidy

_SEPARATORS = ("\t", ";", "|", " ", ",")  # Of two that fit equally well, the earlier is the likelier.
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2000
_LONGEST_LINE = 20_000
_LONGEST_REPLY = 1_000_000
"""A whole trace on one line, as an analyser sends it."""
_TOO_MANY_CELLS = f"it has more than {MAX_CELLS:,} cells; export fewer points or columns"
_OTHER_SEPARATOR = re.compile(r"[+-]?[\d.eE+-]*\d(?:\s*[,;|\t]|\s+[+-]?\d)|[,;|]")
_CELL_WITH_BREAKS = re.compile(r'(?:^|(?<=[,;\t]))"[^"\n]{0,200}(?:\n[^"\n]{0,200}){1,3}"(?=[,;\t]|$)', re.MULTILINE)
_NUMBERS_ONLY = re.compile(r"[\d\s.,;eE+\-()\[\]]+")
_ASSIGNMENT = r"\s*(?:\w+ ?= ?)?(?:(?:np\.)?array)?"
_IN_BRACKETS = re.compile(_ASSIGNMENT + r"[(\[{][(\[{\s]*+(.*[^)\]},;\s])[,\s]*+[)\]}][)\]},;\s]*+")
_REMARK_AFTER_BRACKET = re.compile(r"([)\]}]) ?, ?([^\W\d][^()\[\]{}]{,200})$")
_NUMPY_NUMBER = re.compile(r"np\.\w{,9}\d\(([^()]{,40})\)")
_NEXT_BRACKET = re.compile(r"(?<=[\d.]) ?[)\]}][,; ]{,3}[(\[{] ?")
_WITH_PHASE = re.compile(r"\[ ?([-+\d.eE]+)[, ] ?[-+\d.eE]+ ?\]")


def text_grid(text: str) -> Grid:
    """Split lines at whichever separator makes the most rows of numbers."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more than {MAX_LINES:,} lines; export fewer points")
    if max(map(text.count, "\t;|")) > MAX_CELLS or text.count(",") > 2 * MAX_CELLS:
        raise InputError(_TOO_MANY_CELLS)
    text, notes = tidy(text), []
    if '"' in text:
        text = _CELL_WITH_BREAKS.sub(lambda cell: cell[0].replace("\n", " ") + "\0" * cell[0].count("\n"), text)
    if "db" in text[:_LONGEST_LINE].lower() and re.search(r"^ *\d\S*\s+\[", text[:_LONGEST_LINE], re.MULTILINE):
        text = _WITH_PHASE.sub(r"\1", text)
        notes.append("Each pair in square brackets is taken as decibels and a phase.")
    lines = _unwrapped(list(_numbered(text)))
    sample = _sample(lines)
    fits = {separator: _fit_of_all(sample, separator) for separator in _SEPARATORS}
    if len(lines) > MAX_OTHER_LINES and not any(fits.values()):
        raise InputError(f"it has over {MAX_OTHER_LINES:,} lines that are no rows of numbers; export one table")
    separator = max(fits, key=fits.__getitem__) if any(fits.values()) else max("\t;,", key=text.count)
    if sum(len(line.split(separator.strip() or None)) for line in sample) * len(lines) > MAX_CELLS * len(sample):
        raise InputError(_TOO_MANY_CELLS)
    rows = (Row(index, split(line, separator), line) for index, line in lines)
    return Grid([row for row in rows if any(row.cells)], separator, notes=tuple(notes))


def _fit_of_all(lines: list[str], separator: str) -> float:
    return sum(_fit(line, separator) for line in lines)


def _sample(lines: list[tuple[int, str]]) -> list[str]:
    return [line[:_SAMPLE_CHARACTERS] for _, line in lines[:: len(lines) // _SAMPLE_LINES + 1]]


def _unwrapped(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Without the quotes that a spreadsheet, or the brackets that a program, put around each row."""
    sample = _sample(lines)
    if sum(bool(re.fullmatch(r'"[^"]*"', line)) for line in sample) > len(sample) / 2:
        return [(index, line.strip('"')) for index, line in lines]
    bracketed = sum(bool(re.match(_ASSIGNMENT + r'"?[(\[{]\W*+(?:\d|np\.)', line)) for line in sample)
    if bracketed <= sum(bool(re.match(r"\s*[+-]?\d", line)) for line in sample):
        return lines
    rows = []
    for index, line in lines:
        unquoted = re.sub("['\"]", "", _NUMPY_NUMBER.sub(r"\1", line))
        with_remark_inside = _REMARK_AFTER_BRACKET.sub(r", \2\1", " ".join(unquoted.split()))
        inside = _IN_BRACKETS.fullmatch(with_remark_inside)
        parts = _NEXT_BRACKET.split(inside[1].replace(":", ",")) if inside else [line]
        rows += [(index, part) for part in parts]
    return rows


def _numbered(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank. A NUL stands for each line break that was taken out of a cell."""
    index = 0
    may_be_long = len(text) <= _LONGEST_REPLY
    for line in text.split("\n"):
        index += 1
        if len(line) > _LONGEST_LINE:
            if not (may_be_long and _NUMBERS_ONLY.fullmatch(line)):
                raise InputError(f"line {index} has over {_LONGEST_LINE:,} characters; give one frequency a line")
            line = " ".join(line.split())
        if line.strip():
            yield index, line.replace("\0", "")
        index += line.count("\0")


def split(line: str, separator: str) -> list[Cell]:
    if separator == " ":
        return _words(line)
    quoted = '"' in line
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else line.split(separator)
    if quoted:
        cells = [cell.removeprefix("=").strip('"') if cell.startswith('="') else cell for cell in cells]
    return [cell.strip() for cell in cells]


def _words(line: str) -> list[Cell]:
    """Words between blanks, but with a unit kept beside its number and a range such as 30 - 230 in one piece."""
    line = re.split(r"(?<=\S)\s+[#!]", line, maxsplit=1)[0].replace('"', " ")
    if " per " in line and all(map(is_number, cells := re.split(r"\s{2,}", line.strip()))):
        return list(cells)
    words: list[str] = []
    for word in line.split():
        may_be_unit = len(word) > 1 and (word[0] not in "+-.,0123456789" or word == "1/m")
        if words and may_be_unit and is_number(f"{words[-1]} {word}"):
            words[-1] += f" {word}"
        elif len(words) == 2 and words[1] in ("-", "~", "to") and _ascends(words[0], word):
            words = [f"{words[0]} - {word}"]
        else:
            words.append(word)
    return list(words)


def _ascends(first: str, second: str) -> bool:
    start, stop = number(first), number(second)
    return bool(start and stop and (start.unit or start.value < stop.value))


def _fit(line: str, separator: str) -> int:
    """2 if the separator splits the line cleanly into numbers, 1 if another is left in a cell, 0 if it finds none."""
    cells = split(line, separator)[:MAX_COLUMNS]
    numeric = list(map(is_number, cells))
    if separator == " " and not any(map(all, pairwise(numeric[:3]))):
        return 0
    if sum(numeric) < 2:
        return 0
    return 1 if any(_OTHER_SEPARATOR.match(str(cell)) for cell in cells if not is_number(cell)) else 2
