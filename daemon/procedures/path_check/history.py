"""What earlier path checks say: the baseline, the trend, and which checks are still valid."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from siterack.daemon.procedures.inputs import FailedCheck, Inputs, ValidCheck
from siterack.daemon.store.records import Records
from siterack.drivers.roles.device import Identity
from siterack.protocol.results import PathCheckResult
from siterack.protocol.results.path_check import Baseline, ReceivePath, TrendPoint
from siterack.protocol.specs import PathCheckSpec
from siterack.protocol.specs.path_check import MAX_VALID_HOURS

_TREND_POINTS = 60
_TAKE_THE_PATH_APART = ("nsa", "ssm", "svswr", "free-space")
"""Their direct readings take the cable off the antenna."""


def for_a_check(inputs: Inputs, records: Records) -> Inputs:
    """With the latest baseline in the job's geometry, and the checks of the same path since."""
    spec = inputs.spec_as(PathCheckSpec)
    path, wanted = inputs.receive_path(spec.antenna or "", spec.cables, spec.preamp, spec.pad_db), _geometry(spec)
    trend: list[TrendPoint] = []
    for result in _on_this_site(inputs, records):
        if _geometry(PathCheckSpec.model_validate(result.spec)) != wanted:
            continue
        if result.is_baseline and result.verdict == "pass":
            baseline = Baseline(
                job=result.id,
                recorded_at=result.finished_at,
                frequency_hz=result.frequency_hz,
                field_dbuv_m=result.field_dbuv_m,
            )
            return inputs.model_copy(update={"baseline": baseline, "trend": trend[:_TREND_POINTS][::-1]})
        if result.path == path:
            trend += result.trend[-1:]
    return inputs


def valid_checks(inputs: Inputs, records: Records, receiver: Identity | None, moment: datetime) -> list[ValidCheck]:
    """Newest first. A check that failed ends every earlier one whose path shares a part with its own."""
    oldest = moment - timedelta(hours=MAX_VALID_HOURS)
    valid: list[ValidCheck] = []
    parts_in_doubt: set[str] = set()
    for result in _on_this_site(inputs, records):
        if result.finished_at < oldest or records.has_measured_since(result.id, _TAKE_THE_PATH_APART):
            break
        if result.verdict == "fail":
            parts_in_doubt |= _parts(result.path)
        if result.verdict != "pass" or not result.valid_until or parts_in_doubt & _parts(result.path):
            continue
        if result.finished_at <= moment <= result.valid_until and _used(result, receiver):
            valid.append(_as_valid(result, result.valid_until))
    return valid


def open_failures(inputs: Inputs, records: Records) -> list[FailedCheck]:
    failures = []
    for result in _last_word_on_each_path(records):
        if result.verdict == "fail" and _is_of_this_site(result, inputs):
            evidence = (
                f"Path check {result.id} of {result.finished_at:%Y-%m-%d %H:%M} failed. {result.summary} "
                "Mend the path, and check it again."
            )
            failures.append(FailedCheck(path=result.path, evidence=evidence))
    return failures


def still_needed(records: Records, moment: datetime) -> set[int]:
    """The latest baselines, the valid checks, and the failures that still count."""
    needed = {result.id for result in _last_word_on_each_path(records) if result.verdict == "fail"}
    baselines_seen, later_failures = set(), []
    for result in _newest_first(records):
        use = (result.site, result.simulated, _geometry(PathCheckSpec.model_validate(result.spec)))
        if result.is_baseline and result.verdict == "pass" and use not in baselines_seen:
            baselines_seen.add(use)
            needed.add(result.id)
        elif result.verdict == "fail":
            later_failures.append(result.id)
        elif result.valid_until and result.valid_until >= moment:
            needed.update([result.id, *later_failures])
    return needed


def _last_word_on_each_path(records: Records) -> Iterator[PathCheckResult]:
    for job in records.latest_conclusive("path-check", for_each=("path", "site", "site_kind", "simulated")):
        yield PathCheckResult.model_validate_json(records.result(job))


def _newest_first(records: Records) -> Iterator[PathCheckResult]:
    for job in records.latest_done("path-check"):
        yield PathCheckResult.model_validate_json(records.result(job))


def _on_this_site(inputs: Inputs, records: Records) -> Iterator[PathCheckResult]:
    return (result for result in _newest_first(records) if _is_of_this_site(result, inputs))


def _is_of_this_site(result: PathCheckResult, inputs: Inputs) -> bool:
    here = (inputs.site.name, inputs.site.kind, bool(inputs.simulated))
    return (result.site, result.site_kind, result.simulated) == here


def _geometry(spec: PathCheckSpec) -> tuple[object, ...]:
    """All that a radiator's field depends on. The path is no part of it, since each part is corrected for."""
    return (spec.radiator, spec.distance_m, spec.polarization, spec.radiator_height_m, frozenset(spec.heights_m))


def _parts(path: ReceivePath) -> set[str]:
    return {part for part in (path.antenna, *path.cables, path.preamp) if part}


def _used(result: PathCheckResult, receiver: Identity | None) -> bool:
    theirs = next(device for device in result.equipment if device.role == "receiver")
    return receiver is not None and (theirs.model, theirs.serial) == (receiver.model, receiver.serial)


def _as_valid(result: PathCheckResult, valid_until: datetime) -> ValidCheck:
    return ValidCheck(
        job=result.id,
        path=result.path,
        radiator=result.radiator,
        checked_at=result.finished_at,
        valid_until=valid_until,
        low_hz=result.frequency_hz[0],
        high_hz=result.frequency_hz[-1],
        worst_deviation_db=result.worst_deviation_db or 0.0,
    )
