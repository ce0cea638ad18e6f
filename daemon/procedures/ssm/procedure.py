"""Antenna calibration, as the catalogue knows it."""

from siterack.daemon.procedures.base import Procedure
from siterack.daemon.procedures.ssm import budget
from siterack.daemon.procedures.ssm.evaluate import computations, evaluate, products
from siterack.daemon.procedures.ssm.plan import plan
from siterack.daemon.procedures.ssm.scheme import needs

PROCEDURE = Procedure(needs, plan, evaluate, products, computations=computations, warnings=budget.unstated)
