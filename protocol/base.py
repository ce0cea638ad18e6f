"""What all wire models share, and the limits of a request."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

DEFAULT_ADDRESS = "tcp://127.0.0.1:5570"
MAX_FRAME_BYTES = 1 << 20
MAX_NESTING = 16
MAX_QUEUED_JOBS = 1000
MAX_JOB_FREQUENCIES = 10_001
MAX_JOB_POINTS = 50_000
"""Frequencies times height scans."""
MAX_TABLE_ROWS = 20_001
MAX_PHOTOGRAPHS = 20
"""Of one job."""
MAX_IMAGE_BYTES = 750_000
"""In base64 it still fits a frame."""
MAX_IMAGE_PIXELS = 16_000_000

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class Strict(BaseModel):
    """What a user sends: an unknown field is an error, and a string is never taken for a number."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)


class Reply(BaseModel):
    """What the daemon sends. Unknown fields are ignored and unknown words kept, for the sake of later daemons."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for field in cls.model_fields.values():
            if _can_be_outgrown(field.annotation) and _TOLERANT not in field.metadata:
                field.metadata = [*field.metadata, _TOLERANT]


def _can_be_outgrown(annotation: Any) -> bool:
    """Whether a type holds a list of words, or a model that refuses unknown keys."""
    if get_origin(annotation) is Literal:
        return len(get_args(annotation)) > 1
    if get_origin(annotation) is None and isinstance(annotation, type):
        return issubclass(annotation, Strict)
    return any(_can_be_outgrown(part) for part in get_args(annotation))


def _tolerate(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Unknown keys are dropped. A value with an unknown word in it is kept as it came."""
    try:
        return validate(value)
    except ValidationError as error:
        problems = error.errors()
        if unknown_keys := {problem["loc"][-1] for problem in problems if problem["type"] == "extra_forbidden"}:
            known = _without(unknown_keys, value)
            if known != value:
                return _tolerate(known, validate)
        elif all(problem["type"] in ("literal_error", "shape_kind") for problem in problems):
            return value
        raise


def _without(keys: set[str | int], value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without(keys, item) for key, item in value.items() if key not in keys}
    return [_without(keys, item) for item in value] if isinstance(value, list) else value


_TOLERANT = WrapValidator(_tolerate)


def _printable(text: str) -> str:
    if _UNPRINTABLE.search(text):
        raise ValueError("it holds a control character; write it as one line of plain text")
    return text


def _printable_lines(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\t", " ")
    if _UNPRINTABLE.search(text.replace("\n", "")):
        raise ValueError("it holds a control character; write it as plain text")
    return text


def _name(text: str) -> str:
    if text != text.strip() or "@" in text:
        raise ValueError("a name has no '@' in it and no blank at either end")
    return text


def _not_a_number(value: object) -> object:
    if not isinstance(value, str | date):
        raise ValueError("write it in ISO 8601, such as 2027-03-01 or 2027-03-01T08:00:00Z")
    return value


def _ascending(span: list[float]) -> list[float]:
    if span[1] < span[0]:
        raise ValueError("give the lower end first")
    return span


Polarization = Literal["H", "V"]
Position = Literal["centre", "front", "back", "left", "right"]
SiteKind = Literal["sac", "oats", "far"]
Verdict = Literal["pass", "fail", "inconclusive"]
JobKind = Literal["nsa", "ssm", "emission", "path-check", "svswr", "free-space"]

Text = Annotated[str, Field(max_length=1000), AfterValidator(_printable)]
Paragraphs = Annotated[str, Field(max_length=4000), AfterValidator(_printable_lines)]
Word = Annotated[str, Field(min_length=1, max_length=120), AfterValidator(_printable)]
Name = Annotated[Word, AfterValidator(_name)]
TableRef = Word
"""A library table: its name for the latest version, or NAME@VERSION."""
Id = Annotated[int, Field(ge=1, lt=2**53)]
Day = Annotated[date, Field(strict=False), BeforeValidator(_not_a_number)]
Moment = Annotated[AwareDatetime, Field(strict=False), BeforeValidator(_not_a_number)]
Hertz = Annotated[float, Field(ge=9e3, le=1e11)]
Decibels = Annotated[float, Field(ge=-400, le=400)]
Metres = Annotated[float, Field(gt=0, le=100)]
Span = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
Series = list[float | None]
"""One value a frequency; null where there is none."""


def now() -> datetime:
    """The wall clock, for records only: nothing is timed by it."""
    return datetime.now().astimezone()
