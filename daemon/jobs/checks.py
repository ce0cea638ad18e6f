"""From a spec to a job's inputs, with every check that can be made before anything moves: the dry run."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from pydantic import ValidationError

from siterack.compute.base import ComputeError
from siterack.daemon.config import Config
from siterack.daemon.jobs.set_up import SetUpWork
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.catalog import PROCEDURES
from siterack.daemon.procedures.inputs import Copy, Earlier, Inputs, Need
from siterack.daemon.procedures.nsa import evaluate as nsa_result
from siterack.daemon.rack.rack import Rack
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.library import Library
from siterack.daemon.store.records import Records
from siterack.protocol.base import now
from siterack.protocol.documents import explain
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import JobCheck
from siterack.protocol.results import NsaResult
from siterack.protocol.specs import Spec
from siterack.protocol.state import DryRun

_DUE_SOON = timedelta(days=30)
_COMPARED, _SEARCHED = 3, 10


def abilities_of(rack: Rack) -> Abilities:
    radio = rack.radio
    return Abilities(rack.config, radio.receiver.abilities, radio.source.abilities if radio.source else None)


@dataclass
class _Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)

    def refuse(self, error: RpcError | ComputeError) -> None:
        if isinstance(error, RpcError):
            self.problems.append(f"{error.message}. {error.remedy}")
        else:
            self.problems.append(f"{str(error)[:1].upper()}{str(error)[1:]}.")


class JobChecks:
    def __init__(self, rack: Rack, set_up: SetUpWork, status: LiveStatus, library: Library, records: Records) -> None:
        self._rack, self._set_up, self._status = rack, set_up, status
        self._config: Config = rack.config
        self._library, self._records = library, records

    def examine(self, request: JobCheck, not_before: datetime | None = None) -> tuple[DryRun, Inputs | None]:
        """The dry run of a job that is not to start before a time, and its inputs if nothing stands in its way."""
        spec, findings = self._complete(request.spec), _Findings()
        inputs, steps = None, []
        try:
            copies = self._copy_tables(PROCEDURES[spec.kind].needs(spec), findings)
            if not findings.problems:
                inputs = self._inputs(
                    spec, request.unattended, copies, findings, max(now(), not_before or now()).date()
                )
                steps = list(PROCEDURES[spec.kind].plan(inputs, abilities_of(self._rack), {}))
        except (RpcError, ComputeError) as error:
            findings.refuse(error)
        if request.unattended:
            findings.problems += self._set_up.unattended_problems(steps)
        dry_run = DryRun(
            ok=not findings.problems,
            problems=findings.problems,
            warnings=findings.warnings,
            operator_steps=self._set_up.operator_steps(steps, request.unattended),
            duration_s=round(sum(step.duration_s for step in steps), 1),
            spec=spec.model_dump(mode="json"),
        )
        return dry_run, inputs if dry_run.ok else None

    def _complete(self, spec: Spec) -> Spec:
        given = spec.model_dump(exclude_unset=True)
        defaults = dict(self._config.defaults.get(spec.kind, {}))
        if "frequencies" in given:
            defaults.pop("frequency_hz", None)
        merged = defaults | given
        merged["distance_m"] = merged.get("distance_m") or self._config.site.distance_m
        try:
            return type(spec).model_validate(merged)
        except ValidationError as error:
            raise RpcError("bad-params", f"With the site's defaults: {explain(error)}") from None

    def _copy_tables(self, needs: list[Need], findings: _Findings) -> list[Copy]:
        copies = []
        for need in dict.fromkeys(needs):
            try:
                copies.append(Copy(need=need, stored=self._library.get(need.kind, need.reference)))
            except RpcError as error:
                if not need.optional:
                    findings.refuse(error)
        return copies

    def _inputs(self, spec: Spec, unattended: bool, copies: list[Copy], findings: _Findings, day: date) -> Inputs:
        config = self._config
        unused = "source" if spec.kind == "emission" else "turntable"
        devices = {role: device for role, device in config.devices.items() if role != unused}
        dues = {f"the {role}": device.due_on for role, device in devices.items()}
        dues |= {
            f"the {c.need.kind} {c.stored.table.name}": c.stored.table.due_on for c in copies if not c.need.optional
        }
        for what, due_on in dues.items():
            _check_due(what, due_on, day, spec.override_expired, findings)
        return Inputs(
            spec=spec,
            unattended=unattended,
            site=config.site,
            limits=config.limits,
            uncertainty=config.uncertainty,
            tables=copies,
            calibrations={role: (device.calibrated_on, device.due_on) for role, device in devices.items()},
            overrides=findings.overrides,
            earlier=self._earlier(spec) if spec.kind == "nsa" else [],
        )

    def _earlier(self, spec: Spec) -> list[Earlier]:
        """The latest validations of this site at this distance."""
        found = []
        for job in self._records.latest_done("nsa", _SEARCHED):
            result = NsaResult.model_validate_json(self._records.result(job))
            theirs = (result.site, result.spec["distance_m"], result.simulated)
            if theirs == (self._config.site.name, spec.distance_m, self._status.facts.simulated):
                found.append(nsa_result.as_earlier(result))
            if len(found) == _COMPARED:
                break
        return found


def _check_due(what: str, due_on: date | None, day: date, reason: str, findings: _Findings) -> None:
    if due_on is None or day + _DUE_SOON < due_on:
        return
    if day <= due_on:
        findings.warnings.append(f"The calibration of {what} is due on {due_on}.")
    elif reason:
        findings.overrides.append(f"The calibration of {what} expired on {due_on}. Overridden: {reason}")
        findings.warnings.append(findings.overrides[-1])
    else:
        fix = "Renew it, or give the reason for measuring anyway in override_expired."
        findings.problems.append(f"The calibration of {what} expired on {due_on}. {fix}")
