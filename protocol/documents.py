"""Text and TOML files as people and their editors save them, and what to say when the contents do not fit a model."""

import codecs
import re
import stat
import tomllib
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from siterack.protocol.base import MAX_NESTING
from siterack.protocol.typed import did_you_mean

if TYPE_CHECKING:
    from pydantic import ValidationError
    from pydantic_core import ErrorDetails

MAX_TOML_BYTES = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNMARKED = (
    (rb"(?:[\t-~]\0\0\0){3}", "utf-32", 4),
    (rb"(?:[\t-~]\0){6}", "utf-16", 2),
)
_DOUBLE, _SINGLE = "“”„‟", "‘’‚‛"
_UNIT = r"(?![eEx])[A-Za-z°µ%][A-Za-zµ/]{0,6}"  # Its field will judge it. 1e-3 and 0xff are TOML's own.
_NUMBER = r"[+-]?\d{1,20}(?:[.,]\d{1,20})?"
_BLANK = r"[^\S\n]?"
_POLARIZATION = r"(?:[Hh](?:orizontal)?|[Vv](?:ertical)?|both)"
_UNQUOTED = (  # 150 cm, 1-4 and h,v, which TOML wants in quotes.
    rf"{_NUMBER}{_BLANK}(?:{_UNIT})?{_BLANK}(?:[-–:]|\.\.|to){_BLANK}{_NUMBER}(?:{_BLANK}{_UNIT})?"
    rf"|{_NUMBER}{_BLANK}{_UNIT}|{_POLARIZATION}(?:,{_BLANK}{_POLARIZATION})?"
)
_TOKEN = re.compile(
    rf"""(?P<kept>\#[^\n]*|\"\"\"(?:\\.|[^\\])*?(?:"{{3,5}}|\Z)|'''.*?(?:'{{3,5}}|\Z)|'[^'\n]*')
    |"(?P<path>[A-Za-z]:\\[^"\n]*)"
    |"(?P<basic>(?:\\[^\n]|[^"\\\n])*+)"
    |["{_DOUBLE}](?P<double>[^"{_DOUBLE}\n]*+)["{_DOUBLE}]
    |['{_SINGLE}](?P<single>[^\n]*?)['{_SINGLE}](?!\w)
    |(?P<unclosed>["'{_DOUBLE}{_SINGLE}][^\n]*)
    |(?<![\w.:+-])(?<!\d,)(?P<unquoted>{_UNQUOTED})(?=[^\S\n]*+(?:[\#\n,\]}}]|\Z))
    |(?P<comma>(?<![\w.,])\d+,\d+(?:[eE][+-]?\d+)?(?=\s*?(?:\#|\n|\Z)))
    |(?P<other>[\w-]+|.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_LOOKS_LIKE_PATH = re.compile(r"\A(?:[A-Za-z]:|\.\.?)\\\w\w|\\[^\\\s]*\.[A-Za-z]\w{1,4}\Z")
_PLAIN = {"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": ""}
_FIXES = (
    (r"overwrite|twice|[Dd]uplicate|redefine", "it is given twice; keep one of the two"),
    (r"Expected '='", "write it as key = value, or start a comment with #"),
    (r"Invalid value", "put text in quotes, and write numbers as 0.5 and switches as true or false"),
    (r"Expected newline", "write a number as 1000.5, put text in quotes, and start a comment with #"),
    (r"Unclosed", "put commas between the items, write numbers as 0.5, and close the bracket"),
    (r"Illegal character|Unterminated|invalid character", "close the quotes on this line"),
    (r"", "write it as [section] or key = value"),
)
_ADVICE = {
    "extra_forbidden": "unknown key; check its spelling or remove it",
    "missing": "missing; add it",
    "float_type": "give a number, without quotes or a unit",
    "int_type": "give a whole number, without quotes",
    "string_type": "give text, in quotes",
    "bool_type": "give true or false, without quotes",
    "list_type": "give a list, in square brackets",
    "model_type": "give a section of keys and values",
}
_MOST_ERRORS = 5


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's contents, or a ValueError that says why not. The caller puts the file's name in front."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise ValueError("this is a folder; name a file in it")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise ValueError("there is no such file; check the name and the folder") from None
    except PermissionError:
        raise ValueError("permission denied; let this user read it, or close the program that holds it") from None
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}; check the path") from None
    if len(data) > limit:
        raise ValueError(f"it is larger than {limit >> 20} MB; check that it is the right file")
    return data


def decode(data: bytes) -> str:
    """Text with \\n line ends, from any Unicode encoding. A legacy code page is guessed: trust only its ASCII."""
    return _decode(data)[0]


def _decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding was a guess."""
    guessed = False
    if encoding := _wide_or_marked(data):
        text = data.decode(encoding, "replace")
        guessed = "\ufffd" in text
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text, guessed = _legacy(data), True
    return re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0")), guessed


def _wide_or_marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for ascii_run, encoding, width in _UNMARKED:
        if len(data) % width == 0 and re.search(ascii_run, data[:4096]):
            return encoding + ("-le" if data[width - 1 :: width].count(0) > data[::width].count(0) else "-be")
    return None


def _legacy(data: bytes) -> str:
    """Korean Windows if every character beyond ASCII is two high bytes, else Western Windows."""
    try:
        return data.decode("euc-kr")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_toml(path: Path | str) -> dict[str, Any]:
    """A configuration or job file. Raises ValueError with a message that names the file, the line and the fix."""
    try:
        text, guessed = _decode(read_bytes(Path(path), MAX_TOML_BYTES))
        if "\0" in text or text.startswith("{\\rtf"):
            raise ValueError("it is not plain text; save it as text in UTF-8")
        return _parse(_repair(unicodedata.normalize("NFC", text), guessed))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def toml_value(text: str) -> Any:
    """One value in TOML's spelling, such as a list in brackets. Raises ValueError."""
    try:
        return _parse(_repair(f"value = {text}", guessed=False))["value"]
    except ValueError:
        raise ValueError(f"cannot read {_short(text, 60)!r}; write it as in a job file, with text in quotes") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        fix = next(fix for cause, fix in _FIXES if re.search(cause, str(error)))
        raise ValueError(f"line {number}: cannot read {_short(lines[number - 1].strip(), 80)!r}: {fix}") from None
    except ValueError:
        raise ValueError("a number has thousands of digits; shorten it") from None


def _repair(text: str, guessed: bool) -> str:
    """Undo what word processors and habit do to TOML, wherever only one meaning is possible."""
    pieces = []
    depth = dots = 0
    for token in _TOKEN.finditer(text):
        try:
            piece = _repair_token(token, depth)
            depth += (piece in ("[", "{")) - (piece in ("]", "}"))
            dots = 0 if piece in ("\n", ",", "=") else dots + (piece == ".")
            if max(depth, dots) > MAX_NESTING:
                raise ValueError(f"it nests more than {MAX_NESTING} deep; check the brackets and dots")
            if guessed and not piece.isascii() and not piece.startswith("#"):
                raise ValueError("it has letters beyond ASCII in an unknown encoding; save the file as UTF-8")
        except ValueError as error:
            line = text.count("\n", 0, token.start()) + 1
            raise ValueError(f"line {line}: {error}") from None
        pieces.append(piece)
    return "".join(pieces)


def _repair_token(token: re.Match[str], depth: int) -> str:
    text = token[token.lastgroup or 0]
    match token.lastgroup:
        case "path" | "basic" | "double":
            return f'"{_escape_path(text)}"'
        case "single":
            return f"'{text}'"
        case "unquoted" if depth == 0 or "," not in text:
            return f'"{text}"'
        case "unquoted" if text[0].isalpha():
            return ",".join(f'"{word.strip()}"' for word in text.split(","))
        case "comma" if depth == 0:
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
                raise ValueError(f"{text} is ambiguous; write {text.replace(',', '')} or {text.replace(',', '.')}")
            return text.replace(",", ".")
        case "other":
            return " " if text.isspace() and text != "\n" else _PLAIN.get(text, text)
    return text


def _escape_path(text: str) -> str:
    """Keep the backslashes of a Windows path, in which \\n and \\t begin names."""
    unknown_escape = "\\" in _ESCAPE.sub("", text)
    single = "\\" in re.sub(r'\\[\\"]|\\u[0-9A-Fa-f]{4}', "", text)
    if unknown_escape or (single and _LOOKS_LIKE_PATH.search(text)):
        return text.replace("\\", "\\\\")
    return text


def explain(error: "ValidationError", model: Any = None) -> str:
    """One line that names the first few places in error, each with its cause and fix.

    With the model that was validated, an unknown key gets the nearest known ones.
    """
    problems = error.errors(include_url=False)
    problems.sort(key=lambda problem: problem["type"] != "extra_forbidden")  # A misspelt key explains a missing one.
    said = [_describe(problem, model) for problem in problems[:_MOST_ERRORS]]
    if len(problems) > _MOST_ERRORS:
        said.append(f"And {len(problems) - _MOST_ERRORS} more")
    return ". ".join(said).replace("?. ", "? ")


def _describe(problem: "ErrorDetails", model: Any) -> str:
    kind, given = problem["type"], problem["input"]
    parts = (f"[{part}]" if isinstance(part, int) else f".{_short(part, 40)}" for part in problem["loc"])
    place = _short("".join(parts).removeprefix("."), 100)
    advice = _ADVICE.get(kind) or problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if kind == "extra_forbidden" and (hint := did_you_mean(str(problem["loc"][-1]), _keys(model, problem["loc"][:-1]))):
        advice = f"unknown key; {hint}"
    if kind not in ("extra_forbidden", "missing", "value_error") and (shown := _show(given)):
        advice = f"{advice}, not {shown}"
    advice = _short(advice[:1].lower() + advice[1:] if advice[1:2].islower() else advice, 300)
    return f"{place}: {advice}" if place else advice


def _keys(annotation: Any, place: tuple[int | str, ...]) -> list[str]:
    """The keys that are known at a place in a model."""
    fields = getattr(annotation, "model_fields", None) if isinstance(annotation, type) else None
    if fields is None:
        return [key for inner in get_args(annotation) for key in _keys(inner, place)]
    for depth, step in enumerate(place):  # Indexes, and the names in a dictionary, are no fields.
        if step in fields:
            return _keys(fields[step].annotation, place[depth + 1 :])
    return list(fields)


def _show(value: object) -> str:
    if isinstance(value, str):
        return repr(_short(value, 40))
    return repr(value) if isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**18) else ""


def _short(text: str, most: int) -> str:
    text = text if len(text) <= most else text[: most - 3] + "..."
    return "".join(char if char.isprintable() else " " for char in text)
