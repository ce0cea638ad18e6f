"""Which limit lines a job is judged by: for each detector and polarisation, and at which distance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute.base import Floats
from siterack.daemon.procedures.inputs import Inputs, Refused, values_db
from siterack.protocol import limit_lines as built_in
from siterack.protocol.base import Polarization
from siterack.protocol.results.emission import LimitDetector
from siterack.protocol.specs import EmissionSpec
from siterack.protocol.tables import Table

SAME_LIMIT_DB = 0.2
_DETECTORS: dict[str, LimitDetector] = {"QP": "quasi-peak", "PK": "peak", "AV": "average"}
_SCALE = "set scale_limits = true to scale it by 20 dB a decade, if your standard allows that"


@dataclass(frozen=True)
class Line:
    """A limit as it holds at the test distance."""

    table: Table
    detector: LimitDetector
    scaled_from_m: float | None = None

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def scaled_db(self) -> float:
        if self.scaled_from_m is None or self.table.distance_m is None:
            return 0.0
        return built_in.scaling_db(self.scaled_from_m, self.table.distance_m)

    def at(self, frequency_hz: ArrayLike, within_hz: float = 0.0) -> Floats:
        """Its lowest value within `within_hz` of each frequency, in dBµV/m."""
        lower = values_db(self.table, np.subtract(frequency_hz, within_hz))
        upper = values_db(self.table, np.add(frequency_hz, within_hz))
        return np.asarray(np.minimum(values_db(self.table, frequency_hz), np.fmin(np.fmin(lower, upper), np.inf)))


@dataclass(frozen=True)
class LimitStep:
    """Where a limit jumps. What reaches across it is read on its lower side as well, as an emission of its own."""

    at_hz: float
    """1 Hz inside the side on which the limit is lower."""
    inside_hz: float
    """One bandwidth further into that side."""
    beyond_hz: float
    """One bandwidth to the other side."""


def limit_steps(lines: list[Line], rbw_hz: float) -> list[LimitStep]:
    """Where any of these lines changes within a bandwidth, the lowest frequency first."""
    steps_hz = set()
    for line in lines:
        rows_hz = np.array(line.table.frequency_hz)
        for index in np.flatnonzero(np.diff(rows_hz) <= rbw_hz):
            below_hz, above_hz = rows_hz[index] - 1, rows_hz[index + 1] + 1
            rise_db = float(line.at(above_hz) - line.at(below_hz))
            if abs(rise_db) > SAME_LIMIT_DB:
                steps_hz.add(float(round(below_hz if rise_db > 0 else above_hz)))
    steps = []
    for at_hz in sorted(steps_hz):
        below_db, above_db = np.sum([line.at([at_hz - rbw_hz, at_hz + rbw_hz]) for line in lines], axis=0)
        inwards_hz = -rbw_hz if below_db <= above_db else rbw_hz
        steps.append(LimitStep(at_hz, at_hz + inwards_hz, at_hz - inwards_hz))
    return steps


def references(spec: EmissionSpec, detector: LimitDetector) -> list[str]:
    """The lines that a spec names for a detector. A built-in quasi-peak line brings those that carry it on."""
    found = []
    for reference in spec.limits:
        name = reference.partition("@")[0]
        own = built_in.line_behind(name)
        if (_DETECTORS[own.detector] if own else "quasi-peak") == detector:
            found.append(reference)
        found += [line.name for line in built_in.above_1ghz(name) if _DETECTORS[line.detector] == detector]
    found += {"peak": spec.peak_limits, "average": spec.average_limits}.get(detector, [])
    if not found and detector == "quasi-peak":
        raise Refused("The job has no quasi-peak limit for up to 1 GHz", "Give limits, or set [defaults.emission].")
    if not found:
        raise Refused(
            f"The job has no {detector} limit for above 1 GHz",
            "Give peak_limits and average_limits, or a built-in limit that goes on there, such as cispr32-b.",
        )
    return list(dict.fromkeys(found))


def horn_distance_m(inputs: Inputs) -> float:
    """In a job that crosses 1 GHz, the horn stands at the one distance that its limits are for, unless they are to be
    scaled. So a test at 10 m goes on at 3 m."""
    spec = inputs.spec_as(EmissionSpec)
    named = references(spec, "peak") + references(spec, "average")
    distances_m = {inputs.table("limit", reference).distance_m for reference in named}
    if spec.start_hz >= 1e9 or spec.scale_limits or len(distances_m) > 1:
        return inputs.distance_m
    return distances_m.pop() or inputs.distance_m


def lines(inputs: Inputs, detector: LimitDetector, polarization: Polarization) -> list[Line]:
    """All that hold for a polarisation. Of a pair in which just one names its polarisation, that one alone."""
    spec = inputs.spec_as(EmissionSpec)
    geometry = inputs.geometry(polarization, spec.equipment_height_m)
    named = [_line(inputs, reference, detector) for reference in references(spec, detector)]
    holding = [line for line in named if geometry.suits(line.table, any_site=True)]
    elsewhere = [line for line in named if is_for_another_distance(line.table, inputs)]
    if elsewhere and (not holding or detector != "quasi-peak"):
        table = elsewhere[0].table
        raise Refused(
            f"{'Not each' if holding else 'None'} of the limit tables {', '.join(line.name for line in named)} holds "
            f"for {geometry}: {table.name} is for {table.distance_m:g} m",
            f"Measure at that distance, or {_SCALE}.",
        )
    if not holding:
        raise Refused(
            f"None of the limit tables {', '.join(line.name for line in named)} holds for {geometry}",
            "Name a table for each geometry, and say in each where it holds.",
        )
    particular = [line for line in holding if line.table.polarization]
    return particular if particular and len(spec.limits) == 2 and detector == "quasi-peak" else holding


def is_for_another_distance(table: Table, inputs: Inputs) -> bool:
    return table.distance_m is not None and abs(table.distance_m - inputs.distance_m) > 0.005


def _line(inputs: Inputs, reference: str, detector: LimitDetector) -> Line:
    table, may_scale = inputs.table("limit", reference), inputs.spec_as(EmissionSpec).scale_limits
    from_m = table.distance_m
    comes_with_siterack = any(info.name == table.name and not info.version for info in inputs.used)
    behind = built_in.line_behind(table.name) if comes_with_siterack else None
    if behind and behind.name != table.name:  # The library has scaled it already.
        if not may_scale:
            raise Refused(
                f"There is no built-in limit {table.name}: the nearest is {behind.name}",
                f"Measure at {behind.distance_m:g} m, or {_SCALE}.",
            )
        table, from_m = behind.table(), behind.distance_m
    if not (may_scale and from_m and is_for_another_distance(table, inputs)):
        return Line(table, detector)
    shift_db = built_in.scaling_db(from_m, inputs.distance_m)
    value_db = [None if level is None else round(level + shift_db, 2) for level in table.value_db]
    return Line(table.model_copy(update={"distance_m": inputs.distance_m, "value_db": value_db}), detector, from_m)
