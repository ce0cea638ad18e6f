"""A job's form, made from its spec's schema, so that a new key or a new kind of job needs no change here."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal, get_args

from siterack.client.cli.display.columns import quantity
from siterack.protocol import openrpc
from siterack.protocol.base import Name
from siterack.protocol.specs import SPECS, JobDetails
from siterack.protocol.typed_fields import as_typed, validated

Schema = Mapping[str, Any]

_TITLES = {"nsa": "Site validation", "ssm": "Antenna calibration", "emission": "Emissions", "svswr": "Site VSWR"}
_TITLES |= {"free-space": "Free-space calibration"}
_COMMON = (
    *("label", "equipment", "radiator", "antennas", "known", "tx_antenna", "rx_antenna", "antenna", "preamp"),
    *("frequencies", "start_hz", "stop_hz", "distance_m", "tolerance_db", "polarizations", "polarization"),
    *("limit_db", "volume_diameter_m", "volume_height_m", "height_m"),
    *("cables", "limits", "volume", "ambient_scan", "review_peaks", "baseline"),
)
_LEFT_OUT = ("kind", "frequency_hz", "dipoles")  # Each is fixed, or says again what another key says.
_TABLE_KINDS = {"antenna": "antenna", "known": "antenna", "cables": "cable", "limits": "limit"}
_TABLE_KINDS |= {name: name for name in ("preamp", "coupling", "reference")}
"""By the last word of a key."""
_LABELS = {
    "tx_antenna": "Transmit antenna",
    "rx_antenna": "Receive antenna",
    "tx_height_m": "Transmit height",
    "known": "Known antennas",
    "preamp": "Preamplifier",
    "rbw_hz": "Bandwidth",
    "scan_m": "Height scan",
    "check_preamp": "Check the preamplifier",
    "volume": "Whole test volume",
    "scan_s_per_ghz": "Scan time",
    "far_field_factor": "Far-field factor",
    "min_cross_polar_db": "Min cross-polar",
    "geometry_specific": "Geometry-specific",
    "override_expired": "Reason for an expired calibration",
}
_OF_ONE_RUN = ("temperature_c", "humidity_percent", "notes", "deviations")
"""A job that is run again takes neither these nor a reason for an override from the earlier one."""
_UNITS = {"_percent": "%", "_c": "°C", "_s_per_ghz": "s/GHz"}
_HERTZ = {"MHz": 1e6, "kHz": 1e3, "Hz": 1.0}


@dataclass(frozen=True)
class Input:
    """One key of a spec. The page sends back only those that were changed, as text where a person typed them."""

    key: str
    label: str
    help: str
    widget: Literal["text", "lines", "date", "switch", "one", "many", "tables", "rows"] = "text"
    value: Any = ""
    choices: list[str] = field(default_factory=list)
    table_kind: str | None = None
    """The library's tables of this kind are the choices."""
    columns: list["Input"] = field(default_factory=list)
    group: Literal["common", "details", "more"] = "more"


def titles() -> dict[str, str]:
    return {kind: _TITLES.get(kind, kind.replace("-", " ").capitalize()) for kind in SPECS}


def inputs(kind: str, site_defaults: Mapping[str, Any]) -> list[Input]:
    """The common ones first. `site_defaults` is the spec of a dry run that was given nothing."""
    properties = _schemas()[SPECS[kind].__name__]["properties"]
    found = []
    for key in dict.fromkeys((*_COMMON, *properties)):
        if key in properties and key not in _LEFT_OUT:
            one = _input(key, properties[key], site_defaults.get(key, properties[key].get("default")))
            if Name in get_args(SPECS[kind].model_fields[key].annotation) and one.widget == "one":
                one = replace(one, widget="text", table_kind=None, choices=[])  # It need not be in the library.
            if key in _COMMON:
                one = replace(one, group="common")
            elif key in JobDetails.model_fields:
                one = replace(one, group="details")
            found.append(one)
    return found


def values_of(kind: str, spec: Mapping[str, Any]) -> dict[str, Any]:
    """What a form that is filled in with a whole spec holds."""
    if spec.get("frequency_hz"):
        spec = {**spec, "frequencies": ", ".join(_text(hertz / 1e6) for hertz in spec["frequency_hz"])}
    if spec.get("dipoles"):
        spec = {**spec, "shapes": spec["dipoles"] | spec["shapes"]}
    return {one.key: one.value for one in inputs(kind, spec)}


def values_to_run_again(kind: str, spec: Mapping[str, Any]) -> dict[str, Any]:
    values = values_of(kind, spec)
    return {key: value for key, value in values.items() if key not in _OF_ONE_RUN and not key.startswith("override")}


def what_followed(kind: str, shown: Mapping[str, Any], checked_spec: Mapping[str, Any]) -> list[str]:
    """The values that the job takes otherwise than they are `shown`, such as the limit for another distance."""
    followed = []
    for one in inputs(kind, checked_spec):
        if one.key in shown and one.value != shown[one.key]:
            followed.append(f"{one.label}: {_text(one.value) or 'none'}")
    return followed


