"""The procedure for each kind of job."""

from siterack.daemon.procedures.base import Procedure
from siterack.daemon.procedures.emission import evaluate as emission_result
from siterack.daemon.procedures.emission import field as emission_field
from siterack.daemon.procedures.emission import plan as emission
from siterack.daemon.procedures.nsa import evaluate as nsa_result
from siterack.daemon.procedures.nsa import plan as nsa
from siterack.daemon.procedures.path_check import evaluate as path_check_result
from siterack.daemon.procedures.path_check import plan as path_check
from siterack.daemon.procedures.ssm import evaluate as ssm_result
from siterack.daemon.procedures.ssm import plan as ssm

PROCEDURES = {
    "nsa": Procedure(nsa.needs, nsa.plan, nsa_result.evaluate),
    "ssm": Procedure(ssm.needs, ssm.plan, ssm_result.evaluate, ssm_result.products),
    "emission": Procedure(emission_field.needs, emission.plan, emission_result.evaluate),
    "path-check": Procedure(path_check.needs, path_check.plan, path_check_result.evaluate),
}
