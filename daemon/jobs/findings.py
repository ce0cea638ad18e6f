"""What the checks of a job have found."""

from dataclasses import dataclass, field

from siterack.compute.base import ComputeError
from siterack.protocol.errors import RpcError


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)

    def refuse(self, error: RpcError | ComputeError) -> None:
        if isinstance(error, RpcError):
            self.problems.append(f"{error.message}. {error.remedy}")
        else:
            self.problems.append(f"{str(error)[:1].upper()}{str(error)[1:]}.")

    def refuse_unless_overridden(self, fact: str, fix: str, reason: str) -> None:
        if reason:
            self.overrides.append(f"{fact} Overridden: {reason}")
            self.warnings.append(self.overrides[-1])
        else:
            self.problems.append(f"{fact} {fix}, or give the reason for measuring anyway in override_expired.")
