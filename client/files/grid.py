"""A sheet of cells, and how text and JSON become one."""

import csv
import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from siterack.client.errors import InputError
from siterack.client.files.cells import Cell, is_number, number
from siterack.client.files.labels import only_unit

MAX_LINES = 1_000_000
MAX_COLUMNS = 256
MAX_CELLS = 4_000_000

_SEPARATORS = ("\t", ";", "|", " ", ",")  # Of two that fit equally well, the earlier is the likelier.
_SAMPLE_LINES = 200
_LONGEST_LINE = 20_000
_TIDY = str.maketrans(
    dict.fromkeys("\0\u200b\u200e\u200f\ufeff\u00ad", "")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\f", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\uff0d", "-")
    | dict.fromkeys("“”„", '"')
    | {"，": ",", "．": ".", "；": ";"}
)
_COMMENT = re.compile(r'[\s"]*(?!#N/A|#NV\b|#[A-Z/0]+[!?])(?:[#!%]|//)')  # #DIV/0! is a faulty cell.
_OTHER_SEPARATOR = re.compile(r"[+-]?[\d.eE+-]*\d(?:\s*[,;|\t]|\s+[+-]?\d)|[,;|]")
_CELL_WITH_BREAKS = re.compile(r'(?:^|(?<=[,;\t]))"[^"\n]{0,200}(?:\n[^"\n]{0,200}){1,3}"(?=[,;\t]|$)', re.MULTILINE)


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    text: str = ""
    """The line as written, if it is from a text file."""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    rows: list[Row]
    """Only those that hold something."""
    separator: str = ""
    sheet: str = ""


def tidy(text: str) -> str:
    """One spelling for blanks, minus signs and quotes, and no padding bytes."""
    return text.replace("\0", "").replace("\f", " ") if text.isascii() else text.translate(_TIDY)


def text_grid(text: str) -> Grid:
    """Split lines at whichever separator makes the most rows of numbers."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more than {MAX_LINES:,} lines; export fewer points")
    text = _CELL_WITH_BREAKS.sub(lambda cell: cell[0].replace("\n", " ") + "\0" * cell[0].count("\n"), tidy(text))
    lines = list(_numbered(text))
    sample = [line for _, line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    if sample and sum(bool(re.fullmatch(r'"[^"]*"', line)) for line in sample) > len(sample) / 2:
        lines = [(index, line.strip('"')) for index, line in lines]  # A spreadsheet took each line for one cell.
        sample = [line.strip('"') for line in sample]
    fits = {separator: sum(_fit(line, separator) for line in sample) for separator in _SEPARATORS}
    separator = max(fits, key=fits.__getitem__) if any(fits.values()) else max("\t;,", key=text.count)
    if separator != " " and text.count(separator) > MAX_CELLS:
        raise InputError(f"it has more than {MAX_CELLS:,} cells; export fewer points or columns")
    rows = (Row(index, split(line, separator), line) for index, line in lines)
    return Grid([row for row in rows if any(row.cells)], separator)


def _numbered(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank. A NUL stands for each line break that was taken out of a cell."""
    index = 0
    for line in text.split("\n"):
        index += 1
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {index} has over {_LONGEST_LINE:,} characters; give one frequency a line")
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
    words: list[str] = []
    for word in re.split(r"(?<=\S)\s+[#!]", line, maxsplit=1)[0].replace('"', " ").split():
        if not words or (word[-1].isdigit() and len(words) < 2):
            words.append(word)
        elif not word[-1].isdigit() and only_unit(word) and is_number(words[-1]):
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


def json_document(text: str) -> Any:
    """What the text holds if it is JSON, else None. A stored table is taken out of its wrapping."""
    if not re.match(r'\s*(?:\{\s*["}]|\[\s*[\[{])', text):
        return None
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: the JSON is broken ({error.msg}); export it again") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON nests too deeply or has an endless number; give an object of arrays") from None
    return document["table"] if isinstance(document, dict) and isinstance(document.get("table"), dict) else document


def json_grid(document: Any) -> Grid:
    """An object of equally long arrays, or an array of rows."""
    if isinstance(document, dict):
        arrays = {name: array for name, array in document.items() if isinstance(array, list)}
        length = len(arrays.get("frequency_hz") or next(iter(arrays.values()), []))
        if uneven := [name for name in arrays if len(arrays[name]) != length and "_db" in name]:
            raise InputError(f"{uneven[0][:40]!r} does not have {length} items; give one for each frequency")
        names = [name for name in arrays if len(arrays[name]) == length]
        rows = [names, *zip(*(arrays[name] for name in names), strict=True)]
    elif all(isinstance(record, dict) for record in document):
        names = list(document[0])[:MAX_COLUMNS]
        rows = [names, *([record.get(name) for name in names] for record in document[: MAX_LINES + 1])]
    else:
        rows = [row for row in document if isinstance(row, list)]
    if len(rows) > MAX_LINES:
        raise InputError(f"it has more than {MAX_LINES:,} rows; export fewer points")
    return Grid([Row(index, list(map(as_cell, row))) for index, row in enumerate(rows)])


def as_cell(value: object) -> Cell:
    """A value from JSON or a workbook."""
    if isinstance(value, float) or (isinstance(value, int) and not isinstance(value, bool) and abs(value) < 1e300):
        return float(value)
    return "" if value is None or isinstance(value, list | dict) else tidy(str(value)).strip()
