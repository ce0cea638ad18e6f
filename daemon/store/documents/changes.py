"""What changed from one revision of a result to the next, in sentences. Results are plain JSON, of any release."""

from collections.abc import Iterator, Mapping
from typing import Any

Json = Mapping[str, Any]

_SMALLEST_CHANGE_DB = 0.005
_MAIN_FIGURES = {
    "af_db": "Antenna factors",
    "uncertainty_db": "Uncertainties",
    "deviation_db": "Deviations",
    "quasi_peak_dbuv_m": "Quasi-peak fields",
    "field_dbuv_m": "Fields",
    "limit_dbuv_m": "Limits",
    "margin_db": "Margins",
}


def in_findings(before: Json, after: Json) -> list[str]:
    """In the verdict, its reason and the main figures."""
    sentences = []
    if before["verdict"] != after["verdict"]:
        sentences.append(f"The verdict changed from {before['verdict']} to {after['verdict']}.")
    elif before["summary"] != after["summary"]:
        sentences.append("The summary changed.")
    return [*sentences, *_figures(before, after)]


def between(before: Json, after: Json) -> list[str]:
    sentences = [*_tables(before, after), *in_findings(before, after)]
    if before["software"] != after["software"]:
        sentences.append(f"It was evaluated by {after['software']}, and before by {before['software']}.")
    if before.get("shown") != after.get("shown"):
        sentences.append("The list of what was shown changed.")
    return sentences or ["The verdict and the main figures are the same; other parts of the evaluation changed."]


def of_details(before: Json, after: Json) -> list[str]:
    def worded(value: object) -> str:
        return "nothing" if value in ("", None) else f"“{value}”"

    changed = [name for name in after if before[name] != after[name]]
    return [f"The entry {name} changed from {worded(before[name])} to {worded(after[name])}." for name in changed]


def _tables(before: Json, after: Json) -> Iterator[str]:
    old, new = _versions(before), _versions(after)
    for table, versions in new.items():
        if versions != old.get(table):
            yield f"The {table} is version {versions}, in place of {old.get(table, 'none')}."


def _versions(result: Json) -> dict[str, str]:
    found: dict[str, set[int]] = {}
    for info in result["tables"]:
        found.setdefault(f"{info['kind']} table {info['name']}", set()).add(info["version"])
    return {table: " and ".join(map(str, sorted(versions))) for table, versions in found.items()}


def _figures(before: Json, after: Json) -> Iterator[str]:
    largest_db: dict[str, float] = {}
    for key, change_db in _differences("", before, after):
        largest_db[key] = max(largest_db.get(key, 0.0), abs(change_db))
    for key, name in _MAIN_FIGURES.items():
        if largest_db.get(key, 0.0) >= _SMALLEST_CHANGE_DB:
            yield f"{name} changed by up to {largest_db[key]:.2f} dB."


def _differences(key: str, before: object, after: object) -> Iterator[tuple[str, float]]:
    """Each number that stands at the same place in both, under the key that holds it."""
    if isinstance(before, dict) and isinstance(after, dict):
        for name in (before.keys() & after.keys()) - {"spec", "worst", "baseline"}:
            yield from _differences(name, before[name], after[name])
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for old, new in zip(before, after, strict=True):
            if old != new:
                yield from _differences(key, old, new)
    elif isinstance(before, float) and isinstance(after, float):
        yield key, after - before
