"""A job file, a configuration or `--set` as its model wants it. The model's fields say how each value is read.

The wire stays strict: only what a person typed passes through here.
"""

from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from siterack.protocol import typed
from siterack.protocol.base import Span
from siterack.protocol.documents import explain, toml_value

Model = TypeVar("Model", bound=BaseModel)

_NOTHING = ("", "none", "null", "false")
_SWITCH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_POLARIZATIONS = ("H", "V")
_IS_SPAN = get_args(Span)[-1]


class _Misread(ValueError):
    """An error that already names its key."""


def validated(model: type[Model], document: Mapping[str, Any]) -> Model:
    """The model that a person's document describes. Raises ValueError with the key, the cause and the fix."""
    try:
        return model.model_validate(as_typed(model, document))
    except ValidationError as error:
        raise ValueError(explain(error, model)) from None


def as_typed(model: type[BaseModel], document: Mapping[str, Any], place: str = "") -> dict[str, Any]:
    """The document in the wire's own spelling. Unknown keys and wrong types are left for validation to name."""
    converted: dict[str, Any] = {}
    for given_key, value in document.items():
        key, key_unit = _field_of(model, given_key)
        if key in converted:
            raise _Misread(f"{place}{given_key}: {key} is given twice, in two units; keep one")
        if field := model.model_fields.get(key):
            if key_unit and not isinstance(value, bool | list | dict):
                value = f"{value} {key_unit}" if str(value)[-1:].isdigit() else value
            elif key_unit:
                raise _Misread(f"{place}{given_key}: give one number, or use {key}")
            annotation = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
            value = _at(f"{place}{given_key}", annotation, value, key)
        converted[key] = value
    return converted


def _field_of(model: type[BaseModel], key: str) -> tuple[str, str]:
    """start_mhz stands for start_hz. Returns the field's name, and the unit if the key gave another."""
    stem, _, unit = key.rpartition("_")
    if key not in model.model_fields and unit in ("khz", "mhz", "ghz") and f"{stem}_hz" in model.model_fields:
        return f"{stem}_hz", unit
    return key, ""


def _at(place: str, annotation: Any, value: Any, key: str) -> Any:
    try:
        return _convert(place, annotation, value, key)
    except _Misread:
        raise
    except ValueError as error:
        raise _Misread(f"{place}: {error}") from None


def _convert(place: str, annotation: Any, value: Any, key: str) -> Any:
    is_span = False
    if get_origin(annotation) is Annotated:
        is_span = any(mark is _IS_SPAN for mark in annotation.__metadata__)
        annotation = get_args(annotation)[0]
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return _one_of(place, arguments, value, key)
    if annotation is str:
        return _text(value, key)
    if isinstance(value, str) and value.strip().startswith(("[", "{", '"', "'")) and annotation is not Any:
        value = toml_value(value)
    if origin is list:
        listed = _span(value, key) if is_span else _list(arguments[0], value, key)
        if not isinstance(listed, list):
            return listed
        return [_at(f"{place}[{index}]", arguments[0], item, key) for index, item in enumerate(listed)]
    if origin is dict and isinstance(value, dict):
        return _dictionary(place, arguments, value, key)
    if _is_model(annotation) and isinstance(value, dict):
        return as_typed(annotation, value, f"{place}.")
    if origin is Literal and isinstance(value, str):
        return _word(value, arguments)
    if annotation is bool and isinstance(value, str):
        return _SWITCH.get(value.strip().lower(), value)
    if annotation in (int, float) and isinstance(value, str):
        number = typed.amount(value, typed.unit_of(key))
        return int(number) if annotation is int and number.is_integer() else number
    return value


def _one_of(place: str, choices: tuple[Any, ...], value: Any, key: str) -> Any:
    """'none' leaves out what is optional, unless it is free text such as a path."""
    others = [choice for choice in choices if choice is not NoneType]
    if NoneType in choices and others not in ([str], [bool]) and _is_nothing(value):
        return None
    if isinstance(value, dict) and (models := [model for model in map(_bare, others) if _is_model(model)]):
        return as_typed(max(models, key=lambda model: _fit(model, value)), value, f"{place}.")
    for choice in others:
        if get_origin(choice) is Literal and isinstance(value, str) and value.lower() in get_args(choice):
            return value.lower()
    fitting = [choice for choice in others if (get_origin(_bare(choice)) is list) == isinstance(value, list)]
    not_words = [choice for choice in fitting or others if get_origin(choice) is not Literal]
    return _convert(place, (not_words or others)[0], value, key)


def _fit(model: type[BaseModel], table: dict[str, Any]) -> tuple[bool, int]:
    kind = model.model_fields.get("kind")
    return bool(kind and table.get("kind") in get_args(kind.annotation)), len(table.keys() & model.model_fields)


def _text(value: Any, key: str) -> Any:
    if key == "frequencies" and isinstance(value, list | float):
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return str(value) if type(value) is int else value


def _span(value: Any, key: str) -> Any:
    if key == "scan_m" and type(value) in (str, int, float):
        return typed.scan(str(value))
    return typed.span(value, typed.unit_of(key)) if isinstance(value, str) else value


def _list(item: Any, value: Any, key: str) -> Any:
    """Commas alone make a list, and so does one item."""
    if _is_nothing(value):
        return []
    if isinstance(value, str):
        if get_args(item) == _POLARIZATIONS:
            return typed.polarizations(value)
        return typed.amounts(value, typed.unit_of(key)) if _bare(item) is float else typed.items(value)
    return [value] if type(value) in (int, float) else value


def _dictionary(place: str, arguments: tuple[Any, ...], table: dict[str, Any], key: str) -> dict[str, Any]:
    names, values = arguments
    converted = {}
    for name, value in table.items():
        word = _at(place, names, name, "")
        if word in converted:
            raise _Misread(f"{place}: {word} is given twice; keep one")
        converted[word] = _at(f"{place}.{name}", values, value, key)
    return converted


def _word(text: str, words: tuple[Any, ...]) -> str:
    if words == _POLARIZATIONS:
        return typed.polarization(text)
    by_plain = {_plain_word(word): word for word in words if isinstance(word, str)}
    if _plain_word(text) not in by_plain and (hint := typed.did_you_mean(text, by_plain.values())):
        raise ValueError(f"{text[:40]!r} is unknown; {hint} It takes {', '.join(by_plain.values())}")
    return by_plain.get(_plain_word(text), text)


def _plain_word(text: str) -> str:
    return text.strip().lower().replace("_", "-").replace(" ", "-").replace("center", "centre")


def _is_nothing(value: Any) -> bool:
    return value is False or (isinstance(value, str) and value.strip().lower() in _NOTHING)


def _bare(annotation: Any) -> Any:
    return get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation


def _is_model(annotation: Any) -> bool:
    return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)
