"""The procedure for each kind of job."""

from siterack.daemon.procedures import emission, emission_field, emission_result, nsa, nsa_result, ssm, ssm_result
from siterack.daemon.procedures.base import Procedure

PROCEDURES = {
    "nsa": Procedure(nsa.needs, nsa.plan, nsa_result.evaluate),
    "ssm": Procedure(ssm.needs, ssm.plan, ssm_result.evaluate, ssm_result.products),
    "emission": Procedure(emission_field.needs, emission.plan, emission_result.evaluate),
}
