"""Site validation, as the catalogue knows it."""

from siterack.daemon.procedures.base import Procedure
from siterack.daemon.procedures.nsa import independence
from siterack.daemon.procedures.nsa.evaluate import computations, evaluate
from siterack.daemon.procedures.nsa.plan import plan
from siterack.daemon.procedures.nsa.validation import needs

PROCEDURE = Procedure(needs, plan, evaluate, computations=computations, warnings=independence.overrides)
