"""Runs of one source on a FAR and on an open site, read from emission results or traces, and their correlation."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from siterack.client.errors import InputError
from siterack.client.files import read_table
from siterack.client.files.curve import LEVEL_UNITS
from siterack.compute.base import Polarization
from siterack.compute.correlation_measured import Measured, Run, from_emissions, from_traces
from siterack.compute.readings.tables import interpolate
from siterack.protocol.documents import decode, explain, read_bytes
from siterack.protocol.results import EmissionResult, Final

_MOST_JSON_BYTES = 64 << 20
_MOST_RUNS = 100


@dataclass(frozen=True)
class Comparison:
    """The measured correlation of each polarisation, and what is known of where it came from."""

    by_polarization: dict[Polarization, Measured]
    origin: str
    notes: list[str]
    simulated: bool = False
    far_distance_m: float | None = None
    oats_distance_m: float | None = None


@dataclass(frozen=True)
class TraceOptions:
    """How to treat traces. A correction is the table that turns a site's readings into field strength."""

    envelope: bool = False
    far_correction: Path | None = None
    oats_correction: Path | None = None
    freq_unit: str | None = None


def compare_runs(
    far: Sequence[Path], oats: Sequence[Path], polarization: Polarization | None, traces: TraceOptions
) -> Comparison:
    """Files that end in .json are emission results; any others are traces of the given polarisation."""
    if not (0 < len(far) <= _MOST_RUNS and 0 < len(oats) <= _MOST_RUNS):
        raise InputError(
            f"a measured correlation needs both sites; give --far and --oats, 1 to {_MOST_RUNS} times each"
        )
    if len({path.absolute() for path in (*far, *oats)}) < len(far) + len(oats):
        raise InputError("a file is given twice; give each run once")
    kinds = {is_json(path) for path in (*far, *oats)}
    if len(kinds) > 1:
        raise InputError("emission results (.json) and traces cannot be compared; give files of one kind")
    if kinds == {True}:
        if traces != TraceOptions():
            raise InputError("emission results are already field strengths; leave out the options that are for traces")
        return _compare_results(far, oats, polarization)
    if polarization is None:
        raise InputError("a trace does not say which polarisation it holds; add --pol H or --pol V")
    return _compare_traces(far, oats, polarization, traces)


def is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _compare_results(far: Sequence[Path], oats: Sequence[Path], only: Polarization | None) -> Comparison:
    in_far, on_oats = [_result(path, "--far") for path in far], [_result(path, "--oats") for path in oats]
    results = [*in_far, *on_oats]
    finals = [final for result in results for final in result.finals if only in (None, final.polarization)]
    valid = [final for final in finals if _is_valid(final)]
    quasi_peak = all(final.quasi_peak_dbuv_m is not None for final in valid)
    found, notes = {}, []
    for polarization in sorted({final.polarization for final in valid}):
        runs = [_finals_run(result, polarization, quasi_peak) for result in results]
        try:
            found[polarization] = from_emissions(runs[: len(far)], runs[len(far) :])
        except ValueError:
            notes.append(f"No {polarization} emission has a valid final reading in every run.")
    if not found:
        raise InputError(
            "no emission has a valid final reading in every run; measure the same source on both sites, "
            "with a margin_db large enough to give it final readings"
        )
    if left_out := len(finals) - len(results) * sum(each.frequency_hz.size for each in found.values()):
        notes.append(f"Final readings left out, being inconclusive or not in every run: {left_out} of {len(finals)}.")
    simulated = any(result.simulated for result in results)
    if simulated:
        notes.append("These results are simulated.")
    origin = f"{'quasi-peak' if quasi_peak else 'peak'} readings of {_jobs(in_far)} and {_jobs(on_oats)}"
    return Comparison(found, origin, notes, simulated, _distance(in_far), _distance(on_oats))


def _result(path: Path, option: str) -> EmissionResult:
    try:
        result = EmissionResult.model_validate_json(decode(read_bytes(path, _MOST_JSON_BYTES)))
    except ValidationError as error:
        wanted = "what 'siterack result JOB --json' prints for an emission job"
        raise InputError(f"{path}: give {wanted}. {explain(error)}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if (result.site_kind == "far") != (option == "--far"):
        raise InputError(f"{path} was measured on a site of kind {result.site_kind}; do not give it as {option}")
    return result


def _is_valid(final: Final) -> bool:
    return final.verdict != "inconclusive" and final.peak_dbuv_m is not None


def _finals_run(result: EmissionResult, polarization: Polarization, quasi_peak: bool) -> Run:
    finals = [final for final in result.finals if final.polarization == polarization and _is_valid(final)]
    levels = (final.quasi_peak_dbuv_m if quasi_peak else final.peak_dbuv_m for final in finals)
    return [final.frequency_hz for final in finals], [level for level in levels if level is not None]


def _jobs(results: Sequence[EmissionResult]) -> str:
    numbers = ", ".join(str(result.id) for result in results[:10]) + (" and more" if len(results) > 10 else "")
    return f"job{'s' if len(results) > 1 else ''} {numbers} on {results[0].site[:120]}"


def _distance(results: Sequence[EmissionResult]) -> float | None:
    distances = {value for result in results if isinstance(value := result.spec.get("distance_m"), int | float)}
    if len(distances) > 1:
        raise InputError("the runs of one site were measured at different distances; give repeats of one geometry")
    return next(iter(distances), None)


def _compare_traces(
    far: Sequence[Path], oats: Sequence[Path], polarization: Polarization, options: TraceOptions
) -> Comparison:
    if (options.far_correction is None) != (options.oats_correction is None):
        raise InputError("only one site has a correction; give both --far-correction and --oats-correction, or neither")
    curves = [read_table(path, options.freq_unit, polarization=polarization) for path in (*far, *oats)]
    curves = [curve.in_unit("dBuV") if curve.unit in LEVEL_UNITS else curve for curve in curves]
    units = sorted({curve.unit for curve in curves if curve.unit})
    if len(units) > 1:
        raise InputError(f"the traces are in {' and '.join(units)}; export them all in one unit")
    notes = [f"{path}: {note}" for path, curve in zip((*far, *oats), curves, strict=True) for note in curve.notes]
    runs: list[Run] = [(curve.frequency_hz, curve.value_db) for curve in curves]
    if options.far_correction and options.oats_correction:
        corrections = (options.far_correction, options.oats_correction)
        tables = [read_table(path, options.freq_unit, polarization=polarization) for path in corrections]
        for index, curve in enumerate(curves):
            table = tables[index >= len(far)]
            correction_db = interpolate(table.frequency_hz, table.value_db, curve.frequency_hz)
            runs[index] = curve.frequency_hz, correction_db + curve.value_db
    elif any(curve.unit != "dBuV/m" for curve in curves):
        notes.append(
            "The traces are not marked as field strength, so this holds only if both sites used the same antenna "
            "and cables; if not, give --far-correction and --oats-correction."
        )
    found = from_traces(runs[: len(far)], runs[len(far) :], envelope=options.envelope)
    origin = (
        f"{'envelopes of ' if options.envelope else ''}traces, {len(far)} in the FAR and {len(oats)} on the open site"
    )
    return Comparison({polarization: found}, origin, notes)