def in_labels(kind: str, message: str) -> str:
    """The daemon's messages name keys, and the form has labels for them."""
    labels = {key: _label(key, {})[0] for key in SPECS[kind].model_fields}
    message = re.sub(
        r"\b(\w+) = true\b", lambda key: f"“{labels[key[1]]}” ticked" if key[1] in labels else key[0], message
    )

    def labelled(word: re.Match[str]) -> str:
        key = re.sub("_[kmg]hz$", "_hz", word[0])
        return f"“{labels[key]}”" if key in labels else word[0]

    return re.sub(r"\b[a-z]+(_[a-z0-9]+)+\b", labelled, message)


def spec_of(kind: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """What the page sent back, in the wire's spelling. Raises ValueError with the key, the cause and the fix."""
    model = SPECS[kind]
    properties = _schemas()[model.__name__]["properties"]
    document = {**values, "kind": kind}
    for key, value in values.items():
        schema = properties.get(key, {})
        alternatives = schema.get("anyOf", [schema])
        is_empty = value == "" or (value == [] and alternatives[0].get("minItems"))
        if is_empty and {"type": "null"} in alternatives:
            document[key] = None
        elif is_empty and schema.get("type") == "object":
            document[key] = {}
    validated(model, document)
    return as_typed(model, document)


@cache
def _schemas() -> dict[str, Schema]:
    schemas: dict[str, Schema] = openrpc.document()["components"]["schemas"]
    return schemas


def _input(key: str, schema: Schema, value: Any) -> Input:
    alternatives = schema.get("anyOf", [schema])
    main = alternatives[0]
    is_optional = {"type": "null"} in alternatives
    is_list = main.get("type") == "array"
    item = main.get("items", {}) if is_list else main
    label, unit = _label(key, item)
    plain = Input(key, f"{label} ({unit})" if unit else label, _help(schema.get("description", "")))

    table_kind = _TABLE_KINDS.get(key.rpartition("_")[2])
    if table_kind and item.get("type") == "string":
        default = schema.get("default")  # Such as a band's "as the job", which is no table.
        if is_list:
            return replace(plain, widget="tables", value=value or [], table_kind=table_kind, choices=default or [])
        choices = ["", default] if default else [""]
        return replace(plain, widget="one", value=_text(value), table_kind=table_kind, choices=choices)
    if is_list and "$ref" in item:
        columns = _schemas()[item["$ref"].rpartition("/")[2]]["properties"]
        empty_row = [_input(name, column, column.get("default")) for name, column in columns.items()]
        rows = [_row(columns, row) for row in value or []]
        return replace(plain, widget="rows", value=rows, columns=empty_row)
    if "enum" in item:
        choices = [str(choice) for choice in item["enum"]]
        if is_list:
            return replace(plain, widget="many", value=value or [], choices=choices)
        return replace(plain, widget="one", value=_text(value), choices=["", *choices] if is_optional else choices)
    if main.get("type") == "boolean":
        if is_optional:
            explained = re.sub(r"\b[Tt]rue\b", "“Yes”", re.sub(r"\b[Ff]alse\b", "“No”", plain.help))
            return replace(plain, widget="one", help=explained, value=_text(value), choices=["", "yes", "no"])
        return replace(plain, widget="switch", value=bool(value))
    if unit in _HERTZ and not is_list:
        in_unit = None if value is None else value / _HERTZ[unit]
        return replace(plain, key=f"{key.removesuffix('hz')}{unit.lower()}", value=_text(in_unit))
    if value and main.get("minItems") == main.get("maxItems") == 2:
        return replace(plain, value=" to ".join(map(_text, value)))
    if main.get("format") == "date":
        return replace(plain, widget="date", value=_text(value))
    has_lines = main.get("maxLength", 0) > 1000
    return replace(plain, widget="lines" if has_lines else "text", value=_text(value))


def _row(columns: Mapping[str, Schema], row: Mapping[str, Any]) -> dict[str, Any]:
    """Null is kept where it is not the default: a band with no preamplifier must not get the job's."""
    given = {name: value for name, value in row.items() if value is not None or columns[name].get("default")}
    cells = [_input(name, columns[name], value) for name, value in given.items()]
    return {cell.key: cell.value for cell in cells}


def _label(key: str, item: Schema) -> tuple[str, str]:
    """The name, and the unit in which it is typed."""
    label, unit = quantity(key)
    for ending, other_unit in _UNITS.items():
        if key.endswith(ending):
            label, unit = quantity(key.removesuffix(ending)).label, other_unit
    if key.endswith("_hz"):
        highest_hz = item.get("maximum", 1e9)
        unit = "Hz" if item.get("type") == "array" or highest_hz < 1e6 else "kHz" if highest_hz < 1e9 else "MHz"
    return _LABELS.get(key, label).replace("1ghz", "1 GHz"), unit


def _help(description: str) -> str:
    """In the form's own words: a key goes by its label."""
    text = re.sub(r"\bNull\b", "Empty", " ".join(description.split()))
    return re.sub(r"`(\w+)`", lambda key: f"“{_label(key[1], {})[0]}”", text).replace("`", "")


def _text(value: Any) -> str:
    """As it would be typed."""
    if value is None or value in ([], {}):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list) and not isinstance(value[0], list | dict):
        return "; ".join(map(_text, value))
    return _toml(value) if isinstance(value, list | dict) else str(value)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{_toml(key)} = {_toml(item)}" for key, item in value.items() if item is not None]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
