"""From a spec to a job's inputs, with every check that can be made before anything moves: the dry run."""

from datetime import datetime
from typing import Any

from pydantic import ValidationError

from siterack.compute.base import ComputeError
from siterack.daemon.jobs import dates
from siterack.daemon.jobs.findings import Findings
from siterack.daemon.jobs.set_up import SetUpWork
from siterack.daemon.jobs.tables import TableChoice
from siterack.daemon.procedures import fitness
from siterack.daemon.procedures.base import Step, abilities_of
from siterack.daemon.procedures.catalog import PROCEDURES
from siterack.daemon.procedures.inputs import Earlier, Inputs, Refused
from siterack.daemon.procedures.nsa.history import as_earlier
from siterack.daemon.procedures.path_check import history as path_history
from siterack.daemon.rack.rack import Rack
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.library import Library
from siterack.daemon.store.records import Records
from siterack.protocol import limit_lines
from siterack.protocol.base import now
from siterack.protocol.documents import explain
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import JobCheck
from siterack.protocol.results import NsaResult
from siterack.protocol.specs import Spec
from siterack.protocol.specs.path_check import PATH_KEYS
from siterack.protocol.state import DryRun

_COMPARED, _SEARCHED = 3, 10
_RECEIVE_ONLY = ("emission", "path-check")


class JobChecks:
    def __init__(self, rack: Rack, set_up: SetUpWork, status: LiveStatus, library: Library, records: Records) -> None:
        self.config = rack.config
        self._rack, self._set_up, self._status = rack, set_up, status
        self._library, self._records = library, records

    def examine(self, request: JobCheck, not_before: datetime | None = None) -> tuple[DryRun, Inputs | None]:
        """The dry run of a job that is not to start before a time, and its inputs if nothing stands in its way."""
        spec, findings = self._complete(request.spec), Findings()
        findings.warnings += self._status.facts.warnings
        starts_later = not_before is not None and not_before > now()
        start = max(self._present(), not_before or now()).astimezone()
        inputs = None
        steps: list[Step] = []
        try:
            if inputs := self._inputs(spec, request.unattended, findings):
                inputs = self._as_of(start, inputs, findings)
                steps = list(PROCEDURES[spec.kind].plan(inputs, abilities_of(self._rack), {}))
                findings.warnings += PROCEDURES[spec.kind].warnings(inputs)
                findings.warnings += [step.warning for step in steps if step.warning]
        except (RpcError, ComputeError) as error:
            findings.refuse(error)
        if request.unattended:
            findings.problems += self._set_up.unattended_problems(steps, starts_later)
        dry_run = DryRun(
            ok=not findings.problems,
            problems=findings.problems,
            warnings=list(dict.fromkeys(findings.warnings)),
            operator_steps=self._set_up.operator_steps(steps, request.unattended),
            duration_s=round(sum(step.duration_s for step in steps), 1),
            spec=spec.model_dump(mode="json"),
        )
        return dry_run, inputs if dry_run.ok else None

    def check_again(self, inputs: Inputs) -> Inputs:
        """When a job starts or resumes: days may have passed, a unit been swapped, or a table withdrawn."""
        findings, choice = Findings(), self.table_choice(self._status.facts.simulated)
        if inputs.simulated not in (None, choice.rack_is_simulated):
            was, now_is = ("simulated", "real") if inputs.simulated else ("real", "simulated")
            raise Refused(f"The job was submitted to a {was} rack, and this one is {now_is}", "Submit it again.")
        for info in inputs.used:
            choice.require_usable(self._records.table_info(info.kind, info.name, info.version) or info)
        inputs = self._as_of(self._present(), inputs, findings)
        if findings.problems:
            raise Refused(" ".join(findings.problems).removesuffix("."), "Then resume the job, or submit it again.")
        return inputs

    def table_choice(self, rack_is_simulated: bool) -> TableChoice:
        return TableChoice(self._library, rack_is_simulated, self.config.laboratory.require_approved_tables)

    def _present(self) -> datetime:
        """A clock that has gone back must not make an expired calibration valid again."""
        doubt = self._status.facts.clock_doubt
        return max(now(), doubt.at_least).astimezone() if doubt and doubt.at_least else now()

    def _complete(self, spec: Spec) -> Spec:
        given = spec.model_dump(exclude_unset=True)
        defaults = self._defaults(spec)
        if "frequencies" in given:
            defaults.pop("frequency_hz", None)
        if "antenna" in given and given.get("start_hz", 0) >= 1e9:  # The job names its own horn.
            defaults.pop("horns", None)
        merged = defaults | given
        merged["distance_m"] = merged.get("distance_m") or self.config.site.distance_m
        if merged.get("limits"):
            merged["limits"] = [self._limit_in_full(name, merged["distance_m"]) for name in merged["limits"]]
        try:
            return type(spec).model_validate(merged)
        except ValidationError as error:
            raise RpcError("bad-params", f"With the site's defaults: {explain(error)}") from None

    def _limit_in_full(self, name: str, distance_m: float) -> str:
        is_known = self._library.versions("limit", name)
        return name if is_known else limit_lines.for_site(name, self.config.site.kind == "far", distance_m)

    def _defaults(self, spec: Spec) -> dict[str, Any]:
        own = self.config.defaults.get(spec.kind, {})
        if spec.kind != "path-check":
            return dict(own)
        emission = self.config.defaults.get("emission", {})
        return {key: emission[key] for key in PATH_KEYS if key in emission} | own

    def _inputs(self, spec: Spec, unattended: bool, findings: Findings) -> Inputs | None:
        """None if a table is lacking."""
        config, simulated = self.config, self._status.facts.simulated
        needs = PROCEDURES[spec.kind].needs(spec)
        copies = self.table_choice(simulated).copies(needs, fitness.uses(spec, config.site), findings)
        if findings.problems:
            return None
        unused = "source" if spec.kind in _RECEIVE_ONLY else "turntable"
        return Inputs(
            spec=spec,
            unattended=unattended,
            site=config.site,
            site_id=self._records.site_id,
            simulated=simulated,
            limits=config.limits,
            uncertainty=config.uncertainty,
            tables=copies,
            calibrations={role: (None, None) for role in config.devices if role != unused},
            overrides=[],
            earlier=self._earlier(spec) if spec.kind == "nsa" else [],
        )

    def _as_of(self, moment: datetime, inputs: Inputs, findings: Findings) -> Inputs:
        """The parts of the inputs that time can change."""
        inputs = dates.checked_on(moment.date(), inputs, self._rack, self._records, findings)
        if doubt := self._status.facts.clock_doubt:
            inputs = inputs.noting(doubt.text)
        if inputs.spec.kind == "path-check":
            return path_history.for_a_check(inputs, self._records)
        if inputs.spec.kind == "emission":
            checks = path_history.valid_checks(inputs, self._records, self._rack.identities.get("receiver"), moment)
            failures = path_history.open_failures(inputs, self._records)
            return inputs.model_copy(update={"path_checks": checks, "failed_path_checks": failures})
        return inputs

    def _earlier(self, spec: Spec) -> list[Earlier]:
        """The latest validations of this site at this distance."""
        found = []
        for job in self._records.latest_done("nsa", _SEARCHED):
            result = NsaResult.model_validate_json(self._records.result(job))
            theirs = (result.site, result.spec["distance_m"], result.simulated)
            if theirs == (self.config.site.name, spec.distance_m, self._status.facts.simulated):
                found.append(as_earlier(result))
            if len(found) == _COMPARED:
                break
        return found
