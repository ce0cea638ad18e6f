"""The procedure for each kind of job."""

from siterack.daemon.procedures.base import Procedure
from siterack.daemon.procedures.emission import checks as emission_checks
from siterack.daemon.procedures.emission import evaluate as emission_result
from siterack.daemon.procedures.emission import plan as emission
from siterack.daemon.procedures.emission import ranges as emission_ranges
from siterack.daemon.procedures.free_space.evaluate import PROCEDURE as FREE_SPACE
from siterack.daemon.procedures.nsa.procedure import PROCEDURE as NSA
from siterack.daemon.procedures.path_check import evaluate as path_check_result
from siterack.daemon.procedures.path_check import plan as path_check
from siterack.daemon.procedures.ssm.procedure import PROCEDURE as SSM
from siterack.daemon.procedures.svswr.evaluate import PROCEDURE as SVSWR

PROCEDURES = {
    "nsa": NSA,
    "ssm": SSM,
    "emission": Procedure(
        emission_ranges.needs, emission.plan, emission_result.evaluate, warnings=emission_checks.remarks
    ),
    "path-check": Procedure(path_check.needs, path_check.plan, path_check_result.evaluate),
    "svswr": SVSWR,
    "free-space": FREE_SPACE,
}
